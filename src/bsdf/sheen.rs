//! The sheen of cloth: the "Charlie" distribution of fibres that stand on the surface.
//!
//! A. Conty Estevez and C. Kulla, *Production Friendly Microfacet Sheen BRDF*, 2017.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use super::table::{Eight, Table, direction_at, integrate_over_square};
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// Below this roughness the lobe would be a line along the horizon.
const MIN_ROUGHNESS: f32 = 0.1;

/// The sheen lobe of white fibres.
#[derive(Clone, Copy, Debug)]
pub struct Sheen {
    alpha: f32,
}

static ALBEDO: LazyLock<Table<2>> = LazyLock::new(|| {
    // The nodes are spaced by the square root of the roughness above its minimum.
    Table::new([21, 13], |[root_of_cosine, root]| {
        let sheen = Sheen::new(MIN_ROUGHNESS + (1.0 - MIN_ROUGHNESS) * root * root);
        let wo = Triple::from_vec3(direction_at(root_of_cosine, 0.0));
        let weight = |u| sheen.f_cos(wo, Sheen::sample(u)) / Sheen::PDF;
        integrate_over_square(|[u, v]| {
            let weights = std::array::from_fn(|lane| weight([u.lanes()[lane], v.lanes()[lane]]));
            [Eight::new(weights); 2]
        })
    })
});

impl Sheen {
    /// The pdf of [`Self::sample`].
    pub const PDF: f32 = 1.0 / TAU;

    pub fn new(roughness: f32) -> Self {
        Self { alpha: roughness.max(MIN_ROUGHNESS).squared() }
    }

    /// Draws a direction uniformly over the hemisphere, which suits a lobe that is brightest at the horizon.
    pub fn sample(u: [f32; 2]) -> Triple<f32> {
        warp::cap(u, 1.0)
    }

    /// Smith's Λ, by the paper's fit.
    fn lambda(self, cos_theta: f32) -> f32 {
        const ROUGH: [f32; 5] = [21.5473, 3.82987, 0.19823, -1.9776, -4.32054];
        const SMOOTH: [f32; 5] = [25.3245, 3.32435, 0.16801, -1.27393, -4.85967];
        let smoothness = (1.0 - self.alpha).squared();
        let [a, b, c, d, e] = std::array::from_fn(|i| ROUGH[i] + (SMOOTH[i] - ROUGH[i]) * smoothness);
        let fit = |x: f32| a / (1.0 + b * x.powf(c)) + d * x + e;
        let logarithm = if cos_theta < 0.5 { fit(cos_theta) } else { 2.0 * fit(0.5) - fit((1.0 - cos_theta).max(0.0)) };
        logarithm.exp()
    }

    /// f · cos θᵢ = D G / (4 cos θₒ), with D = (2 + 1/α) sin(θₘ)^(1/α) / 2π and G = 1 / (1 + Λ(wo) + Λ(wi)). Both
    /// directions must be above the surface.
    pub fn f_cos(self, wo: Triple<f32>, wi: Triple<f32>) -> f32 {
        let sine_squared = (1.0 - (wo + wi).normalized().z.squared()).max(0.0);
        let distribution = (2.0 + self.alpha.recip()) * sine_squared.powf(0.5 / self.alpha) / TAU;
        distribution / ((1.0 + self.lambda(wo.z) + self.lambda(wi.z)) * 4.0 * wo.z)
    }

    /// The lobe's directional albedo. At grazing angles the paper's fit lets it exceed 1.
    pub fn albedo(self, cos_theta: f32) -> f32 {
        let root = ((self.alpha.sqrt() - MIN_ROUGHNESS) / (1.0 - MIN_ROUGHNESS)).safe_sqrt();
        ALBEDO.at([cos_theta.sqrt(), root]).x
    }
}
