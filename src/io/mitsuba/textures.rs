//! Mitsuba's textures and spectra.
//!
//! Mitsuba's v runs down an image, and ours runs up. Meshes are read with 1 - v, and each mapping undoes that first.

use glam::{Affine2, Mat2, Vec2, Vec3};

use super::document::{Plugin, Value};
use super::reader::Reader;
use super::values::parse_numbers;
use crate::base::Result;
use crate::graph::ImageSource;
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::io::loader::missing_file_warning;
use crate::io::whole_scene::materials::{FileTexture, checked};
use crate::io::whole_scene::spectrum::{self, Beyond, SampledSpectrum};
use crate::math::luminance;
use crate::texture::{Channel, Checker, ImageTexture, Texture, UvMapping};

const FLIP_V: Affine2 = Affine2::from_cols(Vec2::X, Vec2::NEG_Y, Vec2::Y);

/// What the values of a texture are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Reflectance,
    Light,
    /// A single number, for which a colour stands by its luminance.
    Number,
}

impl Quantity {
    fn of_color(self, color: Vec3) -> FileTexture {
        let is_grey = color.min_element() == color.max_element();
        if self == Self::Number && !is_grey { luminance(color).into() } else { color.into() }
    }

    fn of_spectrum(self, spectrum: &SampledSpectrum) -> FileTexture {
        self.of_color(if self == Self::Light { spectrum.as_light() } else { spectrum.as_reflectance() })
    }
}

impl Reader<'_> {
    /// A property that is a constant or a texture.
    pub(super) fn texture(
        &mut self,
        owner: Plugin<'_>,
        name: &str,
        quantity: Quantity,
        default: f32,
    ) -> Result<FileTexture> {
        match owner.value(name) {
            None => Ok(default.into()),
            Some(&Value::Number(number)) => Ok((number as f32).into()),
            Some(&Value::Color(color)) => Ok(quantity.of_color(color)),
            Some(Value::Spectrum(spectrum)) => Ok(quantity.of_spectrum(spectrum)),
            Some(&Value::Plugin(id)) if matches!(owner.plugin(id).category(), "texture" | "spectrum") => {
                self.texture_of(owner.plugin(id), quantity)
            }
            Some(_) => Err(owner.wrong_type(name, "a number, a colour or a texture")),
        }
    }

    pub(super) fn color(&mut self, owner: Plugin<'_>, name: &str, default: f32) -> Result<FileTexture> {
        self.texture(owner, name, Quantity::Reflectance, default)
    }

    pub(super) fn amount(&mut self, owner: Plugin<'_>, name: &str, default: f32) -> Result<FileTexture> {
        self.texture(owner, name, Quantity::Number, default)
    }

    /// A property that Mitsuba lets vary over a surface, and that is a constant here.
    pub(super) fn constant(&mut self, owner: Plugin<'_>, name: &str, quantity: Quantity, default: f32) -> Result<Vec3> {
        let texture = self.texture(owner, name, quantity, default)?;
        Ok(texture.constant().unwrap_or_else(|| {
            let warning = format!("`{name}` cannot have a texture, so it has its default");
            owner.document().notes.warn(owner.place_of(name), warning);
            Vec3::splat(default)
        }))
    }

    pub(super) fn texture_of(&mut self, plugin: Plugin<'_>, quantity: Quantity) -> Result<FileTexture> {
        self.nested(plugin, |reader| checked(reader.translate_texture(plugin, quantity)?))
    }

    fn translate_texture(&mut self, plugin: Plugin<'_>, quantity: Quantity) -> Result<FileTexture> {
        Ok(match plugin.kind() {
            "bitmap" => self.bitmap(plugin, quantity)?,
            "checkerboard" => {
                let squares =
                    [self.texture(plugin, "color0", quantity, 0.4)?, self.texture(plugin, "color1", quantity, 0.2)?];
                let mapping = UvMapping { set: 0, transform: Affine2::from_scale(Vec2::splat(2.0)) * to_uv(plugin)? };
                Texture::mix(squares, Texture::Checker(Checker { values: [Vec3::ZERO, Vec3::ONE], mapping }.into()))
            }
            "scale" => {
                let factor = self.texture(plugin, "scale", quantity, 1.0)?;
                let scaled = match plugin.child("texture") {
                    Some(inner) => self.texture_of(inner, quantity)?,
                    None => self.texture(plugin, "value", quantity, 1.0)?,
                };
                scaled.times(factor)
            }
            "uniform" => self.texture(plugin, "value", quantity, 1.0)?,
            "rgb" | "srgb" | "d65" => {
                let color = self.texture(plugin, if plugin.has("color") { "color" } else { "value" }, quantity, 1.0)?;
                color.scaled(Vec3::splat(plugin.number_or("scale", 1.0)? as f32))
            }
            "blackbody" => quantity.of_color(spectrum::black_body(plugin.number_or("temperature", 6504.0)?)),
            "regular" | "irregular" => quantity.of_spectrum(&listed_spectrum(plugin)?),
            _ => {
                plugin.substitute("it is plain grey");
                0.5.into()
            }
        })
    }

    fn bitmap(&mut self, plugin: Plugin<'_>, quantity: Quantity) -> Result<FileTexture> {
        let Some(path) = self.look_for_file(plugin)? else {
            plugin.warn(missing_file_warning("texture", plugin.required_text("filename")?));
            plugin.pass_over_all();
            return Ok(0.5.into());
        };
        plugin.pass_over(&["accel", "format", "cache", "max_anisotropy"]);
        let mut image = ImageTexture { uses_profile: false, ..ImageTexture::new(ImageSource::File(path)) };
        image.mapping.transform = FLIP_V * to_uv(plugin)?;

        // In old scenes a gamma of 0 means the file's own, and -1 means sRGB.
        let gamma = plugin.number_or("gamma", 0.0)?;
        if gamma > 0.0 || plugin.flag("raw", false)? {
            image.encoding = ColorEncoding::Linear;
            image.exponent = if gamma > 0.0 { gamma as f32 } else { 1.0 };
        }
        image.channel = match plugin.text("channel")? {
            Some("r") => Channel::Red,
            Some("g") => Channel::Green,
            Some("b") => Channel::Blue,
            Some("a") => Channel::Alpha,
            _ if quantity == Quantity::Number => Channel::Luminance,
            _ => Channel::Rgb,
        };
        if plugin.text("filter_type")? == Some("nearest") {
            image.filter = TextureFilter::Nearest;
        }
        for (wrap, of_axis) in image.wrap.iter_mut().zip(["wrap_mode_u", "wrap_mode_v"]) {
            *wrap = match plugin.text(of_axis)?.or(plugin.text("wrap_mode")?) {
                None | Some("repeat") => WrapMode::Repeat,
                Some("mirror") => WrapMode::Mirror,
                Some("clamp") => WrapMode::Clamp,
                Some(other) => {
                    plugin.document().notes.substitute(plugin.place(), "wrap mode", other, "the image is clamped");
                    WrapMode::Clamp
                }
            };
        }
        Ok(image.into())
    }
}

