//! Awkward triangles and rays for the BVH's tests, and brute force with another algorithm (Möller and Trumbore's, in `f64`).

mod builders;
mod hits;
mod packets;

use fastrand::Rng;
use glam::{DAffine3, DQuat, DVec3, Vec3};

use super::shape::Shape;
use super::*;
use crate::accel::shape::ShapeKind;
use crate::math::{Ray, Transform};
use crate::simd::Simd;

fn point(random: &mut Rng) -> Vec3 {
    Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0
}

/// A point of a coarse lattice, where coincidences are the rule.
fn lattice_point(random: &mut Rng) -> Vec3 {
    (point(random) * 4.0).round() / 4.0
}

fn awkward_triangles(random: &mut Rng, count: usize) -> Vec<[Vec3; 3]> {
    let mut triangles: Vec<[Vec3; 3]> = Vec::new();
    while triangles.len() < count {
        let a = point(random);
        let on_lattice = lattice_point(random);
        let triangle = match random.u8(..10) {
            0 => [a, a, a],
            1 => [a, a, point(random)],
            2 => [on_lattice, on_lattice + Vec3::X / 4.0, on_lattice + Vec3::X / 2.0],
            3 => [on_lattice, on_lattice + Vec3::X / 4.0, on_lattice + Vec3::Y / 4.0],
            4 => [on_lattice, on_lattice + Vec3::Y / 4.0, on_lattice + Vec3::Z / 4.0],
            5 if !triangles.is_empty() => triangles[random.usize(..triangles.len())],
            7 | 8 if !triangles.is_empty() => {
                let other = triangles[random.usize(triangles.len().saturating_sub(3)..triangles.len())];
                let edge = random.usize(..3);
                let mut own = [other[(edge + 1) % 3], other[edge], other[edge] + 0.2 * point(random)];
                own.rotate_left(random.usize(..3));
                own
            }
            6 => [a, point(random), a + 0.01 * point(random)],
            _ => [a, a + 0.3 * point(random), a + 0.3 * point(random)],
        };
        triangles.push(triangle);
    }
    triangles
}

/// Runs of 64 rays: packets from a point, a lens, a plane and a surface, scattered rays, rays along the axes, and short rays.
fn awkward_rays(random: &mut Rng, runs: usize) -> Vec<Ray> {
    let mut rays = Vec::new();
    for run in 0..runs {
        let eye = 2.0 * point(random);
        let view = point(random);
        rays.extend((0..64).map(|_| match run % 8 {
            5 => Ray::new(eye + 0.02 * point(random), view - eye + 0.03 * point(random)),
            6 => Ray::new(view + 0.02 * point(random), eye),
            7 => Ray::new(view + 0.02 * point(random), Vec3::AXES[run % 3] * eye.x.signum()),
            0 => Ray::new(eye, view - eye + 0.03 * point(random)),
            4 => Ray::new(view + 0.02 * point(random), eye + 0.2 * point(random)).until(1.0),
            1 => Ray::new(point(random), point(random) * 10_f32.powi(random.i32(-6..6))),
            2 => Ray::new(lattice_point(random) + 0.1 * point(random), Vec3::AXES[random.usize(..3)] * view.x.signum()),
            _ => Ray::new(point(random), point(random)).until(random.f32()),
        }));
    }
    rays
}

/// The distance to a triangle that is grown by `margin` of its size.
fn distance(ray: &Ray, [a, b, c]: [DVec3; 3], margin: f64) -> f64 {
    let from_a = ray.origin.as_dvec3() - a;
    let direction = ray.direction.as_dvec3();
    let p = direction.cross(c - a);
    let q = from_a.cross(b - a);
    let [u, v, t] = [from_a.dot(p), direction.dot(q), (c - a).dot(q)].map(|value| value / (b - a).dot(p));
    let inside = u >= -margin && v >= -margin && u + v <= 1.0 + margin;
    if inside && t > 0.0 && t < ray.t_max.into() { t } else { f64::INFINITY }
}

fn trace(bvh: &Bvh, query: Query, rays: &[Ray]) -> Vec<Hit> {
    let mut hits = vec![Hit::MISS; rays.len()];
    Tracer::new(bvh).trace(query, rays, &mut hits);
    hits
}

fn soup_indices(count: usize) -> Vec<[u32; 3]> {
    (0..count as u32).map(|index| [3 * index, 3 * index + 1, 3 * index + 2]).collect()
}

