//! The layout of a node: eight boxes side by side, tested against a ray at once.
#![allow(unsafe_code)]

use std::borrow::Borrow;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use crate::math::{Aabb, ROUNDOFF};
use crate::simd::memory::prefetch_lines;
use crate::simd::{LANES, Vector};

/// Boxes are widened by this share of their largest coordinate, and rays by as much of their origin's.
///
/// The triangle test moves a corner by up to 7u of its distance from the origin, and the box test errs by 5u of the
/// same. With both covered, a box never turns away a ray that a triangle in it would accept.
pub const PADDING: f32 = 16.0 * ROUNDOFF;

/// Four cache lines.
#[derive(Clone, Copy, Debug)]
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

    /// The children in use, with their boxes.
    pub fn entries(&self) -> impl Iterator<Item = (NodeRef, Aabb)> {
        let corner = |lane: usize, side: usize| Vec3::from_array([0, 2, 4].map(|row| self.planes[row + side][lane]));
        let entry = move |lane: usize| (self.children[lane], Aabb { min: corner(lane, 0), max: corner(lane, 1) });
        (0..LANES).map(entry).filter(|&(child, _)| child != NodeRef::NONE)
    }
}

/// Eight boxes with a child in each.
pub trait Boxes {
    /// # Safety
    /// `offset` must be that of a row of [`Node::planes`], in bytes.
    unsafe fn row<V: Vector>(&self, offset: u32) -> V;

    fn children(&self) -> [NodeRef; LANES];

    fn prefetch(&self);
}

impl<T: Borrow<Node>> Boxes for T {
    #[inline(always)]
    unsafe fn row<V: Vector>(&self, offset: u32) -> V {
        // SAFETY: the caller's promise.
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

/// A [`NodeKind`] in 32 bits. From the top, they are `0000` for a node, `00010` for a shape, `00011` for capsules, `0010` for an instance,
/// `0011` for a grid's node, `01` for its block, and for a leaf `1` and three bits for its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct NodeRef(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Node(u32),
    Leaf(Leaf),
    Shape(u32),
    Capsules(u32),
    Instance(u32),
    GridNode,
    Block,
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
const CAPSULES: u32 = 0b00011 << 27;
const INSTANCE: u32 = 0b0010 << 28;
const GRID_NODE: u32 = 0b0011 << 28;
/// Two bits above these tell what a grid's node has for children.
const GRID_NODE_BITS: u32 = 26;
const BLOCK: u32 = 0b01 << 30;
const LEAF: u32 = 1 << 31;
const FIRST_BITS: u32 = 28;
pub const MAX_LEAF_ITEMS: usize = 1 << FIRST_BITS;

impl NodeRef {
    pub const NONE: Self = Self(GRID_NODE - 1);
    pub const LEAVE_INSTANCE: Self = Self(GRID_NODE - 2);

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

    pub fn capsules(block: usize) -> Self {
        Self(CAPSULES | block as u32)
    }

    pub fn instance(index: usize) -> Self {
        Self(INSTANCE | index as u32)
    }

    /// Its children are so many of the nodes that follow it, which must be 6 or 8. With none, they are blocks.
    pub fn grid_node(index: usize, children: usize) -> Self {
        Self(GRID_NODE | (children.saturating_sub(4) as u32 / 2) << GRID_NODE_BITS | index as u32)
    }

    /// The children of a grid's node. A lane that has none repeats the last node, or is an empty block.
    #[inline(always)]
    pub fn grid_children(self) -> [Self; LANES] {
        let index = self.as_grid_node();
        let kind = self.0 >> GRID_NODE_BITS & 3;
        let first = std::hint::select_unpredictable(kind == 0, BLOCK | index << 3, GRID_NODE | (index + 1));
        static STEPS: [[u32; LANES]; 2] = [[0, 1, 2, 3, 4, 5, 6, 7], [0, 1, 2, 3, 4, 5, 5, 5]];
        let mut children = STEPS[kind as usize & 1];
        for child in &mut children {
            *child += first;
        }
        bytemuck::cast(children)
    }

    /// Which of up to 64 are of each kind, as bits.
    #[inline(always)]
    pub fn nodes_and_leaves<V: Vector>(refs: &[Self]) -> [u64; 2] {
        Self::classify::<V>(
            refs,
            #[inline(always)]
            |top| [top.eq(V::splat_bits(1 << 27)), top.lt(V::splat(0.0))],
        )
    }

    #[inline(always)]
    pub fn grid_nodes_and_blocks<V: Vector>(refs: &[Self]) -> [u64; 2] {
        Self::classify::<V>(
            refs,
            #[inline(always)]
            |top| [top.eq(V::splat_bits(GRID_NODE | 1 << 27)), V::splat_bits(BLOCK).lt(top)],
        )
    }

    /// With one more bit set, the top four make an ordinary float for `masks` to compare, which is negative for a leaf.
    #[inline(always)]
    fn classify<V: Vector>(refs: &[Self], masks: impl Fn(V) -> [V; 2]) -> [u64; 2] {
        let mut classes = [0; 2];
        for (eight, shift) in refs.as_chunks::<LANES>().0.iter().zip((0..).step_by(LANES)) {
            let top = V::from_bits(bytemuck::cast(*eight)) & V::splat_bits(0xf << 28) | V::splat_bits(1 << 27);
            for (class, mask) in classes.iter_mut().zip(masks(top)) {
                *class |= u64::from(mask.bits()) << shift;
            }
        }
        classes
    }

    #[inline(always)]
    pub fn is_grid_node(self) -> bool {
        (GRID_NODE..BLOCK).contains(&self.0)
    }

    #[inline(always)]
    pub fn is_block(self) -> bool {
        (BLOCK..LEAF).contains(&self.0)
    }

    /// Meaningless unless this is a grid's node.
    #[inline(always)]
    pub fn as_grid_node(self) -> u32 {
        self.0 & ((1 << GRID_NODE_BITS) - 1)
    }

    /// Eight times its node, plus its lane there. Meaningless unless this is a block.
    #[inline(always)]
    pub fn as_block(self) -> u32 {
        self.0 & (BLOCK - 1)
    }

    #[inline(always)]
    pub fn is_node(self) -> bool {
        self.0 < SHAPE
    }

    #[inline(always)]
    pub fn is_instance(self) -> bool {
        (INSTANCE..Self::LEAVE_INSTANCE.0).contains(&self.0)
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
            Self(bits @ SHAPE..CAPSULES) => NodeKind::Shape(bits - SHAPE),
            Self(bits @ CAPSULES..INSTANCE) => NodeKind::Capsules(bits - CAPSULES),
            Self(bits @ INSTANCE..GRID_NODE) => NodeKind::Instance(bits - INSTANCE),
            Self(GRID_NODE..BLOCK) => NodeKind::GridNode,
            Self(BLOCK..LEAF) => NodeKind::Block,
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
#[derive(Clone)]
pub struct Tree {
    pub nodes: Vec<Node>,
    pub root: NodeRef,
    pub bounds: Aabb,
    pub depth: u32,
}

impl Tree {
    /// Half the area of all its boxes, by which its SAH cost goes.
    pub fn area(&self) -> f64 {
        self.nodes.iter().flat_map(Node::entries).map(|own| f64::from(own.1.half_area())).sum()
    }
}
