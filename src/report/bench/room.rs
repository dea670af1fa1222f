//! Finding a view from inside a model that is a room. From outside, rays would meet nothing but its walls.

use glam::{DVec3, Vec3};

use crate::accel::Query;
use crate::compile::CompiledScene;
use crate::geometry::Extent;
use crate::graph::Projection;
use crate::math::{Ray, rotation_from_y_to};
use crate::sampling::warp;
use crate::world::{Culling, View, World};

const PROBES: u32 = 400;
/// Within a room, surfaces lie in this share of all directions. An open wall or roof leaves the rest.
const ENCLOSED_SHARE: f32 = 0.7;
/// This share of the directions ends on surfaces that are flat and large, which tells a room from a cup.
const WALL_SHARE: f32 = 0.4;
/// A wall or a floor has the same normal in this share of the directions.
const ONE_WALL_SHARE: f32 = 0.05;
/// This share ends on front faces, which tells a room from the inside of a solid.
const FRONT_SHARE: f32 = 0.1;
/// Half of the surfaces are farther than this share of the model's diagonal, which tells a room from a machine's gaps.
const ROOMY_SHARE: f32 = 0.05;
const FIELD_OF_VIEW: f64 = 60.0;

/// A view along the longest free way in the room, or `None` if the model is no room.
pub fn view_from_inside(scene: &CompiledScene) -> Option<View> {
    let world = &scene.world;
    let [min, max] = world.geometry.corners()?;
    let up = scene.facts.up;
    let diagonal = min.distance(max) as f32;

    let steps = [0.5, 0.3, 0.7];
    let shares =
        steps.into_iter().flat_map(|x| steps.into_iter().flat_map(move |y| steps.map(|z| DVec3::new(x, y, z))));
    let places = shares.map(|share| (min + share * (max - min) - world.geometry.origin).as_vec3());
    let rooms = places.filter_map(|place| {
        Some((place, roominess(world, place, up.as_vec3()).filter(|&room| room > ROOMY_SHARE * diagonal)?))
    });
    let (place, _) = rooms.max_by(|(_, first), (_, second)| first.total_cmp(second))?;

    let level_ray = |step: u8| {
        let (sin, cos) = (f64::from(step) * std::f64::consts::TAU / 16.0).sin_cos();
        Ray::new(place, (rotation_from_y_to(up) * DVec3::new(sin, 0.0, -cos)).as_vec3())
    };
    let rays = Vec::from_iter((0..16).map(level_ray));
    let hits = world.trace_all(Query::Closest, Culling::None, &rays);
    let ending_inside = rays.iter().zip(&hits).filter(|(_, hit)| !hit.is_miss());
    let (ray, hit) = ending_inside.max_by(|(_, first), (_, second)| first.t.total_cmp(&second.t))?;

    let forward = ray.direction.as_dvec3().normalize();
    let position = world.geometry.origin + place.as_dvec3();
    Some(View::pinhole(
        position,
        [forward.cross(up), up, forward],
        Projection::Perspective(FIELD_OF_VIEW),
        hit.t.into(),
    ))
}

/// The median distance to the surfaces around a place, if it is in a room.
fn roominess(world: &World, place: Vec3, up: Vec3) -> Option<f32> {
    let rays =
        Vec::from_iter((0..PROBES).map(|probe| Ray::new(place, Vec3::from(warp::fibonacci_sphere(probe, PROBES)))));
    let hits = world.trace_all(Query::Closest, Culling::None, &rays);
    let mut surfaces =
        Vec::from_iter(rays.iter().zip(&hits).filter_map(|(ray, hit)| Some((ray, world.interaction_of(ray, hit)?))));
    // An unbounded plane encloses nothing.
    let bounds = world.geometry.bvh.bounds();
    let bounds = bounds.padded(0.01 * bounds.size().length());
    surfaces
        .retain(|(_, surface)| surface.position.as_vec3().clamp(bounds.min, bounds.max) == surface.position.as_vec3());

    let share = |count: usize| count as f32 / PROBES as f32;
    let normals = Vec::from_iter(surfaces.iter().map(|(ray, surface)| surface.face_forward(ray)));
    let is_on_wall =
        |normal: &&Vec3| share(normals.iter().filter(|other| other.dot(**normal) > 0.9999).count()) >= ONE_WALL_SHARE;
    let is_room = share(surfaces.len()) >= ENCLOSED_SHARE
        && is_on_wall(&&up)
        && share(normals.iter().filter(is_on_wall).count()) >= WALL_SHARE
        && share(surfaces.iter().filter(|(ray, surface)| surface.is_front_face(ray)).count()) >= FRONT_SHARE;
    surfaces.sort_by(|(_, first), (_, second)| first.t.total_cmp(&second.t));
    is_room.then(|| surfaces[surfaces.len() / 2].1.t)
}
