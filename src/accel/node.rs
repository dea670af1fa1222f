//! The layout of a node: eight boxes side by side, tested against a ray at once.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::math::{Aabb, ROUNDOFF};
use crate::simd::{LANES, Vector};

/// Boxes are widened by this share of their largest coordinate, and rays by as much of their origin's.
///
/// The triangle test moves a corner by up to 7u of its distance from the origin, and the box test errs by 5u of the
/// same. With both covered, a box never turns away a ray that a triangle in it would accept.
pub const PADDING: f32 = 16.0 * ROUNDOFF;

/// Four cache lines.
#[derive(Clone, Copy, Debug, Zeroable)]
#[repr(C, align(64))]
pub struct Node {
    /// Low x, high x, low y, high y, low z, high z. An unused lane is an empty box, which no ray enters.
    pub planes: [[f32; LANES]; 6],
    pub children: [NodeRef; LANES],
}

impl Node {
    /// A node from boxes in the builders' form, `[low, _, -high, _]`.
    #[inline(always)]
    pub fn new<V: Vector>(boxes: [V; LANES], children: [NodeRef; LANES]) -> Self {
        let [low_x, low_y, low_z, _, high_x, high_y, high_z, _] = V::transpose(boxes);
        // The largest of -low and high is the largest absolute coordinate; an empty box gives zero.
        let least = low_x.min(low_y).min(low_z).min(high_x.min(high_y).min(high_z)).min(V::splat(0.0));
        let inward = least * V::splat(PADDING);
        let mut planes = [[0.0; LANES]; 6];
        for (axis, (low, high)) in [(low_x, high_x), (low_y, high_y), (low_z, high_z)].into_iter().enumerate() {
            planes[2 * axis] = (low + inward).to_array();
            planes[2 * axis + 1] = (V::splat(0.0) - (high + inward)).to_array();
        }
        Self { planes, children }
    }

    /// The same from up to eight children with their boxes.
    pub fn of_entries(entries: impl Iterator<Item = (NodeRef, Aabb)>) -> Self {
        let planes = std::array::from_fn(|row| [[f32::INFINITY, f32::NEG_INFINITY][row % 2]; LANES]);
        let mut node = Self { planes, children: [NodeRef::NONE; LANES] };
        for (lane, (child, bounds)) in entries.enumerate() {
            let (margin, rows) = (PADDING * bounds.max_abs(), node.planes.as_chunks_mut().0);
            for (axis, [low, high]) in rows.iter_mut().enumerate() {
                (low[lane], high[lane]) = (bounds.min[axis] - margin, bounds.max[axis] + margin);
            }
            node.children[lane] = child;
        }
        node
    }

    /// The children in use, with their boxes.
    pub fn entries(&self) -> impl Iterator<Item = (NodeRef, Aabb)> {
        let corner = |lane: usize, side: usize| Vec3::from_array([0, 2, 4].map(|row| self.planes[row + side][lane]));
        let entry = move |lane: usize| (self.children[lane], Aabb { min: corner(lane, 0), max: corner(lane, 1) });
        (0..LANES).map(entry).filter(|&(child, _)| child != NodeRef::NONE)
    }
}

/// A [`NodeKind`] in 32 bits. From the top, they are `0000` for a node, `0001` for a shape, `0010` for an instance,
/// `0011` for a grid's node, `01` for its block, and for a leaf `1` and three bits for its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct NodeRef(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Node(u32),
    Leaf(Leaf),
    Shape(u32),
    Instance(u32),
    GridNode(u32),
    /// Eight times its node, plus its lane there.
    Block(u32),
    /// On a traversal stack, where the entries of an instance end.
    LeaveInstance,
    /// An unused lane, and the bottom of a traversal stack.
    None,
}

/// One to eight neighbouring items, in the order that the builder left them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leaf {
    pub first: u32,
    pub count: u32,
}

