//! One layer of a picture as a PNG file of its own, which is what a name like `view.depth.png` asks for.

use std::io::{self, Write};
use std::path::Path;

use glam::{Vec3, Vec4};

use super::layers::DEPTH_SCALE_ATTRIBUTE;
use crate::base::units::with_thousands;
use crate::base::{Error, Result};
use crate::image::{ChannelImage, ColorEncoding};
use crate::io::{files, png};
use crate::math::linear_to_srgb;
use crate::scene::description::Layer;
use crate::scene::read_value;

impl Layer {
    /// The layer that a PNG file is named after.
    pub(crate) fn named_by(path: &Path) -> Option<Self> {
        let name = Path::new(path.file_stem()?).extension()?.to_str()?;
        files::has_extension(path, "png").then(|| read_value(&name.into()).ok())?
    }

    /// Refuses a layer whose values a PNG cannot hold.
    pub(crate) fn check_fits_png(self, path: &Path) -> Result<()> {
        if matches!(self, Self::Position | Self::Flow | Self::Cryptomatte | Self::Lights) {
            let error = Error::new(format!("a PNG cannot hold the layer `{}`", self.name()));
            return Err(error.in_file(path).help("write an .exr, which holds all layers"));
        }
        Ok(())
    }
}

/// A layer of an image that has all of its channels.
pub(super) struct LayerImage<'a> {
    pub layer: Layer,
    pub image: &'a ChannelImage,
}

impl LayerImage<'_> {
    /// Writes the layer. Colours and vectors get 16 bits a channel only on request.
    pub fn write_png(&self, has_16_bits: bool, out: impl Write) -> io::Result<()> {
        let as_color = |normal: Vec3| if normal == Vec3::ZERO { normal } else { (normal + 1.0) / 2.0 };
        let wrapped = |coordinate: f32| if coordinate == 1.0 { coordinate } else { coordinate.rem_euclid(1.0) };
        let (pixels, encoding) = match self.layer {
            Layer::Depth => return self.write_depth(out),
            Layer::Object | Layer::Node | Layer::Material => return self.write_mask(out),
            Layer::Normal | Layer::GuideNormal => (self.pixels(as_color), ColorEncoding::Linear),
            Layer::Uv => (self.pixels(|uv| uv.map(wrapped)), ColorEncoding::Linear),
            _ => (self.pixels(|color| color.map(linear_to_srgb)), ColorEncoding::Srgb),
        };
        let header = png::Header { size: self.image.size, has_alpha: false, has_16_bits, encoding };
        png::write_image(header, &pixels, self.image.metadata.as_deref(), out)
    }

    fn channel(&self, number: usize) -> &[f32] {
        self.layer.channels().get(number).and_then(|name| self.image.channel(name)).unwrap_or_default()
    }

    fn pixels(&self, encode: impl Fn(Vec3) -> Vec3) -> Vec<Vec4> {
        let channels = [0, 1, 2].map(|number| self.channel(number));
        let value = |pixel: usize| Vec3::from(channels.map(|values| values.get(pixel).copied().unwrap_or(0.0)));
        (0..channels[0].len()).map(|pixel| encode(value(pixel)).extend(1.0)).collect()
    }

    /// Writes depths in steps of the scale. As in the files of depth cameras, 0 stands for no depth.
    fn write_depth(&self, out: impl Write) -> io::Result<()> {
        let Some(scale) = depth_scale_of(self.image) else {
            return Err(io::Error::other("the picture does not state the scale of its depths"));
        };
        let steps = Vec::from_iter(self.channel(0).iter().map(|&depth| steps_of(depth, scale).unwrap_or(0)));
        let text = png::Text { keyword: "depth_scale", text: scale.to_string() };
        png::write_numbers(self.image.size, &steps, None, self.image.metadata.as_deref(), text, out)
    }

    /// Writes a mask with a palette, or in 16 bits of grey if it has more names than a palette has colours.
    fn write_mask(&self, out: impl Write) -> io::Result<()> {
        let names = self.image.attributes.get(&self.layer.names_attribute()).cloned().unwrap_or_default();
        let highest = self.channel(0).iter().fold(0.0, |highest, &number| number.max(highest)) as usize;
        let count = serde_json::from_str::<Vec<String>>(&names).map_or(0, |names| names.len()).max(highest + 1);
        if count > 1 << 16 {
            return Err(io::Error::other(format!(
                "a PNG holds 65,536 names, not {}; write an .exr",
                with_thousands(count)
            )));
        }
        let numbers = Vec::from_iter(self.channel(0).iter().map(|&number| number as u16));
        let palette = (count <= 256).then(|| Vec::from_iter((0..count).map(mask_color)));
        let text = png::Text { keyword: "names", text: names };
        png::write_numbers(self.image.size, &numbers, palette.as_deref(), self.image.metadata.as_deref(), text, out)
    }
}

fn depth_scale_of(image: &ChannelImage) -> Option<f64> {
    image.attributes.get(DEPTH_SCALE_ATTRIBUTE)?.parse().ok()
}

/// A depth in steps of the scale, or `None` if 16 bits do not reach it.
fn steps_of(depth: f32, scale: f64) -> Option<u16> {
    let steps = (f64::from(depth) / scale).round().max(1.0);
    (depth > 0.0 && steps <= u16::MAX.into()).then_some(steps as u16)
}

/// A warning, if some of an image's depths are too great for a PNG.
pub(super) fn warn_of_far_depths(image: &ChannelImage) -> Option<String> {
    let scale = depth_scale_of(image)?;
    let is_too_far = |&depth: &f32| depth.is_finite() && depth > 0.0 && steps_of(depth, scale).is_none();
    image.channel("Z")?.iter().any(is_too_far).then(|| {
        let reach = (scale * f64::from(u16::MAX)) as f32;
        format!("depths beyond {reach} are 0 in the PNG; a greater `--depth-scale` than {scale} reaches further")
    })
}

/// Black for the background, and otherwise hues that are a golden angle apart, at three levels of lightness.
fn mask_color(number: usize) -> [u8; 3] {
    if number == 0 {
        return [0; 3];
    }
    let hue = 0.381_966 * number as f32;
    let middle = [160.0, 110.0, 185.0][(number - 1) / 5 % 3];
    [0.0, 1.0, 2.0].map(|third| (middle + 70.0 * (std::f32::consts::TAU * (hue - third / 3.0)).cos()) as u8)
}
