//! Reading textures and environment maps.

use std::io::{Cursor, Read};

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::codecs::hdr::HdrDecoder;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

use super::exr;
use super::loader::Loader;
use super::materials::ImageSource;
use crate::base::{Error, Result, Warnings, bail, limits};
use crate::image::{Bitmap, Layout, Texels, check_image_size};

pub fn load(source: &ImageSource, loader: &mut Loader) -> Result<std::sync::Arc<Bitmap>> {
    match source {
        ImageSource::File(path) => loader.parse(path, |bytes, _, loader| decode(bytes, &mut loader.warnings)),
        ImageSource::Embedded(bytes, _) => decode(bytes, &mut loader.warnings),
    }
    .map(Into::into)
}

const KTX2_MAGIC: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";

/// PNG, JPEG, TGA, BMP, WebP, KTX2, Radiance HDR or EXR, whatever the file is called.
pub fn decode(bytes: &[u8], warnings: &mut Warnings) -> Result<Bitmap> {
    let mut bitmap = if bytes.starts_with(exr::MAGIC) {
        return exr::read_bitmap(bytes, warnings);
    } else if bytes.starts_with(KTX2_MAGIC) {
        transcode(bytes)?
    } else if bytes.starts_with(b"#?") {
        // The name after `#?` is that of the program that wrote the file, and the decoder knows only one.
        let rest = &bytes[memchr::memchr(b'\n', bytes).unwrap_or(bytes.len())..];
        read(HdrDecoder::new(b"#?RADIANCE".chain(rest)).map_err(failed)?)?
    } else {
        // TGA is the one format without a signature.
        let format = image::guess_format(bytes).unwrap_or(ImageFormat::Tga);
        let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
        reader.no_limits();
        read(reader.into_decoder().map_err(failed)?)?
    };
    bitmap.make_finite(warnings);
    Ok(bitmap)
}

fn failed(error: ImageError) -> Error {
    Error::new(format!("cannot decode the image: {error}"))
        .help("images are PNG, JPEG, TGA, BMP, WebP, KTX2, HDR or EXR")
}

fn read(decoder: impl ImageDecoder) -> Result<Bitmap> {
    let size = <[u32; 2]>::from(decoder.dimensions()).map(|side| side as usize);
    check_image_size(size[0], size[1], limits::TEXELS, 2 * u32::from(decoder.color_type().bytes_per_pixel()))?;
    let (layout, texels) = match DynamicImage::from_decoder(decoder).map_err(failed)? {
        DynamicImage::ImageLuma8(image) => (Layout::Grey, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageLumaA8(image) => (Layout::GreyAlpha, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageRgb8(image) => (Layout::Rgb, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageRgba8(image) => (Layout::Rgba, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageLuma16(image) => (Layout::Grey, Texels::Words(image.into_raw())),
        DynamicImage::ImageLumaA16(image) => (Layout::GreyAlpha, Texels::Words(image.into_raw())),
        DynamicImage::ImageRgb16(image) => (Layout::Rgb, Texels::Words(image.into_raw())),
        DynamicImage::ImageRgba16(image) => (Layout::Rgba, Texels::Words(image.into_raw())),
        DynamicImage::ImageRgb32F(image) => (Layout::Rgb, Texels::Floats(image.into_raw())),
        DynamicImage::ImageRgba32F(image) => (Layout::Rgba, Texels::Floats(image.into_raw())),
        other => bail!("cannot decode an image of {:?}", other.color()),
    };
    Ok(Bitmap { size, layout, texels })
}

/// KTX2 with Basis Universal, as `KHR_texture_basisu` has it.
fn transcode(bytes: &[u8]) -> Result<Bitmap> {
    let failed = |error| match error {
        basisu::Error::InvalidData | basisu::Error::Truncated => Error::new("the KTX2 image is damaged"),
        basisu::Error::UnsupportedFeature(feature) => Error::new(format!("cannot decode the KTX2 image: {feature}")),
        _ => Error::new("cannot decode the KTX2 image, which is neither ETC1S nor UASTC"),
    };
    let field = |at: usize| bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&word| u32::from_le_bytes(word));
    if let format @ 1.. = field(12) {
        return Err(Error::new(format!("the KTX2 image has the Vulkan format {format}, and not Basis Universal's"))
            .help("encode it as ETC1S or UASTC"));
    }
    let size = [field(20), field(24)].map(|side| side as usize);
    check_image_size(size[0], size[1], limits::TEXELS, 8)?;
    // What Zstandard unpacks the first level to: 16 bytes for a block of 4 × 4 texels in each layer and face.
    let blocks = size.map(|side| side.div_ceil(4) as u128).iter().product::<u128>();
    let most = 16 * blocks * u128::from(field(32).clamp(1, 64)) * u128::from(field(36).clamp(1, 6));
    if u128::from(field(96)) + (u128::from(field(100)) << 32) > most {
        return Err(failed(basisu::Error::InvalidData));
    }
    let transcoder = Transcoder::new(bytes).map_err(failed)?;
    let mut values = transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::default()).map_err(failed)?;
    if values.len() != 4 * size[0] * size[1] {
        return Err(failed(basisu::Error::InvalidData));
    }
    let layout = if transcoder.has_alpha() { Layout::Rgba } else { Layout::Rgb };
    if layout == Layout::Rgb {
        values = values.as_chunks::<4>().0.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    }
    Ok(Bitmap { size, layout, texels: Texels::Bytes(values) })
}
