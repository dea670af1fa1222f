//! The film: the sums of all samples so far, tile by tile.

use std::ops::RangeInclusive;

use super::guide_sums::GuideSums;
use super::passes::{COLOR_SUMS, Channel, FIRST_HIT_SUMS, needs_first_hits, picture_channels};
use super::picture::{OutputEncoding, Picture};
use super::tile::{TILE_PIXELS, TILE_SIDE, Tile, crop_indices, tile_corners};
use crate::base::{par_for_each, par_map};
use crate::image::{ChannelImage, Crop, NamedChannel};
use crate::scene::description::Layer;
use crate::simd::memory::large_zeroed;

#[derive(Clone, Debug, PartialEq)]
pub struct Film {
    /// The crop that is sampled: its left, top, width and height.
    pub crop: [u32; 4],
    pub layers: Vec<Layer>,
    /// Whether the film keeps the denoiser's guides.
    pub has_guides: bool,
    /// The tiles that touch the crop and belong to the shard. They lie on one grid, whatever the crop.
    pub tiles: Vec<Tile>,
    /// The number of samples that were infinite or NaN, and count as black.
    pub non_finite_samples: u64,
}

/// A row of tiles, and the part of each of a picture's channels that it fills.
struct Band<'a> {
    tiles: &'a [Tile],
    crop: [u32; 4],
    planes: Vec<&'a mut [f32]>,
}

impl Film {
    /// An empty film. The tiles that touch the crop are numbered from 0, and it has those for which `owns` is true.
    pub fn new(crop: [u32; 4], layers: &[Layer], has_guides: bool, owns: impl Fn(u64) -> bool) -> Self {
        let mut layers = layers.to_vec();
        layers.sort_unstable();
        layers.dedup();

        let sums_per_pixel = COLOR_SUMS + if needs_first_hits(&layers) { FIRST_HIT_SUMS } else { 0 };
        let corners = tile_corners(crop).zip(0..).filter(|&(_, number)| owns(number));
        let tiles = par_map(corners, |(corner, _)| {
            Tile::new(corner, sums_per_pixel, has_guides.then(|| GuideSums::new(TILE_PIXELS)))
        });
        Self { crop, layers, has_guides, tiles, non_finite_samples: 0 }
    }

    /// Whether the film's layers show the samples' first hits.
    pub fn needs_first_hits(&self) -> bool {
        needs_first_hits(&self.layers)
    }

    /// The fewest and the most samples of any tile.
    pub fn sample_range(&self) -> RangeInclusive<u32> {
        let samples = || self.tiles.iter().map(|tile| tile.samples);
        samples().min().unwrap_or(0)..=samples().max().unwrap_or(0)
    }

    /// The means of the samples, with any guides. [`Picture::finish`] makes that the picture that was asked for.
    pub fn develop(&self, encoding: OutputEncoding, full_size: [u32; 2]) -> Picture {
        let [_, _, width, height] = self.crop.map(|number| number as usize);
        let channels = picture_channels(&self.layers, self.has_guides);
        let mut planes: Vec<Vec<f32>> = channels.iter().map(|_| large_zeroed(width * height)).collect();
        par_for_each(self.bands(&mut planes), |band| band.develop(&channels));

        let planes = ChannelImage {
            size: [width, height],
            channels: channels
                .iter()
                .zip(planes)
                .map(|(channel, values)| NamedChannel { name: channel.name.to_owned(), values })
                .collect(),
            crop: Crop::new(self.crop, full_size),
            metadata: None,
        };
        Picture { planes, encoding, non_finite_samples: self.non_finite_samples }
    }

    /// Cuts the planes into one band for each row of tiles, so that threads can fill them and the sums are read once.
    fn bands<'a>(&'a self, planes: &'a mut [Vec<f32>]) -> Vec<Band<'a>> {
        let [left, mut top, width, height] = self.crop;
        let crop_bottom = top + height;
        let mut remainders = Vec::from_iter(planes.iter_mut().map(Vec::as_mut_slice));

        let mut bands = Vec::new();
        for tiles in self.tiles.chunk_by(|first, second| first.corner[1] == second.corner[1]) {
            let bottom = (tiles[0].corner[1] + TILE_SIDE).min(crop_bottom);
            let length = (bottom - top) as usize * width as usize;
            let planes = remainders.iter_mut().filter_map(|plane| plane.split_off_mut(..length)).collect();
            bands.push(Band { tiles, crop: [left, top, width, bottom - top], planes });
            top = bottom;
        }
        bands
    }
}

impl Band<'_> {
    fn develop(mut self, channels: &[Channel]) {
        for tile in self.tiles {
            if tile.samples == 0 {
                continue;
            }
            let indices = crop_indices(tile.corner, self.crop).enumerate();
            let inside = Vec::from_iter(indices.filter_map(|(in_tile, in_band)| Some((in_tile, in_band?))));
            for (plane, channel) in self.planes.iter_mut().zip(channels) {
                let values = tile.develop(channel);
                for &(in_tile, in_band) in &inside {
                    plane[in_band] = values[in_tile];
                }
            }
        }
    }
}
