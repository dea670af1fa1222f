//! The sums of a tile's features, which the denoiser takes.

use std::ops::Range;

use glam::Vec3;

use crate::denoise::FEATURES;
use crate::integrator::FeatureSample;
use crate::math::luminance;

/// Albedo, emitted light, direct light, the normal, the inverse distance, the squares of the first three's luminances,
/// and the opacity.
const SUMS: usize = 17;
const SQUARES: Range<usize> = 13..16;
pub const OPACITY_SUM: usize = 16;

/// The channel for the share of a pixel that objects cover, without the shadows on catchers.
pub const OPACITY: &str = "denoise.opacity";

/// Whether a channel is there for the denoiser alone.
pub fn is_feature(channel: &str) -> bool {
    channel == OPACITY || FEATURES.contains(&channel)
}

#[derive(Clone, Debug, PartialEq)]
pub struct FeatureSums {
    /// It lags behind the tile's if that was begun without features.
    pub samples: u32,
    /// For each pixel, in the tile's order.
    pub sums: Vec<[f32; SUMS]>,
}

/// The variance of the mean of so many values, from their mean and mean square. One value may be wholly noise.
pub fn variance_of_mean(mean: f64, mean_square: f64, count: u32) -> f32 {
    let variance = if count > 1 { (mean_square - mean * mean).max(0.0) / f64::from(count - 1) } else { mean_square };
    (variance as f32).min(f32::MAX)
}

impl FeatureSums {
    pub fn new(pixels: usize) -> Self {
        Self { samples: 0, sums: vec![[0.0; SUMS]; pixels] }
    }

    /// Adds one sample to each of `pixels`, unless that would leave a sum that is not finite.
    pub fn add(&mut self, pixels: &[(usize, [u32; 2])], samples: &[FeatureSample]) {
        for (&(index, _), &FeatureSample { albedo: a, emitted: e, direct: d, normal: n, distance, opacity, .. }) in
            pixels.iter().zip(samples)
        {
            let nearness = if distance > 0.0 { distance.recip() } else { 0.0 };
            let [aa, ee, dd] = [a, e, d].map(|color| luminance(color).powi(2));
            let mut sums = [a.x, a.y, a.z, e.x, e.y, e.z, d.x, d.y, d.z, n.x, n.y, n.z, nearness, aa, ee, dd, opacity];
            sums.iter_mut().zip(self.sums[index]).for_each(|(sum, earlier)| *sum += earlier);
            if sums.iter().fold(true, |all, sum| all & sum.is_finite()) {
                self.sums[index] = sums;
            }
        }
        self.samples += 1;
    }

    /// One sum's mean in a pixel. A square gives the variance of its luminance's mean instead.
    #[inline]
    pub fn mean(&self, pixel: usize, offset: usize) -> f32 {
        let sums = &self.sums[pixel];
        let count = self.samples.max(1) as f32;
        if !SQUARES.contains(&offset) {
            return sums[offset] / count;
        }
        let mean = luminance(Vec3::from_slice(&sums[3 * (offset - SQUARES.start)..])) / count;
        variance_of_mean(mean.into(), (sums[offset] / count).into(), self.samples)
    }
}
