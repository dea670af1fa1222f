//! The colour of a thick slab, and the share of scattering in the extinction that gives it.
//!
//! H. van de Hulst, *Multiple Light Scattering*, 1980: under even light, a deep isotropic medium with the single-scattering
//! albedo α returns (1 - s)(1 - 0.139 s) / (1 + 1.17 s), where s = √(1 - α).

use crate::math::Rgb;

const IN_NUMERATOR: f32 = 0.139;
const IN_DENOMINATOR: f32 = 1.17;

/// The colour of a thick slab with a single-scattering `albedo`.
pub fn of_slab(albedo: Rgb) -> Rgb {
    let s = (1.0 - albedo).max(Rgb::ZERO).map(f32::sqrt);
    (1.0 - s) * (1.0 - IN_NUMERATOR * s) / (1.0 + IN_DENOMINATOR * s)
}

/// The single-scattering albedo that gives a thick slab a `color`. It follows from the lesser root of a quadratic in s.
pub fn for_color(color: Rgb) -> Rgb {
    let linear = 1.0 + IN_NUMERATOR + IN_DENOMINATOR * color;
    let root = (linear * linear - 4.0 * IN_NUMERATOR * (1.0 - color)).map(f32::sqrt);
    let s = 2.0 * (1.0 - color) / (linear + root);
    (1.0 - s * s).max(Rgb::ZERO)
}
