//! The materials that Mitsuba, pbrt and the courses have in common, in the terms of our one material.

use std::f32::consts::FRAC_PI_2;

use glam::Vec3;

use crate::base::{Result, bail, limits};
use crate::bsdf::ComplexIor;
use crate::graph::{FileDisplacement, ImageSource, MaterialLibrary, usable_intensity};
use crate::image::ColorEncoding;
use crate::material::{BumpUnit, FresnelModel, Input, MaterialKind, MaterialParameters, Overlay, Volume};
use crate::math::luminance;
use crate::texture::{ImageTexture, Texture};

pub type FileTexture = Texture<ImageSource>;
pub type Parameters = MaterialParameters<ImageSource>;

pub fn diffuse(color: FileTexture) -> Parameters {
    let mut material = Parameters::default();
    material[Input::Color] = color;
    material
}

/// glTF's material, smooth.
pub fn principled(color: FileTexture) -> Parameters {
    let mut material = Parameters::new(MaterialKind::Principled);
    material[Input::Color] = color;
    material[Input::Roughness] = 0.0.into();
    material
}

fn exact(color: FileTexture) -> Parameters {
    let mut material = principled(color);
    material.fresnel = FresnelModel::Exact;
    material
}

/// A smooth metal. Without an index it reflects its `tint` at all angles.
pub fn conductor(ior: Option<ComplexIor>, tint: FileTexture) -> Parameters {
    let mut material = exact(tint);
    material.conductor = ior;
    material[Input::Metallic] = 1.0.into();
    material
}

/// The factors on the light that a boundary reflects, and on the light that it lets through.
pub struct Tints {
    pub reflection: FileTexture,
    pub transmission: FileTexture,
}

impl Default for Tints {
    fn default() -> Self {
        Self { reflection: 1.0.into(), transmission: 1.0.into() }
    }
}

/// A smooth pane, which light passes without being bent.
pub fn pane(ior: f32, tints: Tints) -> Parameters {
    let mut material = exact(tints.transmission);
    material.ior = ior;
    material[Input::SpecularColor] = tints.reflection;
    material[Input::Transmission] = 1.0.into();
    material
}

/// Smooth, solid glass.
pub fn glass(ior: f32, tints: Tints) -> Parameters {
    // The colour of a solid is that of the way in and out together.
    let mut material = pane(ior, Tints { transmission: tints.transmission.raised(2.0), ..tints });
    material.volume = Some(Volume::default());
    material
}

/// A diffuse base under a smooth coat. `fresnel` is one of the exact models.
pub fn plastic(color: FileTexture, ior: f32, fresnel: FresnelModel) -> Parameters {
    let mut material = principled(color);
    material.ior = ior;
    material.fresnel = fresnel;
    material
}

/// A sheet that diffuses light to both of its sides.
pub fn translucent(reflectance: FileTexture, transmittance: FileTexture) -> Parameters {
    let [reflected, transmitted] = [&reflectance, &transmittance].map(|texture| greatest(texture).max_element());
    let share = transmitted / (reflected + transmitted).max(1e-6);
    let mut material = diffuse(reflectance.scaled(Vec3::splat((1.0 - share).max(1e-6).recip())));
    material.make_principled();
    material[Input::DiffuseTransmission] = share.into();
    material[Input::DiffuseTransmissionColor] = transmittance.scaled(Vec3::splat(share.max(1e-6).recip()));
    material
}

/// The greatest value that a texture can have, if its images reach 1.
pub fn greatest(texture: &FileTexture) -> Vec3 {
    match texture {
        Texture::Constant(value) => *value,
        Texture::Checker(checker) => checker.values[0].max(checker.values[1]),
        Texture::Image(image) => image.bias.max(image.scale + image.bias),
        Texture::Layers(_) | Texture::Tiles(_) => Vec3::ONE,
        Texture::Mix(mix) => greatest(&mix.textures[0]).max(greatest(&mix.textures[1])),
    }
}

/// Sets the roughness from α along u and along v. A material whose α is textured is isotropic.
pub fn set_alpha(material: &mut Parameters, [along_u, along_v]: [FileTexture; 2]) {
    let (Some(alpha_u), Some(alpha_v)) = (along_u.constant(), along_v.constant()) else {
        material[Input::Roughness] = if along_u.varies() { along_u } else { along_v }.raised(0.5);
        return;
    };
    let [alpha_u, alpha_v] = [alpha_u.x, alpha_v.x].map(|alpha| alpha.clamp(0.0, 1.0));
    let least = alpha_u.min(alpha_v);
    material[Input::Roughness] = least.sqrt().into();
    if alpha_u != alpha_v {
        // This inverts α along the tangent = α + (1 - α) anisotropy².
        material[Input::Anisotropy] = ((alpha_u - alpha_v).abs() / (1.0 - least)).sqrt().into();
        material.anisotropy_rotation = if alpha_v > alpha_u { FRAC_PI_2 } else { 0.0 };
    }
}

/// Gives all parts of a material a bump map whose heights are lengths.
pub fn set_bump(material: &mut Parameters, heights: &FileTexture) {
    if heights.varies() {
        material.change_parts(&mut |part| {
            part[Input::Bump] = heights.clone();
            part.bump_unit = BumpUnit::Length;
        });
    }
}

