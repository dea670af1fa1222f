//! The film: the sums of all samples so far, tile by tile.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::encoding::OutputEncoding;
use super::guide_sums::GuideSums;
use super::passes::{needs_first_hits, picture_channels, sums_per_pixel};
use super::picture::Picture;
use super::tile::{TILE_PIXELS, TILE_SIDE, Tile, TileValues, crop_indices, tile_corners};
use crate::base::{par_map, par_with_workers};
use crate::image::{ChannelImage, Crop, NamedChannel};
use crate::scene::description::Layer;
use crate::simd::memory::large_zeroed;

#[derive(Clone, Debug, PartialEq)]
pub struct Film {
    /// The crop that is sampled: its left, top, width and height.
    pub crop: [u32; 4],
    pub layers: Vec<Layer>,
    /// The names of the light groups whose light is summed.
    pub light_groups: Vec<Arc<str>>,
    /// Whether the film keeps the denoiser's guides.
    pub has_guides: bool,
    /// The tiles that touch the crop and belong to the shard. They lie on one grid, whatever the crop.
    pub tiles: Vec<Tile>,
    /// The number of samples that were infinite or NaN, and count as black.
    pub non_finite_samples: u64,
    /// Finished channels that came with the samples of a checkpoint. They stand until a further sample is taken.
    pub restored_channels: Vec<NamedChannel>,
}

/// A row of tiles, and the part of each of a picture's channels that it fills.
struct Band<'a> {
    tiles: &'a [Tile],
    crop: [u32; 4],
    planes: Vec<&'a mut [f32]>,
}

impl Film {
    /// An empty film. The tiles that touch the crop are numbered from 0, and it has those for which `owns` is true.
    pub fn new(
        crop: [u32; 4],
        layers: &[Layer],
        light_groups: &[Arc<str>],
        has_guides: bool,
        owns: impl Fn(u64) -> bool,
    ) -> Self {
        let mut layers = layers.to_vec();
        layers.sort_unstable();
        layers.dedup();

        let sums_per_pixel = sums_per_pixel(&layers, light_groups.len());
        let corners = tile_corners(crop).zip(0..).filter(|&(_, number)| owns(number));
        let tiles = par_map(corners, |(corner, _)| {
            Tile::new(corner, sums_per_pixel, has_guides.then(|| GuideSums::new(TILE_PIXELS)))
        });
        let light_groups = light_groups.to_vec();
        Self { crop, layers, light_groups, has_guides, tiles, non_finite_samples: 0, restored_channels: Vec::new() }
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
        let channels = picture_channels(&self.layers, &self.light_groups, self.has_guides);
        let names = channels.iter().map(|channel| channel.name.clone()).collect();
        let develop_tile = |(): &mut (), tile: &Tile| channels.iter().map(|channel| tile.develop(channel)).collect();
        let planes = ChannelImage {
            size: [self.crop[2] as usize, self.crop[3] as usize],
            channels: self.assemble(names, || (), develop_tile),
            crop: Crop::new(self.crop, full_size),
            ..ChannelImage::default()
        };
        Picture { planes, encoding, non_finite_samples: self.non_finite_samples }
    }

    /// Puts channels together from the values that each tile has in them, on all threads. Pixels without samples are 0.
    pub fn assemble<Worker>(
        &self,
        names: Vec<String>,
        new_worker: impl Fn() -> Worker + Sync,
        values_of: impl Fn(&mut Worker, &Tile) -> Vec<TileValues> + Sync,
    ) -> Vec<NamedChannel> {
        let [_, _, width, height] = self.crop.map(|number| number as usize);
        let mut planes: Vec<Vec<f32>> = names.iter().map(|_| large_zeroed(width * height)).collect();
        par_with_workers(self.bands(&mut planes).into_iter(), new_worker, |worker, band| {
            band.fill(|tile| values_of(worker, tile));
        });
        names.into_iter().zip(planes).map(|(name, values)| NamedChannel { name, values }).collect()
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
    fn fill(mut self, mut values_of: impl FnMut(&Tile) -> Vec<TileValues>) {
        for tile in self.tiles {
            if tile.samples == 0 {
                continue;
            }
            let indices = crop_indices(tile.corner, self.crop).enumerate();
            let inside = Vec::from_iter(indices.filter_map(|(in_tile, in_band)| Some((in_tile, in_band?))));
            for (plane, values) in self.planes.iter_mut().zip(values_of(tile)) {
                for &(in_tile, in_band) in &inside {
                    plane[in_band] = values[in_tile];
                }
            }
        }
    }
}
