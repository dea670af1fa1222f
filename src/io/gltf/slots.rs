//! Where glTF keeps each of a material's inputs. The reader and the writer both follow these tables.

use glam::{Affine2, Vec2};

use crate::image::WrapMode;
use crate::material::Input;
use crate::texture::Channel;

/// The place of one input in a glTF material.
pub struct Slot {
    pub input: Input,
    /// The name of the JSON object that holds the input, as [`path`] takes it.
    pub object: &'static str,
    /// The key of the input's factor in that object.
    pub factor: &'static str,
    /// The value of a factor that the file leaves out.
    pub default: f32,
    /// The key of the input's texture in that object.
    pub texture: &'static str,
    pub channel: Channel,
}

pub const PBR: &str = "pbrMetallicRoughness";

/// The keys that lead from a material to one of its objects. The empty name is the material itself, and any name but
/// [`PBR`] is that of an extension after `KHR_materials_`.
pub fn path(object: &str) -> Vec<String> {
    match object {
        "" => Vec::new(),
        PBR => vec![PBR.to_owned()],
        extension => vec!["extensions".to_owned(), format!("KHR_materials_{extension}")],
    }
}

macro_rules! slots {
    ($($input:ident $object:tt $factor:literal $default:literal $texture:literal $channel:ident,)*) => {
        &[$(Slot { input: Input::$input, object: $object, factor: $factor, default: $default, texture: $texture, channel: Channel::$channel }),*]
    };
}

/// The inputs of a metallic-roughness material. Alpha is the fourth number of the colour's factor, and a normal map's
/// factor is the `scale` of its texture.
pub const SLOTS: &[Slot] = slots! {
    Color PBR "baseColorFactor" 1.0 "baseColorTexture" Rgb,
    Alpha PBR "baseColorFactor" 1.0 "baseColorTexture" Alpha,
    Metallic PBR "metallicFactor" 1.0 "metallicRoughnessTexture" Blue,
    Roughness PBR "roughnessFactor" 1.0 "metallicRoughnessTexture" Green,
    Emission "" "emissiveFactor" 0.0 "emissiveTexture" Rgb,
    Normal "" "" 1.0 "normalTexture" Rgb,
    Specular "specular" "specularFactor" 1.0 "specularTexture" Alpha,
    SpecularColor "specular" "specularColorFactor" 1.0 "specularColorTexture" Rgb,
    Transmission "transmission" "transmissionFactor" 0.0 "transmissionTexture" Red,
    DiffuseTransmission "diffuse_transmission" "diffuseTransmissionFactor" 0.0 "diffuseTransmissionTexture" Alpha,
    DiffuseTransmissionColor "diffuse_transmission" "diffuseTransmissionColorFactor" 1.0 "diffuseTransmissionColorTexture" Rgb,
    Clearcoat "clearcoat" "clearcoatFactor" 0.0 "clearcoatTexture" Red,
    ClearcoatRoughness "clearcoat" "clearcoatRoughnessFactor" 0.0 "clearcoatRoughnessTexture" Green,
    ClearcoatNormal "clearcoat" "" 1.0 "clearcoatNormalTexture" Rgb,
    SheenColor "sheen" "sheenColorFactor" 0.0 "sheenColorTexture" Rgb,
    SheenRoughness "sheen" "sheenRoughnessFactor" 0.0 "sheenRoughnessTexture" Alpha,
    AnisotropyDirection "anisotropy" "" 1.0 "anisotropyTexture" Rgb,
    Anisotropy "anisotropy" "anisotropyStrength" 0.0 "anisotropyTexture" Blue,
    Iridescence "iridescence" "iridescenceFactor" 0.0 "iridescenceTexture" Red,
    IridescenceThickness "iridescence" "iridescenceThicknessMaximum" 400.0 "iridescenceThicknessTexture" Green,
};

/// The inputs that `KHR_materials_pbrSpecularGlossiness` replaces. Glossiness is 1 - roughness.
pub const SPECULAR_GLOSSINESS: &[Slot] = slots! {
    Color "pbrSpecularGlossiness" "diffuseFactor" 1.0 "diffuseTexture" Rgb,
    Alpha "pbrSpecularGlossiness" "diffuseFactor" 1.0 "diffuseTexture" Alpha,
    SpecularColor "pbrSpecularGlossiness" "specularFactor" 1.0 "specularGlossinessTexture" Rgb,
    Roughness "pbrSpecularGlossiness" "glossinessFactor" 1.0 "specularGlossinessTexture" Alpha,
};

/// OpenGL's constants for the wrap modes.
pub const WRAP_MODES: [(u32, WrapMode); 3] =
    [(10497, WrapMode::Repeat), (33071, WrapMode::Clamp), (33648, WrapMode::Mirror)];

/// OpenGL's constants for the texture filters.
pub const NEAREST: u32 = 9728;
pub const LINEAR: u32 = 9729;

/// Converts a UV transform between our v, which runs upward, and glTF's, which runs downward. It is its own inverse.
pub fn flipped(transform: Affine2) -> Affine2 {
    let flip = Affine2::from_scale_angle_translation(Vec2::new(1.0, -1.0), 0.0, Vec2::Y);
    flip * transform * flip
}
