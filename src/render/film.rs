//! The sums of all samples so far, tile by tile.
//!
//! A pixel's samples are added in the order of their numbers, however passes, threads or machines divide the work.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::picture::{Picture, Style};
use super::shard::Shard;
use crate::math::luminance;
use crate::scene::description::Layer;

pub const TILE_SIDE: u32 = 16;
const TILE_PIXELS: usize = (TILE_SIDE * TILE_SIDE) as usize;
/// Pixels go in blocks of 4 × 4, whose camera rays are traced as one packet.
const BLOCK_PIXELS: usize = 16;

/// Adaptive sampling looks at a tile's noise after every so many samples, and first after twice as many.
pub const NOISE_INTERVAL: u32 = 16;

/// Where each thing stands among a pixel's sums. Without layers they end at `GUIDES`.
const SQUARED_LUMINANCE: usize = 4;
const GUIDES: usize = 5;
const ALBEDO: usize = GUIDES;
const NORMAL: usize = ALBEDO + 3;
/// Depths and object numbers cannot be blended, so the sample nearest to the pixel's centre supplies them.
const CLOSENESS: usize = NORMAL + 3;
const DEPTH: usize = CLOSENESS + 1;
const OBJECT: usize = DEPTH + 1;

/// The pixels of a tile relative to its corner, block after block.
pub fn block_order() -> impl Iterator<Item = [u32; 2]> + Clone {
    (0..TILE_PIXELS as u32).map(|index| [(index >> 4 & 3) << 2 | index & 3, (index >> 6) << 2 | index >> 2 & 3])
}

/// What a sample saw first, for the layers.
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
}

#[derive(Clone, Debug, PartialEq)]
pub struct Film {
    /// Left, top, width and height.
    pub window: [u32; 4],
    pub layers: Vec<Layer>,
    /// Those that touch the window and belong to the shard. They lie on one grid, whatever the window.
    pub tiles: Vec<Tile>,
}

pub fn tile_corners([left, top, width, height]: [u32; 4]) -> impl Iterator<Item = [u32; 2]> {
    let steps = |start: u32, length: u32| (start / TILE_SIDE * TILE_SIDE..start + length).step_by(TILE_SIDE as usize);
    steps(top, height).flat_map(move |y| steps(left, width).map(move |x| [x, y]))
}

/// The index within a window of each pixel of the tile at `corner`, if it lies inside.
pub fn places(corner: [u32; 2], [left, top, width, height]: [u32; 4]) -> impl Iterator<Item = Option<usize>> {
    block_order().map(move |[x, y]| {
        let x = (corner[0] + x).wrapping_sub(left);
        let y = (corner[1] + y).wrapping_sub(top);
        (x < width && y < height).then(|| y as usize * width as usize + x as usize)
    })
}

impl Tile {
    fn stride(&self) -> usize {
        self.sums.len() / TILE_PIXELS
    }

    /// The pixels of the blocks that touch the window, each with its index in the tile.
    pub fn pixels(&self, window: [u32; 4]) -> Vec<(usize, [u32; 2])> {
        let inside: Vec<bool> = places(self.corner, window).map(|place| place.is_some()).collect();
        let is_wanted =
            |(index, _): &(usize, _)| inside.as_chunks::<BLOCK_PIXELS>().0[index / BLOCK_PIXELS].contains(&true);
        block_order().map(|[x, y]| [self.corner[0] + x, self.corner[1] + y]).enumerate().filter(is_wanted).collect()
    }

