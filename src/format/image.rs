//! Reading textures and environment maps.

use std::io::Cursor;

use glam::Vec3;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};

use crate::error::{Error, Result, bail};
use crate::limits;

/// Rows of texels from the top, as the file stores them.
#[derive(Clone, Debug, PartialEq)]
pub struct Bitmap {
    pub size: [usize; 2],
    pub texels: Texels,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Texels {
    /// Colours among these are sRGB-encoded.
    Bytes(Vec<[u8; 3]>),
    Words(Vec<[u16; 3]>),
    /// Always linear.
    Floats(Vec<Vec3>),
}

pub(super) fn check_size(width: usize, height: usize, bytes_each: u32) -> Result<()> {
    if width == 0 || height == 0 {
        bail!("the image has no pixels");
    }
    limits::check("pixels", width as u128 * height as u128, u64::from(limits::IMAGE_SIDE).pow(2), bytes_each)
}

/// PNG, JPEG, TGA, BMP, WebP, Radiance HDR or EXR, whatever the file is called.
pub fn decode(bytes: &[u8]) -> Result<Bitmap> {
    if bytes.starts_with(super::exr::MAGIC) {
        return super::exr::read(bytes)?.into_bitmap();
    }
    let failed = |error| {
        Error::new(format!("cannot decode the image: {error}")).help("images are PNG, JPEG, TGA, BMP, WebP, HDR or EXR")
    };
    // TGA is the one format without a signature.
    let mut reader =
        ImageReader::with_format(Cursor::new(bytes), image::guess_format(bytes).unwrap_or(ImageFormat::Tga));
    reader.no_limits();
    let decoder = reader.into_decoder().map_err(failed)?;
    let size = <[u32; 2]>::from(decoder.dimensions()).map(|side| side as usize);
    check_size(size[0], size[1], 2 * u32::from(decoder.color_type().bytes_per_pixel()) + 3)?;
    let image = DynamicImage::from_decoder(decoder).map_err(failed)?;
    let texels = match image.color().bytes_per_pixel() / image.color().channel_count() {
        1 => Texels::Bytes(image.into_rgb8().as_chunks().0.to_vec()),
        2 => Texels::Words(image.into_rgb16().as_chunks().0.to_vec()),
        _ => Texels::Floats(bytemuck::cast_slice(&image.into_rgb32f()).to_vec()),
    };
    Ok(Bitmap { size, texels })
}

pub fn srgb_to_linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

pub fn linear_to_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}
