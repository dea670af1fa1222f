//! Writing materials into a GLB. An image is copied if glTF can use it as it is, and is otherwise baked into a PNG.

use glam::{Affine2, Vec3, Vec4};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::slots::{self, LINEAR, NEAREST, SLOTS, Slot, WRAP_MODES};
use crate::base::{Result, Warnings, printable};
use crate::graph::{FileMaterial, ImageSource};
use crate::image::{ColorEncoding, TextureFilter, WrapMode};
use crate::io::export::baking::{self, EncodedImage};
use crate::io::png;
use crate::material::{BackFace, Input, MaterialKind, MaterialParameters};
use crate::math::{debug_hash, linear_to_srgb};
use crate::mesh::{Mesh, Semantic};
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

    /// Adds bytes to the binary chunk, and returns the number of their buffer view.
    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let view = json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() });
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.push("bufferViews", view)
    }

    fn declare_extension(&mut self, extension: &str) {
        if !self.document["extensionsUsed"].as_array().is_some_and(|used| used.contains(&extension.into())) {
            self.push("extensionsUsed", extension.into());
        }
    }

    /// The JSON object of a material that has this [name](slots::path). It is made if it is not there.
    fn object<'v>(&mut self, material: &'v mut Value, name: &str) -> &'v mut Value {
        let path = slots::path(name);
        if let [_, extension] = &path[..] {
            self.declare_extension(extension);
        }
        path.iter().fold(material, |value, key| &mut value[key])
    }
}

pub struct MaterialWriter<'a> {
    warnings: &'a mut Warnings,
    has_vertex_alpha: bool,
    /// The number of each image that has been written, by a hash of its source.
    images: FxHashMap<u128, usize>,
}

/// An input with an image, which may share one of glTF's textures with other inputs.
#[derive(Clone, Copy)]
struct MappedInput<'a> {
    slot: &'a Slot,
    image: &'a ImageTexture<ImageSource>,
}

impl MappedInput<'_> {
    /// Whether glTF would read the right values from the image's file as it is.
    fn is_stored_as_gltf_reads_it(&self) -> bool {
        let Self { slot, image } = *self;
        let expected_bias = if slot.input.is_vector() { -image.scale / 2.0 } else { Vec3::ZERO };
        let has_encoding =
            slot.channel == Channel::Alpha || (image.encoding == ColorEncoding::Srgb) == slot.input.is_color();
        image.channel == slot.channel && image.bias == expected_bias && has_encoding
    }
}

/// The factor that glTF is to multiply a texture by, which is the largest value that the input reaches.
fn factor(input: Input, texture: &Texture<ImageSource>) -> Vec3 {
    match texture {
        Texture::Image(image) if input.is_vector() => image.scale / 2.0,
        Texture::Image(image) => (image.scale + image.bias).max(image.bias),
        texture => texture.constant().unwrap_or(Vec3::ONE),
    }
}

/// The factor by which emission exceeds 1, the largest `emissiveFactor` that glTF allows.
fn emissive_strength(parameters: &MaterialParameters<ImageSource>) -> f32 {
    factor(Input::Emission, &parameters[Input::Emission]).max_element().max(1.0)
}

/// The JSON value of a slot's factor, or `None` if it need not be written.
fn stated_factor(slot: &Slot, parameters: &MaterialParameters<ImageSource>) -> Option<Value> {
    if slot.input.is_vector() || slot.input == Input::Alpha || parameters.is_idle(slot.input) {
        return None;
    }
    let clamped_factor = |input: Input| {
        let strength = if input == Input::Emission { emissive_strength(parameters) } else { 1.0 };
        input.clamp(factor(input, &parameters[input]) / strength)
    };
    let value = clamped_factor(slot.input);
    if slot.input == Input::Color {
        Some(json!(value.extend(clamped_factor(Input::Alpha).x).to_array()))
    } else if value == Vec3::splat(slot.default) {
        None
    } else if slot.input.is_color() {
        Some(json!(value.to_array()))
    } else {
        Some(json!(value.x))
    }
}

