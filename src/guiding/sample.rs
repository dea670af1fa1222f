//! The samples that guiding learns from.

use std::f32::consts::FRAC_1_PI;

use glam::Vec3;

/// A vertex of a finished path. Light is given as luminance.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrainingSample {
    pub position: Vec3,
    /// The shading normal, on the side that the path came from.
    pub normal: Vec3,
    /// The direction of the ray that left.
    pub direction: Vec3,
    /// The pdf with which that direction was chosen.
    pub pdf: f32,
    /// How far the ray went.
    pub distance: f32,
    /// The radiance that came back along the ray.
    pub radiance: f32,
    /// The light that light sampling found here, as a white surface would reflect it.
    pub direct: f32,
    /// The number of vertices that the path had from here on.
    pub vertices: f32,
    /// At a path's first rough vertex, the factor from a white surface's radiance to the pixel's. Elsewhere it
    /// is 0.
    pub to_pixel: f32,
}

impl TrainingSample {
    /// The pdf with which a diffuse surface would have chosen the direction.
    pub fn cosine_pdf(&self) -> f32 {
        self.direction.dot(self.normal).max(0.0) * FRAC_1_PI
    }

    /// This sample's estimate of the light that a white diffuse surface reflects, apart from the `direct` light.
    pub fn reflected(&self) -> f32 {
        self.radiance * self.cosine_pdf() / self.pdf
    }
}
