//! Writing materials into a GLB. An image goes in as it is if glTF can use it so, and is else baked into a PNG.

use glam::{Affine2, Vec3, Vec4};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::slots::{self, NEAREST, SLOTS, Slot, WRAP_MODES};
use crate::base::{Result, Warnings, printable};
use crate::image::{ColorEncoding, TextureFilter};
use crate::io::export::baking::{self, EncodedImage};
use crate::io::materials::{FileMaterial, ImageSource};
use crate::io::png;
use crate::material::{BackFace, Input, MaterialKind};
use crate::math::{debug_hash, linear_to_srgb};
use crate::texture::{Channel, ImageTexture, Texture};

/// The two chunks of a GLB file.
pub struct Output {
    pub document: Value,
    pub binary: Vec<u8>,
}

impl Output {
    /// Adds to one of the document's lists, and returns the entry's number.
    pub fn push(&mut self, list: &str, entry: Value) -> usize {
        let mut entries = if let Value::Array(entries) = self.document[list].take() { entries } else { Vec::new() };
        entries.push(entry);
        let number = entries.len() - 1;
        self.document[list] = entries.into();
        number
    }

    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let view = json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() });
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.push("bufferViews", view)
    }

    fn uses(&mut self, extension: &str) {
        if !self.document["extensionsUsed"].as_array().is_some_and(|used| used.contains(&extension.into())) {
            self.push("extensionsUsed", extension.into());
        }
    }

    /// An object of a material, which is made if it is not there.
    fn object<'v>(&mut self, material: &'v mut Value, name: &str) -> &'v mut Value {
        let path = slots::path(name);
        path.iter().skip(1).for_each(|extension| self.uses(extension));
        path.iter().fold(material, |value, key| &mut value[key])
    }
}

pub struct MaterialWriter<'a> {
    warnings: &'a mut Warnings,
    has_vertex_alpha: bool,
    /// By a hash of what they were made of.
    images: FxHashMap<u128, usize>,
}

/// The inputs that share one of glTF's textures, each with its image.
type Packed<'a> = [(&'a Slot, &'a ImageTexture<ImageSource>)];

/// The factor that glTF is to multiply the texture by: the most that the input comes to.
fn factor(input: Input, texture: &Texture<ImageSource>) -> Vec3 {
    match texture {
        Texture::Image(image) if input.is_vector() => image.scale / 2.0,
        Texture::Image(image) => (image.scale + image.bias).max(image.bias),
        other => other.constant().unwrap_or(Vec3::ONE),
    }
}

impl<'a> MaterialWriter<'a> {
    pub fn new(warnings: &'a mut Warnings, has_vertex_alpha: bool) -> Self {
        Self { warnings, has_vertex_alpha, images: FxHashMap::default() }
    }

