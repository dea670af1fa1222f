//! A rendered picture as the finest level of the pyramid.

use std::ops::Range;

use super::pyramid::{
    ALBEDO, ALBEDO_VARIANCE, ALPHA, DIRECT, DIRECT_VARIANCE, EMITTED, EMITTED_VARIANCE, INDIRECT, INDIRECT_VARIANCE,
    NEARNESS, NORMAL, Rows, SAMPLES,
};
use crate::simd::Real;

/// The names of the channels that hold the denoiser's guides. [`Channels`] says what each means.
pub mod names {
    pub const ALBEDO: [&str; 3] = ["denoise.albedo.R", "denoise.albedo.G", "denoise.albedo.B"];
    pub const EMITTED: [&str; 3] = ["denoise.emitted.R", "denoise.emitted.G", "denoise.emitted.B"];
    pub const DIRECT: [&str; 3] = ["denoise.direct.R", "denoise.direct.G", "denoise.direct.B"];
    pub const NORMAL: [&str; 3] = ["denoise.normal.X", "denoise.normal.Y", "denoise.normal.Z"];
    pub const NEARNESS: &str = "denoise.nearness";
    pub const ALBEDO_VARIANCE: &str = "denoise.albedo.variance";
    pub const EMITTED_VARIANCE: &str = "denoise.emitted.variance";
    pub const DIRECT_VARIANCE: &str = "denoise.direct.variance";
    pub const VARIANCE: &str = "denoise.variance";
    pub const SAMPLES: &str = "denoise.samples";
}

/// All channels that the denoiser needs beside `R`, `G`, `B` and `A`, in the order of the training examples.
pub const GUIDE_CHANNELS: [&str; 18] = [
    names::ALBEDO[0],
    names::ALBEDO[1],
    names::ALBEDO[2],
    names::EMITTED[0],
    names::EMITTED[1],
    names::EMITTED[2],
    names::DIRECT[0],
    names::DIRECT[1],
    names::DIRECT[2],
    names::NORMAL[0],
    names::NORMAL[1],
    names::NORMAL[2],
    names::NEARNESS,
    names::ALBEDO_VARIANCE,
    names::EMITTED_VARIANCE,
    names::DIRECT_VARIANCE,
    names::VARIANCE,
    names::SAMPLES,
];

/// This is added to the albedo, so that light can be divided by it.
const LEAST_ALBEDO: f32 = 0.02;
/// The networks were trained on many pictures of up to this many samples.
const FEW_SAMPLES: f32 = 64.0;
/// The networks were trained on a few pictures of up to this many samples.
const TRAINED_SAMPLES: f32 = 1024.0;
/// The squares of brighter light would overflow.
const BRIGHTEST: f32 = 1e9;

