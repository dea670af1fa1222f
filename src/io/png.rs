//! Writing PNG and APNG. Colours are tagged as sRGB, and data is not tagged.

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::ops::Range;
use std::path::Path;

use flate2::Compression;
use flate2::write::DeflateEncoder;
use glam::Vec4;
use image::DynamicImage;
use png::{BitDepth, ColorType, SrgbRenderingIntent};
use simd_adler32::Adler32;

use crate::base::par_map;
use crate::image::ColorEncoding;
use crate::image::canvas::Canvas;

/// About so many pixels are compressed together.
const BAND_PIXELS: usize = 1 << 15;
/// Deflate with a window of 32 KiB, at the default level.
const ZLIB_HEADER: [u8; 2] = [0x78, 0x9c];

/// What kind of image a file holds.
#[derive(Clone, Copy)]
pub struct Header {
    pub size: [usize; 2],
    pub has_alpha: bool,
    /// Whether a channel has 16 bits.
    pub is_deep: bool,
    pub encoding: ColorEncoding,
}

impl Header {
    fn encoder<W: Write>(self, out: W) -> png::Encoder<'static, W> {
        let mut encoder = png::Encoder::new(out, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(if self.has_alpha { ColorType::Rgba } else { ColorType::Rgb });
        encoder.set_depth(if self.is_deep { BitDepth::Sixteen } else { BitDepth::Eight });
        if self.encoding == ColorEncoding::Srgb {
            encoder.set_source_srgb(SrgbRenderingIntent::Perceptual);
        }
        encoder
    }
}

/// An sRGB image for a test to read.
#[cfg(test)]
pub fn write(size: [usize; 2], pixels: &[Vec4], has_alpha: bool, is_deep: bool, out: impl Write) -> io::Result<()> {
    write_image(Header { size, has_alpha, is_deep, encoding: ColorEncoding::Srgb }, pixels, None, out)
}

/// `pixels` are rows from the top, already encoded, with straight alpha from 0 to 1.
pub fn write_image(header: Header, pixels: &[Vec4], comment: Option<&str>, out: impl Write) -> io::Result<()> {
    let Header { size, has_alpha, is_deep, .. } = header;
    let mut encoder = header.encoder(out);
    comment.into_iter().try_for_each(|comment| encoder.add_text_chunk("Comment".to_owned(), comment.to_owned()))?;
    let mut writer = encoder.write_header()?;
    let layout = Layout { width: size[0], channels: 3 + usize::from(has_alpha), is_deep };
    layout.compress(pixels)?.iter().try_for_each(|band| writer.write_chunk(png::chunk::IDAT, band))?;
    Ok(writer.finish()?)
}

/// How pixels become rows of bytes.
struct Layout {
    width: usize,
    channels: usize,
    is_deep: bool,
}

impl Layout {
    /// One zlib stream, in pieces. Bands of rows are compressed side by side, and each ends on a whole byte, as in pigz.
    fn compress(&self, pixels: &[Vec4]) -> io::Result<Vec<Vec<u8>>> {
        let band = BAND_PIXELS.next_multiple_of(self.width);
        let bands = par_map((0..pixels.len()).step_by(band), |first| {
            let end = pixels.len().min(first + band);
            let filtered = self.filtered(pixels, first..end);
            let mut deflater = DeflateEncoder::new(Vec::new(), Compression::default());
            deflater.write_all(&filtered)?;
            let packed = if end == pixels.len() {
                deflater.finish()?
            } else {
                deflater.flush()?;
                std::mem::take(deflater.get_mut())
            };
            io::Result::Ok((filtered, packed))
        });
        let mut pieces = Vec::new();
        let mut checksum = Adler32::new();
        for band in bands {
            let (filtered, packed) = band?;
            checksum.write(&filtered);
            pieces.push(packed);
        }
        pieces.first_mut().into_iter().for_each(|first| _ = first.splice(..0, ZLIB_HEADER));
        pieces.last_mut().into_iter().for_each(|last| last.extend(checksum.finish().to_be_bytes()));
        Ok(pieces)
    }

