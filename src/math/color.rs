//! Linear colours, and the sRGB transfer function.

use glam::Vec3;

/// Linear Rec. 709 red, green and blue.
pub type Rgb = Vec3;

/// The weights of red, green and blue in the luminance.
pub const LUMINANCE: Rgb = Rgb::new(0.2126, 0.7152, 0.0722);

#[inline]
pub fn luminance(color: Rgb) -> f32 {
    color.dot(LUMINANCE)
}

pub fn srgb_to_linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

pub fn linear_to_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}
