//! Maps from the unit square to disks and directions, and frames to place them in.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};

/// A point of the unit circle. Short series on half the angle are as exact as an `f32`, and faster than `sin_cos`.
#[inline(always)]
pub fn circle(turn: f32) -> Vec2 {
    let x = PI * (turn - 0.5);
    let term = |divisor: f32, inner: f32| 1.0 - x * x * divisor.recip() * inner;
    let sine = x * term(6.0, term(20.0, term(42.0, term(72.0, term(110.0, 1.0)))));
    let cosine = term(2.0, term(12.0, term(30.0, term(56.0, term(90.0, term(132.0, 1.0))))));
    Vec2::new(cosine * cosine - sine * sine, 2.0 * sine * cosine)
}

#[inline(always)]
pub fn disk(square: Vec2) -> Vec2 {
    square.x.sqrt() * circle(square.y)
}

/// With density cos θ / π about +Z.
#[inline(always)]
pub fn cosine_hemisphere(square: Vec2) -> Vec3 {
    disk(square).extend((1.0 - square.x).sqrt())
}

/// Uniform over the cap about +Z whose height is 1 - cos θ, with density 1 / (2π · height). A height of 2 is the sphere.
#[inline(always)]
pub fn cap(square: Vec2, height: f32) -> Vec3 {
    let drop = square.x * height;
    ((drop * (2.0 - drop)).max(0.0).sqrt() * circle(square.y)).extend(1.0 - drop)
}

/// Uniform barycentric coordinates.
#[inline(always)]
pub fn triangle(square: Vec2) -> Vec3 {
    let root = square.x.sqrt();
    Vec3::new(1.0 - root, root * (1.0 - square.y), root * square.y)
}

/// Unit axes whose third is given.
#[derive(Clone, Copy, Debug)]
pub struct Basis([Vec3; 3]);

impl Basis {
    #[inline(always)]
    pub fn around(normal: Vec3) -> Self {
        let (x, y) = normal.any_orthonormal_pair();
        Self([x, y, normal])
    }

    #[inline(always)]
    pub fn to_local(self, direction: Vec3) -> Vec3 {
        Vec3::new(self.0[0].dot(direction), self.0[1].dot(direction), self.0[2].dot(direction))
    }

    #[inline(always)]
    pub fn to_world(self, direction: Vec3) -> Vec3 {
        direction.x * self.0[0] + direction.y * self.0[1] + direction.z * self.0[2]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_follow_the_circle() {
        for turn in (0..=1000).map(|step| step as f32 / 1000.0) {
            assert!(circle(turn).distance(-Vec2::from_angle(2.0 * PI * turn)) < 1e-6);
        }
    }
}
