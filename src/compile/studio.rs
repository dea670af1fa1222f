//! The set-up that a bare model is path traced in.

use glam::{DAffine3, DVec3};

use super::extent::Extent;
use crate::accel::shape::{Shape, ShapeKind};
use crate::math::{Rgb, frame_along};
use crate::scene::description::{
    ColorDesc, EnvironmentDesc, LightDesc, MaterialChoice, MaterialDesc, ObjectDesc, SceneDesc, ShapeDesc,
};
use crate::scene::values::{Angle, Color, Direction, Reflectance};
use crate::world::View;

/// Adds a broad light over the camera's left shoulder, and a dim sky.
pub fn add_lights(desc: &mut SceneDesc, view: &View, up: DVec3) {
    let from = Direction(1.1 * up - 0.9 * view.axes[0] - 0.5 * view.axes[2].reject_from_normalized(up));
    desc.lights.push(LightDesc::Sun { from, irradiance: Color(Rgb::new(2.2, 2.05, 1.85)), angle: Some(Angle(25.0)) });
    desc.environment.get_or_insert(EnvironmentDesc {
        color: Some(Color(Rgb::new(0.36, 0.39, 0.45))),
        ..EnvironmentDesc::default()
    });
}

/// Adds a floor under the objects, and returns its shape.
pub fn add_floor(desc: &mut SceneDesc, view: &View, up: DVec3, extent: &dyn Extent, origin: DVec3) -> Option<Shape> {
    // A camera below the floor would see nothing else.
    let height = -extent.support(&[-up])[0];
    if desc.render.transparent || view.position.dot(up) <= height {
        return None;
    }
    let point = view.position.reject_from_normalized(up) + up * (height - 1e-5 * view.focus_distance);
    let color = Some(ColorDesc::Other(Reflectance(Rgb::splat(0.55))));
    desc.objects.push(ObjectDesc {
        material: Some(MaterialChoice::Table(MaterialDesc::Diffuse { color })),
        ..ObjectDesc::new(ShapeDesc::Plane { point: point.into(), normal: None })
    });
    Some(Shape::new(ShapeKind::Plane, DAffine3::from_mat3_translation(frame_along(up), point - origin)))
}
