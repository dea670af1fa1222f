//! The lights of a scene graph that have no surface.

use glam::DVec3;

use crate::math::{Rgb, SpotFalloff};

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
    /// A cone that is dark outside the first cosine about its axis, and full inside the second.
    Spot([f32; 2], SpotFalloff),
    /// A disk in the sky.
    Directional {
        /// The disk's full width in degrees.
        angle: f32,
        /// Whether the camera sees the disk.
        is_visible: bool,
    },
}

impl LightShape {
    /// Light that comes from exactly one direction.
    pub const PARALLEL: Self = Self::Directional { angle: 0.0, is_visible: true };
}

/// The sun and a clear sky, with +Y up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Daylight {
    /// The unit direction to the sun.
    pub to_sun: DVec3,
    /// The amount of dust and droplets in the air, which is 1 on a clear day.
    pub haze: f32,
    /// The colour of the ground, all the way to the horizon.
    pub ground: Rgb,
    /// A factor on the sun's own light, which leaves the sky as it is.
    pub sun_strength: f32,
}

impl Daylight {
    /// The width of the sun's disk in degrees.
    pub const SUN_ANGLE: f32 = 0.53;

    /// A clear day over grey ground.
    pub fn clear(to_sun: DVec3) -> Self {
        Self { to_sun, haze: 1.0, ground: Rgb::splat(0.25), sun_strength: 1.0 }
    }
}

/// Any brighter light would overflow an `f32` when it is near.
const MOST_INTENSITY: f32 = 1e20;

/// A file's intensity or radiance, brought into the range that rays can carry. NaN becomes 0.
pub fn usable_intensity(intensity: Rgb) -> Rgb {
    intensity.map(|part| if part > 0.0 { part.min(MOST_INTENSITY) } else { 0.0 })
}

impl Light {
    /// A light of unlimited range, with an intensity as a file states it.
    pub fn new(shape: LightShape, intensity: Rgb) -> Self {
        Self { shape, intensity: usable_intensity(intensity), range: f32::INFINITY }
    }

    pub fn is_directional(&self) -> bool {
        matches!(self.shape, LightShape::Directional { .. })
    }

    /// The light that gives the same irradiance on a model that is `size` times as large.
    pub fn scaled(self, size: f32) -> Self {
        let gain = if self.is_directional() { 1.0 } else { size * size };
        Self { intensity: self.intensity * gain, range: self.range * size, ..self }
    }
}
