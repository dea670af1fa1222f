//! The clear coat of a plastic, whose diffuse base is seen through it.
//!
//! Light passes the coat on its way in and on its way out. In between it goes back and forth, since the coat reflects
//! a share r of the base's light down again. With the base's colour c, that sums to c / (1 - r c).
//!
//! A. Weidlich and A. Wilkie, *Arbitrarily Layered Micro-Facet Surfaces*, 2007.

use super::albedo::integrate_dielectric;
use super::facets::{Distribution, Facets};
use super::microfacet::{Fresnel, MIN_ALPHA};
use super::table::direction_at;
use crate::math::Rgb;

const NODES: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Coating {
    eta: f32,
    /// For a rough coat, the share of the light that passes into it, at even steps of √cos θ.
    rough_transmittance: Option<[f32; NODES]>,
    /// The share of diffuse light from below that the coat reflects.
    internal_reflectance: f32,
    /// Whether the light is tinted anew each time that it returns to the base, which deepens the colour.
    deepens_color: bool,
}

impl Coating {
    pub fn new(distribution: Distribution, alpha: f32, eta: f32, deepens_color: bool) -> Self {
        let facets = Facets { distribution, alpha: [alpha; 2] };
        let is_rough = alpha >= MIN_ALPHA;
        let transmittance = |node: usize| {
            let scattered = integrate_dielectric(facets, eta, direction_at(node as f32 / (NODES - 1) as f32, 0.0));
            scattered.x - scattered.y
        };
        let internal_reflectance = if is_rough {
            cosine_weighted_mean(16, |cosine| {
                integrate_dielectric(facets, eta.recip(), direction_at(cosine.sqrt(), 0.0)).y
            })
        } else {
            // By reciprocity, 1/η² as much diffuse light passes outwards as inwards. This avoids the critical angle.
            1.0 - cosine_weighted_mean(64, |cosine| 1.0 - Fresnel::dielectric(cosine, eta).reflectance) / (eta * eta)
        };
        Self {
            eta,
            rough_transmittance: is_rough.then(|| std::array::from_fn(transmittance)),
            internal_reflectance: internal_reflectance.clamp(0.0, 0.999),
            deepens_color,
        }
    }

    /// The share of the light from one direction that reaches the base.
    pub fn transmittance(&self, cos_theta: f32) -> f32 {
        let Some(nodes) = &self.rough_transmittance else {
            return 1.0 - Fresnel::dielectric(cos_theta, self.eta).reflectance;
        };
        let position = cos_theta.clamp(0.0, 0.9999).sqrt() * (NODES - 1) as f32;
        let node = position as usize;
        nodes[node] + (nodes[node + 1] - nodes[node]) * (position - node as f32)
    }

    /// The factor on a Lambertian lobe beside the two transmittances, for a base of this colour.
    pub fn gain(&self, color: Rgb) -> Rgb {
        let returned = self.internal_reflectance * if self.deepens_color { color } else { Rgb::ONE };
        color / (1.0 - returned) / (self.eta * self.eta)
    }
}

/// ∫ f(μ) 2μ dμ from 0 to 1, by the midpoint rule.
fn cosine_weighted_mean(steps: u16, function: impl Fn(f32) -> f32) -> f32 {
    let cosines = (0..steps).map(|step| (f32::from(step) + 0.5) / f32::from(steps));
    cosines.map(|cosine| 2.0 * cosine * function(cosine)).sum::<f32>() / f32::from(steps)
}
