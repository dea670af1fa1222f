//! The GGX (Trowbridge-Reitz) microfacet distribution, and Fresnel's reflectance.
//!
//! A rough surface is modelled as tiny mirrors. D(wm) says how many of them have the normal wm, G₁(w) how many of those
//! that face a direction are not hidden behind others, and F how much each reflects. Only the facets whose normal lies
//! halfway between wo and wi reflect one into the other.
//!
//! B. Walter, S. Marschner, H. Li and K. Torrance, *Microfacet Models for Refraction through Rough Surfaces*, 2007.

use std::f32::consts::PI;

use super::sample::BsdfEval;
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// Below this roughness an `f32` cannot resolve the highlight.
pub const MIN_ALPHA: f32 = 1e-3;
/// Below this roughness a surface shows a sharp image of what it reflects or refracts.
pub const SHARP_ALPHA: f32 = 0.012;

/// A distribution of microfacet normals. Directions are in a frame where the surface's normal is +Z.
pub trait Microfacets<R: Real>: Copy {
    /// Smith's masking function G₁(w): the share of the microfacets facing a direction that others do not hide.
    fn smith_g1(self, w: Triple<R>) -> R;

    /// The distribution of visible normals, D(wm) G₁(wo) (wo·wm) / cos θₒ.
    fn visible_pdf(self, wo: Triple<R>, wm: Triple<R>) -> R;

    /// Draws a normal by [`Self::visible_pdf`].
    fn sample_visible(self, wo: Triple<R>, u: [R; 2]) -> Triple<R>;

    /// The Torrance-Sparrow BRDF: f · cos θᵢ = F D G₁(wo) G₁(wi) / (4 cos θₒ). The pdf is that of a visible normal,
    /// times the Jacobian 1 / (4 wo·wm) of reflecting off it.
    #[inline(always)]
    fn reflection(self, fresnel: Schlick<R>, wo: Triple<R>, wi: Triple<R>) -> BsdfEval<R> {
        let wm = (wo + wi).normalized();
        let pdf = self.visible_pdf(wo, wm) / (wo.dot(wm) * 4.0);
        BsdfEval { f_cos: fresnel.at(wo.dot(wm)) * (pdf * self.smith_g1(wi)), pdf }
    }
}

/// The distribution of the normals of an ellipsoid.
#[derive(Clone, Copy, Debug)]
pub struct Ggx<R> {
    /// The roughness along X and along Y.
    pub alpha: [R; 2],
}

impl<R: Real> Ggx<R> {
    #[inline(always)]
    pub fn isotropic(alpha: R) -> Self {
        Self { alpha: [alpha, alpha] }
    }

    /// The scale that takes a direction to the space in which that ellipsoid is a sphere, and a normal back from there.
    #[inline(always)]
    fn stretch(self) -> Triple<R> {
        Triple::new(self.alpha[0], self.alpha[1], R::splat(1.0))
    }
}

impl<R: Real> Microfacets<R> for Ggx<R> {
    /// G₁(w) = 2 cos θ / (cos θ + √(αx² x² + αy² y² + z²))
    #[inline(always)]
    fn smith_g1(self, w: Triple<R>) -> R {
        w.z.abs() * 2.0 / (w.z.abs() + (self.stretch() * w).length_squared().sqrt())
    }

    /// D(wm) = 1 / (π αx αy (x²/αx² + y²/αy² + z²)²)
    #[inline(always)]
    fn visible_pdf(self, wo: Triple<R>, wm: Triple<R>) -> R {
        let [alpha_x, alpha_y] = self.alpha;
        let product = alpha_x * alpha_y;
        // With one division, π D = ratio² · product.
        let ratio = product / Triple::new(wm.x * alpha_y, wm.y * alpha_x, wm.z * product).length_squared();
        self.smith_g1(wo) * wo.dot(wm) * ratio.squared() * product / (wo.z * PI)
    }

    /// A mirror hemisphere reflects parallel rays evenly over a cap of directions, so its visible normals lie halfway
    /// between wo and a uniform point of that cap.
    ///
    /// J. Dupuy and A. Benyoub, *Sampling Visible GGX Normals with Spherical Caps*, 2023.
    #[inline(always)]
    fn sample_visible(self, wo: Triple<R>, u: [R; 2]) -> Triple<R> {
        let wo = (self.stretch() * wo).normalized();
        (self.stretch() * (wo + warp::cap(u, wo.z + 1.0))).normalized()
    }
}

/// The mirror image of `wo` about the normal `wm`.
#[inline(always)]
pub fn reflect<R: Real>(wo: Triple<R>, wm: Triple<R>) -> Triple<R> {
    wm * (wo.dot(wm) * 2.0) - wo
}

/// Schlick's approximation: F = F₀ + (F₉₀ - F₀)(1 - cos θ)⁵. Sums and multiples of it have the same form.
#[derive(Clone, Copy, Debug)]
pub struct Schlick<R> {
    /// The reflectance at normal incidence.
    pub f0: Triple<R>,
    /// The reflectance at grazing incidence.
    pub f90: Triple<R>,
}

impl<R: Real> Schlick<R> {
    #[inline(always)]
    pub fn new(f0: Triple<R>) -> Self {
        Self { f0, f90: Triple::splat(R::splat(1.0)) }
    }

    /// The weight of F₉₀, which is (1 - cos θ)⁵.
    #[inline(always)]
    pub fn weight(cos_theta: R) -> R {
        let away = cos_theta.complement().max(R::splat(0.0));
        away.squared().squared() * away
    }

    #[inline(always)]
    pub fn at(self, cos_theta: R) -> Triple<R> {
        self.f0 + (self.f90 - self.f0) * Self::weight(cos_theta)
    }

    #[inline(always)]
    pub fn times(self, factor: Triple<R>) -> Self {
        Self { f0: self.f0 * factor, f90: self.f90 * factor }
    }

    /// The linear blend of this term with a `share` of the other.
    #[inline(always)]
    pub fn mix(self, other: Self, share: R) -> Self {
        Self { f0: self.f0 + (other.f0 - self.f0) * share, f90: self.f90 + (other.f90 - self.f90) * share }
    }
}

/// The reflectance at normal incidence between two indices of refraction whose ratio is `eta`.
#[inline(always)]
pub fn f0_of<R: Real>(eta: R) -> R {
    ((eta - 1.0) / (eta + 1.0)).squared()
}

/// What happens to light at a smooth boundary between two dielectrics.
#[derive(Clone, Copy)]
pub struct Fresnel<R> {
    /// The share of unpolarised light that is reflected.
    pub reflectance: R,
    /// The cosine of the refracted ray, which is 0 under total internal reflection.
    pub cos_theta_t: R,
}

impl<R: Real> Fresnel<R> {
    /// Snell's law and Fresnel's equations. `eta` is the index of refraction beyond the surface over that before it.
    #[inline(always)]
    pub fn dielectric(cos_theta: R, eta: R) -> Self {
        let cos_theta_t = (cos_theta.squared().complement() / eta.squared()).complement().safe_sqrt();
        // These are the amplitudes for light that is polarised across the plane of incidence, and along it.
        let r_s = (cos_theta - eta * cos_theta_t) / (cos_theta + eta * cos_theta_t);
        let r_p = (eta * cos_theta - cos_theta_t) / (eta * cos_theta + cos_theta_t);
        Self { reflectance: (r_s.squared() + r_p.squared()) * 0.5, cos_theta_t }
    }
}