    /// Takes a material [in glTF's terms](Self::in_gltf_terms), and returns its number.
    pub fn write(&mut self, FileMaterial { name, parameters }: &FileMaterial, output: &mut Output) -> usize {
        let mut material = json!({ "name": name, "doubleSided": parameters.back != BackFace::Hidden });
        let strength = factor(Input::Emission, &parameters[Input::Emission]).max_element().max(1.0);
        let factor = |input: Input| {
            input.clamp(factor(input, &parameters[input]) / if input == Input::Emission { strength } else { 1.0 })
        };
        for slots in SLOTS.chunk_by(|a, b| a.texture == b.texture) {
            for slot in slots
                .iter()
                .filter(|slot| !slot.input.is_vector() && slot.input != Input::Alpha && !parameters.is_idle(slot.input))
            {
                let value = factor(slot.input);
                if slot.input == Input::Color {
                    output.object(&mut material, slot.object)[slot.factor] =
                        json!(value.extend(factor(Input::Alpha).x).to_array());
                } else if value != Vec3::splat(slot.default) {
                    output.object(&mut material, slot.object)[slot.factor] =
                        if slot.input.is_color() { json!(value.to_array()) } else { json!(value.x) };
                }
            }
            let packed: Vec<_> =
                slots.iter().filter_map(|slot| Some((slot, parameters[slot.input].image()?))).collect();
            match self.texture(&packed, slots.len(), output) {
                Ok(Some(info)) => output.object(&mut material, slots[0].object)[slots[0].texture] = info,
                Ok(None) => {}
                Err(error) => baking::warn_of_lost_texture(name, &error, self.warnings),
            }
        }
        match parameters.alpha_cutoff {
            Some(cutoff) => (material["alphaMode"], material["alphaCutoff"]) = ("MASK".into(), cutoff.max(0.0).into()),
            None if parameters.is_default(Input::Alpha) && !(parameters.has_vertex_alpha && self.has_vertex_alpha) => {}
            None => material["alphaMode"] = "BLEND".into(),
        }
        let volume = parameters.volume.unwrap_or_default();
        let distance = volume.sigma_a.max_element().recip();
        for (is_needed, object, key, value) in [
            (strength > 1.0, "emissive_strength", "emissiveStrength", json!(strength)),
            (parameters.ior != 1.5, "ior", "ior", json!(parameters.ior)),
            (parameters.volume.is_some(), "volume", "thicknessFactor", json!(1)),
            (distance.is_finite(), "volume", "attenuationDistance", json!(distance)),
            (distance.is_finite(), "volume", "attenuationColor", json!((-distance * volume.sigma_a).exp().to_array())),
            (volume.dispersion > 0.0, "dispersion", "dispersion", json!(volume.dispersion)),
            (
                !parameters.is_default(Input::Anisotropy),
                "anisotropy",
                "anisotropyRotation",
                json!(parameters.anisotropy_rotation),
            ),
            (
                !parameters.is_default(Input::Iridescence),
                "iridescence",
                "iridescenceIor",
                json!(parameters.iridescence_ior),
            ),
            (parameters[Input::IridescenceThickness].varies(), "iridescence", "iridescenceThicknessMinimum", json!(0)),
        ] {
            if is_needed {
                output.object(&mut material, object)[key] = value;
            }
        }
        if parameters.kind == MaterialKind::Unlit {
            *output.object(&mut material, "unlit") = json!({});
        }
        output.push("materials", material)
    }

    /// The nearest material that glTF can state.
    pub fn in_gltf_terms(&mut self, mut material: FileMaterial) -> FileMaterial {
        material.parameters.keep_only(|_| true);
        baking::flatten(&mut material, self.warnings);
        let FileMaterial { name, parameters } = &mut material;
        match parameters.kind {
            MaterialKind::Diffuse => {
                parameters[Input::Specular] = 0.0.into();
                parameters[Input::Roughness] = 1.0.into();
            }
            MaterialKind::Metal => parameters[Input::Metallic] = 1.0.into(),
            MaterialKind::Glass => parameters[Input::Transmission] = 1.0.into(),
            MaterialKind::Principled => {}
            // No other extension may stand beside `KHR_materials_unlit`.
            MaterialKind::Unlit => parameters.ior = 1.5,
        }
        let transmits =
            !(parameters[Input::Transmission].is_zero() && parameters[Input::DiffuseTransmission].is_zero());
        parameters.volume = parameters.volume.filter(|_| transmits);
        parameters.ior = parameters.ior.max(1.0);
        parameters.iridescence_ior = parameters.iridescence_ior.max(1.0);
        if let Some(bump) = parameters[Input::Bump].image() {
            if baking::decode(bump, self.warnings).is_ok_and(|mipmap| mipmap.looks_like_normal_map()) {
                parameters.take_bump_as_normal_map();
            } else {
                self.warnings.push(format!("glTF has no bump maps, so that of `{}` was left out", printable(name)));
                parameters[Input::Bump] = 0.0.into();
            }
        }
        material
    }

