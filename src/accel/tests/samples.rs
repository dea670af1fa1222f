//! Triangles and rays for the BVH's tests, many of them chosen to be awkward.

use fastrand::Rng;
use glam::{DQuat, Vec3};

use crate::math::Ray;

/// A random point of the cube from -1 to 1.
pub fn point(random: &mut Rng) -> Vec3 {
    Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0
}

/// A random point of a coarse lattice, on which coincidences are the rule.
pub fn lattice_point(random: &mut Rng) -> Vec3 {
    (point(random) * 4.0).round() / 4.0
}

pub fn rotation(random: &mut Rng) -> DQuat {
    DQuat::from_scaled_axis(point(random).as_dvec3())
}

pub fn awkward_triangles(random: &mut Rng, count: usize) -> Vec<[Vec3; 3]> {
    let mut triangles: Vec<[Vec3; 3]> = Vec::new();
    while triangles.len() < count {
        let a = point(random);
        let on_lattice = lattice_point(random);
        let triangle = match random.u8(..10) {
            // Triangles without area.
            0 => [a, a, a],
            1 => [a, a, point(random)],
            2 => [on_lattice, on_lattice + Vec3::X / 4.0, on_lattice + Vec3::X / 2.0],
            // Triangles with flat boxes.
            3 => [on_lattice, on_lattice + Vec3::X / 4.0, on_lattice + Vec3::Y / 4.0],
            4 => [on_lattice, on_lattice + Vec3::Y / 4.0, on_lattice + Vec3::Z / 4.0],
            // A duplicate.
            5 if !triangles.is_empty() => triangles[random.usize(..triangles.len())],
            // A needle.
            6 => [a, point(random), a + 0.01 * point(random)],
            // A neighbour of a recent triangle, with its corners in any rotation.
            7 | 8 if !triangles.is_empty() => {
                let recent = triangles[random.usize(triangles.len().saturating_sub(3)..triangles.len())];
                let edge = random.usize(..3);
                let mut neighbor = [recent[(edge + 1) % 3], recent[edge], recent[edge] + 0.2 * point(random)];
                neighbor.rotate_left(random.usize(..3));
                neighbor
            }
            _ => [a, a + 0.3 * point(random), a + 0.3 * point(random)],
        };
        triangles.push(triangle);
    }
    triangles
}

/// Runs of 64 rays, which go through eight kinds in turn.
pub fn awkward_rays(random: &mut Rng, runs: usize) -> Vec<Ray> {
    let mut rays = Vec::new();
    for run in 0..runs {
        let eye = 2.0 * point(random);
        let view = point(random);
        rays.extend((0..64).map(|_| match run % 8 {
            // A pinhole camera's packet.
            0 => Ray::new(eye, view - eye + 0.03 * point(random)),
            // Scattered rays, with directions of any length.
            1 => Ray::new(point(random), point(random) * 10_f32.powi(random.i32(-6..6))),
            // Scattered rays along the axes.
            2 => Ray::new(lattice_point(random) + 0.1 * point(random), Vec3::AXES[random.usize(..3)] * view.x.signum()),
            // Short scattered rays.
            3 => Ray::new(point(random), point(random)).until(random.f32()),
            // A packet of shadow rays.
            4 => Ray::new(view + 0.02 * point(random), eye + 0.2 * point(random)).until(1.0),
            // A packet from a lens.
            5 => Ray::new(eye + 0.02 * point(random), view - eye + 0.03 * point(random)),
            // A packet of parallel rays.
            6 => Ray::new(view + 0.02 * point(random), eye),
            // A packet along an axis.
            _ => Ray::new(view + 0.02 * point(random), Vec3::AXES[run % 3] * eye.x.signum()),
        }));
    }
    rays
}

/// A cube from -1 to 1 whose faces are grids of `steps` × `steps` quads, with each point moved by `warp`.
pub fn closed_surface(steps: usize, warp: impl Fn(Vec3) -> Vec3) -> Vec<[Vec3; 3]> {
    let mut triangles = Vec::new();
    for axis in 0..3 {
        for side in [-1.0, 1.0] {
            let at = |i: usize, j: usize| {
                let mut coordinates = [side, 2.0 * i as f32 / steps as f32 - 1.0, 2.0 * j as f32 / steps as f32 - 1.0];
                coordinates.rotate_right(axis);
                warp(coordinates.into())
            };
            for i in 0..steps {
                for j in 0..steps {
                    triangles.push([at(i, j), at(i + 1, j), at(i + 1, j + 1)]);
                    triangles.push([at(i, j), at(i + 1, j + 1), at(i, j + 1)]);
                }
            }
        }
    }
    triangles
}

/// A closed surface of 12 · steps² triangles, whose vertices lie on the unit sphere.
pub fn ball(steps: usize) -> Vec<[Vec3; 3]> {
    closed_surface(steps, Vec3::normalize)
}

/// A closed cube from -1 to 1, of 12 · steps² triangles.
pub fn cube(steps: usize) -> Vec<[Vec3; 3]> {
    closed_surface(steps, std::convert::identity)
}