pub fn set_emission(material: &mut Parameters, radiance: FileTexture) {
    material[Input::Emission] = radiance.constant().map_or(radiance, |constant| usable_intensity(constant).into());
}

/// The material of an area light, which shines, but which neither the camera nor any light meets.
pub fn unseen_lamp(radiance: Vec3) -> Parameters {
    let mut lamp = pane(1.0, Tints::default());
    set_emission(&mut lamp, radiance.into());
    lamp.is_hidden = true;
    lamp
}

/// Displaces the faces of a material by an image, whose values are lengths.
pub fn add_displacement(
    library: &mut MaterialLibrary,
    material: u32,
    mut map: ImageTexture<ImageSource>,
) -> Result<()> {
    if !(map.bias.is_finite() && map.scale.is_finite()) {
        bail!("the displacement is too large");
    }
    let base_and_gain = Some([map.bias.x, map.scale.x]);
    map.bias = Vec3::ZERO;
    map.scale = Vec3::ONE;
    // Heights are never decoded, so a power stands in for the sRGB curve.
    if std::mem::replace(&mut map.encoding, ColorEncoding::Linear) == ColorEncoding::Srgb {
        map.exponent *= 2.2;
    }
    library.displacements.push(FileDisplacement { material, map, base_and_gain });
    Ok(())
}

/// Leaves only a share of the surface, which is its `opacity`.
pub fn mask(material: &mut Parameters, opacity: FileTexture) {
    material[Input::Alpha] = std::mem::replace(&mut material[Input::Alpha], 1.0.into()).times(opacity);
}

/// A blend of two materials, with this share of the second. The whole has the blend of their alphas.
pub fn mix([mut first, mut second]: [Parameters; 2], mut share: FileTexture) -> Result<Parameters> {
    match share.constant() {
        Some(share) if share.x <= 0.0 => return Ok(first),
        Some(share) if share.x >= 1.0 => return Ok(second),
        _ => {}
    }
    let alphas = [&mut first, &mut second].map(|part| std::mem::replace(&mut part[Input::Alpha], 1.0.into()));
    let second_alpha = alphas[1].constant();
    let alpha = Texture::mix(alphas, share.clone());
    // Of the rays that meet the surface at all, fewer meet the part that has more holes.
    if let (Some(of_second), Some(of_whole)) = (second_alpha, alpha.constant()) {
        share = share.scaled(of_second / of_whole.max(Vec3::splat(1e-6)));
    }
    first[Input::Alpha] = checked(alpha)?;
    with_overlay(first, Overlay { material: second, share, is_on_back: false })
}

pub fn with_overlay(mut material: Parameters, overlay: Overlay<Parameters, ImageSource>) -> Result<Parameters> {
    material.overlays.push(overlay);
    if material.parts().len() > limits::MIXED_PARTS {
        bail!("this mixes more materials than the limit of {}", limits::MIXED_PARTS);
    }
    Ok(material)
}

/// Refuses a texture that is mixed from too many.
pub fn checked(texture: FileTexture) -> Result<FileTexture> {
    if texture.leaves().count() > limits::MIXED_PARTS {
        bail!("this mixes more textures than the limit of {}", limits::MIXED_PARTS);
    }
    Ok(texture)
}

/// Whether any part of a material needs texture coordinates.
pub fn is_textured(material: &Parameters) -> bool {
    material.parts().into_iter().flat_map(Parameters::textures).any(|(_, texture)| texture.varies())
}

/// The inputs of Disney's BSDF that differ from glTF's.
///
/// B. Burley, *Physically Based Shading at Disney*, 2012, and *Extending the Disney BRDF to a BSDF*, 2015.
pub struct Disney {
    pub anisotropic: f32,
    pub specular_tint: f32,
    pub sheen: f32,
    pub sheen_tint: f32,
    pub clearcoat: FileTexture,
    pub clearcoat_gloss: FileTexture,
}

impl Disney {
    /// Adds these to a principled material that has its colour and its roughness.
    pub fn apply(self, material: &mut Parameters) {
        let color = material[Input::Color].constant().filter(|color| color.max_element() > 0.0);
        let hue = color.map_or(Vec3::ONE, |color| color / luminance(color));
        material[Input::SpecularColor] = Vec3::ONE.lerp(hue, self.specular_tint).into();

        // Disney's sheen returns about an eighth as much light as glTF's, and its coat a quarter.
        material[Input::SheenColor] = (self.sheen / 8.0 * Vec3::ONE.lerp(hue, self.sheen_tint)).into();
        material[Input::SheenRoughness] = 0.5.into();
        material[Input::Clearcoat] = self.clearcoat.scaled(Vec3::splat(0.25));
        material[Input::ClearcoatRoughness] =
            self.clearcoat_gloss.remapped(Vec3::splat(-0.099), Vec3::splat(0.1)).raised(0.5);

        if let Some(roughness) = material[Input::Roughness].constant()
            && self.anisotropic > 0.0
        {
            let aspect = (1.0 - 0.9 * self.anisotropic.min(1.0)).sqrt();
            let alpha = roughness.x * roughness.x;
            set_alpha(material, [(alpha / aspect).into(), (alpha * aspect).into()]);
        }
    }
}
