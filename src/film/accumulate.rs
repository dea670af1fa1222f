//! The sums of all samples so far, tile by tile.

use super::picture::{OutputEncoding, Picture};
use super::tile::{Source, Tile, channels, tile_corners, window_indices};
use crate::base::par_map;
use crate::image::{ChannelImage, Crop};
use crate::scene::description::Layer;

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
        let tiles = corners.map(|(corner, _)| Tile::new(corner, has_layers, has_features)).collect();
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
        let plane = |(name, source): (&str, Source)| {
            let mut values = vec![0.0; size[0] * size[1]];
            for tile in self.tiles.iter().filter(|tile| tile.samples > 0) {
                let inside = window_indices(tile.corner, self.window).zip(tile.channel(source));
                inside
                    .filter_map(|(index, value)| Some((index?, value)))
                    .for_each(|(index, value)| values[index] = value);
            }
            (name.to_owned(), values)
        };
        let planes = ChannelImage {
            size,
            channels: par_map(channels(&self.layers, self.has_features), plane),
            crop: Crop::new(self.window, full_size),
            metadata: None,
        };
        Picture { planes, encoding, non_finite_samples: self.non_finite_samples }
    }
}
