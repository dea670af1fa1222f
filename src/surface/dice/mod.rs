//! Adaptive tessellation, or *dicing*: cutting a surface into grids, uniformly or as finely as a camera needs.
//!
//! 1. A [`Diceable`] is a surface of triangles or quads. `parts` samples any part of a face, and `displaced` moves it.
//! 2. A [`Rate`] says how long edges may be in each place. From that, `adaptive` decides how often to split each face.
//! 3. The result is a [`Tiling`]: a quadtree of tiles, whose levels differ by at most one across an edge.
//! 4. `stitch` samples and displaces each tile alone.
//!
//! Two tiles would compute their shared vertices a little differently, and a crack would open. So each vertex on a
//! border has one owner, from which all other tiles copy it. That closes the surface between levels, at UV seams and at
//! hard edges alike.

mod adaptive;
mod diceable;
mod displaced;
mod parts;
mod rates;
mod sheets;
mod stitch;
#[cfg(test)]
mod tests;
mod tiling;
mod walk;

pub use adaptive::Pose;
pub use diceable::{Diceable, DicedSize};
pub use rates::{DicingCamera, Rate};
pub use stitch::CollapsedTriangles;
pub use tiling::Tiling;
