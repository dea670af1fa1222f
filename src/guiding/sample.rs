//! What guiding learns from.

use std::f32::consts::FRAC_1_PI;

use glam::Vec3;

/// A vertex of a finished path. Light is given as luminance.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrainingSample {
    pub position: Vec3,
    /// On the side that the path came from.
    pub normal: Vec3,
    /// Of the ray that left, with the pdf of choosing it, and how far it went.
    pub direction: Vec3,
    pub pdf: f32,
    pub distance: f32,
    /// The radiance that came back along it.
    pub radiance: f32,
    /// What light sampling found here, as a white surface would reflect it.
    pub direct: f32,
    /// The vertices that the path had from here on.
    pub vertices: f32,
    /// At a path's first rough vertex, the factor from a white surface's radiance to the pixel's. Else 0.
    pub to_pixel: f32,
}

impl TrainingSample {
    pub fn cosine_pdf(&self) -> f32 {
        self.direction.dot(self.normal).max(0.0) * FRAC_1_PI
    }

    /// Its estimate of what a white diffuse surface reflects, apart from the `direct` light.
    pub fn reflected(&self) -> f32 {
        self.radiance * self.cosine_pdf() / self.pdf
    }
}
