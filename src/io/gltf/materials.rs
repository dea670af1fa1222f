//! Materials with their extensions, and their textures. An occlusion map is not read: rays find the real occlusion.

use std::path::Path;

use glam::{Affine2, Vec2, Vec3};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::buffers::{Buffers, inline_data};
use super::document::{self, Document, entry, index};
use super::slots::{self, NEAREST, SLOTS, SPECULAR_GLOSSINESS, Slot, WRAP_MODES};
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::bsdf::f0_of;
use crate::graph::{FileMaterial, ImageSource};
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::io::loader::{Loader, missing_file_warning};
use crate::material::{BackFace, Input, MaterialKind, MaterialParameters, Volume};
use crate::medium::{Coefficients, albedo};
use crate::texture::{Channel, ImageTexture, Texture, UV_SETS, UvMapping};

/// The source of each of a file's images, or else the warning to give if a texture needs that image.
pub type Images = Vec<Result<ImageSource, String>>;

struct MaterialReader<'a> {
    document: &'a Document,
    images: &'a Images,
    warnings: &'a mut Warnings,
}

/// Locates every image of a document, without decoding any.
pub fn find_images(document: &Document, buffers: &Buffers<'_>, folder: &Path, loader: &mut Loader) -> Result<Images> {
    // Many images may share one view.
    let mut by_view = FxHashMap::default();
    let mut images = Vec::new();
    for image in &document.images {
        images.push(match (&image.uri, image.buffer_view) {
            (Some(uri), _) if let Some(bytes) = inline_data(uri)? => Ok(ImageSource::embedded(&bytes)),
            (Some(uri), _) => {
                let name = loader.finder.name_of_uri(folder, uri);
                let path = loader.look_for(folder, &name)?;
                path.map(ImageSource::File).ok_or_else(|| missing_file_warning("texture", &name))
            }
            (None, Some(view)) => {
                let bytes = buffers.view(view)?;
                Ok(by_view.entry(view).or_insert_with(|| ImageSource::embedded(bytes)).clone())
            }
            (None, None) => Err("an image has neither a URI nor data; export the model again".to_owned()),
        });
    }
    Ok(images)
}

/// Reads the document's material with this number.
pub fn read(document: &Document, number: usize, images: &Images, warnings: &mut Warnings) -> Result<FileMaterial> {
    let material = &document.materials[number];
    let name = material["name"].as_str().filter(|name| !name.is_empty());
    let parameters = MaterialReader { document, images, warnings }.translate(material);
    Ok(FileMaterial {
        name: name.map_or(format!("material_{number}"), str::to_owned),
        parameters: parameters.map_err(|error| error.context(format!("material {number}")))?,
    })
}

/// The JSON object of a material that has this [name](slots::path), or null.
fn object<'v>(material: &'v Value, name: &str) -> &'v Value {
    slots::path(name).iter().fold(material, |value, key| &value[key])
}

/// `N` numbers of the list at `key`, from the index `first` on. A single number stands for all of them.
pub fn numbers<const N: usize>(object: &Value, key: &str, first: usize, default: f32) -> Result<[f32; N]> {
    let mut numbers = [default; N];
    for (offset, number) in numbers.iter_mut().enumerate() {
        let value = if object[key].is_array() { &object[key][first + offset] } else { &object[key] };
        match value.as_f64() {
            Some(value) => *number = value as f32,
            None if value.is_null() => {}
            None => bail!("`{key}` must hold numbers, not {}", printable(&value.to_string())),
        }
    }
    Ok(numbers)
}

pub fn number(object: &Value, key: &str, default: f32) -> Result<f32> {
    numbers::<1>(object, key, 0, default).map(|[number]| number)
}

/// Replaces a texture's value by `scale * value + bias`.
fn remap(texture: &mut Texture<ImageSource>, scale: f32, bias: f32) {
    *texture = texture.clone().remapped(Vec3::splat(scale), Vec3::splat(bias));
}

