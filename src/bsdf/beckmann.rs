//! Beckmann's microfacet distribution, in which the facets' slopes are Gaussian. Its highlights have no glow around
//! them, as those of GGX have.
//!
//! E. Heitz and E. d'Eon, *Importance Sampling Microfacet-Based BSDFs using the Distribution of Visible Normals*, 2014.

use std::f32::consts::{FRAC_2_SQRT_PI, PI};

use glam::Vec2;
use libm::erff;

use super::microfacet::Microfacets;
use crate::simd::Triple;

const SQRT_PI: f32 = 2.0 / FRAC_2_SQRT_PI;
/// Fewer than one facet in 10⁷ is steeper than this, at α = 1.
const STEEPEST_SLOPE: f32 = 3.8;

#[derive(Clone, Copy, Debug)]
pub struct Beckmann {
    /// The roughness along X and along Y.
    pub alpha: [f32; 2],
}

impl Beckmann {
    /// The part of a direction along the surface, in the space where α is 1.
    fn stretched(self, w: Triple<f32>) -> Vec2 {
        Vec2::new(w.x, w.y) * Vec2::from(self.alpha)
    }
}

impl Microfacets<f32> for Beckmann {
    /// G₁ = 2 / (1 + erf a + e^(-a²) / (a √π)), with a = 1 / (α tan θ).
    fn smith_g1(self, w: Triple<f32>) -> f32 {
        let a = w.z.abs() / self.stretched(w).length();
        if a < STEEPEST_SLOPE { 2.0 * a / (a * (1.0 + erff(a)) + (-a * a).exp() / SQRT_PI) } else { 1.0 }
    }

    /// D(wm) = e^(-(x²/αx² + y²/αy²) / z²) / (π αx αy z⁴)
    fn visible_pdf(self, wo: Triple<f32>, wm: Triple<f32>) -> f32 {
        let alpha = Vec2::from(self.alpha);
        let slope_squared = (Vec2::new(wm.x, wm.y) / (alpha * wm.z)).length_squared();
        if slope_squared < 60.0 {
            let density = (-slope_squared).exp() / (PI * alpha.element_product() * wm.z.powi(4));
            density * self.smith_g1(wo) * wo.dot(wm) / wo.z
        } else {
            0.0
        }
    }

    /// The slope across the viewer's direction is Gaussian, and independent of the slope towards the viewer.
    fn sample_visible(self, wo: Triple<f32>, [u, v]: [f32; 2]) -> Triple<f32> {
        let (towards_viewer, sine) = self.stretched(wo).normalize_and_length();
        let slope = Vec2::new(visible_slope(sine / wo.z.max(1e-6), u), inverse_erf(2.0 * v - 1.0));
        let slope = towards_viewer.rotate(slope) * Vec2::from(self.alpha);
        Triple::new(-slope.x, -slope.y, 1.0).normalized()
    }
}

/// Draws the slope x towards a viewer at an angle with this tangent. Its density is proportional to
/// (1 - x tan θ) e^(-x²), for x below cot θ.
///
/// The cumulative distribution is nearly straight as a function of e = erf x, so Newton's method inverts it there. A
/// step that leaves the bracket is replaced by bisection.
fn visible_slope(tan_theta: f32, u: f32) -> f32 {
    let cumulative = |erf: f32, slope: f32| 1.0 + erf + tan_theta * (-slope * slope).exp() / SQRT_PI;
    let steepest = tan_theta.recip().min(STEEPEST_SLOPE);
    let mut low = -1.0;
    let mut high = erff(steepest);
    let total = cumulative(high, steepest);

    let mut erf = low + u * (high - low);
    let mut slope = 0.0;
    for _ in 0..12 {
        slope = inverse_erf(erf);
        let excess = cumulative(erf, slope) - u * total;
        if excess.abs() < 1e-5 * total {
            break;
        }
        if excess > 0.0 {
            high = erf;
        } else {
            low = erf;
        }
        erf -= excess / (1.0 - slope * tan_theta);
        if !(low..=high).contains(&erf) {
            erf = low.midpoint(high);
        }
    }
    slope
}

/// Winitzki's approximation of the inverse error function, refined by one step of Newton's method.
fn inverse_erf(value: f32) -> f32 {
    const A: f32 = 0.147;
    let value = value.clamp(-0.999_999, 0.999_999);
    let logarithm = ((1.0 - value) * (1.0 + value)).ln();
    let middle = 2.0 / (PI * A) + logarithm / 2.0;
    let guess = ((middle * middle - logarithm / A).sqrt() - middle).max(0.0).sqrt().copysign(value);
    guess - (erff(guess) - value) * (guess * guess).exp() / FRAC_2_SQRT_PI
}
