//! Linear colours, their primaries, and the sRGB transfer function.

use glam::{Mat3, Vec2, Vec3};

/// A colour as linear Rec. 709 red, green and blue.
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

/// The CIE xy chromaticities that define a linear RGB space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Primaries {
    pub red: Vec2,
    pub green: Vec2,
    pub blue: Vec2,
    pub white: Vec2,
}

/// The primaries of Rec. 709 and sRGB, with the D65 white point.
pub const REC_709: Primaries = Primaries {
    red: Vec2::new(0.64, 0.33),
    green: Vec2::new(0.3, 0.6),
    blue: Vec2::new(0.15, 0.06),
    white: Vec2::new(0.3127, 0.329),
};

impl Primaries {
    /// The matrix from this RGB space to CIE XYZ, scaled so that white has Y = 1.
    pub fn to_xyz(self) -> Mat3 {
        let xyz = |point: Vec2| point.extend(1.0 - point.x - point.y);
        let primaries = Mat3::from_cols(xyz(self.red), xyz(self.green), xyz(self.blue));
        primaries * Mat3::from_diagonal(primaries.inverse() * xyz(self.white) / self.white.y)
    }

    /// The matrix from this RGB space to Rec. 709. The Bradford transform adapts the white point, so that white stays
    /// white.
    pub fn to_rec_709(self) -> Mat3 {
        let source_to_xyz = self.to_xyz();
        let target_to_xyz = REC_709.to_xyz();
        // XYZ itself is absolute, and has no white to adapt.
        if source_to_xyz.abs_diff_eq(Mat3::IDENTITY, 1e-2) {
            return target_to_xyz.inverse() * source_to_xyz;
        }

        // Each cone's response is scaled by the ratio of its responses to the two whites.
        let to_cones =
            Mat3::from_cols_array(&[0.8951, -0.7502, 0.0389, 0.2664, 1.7135, -0.0685, -0.1614, 0.0367, 1.0296]);
        let gains = (to_cones * target_to_xyz * Vec3::ONE) / (to_cones * source_to_xyz * Vec3::ONE);
        let adaptation = to_cones.inverse() * Mat3::from_diagonal(gains) * to_cones;
        target_to_xyz.inverse() * (adaptation * source_to_xyz)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primaries_give_the_published_matrices() {
        assert!(REC_709.to_xyz().row(1).abs_diff_eq(LUMINANCE, 1e-4));
        // ACEScg to linear sRGB, as in OpenColorIO's ACES configuration.
        let [red, green, blue, white] =
            [[0.713, 0.293], [0.165, 0.83], [0.128, 0.044], [0.32168, 0.33767]].map(Vec2::from);
        let matrix = Primaries { red, green, blue, white }.to_rec_709();
        assert!(matrix.row(0).abs_diff_eq(Vec3::new(1.70505, -0.62179, -0.08326), 1e-3), "{matrix}");
    }
}
