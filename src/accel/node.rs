//! The layout of a node: eight boxes side by side, which are tested against a ray at once.
#![allow(unsafe_code)]

use std::borrow::Borrow;

use glam::Vec3;

pub use super::node_ref::{Leaf, NodeKind, NodeRef};
use crate::math::{Aabb, ROUNDOFF};
use crate::simd::memory::prefetch_lines;
use crate::simd::{LANES, Vector};

/// The padding that keeps traversal watertight. Each box is widened by this share of its largest coordinate, and each
/// ray by this share of its origin's largest coordinate.
///
/// With u for the unit roundoff, the triangle test moves a corner by up to 7u of the corner's distance from the ray's
/// origin, and the box test errs by 5u of that distance. With both errors covered, a box never turns away a ray that a
/// triangle in the box would accept.
pub const PADDING: f32 = 16.0 * ROUNDOFF;

/// An inner node of the tree, which fills four cache lines.
///
/// The children's boxes are a structure of arrays: each child has a *lane*, and each row of `planes` is one vector.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Node {
    /// The rows are low x, high x, low y, high y, low z and high z. An unused lane has an empty box, which no ray
    /// enters.
    pub planes: [[f32; LANES]; 6],
    pub children: [NodeRef; LANES],
}

impl Node {
    /// A node from [packed boxes](super::prim_ref), which are widened by [`PADDING`].
    #[inline(always)]
    pub fn new<V: Vector>(boxes: [V; LANES], children: [NodeRef; LANES]) -> Self {
        let [low_x, low_y, low_z, _, minus_high_x, minus_high_y, minus_high_z, _] = V::transpose(boxes);
        let lows = [low_x, low_y, low_z];
        let minus_highs = [minus_high_x, minus_high_y, minus_high_z];

        // The least of the six values is minus the largest absolute coordinate. An empty box gives zero.
        let least_low = low_x.min(low_y).min(low_z);
        let least_minus_high = minus_high_x.min(minus_high_y).min(minus_high_z);
        let minus_padding = least_low.min(least_minus_high).min(V::splat(0.0)) * V::splat(PADDING);

        let mut planes = [[0.0; LANES]; 6];
        for axis in 0..3 {
            planes[2 * axis] = (lows[axis] + minus_padding).to_array();
            planes[2 * axis + 1] = (V::splat(0.0) - (minus_highs[axis] + minus_padding)).to_array();
        }
        Self { planes, children }
    }

    /// The children in use, each with its box.
    pub fn entries(&self) -> impl Iterator<Item = Child> {
        let used_lanes = (0..LANES).filter(|&lane| self.children[lane] != NodeRef::NONE);
        used_lanes.map(|lane| Child { reference: self.children[lane], bounds: self.child_bounds(lane) })
    }

    #[inline]
    fn child_bounds(&self, lane: usize) -> Aabb {
        let [low_x, high_x, low_y, high_y, low_z, high_z] = &self.planes;
        Aabb {
            min: Vec3::new(low_x[lane], low_y[lane], low_z[lane]),
            max: Vec3::new(high_x[lane], high_y[lane], high_z[lane]),
        }
    }
}

/// Eight boxes with a child in each. Traversal reads stored nodes, decoded grid nodes and moving nodes through this
/// trait.
pub trait Boxes {
    /// One plane of each box.
    ///
    /// # Safety
    /// `offset` must be the offset in bytes of a row of [`Node::planes`].
    unsafe fn row<V: Vector>(&self, offset: u32) -> V;

    fn children(&self) -> [NodeRef; LANES];

    fn prefetch(&self);
}

impl<T: Borrow<Node>> Boxes for T {
    #[inline(always)]
    unsafe fn row<V: Vector>(&self, offset: u32) -> V {
        // SAFETY: the caller promises that a row starts at this offset.
        unsafe { V::load(self.borrow().planes.as_ptr().byte_add(offset as usize).cast()) }
    }

    #[inline(always)]
    fn children(&self) -> [NodeRef; LANES] {
        self.borrow().children
    }

    #[inline(always)]
    fn prefetch(&self) {
        prefetch_lines::<4, Node>(self.borrow());
    }
}

/// Anything that can become a child of a node, with the box around it.
#[derive(Clone, Copy)]
pub struct Child {
    pub reference: NodeRef,
    pub bounds: Aabb,
}

/// The result of a builder: nodes that refer to one another, and whose leaves refer to ranges of the builder's
/// primitives.
#[derive(Clone)]
pub struct Tree {
    /// Empty once the nodes have moved to the array that all trees share.
    pub nodes: Vec<Node>,
    pub root: NodeRef,
    pub bounds: Aabb,
    /// The most nodes on any path from the root to a leaf.
    pub depth: u32,
}

impl Tree {
    /// The whole tree, as a child for a tree above it.
    pub fn as_child(&self) -> Child {
        Child { reference: self.root, bounds: self.bounds }
    }

    /// The sum of the half areas of all boxes, to which the tree's cost under the surface area heuristic is
    /// proportional.
    pub fn total_half_area(&self) -> f64 {
        self.nodes.iter().flat_map(Node::entries).map(|child| f64::from(child.bounds.half_area())).sum()
    }
}
