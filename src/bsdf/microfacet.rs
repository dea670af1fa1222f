//! Rough surfaces as tiny mirrors with the GGX distribution, and Fresnel's reflectance.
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
    /// G₁: the share of the facets facing a direction that others do not hide.
    #[inline(always)]
    pub fn unmasked(self, Triple { x, y, z }: Triple<R>) -> R {
        z.abs() * 2.0 / (z.abs() + (self.alpha.squared() * (x * x + y * y) + z * z).sqrt())
    }

    /// The density of the facets' normals as seen from `view`: D(m) G₁(v) (v·m) / v_z.
    #[inline(always)]
    pub fn visible_density(self, view: Triple<R>, facet @ Triple { x, y, z }: Triple<R>) -> R {
        let stretched = (x * x + y * y) / self.alpha + z * z * self.alpha;
        self.unmasked(view) * view.dot(facet) / (stretched.squared() * view.z * PI)
    }

    /// J. Dupuy and A. Benyoub, *Sampling Visible GGX Normals with Spherical Caps*, 2023.
    #[inline(always)]
    pub fn sample_visible(self, view: Triple<R>, square: [R; 2]) -> Triple<R> {
        let stretch = Triple::new(self.alpha, self.alpha, R::splat(1.0));
        let view = (stretch * view).normalized();
        (stretch * (view + warp::cap(square, view.z + 1.0))).normalized()
    }
}

/// F = F₀ + (1 - F₀)(1 - cos θ)⁵
#[inline(always)]
pub fn schlick<R: Real>(head_on: Triple<R>, cosine: R) -> Triple<R> {
    let away = cosine.complement().max(R::splat(0.0));
    head_on + (Triple::splat(R::splat(1.0)) - head_on) * (away.squared().squared() * away)
}

/// The share of unpolarised light that is reflected, and the cosine of the refracted ray, which is 0 if there is none.
/// `eta` is the index of refraction beyond the surface over that before it.
#[inline(always)]
pub fn fresnel<R: Real>(cosine: R, eta: R) -> (R, R) {
    let beyond = (cosine.squared().complement() / eta.squared()).complement().safe_sqrt();
    let across = (cosine - eta * beyond) / (cosine + eta * beyond);
    let along = (eta * cosine - beyond) / (eta * cosine + beyond);
    ((across.squared() + along.squared()) * 0.5, beyond)
}
