//! The plane that is put under the objects as their floor.

use glam::{DAffine3, DVec3};

use crate::accel::shape::{Shape, ShapeKind};
use crate::geometry::Extent;
use crate::math::rotation_from_y_to;
use crate::world::View;

/// The floor lies this share of the focus distance below the objects, so that it coincides with none of their faces.
const CLEARANCE: f64 = 1e-5;

/// The floor under an `extent`, measured from `origin`. There is none if the camera is below it, and would see nothing
/// else.
pub fn floor_under(extent: &dyn Extent, view: &View, up: DVec3, origin: DVec3) -> Option<Shape> {
    let height = -extent.support(&[-up])[0];
    if view.position.dot(up) <= height {
        return None;
    }
    let point = view.position.reject_from_normalized(up) + up * (height - CLEARANCE * view.focus_distance);
    Some(Shape::new(ShapeKind::Plane, DAffine3::from_mat3_translation(rotation_from_y_to(up), point - origin)))
}
