//! Rough surfaces as tiny mirrors with the GGX distribution, and Fresnel's reflectance.
//!
//! B. Walter, S. Marschner, H. Li and K. Torrance, *Microfacet Models for Refraction through Rough Surfaces*, 2007.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};

use super::{Rgb, warp};

/// Directions are in a frame where the surface's normal is +Z.
#[derive(Clone, Copy, Debug)]
pub struct Ggx {
    alpha: f32,
}

impl Ggx {
    /// Below this an `f32` cannot resolve the highlight.
    const LEAST_ALPHA: f32 = 1e-3;

    #[inline]
    pub fn new(roughness: f32) -> Self {
        Self { alpha: (roughness * roughness).max(Self::LEAST_ALPHA) }
    }

    /// `None` for a surface that is as good as a mirror.
    #[inline]
    pub fn unless_smooth(roughness: f32) -> Option<Self> {
        (roughness * roughness >= Self::LEAST_ALPHA).then(|| Self::new(roughness))
    }

    /// G₁: the share of the facets facing a direction that others do not hide.
    #[inline]
    pub fn unmasked(self, direction: Vec3) -> f32 {
        let height = direction.z.abs();
        2.0 * height
            / (height + (self.alpha * self.alpha * direction.truncate().length_squared() + height * height).sqrt())
    }

    /// The density of the facets' normals as seen from `view`: D(m) G₁(v) (v·m) / v_z.
    #[inline]
    pub fn visible_density(self, view: Vec3, facet: Vec3) -> f32 {
        let stretched = facet.truncate().length_squared() / self.alpha + facet.z * facet.z * self.alpha;
        self.unmasked(view) * view.dot(facet).max(0.0) / (PI * stretched * stretched * view.z)
    }

    /// J. Dupuy and A. Benyoub, *Sampling Visible GGX Normals with Spherical Caps*, 2023.
    #[inline]
    pub fn sample_visible(self, view: Vec3, square: Vec2) -> Vec3 {
        let stretch = Vec3::new(self.alpha, self.alpha, 1.0);
        let view = (stretch * view).normalize();
        (stretch * (view + warp::cap(square, 1.0 + view.z))).normalize_or(Vec3::Z)
    }
}

/// F = F₀ + (1 - F₀)(1 - cos θ)⁵
#[inline]
pub fn schlick(head_on: Rgb, cosine: f32) -> Rgb {
    let away = 1.0 - cosine.min(1.0);
    head_on + (1.0 - head_on) * (away * away * away * away * away)
}

/// The share of unpolarised light that is reflected, and the cosine of the refracted ray.
/// `eta` is the index of refraction beyond the surface over that before it.
#[inline]
pub fn fresnel(cosine: f32, eta: f32) -> (f32, f32) {
    let beyond_squared = 1.0 - (1.0 - cosine * cosine) / (eta * eta);
    if beyond_squared <= 0.0 {
        return (1.0, 0.0);
    }
    let beyond = beyond_squared.sqrt();
    let across = (cosine - eta * beyond) / (cosine + eta * beyond);
    let along = (eta * cosine - beyond) / (eta * cosine + beyond);
    ((across * across + along * along) / 2.0, beyond)
}
