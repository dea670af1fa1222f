//! The kinds of light that are no nodes of the scene graph, since they come from all around or follow the camera.

use glam::{DMat3, DVec3};

use crate::graph::{Animated, Daylight, ImageSource, Light};
use crate::image::SkyLayout;
use crate::light::EnvironmentMap;
use crate::math::Rgb;
use crate::world::View;

/// A directional light that follows the camera.
pub struct KeyLight {
    pub light: Light,
    /// The direction that the light comes from, given the view and the up direction.
    pub direction: fn(&View, DVec3) -> DVec3,
}

/// Light from all around.
pub struct Sky {
    pub source: SkySource,
    pub orientation: SkyOrientation,
    /// The degrees by which a map is turned about its own +Y.
    pub rotation: Animated<f64>,
    /// The rotation or mirroring that follows.
    pub tilt: Animated<DMat3>,
    /// Whether the camera sees the sky behind the objects.
    pub is_backdrop: bool,
}

pub enum SkySource {
    Uniform(Rgb),
    /// A map that the scene names.
    File {
        name: String,
        layout: SkyLayout,
        tint: Rgb,
    },
    /// A map of an object's file.
    Image {
        image: ImageSource,
        layout: SkyLayout,
        tint: Rgb,
    },
    Map(&'static EnvironmentMap),
    Daylight {
        daylight: Daylight,
        tint: Rgb,
    },
}

/// The rotation from the axes of a sky's map to the scene's.
#[derive(Clone, Copy)]
pub enum SkyOrientation {
    Fixed(DMat3),
    /// A function of the view and the up direction.
    FollowsCamera(fn(&View, DVec3) -> DMat3),
}

/// An exposure that keeps a white model darker than the white background.
#[derive(Clone, Copy)]
pub struct AutoExposure {
    /// The radiance of a white surface that faces the brightest light.
    pub lit_white: f32,
}