/// Writes the values of extensions that are not the factor or the texture of a slot.
fn write_constants(parameters: &MaterialParameters<ImageSource>, material: &mut Value, output: &mut Output) {
    let mut set = |extension: &str, key: &str, value: Value| output.object(material, extension)[key] = value;
    let strength = emissive_strength(parameters);
    if strength > 1.0 {
        set("emissive_strength", "emissiveStrength", json!(strength));
    }
    if parameters.ior != 1.5 {
        set("ior", "ior", json!(parameters.ior));
    }
    if let Some(volume) = parameters.volume {
        set("volume", "thicknessFactor", json!(1));
        let distance = volume.medium.sigma_a.max_element().recip();
        if distance.is_finite() {
            set("volume", "attenuationDistance", json!(distance));
            set("volume", "attenuationColor", json!((-distance * volume.medium.sigma_a).exp().to_array()));
        }
        if volume.dispersion > 0.0 {
            set("dispersion", "dispersion", json!(volume.dispersion));
        }
    }
    if !parameters.is_default(Input::Anisotropy) {
        set("anisotropy", "anisotropyRotation", json!(parameters.anisotropy_rotation));
    }
    if !parameters.is_default(Input::Iridescence) {
        set("iridescence", "iridescenceIor", json!(parameters.iridescence_ior));
    }
    if parameters[Input::IridescenceThickness].varies() {
        set("iridescence", "iridescenceThicknessMinimum", json!(0));
    }
    if parameters.kind == MaterialKind::Unlit {
        *output.object(material, "unlit") = json!({});
    }
}

fn wrap_code(mode: WrapMode) -> Option<u32> {
    WRAP_MODES.iter().find(|&&(_, known)| known == mode).map(|&(code, _)| code)
}

/// Adds a texture of the written image with this number, and returns the texture info that refers to it.
fn texture_info(input: MappedInput<'_>, image_number: usize, output: &mut Output) -> Value {
    let MappedInput { slot, image } = input;
    let [wrap_s, wrap_t] = image.wrap.map(wrap_code);
    let filter = if image.filter == TextureFilter::Linear { LINEAR } else { NEAREST };
    let sampler = output.push("samplers", json!({ "wrapS": wrap_s, "wrapT": wrap_t, "magFilter": filter }));
    let texture = output.push("textures", json!({ "source": image_number, "sampler": sampler }));

    let mut info = json!({ "index": texture, "texCoord": image.mapping.set });
    if matches!(slot.input, Input::Normal | Input::ClearcoatNormal) {
        info["scale"] = (image.scale.x / 2.0).into();
    }
    if image.mapping.transform != Affine2::IDENTITY {
        let (scale, angle, offset) = slots::flipped(image.mapping.transform).to_scale_angle_translation();
        info["extensions"]["KHR_texture_transform"] =
            json!({ "scale": scale.to_array(), "rotation": -angle, "offset": offset.to_array() });
        output.declare_extension("KHR_texture_transform");
    }
    info
}

impl<'a> MaterialWriter<'a> {
    /// A writer for the materials of `mesh`.
    pub fn new(mesh: &Mesh, warnings: &'a mut Warnings) -> Self {
        Self { warnings, has_vertex_alpha: mesh.attribute(Semantic::Alpha).is_some(), images: FxHashMap::default() }
    }

