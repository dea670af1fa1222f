//! A finished image, and how it becomes a file.

use std::io::{self, Write};
use std::path::Path;

use glam::{Vec2, Vec3, Vec4};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::passes::needs_full_precision;
use crate::base::{Result, par_collect};
use crate::image::canvas::{Canvas, Pen, rgb};
use crate::image::legend::{Legend, draw_legends};
use crate::image::{ChannelImage, ColorEncoding, colormap};
use crate::io::{exr, files, jpeg, png};
use crate::math::linear_to_srgb;
use crate::scene::description::{Bits, Integrator, OutputSettings, RenderSettings, Tone};

/// The channels that every picture has.
pub(super) const RGBA: [&str; 4] = ["R", "G", "B", "A"];

/// A rendered image: linear red, green, blue and alpha, and any layers that were asked for.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub(crate) planes: ChannelImage,
    pub(crate) encoding: OutputEncoding,
    pub(crate) non_finite_samples: u64,
}

/// The settings with which a picture is written. Shards carry them, so that merging needs no scene.
///
/// Farms name folders by a hash of these settings as JSON. So the names and the order of the fields must stay, and
/// fields that were added later are left out while they have their defaults.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct OutputEncoding {
    pub integrator: Integrator,
    pub exposure: f32,
    pub tone: Tone,
    pub background: [f32; 3],
    pub is_transparent: bool,
    #[serde(rename = "is_deep_png")]
    pub is_16_bit_png: bool,
    pub is_half_exr: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub jpeg_quality: Option<u8>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub denoise: bool,
    /// Whether alpha holds shadows, and the light that glass lets through.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_catcher: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub legends: Vec<Legend>,
}

impl OutputEncoding {
    pub(crate) fn new(integrator: Integrator, settings: &RenderSettings, output: &OutputSettings) -> Self {
        Self {
            integrator,
            exposure: output.exposure.clamp(-100.0, 100.0) as f32,
            tone: output.tone,
            background: output.background.0.into(),
            is_transparent: settings.transparent,
            is_16_bit_png: output.png_bits == Bits::High,
            is_half_exr: output.exr_bits == Bits::Low,
            jpeg_quality: output.jpeg_quality.map(|quality| quality.0 as u8),
            denoise: settings.denoise == Some(true) && integrator == Integrator::Path,
            has_catcher: false,
            legends: Vec::new(),
        }
    }

