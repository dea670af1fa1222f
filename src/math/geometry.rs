//! Small helpers for floating-point geometry.

use glam::{DVec3, Vec2, Vec3};

/// The largest relative error of one `f32` operation, u = 2⁻²⁴.
pub const ROUNDOFF: f32 = f32::EPSILON / 2.0;

/// The normal (b - a) × (c - a) of a triangle, whose length is twice the triangle's area. In `f64` the product neither
/// overflows nor cancels.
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
pub fn equirectangular_direction(place: Vec2) -> Vec3 {
    let Vec2 { x: cos_phi, y: sin_phi } = Vec2::from_angle(std::f32::consts::TAU * (place.x - 0.5));
    let Vec2 { x: cos_theta, y: sin_theta } = Vec2::from_angle(std::f32::consts::PI * place.y);
    Vec3::new(sin_theta * sin_phi, cos_theta, -sin_theta * cos_phi)
}
