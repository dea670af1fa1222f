//! Cameras, and the lights of `KHR_lights_punctual`.

use std::f32::consts::{FRAC_PI_4, PI};

use glam::Vec3;
use serde_json::Value;

use super::document::{self, Lens};
use super::materials::{number, numbers};
use crate::base::{Result, bail, limits, printable};
use crate::graph::{Camera, Light, LightShape, Projection};

/// A frame that is wider or narrower than this is taken for a mistake.
const ASPECTS: std::ops::Range<f64> = 1e-2..1e2;
/// Any brighter light would overflow an `f32` when it is near.
const MOST_INTENSITY: f32 = 1e20;

/// Returns `None` for a camera without a projection. It goes by its node's name, its own, or else its `number`.
pub fn read_camera(camera: &document::Camera, node_name: &str, number: usize) -> Option<Camera> {
    let &Lens { yfov, aspect_ratio, xmag, ymag, znear, zfar } =
        camera.perspective.as_ref().or(camera.orthographic.as_ref())?;
    let (projection, aspect) = match camera.perspective {
        Some(_) => (Projection::Perspective(yfov.to_degrees()), aspect_ratio),
        None => (Projection::Orthographic(2.0 * ymag.abs()), Some((xmag / ymag).abs())),
    };
    let name = [node_name, &camera.name].into_iter().find(|name| !name.is_empty());
    let near = znear.clamp(0.0, limits::COORDINATE.into());
    let far = zfar.filter(|&far| far > near).unwrap_or(f64::INFINITY);
    Some(Camera {
        name: name.map_or(format!("camera_{number}"), str::to_owned),
        projection,
        clip: [near, far],
        aspect: aspect.filter(|aspect| ASPECTS.contains(aspect)),
    })
}

pub fn read_light(light: &Value) -> Result<Light> {
    let shape = match light["type"].as_str() {
        Some("point") => LightShape::Point,
        Some("directional") => LightShape::Directional { angle: 0.0, is_visible: true },
        Some("spot") => {
            let outer = number(&light["spot"], "outerConeAngle", FRAC_PI_4)?;
            let inner = number(&light["spot"], "innerConeAngle", 0.0)?;
            LightShape::SquaredSpot([outer, inner].map(|angle| angle.clamp(0.0, PI).cos()))
        }
        _ => bail!("{} is not a type of light", printable(&light["type"].to_string())),
    };
    let intensity = Vec3::from(numbers(light, "color", 0, 1.0)?) * number(light, "intensity", 1.0)?;
    let intensity = intensity.map(|part| if part > 0.0 { part.min(MOST_INTENSITY) } else { 0.0 });
    let range = number(light, "range", 0.0)?;
    Ok(Light { shape, intensity, range: if range > 0.0 { range } else { f32::INFINITY } })
}
