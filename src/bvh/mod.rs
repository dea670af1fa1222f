//! The bounding volume hierarchy: eight-wide nodes over packed triangles, instances and analytic shapes.
//!
//! Every mesh has a tree of its own, and one top tree joins them with the instances and shapes. All trees share one
//! array of nodes, so a ray passes from the top tree into a mesh by following an ordinary child.

mod assemble;
mod build;
mod group;
mod hit;
mod leaf;
mod nearest;
mod node;
mod statistics;
#[cfg(test)]
mod tests;
mod trace;

pub use assemble::{Contents, Instance};
pub use build::{BuildOptions, Builder};
pub use group::Triangles;
pub use hit::{Hit, Target};
pub use statistics::Statistics;
pub use trace::{Query, Tracer, Visits};

use crate::math::{Aabb, Transform};
use crate::shape::Shape;
use crate::simd::Simd;
use leaf::PackedTriangles;
use node::{Child, Node};

/// Everything that rays can hit. It never changes once built, so threads share it freely.
pub struct Bvh {
    nodes: Vec<Node>,
    triangles: PackedTriangles,
    instances: Vec<PlacedTree>,
    shapes: Vec<Shape>,
    /// The shapes that hang from the root without a box, and that every ray tests.
    root_shapes: Vec<u32>,
    root: Child,
    bounds: Aabb,
    /// The most nodes on any way down from the root, through an instance too. It sizes the traversal stack.
    depth: u32,
    simd: Simd,
}

struct PlacedTree {
    root: Child,
    transform: Transform,
}

impl Bvh {
    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    pub fn instance_transform(&self, instance: u32) -> &Transform {
        &self.instances[instance as usize].transform
    }

    /// Of everything but planes.
    pub fn bounds(&self) -> Aabb {
        let at_root = self.root_shapes.iter().filter_map(|&shape| self.shapes[shape as usize].bounds());
        at_root.fold(self.bounds, Aabb::union)
    }

    pub fn simd(&self) -> Simd {
        self.simd
    }
}
