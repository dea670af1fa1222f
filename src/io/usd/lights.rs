//! The lights of UsdLux.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::{DAffine3, DMat3, DVec3};

use super::prim::PrimAt;
use super::shapes::{self, Part};
use crate::accel::shape::ShapeKind;
use crate::graph::{Light, LightShape};
use crate::io::whole_scene::spectrum::black_body;
use crate::math::{Rgb, SpotFalloff, luminance};

/// The colour temperature that is white.
const WHITE_KELVIN: f64 = 6500.0;

/// A light at one time. Files from before 2021 name its attributes without `inputs:`.
#[derive(Clone, Copy)]
pub struct LightAt<'p>(pub PrimAt<'p>);

impl<'p> LightAt<'p> {
    fn name_of(self, input: &str) -> String {
        let name = format!("inputs:{input}");
        if self.0.prim.attributes.contains_key(&name) { name } else { input.to_owned() }
    }

    fn number(self, input: &str, default: f64) -> f64 {
        self.0.number_or(&self.name_of(input), default)
    }

    fn flag(self, input: &str) -> bool {
        self.number(input, 0.0) != 0.0
    }

    pub fn text(self, input: &str) -> Option<&'p str> {
        self.0.text(&self.name_of(input))
    }

    fn kind(self) -> &'p str {
        &self.0.prim.kind
    }

    /// The radiance, before it is divided by the light's size.
    pub fn radiance(self) -> Rgb {
        let usual_intensity = if self.kind() == "DistantLight" { 50_000.0 } else { 1.0 };
        let strength = self.number("intensity", usual_intensity) * self.number("exposure", 0.0).exp2();
        let mut color = self.0.vector(&self.name_of("color")).map_or(Rgb::ONE, |color| color.as_vec3());
        if self.flag("enableColorTemperature") {
            let hue = black_body(self.number("colorTemperature", WHITE_KELVIN).clamp(1000.0, 10_000.0))
                / black_body(WHITE_KELVIN);
            color *= hue / luminance(hue);
        }
        strength as f32 * color
    }

    fn radius(self) -> f64 {
        self.number("radius", 0.5).abs()
    }

    /// The angle from the axis to the rim of the light's cone, in radians, if it has one.
    pub fn cone_angle(self) -> Option<f64> {
        let angle = self.0.number(&self.name_of("shaping:cone:angle"))?.to_radians();
        let widest = if self.kind() == "SphereLight" { PI } else { FRAC_PI_2 };
        (angle < widest - 1e-6).then_some(angle)
    }

    /// Whether the light has no surface, so that it is a [`Self::small_light`] and not a [`Self::lamp`].
    pub fn is_small(self) -> bool {
        let is_point = self.flag("treatAsPoint") || self.radius() == 0.0 || self.cone_angle().is_some();
        self.kind() == "DistantLight" || (self.kind() == "SphereLight" && is_point)
    }

    /// A sun, a point or a spot. `scale` is the size of its unit in the world.
    pub fn small_light(self, scale: f64, is_from_blender: bool) -> Light {
        if self.kind() == "DistantLight" {
            // Blender writes half of its sun's angle, and a quarter of its strength.
            let blender_factor = if is_from_blender { 2.0 } else { 1.0 };
            let angle = (blender_factor * self.number("angle", 0.53)).clamp(0.0, 180.0);
            let is_irradiance = self.flag("normalize") || angle == 0.0 || is_from_blender;
            let projected_solid_angle = if is_irradiance { 1.0 } else { PI * (angle.to_radians() / 2.0).sin().powi(2) };
            let irradiance = self.radiance() * (blender_factor * blender_factor * projected_solid_angle) as f32;
            return Light::new(LightShape::Directional { angle: angle as f32, is_visible: false }, irradiance);
        }

        // A ball shows a quarter of its area to each side.
        let shown_area =
            if self.flag("normalize") || self.radius() == 0.0 { 0.25 } else { PI * (scale * self.radius()).powi(2) };
        let shape = self.cone_angle().map_or(LightShape::Point, |outer| {
            let inner = outer * (1.0 - self.number("shaping:cone:softness", 0.0).clamp(0.0, 1.0));
            LightShape::Spot([outer, inner].map(|angle| angle.cos() as f32), SpotFalloff::default())
        });
        Light::new(shape, self.radiance() * shown_area as f32)
    }

    /// The surface of a light that has one, and its radiance where its space has the `axes` in the world.
    pub fn lamp(self, axes: DMat3) -> (Part, Rgb) {
        let radius = self.radius();
        let [x, y, z] = [0, 1, 2].map(|axis| axes.col(axis).length());
        let facing_down = |across: f64, along: f64, corner: DVec3| {
            DAffine3::from_cols(DVec3::X * across, DVec3::NEG_Z * across, DVec3::Y * along, corner)
        };
        let (part, area) = match self.kind() {
            "RectLight" => {
                let [width, height] = ["width", "height"].map(|name| self.number(name, 1.0).abs());
                let map = facing_down(width, height, DVec3::new(-width, -height, 0.0) / 2.0);
                ((ShapeKind::Square, map), width * x * height * y)
            }
            "DiskLight" => ((ShapeKind::Disk, facing_down(radius, radius, DVec3::ZERO)), PI * radius * x * radius * y),
            "CylinderLight" => {
                let length = self.number("length", 1.0).abs();
                let (kind, about_y) = shapes::side([radius; 2], length);
                ((kind, DAffine3::from_rotation_z(FRAC_PI_2) * about_y), PI * radius * (y + z) * length * x)
            }
            _ => {
                let area = 4.0 * PI * radius * radius * (x * y + y * z + z * x) / 3.0;
                ((ShapeKind::Sphere, DAffine3::from_scale(DVec3::splat(radius))), area)
            }
        };
        (part, self.radiance() / if self.flag("normalize") { area as f32 } else { 1.0 })
    }
}
