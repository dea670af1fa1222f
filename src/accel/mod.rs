//! The bounding volume hierarchy: eight-wide nodes over packed triangles, instances and analytic shapes.
//!
//! Every mesh has a tree of its own, and one top tree joins them with the instances and shapes. All trees share one
//! array of nodes, so a ray passes from the top tree into a mesh by following an ordinary child.

mod assemble;
mod build;
mod bvh;
mod capsules;
mod deforming;
mod forest;
mod grids;
mod hit;
mod instance_bounds;
mod leaf;
mod mesh_group;
mod motion;
mod nearest;
mod node;
mod pair;
mod prim_ref;
pub mod shape;
mod statistics;
#[cfg(test)]
mod tests;
mod traverse;

pub use assemble::{BvhInput, Instance};
pub use build::{BuildOptions, Builder};
pub use bvh::Bvh;
pub use forest::BvhMesh;
pub use hit::{Hit, Primitive, Query};
pub use mesh_group::Triangles;
pub use motion::MotionInput;
pub use statistics::Statistics;
pub use traverse::{Tracer, Visits};
