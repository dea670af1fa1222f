//! From samples to a picture: filters, accumulation, layers and tone.
//!
//! `passes.rs` lists everything that is summed for a pixel, and `tile.rs` holds the sums.

mod accumulate;
mod encoding;
mod filter;
mod finish;
mod guide_sums;
mod layer_png;
mod layers;
mod light_groups;
mod metering;
mod passes;
mod picture;
mod shadows;
mod tile;
mod tone;

pub use accumulate::Film;
pub use encoding::OutputEncoding;
pub use guide_sums::GuideSums;
pub use layers::{CAMERA_ATTRIBUTE, DEPTH_SCALE_ATTRIBUTE, ENVIRONMENT_ATTRIBUTE};
pub use metering::{METER_CELLS, cells_of, metered_stops};
pub use passes::{OPACITY, Source, is_denoiser_channel};
pub use picture::{ImageFormat, Picture};
pub use tile::{NOISE_INTERVAL, TILE_PIXELS, Tile, TilePixel, TileValues, block_order, crop_indices, tile_corners};
