//! Writing JPEG.

use std::io::{self, Write};

use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;

use crate::image::canvas::Canvas;

/// `quality` runs from 1 to 100. The chroma is kept at full resolution, so that thin coloured lines stay sharp.
pub fn write(canvas: &Canvas, quality: u8, comment: Option<&str>, out: &mut dyn Write) -> io::Result<()> {
    let [width, height] = canvas.size.map(|side| side as u32);
    if width.max(height) > u16::MAX.into() {
        return Err(io::Error::other("a JPEG has at most 65,535 pixels along a side"));
    }
    let values = canvas.pixels.iter().flat_map(|pixel| pixel.truncate().to_array());
    let bytes: Vec<u8> = values.map(|value| (value * 255.0 + 0.5) as u8).collect();
    let mut file = Vec::new();
    let mut encoder = JpegEncoder::new_with_quality(&mut file, quality);
    encoder.encode(&bytes, width, height, ExtendedColorType::Rgb8).map_err(io::Error::other)?;
    // A comment's segment may come once JFIF's own is over.
    let (start, rest) = file.split_at(4 + usize::from(u16::from_be_bytes([file[4], file[5]])));
    let comment = comment.map(|text| [&[0xff, 0xfe], &(text.len() as u16 + 2).to_be_bytes(), text.as_bytes()].concat());
    [start, &comment.unwrap_or_default(), rest].into_iter().try_for_each(|part| out.write_all(part))
}
