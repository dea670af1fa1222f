//! The cameras of a scene graph.

use glam::DVec2;

use crate::base::limits;

/// A frame that is wider or narrower than this is taken for a mistake.
const ASPECTS: std::ops::Range<f64> = 1e-2..1e2;

/// A camera that looks along its node's -Z, with +Y up.
#[derive(Clone, Debug, PartialEq)]
pub struct Camera {
    pub name: String,
    pub projection: Projection,
    /// The distances along the axis at which the camera begins and ends to see.
    pub clip: [f64; 2],
    /// The frame's width over its height, if the camera states one.
    pub aspect: Option<f64>,
    /// How far the frame's middle lies to the right of the axis and above it, in heights of the frame.
    pub shift: DVec2,
    pub lens: Option<Lens>,
}

/// A thin lens, which blurs all that is not at its focus distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    pub radius: f64,
    pub focus_distance: f64,
}

impl Camera {
    /// A pinhole camera that sees at all distances.
    pub fn new(name: String, projection: Projection, aspect: Option<f64>) -> Self {
        let aspect = aspect.filter(|aspect| ASPECTS.contains(aspect));
        Self { name, projection, clip: [0.0, f64::INFINITY], aspect, shift: DVec2::ZERO, lens: None }
    }

    /// The camera with the clipping distances that a file states. A far one that is not beyond the near one is ignored.
    pub fn clipped(self, near: f64, far: f64) -> Self {
        let near = near.clamp(0.0, limits::COORDINATE.into());
        Self { clip: [near, if far > near { far } else { f64::INFINITY }], ..self }
    }
}

impl Projection {
    /// The perspective whose picture is this high at distance 1.
    pub fn perspective_of_height(height: f64) -> Self {
        Self::Perspective(2.0 * (height / 2.0).atan().to_degrees())
    }
}

/// The extent that a full angle in degrees spans at distance 1.
pub fn extent_of_angle(degrees: f64) -> f64 {
    2.0 * (degrees.to_radians() / 2.0).tan()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Projection {
    /// With the vertical field of view in degrees.
    Perspective(f64),
    /// With the height of the view.
    Orthographic(f64),
}
