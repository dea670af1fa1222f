//! The sums of all samples so far, tile by tile.

use super::picture::{OutputEncoding, Picture};
use super::tile::{TILE_SIDE, Tile, channels, tile_corners, window_indices};
use crate::base::{par_for_each, par_map};
use crate::image::{ChannelImage, Crop};
use crate::scene::description::Layer;
use crate::simd::memory::large_zeroed;

#[derive(Clone, Debug, PartialEq)]
pub struct Film {
    /// Left, top, width and height.
    pub window: [u32; 4],
    pub layers: Vec<Layer>,
    /// Whether it keeps what the denoiser needs.
    pub has_features: bool,
    /// Those that touch the window and belong to the shard. They lie on one grid, whatever the window.
    pub tiles: Vec<Tile>,
    /// The samples that were infinite or NaN, and count as black.
    pub non_finite_samples: u64,
}

impl Film {
    /// Of the tiles that touch the window, counted from 0, it has those that it `owns`.
    pub fn new(window: [u32; 4], layers: &[Layer], has_features: bool, owns: impl Fn(u64) -> bool) -> Self {
        let mut layers = layers.to_vec();
        layers.sort_unstable();
        layers.dedup();
        let corners = tile_corners(window).zip(0..).filter(|&(_, tile)| owns(tile));
        let has_layers = layers.iter().any(|layer| layer.is_sampled());
        let tiles = par_map(corners, |(corner, _)| Tile::new(corner, has_layers, has_features));
        Self { window, layers, has_features, tiles, non_finite_samples: 0 }
    }

    /// The fewest and the most samples of any tile.
    pub fn sample_range(&self) -> [u32; 2] {
        let samples = || self.tiles.iter().map(|tile| tile.samples);
        [samples().min().unwrap_or(0), samples().max().unwrap_or(0)]
    }

    /// The means of the samples, with any features. [`Picture::finish`] makes that the picture that was asked for.
    pub fn develop(&self, encoding: OutputEncoding, full_size: [u32; 2]) -> Picture {
        let size = [self.window[2] as usize, self.window[3] as usize];
        let sources = channels(&self.layers, self.has_features);
        let mut planes: Vec<Vec<f32>> = sources.iter().map(|_| large_zeroed(size[0] * size[1])).collect();
        // A row of tiles fills a band of each plane, so the sums are read once.
        let (mut rest, mut top): (Vec<_>, _) = (planes.iter_mut().map(Vec::as_mut_slice).collect(), self.window[1]);
        let bands = self.tiles.chunk_by(|a, b| a.corner[1] == b.corner[1]).map(|tiles| {
            let bottom = (tiles[0].corner[1] + TILE_SIDE).min(self.window[1] + self.window[3]);
            let window = [self.window[0], top, self.window[2], bottom - std::mem::replace(&mut top, bottom)];
            let length = window[3] as usize * size[0];
            (tiles, window, rest.iter_mut().filter_map(|plane| plane.split_off_mut(..length)).collect::<Vec<_>>())
        });
        par_for_each(bands, |(tiles, window, mut band)| {
            for tile in tiles.iter().filter(|tile| tile.samples > 0) {
                let indices = window_indices(tile.corner, window).enumerate();
                let inside: Vec<_> = indices.filter_map(|(pixel, index)| Some((pixel, index?))).collect();
                for (values, &(_, source)) in band.iter_mut().zip(&sources) {
                    let own = tile.channel(source);
                    inside.iter().for_each(|&(pixel, index)| values[index] = own[pixel]);
                }
            }
        });
        let planes = ChannelImage {
            size,
            channels: sources.iter().map(|(name, _)| (*name).to_owned()).zip(planes).collect(),
            crop: Crop::new(self.window, full_size),
            metadata: None,
        };
        Picture { planes, encoding, non_finite_samples: self.non_finite_samples }
    }
}