/// The medium inside a material, or `None` for a thin wall. Rays measure the true thickness, so the stated one only
/// tells those two apart.
fn volume(material: &Value) -> Result<Option<Volume>> {
    let volume = object(material, "volume");
    if number(volume, "thicknessFactor", 0.0)? <= 0.0 {
        return Ok(None);
    }
    // By the Beer-Lambert law, the colour after this distance is exp(-σₜ distance).
    let color = Vec3::from(numbers(volume, "attenuationColor", 0, 1.0)?).max(Vec3::splat(1e-30));
    let sigma_t = -color.map(f32::ln) / number(volume, "attenuationDistance", f32::INFINITY)?;
    // Scattering takes its share of that attenuation. Drafts of the extension have two names for its colour.
    let scatter = object(material, "volume_scatter");
    let key =
        if scatter["multiscatterColorFactor"].is_null() { "multiscatterColor" } else { "multiscatterColorFactor" };
    let scattered_color = Vec3::from(numbers(scatter, key, 0, 0.0)?).saturate();
    let albedo = Vec3::select(scattered_color.cmpgt(Vec3::ZERO), albedo::for_color(scattered_color), Vec3::ZERO);
    let medium = Coefficients {
        phase: number(scatter, "scatterAnisotropy", 0.0)?,
        ..Coefficients::of_extinction(sigma_t, albedo)
    };
    let dispersion = number(object(material, "dispersion"), "dispersion", 0.0)?;
    Ok(Some(Volume { medium, priority: 0, dispersion }))
}

/// The UV transform of `KHR_texture_transform`, for a v that runs upward.
fn uv_transform(extension: &Value) -> Result<Affine2> {
    let scale = Vec2::from(numbers(extension, "scale", 0, 1.0)?);
    let offset = Vec2::from(numbers(extension, "offset", 0, 0.0)?);
    let rotation = number(extension, "rotation", 0.0)?;
    Ok(slots::flipped(Affine2::from_scale_angle_translation(scale, -rotation, offset)))
}

fn wrap_mode(code: u32) -> WrapMode {
    WRAP_MODES.iter().find(|&&(known, _)| known == code).map_or(WrapMode::Repeat, |&(_, mode)| mode)
}

