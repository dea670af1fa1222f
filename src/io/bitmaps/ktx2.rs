//! KTX2 with Basis Universal, as `KHR_texture_basisu` has it.

use basisu::{DecodeFlags, TargetFormat, Transcoder};

use super::color_tag::ColorTag;
use crate::base::{Error, Result, limits};
use crate::image::{Bitmap, Layout, Texels, check_image_size};

pub const MAGIC: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";

// The numbers of the Khronos Data Format Specification.
const MODEL_ETC1S: u8 = 163;
const MODEL_UASTC: u8 = 166;
const CHANNEL_ETC1S_GGG: u8 = 4;
const CHANNEL_UASTC_RRRG: u8 = 5;
const TRANSFER_LINEAR: u8 = 1;

/// The word at an offset, or 0 past the end.
fn word(bytes: &[u8], at: usize) -> u32 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&word| u32::from_le_bytes(word))
}

/// The data format descriptor.
fn descriptor(bytes: &[u8]) -> &[u8] {
    let from_start = bytes.get(word(bytes, 48) as usize..).unwrap_or_default();
    from_start.get(..word(bytes, 52) as usize).unwrap_or_default()
}

/// An image of two channels is stored as grey for its red, with its green in the place of alpha.
fn is_red_green(descriptor: &[u8]) -> bool {
    let channel = |sample: usize| descriptor.get(31 + 16 * sample).map(|byte| byte & 15);
    match descriptor.get(12) {
        Some(&MODEL_ETC1S) => channel(1) == Some(CHANNEL_ETC1S_GGG),
        Some(&MODEL_UASTC) => channel(0) == Some(CHANNEL_UASTC_RRRG),
        _ => false,
    }
}

pub fn color_tag(bytes: &[u8]) -> Option<ColorTag> {
    (descriptor(bytes).get(14) == Some(&TRANSFER_LINEAR)).then_some(ColorTag::LINEAR)
}

pub fn transcode(bytes: &[u8]) -> Result<Bitmap> {
    let failed = |error| match error {
        basisu::Error::InvalidData | basisu::Error::Truncated => Error::new("the KTX2 image is damaged"),
        basisu::Error::UnsupportedFeature(feature) => Error::new(format!("cannot decode the KTX2 image: {feature}")),
        _ => Error::new("cannot decode the KTX2 image, which is neither ETC1S nor UASTC"),
    };
    let field = |at: usize| word(bytes, at);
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
    let values = transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::default()).map_err(failed)?;
    if values.len() != 4 * size[0] * size[1] {
        return Err(failed(basisu::Error::InvalidData));
    }
    let texels = values.as_chunks::<4>().0.iter();
    let (layout, values) = if is_red_green(descriptor(bytes)) {
        (Layout::Rgb, texels.flat_map(|&[red, _, _, green]| [red, green, 0]).collect())
    } else if transcoder.has_alpha() {
        (Layout::Rgba, values)
    } else {
        (Layout::Rgb, texels.flat_map(|&[red, green, blue, _]| [red, green, blue]).collect())
    };
    Ok(Bitmap { size, layout, texels: Texels::Bytes(values) })
}