const SHAPE: u32 = 0b0001 << 28;
const INSTANCE: u32 = 0b0010 << 28;
const GRID_NODE: u32 = 0b0011 << 28;
const BLOCK: u32 = 0b01 << 30;
const LEAF: u32 = 1 << 31;
const FIRST_BITS: u32 = 28;
pub const MAX_LEAF_ITEMS: usize = 1 << FIRST_BITS;

impl NodeRef {
    pub const NONE: Self = Self(BLOCK - 1);
    pub const LEAVE_INSTANCE: Self = Self(BLOCK - 2);

    #[inline(always)]
    pub fn node(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub fn leaf(Leaf { first, count }: Leaf) -> Self {
        assert!(first >> FIRST_BITS == 0 && (1..=LANES as u32).contains(&count), "a leaf must fit its reference");
        Self(LEAF | (count - 1) << FIRST_BITS | first)
    }

    pub fn shape(index: usize) -> Self {
        Self(SHAPE | index as u32)
    }

    pub fn instance(index: usize) -> Self {
        Self(INSTANCE | index as u32)
    }

    pub fn grid_node(index: usize) -> Self {
        Self(GRID_NODE | index as u32)
    }

    /// The children of a grid's node.
    #[inline(always)]
    pub fn blocks<V: Vector>(self) -> [Self; LANES] {
        let first = V::from_bits([BLOCK | self.as_grid_node() << 3; LANES]);
        bytemuck::cast((first | V::from_bits([0, 1, 2, 3, 4, 5, 6, 7])).to_bits())
    }

    #[inline(always)]
    pub fn is_grid_node(self) -> bool {
        (GRID_NODE..Self::LEAVE_INSTANCE.0).contains(&self.0)
    }

    #[inline(always)]
    pub fn is_block(self) -> bool {
        (BLOCK..LEAF).contains(&self.0)
    }

    /// Meaningless unless this is a grid's node.
    #[inline(always)]
    pub fn as_grid_node(self) -> u32 {
        self.0 & (SHAPE - 1)
    }

    /// Meaningless unless this is a block.
    #[inline(always)]
    pub fn as_block(self) -> u32 {
        self.0 & (BLOCK - 1)
    }

    #[inline(always)]
    pub fn is_node(self) -> bool {
        self.0 < SHAPE
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 >= LEAF
    }

    /// Meaningless unless this is a node.
    #[inline(always)]
    pub fn as_node(self) -> usize {
        self.0 as usize
    }

    /// Meaningless unless this is a leaf.
    #[inline(always)]
    pub fn as_leaf(self) -> Leaf {
        Leaf { first: self.0 & ((1 << FIRST_BITS) - 1), count: (self.0 >> FIRST_BITS & 7) + 1 }
    }

    #[inline(always)]
    pub fn kind(self) -> NodeKind {
        match self {
            Self::NONE => NodeKind::None,
            Self::LEAVE_INSTANCE => NodeKind::LeaveInstance,
            Self(bits @ ..SHAPE) => NodeKind::Node(bits),
            Self(bits @ SHAPE..INSTANCE) => NodeKind::Shape(bits - SHAPE),
            Self(bits @ INSTANCE..GRID_NODE) => NodeKind::Instance(bits - INSTANCE),
            Self(bits @ GRID_NODE..BLOCK) => NodeKind::GridNode(bits - GRID_NODE),
            Self(bits @ BLOCK..LEAF) => NodeKind::Block(bits - BLOCK),
            _ => NodeKind::Leaf(self.as_leaf()),
        }
    }

    /// The same child once its tree stands behind that many other nodes and leaf items.
    #[inline(always)]
    pub fn moved(self, nodes: u32, items: u32) -> Self {
        Self(self.0 + u32::from(self.is_node()) * nodes + u32::from(self.is_leaf()) * items)
    }
}

/// Nodes that refer to one another, and whose leaves refer to ranges of the builder's primitives.
pub struct Tree {
    pub nodes: Vec<Node>,
    pub root: NodeRef,
    pub bounds: Aabb,
    pub depth: u32,
}
