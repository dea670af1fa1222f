//! The bounding volume hierarchy (BVH): eight-wide nodes over packed triangles, instances and analytic shapes.
//!
//! A *wide* BVH gives each node as many children as a vector has lanes, so one ray meets all of a node's boxes, or all
//! of a leaf's triangles, in the time that one would take. Every mesh has a tree of its own, and one top tree joins
//! those with the instances and shapes. All trees share one array of nodes, so a ray passes from the top tree into a
//! mesh by following an ordinary child.
//!
//! A good order for reading is:
//!
//! 1. The data: [`node`] and [`node_ref`], then [`pair`] and [`leaf`] for the triangles, and [`bvh`] for the whole.
//! 2. The watertight triangle test, in [`shape::triangle`].
//! 3. Traversal, in [`traverse`], whose `filtered` module is the textbook loop for one ray.
//! 4. Building one tree, in [`build`], and joining the trees, in [`forest`] and [`assemble`].
//! 5. The special geometry: [`grids`] for diced surfaces, [`capsules`] for points and lines, and [`motion`] and
//!    [`deforming`] for motion blur.

mod aligned_box;
mod assemble;
mod boxes;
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
mod node_ref;
mod pair;
mod pairing;
mod prim_ref;
pub mod shape;
mod statistics;
#[cfg(test)]
mod tests;
mod traverse;

pub use assemble::{BvhInput, Instance};
pub use boxes::BoxCorners;
pub use build::{BuildOptions, Builder};
pub use bvh::Bvh;
pub use forest::BvhMesh;
pub use hit::{Hit, Primitive, Query};
pub use mesh_group::Triangles;
pub use motion::MotionInput;
pub use nearest::NearestPoint;
pub use statistics::Statistics;
pub use traverse::{Tracer, Visits};