    /// The row from a pixel on, after one black pixel. Without one it is all black.
    fn row(&self, pixels: &[Vec4], first: Option<usize>) -> Vec<u8> {
        let mut bytes = vec![0; (self.width + 1) * self.pixel_bytes()];
        let row = first.map_or(&[][..], |first| &pixels[first..first + self.width]);
        for (own, pixel) in bytes.chunks_mut(self.pixel_bytes()).skip(1).zip(row) {
            // The casts saturate, which clamps to the range.
            for (own, value) in own.chunks_mut(1 + usize::from(self.is_deep)).zip(pixel.to_array()) {
                match own {
                    [byte] => *byte = (value * 255.0 + 0.5) as u8,
                    _ => own.copy_from_slice(&((value * 65535.0 + 0.5) as u16).to_be_bytes()),
                }
            }
        }
        bytes
    }

    fn pixel_bytes(&self) -> usize {
        self.channels << usize::from(self.is_deep)
    }

    /// Each row after the number of the filter that leaves the least differences.
    fn filtered(&self, pixels: &[Vec4], range: Range<usize>) -> Vec<u8> {
        let step = self.pixel_bytes();
        let mut bytes = Vec::new();
        let mut above = self.row(pixels, range.start.checked_sub(self.width));
        for row in range.step_by(self.width).map(|first| self.row(pixels, Some(first))) {
            let candidates = [
                differences(&row, &above, step, |left, _, _| left),
                differences(&row, &above, step, |_, up, _| up),
                differences(&row, &above, step, |left, up, _| left.midpoint(up)),
                differences(&row, &above, step, paeth),
            ];
            let size = |own: &Vec<u8>| own.iter().map(|&byte| u32::from((byte as i8).unsigned_abs())).sum::<u32>();
            let (best, filter) = candidates.iter().zip(1..).min_by_key(|own| size(own.0)).expect("there are four");
            bytes.push(filter);
            bytes.extend(best);
            above = row;
        }
        bytes
    }
}

/// What is left of each byte after a guess from those to its left, above, and above to the left.
fn differences(row: &[u8], above: &[u8], step: usize, guess: impl Fn(u8, u8, u8) -> u8) -> Vec<u8> {
    let neighbors = row.iter().zip(&above[step..]).zip(above);
    let each = row[step..].iter().zip(neighbors);
    each.map(|(own, ((&left, &up), &corner))| own.wrapping_sub(guess(left, up, corner))).collect()
}

/// The neighbour that is nearest to left + up - corner.
fn paeth(left: u8, up: u8, corner: u8) -> u8 {
    let [a, b, c] = [left, up, corner].map(i16::from);
    let [to_left, to_up, to_corner] = [b - c, a - c, a + b - 2 * c].map(i16::abs);
    if to_left <= to_up.min(to_corner) {
        left
    } else if to_up <= to_corner {
        up
    } else {
        corner
    }
}

/// Opaque, with 8 bits a channel.
pub fn write_canvas(canvas: &Canvas, out: impl Write) -> io::Result<()> {
    let header = Header { size: canvas.size, has_alpha: false, is_deep: false, encoding: canvas.encoding };
    write_image(header, &canvas.pixels, None, out)
}

/// Whether a PNG file that was written here holds colours or data.
pub fn encoding_of(path: &Path) -> io::Result<ColorEncoding> {
    let reader = png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?;
    Ok(if reader.info().srgb.is_some() { ColorEncoding::Srgb } else { ColorEncoding::Linear })
}

/// An endless loop of so many frames, which must have one size and one kind of pixel.
pub fn write_apng(
    count: u32,
    frame: &dyn Fn(u32) -> io::Result<DynamicImage>,
    fps: f64,
    encoding: ColorEncoding,
    out: impl Write,
) -> io::Result<()> {
    let first = frame(0)?;
    let size = [first.width() as usize, first.height() as usize];
    let has_alpha = first.color().has_alpha();
    let is_deep = first.color().bytes_per_pixel() > first.color().channel_count();
    let mut encoder = Header { size, has_alpha, is_deep, encoding }.encoder(out);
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
