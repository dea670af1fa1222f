//! Materials with their extensions, and their textures. An occlusion map is not read: rays find the real occlusion.

use std::path::Path;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::buffers::{Buffers, inline_data};
use super::document::{self, Document, Image, entry, index};
use super::slots::{self, NEAREST, SLOTS, SPECULAR_GLOSSINESS, Slot, WRAP_MODES};
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::bsdf::f0_of;
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::io::loader::Loader;
use crate::io::materials::{FileMaterial, ImageSource};
use crate::material::{BackFace, Input, MaterialKind, MaterialParameters, Volume};
use crate::texture::{Channel, ImageTexture, Texture, UV_SETS, UvMapping};

/// For each of a file's images, where it is, or else the warning that is due if a texture needs it.
pub type Images = Vec<Result<ImageSource, String>>;

struct Reader<'a> {
    document: &'a Document,
    images: &'a Images,
    warnings: &'a mut Warnings,
}

pub fn find_images(document: &Document, buffers: &Buffers<'_>, folder: &Path, loader: &mut Loader) -> Result<Images> {
    // Many images may share one view.
    let mut of_view = FxHashMap::default();
    let find = |image: &Image| {
        Ok(match (&image.uri, image.buffer_view) {
            (Some(uri), _) => match inline_data(uri) {
                Some(data) => Ok(ImageSource::embedded(&data?)),
                None => {
                    let name = loader.finder.name_of_uri(folder, uri);
                    let found = loader.look_for(folder, &name).map(ImageSource::File);
                    found.ok_or_else(|| format!("the texture `{}` is missing", printable(&name)))
                }
            },
            (None, Some(view)) => {
                let bytes = buffers.view(view)?;
                Ok(of_view.entry(view).or_insert_with(|| ImageSource::embedded(bytes)).clone())
            }
            (None, None) => Err("an image has neither a URI nor data".to_owned()),
        })
    };
    document.images.iter().map(find).collect()
}

/// The document's material of this number.
pub fn read(document: &Document, number: usize, images: &Images, warnings: &mut Warnings) -> Result<FileMaterial> {
    let material = &document.materials[number];
    let name = material["name"].as_str().filter(|name| !name.is_empty());
    let parameters = Reader { document, images, warnings }.translate(material);
    Ok(FileMaterial {
        name: name.map_or(format!("material_{number}"), str::to_owned),
        parameters: parameters.map_err(|error| error.context(format!("material {number}")))?,
    })
}

fn object<'v>(material: &'v Value, name: &str) -> &'v Value {
    slots::path(name).iter().fold(material, |value, key| &value[key])
}

/// A number, or those of a list from `first` on.
pub fn numbers<const N: usize>(object: &Value, key: &str, first: usize, default: f32) -> Result<[f32; N]> {
    let mut numbers = [default; N];
    for (place, number) in numbers.iter_mut().enumerate() {
        let value = if object[key].is_array() { &object[key][first + place] } else { &object[key] };
        match value.as_f64() {
            Some(value) => *number = value as f32,
            None if value.is_null() => {}
            None => bail!("`{key}` must be of numbers, not {}", printable(&value.to_string())),
        }
    }
    Ok(numbers)
}

pub fn number(object: &Value, key: &str, default: f32) -> Result<f32> {
    numbers::<1>(object, key, 0, default).map(|[number]| number)
}