    /// The settings, each under its key in a scene.
    pub fn keys(&self) -> [(&'static str, serde_json::Value); 9] {
        [
            ("integrator", json!(self.integrator)),
            ("exposure", json!(self.exposure)),
            ("tone", json!(self.tone)),
            ("background", json!(self.background)),
            ("transparent", json!(self.is_transparent)),
            ("png_bits", json!(if self.is_16_bit_png { 16 } else { 8 })),
            ("exr_bits", json!(if self.is_half_exr { 16 } else { 32 })),
            ("jpeg_quality", json!(self.jpeg_quality)),
            ("denoise", json!(self.denoise)),
        ]
    }

    /// Encodes a premultiplied linear pixel for display, with straight alpha.
    fn encode(&self, mut pixel: Vec4) -> Vec4 {
        if self.has_catcher {
            // A highlight on clear glass is light without coverage, which straight alpha cannot hold.
            pixel.w = pixel.w.max((pixel.truncate().max_element() * self.exposure.exp2()).min(1.0));
        }

        let mut color = if pixel.w > 0.0 { pixel.truncate() / pixel.w } else { Vec3::ZERO };
        if self.integrator == Integrator::Path {
            color = self.tone.apply(color * self.exposure.exp2());
        }

        // The colour of a normal is data, which no curve may touch. The background is then encoded before the two mix.
        let is_data = self.integrator.shows_normals();
        let mut alpha = pixel.w;
        if !self.is_transparent {
            let background = Vec3::from(self.background);
            let background = if is_data { background.map(linear_to_srgb) } else { background };
            color = background.lerp(color, alpha);
            alpha = 1.0;
        }
        if !is_data {
            color = color.map(linear_to_srgb);
        }
        color.extend(alpha)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageFormat {
    Png,
    Jpeg,
    Exr,
}

impl ImageFormat {
    pub fn of(path: &Path) -> Result<Self> {
        files::by_extension(path, &[("png", Self::Png), ("exr", Self::Exr), ("jpg", Self::Jpeg), ("jpeg", Self::Jpeg)])
    }
}

impl Picture {
    /// Width and height in pixels.
    pub fn size(&self) -> [usize; 2] {
        self.planes.size
    }

    /// A channel's values in rows from the top, by its name in EXR: `R`, `G`, `B`, `A`, or a layer's such as `Z`.
    pub fn channel(&self, name: &str) -> Option<&[f32]> {
        self.planes.channel(name)
    }

    /// Red, green, blue and alpha of each pixel, in rows from the top. The colour is premultiplied by alpha.
    pub fn pixels(&self) -> impl ExactSizeIterator<Item = [f32; 4]> {
        let planes = self.rgba();
        (0..planes[0].len()).map(move |index| planes.map(|plane| plane[index]))
    }

    fn rgba(&self) -> [&[f32]; 4] {
        RGBA.map(|name| self.channel(name).expect("a picture has these four"))
    }

    /// The number of samples that overflowed or were NaN. They count as black, so the picture is too dark if there are
    /// any.
    pub fn non_finite_samples(&self) -> u64 {
        self.non_finite_samples
    }

    /// Writes a PNG, JPEG or EXR file, by its extension. An earlier file is replaced only by a complete one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let encoding = &self.encoding;
        let format = ImageFormat::of(path)?;
        let comment = self.planes.metadata.as_deref();
        files::write_atomically(path, |out| match format {
            ImageFormat::Png => self.write_png(out),
            // JPEG has no alpha, so the background shows.
            ImageFormat::Jpeg => {
                let canvas = self.encoded(&OutputEncoding { is_transparent: false, ..encoding.clone() });
                jpeg::write(&canvas, encoding.jpeg_quality.unwrap_or(95), comment, out)
            }
            ImageFormat::Exr => {
                exr::write(&self.planes, |name| encoding.is_half_exr && !needs_full_precision(name), out)
            }
        })
    }

    /// Writes the bytes of a PNG file.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let Canvas { size, pixels, encoding } = self.to_canvas();
        let header = png::Header {
            size,
            has_alpha: self.encoding.is_transparent,
            has_16_bits: self.encoding.is_16_bit_png,
            encoding,
        };
        png::write_image(header, &pixels, self.planes.metadata.as_deref(), out)
    }

    /// Each pixel as a PNG shows it, in rows from the top: sRGB from 0 to 1 with straight alpha, over the background and
    /// with any legend.
    pub fn display_pixels(&self) -> Vec<[f32; 4]> {
        // sRGB's formula leaves white one float short of 1.
        let limited = |pixel: Vec4| (pixel * (1.0 + f32::EPSILON)).clamp(Vec4::ZERO, Vec4::ONE).into();
        self.to_canvas().pixels.into_iter().map(limited).collect()
    }

    /// The names of the picture's channels.
    pub fn channel_names(&self) -> impl Iterator<Item = &str> {
        self.planes.channels.iter().map(|channel| channel.name.as_str())
    }

    /// The picture as a PNG shows it.
    pub(crate) fn to_canvas(&self) -> Canvas {
        self.encoded(&self.encoding)
    }

    fn encoded(&self, encoding: &OutputEncoding) -> Canvas {
        let [red, green, blue, alpha] = self.rgba();
        // With `Vec4::from` of an array here, some builds of Rust 1.95 pass the array on unaligned, and crash.
        let pixel = |index: usize| Vec4::new(red[index], green[index], blue[index], alpha[index]);
        let pixels = par_collect(red.len(), |index| encoding.encode(pixel(index)));
        let is_data = encoding.integrator.shows_normals();
        let color_encoding = if is_data { ColorEncoding::Linear } else { ColorEncoding::Srgb };
        let mut canvas = Canvas { size: self.size(), pixels, encoding: color_encoding };
        draw_legends(&encoding.legends, &mut canvas, self.planes.crop);
        match encoding.integrator {
            Integrator::Cost => draw_scale(&mut canvas, colormap::COST, "nodes and leaves visited"),
            Integrator::Tiles => draw_scale(&mut canvas, colormap::RATES, "segments along an edge of the cage"),
            _ => {}
        }
        canvas
    }
}

/// Draws the scale of a false-colour integrator in the bottom left corner.
fn draw_scale(canvas: &mut Canvas, scale: colormap::LogScale, title: &str) {
    let [width, height] = canvas.size.map(|side| side as f32);
    let pen = Pen { size: (width / 64.0).clamp(8.0, 28.0), color: rgb(255, 255, 255) };
    let corner = Vec2::new(pen.size, height - 6.0 * pen.size);
    canvas.fill(corner, pen.size * Vec2::new(20.0, 5.0), rgb(0, 0, 0).with_w(0.7));
    scale.draw_legend(canvas, corner + 0.7 * pen.size, 18.6 * pen.size, pen, title, |count| format!("{count:.0}"));
}
