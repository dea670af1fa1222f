//! Writing JPEG.

use std::io::{self, Write};

use image::ExtendedColorType;
use image::codecs::jpeg::JpegEncoder;

use crate::image::canvas::Canvas;

/// The marker that starts a comment's segment.
const COMMENT_MARKER: [u8; 2] = [0xff, 0xfe];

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

    // The encoder writes no comments. One may follow the JFIF segment, which has two markers before its length.
    let jfif_length = u16::from_be_bytes([file[4], file[5]]);
    let (start, rest) = file.split_at(4 + usize::from(jfif_length));
    out.write_all(start)?;
    if let Some(comment) = comment {
        out.write_all(&COMMENT_MARKER)?;
        out.write_all(&(comment.len() as u16 + 2).to_be_bytes())?;
        out.write_all(comment.as_bytes())?;
    }
    out.write_all(rest)
}
