//! Writing an animated GIF, with one palette for all frames.

use std::io::{self, Write};

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use image::DynamicImage;

use crate::image::palette::{COLORS, Histogram};

/// Viewers slow a frame down that is shorter than two hundredths of a second.
pub const MOST_FPS: f64 = 50.0;
/// The palette is chosen from at most so many frames.
const SAMPLED_FRAMES: u32 = 16;
const CLEAR: u8 = COLORS as u8;

/// An endless loop of so many frames of one size. A pixel is clear if its alpha is below a half.
pub fn write(count: u32, frame: &dyn Fn(u32) -> io::Result<DynamicImage>, fps: f64, out: impl Write) -> io::Result<()> {
    let first = frame(0)?;
    let (Ok(width), Ok(height)) = (u16::try_from(first.width()), u16::try_from(first.height())) else {
        return Err(io::Error::other("a GIF has at most 65,535 pixels along a side"));
    };
    let mut histogram = Histogram::default();
    for number in (0..count).step_by(count.div_ceil(SAMPLED_FRAMES) as usize) {
        frame(number)?
            .into_rgba8()
            .pixels()
            .filter(|pixel| pixel[3] >= 128)
            .for_each(|own| histogram.add([own[0], own[1], own[2]]));
    }
    let mut palette = histogram.into_palette();
    let mut table = palette.colors.clone();
    table.resize(COLORS + 1, [0; 3]);
    let mut encoder = Encoder::new(out, width, height, table.as_flattened()).map_err(io::Error::other)?;
    encoder.set_repeat(Repeat::Infinite).map_err(io::Error::other)?;

    // Rounding when each frame starts, and not how long it lasts, keeps the length of the whole.
    let start = |number: u32| (100.0 * f64::from(number) / fps.min(MOST_FPS)).round();
    let is_opaque = !first.color().has_alpha();
    let mut previous = Vec::new();
    for number in 0..count {
        let image = frame(number)?.into_rgba8();
        let index = |(x, y, own): (u32, u32, &image::Rgba<u8>)| {
            if own[3] < 128 { CLEAR } else { palette.dither([own[0], own[1], own[2]], [x, y]) }
        };
        let mut indices: Vec<u8> = image.enumerate_pixels().map(index).collect();
        // Where nothing has changed, the last frame shows through, which takes hardly any bytes.
        let earlier = std::mem::replace(&mut previous, if is_opaque { indices.clone() } else { Vec::new() });
        indices.iter_mut().zip(earlier).filter(|(own, earlier)| **own == *earlier).for_each(|(own, _)| *own = CLEAR);
        let frame = Frame {
            delay: (start(number + 1) - start(number)) as u16,
            dispose: if is_opaque { DisposalMethod::Keep } else { DisposalMethod::Background },
            ..Frame::from_indexed_pixels(width, height, indices, Some(CLEAR))
        };
        encoder.write_frame(&frame).map_err(io::Error::other)?;
    }
    encoder.into_inner().map(drop).map_err(io::Error::other)
}
