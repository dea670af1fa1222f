//! From samples to a picture: filters, accumulation, layers and tone.

mod accumulate;
mod features;
mod filter;
mod finish;
mod picture;
mod shadows;
mod tile;
mod tone;

pub use accumulate::Film;
pub use features::{FeatureSums, OPACITY, is_feature};
pub use picture::{ImageFormat, OutputEncoding, Picture};
pub use tile::{AovSample, NOISE_INTERVAL, Source, TILE_PIXELS, Tile, block_order, tile_corners, window_indices};
