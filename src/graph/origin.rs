//! Keeping the detail of a model that lies far from the origin, as a survey in map coordinates does.
//!
//! An `f32` steps by half a metre at 5,400,000. Such a model's positions are measured from its centre instead.

use glam::{DVec3, Vec3};

use crate::base::{Result, limits};
use crate::math::Aabb;
use crate::mesh::Mesh;

/// A model that is more than this many times its size from the origin loses two of its seven digits.
const FAR: f64 = 100.0;

/// Positions, or something that holds positions, with the point that they are measured from.
#[derive(Clone)]
pub struct Measured<T> {
    pub origin: DVec3,
    pub value: T,
}

/// The point to measure some points from. An `f32` holds it exactly, so that rays are moved there without rounding.
///
/// Points without a valid position do not count.
pub fn around(points: impl IntoIterator<Item = DVec3>) -> DVec3 {
    let mut min = DVec3::INFINITY;
    let mut max = DVec3::NEG_INFINITY;
    for point in points {
        if limits::is_coordinate(point.as_vec3()) {
            min = min.min(point);
            max = max.max(point);
        }
    }
    let center = min.midpoint(max);
    let is_far = center.as_vec3().is_finite() && center.abs().max_element() > FAR * (max - min).max_element();
    if is_far { center.as_vec3().as_dvec3() } else { DVec3::ZERO }
}

/// Chooses an origin for some points, and measures them from there.
pub fn measured(points: &[DVec3]) -> Measured<Vec<Vec3>> {
    let origin = around(points.iter().copied());
    Measured { origin, value: points.iter().map(|&point| (point - origin).as_vec3()).collect() }
}

/// Calls `read` with zero as the origin, and for a far model a second time with the model's centre.
/// `mesh_of` finds the mesh in the result.
pub fn read_measured<T>(mut read: impl FnMut(DVec3) -> Result<T>, mesh_of: fn(&T) -> &Mesh) -> Result<Measured<T>> {
    let unmoved = read(DVec3::ZERO)?;
    let far_positions = &mesh_of(&unmoved).positions;
    let bounds = Aabb::around(far_positions.iter().copied().filter(|&position| limits::is_coordinate(position)));
    let origin = if bounds.is_empty() { DVec3::ZERO } else { around([bounds.min.as_dvec3(), bounds.max.as_dvec3()]) };
    if origin != DVec3::ZERO {
        let moved = read(origin)?;
        // A file of `f32` has no more detail to give.
        let mut pairs = mesh_of(&moved).positions.iter().zip(far_positions);
        if pairs.any(|(near, far)| far.is_finite() && origin + near.as_dvec3() != far.as_dvec3()) {
            return Ok(Measured { origin, value: moved });
        }
    }
    Ok(Measured { origin: DVec3::ZERO, value: unmoved })
}