/// The denoiser's input. Each plane is in rows from the top, and each variance is that of a pixel's mean luminance.
#[derive(Clone, Copy)]
pub struct Channels<'a> {
    pub size: [usize; 2],
    /// The noisy red, green and blue.
    pub color: [&'a [f32]; 3],
    pub alpha: &'a [f32],
    /// The colour of the first rough surface.
    pub albedo: [&'a [f32]; 3],
    /// The part of the colour that comes from lamps and skies that are seen.
    pub emitted: [&'a [f32]; 3],
    /// The part of the colour that the first rough surface reflects straight from lamps and skies.
    pub direct: [&'a [f32]; 3],
    pub normal: [&'a [f32]; 3],
    /// One over the distance to the surface.
    pub nearness: &'a [f32],
    pub albedo_variance: &'a [f32],
    pub emitted_variance: &'a [f32],
    pub direct_variance: &'a [f32],
    /// The variance of the whole colour.
    pub variance: &'a [f32],
    /// The number of samples in each pixel.
    pub samples: &'a [f32],
}

impl<'a> Channels<'a> {
    /// Looks up each plane by its channel's name. Returns `None` if one is missing.
    pub fn by_name(size: [usize; 2], plane: impl Fn(&str) -> Option<&'a [f32]>) -> Option<Self> {
        let triple = |[first, second, third]: [&str; 3]| Some([plane(first)?, plane(second)?, plane(third)?]);
        Some(Self {
            size,
            color: triple(["R", "G", "B"])?,
            alpha: plane("A")?,
            albedo: triple(names::ALBEDO)?,
            emitted: triple(names::EMITTED)?,
            direct: triple(names::DIRECT)?,
            normal: triple(names::NORMAL)?,
            nearness: plane(names::NEARNESS)?,
            albedo_variance: plane(names::ALBEDO_VARIANCE)?,
            emitted_variance: plane(names::EMITTED_VARIANCE)?,
            direct_variance: plane(names::DIRECT_VARIANCE)?,
            variance: plane(names::VARIANCE)?,
            samples: plane(names::SAMPLES)?,
        })
    }

    /// Keeps a denoised value within what noise can explain, so that more samples converge to the truth.
    pub fn limited(&self, channel: usize, pixel: usize, denoised: f32) -> f32 {
        let noisy = self.color[channel][pixel];
        let variance = self.variance[pixel];
        let samples = self.samples[pixel];
        if !(denoised.is_finite() && noisy < BRIGHTEST) {
            return noisy;
        }

        // Of n samples, all may have missed something that one in n would find, which no variance shows.
        let reach = 8.0 * variance.sqrt() + noisy.max(denoised) * 64.0 / samples;
        let denoised = denoised.max(noisy - reach).min(noisy + reach);
        if samples <= FEW_SAMPLES {
            return denoised;
        }

        // With more samples the filter's error may exceed the noise, so the two are weighed as in a Wiener filter.
        // Stratified samples leave edges and direct light far less noisy than their variance says.
        let stratified = (self.emitted_variance[pixel] + self.direct_variance[pixel]).min(variance);
        let noise = variance - stratified + stratified * FEW_SAMPLES / samples;
        let filter_error = (0.006 * denoised).powi(2) * (samples - FEW_SAMPLES) / 256.0;
        let wiener_weight = (noise / (noise + filter_error + f32::MIN_POSITIVE)).min(1.0);
        let trust = (TRAINED_SAMPLES / samples).sqrt().min(1.0);
        noisy + wiener_weight * trust * (denoised - noisy)
    }
}

impl<'a> Rows for Channels<'a> {
    fn size(&self) -> [usize; 2] {
        self.size
    }

    fn read(&self, plane: usize, y: usize, columns: Range<usize>, into: &mut [f32]) {
        let row = |values: &'a [f32]| &values[y * self.size[0]..][columns.clone()];
        match plane {
            ALBEDO..EMITTED => {
                let rows = [self.albedo[plane - ALBEDO], self.alpha].map(row);
                fill(into, rows, |[albedo, alpha]| sane_light(albedo + LEAST_ALBEDO * alpha));
            }
            EMITTED..ALPHA => fill(into, [row(self.emitted[plane - EMITTED])], |[emitted]| sane_light(emitted)),
            ALPHA => fill(into, [row(self.alpha)], |[alpha]| sane_light(alpha)),
            DIRECT..INDIRECT => fill(into, [row(self.direct[plane - DIRECT])], |[direct]| sane_light(direct)),
            INDIRECT..NORMAL => {
                let rows = [self.color, self.emitted, self.direct].map(|light| row(light[plane - INDIRECT]));
                fill(into, rows, |[total, emitted, direct]| sane_light(total - emitted - direct));
            }
            NORMAL..NEARNESS => into.copy_from_slice(row(self.normal[plane - NORMAL])),
            NEARNESS => into.copy_from_slice(row(self.nearness)),
            ALBEDO_VARIANCE => fill(into, [row(self.albedo_variance)], |[variance]| sane_variance(variance)),
            EMITTED_VARIANCE => fill(into, [row(self.emitted_variance)], |[variance]| sane_variance(variance)),
            DIRECT_VARIANCE => fill(into, [row(self.direct_variance)], |[variance]| sane_variance(variance)),
            INDIRECT_VARIANCE => {
                let rows = [self.variance, self.emitted_variance, self.direct_variance].map(row);
                fill(into, rows, |[total, emitted, direct]| {
                    sane_variance(Real::max(total - emitted - direct, 0.05 * total))
                });
            }
            SAMPLES.. => fill(into, [row(self.samples)], |[samples]| Real::max(samples, 1.0)),
        }
    }
}

/// Clamps light to the range that the filters can work with. NaN becomes 0.
#[inline(always)]
fn sane_light(value: f32) -> f32 {
    Real::min(Real::max(value, 0.0), BRIGHTEST)
}

#[inline(always)]
fn sane_variance(value: f32) -> f32 {
    Real::min(Real::max(value, 0.0), BRIGHTEST * BRIGHTEST)
}

/// Fills a row with a function of the values in the same column of other `rows`.
#[inline(always)]
fn fill<const N: usize>(into: &mut [f32], rows: [&[f32]; N], value: impl Fn([f32; N]) -> f32) {
    let rows = rows.map(|row| &row[..into.len()]);
    for (x, slot) in into.iter_mut().enumerate() {
        *slot = value(std::array::from_fn(|row| rows[row][x]));
    }
}
