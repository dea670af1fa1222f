//! The sheen of cloth: the "Charlie" distribution of fibres that stand on the surface.
//!
//! A. Conty Estevez and C. Kulla, *Production Friendly Microfacet Sheen BRDF*, 2017.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use super::albedo::{Eight, Table, direction, mean};
use crate::sampling::warp;
use crate::simd::{Real, Triple};

/// Smoother than this, the lobe is a line along the horizon.
const MIN_ROUGHNESS: f32 = 0.1;

#[derive(Clone, Copy, Debug)]
pub struct Sheen {
    alpha: f32,
}

static ALBEDO: LazyLock<Table<2>> = LazyLock::new(|| {
    Table::new([21, 13], |[cosine, place]| {
        let sheen = Sheen::new(MIN_ROUGHNESS + (1.0 - MIN_ROUGHNESS) * place * place);
        let wo = direction(cosine, 0.0);
        let weight = |u| sheen.f_cos(Triple::from_vec3(wo), Sheen::sample(u)) / Sheen::PDF;
        mean(|[u, v]| [Eight::new(std::array::from_fn(|lane| weight([u.lanes()[lane], v.lanes()[lane]]))); 2])
    })
});

impl Sheen {
    /// Of [`Self::sample`].
    pub const PDF: f32 = 1.0 / TAU;

    pub fn new(roughness: f32) -> Self {
        Self { alpha: roughness.max(MIN_ROUGHNESS).squared() }
    }

    /// Uniform over the hemisphere, which suits a lobe that is brightest at the horizon.
    pub fn sample(u: [f32; 2]) -> Triple<f32> {
        warp::cap(u, 1.0)
    }

    /// Smith's Λ, by the paper's fit.
    fn lambda(self, cos_theta: f32) -> f32 {
        let smoothness = (1.0 - self.alpha).squared();
        let [a, b, c, d, e] =
            [(21.5473, 25.3245), (3.82987, 3.32435), (0.19823, 0.16801), (-1.9776, -1.27393), (-4.32054, -4.85967)]
                .map(|(rough, smooth)| rough + (smooth - rough) * smoothness);
        let fit = |x: f32| a / (1.0 + b * x.powf(c)) + d * x + e;
        (if cos_theta < 0.5 { fit(cos_theta) } else { 2.0 * fit(0.5) - fit((1.0 - cos_theta).max(0.0)) }).exp()
    }

    /// For white fibres, with both directions above the surface.
    pub fn f_cos(self, wo: Triple<f32>, wi: Triple<f32>) -> f32 {
        let sine_squared = (1.0 - (wo + wi).normalized().z.squared()).max(0.0);
        let distribution = (2.0 + self.alpha.recip()) * sine_squared.powf(0.5 / self.alpha) / TAU;
        distribution / ((1.0 + self.lambda(wo.z) + self.lambda(wi.z)) * 4.0 * wo.z)
    }

    /// At grazing angles the fit lets it pass 1.
    pub fn albedo(self, cos_theta: f32) -> f32 {
        ALBEDO.at([cos_theta.sqrt(), ((self.alpha.sqrt() - MIN_ROUGHNESS) / (1.0 - MIN_ROUGHNESS)).safe_sqrt()]).x
    }
}
