//! Dicing a surface into grids, uniformly or as finely as a camera needs.
//!
//! A [`Diceable`] gives the points of any part of any face. A [`Tiling`] cuts the faces into tiles whose levels differ
//! by at most one across an edge. Each tile is then sampled and displaced alone, and takes the vertices of its border
//! from their one owner, which closes the surface between rates, at UV seams and at hard edges alike.

mod diceable;
mod displaced;
mod rates;
mod sheets;
mod stitch;
#[cfg(test)]
mod tests;
mod tiling;
mod walk;

pub use diceable::Diceable;
pub use rates::{DicingCamera, Rate};
pub use tiling::Tiling;
