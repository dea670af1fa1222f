//! Writing PNG and APNG, tagged as sRGB.

use std::io::{self, Write};

use glam::Vec4;
use image::DynamicImage;
use png::{BitDepth, ColorType, SrgbRenderingIntent};

use crate::image::canvas::Canvas;

/// `pixels` are rows from the top, already encoded, with straight alpha from 0 to 1.
pub fn write(size: [usize; 2], pixels: &[Vec4], has_alpha: bool, is_deep: bool, out: impl Write) -> io::Result<()> {
    write_with_comment(size, pixels, has_alpha, is_deep, None, out)
}

pub fn write_with_comment(
    size: [usize; 2],
    pixels: &[Vec4],
    has_alpha: bool,
    is_deep: bool,
    comment: Option<&str>,
    out: impl Write,
) -> io::Result<()> {
    let mut encoder = png::Encoder::new(out, size[0] as u32, size[1] as u32);
    encoder.set_color(if has_alpha { ColorType::Rgba } else { ColorType::Rgb });
    encoder.set_depth(if is_deep { BitDepth::Sixteen } else { BitDepth::Eight });
    encoder.set_source_srgb(SrgbRenderingIntent::Perceptual);
    comment.into_iter().try_for_each(|comment| encoder.add_text_chunk("Comment".to_owned(), comment.to_owned()))?;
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

/// An endless loop of so many frames, which must have one size and one kind of pixel.
pub fn write_animation(
    count: u32,
    frame: &dyn Fn(u32) -> io::Result<DynamicImage>,
    fps: f64,
    out: impl Write,
) -> io::Result<()> {
    let first = frame(0)?;
    let (has_alpha, is_deep) =
        (first.color().has_alpha(), first.color().bytes_per_pixel() > first.color().channel_count());
    let mut encoder = png::Encoder::new(out, first.width(), first.height());
    encoder.set_color(if has_alpha { ColorType::Rgba } else { ColorType::Rgb });
    encoder.set_depth(if is_deep { BitDepth::Sixteen } else { BitDepth::Eight });
    encoder.set_source_srgb(SrgbRenderingIntent::Perceptual);
    encoder.set_animated(count, 0)?;
    let parts = (60_000.0 / fps).clamp(1.0, 1000.0).floor();
    encoder.set_frame_delay(parts as u16, (fps * parts).round().max(1.0) as u16)?;
    let mut writer = encoder.write_header()?;
    for number in 0..count {
        let big_endian = |words: Vec<u16>| words.into_iter().flat_map(u16::to_be_bytes).collect();
        writer.write_image_data(&match (frame(number)?, has_alpha, is_deep) {
            (frame, false, false) => frame.into_rgb8().into_raw(),
            (frame, true, false) => frame.into_rgba8().into_raw(),
            (frame, false, true) => big_endian(frame.into_rgb16().into_raw()),
            (frame, true, true) => big_endian(frame.into_rgba16().into_raw()),
        })?;
    }
    Ok(writer.finish()?)
}
