//! The GGX (Trowbridge-Reitz) microfacet distribution, and Fresnel's reflectance.
//!
//! B. Walter, S. Marschner, H. Li and K. Torrance, *Microfacet Models for Refraction through Rough Surfaces*, 2007.

use std::f32::consts::PI;

use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// Directions are in a frame where the surface's normal is +Z.
#[derive(Clone, Copy, Debug)]
pub struct Ggx<R> {
    pub alpha: R,
}

impl<R: Real> Ggx<R> {
    /// Smith's masking function: the share of the microfacets facing a direction that others do not hide.
    #[inline(always)]
    pub fn smith_g1(self, Triple { x, y, z }: Triple<R>) -> R {
        z.abs() * 2.0 / (z.abs() + (self.alpha.squared() * (x * x + y * y) + z * z).sqrt())
    }

    /// The distribution of visible normals: D(wm) G₁(wo) (wo·wm) / cos θₒ.
    #[inline(always)]
    pub fn visible_pdf(self, wo: Triple<R>, wm @ Triple { x, y, z }: Triple<R>) -> R {
        let stretched = (x * x + y * y) / self.alpha + z * z * self.alpha;
        self.smith_g1(wo) * wo.dot(wm) / (stretched.squared() * wo.z * PI)
    }

    /// J. Dupuy and A. Benyoub, *Sampling Visible GGX Normals with Spherical Caps*, 2023.
    #[inline(always)]
    pub fn sample_visible(self, wo: Triple<R>, u: [R; 2]) -> Triple<R> {
        let stretch = Triple::new(self.alpha, self.alpha, R::splat(1.0));
        let wo = (stretch * wo).normalized();
        (stretch * (wo + warp::cap(u, wo.z + 1.0))).normalized()
    }
}

/// Schlick's approximation: F = F₀ + (1 - F₀)(1 - cos θ)⁵
#[inline(always)]
pub fn schlick<R: Real>(f0: Triple<R>, cos_theta: R) -> Triple<R> {
    let away = cos_theta.complement().max(R::splat(0.0));
    f0 + (Triple::splat(R::splat(1.0)) - f0) * (away.squared().squared() * away)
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
