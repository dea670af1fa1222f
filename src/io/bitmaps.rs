//! Reading textures and environment maps.

mod color_tag;
mod ktx2;
pub mod pfm;

use std::io::{Cursor, Read};
use std::sync::{Arc, OnceLock};

use image::codecs::hdr::HdrDecoder;
use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

use super::exr;
use super::loader::Loader;
use crate::base::{Error, Result, Warnings, bail, limits};
use crate::graph::ImageSource;
use crate::image::{Bitmap, TexelLayout, Texels, check_image_size};
use color_tag::ColorTag;

/// An image with the colour space that its file states.
pub struct TaggedImage {
    /// The values as the file has them, which is how data is read.
    pub stored: Arc<Bitmap>,
    /// Whether the colours have been multiplied by alpha.
    pub is_premultiplied: bool,
    tag: Option<ColorTag>,
    /// The image in Rec. 709, once it has been asked for. It is `None` if the image needs no conversion.
    converted: OnceLock<Result<Option<Arc<Bitmap>>>>,
}

impl TaggedImage {
    pub fn load(source: &ImageSource, loader: &mut Loader) -> Result<Self> {
        match source {
            ImageSource::File(path) => loader.parse(path, |bytes, _, loader| Self::decode(bytes, &mut loader.warnings)),
            ImageSource::Embedded(bytes, _) => Self::decode(bytes, &mut loader.warnings),
        }
    }

    pub fn decode(bytes: &[u8], warnings: &mut Warnings) -> Result<Self> {
        let stored = decode(bytes, warnings)?;
        Ok(Self {
            is_premultiplied: bytes.starts_with(exr::MAGIC) && stored.layout.has_alpha(),
            tag: if matches!(stored.texels, Texels::Floats(_)) { None } else { color_tag(bytes)? },
            stored: stored.into(),
            converted: OnceLock::new(),
        })
    }

    /// The image as sRGB integers or as linear floats, whatever colour space its file states.
    pub fn colors(&self, warnings: &mut Warnings) -> Arc<Bitmap> {
        let Some(tag) = &self.tag else { return self.stored.clone() };
        match self.converted.get_or_init(|| Ok(tag.convert(&self.stored)?.map(Arc::new))) {
            Ok(converted) => converted.as_ref().unwrap_or(&self.stored).clone(),
            Err(error) => {
                warnings.push(format!("{}, so it is taken as sRGB; convert the image to sRGB", error.cause()));
                self.stored.clone()
            }
        }
    }
}

/// Loads an image of data, such as heights, whose values are not converted.
pub fn load(source: &ImageSource, loader: &mut Loader) -> Result<Arc<Bitmap>> {
    Ok(TaggedImage::load(source, loader)?.stored)
}

/// Decodes PNG, JPEG, TGA, BMP, WebP, KTX2, PFM, Radiance HDR or EXR. The content decides the format.
pub fn decode(bytes: &[u8], warnings: &mut Warnings) -> Result<Bitmap> {
    if bytes.starts_with(exr::MAGIC) {
        return exr::read_bitmap(bytes, warnings);
    }
    let mut bitmap = if bytes.starts_with(ktx2::MAGIC) {
        ktx2::transcode(bytes)?
    } else if pfm::is_pfm(bytes) {
        pfm::read(bytes)?
    } else if bytes.starts_with(b"#?") {
        // The name after `#?` is that of the program that wrote the file, and the decoder knows only one.
        let rest = &bytes[memchr::memchr(b'\n', bytes).unwrap_or(bytes.len())..];
        read(HdrDecoder::new(b"#?RADIANCE".chain(rest)).map_err(failed)?)?
    } else {
        read(decoder(bytes)?)?
    };
    bitmap.make_finite(warnings);
    Ok(bitmap)
}

/// Whether a PNG or a JPEG is sRGB, by its header.
pub fn is_srgb(bytes: &[u8]) -> Result<bool> {
    Ok(!color_tag(bytes)?.is_some_and(|tag| tag.differs_from_srgb()))
}

fn color_tag(bytes: &[u8]) -> Result<Option<ColorTag>> {
    if bytes.starts_with(ktx2::MAGIC) {
        return Ok(ktx2::color_tag(bytes));
    }
    let profile = decoder(bytes)?.icc_profile().ok().flatten();
    Ok(profile.map(ColorTag::Profile).or_else(|| ColorTag::of_png(bytes)))
}

fn decoder(bytes: &[u8]) -> Result<impl ImageDecoder> {
    // TGA is the one format without a signature.
    let format = image::guess_format(bytes).unwrap_or(ImageFormat::Tga);
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.no_limits();
    reader.into_decoder().map_err(failed)
}

fn failed(error: ImageError) -> Error {
    Error::new(format!("cannot decode the image: {error}"))
        .help("the supported formats are PNG, JPEG, TGA, BMP, WebP, KTX2, PFM, HDR and EXR")
}

fn read(decoder: impl ImageDecoder) -> Result<Bitmap> {
    let size = <[u32; 2]>::from(decoder.dimensions()).map(|side| side as usize);
    check_image_size(size[0], size[1], limits::TEXELS, 2 * u32::from(decoder.color_type().bytes_per_pixel()))?;
    let (layout, texels) = match DynamicImage::from_decoder(decoder).map_err(failed)? {
        DynamicImage::ImageLuma8(image) => (TexelLayout::Grey, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageLumaA8(image) => (TexelLayout::GreyAlpha, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageRgb8(image) => (TexelLayout::Rgb, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageRgba8(image) => (TexelLayout::Rgba, Texels::Bytes(image.into_raw())),
        DynamicImage::ImageLuma16(image) => (TexelLayout::Grey, Texels::Words(image.into_raw())),
        DynamicImage::ImageLumaA16(image) => (TexelLayout::GreyAlpha, Texels::Words(image.into_raw())),
        DynamicImage::ImageRgb16(image) => (TexelLayout::Rgb, Texels::Words(image.into_raw())),
        DynamicImage::ImageRgba16(image) => (TexelLayout::Rgba, Texels::Words(image.into_raw())),
        DynamicImage::ImageRgb32F(image) => (TexelLayout::Rgb, Texels::Floats(image.into_raw())),
        DynamicImage::ImageRgba32F(image) => (TexelLayout::Rgba, Texels::Floats(image.into_raw())),
        image => bail!("cannot decode an image whose pixels are {:?}", image.color()),
    };
    Ok(Bitmap { size, layout, texels })
}
