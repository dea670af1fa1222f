//! The sums of one square of pixels.
//!
//! A pixel's samples are added in the order of their numbers, however passes, threads or machines divide the work.

use std::array::from_fn;
use std::ops::Range;

use glam::{Vec3, Vec4};

use super::features::{FeatureSums, OPACITY, OPACITY_SUM, variance_of_mean};
use crate::base::limits;
use crate::denoise::FEATURES;
use crate::math::{LUMINANCE, luminance};
use crate::scene::description::Layer;

pub const TILE_SIDE: u32 = 16;
pub const TILE_PIXELS: usize = (TILE_SIDE * TILE_SIDE) as usize;
/// Pixels go in blocks of 4 × 4, and the camera rays of a row of those are traced as one packet.
const BLOCK_PIXELS: usize = 16;
const PACKET_PIXELS: usize = 4 * BLOCK_PIXELS;

/// Adaptive sampling looks at a tile's noise after every so many samples, and first after twice as many.
pub const NOISE_INTERVAL: u32 = 16;

/// Where each thing stands among a pixel's sums. Without layers they end at `COLOR_SUMS`.
const SQUARED_LUMINANCE: usize = 4;
const COLOR_SUMS: usize = 5;
const ALBEDO: usize = COLOR_SUMS;
const NORMAL: usize = ALBEDO + 3;
/// Depths and object numbers cannot be blended, so the sample nearest to the pixel's centre supplies them.
const CLOSENESS: usize = NORMAL + 3;
const DEPTH: usize = CLOSENESS + 1;
const OBJECT: usize = DEPTH + 1;

/// The pixels of a tile relative to its corner, block after block.
pub fn block_order() -> impl Iterator<Item = [u32; 2]> + Clone {
    (0..TILE_PIXELS as u32).map(|index| [(index >> 4 & 3) << 2 | index & 3, (index >> 6) << 2 | index >> 2 & 3])
}

/// A sample's arbitrary output variables: what it saw first, for the layers.
#[derive(Clone, Copy, Default)]
pub struct AovSample {
    pub albedo: Vec3,
    pub normal: Vec3,
    pub depth: f32,
    /// From 1, or 0 for a miss.
    pub object: u32,
    /// Above 0, and larger the nearer the sample is to its pixel's centre.
    pub closeness: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tile {
    pub corner: [u32; 2],
    pub samples: u32,
    /// The same number of values for each pixel, in [`block_order`].
    pub sums: Vec<f64>,
    pub features: Option<FeatureSums>,
}

/// Where the values of a picture's channel come from.
#[derive(Clone, Copy)]
pub enum Source {
    /// An offset among a pixel's sums.
    Sum(usize),
    /// One among the sums of its features.
    Feature(usize),
    Variance,
    Samples,
}

pub fn tile_corners([left, top, width, height]: [u32; 4]) -> impl Iterator<Item = [u32; 2]> {
    let steps = |start: u32, length: u32| (start / TILE_SIDE * TILE_SIDE..start + length).step_by(TILE_SIDE as usize);
    steps(top, height).flat_map(move |y| steps(left, width).map(move |x| [x, y]))
}

/// The index within a window of each pixel of the tile at `corner`, if it lies inside.
pub fn window_indices(corner: [u32; 2], [left, top, width, height]: [u32; 4]) -> impl Iterator<Item = Option<usize>> {
    block_order().map(move |[x, y]| {
        let x = (corner[0] + x).wrapping_sub(left);
        let y = (corner[1] + y).wrapping_sub(top);
        (x < width && y < height).then(|| y as usize * width as usize + x as usize)
    })
}

/// The names of a picture's channels, each with its source.
pub fn channels(layers: &[Layer], has_features: bool) -> Vec<(&'static str, Source)> {
    let of_layer = |layer: &Layer| match layer {
        Layer::Albedo => vec![("albedo.R", ALBEDO), ("albedo.G", ALBEDO + 1), ("albedo.B", ALBEDO + 2)],
        Layer::Normal => vec![("normal.X", NORMAL), ("normal.Y", NORMAL + 1), ("normal.Z", NORMAL + 2)],
        Layer::Depth => vec![("Z", DEPTH)],
        Layer::Object => vec![("object.id", OBJECT)],
        Layer::Noisy => vec![("noisy.R", 0), ("noisy.G", 1), ("noisy.B", 2)],
    };
    let sums = [("R", 0), ("G", 1), ("B", 2), ("A", 3)].into_iter().chain(layers.iter().flat_map(of_layer));
    let sources = (0..FEATURES.len() - 2).map(Source::Feature).chain([Source::Variance, Source::Samples]);
    let features = FEATURES.into_iter().zip(sources).chain([(OPACITY, Source::Feature(OPACITY_SUM))]);
    let mut channels = Vec::from_iter(sums.map(|(name, offset)| (name, Source::Sum(offset))));
    if has_features {
        channels.extend(features);
    }
    channels
}

impl Tile {
    pub fn new(corner: [u32; 2], has_layers: bool, has_features: bool) -> Self {
        let sums = vec![0.0; TILE_PIXELS * if has_layers { OBJECT + 1 } else { COLOR_SUMS }];
        Self { corner, samples: 0, sums, features: has_features.then(|| FeatureSums::new(TILE_PIXELS)) }
    }

