//! A rendered picture as the finest level of the pyramid.

use std::ops::Range;

use super::pyramid::{ALBEDO, ALPHA, DIRECT, EMITTED, INDIRECT, NORMAL, Rows, SAMPLES, VARIANCES};
use crate::simd::Real;

/// The channels that it takes beside `R`, `G`, `B` and `A`. Variances are those of a pixel's mean luminance.
pub const FEATURES: [&str; 18] = [
    "denoise.albedo.R",
    "denoise.albedo.G",
    "denoise.albedo.B",
    "denoise.emitted.R",
    "denoise.emitted.G",
    "denoise.emitted.B",
    "denoise.direct.R",
    "denoise.direct.G",
    "denoise.direct.B",
    "denoise.normal.X",
    "denoise.normal.Y",
    "denoise.normal.Z",
    "denoise.nearness",
    "denoise.albedo.variance",
    "denoise.emitted.variance",
    "denoise.direct.variance",
    "denoise.variance",
    "denoise.samples",
];

/// Added to the albedo, so that light can be divided by it.
const LEAST_ALBEDO: f32 = 0.02;
/// The networks have seen many pictures of up to the first count of samples, and a few of up to the second.
const FEW_SAMPLES: f32 = 64.0;
const TRAINED_SAMPLES: f32 = 1024.0;
/// Squares of brighter light would overflow.
const BRIGHTEST: f32 = 1e9;

/// `R`, `G`, `B`, `A` and the [`FEATURES`], each in rows from the top.
pub struct Channels<'a> {
    pub size: [usize; 2],
    pub planes: [&'a [f32]; 4 + FEATURES.len()],
}

impl Channels<'_> {
    /// Keeps a denoised value within what noise can explain, so that more samples converge to the truth.
    pub fn limited(&self, channel: usize, pixel: usize, denoised: f32) -> f32 {
        let [.., emitted, direct, variance, samples] = self.planes;
        let noisy = self.planes[channel][pixel];
        let variance = variance[pixel];
        let samples = samples[pixel];
        if !(denoised.is_finite() && noisy < BRIGHTEST) {
            return noisy;
        }
        // Of n samples, all may have missed something that one in n would find, which no variance shows.
        let reach = 8.0 * variance.sqrt() + noisy.max(denoised) * 64.0 / samples;
        let denoised = denoised.max(noisy - reach).min(noisy + reach);
        if samples <= FEW_SAMPLES {
            return denoised;
        }
        // Beyond that, filtering's own error may be the greater, so the two are weighed as Wiener would. Stratified samples
        // leave edges and direct light far less noisy than their variance says.
        let stratified = (emitted[pixel] + direct[pixel]).min(variance);
        let noise = variance - stratified + stratified * FEW_SAMPLES / samples;
        let doubt = (0.006 * denoised).powi(2) * (samples - FEW_SAMPLES) / 256.0;
        let share =
            (noise / (noise + doubt + f32::MIN_POSITIVE)).min(1.0) * (TRAINED_SAMPLES / samples).sqrt().min(1.0);
        noisy + share * (denoised - noisy)
    }
}

impl Rows for Channels<'_> {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn read(&self, plane: usize, y: usize, columns: Range<usize>, into: &mut [f32]) {
        let row = |channel: usize| &self.planes[channel][y * self.size[0]..][columns.clone()];
        let [alpha, albedo, emitted, direct, normal, variances, total_variance, samples] =
            [3, 4, 7, 10, 13, 17, 20, 21];
        let light = |value: f32| Real::min(Real::max(value, 0.0), BRIGHTEST);
        let noise = |value: f32| Real::min(Real::max(value, 0.0), BRIGHTEST * BRIGHTEST);
        const INDIRECT_VARIANCE: usize = VARIANCES + 3;
        match plane {
            ALBEDO..EMITTED => {
                fill(into, [albedo + plane, alpha].map(row), |[own, alpha]| light(own + LEAST_ALBEDO * alpha))
            }
            EMITTED..ALPHA => fill(into, [row(emitted + plane - EMITTED)], |[own]| light(own)),
            ALPHA => fill(into, [row(alpha)], |[own]| light(own)),
            DIRECT..INDIRECT => fill(into, [row(direct + plane - DIRECT)], |[own]| light(own)),
            INDIRECT..NORMAL => {
                let rows = [0, emitted, direct].map(|first| row(first + plane - INDIRECT));
                fill(into, rows, |[all, emitted, direct]| light(all - emitted - direct));
            }
            NORMAL..VARIANCES => into.copy_from_slice(row(normal + plane - NORMAL)),
            VARIANCES..INDIRECT_VARIANCE => fill(into, [row(variances + plane - VARIANCES)], |[own]| noise(own)),
            INDIRECT_VARIANCE => {
                let rows = [total_variance, variances + 1, variances + 2].map(row);
                fill(into, rows, |[all, emitted, direct]| noise(Real::max(all - emitted - direct, 0.05 * all)));
            }
            SAMPLES.. => fill(into, [row(samples)], |[own]| Real::max(own, 1.0)),
        }
    }
}

#[inline(always)]
fn fill<const N: usize>(into: &mut [f32], rows: [&[f32]; N], value: impl Fn([f32; N]) -> f32) {
    let rows = rows.map(|row| &row[..into.len()]);
    for (x, slot) in into.iter_mut().enumerate() {
        *slot = value(std::array::from_fn(|row| rows[row][x]));
    }
}