impl MaterialReader<'_> {
    fn translate(&mut self, material: &Value) -> Result<MaterialParameters<ImageSource>> {
        let is_unlit = object(material, "unlit").is_object();
        let kind = if is_unlit { MaterialKind::Unlit } else { MaterialKind::Principled };
        let mut parameters = MaterialParameters::new(kind);
        for slot in SLOTS {
            parameters[slot.input] = self.input(object(material, slot.object), slot)?;
        }

        // An index of refraction of 0 stands for infinity.
        let ior = number(object(material, "ior"), "ior", 1.5)?;
        parameters.ior = if ior == 0.0 { 1e6 } else { ior.max(1.0) };
        if object(material, "pbrSpecularGlossiness").is_object() {
            for slot in SPECULAR_GLOSSINESS {
                parameters[slot.input] = self.input(object(material, slot.object), slot)?;
            }
            parameters.ior = 1.5;
            parameters[Input::Metallic] = 0.0.into();
            // The specular colour is a reflectance here, and the glossiness is 1 - roughness.
            remap(&mut parameters[Input::SpecularColor], f0_of(1.5_f32).recip(), 0.0);
            remap(&mut parameters[Input::Roughness], -1.0, 1.0);
        }
        let emissive_strength = number(object(material, "emissive_strength"), "emissiveStrength", 1.0)?;
        remap(&mut parameters[Input::Emission], emissive_strength, 0.0);

        let alpha_mode = material["alphaMode"].as_str().unwrap_or("OPAQUE");
        match alpha_mode {
            "OPAQUE" => parameters[Input::Alpha] = 1.0.into(),
            "MASK" => parameters.alpha_cutoff = Some(number(material, "alphaCutoff", 0.5)?),
            "BLEND" => {}
            unknown => self.warnings.push(format!(
                "the unknown `alphaMode` `{}` was taken as BLEND; set it to OPAQUE, MASK or BLEND",
                printable(unknown)
            )),
        }
        parameters.has_vertex_colors = true;
        parameters.has_vertex_alpha = alpha_mode != "OPAQUE";

        parameters.back = if material["doubleSided"] == true { BackFace::Emits } else { BackFace::Hidden };
        parameters.anisotropy_rotation = number(object(material, "anisotropy"), "anisotropyRotation", 0.0)?;
        parameters.iridescence_ior = number(object(material, "iridescence"), "iridescenceIor", 1.3)?;
        parameters.volume = volume(material)?;
        Ok(parameters)
    }

    /// The factor and the texture of one slot, from the JSON object that holds them.
    fn input(&mut self, object: &Value, slot: &Slot) -> Result<Texture<ImageSource>> {
        let input = slot.input;
        let info = &object[slot.texture];
        let factor = match input {
            _ if input.is_vector() => Vec3::splat(number(info, "scale", 1.0)?).with_z(1.0),
            _ if input.is_color() => numbers(object, slot.factor, 0, slot.default)?.into(),
            // The only single number that is kept in a list is alpha, as the fourth of the colour.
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
        let minimum = if input == Input::IridescenceThickness {
            number(object, "iridescenceThicknessMinimum", 100.0)?
        } else {
            0.0
        };
        Ok(Texture::from(image).remapped(factor - minimum, Vec3::splat(minimum)))
    }

    /// The image of a texture. An extension's image comes first, since the core's is only the fallback for other
    /// readers.
    fn source(&mut self, texture: &document::Texture, number: usize) -> Result<Option<ImageSource>> {
        let preferred =
            ["EXT_texture_webp", "KHR_texture_basisu"].map(|name| index(&texture.extensions[name]["source"]));
        let candidates: Vec<usize> = preferred.into_iter().chain([texture.source]).flatten().collect();
        if candidates.is_empty() {
            self.warnings
                .push(format!("texture {number} has no image in a format that can be read; export it as PNG or JPEG"));
        }
        for image in candidates {
            match entry(self.images, image, "image")? {
                Ok(source) => return Ok(Some(source.clone())),
                Err(warning) => self.warnings.push(warning),
            }
        }
        Ok(None)
    }

    /// The image texture that a texture info refers to, or `None`, with a warning, if it cannot be used.
    fn image(&mut self, info: &Value, input: Input) -> Result<Option<ImageTexture<ImageSource>>> {
        let number = index(&info["index"]).ok_or_else(|| Error::new("a texture's `index` must be a whole number"))?;
        let texture = entry(&self.document.textures, number, "texture")?;
        let Some(source) = self.source(texture, number)? else { return Ok(None) };
        // The specification says to ignore any colour space that an image states.
        let mut image = ImageTexture { uses_profile: false, ..input.image(source) };
        if let Some(sampler) = texture.sampler {
            let sampler = entry(&self.document.samplers, sampler, "sampler")?;
            image.wrap = [sampler.wrap_s, sampler.wrap_t].map(wrap_mode);
            image.filter = if sampler.mag_filter == NEAREST { TextureFilter::Nearest } else { TextureFilter::Linear };
        }

        let extension = &info["extensions"]["KHR_texture_transform"];
        let transform = uv_transform(extension)?;
        let set = index(&extension["texCoord"]).or(index(&info["texCoord"])).unwrap_or(0);
        if set >= UV_SETS.into() {
            self.warnings.push(format!(
                "only {UV_SETS} sets of UVs are supported, so textures on later sets were left out; move them to an \
                 earlier set"
            ));
            return Ok(None);
        }
        image.mapping = UvMapping { set: set as u8, transform };
        Ok(Some(image))
    }
}
