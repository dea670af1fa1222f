//! Warps, which map uniform points of the unit square to disks, triangles and directions.

use std::f32::consts::PI;

use crate::simd::{Real, Triple};

/// The point of the unit circle at the angle 2π (turn - ½).
///
/// Short Taylor series give the sine and cosine of half that angle, and the double-angle formulas do the rest. This is
/// as exact as an `f32`, and faster than `sin_cos`.
#[inline(always)]
pub fn circle<R: Real>(turn: R) -> [R; 2] {
    let x = (turn - 0.5) * PI;
    let mut sine = R::splat(1.0);
    let mut cosine = R::splat(1.0);
    for n in [10.0, 8.0, 6.0, 4.0, 2.0_f32] {
        sine = (x.squared() * (n * (n + 1.0)).recip() * sine).complement();
        cosine = (x.squared() * ((n + 1.0) * (n + 2.0)).recip() * cosine).complement();
    }
    let sine = x * sine;
    let cosine = (x.squared() * 0.5 * cosine).complement();
    [cosine.squared() - sine.squared(), sine * cosine * 2.0]
}

/// A uniform point of the unit disk.
#[inline(always)]
pub fn disk<R: Real>([u, v]: [R; 2]) -> [R; 2] {
    let radius = u.sqrt();
    let [x, y] = circle(v);
    [radius * x, radius * y]
}

/// A direction with the pdf cos θ / π about +Z, by Malley's method: a uniform point of the disk is lifted to the
/// hemisphere.
#[inline(always)]
pub fn cosine_hemisphere<R: Real>(square: [R; 2]) -> Triple<R> {
    let [x, y] = disk(square);
    Triple::new(x, y, square[0].complement().sqrt())
}

/// A uniform direction in the spherical cap about +Z whose height is 1 - cos θ. The pdf is 1 / (2π · height), and a
/// height of 2 gives the whole sphere.
#[inline(always)]
pub fn cap<R: Real>([u, v]: [R; 2], height: R) -> Triple<R> {
    let drop = u * height;
    let [x, y] = circle(v);
    let radius = (drop * (R::splat(2.0) - drop)).safe_sqrt();
    Triple::new(radius * x, radius * y, drop.complement())
}

/// One of `count` directions that Fibonacci's spiral spreads evenly over the sphere.
pub fn fibonacci_sphere(number: u32, count: u32) -> Triple<f32> {
    cap([(number as f32 + 0.5) / count as f32, (number as f32 * 0.618_034).fract()], 2.0)
}

/// The second and third barycentric coordinates of a uniform point of a triangle.
#[inline(always)]
pub fn triangle<R: Real>([u, v]: [R; 2]) -> [R; 2] {
    [u.sqrt() * v.complement(), u.sqrt() * v]
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::*;

    #[test]
    fn the_series_follow_the_circle() {
        for turn in (0..=1000).map(|step| step as f32 / 1000.0) {
            assert!(Vec2::from(circle(turn)).distance(-Vec2::from_angle(2.0 * PI * turn)) < 1e-6);
        }
    }
}
