//! Phong's highlights, which MTL and COLLADA describe, in the terms of a microfacet model.

use glam::Vec3;

use crate::bsdf::f0_of;
use crate::graph::ImageSource;
use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::texture::Texture;

/// A stated mirror reflectance up to this is an exporter's default, and does not make a mirror.
pub const FAINTEST_MIRROR: f32 = 0.1;

/// The inverse of Blender's rule, by which it writes the exponent 1000 (1 - roughness)².
pub fn blender_roughness(exponent: f32) -> f32 {
    1.0 - (exponent / 1000.0).clamp(0.0, 1.0).sqrt()
}

/// The roughness of a Phong exponent n. That matches α = √(2 / (n + 2)), and roughness is √α. Towards 1000, the largest
/// exponent of MTL, the roughness falls to 0.
pub fn roughness(exponent: f32) -> f32 {
    (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25).min(blender_roughness(exponent))
}

/// Gives a material a highlight. Its colour was chosen by eye and is not a reflectance, so as in Blender ½ stands for
/// the reflectance of ordinary plastic.
pub fn set_highlight(parameters: &mut MaterialParameters<ImageSource>, color: Texture<ImageSource>) {
    if !color.is_zero() {
        parameters.kind = MaterialKind::Principled;
        parameters[Input::SpecularColor] = color.scaled(Vec3::splat(2.0));
    }
}

/// Makes a material mirror this share of the light. The rest is reflected diffusely.
pub fn set_mirror(parameters: &mut MaterialParameters<ImageSource>, reflectance: Texture<ImageSource>) {
    parameters.kind = MaterialKind::Principled;
    if parameters[Input::Color].is_zero() {
        parameters[Input::Color] = reflectance;
        parameters[Input::Metallic] = 1.0.into();
    } else {
        parameters[Input::SpecularColor] = reflectance.scaled(Vec3::splat(f0_of(parameters.ior).recip()));
    }
}
