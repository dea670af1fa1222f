//! The lights of a scene graph that have no surface.

use crate::math::Rgb;

/// A light at its node's origin, which shines along the node's -Z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Light {
    pub shape: LightShape,
    /// The intensity per steradian, or the irradiance of a directional light.
    pub intensity: Rgb,
    /// The distance at which the light has faded to nothing. A physical light has an infinite range.
    pub range: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LightShape {
    Point,
    /// A cone that is dark outside the first cosine about its axis and full inside the second, and linear between.
    Spot([f32; 2]),
    /// The same cone with glTF's falloff, which is the square of the linear one.
    SquaredSpot([f32; 2]),
    /// A disk in the sky.
    Directional {
        /// The disk's full width in degrees.
        angle: f32,
        /// Whether the camera sees the disk.
        is_visible: bool,
    },
}

impl Light {
    pub fn is_directional(&self) -> bool {
        matches!(self.shape, LightShape::Directional { .. })
    }

    /// The light that gives the same irradiance on a model that is `size` times as large.
    pub fn scaled(self, size: f32) -> Self {
        let gain = if self.is_directional() { 1.0 } else { size * size };
        Self { intensity: self.intensity * gain, range: self.range * size, ..self }
    }
}
