//! How light leaves lights and scatters at surfaces, and the random numbers that sample it.

mod bsdf;
#[cfg(test)]
mod chi_square;
pub mod light;
mod material;
mod microfacet;
pub mod sampler;
mod texture;
pub mod warp;

use glam::Vec3;

pub use bsdf::{Bsdf, Kind};
pub use material::{Finish, Material};
pub use texture::{Encoding, Texture};

/// Linear Rec. 709 red, green and blue.
pub type Rgb = Vec3;

const LUMINANCE: Rgb = Rgb::new(0.2126, 0.7152, 0.0722);

#[inline]
pub fn luminance(color: Rgb) -> f32 {
    color.dot(LUMINANCE)
}
