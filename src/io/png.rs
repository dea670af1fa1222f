//! Writing PNG and APNG. Colours are tagged as sRGB, and data is not tagged.

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::Path;

use base64::Engine;
use glam::Vec4;
use image::DynamicImage;
use png::{BitDepth, ColorType, DeflateCompression, SrgbRenderingIntent};

use crate::image::ColorEncoding;
use crate::image::canvas::Canvas;

/// On renders, this level is about three times as fast as the default, and its files are a few percent larger.
const COMPRESSION: DeflateCompression = DeflateCompression::Level(2);

/// The size and the kind of pixel of a PNG file.
#[derive(Clone, Copy)]
pub struct Header {
    pub size: [usize; 2],
    pub has_alpha: bool,
    /// Whether a channel has 16 bits.
    pub has_16_bits: bool,
    pub encoding: ColorEncoding,
}

impl Header {
    fn encoder<W: Write>(self, out: W) -> png::Encoder<'static, W> {
        let mut encoder = png::Encoder::new(out, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(if self.has_alpha { ColorType::Rgba } else { ColorType::Rgb });
        encoder.set_depth(if self.has_16_bits { BitDepth::Sixteen } else { BitDepth::Eight });
        encoder.set_deflate_compression(COMPRESSION);
        if self.encoding == ColorEncoding::Srgb {
            encoder.set_source_srgb(SrgbRenderingIntent::Perceptual);
        }
        encoder
    }
}

/// Writes an image. `pixels` are rows from the top, already encoded, with straight alpha and values from 0 to 1.
pub fn write_image(header: Header, pixels: &[Vec4], comment: Option<&str>, out: impl Write) -> io::Result<()> {
    let mut encoder = header.encoder(out);
    if let Some(comment) = comment {
        encoder.add_text_chunk("Comment".to_owned(), comment.to_owned())?;
    }
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&quantized(header, pixels))?;
    Ok(writer.finish()?)
}

/// A text in a file's header.
pub struct Text {
    pub keyword: &'static str,
    pub text: String,
}

/// Writes a whole number for each pixel: as an index into a `palette`, or without one as 16 bits of grey.
pub fn write_numbers(
    size: [usize; 2],
    numbers: &[u16],
    palette: Option<&[[u8; 3]]>,
    comment: Option<&str>,
    text: Text,
    out: impl Write,
) -> io::Result<()> {
    let header = Header { size, has_alpha: false, has_16_bits: palette.is_none(), encoding: ColorEncoding::Linear };
    let mut encoder = header.encoder(out);
    if let Some(comment) = comment {
        encoder.add_text_chunk("Comment".to_owned(), comment.to_owned())?;
    }
    encoder.add_itxt_chunk(text.keyword.to_owned(), text.text)?;
    let bytes: Vec<u8> = if let Some(palette) = palette {
        encoder.set_color(ColorType::Indexed);
        encoder.set_palette(palette.as_flattened().to_vec());
        numbers.iter().map(|&number| number as u8).collect()
    } else {
        encoder.set_color(ColorType::Grayscale);
        numbers.iter().flat_map(|number| number.to_be_bytes()).collect()
    };
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    Ok(writer.finish()?)
}

/// Writes an image with 8 bits a channel as quickly as possible, for one that is only shown.
pub fn write_quickly(canvas: &Canvas, has_alpha: bool, out: impl Write) -> io::Result<()> {
    let header = Header { size: canvas.size, has_alpha, has_16_bits: false, encoding: canvas.encoding };
    let mut encoder = header.encoder(out);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&quantized(header, &canvas.pixels))?;
    Ok(writer.finish()?)
}

/// The pixels as the bytes that the header describes. The casts saturate, which clamps each value to its range.
fn quantized(header: Header, pixels: &[Vec4]) -> Vec<u8> {
    let channels = if header.has_alpha { 4 } else { 3 };
    let bytes_per_channel = if header.has_16_bits { 2 } else { 1 };
    let mut bytes = Vec::with_capacity(pixels.len() * channels * bytes_per_channel);
    for &pixel in pixels {
        if header.has_16_bits {
            let words = (pixel * 65535.0 + 0.5).to_array().map(|value| (value as u16).to_be_bytes());
            bytes.extend_from_slice(words[..channels].as_flattened());
        } else {
            bytes.extend_from_slice(&(pixel * 255.0 + 0.5).to_array().map(|value| value as u8)[..channels]);
        }
    }
    bytes
}

/// Writes an image with 8 bits a channel, and with alpha if it needs that.
pub fn write_canvas(canvas: &Canvas, out: impl Write) -> io::Result<()> {
    let header =
        Header { size: canvas.size, has_alpha: !canvas.is_opaque(), has_16_bits: false, encoding: canvas.encoding };
    write_image(header, &canvas.pixels, None, out)
}

/// An image as a URL that holds its PNG file.
pub fn data_url(canvas: &Canvas) -> io::Result<String> {
    let mut bytes = Vec::new();
    write_canvas(canvas, &mut bytes)?;
    Ok(format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes)))
}

/// Whether a PNG file that halflight wrote holds colours or data.
pub fn encoding_of(path: &Path) -> io::Result<ColorEncoding> {
    let reader = png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?;
    Ok(if reader.info().srgb.is_some() { ColorEncoding::Srgb } else { ColorEncoding::Linear })
}

/// Writes an endless loop of `count` frames, which must all have one size and one kind of pixel.
pub fn write_apng(
    count: u32,
    frame: &dyn Fn(u32) -> io::Result<DynamicImage>,
    fps: f64,
    encoding: ColorEncoding,
    out: impl Write,
) -> io::Result<()> {
    let first = frame(0)?;
    let header = Header {
        size: [first.width() as usize, first.height() as usize],
        has_alpha: first.color().has_alpha(),
        has_16_bits: first.color().bytes_per_pixel() > first.color().channel_count(),
        encoding,
    };
    let mut encoder = header.encoder(out);
    encoder.set_animated(count, 0)?;
    // The delay is a fraction of two 16-bit numbers. A large numerator keeps rates such as 29.97 exact.
    let numerator = (60_000.0 / fps).clamp(1.0, 1000.0).floor();
    encoder.set_frame_delay(numerator as u16, (fps * numerator).round().max(1.0) as u16)?;

    let mut writer = encoder.write_header()?;
    for number in 0..count {
        writer.write_image_data(&frame_bytes(header, frame(number)?))?;
    }
    Ok(writer.finish()?)
}

fn frame_bytes(header: Header, frame: DynamicImage) -> Vec<u8> {
    let big_endian = |words: Vec<u16>| words.into_iter().flat_map(u16::to_be_bytes).collect();
    match header {
        Header { has_alpha: false, has_16_bits: false, .. } => frame.into_rgb8().into_raw(),
        Header { has_alpha: true, has_16_bits: false, .. } => frame.into_rgba8().into_raw(),
        Header { has_alpha: false, has_16_bits: true, .. } => big_endian(frame.into_rgb16().into_raw()),
        Header { has_alpha: true, has_16_bits: true, .. } => big_endian(frame.into_rgba16().into_raw()),
    }
}
