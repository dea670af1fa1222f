//! The light in one region of a guiding field, and how best to sample it.

use glam::Vec3;

use super::fit::{Resampled, fit, resample};
use super::mixture::Mixture;
use super::sample::TrainingSample;
use crate::simd::{LANES, Real, Vector, Wide, soa};

/// A region's mixture is fitted to about this many of its samples.
const FITTED_SAMPLES: usize = 256;
/// The least relative variance that a further ray is assumed to have.
const LEAST_VARIANCE: f32 = 0.1;
/// Variance counts so much more for a ray that is always guided. A mixture flatters the samples that it was fitted to,
/// and it breaks up their stratification.
const GUIDING_PENALTY: f32 = 0.3;
/// A factor on the chance of surviving roulette, since the survivors' rare caustics are what training misses. In rooms
/// this gives up to a fifth less noise for the same number of rays.
const ROULETTE_BIAS: f32 = 1.5;
/// The shares of guided rays that are tried. The BSDF always keeps some, since the mixture may have missed a source.
const GUIDED_SHARES: [f32; LANES] = [0.0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8];

#[derive(Clone, Copy)]
pub struct Region {
    pub light: RegionLight<f32>,
    /// The distribution of the directions that indirect light comes from.
    pub mixture: Mixture,
}

soa! {
    /// Statistics of the radiance that a white diffuse surface reflects in a region.
    pub struct RegionLight<R> {
        /// The mean of all the light.
        pub mean: R,
        /// The mean of the part that a further ray finds.
        pub indirect: R,
        /// The variance of that part, for one guided ray.
        pub variance: R,
        /// The variance of that part, for one ray that is not guided.
        pub unguided_variance: R,
        /// The cost of a further ray and those which follow it, in vertices.
        pub cost: R,
        /// How often the mixture is to choose a ray in place of the BSDF.
        pub guided_share: R,
        /// √(second moment / cost), which the chance of surviving roulette is in proportion to.
        pub roulette: R,
        /// √(variance / cost), which the number of rays of a split is in proportion to.
        pub splitting: R,
    }
}

impl Region {
    /// Learns a region from the samples that lie in it.
    #[inline(always)]
    pub fn new<V: Vector>(samples: &[&TrainingSample]) -> Self {
        // Positions are summed relative to one of them, which keeps the precision far from the origin.
        let anchor = samples.first().map_or(Vec3::ZERO, |sample| sample.position);
        let mut offset_sum = Vec3::ZERO;
        let mut squared_offset_sum = 0.0;
        let mut normal_sum = Vec3::ZERO;
        let mut direct_sum = 0.0;
        let mut indirect_sum = 0.0;
        let mut cost_sum = 0.0;
        for sample in samples {
            offset_sum += sample.position - anchor;
            squared_offset_sum += sample.position.distance_squared(anchor);
            normal_sum += sample.normal;
            direct_sum += sample.direct;
            indirect_sum += sample.reflected();
            cost_sum += sample.vertices;
        }

        let count = samples.len().max(1) as f32;
        let indirect = indirect_sum / count;
        let mut light = RegionLight {
            mean: direct_sum / count + indirect,
            indirect,
            cost: (cost_sum / count).max(1.0),
            ..bytemuck::Zeroable::zeroed()
        };
        let fitted_samples = resample(samples, indirect_sum, FITTED_SAMPLES);
        if fitted_samples.is_empty() {
            return Self { light, mixture: Mixture::default() };
        }

        let mean_offset = offset_sum / count;
        let radius = (squared_offset_sum / count - mean_offset.length_squared()).safe_sqrt();
        let mixture = fit::<V>(&fitted_samples, anchor + mean_offset, radius, normal_sum.normalize_or(Vec3::Z));

        let variances = variances_by_share::<V>(&mixture, &fitted_samples, indirect);
        let mut best = 0;
        for lane in 1..LANES {
            if variances[lane] < variances[best] {
                best = lane;
            }
        }
        light.guided_share = GUIDED_SHARES[best];
        light.variance = variances[best];
        light.unguided_variance = variances[0];
        light.roulette = ROULETTE_BIAS * ((light.variance + indirect * indirect) / light.cost).sqrt();
        light.splitting = (light.variance / light.cost).sqrt();
        Self { light, mixture }
    }
}

/// The variance of one ray's estimate of the `indirect` light, for each of the [`GUIDED_SHARES`].
#[inline(always)]
fn variances_by_share<V: Vector>(mixture: &Mixture, samples: &[Resampled<'_>], indirect: f32) -> [f32; LANES] {
    // The second moment with a pdf p is the integral of (L cos θ / π)² / p.
    let shares = Wide::<V>::new(GUIDED_SHARES);
    let mut moments = Wide::<V>::splat(0.0);
    for &Resampled { sample, weight, .. } in samples {
        let mixture_pdf = mixture.pdf_at::<V>(sample.position, sample.direction);
        let pdf = shares * mixture_pdf + shares.complement() * sample.cosine_pdf();
        moments = moments + Wide::splat(weight * indirect * sample.radiance * sample.cosine_pdf()) / pdf;
    }

    let least_variance = LEAST_VARIANCE * indirect * indirect;
    let variances = (moments - indirect * indirect).max(Wide::splat(least_variance));
    (variances * (shares * GUIDING_PENALTY + 1.0)).lanes()
}
