//! From samples to a picture: filters, accumulation, layers and tone.
//!
//! `passes.rs` lists everything that is summed for a pixel, and `tile.rs` holds the sums.

mod accumulate;
mod filter;
mod finish;
mod guide_sums;
mod passes;
mod picture;
mod shadows;
mod tile;
mod tone;

pub use accumulate::Film;
pub use guide_sums::GuideSums;
pub use passes::{OPACITY, Source, is_denoiser_channel, needs_first_hits};
pub use picture::{ImageFormat, OutputEncoding, Picture};
pub use tile::{NOISE_INTERVAL, TILE_PIXELS, Tile, TilePixel, block_order, crop_indices, tile_corners};
