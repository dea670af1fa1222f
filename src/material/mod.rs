//! What a surface is made of.

use glam::Vec2;

use crate::bsdf::{Bsdf, BsdfKind};
use crate::math::Rgb;
use crate::simd::Triple;
use crate::texture::Texture;

/// Below this roughness of GGX an `f32` cannot resolve the highlight.
const MIN_ALPHA: f32 = 1e-3;

#[derive(Clone, Debug)]
pub struct Material {
    pub color: Texture,
    pub kind: MaterialKind,
    /// Radiance from the front side.
    pub emission: Option<Texture>,
    /// Normals along u, v and the surface's own normal, stored as (n + 1) / 2.
    pub normal_map: Option<Texture>,
}

#[derive(Clone, Debug)]
pub enum MaterialKind {
    Diffuse,
    Metal {
        roughness: f32,
    },
    /// Inside, light falls off as e^(-σₐ · distance).
    Glass {
        ior: f32,
        roughness: f32,
        sigma_a: Rgb,
    },
    /// As in glTF, the texture's green is the roughness and its blue the metalness.
    MetallicRoughness(Texture),
}

impl Default for Material {
    fn default() -> Self {
        Self::new(Rgb::splat(0.8).into(), MaterialKind::Diffuse)
    }
}

impl Material {
    pub fn new(color: Texture, kind: MaterialKind) -> Self {
        Self { color, kind, emission: None, normal_map: None }
    }

    /// Whether anything about it depends on texture coordinates.
    #[inline]
    pub fn needs_uv(&self) -> bool {
        let has_mapped_roughness = matches!(&self.kind, MaterialKind::MetallicRoughness(texture) if texture.varies());
        self.color.varies()
            || has_mapped_roughness
            || self.normal_map.is_some()
            || self.emission.as_ref().is_some_and(Texture::varies)
    }

    #[inline(always)]
    pub fn bsdf(&self, uv: Vec2, is_front: bool) -> Bsdf<f32> {
        let plain = Bsdf {
            kind: BsdfKind::Diffuse,
            color: Triple::from_vec3(self.color.eval(uv).min(Rgb::ONE)),
            alpha: 1.0,
            metallic: 0.0,
            eta: 1.0,
        };
        match self.kind {
            MaterialKind::Diffuse => plain,
            MaterialKind::Metal { roughness } => {
                let alpha = roughness * roughness;
                Bsdf {
                    kind: if alpha < MIN_ALPHA { BsdfKind::SmoothConductor } else { BsdfKind::RoughConductor },
                    alpha,
                    ..plain
                }
            }
            MaterialKind::Glass { ior, roughness, .. } => {
                // Between equal indices no microfacet bends the light, so roughness has no effect.
                let alpha = roughness * roughness;
                let kind = if alpha < MIN_ALPHA || ior == 1.0 {
                    BsdfKind::SmoothDielectric
                } else {
                    BsdfKind::RoughDielectric
                };
                Bsdf { kind, alpha, eta: if is_front { ior } else { ior.recip() }, ..plain }
            }
            MaterialKind::MetallicRoughness(ref texture) => {
                let values = texture.eval(uv).min(Rgb::ONE);
                Bsdf {
                    kind: BsdfKind::Layered,
                    alpha: (values.y * values.y).max(MIN_ALPHA),
                    metallic: values.z,
                    ..plain
                }
            }
        }
    }

    /// The absorption coefficient of the medium that a ray enters by passing through the surface.
    #[inline]
    pub fn sigma_a_beyond(&self, is_front: bool) -> Rgb {
        match self.kind {
            MaterialKind::Glass { sigma_a, .. } if is_front => sigma_a,
            _ => Rgb::ZERO,
        }
    }
}
