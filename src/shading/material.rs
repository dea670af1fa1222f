//! What a surface is made of.

use glam::Vec2;

use super::microfacet::Ggx;
use super::{Bsdf, Rgb, Texture};

#[derive(Clone, Debug)]
pub struct Material {
    pub color: Texture,
    pub finish: Finish,
    /// Radiance from the front side.
    pub emission: Option<Texture>,
    /// Normals along u, v and the surface's own normal, stored as (n + 1) / 2.
    pub normal_map: Option<Texture>,
}

#[derive(Clone, Debug)]
pub enum Finish {
    Diffuse,
    Metal {
        roughness: f32,
    },
    /// Inside, light falls off as e^(-absorption · distance).
    Glass {
        ior: f32,
        roughness: f32,
        absorption: Rgb,
    },
    /// As in glTF, the texture's green is the roughness and its blue the metalness.
    MetallicRoughness(Texture),
}

impl Default for Material {
    fn default() -> Self {
        Self::new(Rgb::splat(0.8).into(), Finish::Diffuse)
    }
}

impl Material {
    pub fn new(color: Texture, finish: Finish) -> Self {
        Self { color, finish, emission: None, normal_map: None }
    }

    /// Whether anything about it depends on texture coordinates.
    #[inline]
    pub fn needs_uv(&self) -> bool {
        let has_mapped_finish = matches!(&self.finish, Finish::MetallicRoughness(texture) if texture.varies());
        self.color.varies()
            || has_mapped_finish
            || self.normal_map.is_some()
            || self.emission.as_ref().is_some_and(Texture::varies)
    }

    #[inline]
    pub fn bsdf(&self, uv: Vec2, is_front: bool) -> Bsdf {
        let color = self.color.at(uv).min(Rgb::ONE);
        match &self.finish {
            Finish::Diffuse => Bsdf::Diffuse { color },
            &Finish::Metal { roughness } => Bsdf::Metal { color, facets: Ggx::unless_smooth(roughness) },
            &Finish::Glass { ior, roughness, .. } => {
                // Between equal indices no facet bends the light, so roughness has no effect.
                let facets = Ggx::unless_smooth(roughness).filter(|_| ior != 1.0);
                Bsdf::Glass { tint: color, eta: if is_front { ior } else { ior.recip() }, facets }
            }
            Finish::MetallicRoughness(texture) => {
                let values = texture.at(uv).min(Rgb::ONE);
                Bsdf::metallic_roughness(color, values.z, values.y)
            }
        }
    }

    /// The absorption of the space that a ray enters by passing through the surface.
    #[inline]
    pub fn absorption_beyond(&self, is_front: bool) -> Rgb {
        match self.finish {
            Finish::Glass { absorption, .. } if is_front => absorption,
            _ => Rgb::ZERO,
        }
    }
}
