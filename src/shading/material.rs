//! What a surface is made of.

use glam::Vec2;

use super::{Bsdf, Kind, Rgb, Texture};
use crate::simd::Triple;

/// Below this roughness of GGX an `f32` cannot resolve the highlight.
const LEAST_ALPHA: f32 = 1e-3;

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

    #[inline(always)]
    pub fn bsdf(&self, uv: Vec2, is_front: bool) -> Bsdf<f32> {
        let plain = Bsdf {
            kind: Kind::Diffuse,
            color: Triple::of(self.color.at(uv).min(Rgb::ONE)),
            alpha: 1.0,
            metallic: 0.0,
            eta: 1.0,
        };
        match self.finish {
            Finish::Diffuse => plain,
            Finish::Metal { roughness } => {
                let alpha = roughness * roughness;
                Bsdf { kind: if alpha < LEAST_ALPHA { Kind::Mirror } else { Kind::RoughMetal }, alpha, ..plain }
            }
            Finish::Glass { ior, roughness, .. } => {
                // Between equal indices no facet bends the light, so roughness has no effect.
                let alpha = roughness * roughness;
                let kind = if alpha < LEAST_ALPHA || ior == 1.0 { Kind::SmoothGlass } else { Kind::RoughGlass };
                Bsdf { kind, alpha, eta: if is_front { ior } else { ior.recip() }, ..plain }
            }
            Finish::MetallicRoughness(ref texture) => {
                let values = texture.at(uv).min(Rgb::ONE);
                Bsdf { kind: Kind::Layered, alpha: (values.y * values.y).max(LEAST_ALPHA), metallic: values.z, ..plain }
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
