//! From a world to a picture: camera, integrators, tiles, film, checkpoints and shards.

mod cage;
mod camera;
pub(crate) mod checkpoint;
mod film;
mod identity;
mod looks;
mod path;
mod picture;
pub(crate) mod progressive;
mod renderer;
mod scatter;
pub(crate) mod shard;
#[cfg(test)]
mod tests;
mod tone;

pub(crate) use camera::Camera;
pub(crate) use film::{Film, block_order, tile_corners};
pub(crate) use identity::Identity;
pub(crate) use looks::DebugIntegrator;
pub(crate) use picture::ImageFormat;
pub use picture::Picture;
pub(crate) use renderer::Renderer;

use crate::scene::World;

impl World {
    /// Renders the picture on all cores. Its pixels depend only on the scene and the SIMD path.
    pub fn render(&self) -> Picture {
        Renderer::new(self).render()
    }
}
