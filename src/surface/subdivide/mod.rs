//! Loop and Catmull-Clark subdivision on flat arrays.
//!
//! Every point and all topology of a level is computed from the level above alone, so each array is one parallel loop
//! without hashing or locks. Sharp features are few: they are computed as smooth first, then corrected from a list.
//!
//! Read the files in this order:
//!
//! - `uniform` subdivides a whole mesh, which `cage` and `base_level` first turn into a `level`. `face_varying` makes
//!   another level of each attribute.
//! - `refine` takes one step. `points` has its smooth rules, `sharp` its creases, and `numbering` its new faces.
//! - `limit` moves the vertices of the last level onto the limit surface.
//! - `two_steps` is a faster way to take the last two steps.
//! - `local` subdivides one face at a time for dicing, with the help of `extract` and `regular`.
//!
//! J. Dupuy and K. Vanhoey, *A Halfedge Refinement Rule for Parallel Catmull-Clark Subdivision*, 2021.

mod base_level;
mod cage;
mod extract;
mod face_varying;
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
pub use face_varying::AttributeLevel;
pub use local::{LocalRefiner, Neighborhood, VertexNormals};
pub use scheme::Scheme;
pub use uniform::{Subdivided, SubdividedPoints, Subdivision, too_many_levels};
