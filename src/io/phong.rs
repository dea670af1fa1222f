//! Phong's highlights, which MTL and COLLADA describe, in the terms of a microfacet model.

use glam::Vec3;

use super::materials::ImageSource;
use crate::bsdf::f0_of;
use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::texture::Texture;

/// Blender's rule, by which it writes an exponent of 1000 (1 - roughness)².
pub fn blender_roughness(exponent: f32) -> f32 {
    1.0 - (exponent / 1000.0).clamp(0.0, 1.0).sqrt()
}

/// An exponent n matches α = √(2 / (n + 2)), and roughness is √α. Towards 1000, the most that MTL has, it falls to 0.
pub fn roughness(exponent: f32) -> f32 {
    (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25).min(blender_roughness(exponent))
}

/// A highlight's colour was chosen by eye, and is no reflectance. As in Blender, ½ stands for that of the usual
/// plastic.
pub fn set_highlight(parameters: &mut MaterialParameters<ImageSource>, color: Texture<ImageSource>) {
    if !color.is_zero() {
        parameters.kind = MaterialKind::Principled;
        parameters[Input::SpecularColor] = color.scaled(Vec3::splat(2.0));
    }
}

/// The surface mirrors this share of light, and diffuses of the rest.
pub fn set_mirror(parameters: &mut MaterialParameters<ImageSource>, reflectance: Texture<ImageSource>) {
    parameters.kind = MaterialKind::Principled;
    if parameters[Input::Color].is_zero() {
        (parameters[Input::Color], parameters[Input::Metallic]) = (reflectance, 1.0.into());
    } else {
        parameters[Input::SpecularColor] = reflectance.scaled(Vec3::splat(f0_of(parameters.ior).recip()));
    }
}
