//! Writing an animated GIF, with one palette for all frames.

use std::io::{self, Write};

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use image::{DynamicImage, RgbaImage};

use crate::image::palette::{COLORS, Histogram, Palette};

/// The highest frame rate of a GIF. Viewers slow down any frame that is shorter than two hundredths of a second.
pub const MAX_FPS: f64 = 50.0;
/// The palette is chosen from at most this many frames.
const SAMPLED_FRAMES: u32 = 16;
/// The index of a transparent pixel.
const CLEAR: u8 = COLORS as u8;
/// A pixel with less alpha than this is transparent.
const LEAST_ALPHA: u8 = 128;

/// Writes an endless loop of `count` frames of one size.
pub fn write(count: u32, frame: &dyn Fn(u32) -> io::Result<DynamicImage>, fps: f64, out: impl Write) -> io::Result<()> {
    let first = frame(0)?;
    let (Ok(width), Ok(height)) = (u16::try_from(first.width()), u16::try_from(first.height())) else {
        return Err(io::Error::other("a GIF has at most 65,535 pixels along a side"));
    };
    let is_opaque = !first.color().has_alpha();

    let mut palette = choose_palette(count, frame)?;
    let mut color_table = palette.colors.clone();
    color_table.resize(COLORS + 1, [0; 3]);
    let mut encoder = Encoder::new(out, width, height, color_table.as_flattened()).map_err(io::Error::other)?;
    encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other)?;

    // Times are in hundredths of a second. Rounding each frame's start, not its delay, keeps the length of the whole.
    let start_of = |number: u32| (100.0 * f64::from(number) / fps.min(MAX_FPS)).round();
    let mut previous = Vec::new();
    for number in 0..count {
        let mut indices = dithered(&frame(number)?.into_rgba8(), &mut palette);
        if is_opaque {
            // Where nothing has changed, the previous frame shows through, which takes hardly any bytes.
            let shown = std::mem::replace(&mut previous, indices.clone());
            for (index, shown_index) in indices.iter_mut().zip(shown) {
                if *index == shown_index {
                    *index = CLEAR;
                }
            }
        }
        let frame = Frame {
            delay: (start_of(number + 1) - start_of(number)) as u16,
            dispose: if is_opaque { DisposalMethod::Keep } else { DisposalMethod::Background },
            ..Frame::from_indexed_pixels(width, height, indices, Some(CLEAR))
        };
        encoder.write_frame(&frame).map_err(io::Error::other)?;
    }
    encoder.into_inner().map_err(io::Error::other)?;
    Ok(())
}

fn choose_palette(count: u32, frame: &dyn Fn(u32) -> io::Result<DynamicImage>) -> io::Result<Palette> {
    let mut histogram = Histogram::default();
    for number in (0..count).step_by(count.div_ceil(SAMPLED_FRAMES) as usize) {
        for pixel in frame(number)?.into_rgba8().pixels() {
            let [red, green, blue, alpha] = pixel.0;
            if alpha >= LEAST_ALPHA {
                histogram.add([red, green, blue]);
            }
        }
    }
    Ok(histogram.into_palette())
}

/// The palette's index for each pixel of an image.
fn dithered(image: &RgbaImage, palette: &mut Palette) -> Vec<u8> {
    let indices = image.enumerate_pixels().map(|(x, y, pixel)| {
        let [red, green, blue, alpha] = pixel.0;
        if alpha < LEAST_ALPHA { CLEAR } else { palette.dither([red, green, blue], [x, y]) }
    });
    indices.collect()
}
