//! From samples to a picture: filters, accumulation, layers and tone.

mod accumulate;
mod features;
mod filter;
mod finish;
mod picture;
mod tile;
mod tone;

pub use accumulate::Film;
pub use features::FeatureSums;
pub use picture::{ImageFormat, OutputEncoding, Picture};
pub use tile::{AovSample, NOISE_INTERVAL, TILE_PIXELS, Tile, block_order, tile_corners, window_indices};
