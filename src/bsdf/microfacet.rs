//! The GGX (Trowbridge-Reitz) microfacet distribution, and Fresnel's reflectance.
//!
//! B. Walter, S. Marschner, H. Li and K. Torrance, *Microfacet Models for Refraction through Rough Surfaces*, 2007.

use std::f32::consts::PI;

use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// Below this roughness an `f32` cannot resolve the highlight.
pub const MIN_ALPHA: f32 = 1e-3;
/// Below this one a surface shows a sharp image of what it reflects or refracts.
pub const SHARP_ALPHA: f32 = 0.012;

/// Directions are in a frame where the surface's normal is +Z.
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

    #[inline(always)]
    fn stretch(self) -> Triple<R> {
        Triple::new(self.alpha[0], self.alpha[1], R::splat(1.0))
    }

    /// Smith's masking function: the share of the microfacets facing a direction that others do not hide.
    #[inline(always)]
    pub fn smith_g1(self, w: Triple<R>) -> R {
        w.z.abs() * 2.0 / (w.z.abs() + (self.stretch() * w).length_squared().sqrt())
    }

    /// The distribution of visible normals: D(wm) G₁(wo) (wo·wm) / cos θₒ.
    #[inline(always)]
    pub fn visible_pdf(self, wo: Triple<R>, wm: Triple<R>) -> R {
        let [along_x, along_y] = self.alpha;
        let area = self.alpha[0] * self.alpha[1];
        let ratio = area / Triple::new(wm.x * along_y, wm.y * along_x, wm.z * area).length_squared();
        self.smith_g1(wo) * wo.dot(wm) * ratio.squared() * area / (wo.z * PI)
    }

    /// J. Dupuy and A. Benyoub, *Sampling Visible GGX Normals with Spherical Caps*, 2023.
    #[inline(always)]
    pub fn sample_visible(self, wo: Triple<R>, u: [R; 2]) -> Triple<R> {
        let wo = (self.stretch() * wo).normalized();
        (self.stretch() * (wo + warp::cap(u, wo.z + 1.0))).normalized()
    }

    /// Torrance-Sparrow: f · cos θᵢ = F D G₁(wo) G₁(wi) / (4 cos θₒ). Also returns the pdf of reflecting off a visible
    /// normal.
    #[inline(always)]
    pub fn reflection(self, fresnel: Schlick<R>, wo: Triple<R>, wi: Triple<R>) -> (Triple<R>, R) {
        let wm = (wo + wi).normalized();
        let pdf = self.visible_pdf(wo, wm) / (wo.dot(wm) * 4.0);
        (fresnel.at(wo.dot(wm)) * (pdf * self.smith_g1(wi)), pdf)
    }
}

#[inline(always)]
pub fn reflect<R: Real>(wo: Triple<R>, wm: Triple<R>) -> Triple<R> {
    wm * (wo.dot(wm) * 2.0) - wo
}

/// Schlick's approximation: F = F₀ + (F₉₀ - F₀)(1 - cos θ)⁵. Sums and multiples of it have the same form.
#[derive(Clone, Copy, Debug)]
pub struct Schlick<R> {
    pub f0: Triple<R>,
    pub f90: Triple<R>,
}

impl<R: Real> Schlick<R> {
    #[inline(always)]
    pub fn new(f0: Triple<R>) -> Self {
        Self { f0, f90: Triple::splat(R::splat(1.0)) }
    }

    /// (1 - cos θ)⁵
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

    /// This one, with a `share` of the other.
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

/// The share of unpolarised light that is reflected, and the cosine of the refracted ray, which is 0 if there is none.
/// `eta` is the index of refraction beyond the surface over that before it.
#[inline(always)]
pub fn fresnel<R: Real>(cos_theta: R, eta: R) -> (R, R) {
    let cos_theta_t = (cos_theta.squared().complement() / eta.squared()).complement().safe_sqrt();
    let r_s = (cos_theta - eta * cos_theta_t) / (cos_theta + eta * cos_theta_t);
    let r_p = (eta * cos_theta - cos_theta_t) / (eta * cos_theta + cos_theta_t);
    ((r_s.squared() + r_p.squared()) * 0.5, cos_theta_t)
}
