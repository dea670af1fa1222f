//! KTX2 with Basis Universal, as `KHR_texture_basisu` has it.

use basisu::{DecodeFlags, TargetFormat, Transcoder};

use super::color_tag::ColorTag;
use crate::base::{Error, Result, limits};
use crate::image::{Bitmap, TexelLayout, Texels, check_image_size};

pub const MAGIC: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";

// The byte offsets of the header's words.
const VULKAN_FORMAT: usize = 12;
const WIDTH: usize = 20;
const HEIGHT: usize = 24;
const LAYER_COUNT: usize = 32;
const FACE_COUNT: usize = 36;
const DESCRIPTOR_OFFSET: usize = 48;
const DESCRIPTOR_LENGTH: usize = 52;
/// The unpacked size of the finest level, in two words.
const FIRST_LEVEL_SIZE: usize = 96;

// The byte offsets in the data format descriptor.
const COLOR_MODEL: usize = 12;
const TRANSFER_FUNCTION: usize = 14;
const FIRST_SAMPLE_CHANNEL: usize = 31;
const SAMPLE_SIZE: usize = 16;

// The constants of the Khronos Data Format Specification.
const MODEL_ETC1S: u8 = 163;
const MODEL_UASTC: u8 = 166;
const CHANNEL_ETC1S_GGG: u8 = 4;
const CHANNEL_UASTC_RRRG: u8 = 5;
const TRANSFER_LINEAR: u8 = 1;

/// The word at an offset, or 0 past the end.
fn word(bytes: &[u8], offset: usize) -> u32 {
    bytes.get(offset..).and_then(<[u8]>::first_chunk).map_or(0, |&word| u32::from_le_bytes(word))
}

/// The data format descriptor.
fn descriptor(bytes: &[u8]) -> &[u8] {
    let from_start = bytes.get(word(bytes, DESCRIPTOR_OFFSET) as usize..).unwrap_or_default();
    from_start.get(..word(bytes, DESCRIPTOR_LENGTH) as usize).unwrap_or_default()
}

/// Whether the image has just two channels. Its red is then stored as grey, and its green as alpha.
fn is_red_green(descriptor: &[u8]) -> bool {
    let channel = |sample: usize| descriptor.get(FIRST_SAMPLE_CHANNEL + SAMPLE_SIZE * sample).map(|byte| byte & 15);
    match descriptor.get(COLOR_MODEL) {
        Some(&MODEL_ETC1S) => channel(1) == Some(CHANNEL_ETC1S_GGG),
        Some(&MODEL_UASTC) => channel(0) == Some(CHANNEL_UASTC_RRRG),
        _ => false,
    }
}

pub fn color_tag(bytes: &[u8]) -> Option<ColorTag> {
    (descriptor(bytes).get(TRANSFER_FUNCTION) == Some(&TRANSFER_LINEAR)).then_some(ColorTag::LINEAR)
}

fn decoding_error(error: basisu::Error) -> Error {
    match error {
        basisu::Error::InvalidData | basisu::Error::Truncated => Error::new("the KTX2 image is damaged"),
        basisu::Error::UnsupportedFeature(feature) => Error::new(format!("cannot decode the KTX2 image: {feature}")),
        _ => Error::new("cannot decode the KTX2 image, which is neither ETC1S nor UASTC"),
    }
}

/// Whether the finest level claims to unpack to more than it can need, which is 16 bytes for each block of 4 × 4
/// texels in each layer and face.
fn claims_too_much(bytes: &[u8], size: [usize; 2]) -> bool {
    let field = |offset: usize| u128::from(word(bytes, offset));
    let blocks = size[0].div_ceil(4) as u128 * size[1].div_ceil(4) as u128;
    let needed = 16 * blocks * field(LAYER_COUNT).clamp(1, 64) * field(FACE_COUNT).clamp(1, 6);
    let claimed = field(FIRST_LEVEL_SIZE) + (field(FIRST_LEVEL_SIZE + 4) << 32);
    claimed > needed
}

/// Decodes the finest level of an image.
pub fn transcode(bytes: &[u8]) -> Result<Bitmap> {
    let format = word(bytes, VULKAN_FORMAT);
    if format != 0 {
        return Err(Error::new(format!("the KTX2 image has the Vulkan format {format}, and not Basis Universal's"))
            .help("encode it as ETC1S or UASTC"));
    }
    let size = [WIDTH, HEIGHT].map(|offset| word(bytes, offset) as usize);
    check_image_size(size[0], size[1], limits::TEXELS, 8)?;
    if claims_too_much(bytes, size) {
        return Err(decoding_error(basisu::Error::InvalidData));
    }

    let transcoder = Transcoder::new(bytes).map_err(decoding_error)?;
    let rgba = transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::default()).map_err(decoding_error)?;
    if rgba.len() != 4 * size[0] * size[1] {
        return Err(decoding_error(basisu::Error::InvalidData));
    }

    let bitmap = |layout, values| Bitmap { size, layout, texels: Texels::Bytes(values) };
    let texels = rgba.as_chunks::<4>().0.iter();
    Ok(if is_red_green(descriptor(bytes)) {
        bitmap(TexelLayout::Rgb, texels.flat_map(|&[red, _, _, green]| [red, green, 0]).collect())
    } else if transcoder.has_alpha() {
        bitmap(TexelLayout::Rgba, rgba)
    } else {
        bitmap(TexelLayout::Rgb, texels.flat_map(|&[red, green, blue, _]| [red, green, blue]).collect())
    })
}
