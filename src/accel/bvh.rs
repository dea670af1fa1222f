//! The finished BVH, as traversal reads it.

use rustc_hash::FxHashMap;

use super::capsules::{CapsuleBlocks, CapsuleLengths};
use super::deforming::DeformingTree;
use super::grids::Grids;
use super::leaf::{Axes, LaneTriangles, PackedTriangles};
use super::node::{Boxes, Node, NodeRef, Tree};
use super::shape::Shape;
use crate::math::{Aabb, AnimatedTransform, Ray, Transform};
use crate::simd::{LANES, Simd};

/// Everything that rays can hit. A BVH never changes once it is built, so threads share it freely.
pub struct Bvh {
    /// The nodes of all trees.
    pub(super) nodes: Vec<Node>,
    pub(super) triangles: PackedTriangles,
    pub(super) grids: Grids,
    pub(super) capsules: CapsuleBlocks,
    pub(super) moving: Moving,
    pub(super) lasting: LastingTrees,
    pub(super) instances: Vec<InstanceNode>,
    pub(super) shapes: Vec<Shape>,
    /// The shapes that are tested outside the tree.
    pub(super) root_shapes: Vec<RootShape>,
    /// The root of the top tree over everything that stays still.
    pub(super) root: NodeRef,
    /// The box around the tree under `root`.
    pub(super) bounds: Aabb,
    /// The most nodes on any path down from a root, including paths through an instance. It sizes the traversal stacks.
    pub(super) depth: u32,
    pub(super) simd: Simd,
}

/// The geometry that moves while the shutter is open, under a top tree of its own.
pub(super) struct Moving {
    pub root: NodeRef,
    pub bounds: Aabb,
    pub instances: Vec<MovingInstance>,
    /// The motion of each moving shape, by the shape's number.
    pub shapes: FxHashMap<u32, AnimatedTransform>,
    /// The trees of the meshes that deform.
    pub trees: Vec<DeformingTree>,
}

/// An instance whose transform changes, whose mesh deforms, or both.
pub(super) struct MovingInstance {
    /// The instance's motion, if its transform changes.
    pub motion: Option<AnimatedTransform>,
    /// The index in [`Moving::trees`] of the instance's mesh, if that deforms.
    pub deforming_tree: Option<usize>,
}

/// The trees that the next frame of an animation can keep, and the lengths of the arrays that they fill.
pub(super) struct LastingTrees {
    pub trees: Vec<Tree>,
    pub node_count: usize,
    pub pair_count: usize,
    pub grid_mesh_count: usize,
    pub capsules: CapsuleLengths,
    /// The number of the first triangle after these trees.
    pub next_triangle: u32,
}

/// One placed copy of a shared mesh.
pub(super) struct InstanceNode {
    /// The root of the mesh's tree.
    pub root: NodeRef,
    /// The instance's transform when the shutter opens.
    pub transform: Transform,
    /// The instance's index in [`Moving::instances`], or [`Self::STILL`].
    pub motion: u32,
}

impl InstanceNode {
    /// The `motion` of an instance that does not move, which is past the end of any list.
    pub const STILL: u32 = u32::MAX;

    /// Takes a ray into the instance's space. The direction is not normalised, so t means the same there as in world
    /// space.
    #[inline(always)]
    pub fn to_object(&self, ray: &Ray) -> Ray {
        Ray::new(self.transform.point_to_local(ray.origin), self.transform.inverse_linear * ray.direction)
            .until(ray.t_max)
    }
}

/// A shape outside the tree, which every ray is tested against.
pub(super) struct RootShape {
    pub number: u32,
    /// The shape's padded box, if so few rays enter that box that testing it first pays.
    pub cull_bounds: Option<Aabb>,
}

impl Bvh {
    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    pub fn instance_transform(&self, instance: u32) -> &Transform {
        &self.instances[instance as usize].transform
    }

    /// The box around everything but the planes.
    pub fn bounds(&self) -> Aabb {
        let at_root = self.root_shapes.iter().filter_map(|shape| self.shapes[shape.number as usize].bounds());
        at_root.fold(self.bounds.union(self.moving.bounds), Aabb::union)
    }

    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// Whether the nodes take more than a megabyte. In a smaller tree, prefetching costs more than it saves.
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

    /// The number of entries that a traversal stack needs. Each level of the tree leaves at most seven children behind,
    /// there are two markers and the current entry, and a push always writes a whole vector.
    #[inline(always)]
    pub(super) fn stack_size(&self) -> usize {
        (LANES - 1) * self.depth as usize + 3 + LANES
    }
}
