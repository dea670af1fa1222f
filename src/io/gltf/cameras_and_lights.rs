//! Cameras, and the lights of `KHR_lights_punctual`.

use std::f32::consts::{FRAC_PI_4, PI};

use glam::Vec3;
use serde_json::Value;

use super::document::{self, Lens};
use super::materials::{number, numbers};
use crate::base::{Result, bail, printable};
use crate::graph::{Camera, Light, LightShape, Projection};
use crate::math::SpotFalloff;

/// Returns `None` for a camera without a projection. It goes by its node's name, its own, or else its `number`.
pub fn read_camera(camera: &document::Camera, node_name: &str, number: usize) -> Option<Camera> {
    let &Lens { yfov, aspect_ratio, xmag, ymag, znear, zfar } =
        camera.perspective.as_ref().or(camera.orthographic.as_ref())?;
    let (projection, aspect) = match camera.perspective {
        Some(_) => (Projection::Perspective(yfov.to_degrees()), aspect_ratio),
        None => (Projection::Orthographic(2.0 * ymag.abs()), Some((xmag / ymag).abs())),
    };
    let name = [node_name, &camera.name].into_iter().find(|name| !name.is_empty());
    let name = name.map_or(format!("camera_{number}"), str::to_owned);
    Some(Camera::new(name, projection, aspect).clipped(znear, zfar.unwrap_or(f64::INFINITY)))
}

pub fn read_light(light: &Value) -> Result<Light> {
    let shape = match light["type"].as_str() {
        Some("point") => LightShape::Point,
        Some("directional") => LightShape::PARALLEL,
        Some("spot") => {
            let outer = number(&light["spot"], "outerConeAngle", FRAC_PI_4)?;
            let inner = number(&light["spot"], "innerConeAngle", 0.0)?;
            LightShape::Spot([outer, inner].map(|angle| angle.clamp(0.0, PI).cos()), SpotFalloff::Squared)
        }
        _ => bail!("{} is not a type of light", printable(&light["type"].to_string())),
    };
    let intensity = Vec3::from(numbers(light, "color", 0, 1.0)?) * number(light, "intensity", 1.0)?;
    let range = number(light, "range", 0.0)?;
    Ok(Light { range: if range > 0.0 { range } else { f32::INFINITY }, ..Light::new(shape, intensity) })
}
