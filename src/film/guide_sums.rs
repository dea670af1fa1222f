//! The sums of the denoiser's guides over one tile.

use glam::Vec3;

use super::passes::{GUIDE_PASSES, GUIDE_SUMS, Source, add_sample, variance_of_mean};
use crate::integrator::DenoiserGuides;
use crate::math::luminance;

#[derive(Clone, Debug, PartialEq)]
pub struct GuideSums {
    /// The number of samples in the sums. It lags behind the tile's if the tile was begun without guides.
    pub samples: u32,
    /// The sums of each pixel, in the tile's order.
    pub sums: Vec<[f32; GUIDE_SUMS]>,
}

impl GuideSums {
    pub fn new(pixel_count: usize) -> Self {
        Self { samples: 0, sums: vec![[0.0; GUIDE_SUMS]; pixel_count] }
    }

    /// Adds one sample's guides to a pixel, unless that would leave a sum that is not finite.
    #[inline(always)]
    pub(super) fn add(&mut self, pixel: usize, guides: &DenoiserGuides) {
        let mut sums = self.sums[pixel];
        add_sample(&GUIDE_PASSES, guides, &mut sums);
        // Without an early exit, the test is a few vector instructions.
        if sums.iter().fold(true, |are_finite, sum| are_finite & sum.is_finite()) {
            self.sums[pixel] = sums;
        }
    }

    /// A channel's value in one pixel.
    #[inline]
    pub(super) fn value(&self, source: Source, pixel: usize) -> f32 {
        let sums = &self.sums[pixel];
        let count = self.samples.max(1) as f32;
        match source {
            Source::Mean(offset) => sums[offset] / count,
            Source::Variance(offsets) => {
                let mean = luminance(Vec3::from_slice(&sums[offsets.color..])) / count;
                variance_of_mean(mean.into(), (sums[offsets.squares] / count).into(), self.samples)
            }
            Source::SampleCount => self.samples as f32,
        }
    }
}
