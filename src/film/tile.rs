//! The sums of one square of pixels.
//!
//! A pixel's samples are added in the order of their numbers, however threads, machines or pauses divide the work.
//! A crop, here and throughout the film, is a rectangle of pixels given by its left, top, width and height.

use std::array::from_fn;
use std::ops::Range;

use glam::{DVec3, Vec4};

use super::guide_sums::GuideSums;
use super::passes::{
    ALPHA_SUM, COLOR_PASSES, COLOR_SUMS, COLOR_VARIANCE, Channel, FIRST_HIT_PASSES, FIRST_HIT_SUMS, Source, Store,
    VarianceSums, add_sample, variance_of_mean,
};
use crate::base::limits;
use crate::integrator::{DenoiserGuides, FirstHit};
use crate::math::{LUMINANCE, Rgb};

pub const TILE_SIDE: u32 = 16;
pub const TILE_PIXELS: usize = (TILE_SIDE * TILE_SIDE) as usize;
/// A tile's pixels are ordered in blocks of 4 × 4.
const BLOCK_PIXELS: usize = 16;
/// The camera rays of a row of blocks are traced as one packet.
const PACKET_PIXELS: usize = 4 * BLOCK_PIXELS;

/// Adaptive sampling looks at a tile's noise after every so many samples, and first after twice as many.
pub const NOISE_INTERVAL: u32 = 16;
/// The noise of a darker pixel is measured relative to this luminance.
const DARK_LUMINANCE: f64 = 0.05;

/// The pixels of a tile relative to its corner, block after block.
pub fn block_order() -> impl Iterator<Item = [u32; 2]> + Clone {
    (0..TILE_PIXELS as u32).map(|index| {
        let block = index / BLOCK_PIXELS as u32;
        let within = index % BLOCK_PIXELS as u32;
        [4 * (block % 4) + within % 4, 4 * (block / 4) + within / 4]
    })
}

/// The top left corners of the tiles that touch a crop, row by row.
pub fn tile_corners([left, top, width, height]: [u32; 4]) -> impl Iterator<Item = [u32; 2]> {
    let steps = |start: u32, length: u32| (start / TILE_SIDE * TILE_SIDE..start + length).step_by(TILE_SIDE as usize);
    steps(top, height).flat_map(move |y| steps(left, width).map(move |x| [x, y]))
}

/// For each pixel of the tile at `corner`, its index within a crop, or `None` if it lies outside.
pub fn crop_indices(corner: [u32; 2], [left, top, width, height]: [u32; 4]) -> impl Iterator<Item = Option<usize>> {
    block_order().map(move |[x, y]| {
        let x = (corner[0] + x).wrapping_sub(left);
        let y = (corner[1] + y).wrapping_sub(top);
        (x < width && y < height).then(|| y as usize * width as usize + x as usize)
    })
}

/// The value of one channel in each pixel of a tile, in [`block_order`].
pub type TileValues = [f32; TILE_PIXELS];

