//! Writing JPEG.

use std::io::{self, Write};

use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;

use crate::image::canvas::Canvas;

/// `quality` runs from 1 to 100. The chroma is kept at full resolution, so that thin coloured lines stay sharp.
pub fn write(canvas: &Canvas, quality: u8, out: &mut dyn Write) -> io::Result<()> {
    let [width, height] = canvas.size.map(|side| side as u32);
    if width.max(height) > u16::MAX.into() {
        return Err(io::Error::other("a JPEG has at most 65,535 pixels along a side"));
    }
    let values = canvas.pixels.iter().flat_map(|pixel| pixel.truncate().to_array());
    let bytes: Vec<u8> = values.map(|value| (value * 255.0 + 0.5) as u8).collect();
    let mut encoder = JpegEncoder::new_with_quality(out, quality);
    encoder.encode(&bytes, width, height, ExtendedColorType::Rgb8).map_err(io::Error::other)
}
