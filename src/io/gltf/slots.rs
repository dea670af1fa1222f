//! Where glTF keeps each of a material's inputs. Reading and writing both go by this.

use glam::{Affine2, Vec2};

use crate::image::WrapMode;
use crate::material::Input;
use crate::texture::Channel;

pub struct Slot {
    pub input: Input,
    /// `KHR_materials_` and this names the extension that holds it. The core's objects are `PBR` and the material
    /// itself.
    pub object: &'static str,
    /// The keys in that object. A factor is `default` where it is left out.
    pub factor: &'static str,
    pub default: f32,
    pub texture: &'static str,
    pub channel: Channel,
}

pub const PBR: &str = "pbrMetallicRoughness";

/// The keys that lead from a material to an object.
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

/// Alpha is the fourth number of the colour's factor. A normal map's factor is the `scale` of its texture.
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

/// What `KHR_materials_pbrSpecularGlossiness` has in place of the core's. The last is 1 - roughness.
pub const SPECULAR_GLOSSINESS: &[Slot] = slots! {
    Color "pbrSpecularGlossiness" "diffuseFactor" 1.0 "diffuseTexture" Rgb,
    Alpha "pbrSpecularGlossiness" "diffuseFactor" 1.0 "diffuseTexture" Alpha,
    SpecularColor "pbrSpecularGlossiness" "specularFactor" 1.0 "specularGlossinessTexture" Rgb,
    Roughness "pbrSpecularGlossiness" "glossinessFactor" 1.0 "specularGlossinessTexture" Alpha,
};

/// OpenGL's numbers.
pub const WRAP_MODES: [(u32, WrapMode); 3] =
    [(10497, WrapMode::Repeat), (33071, WrapMode::Clamp), (33648, WrapMode::Mirror)];
pub const NEAREST: u32 = 9728;

/// From a transform for v upward to the same for glTF's v, which runs downward, and back.
pub fn flipped(transform: Affine2) -> Affine2 {
    let flip = Affine2::from_scale_angle_translation(Vec2::new(1.0, -1.0), 0.0, Vec2::Y);
    flip * transform * flip
}