    /// Writes a material that is [in glTF's terms](Self::in_gltf_terms), and returns its number.
    pub fn write(&mut self, source: &FileMaterial, output: &mut Output) -> usize {
        let FileMaterial { name, parameters } = source;
        let mut material = json!({ "name": name, "doubleSided": parameters.back != BackFace::Hidden });
        for slots in SLOTS.chunk_by(|slot, next| slot.texture == next.texture) {
            for slot in slots {
                if let Some(factor) = stated_factor(slot, parameters) {
                    output.object(&mut material, slot.object)[slot.factor] = factor;
                }
            }
            match self.texture(slots, parameters, output) {
                Ok(Some(info)) => output.object(&mut material, slots[0].object)[slots[0].texture] = info,
                Ok(None) => {}
                Err(error) => baking::warn_of_lost_texture(name, &error, self.warnings),
            }
        }

        let uses_vertex_alpha = parameters.has_vertex_alpha && self.has_vertex_alpha;
        if let Some(cutoff) = parameters.alpha_cutoff {
            material["alphaMode"] = "MASK".into();
            material["alphaCutoff"] = cutoff.max(0.0).into();
        } else if uses_vertex_alpha || !parameters.is_default(Input::Alpha) {
            material["alphaMode"] = "BLEND".into();
        }
        write_constants(parameters, &mut material, output);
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
            MaterialKind::Principled | MaterialKind::Volume => {}
            // No other extension may stand beside `KHR_materials_unlit`.
            MaterialKind::Unlit => parameters.ior = 1.5,
        }
        let transmits =
            !(parameters[Input::Transmission].is_zero() && parameters[Input::DiffuseTransmission].is_zero());
        if !transmits {
            parameters.volume = None;
        }
        parameters.ior = parameters.ior.max(1.0);
        parameters.iridescence_ior = parameters.iridescence_ior.max(1.0);
        if let Some(bump) = parameters[Input::Bump].image() {
            if baking::decode(bump, self.warnings).is_ok_and(|mipmap| mipmap.looks_like_normal_map()) {
                parameters.take_bump_as_normal_map();
            } else {
                let name = printable(name);
                self.warnings
                    .push(format!("glTF has no bump maps, so that of `{name}` was left out; use a normal map"));
                parameters[Input::Bump] = 0.0.into();
            }
        }
        material
    }

    /// Writes the one texture that some `slots` share, and returns its texture info. `None` if none has an image.
    fn texture(
        &mut self,
        slots: &[Slot],
        parameters: &MaterialParameters<ImageSource>,
        output: &mut Output,
    ) -> Result<Option<Value>> {
        let inputs: Vec<MappedInput<'_>> = slots
            .iter()
            .filter_map(|slot| Some(MappedInput { slot, image: parameters[slot.input].image()? }))
            .collect();
        let Some(&first) = inputs.first() else { return Ok(None) };

        // Where an input has no image, its channel must be 1. Only alpha can be switched off instead.
        let is_complete = inputs.len() == slots.len() || first.slot.input == Input::Color;
        let share_a_file = inputs.iter().all(|input| input.image.image.key() == first.image.image.key());
        let can_copy = is_complete && share_a_file && inputs.iter().all(MappedInput::is_stored_as_gltf_reads_it);
        let original = if can_copy { baking::original(first.image)? } else { None };
        let key = match original {
            Some(_) => debug_hash(&first.image.image),
            None => debug_hash(&inputs.iter().map(|input| (input.slot.input, input.image)).collect::<Vec<_>>()),
        };
        if !self.images.contains_key(&key) {
            let EncodedImage { bytes, format } = original.map_or_else(|| self.bake(&inputs), Ok)?;
            let image = json!({ "bufferView": output.view(&bytes), "mimeType": format!("image/{format}") });
            self.images.insert(key, output.push("images", image));
        }

        if inputs.iter().any(|input| input.image.mapping != first.image.mapping) {
            self.warnings.push(
                "glTF packs some maps into one texture, so they all got the placement of the first; \
                 give them the same UVs",
            );
        }
        Ok(Some(texture_info(first, self.images[&key], output)))
    }

    /// A PNG that holds each input, divided by its factor, in the channel of its slot.
    fn bake(&mut self, inputs: &[MappedInput<'_>]) -> Result<EncodedImage> {
        let mut textures = Vec::new();
        for &MappedInput { slot, image } in inputs {
            let mut decoded = baking::unmapped(image, self.warnings)?;
            if inputs.iter().any(|input| input.slot.input == Input::Alpha && input.image.is_alpha_of(image)) {
                decoded.unpremultiply();
            }
            let factor = factor(slot.input, &image.clone().into());
            let mut texture =
                Texture::from(decoded).scaled(factor.map(|part| if part == 0.0 { 1.0 } else { part.recip() }));
            if slot.input.is_vector() {
                texture = texture.remapped(Vec3::splat(0.5), Vec3::splat(0.5));
            }
            textures.push(texture);
        }

        let has_colors = inputs.iter().any(|input| input.slot.input.is_color());
        let header = png::Header {
            size: baking::largest(textures.iter().flat_map(Texture::images)),
            has_alpha: inputs.iter().any(|input| input.slot.channel == Channel::Alpha),
            has_16_bits: false,
            encoding: if has_colors { ColorEncoding::Srgb } else { ColorEncoding::Linear },
        };
        baking::bake(header, |uv| {
            let context = baking::context_at(uv);
            let mut texel = Vec4::ONE;
            for (input, texture) in inputs.iter().zip(&textures) {
                let value = texture.eval(&context);
                match input.slot.channel {
                    Channel::Red => texel.x = value.x,
                    Channel::Green => texel.y = value.x,
                    Channel::Blue => texel.z = value.x,
                    Channel::Alpha => texel.w = value.x,
                    _ if input.slot.input.is_color() => texel = value.map(linear_to_srgb).extend(texel.w),
                    _ => texel = value.extend(texel.w),
                }
            }
            texel
        })
    }
}
