//! The cameras and lights of COLLADA's common technique.

use std::f32::consts::PI;

use glam::{DVec3, Vec3};

use crate::base::{Result, Warnings};
use crate::graph::{Camera, Light, LightShape, Projection, extent_of_angle};
use crate::io::xml::{self, Element, child, descendant, descendants};
use crate::math::{Rgb, SpotFalloff, luminance};

/// The number in a child of an element, if it has one.
pub fn number_in(element: Element<'_>, tag: &'static str) -> Option<f64> {
    xml::numbers(child(element, tag)?).first().copied().filter(|number| number.is_finite())
}

/// The colour in a child of an element, if it has one.
pub fn color_in(element: Element<'_>, tag: &'static str) -> Option<Rgb> {
    let color = DVec3::from(*xml::numbers(child(element, tag)?).first_chunk()?).as_vec3();
    color.is_finite().then_some(color)
}

/// A `<camera>`, whose lengths are taken to metres. Returns `None` if it states no frame.
pub fn read_camera(element: Element<'_>, name: &str, metres_per_unit: f64) -> Option<Camera> {
    let optics = descendant(element, "perspective").or(descendant(element, "orthographic"))?;
    let is_perspective = optics.has_tag_name("perspective");
    let extent = |angle, half_length| {
        if is_perspective {
            number_in(optics, angle).map(extent_of_angle)
        } else {
            number_in(optics, half_length).map(|half| 2.0 * half.abs() * metres_per_unit)
        }
    };
    let aspect = number_in(optics, "aspect_ratio").filter(|&aspect| aspect > 0.0);
    let (height, aspect) = match (extent("xfov", "xmag"), extent("yfov", "ymag")) {
        (Some(width), Some(height)) => (height, Some(width / height)),
        // Without an aspect ratio the frame is as wide as stated, whatever the picture's height.
        (Some(width), None) => (width / aspect.unwrap_or(4.0 / 3.0), aspect.or(Some(4.0 / 3.0))),
        (None, height) => (height?, aspect),
    };
    let projection =
        if is_perspective { Projection::perspective_of_height(height) } else { Projection::Orthographic(height) };
    let near = number_in(optics, "znear").unwrap_or(0.0) * metres_per_unit;
    let far = number_in(optics, "zfar").unwrap_or(f64::INFINITY) * metres_per_unit;
    Some(Camera::new(name.to_owned(), projection, aspect).clipped(near, far))
}

/// What a point or spot light's colour is divided by at the distance d: constant + linear d + quadratic d².
#[derive(Clone, Copy)]
pub struct Attenuation([f64; 3]);

impl Attenuation {
    pub const NONE: Self = Self([1.0, 0.0, 0.0]);

    fn of(light: Element<'_>) -> Self {
        let term = |tag, default| number_in(light, tag).unwrap_or(default).max(0.0);
        let terms =
            [term("constant_attenuation", 1.0), term("linear_attenuation", 0.0), term("quadratic_attenuation", 0.0)];
        if terms == [0.0; 3] { Self::NONE } else { Self(terms) }
    }

    /// The factor on the intensity of a physical light, with which that is as bright as this one at a distance in metres.
    pub fn gain_at(self, distance: f64, metres_per_unit: f64, warnings: &mut Warnings) -> f32 {
        let [constant, linear, quadratic] = self.0;
        if constant > 0.0 || linear > 0.0 {
            warnings.push(
                "its lights fade with the square of the distance, and are as bright as stated at the model's middle",
            );
        }
        let in_units = distance / metres_per_unit;
        (distance * distance / (constant + in_units * (linear + in_units * quadratic))) as f32
    }
}

pub enum FileLight {
    Ambient(Rgb),
    Directional(Light),
    /// A light whose intensity is still to be multiplied by its attenuation's gain.
    Local(Light, Attenuation),
    /// The unit square of a course's file, with its radiance.
    Area(Rgb),
}

/// A `<light>`, or `None` if it has no type. A white surface that faces a light shows the light's colour, which is
/// therefore an irradiance of π times as much.
pub fn read_light(element: Element<'_>) -> Result<Option<FileLight>> {
    let is_type = |child: &Element<'_>| xml::has_any_tag(*child, &["ambient", "directional", "point", "spot"]);
    let Some(light) = child(element, "technique_common").and_then(|common| common.children().find(is_type)) else {
        return Ok(None);
    };
    let Some(color) = color_in(light, "color") else {
        return Err(xml::error(light, "a light needs a <color> of three numbers"));
    };
    Ok(Some(match light.tag_name().name() {
        "ambient" => FileLight::Ambient(color),
        "directional" => FileLight::Directional(Light::new(LightShape::PARALLEL, PI * color)),
        "point" => FileLight::Local(Light::new(LightShape::Point, PI * color), Attenuation::of(light)),
        _ => {
            let outer = number_in(light, "falloff_angle").unwrap_or(180.0).clamp(0.0, 360.0).to_radians() / 2.0;
            // An exponent from 1 on dims the light from the axis outwards. Below that, Blender means the rim's share.
            let rim_share = number_in(light, "falloff_exponent").unwrap_or(0.0).clamp(0.0, 1.0);
            let cosines = [outer, outer * (1.0 - rim_share)].map(|angle| angle.cos() as f32);
            FileLight::Local(
                Light::new(LightShape::Spot(cosines, SpotFalloff::Linear), PI * color),
                Attenuation::of(light),
            )
        }
    }))
}

/// The share of an ambient light that a file's effects return, beside what their diffuse colours would of a sky.
pub fn ambient_share(root: Element<'_>) -> f32 {
    let total = |slot: &'static str| -> f32 {
        let slots = descendants(root, "effect").filter_map(|effect| descendant(effect, slot));
        slots.map(|slot| luminance(color_in(slot, "color").unwrap_or(Vec3::splat(0.5)))).sum()
    };
    (total("ambient") / total("diffuse").max(1e-6)).clamp(0.0, 1.0)
}
