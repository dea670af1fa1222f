//! The cameras of a scene graph.

/// A camera that looks along its node's -Z, with +Y up.
#[derive(Clone, Debug, PartialEq)]
pub struct Camera {
    pub name: String,
    pub projection: Projection,
    /// The distances along the axis at which the camera begins and ends to see.
    pub clip: [f64; 2],
    /// The frame's width over its height, if the camera states one.
    pub aspect: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Projection {
    /// With the vertical field of view in degrees.
    Perspective(f64),
    /// With the height of the view.
    Orthographic(f64),
}
