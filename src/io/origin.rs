//! Keeping the detail of a model that lies far from the origin, as a survey in map coordinates does.
//!
//! An `f32` steps by half a metre at 5,400,000. Such a model's positions are measured from its centre instead.

use glam::{DVec3, Vec3};

use crate::base::{Result, limits};
use crate::math::Aabb;
use crate::mesh::Mesh;

/// Beyond this many times its size, a model loses two digits of its seven.
const FAR: f64 = 100.0;

/// The point to measure from. It is an `f32` itself, so that rays are moved there exactly.
///
/// Points without a valid position do not count.
pub fn around(points: impl IntoIterator<Item = DVec3>) -> DVec3 {
    let (min, max) = points
        .into_iter()
        .filter(|point| limits::is_coordinate(point.as_vec3()))
        .fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(min, max), point| (min.min(point), max.max(point)));
    let center = min.midpoint(max);
    let is_far = center.as_vec3().is_finite() && center.abs().max_element() > FAR * (max - min).max_element();
    if is_far { center.as_vec3().as_dvec3() } else { DVec3::ZERO }
}

/// The origin for some points, and their positions from there.
pub fn measured(points: &[DVec3]) -> (DVec3, Vec<Vec3>) {
    let origin = around(points.iter().copied());
    (origin, points.iter().map(|&point| (point - origin).as_vec3()).collect())
}

/// Calls `read` with the origin to measure positions from, and only for a far model a second time.
pub fn read_about<T>(mut read: impl FnMut(DVec3) -> Result<(Mesh, T)>) -> Result<(DVec3, Mesh, T)> {
    let (mesh, rest) = read(DVec3::ZERO)?;
    let bounds = Aabb::around(mesh.positions.iter().copied().filter(|&position| limits::is_coordinate(position)));
    let origin = if bounds.is_empty() { DVec3::ZERO } else { around([bounds.min.as_dvec3(), bounds.max.as_dvec3()]) };
    if origin != DVec3::ZERO {
        let (near, rest) = read(origin)?;
        // A file of `f32` has no more detail to give.
        let has_detail = |(near, far): (&Vec3, &Vec3)| far.is_finite() && origin + near.as_dvec3() != far.as_dvec3();
        if near.positions.iter().zip(&mesh.positions).any(has_detail) {
            return Ok((origin, near, rest));
        }
    }
    Ok((DVec3::ZERO, mesh, rest))
}
