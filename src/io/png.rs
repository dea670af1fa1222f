//! Writing PNG, tagged as sRGB.

use std::io::{self, Write};

use glam::Vec4;
use png::{BitDepth, ColorType, SrgbRenderingIntent};

use crate::image::canvas::Canvas;

/// `pixels` are rows from the top, already encoded, with straight alpha from 0 to 1.
pub fn write(size: [usize; 2], pixels: &[Vec4], has_alpha: bool, is_deep: bool, out: impl Write) -> io::Result<()> {
    let mut encoder = png::Encoder::new(out, size[0] as u32, size[1] as u32);
    encoder.set_color(if has_alpha { ColorType::Rgba } else { ColorType::Rgb });
    encoder.set_depth(if is_deep { BitDepth::Sixteen } else { BitDepth::Eight });
    encoder.set_source_srgb(SrgbRenderingIntent::Perceptual);
    let values = pixels.iter().flat_map(|pixel| pixel.to_array().into_iter().take(3 + usize::from(has_alpha)));
    // The casts saturate, which clamps to the range.
    let bytes: Vec<u8> = match is_deep {
        true => values.flat_map(|value| ((value * 65535.0 + 0.5) as u16).to_be_bytes()).collect(),
        false => values.map(|value| (value * 255.0 + 0.5) as u8).collect(),
    };
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    Ok(writer.finish()?)
}

/// Opaque, with 8 bits a channel.
pub fn write_canvas(canvas: &Canvas, out: impl Write) -> io::Result<()> {
    write(canvas.size, &canvas.pixels, false, false, out)
}
