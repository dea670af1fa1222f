//! Reading textures and environment maps.

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader};

use super::exr;
use crate::base::{Error, Result};
use crate::image::{Bitmap, Texels, check_image_size};

/// PNG, JPEG, TGA, BMP, WebP, Radiance HDR or EXR, whatever the file is called.
pub fn decode(bytes: &[u8]) -> Result<Bitmap> {
    if bytes.starts_with(exr::MAGIC) {
        return exr::to_bitmap(&exr::read(bytes)?);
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
    check_image_size(size[0], size[1], 2 * u32::from(decoder.color_type().bytes_per_pixel()) + 3)?;
    let image = DynamicImage::from_decoder(decoder).map_err(failed)?;
    let texels = match image.color().bytes_per_pixel() / image.color().channel_count() {
        1 => Texels::Bytes(image.into_rgb8().as_chunks().0.to_vec()),
        2 => Texels::Words(image.into_rgb16().as_chunks().0.to_vec()),
        _ => Texels::Floats(bytemuck::cast_slice(&image.into_rgb32f()).to_vec()),
    };
    Ok(Bitmap { size, texels })
}
