//! What a principled BSDF is built from.

use glam::Vec3;

use crate::bsdf::bxdf::Scattering;
use crate::bsdf::coating::Coating;
use crate::bsdf::conductor::ComplexIor;
use crate::bsdf::facets::Distribution;
use crate::bsdf::thin_film::ThinFilm;
use crate::math::Rgb;

/// The material's inputs at a point, each within its range. The names are glTF's.
#[derive(Clone, Copy, Debug)]
pub struct PrincipledInputs {
    pub color: Rgb,
    pub metallic: f32,
    pub roughness: f32,
    /// The index of refraction on the far side over that on the viewer's.
    pub eta: f32,
    /// A factor on the dielectric's whole highlight.
    pub specular: f32,
    /// A factor on the dielectric's reflectance at normal incidence, or at all angles if that is `exact`.
    pub specular_color: Rgb,
    pub transmission: f32,
    /// Whether transmitted light is refracted into a volume, or leaves a thin wall as it came.
    pub is_solid: bool,
    pub diffuse_transmission: f32,
    pub diffuse_transmission_color: Rgb,
    pub clearcoat: f32,
    pub clearcoat_roughness: f32,
    pub sheen_color: Rgb,
    pub sheen_roughness: f32,
    pub anisotropy: f32,
    /// The share of the surface that the `film` covers.
    pub iridescence: f32,
    pub film: ThinFilm,
    /// The share of the diffuse reflection that the BSDF leaves to a walk below the surface.
    pub subsurface: f32,
    pub scattering: Scattering,
    pub distribution: Distribution,
    /// If set, the base follows Fresnel's equations, and not Schlick's approximation.
    pub exact: Option<ExactFresnel>,
}

/// What the base needs to follow Fresnel's equations.
#[derive(Clone, Copy, Debug)]
pub struct ExactFresnel {
    /// The metal's index, whose reflectance the colour tints. Without one the metal reflects its colour at all angles.
    pub conductor: Option<ComplexIor>,
    pub model: BaseModel,
}

/// How the dielectric's highlight and its diffuse base act on each other.
#[derive(Clone, Copy, Debug)]
pub enum BaseModel {
    /// Nothing is diffused.
    Bare,
    /// The dielectric's surface is a coat over the diffuse base.
    Coated(Coating),
    /// Disney's: no layer dims those below it, the diffuse lobe has an empirical shape, and the metal follows Schlick.
    Disney,
}

impl PrincipledInputs {
    pub(super) fn is_disney(&self) -> bool {
        matches!(self.exact, Some(ExactFresnel { model: BaseModel::Disney, .. }))
    }
}

/// The directions at a point, as unit vectors in world space. Each normal is on the side of `wo`.
#[derive(Clone, Copy, Debug)]
pub struct ShadingGeometry {
    pub wo: Vec3,
    pub geometric_normal: Vec3,
    /// The shading normal of all layers below the clear coat.
    pub normal: Vec3,
    pub clearcoat_normal: Vec3,
    /// The direction in which an anisotropic highlight is stretched, or zero.
    pub tangent: Vec3,
}
