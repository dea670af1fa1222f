//! pbrt's textures, and the parameters that may name one.

use std::path::Path;

use glam::{Affine2, Vec2, Vec3};

use super::parameters::Statement;
use super::reader::{Reader, Version};
use super::spectra::Role;
use crate::base::{Result, printable};
use crate::graph::ImageSource;
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::io::files;
use crate::io::loader::missing_file_warning;
use crate::io::whole_scene::materials::{FileTexture, checked};
use crate::texture::{Channel, Checker, ImageTexture, Texture, UvMapping};

/// An image as pbrt reads it unless it is told otherwise: without a profile, and sRGB only if it has 8 bits.
fn plain_image(path: &Path) -> ImageTexture<ImageSource> {
    let is_float = ["exr", "pfm", "hdr"].iter().any(|extension| files::has_extension(path, extension));
    ImageTexture {
        encoding: if is_float { ColorEncoding::Linear } else { ColorEncoding::Srgb },
        uses_profile: false,
        ..ImageTexture::new(ImageSource::File(path.to_owned()))
    }
}

impl Reader<'_> {
    /// The entry of `textures` that a parameter names, or `None` if that is no texture.
    pub(super) fn texture_number(
        &self,
        statement: &Statement<'_>,
        name: &str,
        is_color: bool,
    ) -> Result<Option<usize>> {
        let Some(parameter) = statement.get(name).filter(|parameter| parameter.kind == "texture") else {
            return Ok(None);
        };
        let wanted = parameter.text()?;
        let found =
            [is_color, !is_color].iter().find_map(|&is_color| self.named_textures[usize::from(is_color)].get(wanted));
        let missing = || parameter.place.error(format!("there is no texture `{}` before this line", printable(wanted)));
        found.map(|&number| Some(number)).ok_or_else(missing)
    }

    fn texture(&mut self, statement: &Statement<'_>, name: &str, is_color: bool, default: f32) -> Result<FileTexture> {
        if let Some(number) = self.texture_number(statement, name, is_color)? {
            return Ok(self.textures[number].clone());
        }
        statement.get(name).map_or(Ok(default.into()), |parameter| Ok(self.color_of(parameter, Role::Surface)?.into()))
    }

    pub(super) fn color(&mut self, statement: &Statement<'_>, name: &str, default: f32) -> Result<FileTexture> {
        self.texture(statement, name, true, default)
    }

    pub(super) fn amount(&mut self, statement: &Statement<'_>, name: &str, default: f32) -> Result<FileTexture> {
        self.texture(statement, name, false, default)
    }

    /// A parameter that pbrt lets vary over a surface, and that is a constant here.
    pub(super) fn constant(&mut self, statement: &Statement<'_>, name: &str, default: f32) -> Result<Vec3> {
        let texture = self.color(statement, name, default)?;
        Ok(texture.constant().unwrap_or_else(|| {
            self.notes.warn(statement.place, format!("`{name}` cannot have a texture, so it has its default"));
            Vec3::splat(default)
        }))
    }

    /// The image that a parameter names, or `None` if there is no such parameter or, with a warning, no such file.
    pub(super) fn image(&mut self, statement: &Statement<'_>, name: &str) -> Result<Option<ImageTexture<ImageSource>>> {
        let Some(parameter) = statement.get(name) else { return Ok(None) };
        let path = self.look_for(parameter.text()?, parameter.place)?;
        if path.is_none() {
            self.notes.warn(parameter.place, missing_file_warning("image", parameter.text()?));
        }
        Ok(path.as_deref().map(plain_image))
    }

    pub(super) fn read_texture(&mut self, name: &str, is_color: bool, statement: &Statement<'_>) -> Result<()> {
        let texture = checked(self.translate_texture(statement, is_color)?)?;
        self.named_textures[usize::from(is_color)].insert(name.to_owned(), self.textures.len());
        self.textures.push(texture);
        Ok(())
    }

    fn translate_texture(&mut self, statement: &Statement<'_>, is_color: bool) -> Result<FileTexture> {
        let mut part = |name: &str, default: f32| self.texture(statement, name, is_color, default);
        let (stand_in, look) = match statement.kind {
            "constant" => return part("value", 1.0),
            "scale" if statement.has("tex1") || statement.has("tex2") => {
                return Ok(part("tex1", 1.0)?.times(part("tex2", 1.0)?));
            }
            "scale" => return Ok(part("tex", 1.0)?.times(self.amount(statement, "scale", 1.0)?)),
            "mix" => {
                return Ok(Texture::mix(
                    [part("tex1", 0.0)?, part("tex2", 1.0)?],
                    self.amount(statement, "amount", 0.5)?,
                ));
            }
            "imagemap" => return self.image_map(statement, is_color),
            "checkerboard" if statement.number("dimension", 2.0)? == 2.0 => {
                statement.pass_over(&["aamode"]);
                let squares = [part("tex1", 1.0)?, part("tex2", 0.0)?];
                let checker = Checker { values: [Vec3::ZERO, Vec3::ONE], mapping: self.mapping(statement)? };
                return Ok(Texture::mix(squares, Texture::Checker(checker.into())));
            }
            "checkerboard" | "directionmix" => {
                (Texture::mix([part("tex1", 1.0)?, part("tex2", 0.0)?], 0.5.into()), "it is the mean of its two parts")
            }
            "dots" => (part("outside", 0.0)?, "it has no dots"),
            "fbm" | "windy" => (0.0.into(), "it is 0, its mean"),
            _ => (0.5.into(), "it is plain grey"),
        };
        statement.substitute(&self.notes, look);
        Ok(stand_in)
    }

    fn mapping(&self, statement: &Statement<'_>) -> Result<UvMapping> {
        if let Some(other) = statement.text("mapping")?.filter(|&mapping| mapping != "uv") {
            self.notes.substitute(statement.place, "mapping", other, "the texture follows the shape's UVs");
            statement.pass_over(&["v1", "v2"]);
        }
        let scale = Vec2::new(statement.number("uscale", 1.0)? as f32, statement.number("vscale", 1.0)? as f32);
        let offset = Vec2::new(statement.number("udelta", 0.0)? as f32, statement.number("vdelta", 0.0)? as f32);
        Ok(UvMapping { set: 0, transform: Affine2::from_scale_angle_translation(scale, 0.0, offset) })
    }

    fn image_map(&mut self, statement: &Statement<'_>, is_color: bool) -> Result<FileTexture> {
        statement.required("filename")?;
        statement.pass_over(&["maxanisotropy", "trilinear"]);
        let scale = Vec3::splat(statement.number("scale", 1.0)? as f32);
        let Some(mut image) = self.image(statement, "filename")? else {
            statement.pass_over_all();
            return Ok((0.5 * scale).into());
        };
        image.mapping = self.mapping(statement)?;
        image.channel = if is_color { Channel::Rgb } else { Channel::Luminance };
        if statement.text("filter")? == Some("point") {
            image.filter = TextureFilter::Nearest;
        }
        match statement.text("wrap")? {
            None | Some("repeat") => {}
            Some("clamp") => image.wrap = [WrapMode::Clamp; 2],
            Some(other) => {
                self.notes.substitute(statement.place, "wrap mode", other, "the image is clamped");
                image.wrap = [WrapMode::Clamp; 2];
            }
        }

        let encoding = statement.text("encoding")?.unwrap_or_default();
        let is_linear_in_version_3 = self.version == Version::Three && !statement.flag("gamma", true)?;
        let gamma = encoding.strip_prefix("gamma").and_then(|power| power.trim().parse::<f32>().ok());
        if encoding == "linear" || is_linear_in_version_3 || gamma.is_some() {
            image.encoding = ColorEncoding::Linear;
            image.exponent = gamma.filter(|&gamma| gamma > 0.0).unwrap_or(1.0);
        }
        let texture = Texture::from(image).scaled(scale);
        Ok(if statement.flag("invert", false)? { texture.remapped(Vec3::NEG_ONE, Vec3::ONE) } else { texture })
    }
}
