//! A finished image, and how it becomes a file.

use std::io::{self, Write};
use std::path::Path;

use glam::{Vec2, Vec4};

use super::encoding::OutputEncoding;
use super::layer_png::{LayerImage, warn_of_far_depths};
use super::layers::{CAMERA_ATTRIBUTE, may_be_half};
use crate::base::{Result, bail, par_collect};
use crate::image::canvas::{Canvas, Pen, rgb};
use crate::image::color_bar::ColorBar;
use crate::image::drawing::Drawing;
use crate::image::legend::draw_legends;
use crate::image::{ChannelImage, ColorEncoding, NamedChannel, colormap};
use crate::io::{exr, files, jpeg, png};
use crate::scene::description::{Integrator, Layer};

/// The channels that every picture has.
pub(super) const RGBA: [&str; 4] = ["R", "G", "B", "A"];

/// A rendered image: linear red, green, blue and alpha, and any layers that were asked for.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub(crate) planes: ChannelImage,
    pub(crate) encoding: OutputEncoding,
    pub(crate) non_finite_samples: u64,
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
    /// The picture in an EXR file. One that does not tell how it is to be shown is taken for a path-traced picture with
    /// the default settings.
    pub(crate) fn from_file(mut planes: ChannelImage) -> Result<Self> {
        if !RGBA[..3].iter().all(|name| planes.has_channel(name)) {
            bail!("this image lacks the channel R, G or B");
        }
        if !planes.has_channel("A") {
            planes
                .channels
                .push(NamedChannel { name: "A".to_owned(), values: vec![1.0; planes.size[0] * planes.size[1]] });
        }
        let stated = planes.metadata.as_ref().and_then(|text| OutputEncoding::find_in(text.as_bytes()));
        let usual = || OutputEncoding::new(Integrator::Path, &Default::default(), &Default::default(), || 0.0);
        Ok(Self { planes, encoding: stated.unwrap_or_else(usual), non_finite_samples: 0 })
    }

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

    /// The camera that took the picture, as an inline table of TOML that can be pasted into a scene as its `camera`.
    pub fn camera(&self) -> Option<&str> {
        self.planes.attributes.get(CAMERA_ATTRIBUTE).map(String::as_str)
    }

    /// The name that each number of a mask stands for, if the picture has that layer. The first is the background.
    pub fn names(&self, layer: Layer) -> Option<Vec<String>> {
        serde_json::from_str(self.planes.attributes.get(&layer.names_attribute())?).ok()
    }

    /// The number of samples that overflowed or were NaN. They count as black, so the picture is too dark if there are
    /// any.
    pub fn non_finite_samples(&self) -> u64 {
        self.non_finite_samples
    }

    /// Writes a PNG, JPEG or EXR file, by its extension. An earlier file is replaced only by a complete one.
    ///
    /// A PNG that is named after one of the picture's layers, as `view.depth.png` is, holds that layer.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let encoding = &self.encoding;
        let format = ImageFormat::of(path)?;
        let layer = self.layer_for(path);
        if let Some(layer) = layer {
            layer.check_fits_png(path)?;
        }
        let comment = self.planes.metadata.as_deref();
        files::write_atomically(path, |out| match format {
            ImageFormat::Png => match layer {
                None => self.write_png(out),
                Some(Layer::Noisy) => self.write_as_png(&self.encoded(self.noisy_rgba(), encoding), out),
                Some(layer) => LayerImage { layer, image: &self.planes }.write_png(encoding.is_16_bit_png, out),
            },
            // JPEG has no alpha, so the background shows.
            ImageFormat::Jpeg => {
                let canvas = self.encoded(self.rgba(), &OutputEncoding { is_transparent: false, ..encoding.clone() });
                jpeg::write(&canvas, encoding.jpeg_quality.unwrap_or(95), comment, out)
            }
            ImageFormat::Exr => {
                let metadata = comment.map_or_else(|| encoding.to_text(), str::to_owned);
                exr::write(&self.planes, &metadata, |name| encoding.is_half_exr && may_be_half(name), out)
            }
        })
    }

    /// The layer that a file of this name gets in place of the picture.
    fn layer_for(&self, path: &Path) -> Option<Layer> {
        let has_channels = |layer: &Layer| layer.channels().iter().all(|name| self.planes.has_channel(name));
        Layer::named_by(path).filter(|layer| !layer.channels().is_empty()).filter(has_channels)
    }

    /// A warning, if a file of this name does not get what the name says, or cannot hold all of its values.
    pub(crate) fn warning_for(&self, path: &Path) -> Option<String> {
        let name = Layer::named_by(path)?.name();
        match self.layer_for(path) {
            Some(Layer::Depth) => warn_of_far_depths(&self.planes),
            Some(_) => None,
            None => {
                Some(format!("a .{name}.png holds the picture itself, unless you add `--layers {name}` to the render"))
            }
        }
    }

    fn noisy_rgba(&self) -> [&[f32]; 4] {
        let mut planes = self.rgba();
        for (plane, name) in planes.iter_mut().zip(Layer::Noisy.channels()) {
            *plane = self.channel(name).unwrap_or(plane);
        }
        planes
    }

    /// Writes the bytes of a PNG file.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        self.write_as_png(&self.to_canvas(), out)
    }

    fn write_as_png(&self, canvas: &Canvas, out: impl Write) -> io::Result<()> {
        let &Canvas { size, ref pixels, encoding } = canvas;
        let header = png::Header {
            size,
            has_alpha: self.encoding.is_transparent,
            has_16_bits: self.encoding.is_16_bit_png,
            encoding,
        };
        png::write_image(header, pixels, self.planes.metadata.as_deref(), out)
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
        self.encoded(self.rgba(), &self.encoding)
    }

    /// The picture as a PNG shows it, but without legends.
    pub(crate) fn to_plain_canvas(&self) -> Canvas {
        self.encoded_plainly(self.rgba(), &self.encoding)
    }

    fn encoded_plainly(&self, [red, green, blue, alpha]: [&[f32]; 4], encoding: &OutputEncoding) -> Canvas {
        // With `Vec4::from` of an array here, some builds of Rust 1.95 pass the array on unaligned, and crash.
        let pixel = |index: usize| Vec4::new(red[index], green[index], blue[index], alpha[index]);
        let pixels = par_collect(red.len(), |index| encoding.encode(pixel(index)));
        let is_data = encoding.integrator.shows_normals();
        Canvas {
            size: self.size(),
            pixels,
            encoding: if is_data { ColorEncoding::Linear } else { ColorEncoding::Srgb },
        }
    }

    fn encoded(&self, rgba: [&[f32]; 4], encoding: &OutputEncoding) -> Canvas {
        let mut canvas = self.encoded_plainly(rgba, encoding);
        draw_legends(&encoding.legends, &mut canvas, self.planes.crop);
        if let Some(bar) = encoding.integrator.color_bar() {
            draw_scale(&mut canvas, &bar);
        }
        canvas
    }
}

impl Integrator {
    /// The scale of a false-colour integrator.
    pub(crate) fn color_bar(self) -> Option<ColorBar> {
        let (scale, title) = match self {
            Self::Cost => (colormap::COST, "nodes and leaves visited"),
            Self::Tiles => (colormap::RATES, "segments along an edge of the cage"),
            _ => return None,
        };
        Some(scale.bar(title, |count| format!("{count:.0}")))
    }
}

/// Draws such a scale in the bottom left corner.
fn draw_scale(canvas: &mut Canvas, bar: &ColorBar) {
    let size = canvas.extent();
    let pen = Pen { size: (size.x / 64.0).clamp(8.0, 28.0), color: rgb(255, 255, 255) };
    let corner = Vec2::new(pen.size, size.y - 6.0 * pen.size);
    canvas.fill(corner, pen.size * Vec2::new(20.0, 5.0), rgb(0, 0, 0).with_w(0.7));
    let mut drawing = Drawing::default();
    bar.draw_level(&mut drawing, corner + 0.7 * pen.size, 18.6 * pen.size, pen);
    drawing.paint_on(canvas);
}