    /// A channel's value in each pixel, in [`block_order`].
    pub fn channel(&self, source: Source) -> [f32; TILE_PIXELS] {
        let stride = self.stride();
        let count = f64::from(self.samples);
        match source {
            Source::Sum(offset) => {
                let divisor = if offset < CLOSENESS { count } else { 1.0 };
                from_fn(|pixel| (self.sums[pixel * stride + offset] / divisor) as f32)
            }
            Source::Feature(offset) => {
                self.features.as_ref().map_or([0.0; TILE_PIXELS], |sums| from_fn(|pixel| sums.mean(pixel, offset)))
            }
            Source::Variance => from_fn(|pixel| self.luminance(&self.sums[pixel * stride..]).1),
            Source::Samples => [self.samples as f32; TILE_PIXELS],
        }
    }

    /// A pixel's mean luminance, and the variance of that.
    fn luminance(&self, sums: &[f64]) -> (f64, f32) {
        let count = f64::from(self.samples);
        let mean = glam::DVec3::from_slice(sums).dot(LUMINANCE.as_dvec3()) / count;
        (mean, variance_of_mean(mean, sums[SQUARED_LUMINANCE] / count, self.samples))
    }

    /// The samples whose colours it has, but not yet their features.
    pub fn lacking_features(&self) -> Range<u32> {
        self.features.as_ref().map_or(0..0, |features| features.samples..self.samples)
    }

    /// Whether rendering could have made it. Only the depth can be infinite.
    pub fn is_sound(&self) -> bool {
        let is_sound =
            |(index, sum): (usize, &f64)| sum.is_finite() || (index % self.stride() == DEPTH && *sum == f64::INFINITY);
        let are_sound = |features: &FeatureSums| {
            features.samples <= self.samples && features.sums.as_flattened().iter().all(|sum| sum.is_finite())
        };
        self.samples <= limits::SAMPLES
            && self.features.iter().all(are_sound)
            && self.sums.iter().enumerate().all(is_sound)
    }

    fn stride(&self) -> usize {
        self.sums.len() / TILE_PIXELS
    }

    /// The pixels of the packets that touch the window, each with its index in the tile.
    pub fn pixels(&self, window: [u32; 4]) -> Vec<(usize, [u32; 2])> {
        let inside: Vec<bool> = window_indices(self.corner, window).map(|index| index.is_some()).collect();
        let is_wanted =
            |(index, _): &(usize, _)| inside.as_chunks::<PACKET_PIXELS>().0[index / PACKET_PIXELS].contains(&true);
        block_order().map(|[x, y]| [self.corner[0] + x, self.corner[1] + y]).enumerate().filter(is_wanted).collect()
    }

    /// Adds one sample to each of `pixels`. `aovs` is empty without layers.
    ///
    /// A sample that is not finite would spoil its pixel for good, so it is added as black. Returns how many were.
    pub fn add(&mut self, pixels: &[(usize, [u32; 2])], colors: &[Vec4], aovs: &[AovSample]) -> u64 {
        let mut non_finite = 0;
        let stride = self.stride();
        let add = |sums: &mut [f64], values: &[f32]| {
            sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += f64::from(value))
        };
        for (&(index, _), &(mut color)) in pixels.iter().zip(colors) {
            if !color.is_finite() {
                std::hint::cold_path();
                (color, non_finite) = (Vec4::W, non_finite + 1);
            }
            let sums = &mut self.sums[index * stride..][..COLOR_SUMS];
            add(sums, color.as_ref());
            sums[SQUARED_LUMINANCE] += f64::from(luminance(color.truncate())).powi(2);
        }
        for (&(index, _), aov) in pixels.iter().zip(aovs) {
            let sums = &mut self.sums[index * stride..][..stride];
            add(&mut sums[ALBEDO..], aov.albedo.as_ref());
            add(&mut sums[NORMAL..], aov.normal.as_ref());
            if f64::from(aov.closeness) > sums[CLOSENESS] {
                (sums[CLOSENESS], sums[DEPTH], sums[OBJECT]) =
                    (aov.closeness.into(), aov.depth.into(), aov.object.into());
            }
        }
        self.samples += 1;
        non_finite
    }

    /// Whether it needs no more samples. That depends on the sums alone, so a resumed render decides alike.
    pub fn is_done(&self, samples: u32, noise: Option<f64>) -> bool {
        let is_due = self.samples >= 2 * NOISE_INTERVAL && self.samples.is_multiple_of(NOISE_INTERVAL);
        let has_enough = self.samples >= samples || noise.is_some_and(|target| is_due && self.noise() <= target);
        has_enough && self.lacking_features().is_empty()
    }

    /// The standard error that alpha would have in the noisiest block, if each sample's were 0 or 1.
    pub fn alpha_noise(&self) -> f64 {
        let count = f64::from(self.samples);
        let variance = |sums: &[f64]| (sums[3] / count * (1.0 - sums[3] / count)).max(0.0) / count;
        self.noisiest_block(variance)
    }

    fn noisiest_block(&self, variance: impl Fn(&[f64]) -> f64) -> f64 {
        let blocks = self
            .sums
            .chunks(BLOCK_PIXELS * self.stride())
            .map(|block| block.chunks(self.stride()).map(&variance).sum::<f64>());
        (blocks.fold(0.0, f64::max) / BLOCK_PIXELS as f64).sqrt()
    }

    /// The standard error of the luminance relative to its mean, in the noisiest block. Dark pixels count as 0.05.
    pub fn noise(&self) -> f64 {
        let squared_error = |sums: &[f64]| {
            let (mean, variance) = self.luminance(sums);
            f64::from(variance) / mean.max(0.05).powi(2)
        };
        self.noisiest_block(squared_error)
    }
}
