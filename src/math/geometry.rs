//! Small facts of floating-point geometry.

use glam::{DVec3, Vec2, Vec3};

/// The largest relative error of one `f32` operation, u = 2⁻²⁴.
pub const ROUNDOFF: f32 = f32::EPSILON / 2.0;

/// (b - a) × (c - a): the triangle's normal, twice as long as its area. In `f64` it neither overflows nor cancels.
pub fn area_normal(corners: [Vec3; 3]) -> DVec3 {
    let [a, b, c] = corners.map(|corner| corner.as_dvec3());
    (b - a).cross(c - a)
}

/// A key under which equal positions hash alike, -0.0 and 0.0 included.
pub fn position_key(position: Vec3) -> [u32; 3] {
    (position + Vec3::ZERO).to_array().map(f32::to_bits)
}

/// The direction at a place in a latitude-longitude map: +Y in row 0, -Z in the middle and +X at three quarters.
#[inline]
pub fn direction_of_map(place: Vec2) -> Vec3 {
    let around = Vec2::from_angle(std::f32::consts::TAU * (place.x - 0.5));
    let down = Vec2::from_angle(std::f32::consts::PI * place.y);
    Vec3::new(down.y * around.y, down.x, -down.y * around.x)
}
