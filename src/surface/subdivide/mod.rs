//! Uniform subdivision on flat arrays.
//!
//! Every point and all topology of a level is computed from the level above alone, so each array is one parallel loop
//! without hashing or locks. Sharp features are few: they are computed as smooth first, then corrected from a list.
//!
//! J. Dupuy and K. Vanhoey, *A Halfedge Refinement Rule for Parallel Catmull-Clark Subdivision*, 2021.

mod cage;
mod level;
mod limit;
mod local;
mod numbering;
mod points;
mod refine;
mod regular;
mod scheme;
mod sharp;
#[cfg(test)]
mod tests;
mod two_steps;
mod uniform;

pub use cage::FirstLevels;
pub use local::{LocalRefiner, Neighborhood, VertexNormals};
pub use scheme::Scheme;
pub use uniform::too_many_levels;
