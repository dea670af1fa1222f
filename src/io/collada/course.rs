//! The extensions of the graphics courses at Berkeley (`CGL`) and CMU (`CMU462`): spheres, materials and lights.

use std::f32::consts::PI;

use glam::{DAffine3, DVec3};

use super::cameras_and_lights::{self, Attenuation, FileLight, color_in, number_in};
use crate::base::{Result, Warnings};
use crate::bsdf::{ComplexIor, Distribution};
use crate::graph::{Light, LightShape};
use crate::io::whole_scene::materials::{self, Parameters, Tints};
use crate::io::xml::{self, Element, child, descendant, descendants};
use crate::material::{BackFace, FresnelModel, Input};
use crate::math::Rgb;

/// From our unit square to that of an area light, which is centred in XY and shines along -Z.
pub const AREA_LIGHT_SQUARE: DAffine3 =
    DAffine3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y, DVec3::new(-0.5, -0.5, 0.0));

/// The first technique of a course at or below an element.
pub fn technique(element: Element<'_>) -> Option<Element<'_>> {
    descendants(element, "technique").find(|technique| matches!(technique.attribute("profile"), Some("CGL" | "CMU462")))
}

/// The radius of a `<geometry>` that is a sphere.
pub fn sphere_radius(geometry: Element<'_>) -> Result<Option<f64>> {
    let Some(sphere) = technique(geometry).and_then(|technique| child(technique, "sphere")) else { return Ok(None) };
    match number_in(sphere, "radius") {
        Some(radius) if radius > 0.0 => Ok(Some(radius)),
        _ => Err(xml::error(sphere, "a sphere needs a <radius> above 0")),
    }
}

/// The material of an `<effect>` in a course's file.
pub fn material(effect: Element<'_>) -> Result<Parameters> {
    let is_material =
        |child: &Element<'_>| xml::has_any_tag(*child, &["emission", "mirror", "glass", "refraction", "microfacet"]);
    let Some(stated) = technique(effect).and_then(|technique| technique.children().rfind(is_material)) else {
        let color = descendant(effect, "diffuse").and_then(|diffuse| color_in(diffuse, "color"));
        return Ok(materials::diffuse(color.unwrap_or(Rgb::splat(0.5)).into()));
    };
    let lacks = |tag: &str| xml::error(stated, format!("<{}> needs a <{tag}>", stated.tag_name().name()));
    let color = |tag| color_in(stated, tag).ok_or_else(|| lacks(tag));
    let number = |tag| number_in(stated, tag).map(|number| number as f32).ok_or_else(|| lacks(tag));

    Ok(match stated.tag_name().name() {
        "emission" => {
            let mut lamp = materials::diffuse(0.0.into());
            materials::set_emission(&mut lamp, color("radiance")?.into());
            lamp.back = BackFace::Emits;
            lamp
        }
        "mirror" => materials::conductor(None, color("reflectance")?.into()),
        "glass" => {
            let tints =
                Tints { reflection: color("reflectance")?.into(), transmission: color("transmittance")?.into() };
            materials::glass(number("ior")?, tints)
        }
        "refraction" => {
            // Under glTF's rule, refraction gains what a weaker reflection gives up.
            let tints = Tints { transmission: color("transmittance")?.into(), ..Tints::default() };
            let mut glass = materials::glass(number("ior")?, tints);
            glass.fresnel = FresnelModel::Schlick;
            glass[Input::Specular] = 0.0.into();
            glass
        }
        _ => {
            let mut metal = materials::conductor(Some(ComplexIor { eta: color("eta")?, k: color("k")? }), 1.0.into());
            metal.distribution = Distribution::Beckmann;
            materials::set_alpha(&mut metal, [number("alpha")?.into(), number("alpha")?.into()]);
            metal
        }
    })
}

/// A `<light>` in a course's file. Its colour is an irradiance, which does not fall off.
pub fn light(element: Element<'_>, warnings: &mut Warnings) -> Result<Option<FileLight>> {
    if let Some(area) = technique(element).and_then(|technique| child(technique, "area")) {
        let radiance = color_in(area, "color").ok_or_else(|| xml::error(area, "<area> needs a <color>"))?;
        return Ok(Some(FileLight::Area(radiance)));
    }
    let dimmed = |light: Light| Light { intensity: light.intensity / PI, ..light };
    Ok(match cameras_and_lights::read_light(element)? {
        Some(FileLight::Directional(light)) => Some(FileLight::Directional(dimmed(light))),
        Some(FileLight::Local(light, _)) if light.shape == LightShape::Point => {
            Some(FileLight::Local(dimmed(light), Attenuation::NONE))
        }
        Some(FileLight::Local(..)) => {
            warnings.push("its spot light is dark, as it is in the courses' renderers");
            None
        }
        other => other,
    })
}