    /// Adds one sample to each of `pixels`. `guides` is empty without layers.
    pub fn add(&mut self, pixels: &[(usize, [u32; 2])], colors: &[Vec4], guides: &[AovSample]) {
        let stride = self.stride();
        let add = |sums: &mut [f64], values: &[f32]| {
            sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += f64::from(value))
        };
        for (&(index, _), color) in pixels.iter().zip(colors) {
            let sums = &mut self.sums[index * stride..][..GUIDES];
            add(sums, color.as_ref());
            sums[SQUARED_LUMINANCE] += f64::from(luminance(color.truncate())).powi(2);
        }
        for (&(index, _), guide) in pixels.iter().zip(guides) {
            let sums = &mut self.sums[index * stride..][..stride];
            add(&mut sums[ALBEDO..], guide.albedo.as_ref());
            add(&mut sums[NORMAL..], guide.normal.as_ref());
            if f64::from(guide.closeness) > sums[CLOSENESS] {
                (sums[CLOSENESS], sums[DEPTH], sums[OBJECT]) =
                    (guide.closeness.into(), guide.depth.into(), guide.object.into());
            }
        }
        self.samples += 1;
    }

    /// Whether it needs no more samples. That depends on the sums alone, so a resumed render decides alike.
    pub fn is_done(&self, samples: u32, noise: Option<f64>) -> bool {
        let is_due = self.samples >= 2 * NOISE_INTERVAL && self.samples.is_multiple_of(NOISE_INTERVAL);
        self.samples >= samples || noise.is_some_and(|target| is_due && self.noise() <= target)
    }

    /// The standard error of the luminance relative to its mean, in the noisiest block. Dark pixels count as 0.05.
    pub fn noise(&self) -> f64 {
        let count = f64::from(self.samples);
        let squared_error = |sums: &[f64]| {
            let mean = f64::from(luminance(glam::DVec3::from_slice(sums).as_vec3())) / count;
            (sums[SQUARED_LUMINANCE] / count - mean * mean).max(0.0) / (count - 1.0) / mean.max(0.05).powi(2)
        };
        let blocks = self
            .sums
            .chunks(BLOCK_PIXELS * self.stride())
            .map(|block| block.chunks(self.stride()).map(squared_error).sum::<f64>());
        (blocks.fold(0.0, f64::max) / BLOCK_PIXELS as f64).sqrt()
    }
}

impl Film {
    pub fn new(window: [u32; 4], layers: &[Layer], shard: Shard) -> Self {
        let mut layers = layers.to_vec();
        layers.sort();
        layers.dedup();
        let stride = if layers.is_empty() { GUIDES } else { OBJECT + 1 };
        let own = tile_corners(window).zip(0..).filter(|&(_, tile)| shard.owns(tile));
        Self {
            window,
            layers,
            tiles: own.map(|(corner, _)| Tile { corner, samples: 0, sums: vec![0.0; TILE_PIXELS * stride] }).collect(),
        }
    }

    /// The fewest and the most samples of any tile.
    pub fn sample_range(&self) -> [u32; 2] {
        let samples = || self.tiles.iter().map(|tile| tile.samples);
        [samples().min().unwrap_or(0), samples().max().unwrap_or(0)]
    }

    pub fn develop(&self, style: Style) -> Picture {
        let mut channels = vec![("R", 0), ("G", 1), ("B", 2), ("A", 3)];
        channels.extend(self.layers.iter().flat_map(|layer| match layer {
            Layer::Albedo => vec![("albedo.R", ALBEDO), ("albedo.G", ALBEDO + 1), ("albedo.B", ALBEDO + 2)],
            Layer::Normal => vec![("normal.X", NORMAL), ("normal.Y", NORMAL + 1), ("normal.Z", NORMAL + 2)],
            Layer::Depth => vec![("Z", DEPTH)],
            Layer::Object => vec![("object.id", OBJECT)],
        }));
        let size = [self.window[2] as usize, self.window[3] as usize];
        let plane = |(name, offset): (&str, usize)| {
            let mut values = vec![0.0; size[0] * size[1]];
            for tile in self.tiles.iter().filter(|tile| tile.samples > 0) {
                let divisor = if offset < CLOSENESS { tile.samples.into() } else { 1.0 };
                for (place, sums) in places(tile.corner, self.window).zip(tile.sums.chunks(tile.stride())) {
                    if let Some(place) = place {
                        values[place] = (sums[offset] / divisor) as f32;
                    }
                }
            }
            (name.to_owned(), values)
        };
        Picture::new(size, channels.into_par_iter().map(plane).collect(), style)
    }
}