/// A pixel that is being sampled.
#[derive(Clone, Copy)]
pub struct TilePixel {
    /// The pixel's index in its tile.
    pub index: usize,
    /// The pixel's column and row in the whole picture.
    pub position: [u32; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tile {
    pub corner: [u32; 2],
    /// The number of samples in each pixel.
    pub samples: u32,
    /// For each pixel in [`block_order`], the sums of its colours, and then of its first hits and its light groups if
    /// those are kept.
    pub sums: Vec<f64>,
    /// The sums of the denoiser's guides, if those are kept.
    pub guide_sums: Option<GuideSums>,
}

impl Tile {
    pub(super) fn new(corner: [u32; 2], sums_per_pixel: usize, guide_sums: Option<GuideSums>) -> Self {
        Self { corner, samples: 0, sums: vec![0.0; TILE_PIXELS * sums_per_pixel], guide_sums }
    }

    pub fn sums_per_pixel(&self) -> usize {
        self.sums.len() / TILE_PIXELS
    }

    /// The pixels of all packets that touch the crop.
    pub fn pixels(&self, crop: [u32; 4]) -> Vec<TilePixel> {
        let mut packet_is_wanted = [false; TILE_PIXELS / PACKET_PIXELS];
        for (index, index_in_crop) in crop_indices(self.corner, crop).enumerate() {
            packet_is_wanted[index / PACKET_PIXELS] |= index_in_crop.is_some();
        }

        let mut pixels = Vec::with_capacity(TILE_PIXELS);
        for (index, [x, y]) in block_order().enumerate() {
            if packet_is_wanted[index / PACKET_PIXELS] {
                pixels.push(TilePixel { index, position: [self.corner[0] + x, self.corner[1] + y] });
            }
        }
        pixels
    }

    /// Adds one sample to each of the `pixels`. `first_hits` is empty if the tile does not keep them.
    ///
    /// A colour that is not finite would spoil its pixel for good, so it is added as black. Returns how many were.
    pub fn add(&mut self, pixels: &[TilePixel], colors: &[Vec4], first_hits: &[FirstHit]) -> u64 {
        let stride = self.sums_per_pixel();
        let mut non_finite = 0;
        for (pixel, &(mut color)) in pixels.iter().zip(colors) {
            if !color.is_finite() {
                std::hint::cold_path();
                color = Vec4::W;
                non_finite += 1;
            }
            add_sample(&COLOR_PASSES, &color, &mut self.sums[pixel.index * stride..][..COLOR_SUMS]);
        }

        for (pixel, hit) in pixels.iter().zip(first_hits) {
            add_sample(&FIRST_HIT_PASSES, hit, &mut self.sums[pixel.index * stride + COLOR_SUMS..][..FIRST_HIT_SUMS]);
        }
        self.samples += 1;
        non_finite
    }

    /// Adds the light of each group, for one sample of each of the `pixels`.
    pub fn add_grouped_light(&mut self, pixels: &[TilePixel], lights: &[Rgb]) {
        let stride = self.sums_per_pixel();
        let group_count = lights.len() / pixels.len();
        for (pixel, lights) in pixels.iter().zip(lights.chunks(group_count)) {
            if !lights.iter().all(|light| light.is_finite()) {
                continue;
            }
            let sums = &mut self.sums[..(pixel.index + 1) * stride];
            let of_groups = sums.len() - 3 * group_count;
            for (sum, value) in sums[of_groups..].iter_mut().zip(lights.iter().flat_map(Rgb::to_array)) {
                *sum += f64::from(value);
            }
        }
    }

    /// Adds the denoiser's guides of one sample to each of the `pixels`, if the tile keeps them.
    pub fn add_guides(&mut self, pixels: &[TilePixel], guides: &[DenoiserGuides]) {
        let Some(guide_sums) = &mut self.guide_sums else { return };
        for (pixel, guides) in pixels.iter().zip(guides) {
            guide_sums.add(pixel.index, guides);
        }
        guide_sums.samples += 1;
    }

    /// The value of one of a picture's channels in each pixel, in [`block_order`].
    pub(super) fn develop(&self, channel: &Channel) -> TileValues {
        match (channel.store, &self.guide_sums) {
            (Store::Image, _) => self.channel(channel.source),
            (Store::Guides, Some(guide_sums)) => from_fn(|pixel| guide_sums.value(channel.source, pixel)),
            (Store::Guides, None) => [0.0; TILE_PIXELS],
        }
    }

    /// The value of a channel of the colours or the first hits in each pixel, in [`block_order`].
    pub fn channel(&self, source: Source) -> TileValues {
        let stride = self.sums_per_pixel();
        let count = f64::from(self.samples);
        match source {
            Source::Mean(offset) => from_fn(|pixel| (self.sums[pixel * stride + offset] / count) as f32),
            Source::Variance(offsets) => from_fn(|pixel| self.variance(&self.sums[pixel * stride..], offsets)),
            Source::SampleCount => [self.samples as f32; TILE_PIXELS],
        }
    }

    /// The mean luminance of a colour, from one pixel's `sums`.
    fn mean_luminance(&self, sums: &[f64], offset: usize) -> f64 {
        DVec3::from_slice(&sums[offset..]).dot(LUMINANCE.as_dvec3()) / f64::from(self.samples)
    }

    /// The variance of a colour's mean luminance, from one pixel's `sums`.
    fn variance(&self, sums: &[f64], offsets: VarianceSums) -> f32 {
        let mean_square = sums[offsets.squares] / f64::from(self.samples);
        variance_of_mean(self.mean_luminance(sums, offsets.color), mean_square, self.samples)
    }

    /// The numbers of the samples whose colours the tile has, but whose guides it still needs.
    pub fn samples_lacking_guides(&self) -> Range<u32> {
        self.guide_sums.as_ref().map_or(0..0, |guide_sums| guide_sums.samples..self.samples)
    }

    /// Whether rendering could have made this tile.
    pub fn is_sound(&self) -> bool {
        let sums_are_sound = self.sums.iter().all(|sum| sum.is_finite());
        let guides_are_sound = self.guide_sums.as_ref().is_none_or(|guide_sums| {
            guide_sums.samples <= self.samples && guide_sums.sums.as_flattened().iter().all(|sum| sum.is_finite())
        });
        self.samples <= limits::SAMPLES && sums_are_sound && guides_are_sound
    }

    /// Whether adaptive sampling looks at the tile's noise now. That depends on the sums alone, so a resumed render
    /// decides alike.
    pub fn is_due_for_noise_check(&self) -> bool {
        self.samples >= 2 * NOISE_INTERVAL && self.samples.is_multiple_of(NOISE_INTERVAL)
    }

    /// The standard error of the luminance relative to its mean, in the noisiest block.
    pub fn noise(&self) -> f64 {
        self.error_of_noisiest_block(|sums| {
            let mean = self.mean_luminance(sums, COLOR_VARIANCE.color);
            f64::from(self.variance(sums, COLOR_VARIANCE)) / mean.max(DARK_LUMINANCE).powi(2)
        })
    }

    /// The standard error that alpha would have in the noisiest block, if each sample's alpha were 0 or 1.
    pub fn alpha_noise(&self) -> f64 {
        let count = f64::from(self.samples);
        self.error_of_noisiest_block(|sums| {
            let alpha = sums[ALPHA_SUM] / count;
            (alpha * (1.0 - alpha)).max(0.0) / count
        })
    }

    /// The root of the greatest mean variance of any block. `variance` is given one pixel's sums.
    fn error_of_noisiest_block(&self, variance: impl Fn(&[f64]) -> f64) -> f64 {
        let stride = self.sums_per_pixel();
        let mut greatest: f64 = 0.0;
        for block in self.sums.chunks(BLOCK_PIXELS * stride) {
            greatest = greatest.max(block.chunks(stride).map(&variance).sum());
        }
        (greatest / BLOCK_PIXELS as f64).sqrt()
    }
}