fn build_soup(triangles: &[[Vec3; 3]], options: &BuildOptions, simd: Simd) -> Bvh {
    // Corners that lie together are one vertex, so that triangles pair up.
    let positions = triangles.as_flattened();
    let mut first = std::collections::HashMap::new();
    let mut joined =
        |vertex: u32| *first.entry(positions[vertex as usize].to_array().map(f32::to_bits)).or_insert(vertex);
    let indices = Vec::from_iter(soup_indices(triangles.len()).into_iter().map(|corners| corners.map(&mut joined)));
    let fixed = vec![BvhMesh::Indexed(Triangles { positions, indices: &indices })];
    Bvh::build(BvhInput { fixed, ..BvhInput::default() }, options, simd)
}

/// For each ray, the range that its distance may lie in, given that rounding decides hits on an edge.
fn brute_force(rays: &[Ray], triangles: &[[DVec3; 3]], shapes: &[Shape]) -> Vec<[f64; 2]> {
    let nearest = |ray: &Ray, margin| {
        let on_shapes = shapes.iter().filter_map(|shape| shape.intersect(ray)).map(f64::from);
        triangles.iter().map(|&corners| distance(ray, corners, margin)).chain(on_shapes).fold(f64::INFINITY, f64::min)
    };
    let slack = |ray: &Ray| 2e-4 / f64::from(ray.direction.length());
    rays.iter().map(|ray| [nearest(ray, 1e-3) - slack(ray), nearest(ray, -1e-3) + slack(ray)]).collect()
}

fn assert_agrees(bvh: &Bvh, rays: &[Ray], expected: &[[f64; 2]], corners_of: impl Fn(u32, Option<u32>) -> [DVec3; 3]) {
    let closest = trace(bvh, Query::Closest, rays);
    let any = trace(bvh, Query::Any, rays);
    let mut tracer = Tracer::new(bvh);
    for (((ray, &[least, most]), hit), any) in rays.iter().zip(expected).zip(closest).zip(any) {
        let filtered = tracer.trace_filtered(ray, &mut |_| true);
        assert!((least..=most).contains(&filtered.t.into()), "{ray:?}: {filtered:?} is not within {least}..{most}");
        assert!(hit.is_miss() || tracer.trace_filtered(ray, &mut |other| other.t > hit.t).t > hit.t);
        assert!((least..=most).contains(&hit.t.into()), "{ray:?}: {hit:?} is not within {least}..{most}");
        assert_eq!(any.is_miss(), hit.is_miss(), "{ray:?}");
        if let Some(Primitive::Triangle { number, instance }) = hit.primitive() {
            let named = distance(ray, corners_of(number, instance), 1e-3);
            assert!((named - f64::from(hit.t)).abs() * f64::from(ray.direction.length()) < 2e-4, "{ray:?}: {hit:?}");
            let [a, b, c] = corners_of(number, instance);
            let point = a + f64::from(hit.u) * (b - a) + f64::from(hit.v) * (c - a);
            assert!(point.as_vec3().distance(ray.at(hit.t).into()) < 5e-4, "{ray:?}: {hit:?}");
        }
    }
}

fn all_options() -> impl Iterator<Item = BuildOptions> {
    let settings = [(32, 8), (2, 1), (64, 3), (11, 4)];
    Builder::ALL
        .into_iter()
        .flat_map(move |builder| settings.map(|(bins, leaf_size)| BuildOptions { builder, bins, leaf_size }))
}

/// A cube from -1 to 1 whose faces are grids of triangles, each point moved by `warp`.
fn closed_surface(steps: usize, warp: impl Fn(Vec3) -> Vec3) -> Vec<[Vec3; 3]> {
    let mut triangles = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let at = |i: usize, j: usize| {
            let mut coordinates = [side, 2.0 * i as f32 / steps as f32 - 1.0, 2.0 * j as f32 / steps as f32 - 1.0];
            coordinates.rotate_right(axis);
            warp(coordinates.into())
        };
        for (i, j) in (0..steps).flat_map(|i| (0..steps).map(move |j| (i, j))) {
            triangles.extend([[at(i, j), at(i + 1, j), at(i + 1, j + 1)], [at(i, j), at(i + 1, j + 1), at(i, j + 1)]]);
        }
    }
    triangles
}