    /// The texture info for inputs that share one. `room` is how many could.
    fn texture(&mut self, packed: &Packed<'_>, room: usize, output: &mut Output) -> Result<Option<Value>> {
        let Some(&(slot, first)) = packed.first() else { return Ok(None) };
        let fits = |&(slot, image): &(&Slot, &ImageTexture<ImageSource>)| {
            let is_plain = image.bias == if slot.input.is_vector() { -image.scale / 2.0 } else { Vec3::ZERO };
            let is_encoded =
                slot.channel == Channel::Alpha || (image.encoding == ColorEncoding::Srgb) == slot.input.is_color();
            image.image.key() == first.image.key() && image.channel == slot.channel && is_plain && is_encoded
        };
        // Where an input has no image, its channel must be 1. Only alpha can be switched off instead.
        let is_complete = packed.len() == room || slot.input == Input::Color;
        let original = if is_complete && packed.iter().all(fits) { baking::original(first)? } else { None };
        let key = match original {
            Some(_) => debug_hash(&first.image),
            None => debug_hash(&packed.iter().map(|(slot, image)| (slot.input, image)).collect::<Vec<_>>()),
        };
        let image = match self.images.get(&key) {
            Some(&known) => known,
            None => {
                let EncodedImage { bytes, format } = original.map_or_else(|| self.bake(packed), Ok)?;
                let image = json!({ "bufferView": output.view(&bytes), "mimeType": format!("image/{format}") });
                *self.images.entry(key).or_insert(output.push("images", image))
            }
        };
        let [wrap_s, wrap_t] = first.wrap.map(|wrap| WRAP_MODES.iter().find(|mode| mode.1 == wrap).map(|mode| mode.0));
        let filter = NEAREST + u32::from(first.filter == TextureFilter::Linear);
        let sampler = output.push("samplers", json!({ "wrapS": wrap_s, "wrapT": wrap_t, "magFilter": filter }));
        let mut info = json!({ "index": output.push("textures", json!({ "source": image, "sampler": sampler })), "texCoord": first.mapping.set });
        if matches!(slot.input, Input::Normal | Input::ClearcoatNormal) {
            info["scale"] = (first.scale.x / 2.0).into();
        }
        if first.mapping.transform != Affine2::IDENTITY {
            let (scale, angle, offset) = slots::flipped(first.mapping.transform).to_scale_angle_translation();
            info["extensions"]["KHR_texture_transform"] =
                json!({ "scale": scale.to_array(), "rotation": -angle, "offset": offset.to_array() });
            output.uses("KHR_texture_transform");
        }
        if packed.iter().any(|(_, image)| image.mapping != first.mapping) {
            self.warnings.push("glTF packs some maps into one texture, so they all got the placement of the first");
        }
        Ok(Some(info))
    }

    /// A PNG of the inputs over their factors, each in its channel.
    fn bake(&mut self, packed: &Packed<'_>) -> Result<EncodedImage> {
        let mut layers = Vec::new();
        for &(slot, image) in packed {
            let mut decoded = baking::unmapped(image, self.warnings)?;
            if packed.iter().any(|(other, alpha)| other.input == Input::Alpha && alpha.is_alpha_of(image)) {
                decoded.unpremultiply();
            }
            let scale =
                factor(slot.input, &image.clone().into()).map(|part| if part == 0.0 { 1.0 } else { part.recip() });
            let texture = Texture::from(decoded).scaled(scale);
            layers.push((
                slot,
                if slot.input.is_vector() { texture.remapped(Vec3::splat(0.5), Vec3::splat(0.5)) } else { texture },
            ));
        }
        let has_colors = packed.iter().any(|(slot, _)| slot.input.is_color());
        let header = png::Header {
            size: baking::largest(layers.iter().flat_map(|(_, texture)| texture.images())),
            has_alpha: packed.iter().any(|(slot, _)| slot.channel == Channel::Alpha),
            is_deep: false,
            encoding: if has_colors { ColorEncoding::Srgb } else { ColorEncoding::Linear },
        };
        baking::bake(header, |uv| {
            let context = baking::context_at(uv);
            let mut texel = Vec4::ONE;
            for (slot, value) in layers.iter().map(|(slot, texture)| (slot, texture.eval(&context))) {
                match slot.channel {
                    Channel::Red => texel.x = value.x,
                    Channel::Green => texel.y = value.x,
                    Channel::Blue => texel.z = value.x,
                    Channel::Alpha => texel.w = value.x,
                    _ => texel = if slot.input.is_color() { value.map(linear_to_srgb) } else { value }.extend(texel.w),
                }
            }
            texel
        })
    }
}
