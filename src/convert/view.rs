//! The settings, the camera and the lights of a whole scene as the keys of ours.

use glam::{DAffine3, DMat3, DVec2, DVec3};
use serde_json::{Value, json};

use super::media;
use super::output::Output;
use super::values::{color, matrix, number, point, unless_usual};
use crate::base::{Result, limits};
use crate::graph::{Daylight, FileSky, Light, LightShape, Projection, Time, Walker};
use crate::image::SkyLayout;
use crate::math::{Rgb, SpotFalloff};
use crate::medium::Coefficients;
use crate::resolve::{Aim, ResolvedScene};
use crate::world::ENDLESS;

pub fn settings(resolved: &ResolvedScene) -> Value {
    let settings = &resolved.settings;
    json!({
        "size": settings.size,
        "region": settings.region,
        "samples": settings.samples,
        "integrator": settings.integrator,
        "max_bounces": settings.max_bounces,
        "medium_bounces": settings.medium_bounces,
        "filter": settings.filter,
        "multiple_scattering": settings.multiple_scattering,
    })
}

/// The camera's keys, or null if the file has none.
pub fn camera(resolved: &ResolvedScene, output: &mut Output) -> Result<Value> {
    let camera = camera_at(resolved, Time::START)?;
    if resolved.objects.open_shutter().is_some() {
        for key in ["position", "look_at", "up"] {
            output.add_track(format!("camera.{key}"), |time| Ok(camera_at(resolved, time)?[key].take()))?;
        }
    }
    Ok(camera)
}

fn camera_at(resolved: &ResolvedScene, time: Time) -> Result<Value> {
    let plan = resolved.camera_at(time)?;
    let Aim::Fixed { position, axes: [_, up, forward], projection } = plan.aim else { return Ok(Value::Null) };
    let (fov, height) = match projection {
        Projection::Perspective(fov) => (Some(fov), None),
        Projection::Orthographic(height) => (None, Some(height)),
    };
    let picture_aspect = f64::from(plan.size[0]) / f64::from(plan.size[1]);
    let has_lens = plan.aperture > 0.0;
    let is_clipped = plan.clip != [0.0, f64::INFINITY];
    Ok(json!({
        "position": point(position),
        "look_at": point(position + forward * plan.focus_distance.unwrap_or(position.length().max(1.0))),
        "up": point(up),
        "fov": fov,
        "aspect": plan.file_aspect.map(|aspect| aspect.min(picture_aspect)),
        "orthographic": unless_usual(height.is_some(), false),
        "height": height,
        "aperture": has_lens.then_some(plan.aperture),
        "clip": is_clipped.then(|| plan.clip.map(|distance| distance.min(limits::COORDINATE.into()))),
        "shift": (plan.shift != DVec2::ZERO).then(|| plan.shift.to_array()),
    }))
}

/// The keys of the medium that fills all space, or null if there is none.
pub fn fog(medium: Option<Coefficients>, output: &mut Output) -> Value {
    let Some(medium) = medium else { return Value::Null };
    let mut keys = media::keys(medium, None, output);
    keys["radius"] = ENDLESS.into();
    keys
}

/// A scene has one environment, so that is the first sky with a map or with daylight, or else the sum of all.
pub fn environment(skies: &[FileSky], output: &mut Output) -> Value {
    let varies = |sky: &&FileSky| sky.image.is_some() || sky.daylight.is_some();
    let Some(sky) = skies.iter().find(varies).or(skies.first()) else { return Value::Null };
    let visible = unless_usual(sky.is_visible, true);
    if !varies(&sky) {
        return json!({ "color": color(skies.iter().map(|sky| sky.tint).sum::<Rgb>()), "visible": visible });
    }
    if skies.len() > 1 {
        output.warn("a scene has only one environment, so all but the first sky with a map were left out");
    }
    let daylight = sky.daylight.map(|Daylight { to_sun, haze, ground, sun_strength }| {
        json!({ "sun": point(to_sun), "haze": number(haze), "ground": color(ground), "sun_strength": number(sun_strength) })
    });
    json!({
        "file": sky.image.as_ref().map(|image| output.path_of(image)),
        "sky": daylight,
        "layout": unless_usual(json!(sky.layout), json!(SkyLayout::LatLong)),
        "color": unless_usual(color(sky.tint), 1.0),
        "matrix": (sky.to_model != DMat3::IDENTITY).then(|| matrix(DAffine3::from_mat3(sky.to_model))),
        "visible": visible,
    })
}

pub fn lights(resolved: &ResolvedScene) -> Result<Vec<Value>> {
    let graph = &resolved.objects.graph;
    let mut lights = Vec::new();
    for (light, path) in graph.light_paths(graph.root, Time::START)? {
        let Some(frame) = Walker::new(graph).follow(&path, Time::START)?.frame() else { continue };
        lights.push(light_table(graph.lights[light.index()].value, frame.translation, frame.matrix3.z_axis));
    }
    Ok(lights)
}

/// The light shines against the direction `back`.
fn light_table(light: Light, position: DVec3, back: DVec3) -> Value {
    let strength = color(light.intensity);
    match light.shape {
        LightShape::Point => json!({ "type": "point", "position": point(position), "intensity": strength }),
        LightShape::Directional { angle, is_visible } => json!({
            "type": "sun",
            "from": point(back),
            "irradiance": strength,
            "angle": number(angle),
            "visible": unless_usual(is_visible, true),
        }),
        LightShape::Spot(cosines, falloff) => {
            let [outer, inner] = cosines.map(|cosine| cosine.acos().to_degrees());
            json!({
                "type": "spot",
                "position": point(position),
                "look_at": point(position - back),
                "intensity": strength,
                "angle": number((2.0 * outer).min(180.0)),
                "blend": number((1.0 - inner / outer.max(1e-6)).clamp(0.0, 1.0)),
                "falloff": unless_usual(json!(falloff), json!(SpotFalloff::Linear)),
            })
        }
    }
}
