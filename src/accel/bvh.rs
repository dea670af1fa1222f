//! A built BVH, as traversal reads it.

use rustc_hash::FxHashMap;

use super::capsules::CapsuleBlocks;
use super::deforming::DeformingTree;
use super::grids::Grids;
use super::leaf::{Axes, LaneTriangles, PackedTriangles};
use super::node::{Boxes, Node, NodeRef, Tree};
use super::shape::Shape;
use crate::math::{Aabb, AnimatedTransform, Ray, Transform};
use crate::simd::{LANES, Simd};

/// Everything that rays can hit. It never changes once built, so threads share it freely.
pub struct Bvh {
    pub(super) nodes: Vec<Node>,
    pub(super) triangles: PackedTriangles,
    pub(super) grids: Grids,
    pub(super) capsules: CapsuleBlocks,
    pub(super) moving: Moving,
    pub(super) lasting: LastingTrees,
    pub(super) instances: Vec<InstanceNode>,
    pub(super) shapes: Vec<Shape>,
    pub(super) root_shapes: Vec<RootShape>,
    pub(super) root: NodeRef,
    pub(super) bounds: Aabb,
    /// The most nodes on any path down from the root, through an instance too. It sizes the traversal stack.
    pub(super) depth: u32,
    pub(super) simd: Simd,
}

/// What moves while the shutter is open.
pub(super) struct Moving {
    pub root: NodeRef,
    pub bounds: Aabb,
    /// How each moves if it does, and its place among the `trees` if its mesh deforms.
    pub instances: Vec<(Option<AnimatedTransform>, Option<usize>)>,
    pub shapes: FxHashMap<u32, AnimatedTransform>,
    pub trees: Vec<DeformingTree>,
}

/// The trees that the next frame can keep, and how far they reach into the arrays.
pub(super) struct LastingTrees {
    pub trees: Vec<Tree>,
    pub nodes: usize,
    pub items: usize,
    pub grids: usize,
    pub capsules: [usize; 2],
    /// The number of the triangle after theirs.
    pub next: u32,
}

pub(super) struct InstanceNode {
    pub root: NodeRef,
    /// When the shutter opens.
    pub transform: Transform,
    /// Its place among those that move, or beyond their end.
    pub motion: u32,
}

impl InstanceNode {
    /// The direction is not normalised, so t means the same in object space as in world space.
    #[inline(always)]
    pub fn to_object(&self, ray: &Ray) -> Ray {
        Ray::new(self.transform.point_to_local(ray.origin), self.transform.inverse_linear * ray.direction)
            .until(ray.t_max)
    }
}

/// A shape outside the tree, which every ray is tested against.
pub(super) struct RootShape {
    pub number: u32,
    /// Its padded box, if so few rays enter it that testing the box first pays.
    pub cull_bounds: Option<Aabb>,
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
        let at_root = self.root_shapes.iter().filter_map(|shape| self.shapes[shape.number as usize].bounds());
        at_root.fold(self.bounds.union(self.moving.bounds), Aabb::union)
    }

    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// Whether its nodes take more than a megabyte. Prefetching fewer costs more than it saves.
    #[inline(always)]
    pub(super) fn outgrows_cache(&self) -> bool {
        self.nodes.len() > 1 << 12
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, child: NodeRef) {
        if child.is_leaf() {
            self.triangles.leaf(child.as_leaf(), Axes::XYZ).prefetch();
        } else if child.is_node() {
            self.nodes[child.as_node()].prefetch();
        }
    }

    /// Entries that a traversal stack needs. Each level leaves at most seven children behind, there are two markers,
    /// and a push writes a whole vector.
    #[inline(always)]
    pub(super) fn stack_size(&self) -> usize {
        (LANES - 1) * self.depth as usize + 3 + LANES
    }
}