impl Reader<'_> {
    fn translate(&mut self, material: &Value) -> Result<MaterialParameters<ImageSource>> {
        let of = |name| object(material, name);
        let mut parameters = MaterialParameters::new(if of("unlit").is_object() {
            MaterialKind::Unlit
        } else {
            MaterialKind::Principled
        });
        for slot in SLOTS {
            parameters[slot.input] = self.input(of(slot.object), slot)?;
        }
        // An index of 0 stands for infinity.
        parameters.ior = Some(number(of("ior"), "ior", 1.5)?).filter(|&ior| ior != 0.0).map_or(1e6, |ior| ior.max(1.0));
        let update = |texture: &mut Texture<ImageSource>, scale: f32, bias: f32| {
            *texture = texture.clone().remapped(Vec3::splat(scale), Vec3::splat(bias))
        };
        if of("pbrSpecularGlossiness").is_object() {
            for slot in SPECULAR_GLOSSINESS {
                parameters[slot.input] = self.input(of(slot.object), slot)?;
            }
            (parameters.ior, parameters[Input::Metallic]) = (1.5, 0.0.into());
            update(&mut parameters[Input::SpecularColor], f0_of(1.5_f32).recip(), 0.0);
            update(&mut parameters[Input::Roughness], -1.0, 1.0);
        }
        update(&mut parameters[Input::Emission], number(of("emissive_strength"), "emissiveStrength", 1.0)?, 0.0);

        let alpha_mode = material["alphaMode"].as_str().unwrap_or("OPAQUE");
        match alpha_mode {
            "OPAQUE" => parameters[Input::Alpha] = 1.0.into(),
            "MASK" => parameters.alpha_cutoff = Some(number(material, "alphaCutoff", 0.5)?),
            "BLEND" => {}
            other => self.warnings.push(format!("`{}` is no alpha mode, and was taken as BLEND", printable(other))),
        }
        (parameters.has_vertex_colors, parameters.has_vertex_alpha) = (true, alpha_mode != "OPAQUE");
        parameters.back = if material["doubleSided"] == true { BackFace::Emits } else { BackFace::Hidden };
        parameters.anisotropy_rotation = number(of("anisotropy"), "anisotropyRotation", 0.0)?;
        parameters.iridescence_ior = number(of("iridescence"), "iridescenceIor", 1.3)?;
        // Rays measure the true thickness, so the one that is given only tells a volume from a thin wall.
        if number(of("volume"), "thicknessFactor", 0.0)? > 0.0 {
            let color = Vec3::from(numbers(of("volume"), "attenuationColor", 0, 1.0)?).max(Vec3::splat(1e-30));
            let sigma_a = -color.map(f32::ln) / number(of("volume"), "attenuationDistance", f32::INFINITY)?;
            parameters.volume =
                Some(Volume { sigma_a, priority: 0, dispersion: number(of("dispersion"), "dispersion", 0.0)? });
        }
        Ok(parameters)
    }

    fn input(&mut self, object: &Value, slot: &Slot) -> Result<Texture<ImageSource>> {
        let input = slot.input;
        let info = &object[slot.texture];
        let factor = match input {
            _ if input.is_vector() => Vec3::splat(number(info, "scale", 1.0)?).with_z(1.0),
            _ if input.is_color() => numbers(object, slot.factor, 0, slot.default)?.into(),
            _ => Vec3::splat(numbers::<1>(object, slot.factor, 3, slot.default)?[0]),
        };
        if info.is_null() {
            return Ok(if input.is_vector() { input.default_value() } else { factor }.into());
        }
        let Some(mut image) = self.image(info, input)? else {
            return Ok(input.without_image(&ImageTexture { scale: factor, ..ImageTexture::new(()) }));
        };
        image.channel = slot.channel;
        if slot.channel == Channel::Alpha {
            // Alpha is the same in both encodings, and so can share the mipmap of the colour beside it.
            image.encoding = ColorEncoding::Srgb;
        }
        let least = if input == Input::IridescenceThickness {
            number(object, "iridescenceThicknessMinimum", 100.0)?
        } else {
            0.0
        };
        Ok(Texture::from(image).remapped(factor - least, Vec3::splat(least)))
    }

    /// An extension's image comes first. The texture's own is the fallback for readers without the extension.
    fn source(&mut self, texture: &document::Texture, number: usize) -> Result<Option<ImageSource>> {
        let preferred =
            ["EXT_texture_webp", "KHR_texture_basisu"].map(|name| index(&texture.extensions[name]["source"]));
        let candidates: Vec<usize> = preferred.into_iter().chain([texture.source]).flatten().collect();
        if candidates.is_empty() {
            self.warnings.push(format!("texture {number} has no image of a format that can be read"));
        }
        for image in candidates {
            match entry(self.images, image, "image")? {
                Ok(source) => return Ok(Some(source.clone())),
                Err(warning) => self.warnings.push(warning),
            }
        }
        Ok(None)
    }

    /// `None` if there is no image to be had.
    fn image(&mut self, info: &Value, input: Input) -> Result<Option<ImageTexture<ImageSource>>> {
        let number_of_texture =
            index(&info["index"]).ok_or_else(|| Error::new("a texture's `index` must be a whole number"))?;
        let texture = entry(&self.document.textures, number_of_texture, "texture")?;
        let Some(source) = self.source(texture, number_of_texture)? else { return Ok(None) };
        // The specification has any colour space that an image states ignored.
        let mut image = ImageTexture { uses_profile: false, ..input.image(source) };
        if let Some(sampler) =
            texture.sampler.map(|index| entry(&self.document.samplers, index, "sampler")).transpose()?
        {
            let mode = |number| WRAP_MODES.iter().find(|mode| mode.0 == number).map_or(WrapMode::Repeat, |mode| mode.1);
            image.wrap = [sampler.wrap_s, sampler.wrap_t].map(mode);
            image.filter = if sampler.mag_filter == NEAREST { TextureFilter::Nearest } else { TextureFilter::Linear };
        }
        let moves = &info["extensions"]["KHR_texture_transform"];
        let scale = Vec2::from(numbers(moves, "scale", 0, 1.0)?);
        let offset = Vec2::from(numbers(moves, "offset", 0, 0.0)?);
        let transform =
            slots::flipped(Affine2::from_scale_angle_translation(scale, -number(moves, "rotation", 0.0)?, offset));
        match index(&moves["texCoord"]).or(index(&info["texCoord"])).unwrap_or(0) {
            set if set < UV_SETS.into() => image.mapping = UvMapping { set: set as u8, transform },
            _ => {
                self.warnings
                    .push(format!("{UV_SETS} sets of UVs are supported, so textures on later ones were left out"));
                return Ok(None);
            }
        }
        Ok(Some(image))
    }
}
