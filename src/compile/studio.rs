//! The lights and the floor that a scene is given in a studio.

use std::sync::{Arc, LazyLock};

use glam::{DAffine3, DMat3, DVec3, Vec2, Vec3};

use super::extent::Extent;
use crate::accel::shape::{Shape, ShapeKind};
use crate::image::{Bitmap, Layout, Texels};
use crate::light::EnvironmentMap;
use crate::math::{Rgb, direction_of_map, frame_along};
use crate::scene::description::{
    ColorDesc, LightDesc, MaterialChoice, MaterialDesc, ObjectDesc, OutputSettings, RenderSettings, SceneDesc,
    ShapeDesc, Studio,
};
use crate::scene::values::{Angle, Color, Direction, Fraction, Reflectance};
use crate::world::View;

/// Adds a broad light over the camera's left shoulder, and a dim sky.
pub fn add_sun(desc: &mut SceneDesc, view: &View, up: DVec3) {
    let from = Direction(1.1 * up - 0.9 * view.axes[0] - 0.5 * view.axes[2].reject_from_normalized(up));
    let irradiance = Color(Rgb::new(2.2, 2.05, 1.85));
    desc.lights.push(LightDesc::Sun { from, irradiance, angle: Some(Angle(25.0)), visible: None });
    // A table that only hides the sky leaves it as dim as it is.
    let is_dim =
        desc.environment.as_ref().is_none_or(|own| own.visible.is_some() && own.color.is_none() && own.file.is_none());
    if is_dim {
        desc.environment.get_or_insert_default().color = Some(Color(Rgb::new(0.36, 0.39, 0.45)));
    }
}

/// A rounded panel that is far away. Angles are degrees, to the right of the camera and up from the floor.
struct Softbox {
    azimuth: f32,
    elevation: f32,
    size: [f32; 2],
    radiance: Rgb,
}

/// A key light, a fill, and a strip from behind that draws the far edge.
const SOFTBOXES: [Softbox; 3] = [
    Softbox { azimuth: -55.0, elevation: 56.0, size: [38.0, 30.0], radiance: Rgb::new(8.2, 8.0, 7.6) },
    Softbox { azimuth: 52.0, elevation: 25.0, size: [50.0, 44.0], radiance: Rgb::new(0.5, 0.52, 0.57) },
    Softbox { azimuth: 150.0, elevation: 52.0, size: [44.0, 16.0], radiance: Rgb::new(2.4, 2.45, 2.6) },
];

/// The soft boxes in a dim dome, for a camera at +Z.
pub static SOFTBOX_SKY: LazyLock<EnvironmentMap> = LazyLock::new(|| {
    const SIZE: [usize; 2] = [512, 256];
    let panels = SOFTBOXES.map(|Softbox { azimuth, elevation, size, radiance }| {
        let turn =
            glam::Mat3::from_rotation_y(azimuth.to_radians()) * glam::Mat3::from_rotation_x(-elevation.to_radians());
        (turn.transpose(), Vec2::from(size.map(|angle| (angle / 2.0).to_radians().tan())), radiance)
    });
    let radiance = |direction: Vec3| {
        // It is darkest at the horizon, which gives metal and glass their contours.
        let dome = Rgb::splat(if direction.y > 0.0 { 0.07 + 0.22 * direction.y } else { 0.07 - 0.4 * direction.y });
        panels.iter().fold(dome, |sum, (to_panel, half_size, radiance)| {
            let seen = *to_panel * direction;
            let across = (seen.truncate() / seen.z.max(1e-3) / *half_size).abs();
            let rim = ((1.06 - across.powf(8.0).element_sum().powf(0.125)) / 0.12).clamp(0.0, 1.0);
            sum + *radiance * rim * (1.15 - 0.25 * across.length_squared()).max(0.0)
        })
    };
    let row = |y: usize| {
        let place = |x: usize| Vec2::new((x as f32 + 0.5) / SIZE[0] as f32, (y as f32 + 0.5) / SIZE[1] as f32);
        (0..SIZE[0]).flat_map(|x| radiance(direction_of_map(place(x))).to_array()).collect::<Vec<f32>>()
    };
    let texels = Texels::Floats((0..SIZE[1]).flat_map(row).collect());
    EnvironmentMap::new(Arc::new(Bitmap { size: SIZE, layout: Layout::Rgb, texels }), Rgb::ONE)
});

/// From the soft boxes' axes to the scene's. They go round with the camera, and tilt with one that is steep or below.
pub fn softbox_frame(view: &View, up: DVec3) -> DMat3 {
    let [right, _, forward] = view.axes;
    let elevation = (-forward).dot(up).clamp(-1.0, 1.0).asin().clamp(0.0, 0.7);
    DMat3::from_cols(right, view.axes[1], -forward) * DMat3::from_rotation_x(elevation)
}

/// A shadow catcher is about as light as the background that it shows, so that it blends in where it is mirrored.
pub fn floor_color(settings: &RenderSettings, output: &OutputSettings) -> Rgb {
    if settings.transparent { Rgb::splat(0.55) } else { 0.48 * output.background.0.min(Rgb::ONE) + 0.07 }
}

/// Adds a floor under the objects if the scene is to have one, and returns its shape.
pub fn add_floor(desc: &mut SceneDesc, view: &View, up: DVec3, extent: &dyn Extent, origin: DVec3) -> Option<Shape> {
    let material = if desc.render.catches_shadow() {
        let color = Some(Reflectance(floor_color(&desc.render, &desc.output)));
        MaterialDesc::ShadowCatcher { color, fade: Some(Fraction(0.22)) }
    } else if desc.render.studio == Studio::Sun && !desc.render.transparent {
        MaterialDesc::Diffuse { color: Some(ColorDesc::Other(Reflectance(Rgb::splat(0.55)))) }
    } else {
        return None;
    };
    // A camera below the floor would see nothing else.
    let height = -extent.support(&[-up])[0];
    if view.position.dot(up) <= height {
        return None;
    }
    let point = view.position.reject_from_normalized(up) + up * (height - 1e-5 * view.focus_distance);
    desc.objects.push(ObjectDesc {
        material: Some(MaterialChoice::Table(material)),
        ..ObjectDesc::new(ShapeDesc::Plane { point: point.into(), normal: None })
    });
    Some(Shape::new(ShapeKind::Plane, DAffine3::from_mat3_translation(frame_along(up), point - origin)))
}