/// The map from our (u, v) of a surface to a texture's own coordinates, whose second runs down.
fn to_uv(plugin: Plugin<'_>) -> Result<Affine2> {
    let map = plugin.transform("to_uv")?.as_affine3a();
    let stated = Affine2::from_mat2_translation(Mat2::from_mat3a(map.matrix3), map.translation.truncate());

    // Old scenes have a scale and an offset in its place.
    let pair = |[of_u, of_v]: [&str; 2], default: f64| -> Result<Vec2> {
        Ok(Vec2::new(plugin.number_or(of_u, default)? as f32, plugin.number_or(of_v, default)? as f32))
    };
    let scale = pair(["uscale", "vscale"], plugin.number_or("uvscale", 1.0)?)?;
    let legacy = Affine2::from_scale_angle_translation(scale, 0.0, pair(["uoffset", "voffset"], 0.0)?);
    Ok(stated * legacy * FLIP_V)
}

/// The spectrum of a plugin that lists its values, at even steps or at listed wavelengths.
fn listed_spectrum(plugin: Plugin<'_>) -> Result<SampledSpectrum> {
    let list = |name: &str| parse_numbers(plugin.required_text(name)?);
    let values = list("values")?;
    let wavelengths = if plugin.has("wavelengths") {
        list("wavelengths")?
    } else {
        let first = plugin.number_or("wavelength_min", 360.0)?;
        let step = (plugin.number_or("wavelength_max", 830.0)? - first) / (values.len().max(2) - 1) as f64;
        (0..values.len()).map(|index| first + step * index as f64).collect()
    };
    let pairs: Vec<f64> = wavelengths.into_iter().zip(values).flat_map(<[f64; 2]>::from).collect();
    SampledSpectrum::new(&pairs, Beyond::Zero)
}
