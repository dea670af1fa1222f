//! Images in memory: bitmaps and mipmaps to look texels up in, channels of floats, and a canvas to draw labels on.

mod bitmap;
pub mod canvas;
mod channels;
pub mod color_bar;
pub mod colormap;
pub mod drawing;
pub mod legend;
mod mipmap;
pub mod palette;
mod sky_layout;

pub use bitmap::{Bitmap, ColorEncoding, TexelLayout, Texels, WrapMode, check_image_size};
pub use channels::{ChannelImage, Crop, NamedChannel};
pub use mipmap::{MipMap, TextureFilter};
pub use sky_layout::SkyLayout;
