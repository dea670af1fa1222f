//! The reference from a node to a child, which packs the child's kind and its index into 32 bits.
//!
//! | Top bits | Kind | The other bits |
//! | --- | --- | --- |
//! | `0000` | Node | The node's index |
//! | `00010` | Shape | The shape's number |
//! | `00011` | Capsules | The index of their block |
//! | `0010` | Instance | The instance's number. The last two values are `LEAVE_INSTANCE` and `NONE` |
//! | `0011` | Grid node | Two bits for the kind of its children, then its index |
//! | `01` | Grid block | Eight times the index of its grid node, plus its lane there |
//! | `1` | Leaf | Three bits for its size minus one, then the index of its first item |
//!
//! Each kind is a range of integers, so one or two comparisons tell a reference's kind.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use crate::simd::{LANE_INDICES, LANES, Vector};

const SHAPE: u32 = 0b00010 << 27;
const CAPSULES: u32 = 0b00011 << 27;
const INSTANCE: u32 = 0b0010 << 28;
const GRID_NODE: u32 = 0b0011 << 28;
const BLOCK: u32 = 0b01 << 30;
const LEAF: u32 = 1 << 31;

const GRID_NODE_INDEX_BITS: u32 = 26;
const LEAF_INDEX_BITS: u32 = 28;
/// The most items that the leaves of all trees can address together.
pub const MAX_LEAF_ITEMS: usize = 1 << LEAF_INDEX_BITS;

/// Setting this bit below a reference's top four makes them an ordinary float, which is neither a denormal nor NaN.
const NORMAL_FLOAT_BIT: u32 = 1 << 27;

/// A [`NodeKind`] in 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct NodeRef(u32);

/// An unpacked [`NodeRef`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Node(u32),
    Leaf(Leaf),
    Shape(u32),
    Capsules(u32),
    Instance(u32),
    /// A compressed node inside a [grid](super::grids).
    GridNode,
    /// A leaf inside a grid.
    Block,
    /// A marker on a traversal stack, below the entries of an instance. Popping it takes the ray back to world space.
    LeaveInstance,
    /// An unused lane, or the bottom of a traversal stack.
    None,
}

/// A range of one to eight primitives, in the order that the builder left them in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leaf {
    pub first: u32,
    pub count: u32,
}

/// The references in a list that are inner nodes and those that are leaves, with one bit for each reference.
#[derive(Clone, Copy, Default)]
pub struct KindMasks {
    pub nodes: u64,
    pub leaves: u64,
}

impl KindMasks {
    /// Keeps only the references whose bits are set in `subset`.
    #[inline(always)]
    pub fn among(self, subset: u64) -> Self {
        Self { nodes: self.nodes & subset, leaves: self.leaves & subset }
    }

    /// The references of either kind.
    #[inline(always)]
    pub fn both(self) -> u64 {
        self.nodes | self.leaves
    }
}

impl NodeRef {
    pub const NONE: Self = Self(GRID_NODE - 1);
    pub const LEAVE_INSTANCE: Self = Self(GRID_NODE - 2);

    #[inline(always)]
    pub fn node(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub fn leaf(Leaf { first, count }: Leaf) -> Self {
        assert!(first >> LEAF_INDEX_BITS == 0 && (1..=LANES as u32).contains(&count), "a leaf must fit its reference");
        Self(LEAF | (count - 1) << LEAF_INDEX_BITS | first)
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

    /// A grid node whose children are the `child_nodes` grid nodes after it, which must be 6 or 8. If `child_nodes` is
    /// zero, the children are blocks.
    pub fn grid_node(index: usize, child_nodes: usize) -> Self {
        let child_kind = child_nodes.saturating_sub(4) as u32 / 2;
        Self(GRID_NODE | child_kind << GRID_NODE_INDEX_BITS | index as u32)
    }

    /// The children of a grid node, which are computed and not stored. An unused lane repeats the last node, or is an
    /// empty block.
    #[inline(always)]
    pub fn grid_children(self) -> [Self; LANES] {
        // The kind is 0 for eight blocks, 1 for six nodes and 2 for eight nodes.
        static STEPS: [[u32; LANES]; 2] = [LANE_INDICES, [0, 1, 2, 3, 4, 5, 5, 5]];
        let index = self.as_grid_node();
        let child_kind = self.0 >> GRID_NODE_INDEX_BITS & 3;
        let first = select_unpredictable(child_kind == 0, BLOCK | index << 3, GRID_NODE | (index + 1));
        let mut children = STEPS[child_kind as usize & 1];
        for child in &mut children {
            *child += first;
        }
        bytemuck::cast(children)
    }

    /// Finds the ordinary nodes and leaves among up to 64 references, eight at a time.
    #[inline(always)]
    pub fn nodes_and_leaves<V: Vector>(references: &[Self]) -> KindMasks {
        Self::classify::<V>(
            references,
            #[inline(always)]
            |tag| tag.eq(V::splat_bits(NORMAL_FLOAT_BIT)),
            // A leaf's top bit is the float's sign.
            #[inline(always)]
            |tag| tag.lt(V::splat(0.0)),
        )
    }

    /// Finds the grid nodes and the blocks among up to 64 references, eight at a time.
    #[inline(always)]
    pub fn grid_nodes_and_blocks<V: Vector>(references: &[Self]) -> KindMasks {
        Self::classify::<V>(
            references,
            #[inline(always)]
            |tag| tag.eq(V::splat_bits(GRID_NODE | NORMAL_FLOAT_BIT)),
            #[inline(always)]
            |tag| V::splat_bits(BLOCK).lt(tag),
        )
    }

    /// Applies two tests to the top four bits of each reference. Vectors compare only floats, so the tests get those
    /// bits with [`NORMAL_FLOAT_BIT`] set.
    #[inline(always)]
    fn classify<V: Vector>(references: &[Self], is_node: impl Fn(V) -> V, is_leaf: impl Fn(V) -> V) -> KindMasks {
        let mut masks = KindMasks::default();
        for (eight, shift) in references.as_chunks::<LANES>().0.iter().zip((0..).step_by(LANES)) {
            let tag = V::from_bits(bytemuck::cast(*eight)) & V::splat_bits(0xf << 28) | V::splat_bits(NORMAL_FLOAT_BIT);
            masks.nodes |= u64::from(is_node(tag).bits()) << shift;
            masks.leaves |= u64::from(is_leaf(tag).bits()) << shift;
        }
        masks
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
    pub fn is_grid_node(self) -> bool {
        (GRID_NODE..BLOCK).contains(&self.0)
    }

    #[inline(always)]
    pub fn is_block(self) -> bool {
        (BLOCK..LEAF).contains(&self.0)
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 >= LEAF
    }

    /// The index of the node. Like the other `as_` methods, this one does not check the reference's kind.
    #[inline(always)]
    pub fn as_node(self) -> usize {
        self.0 as usize
    }

    /// The index of the grid node.
    #[inline(always)]
    pub fn as_grid_node(self) -> u32 {
        self.0 & ((1 << GRID_NODE_INDEX_BITS) - 1)
    }

    /// Eight times the index of the block's grid node, plus the block's lane in that node.
    #[inline(always)]
    pub fn as_block(self) -> u32 {
        self.0 & (BLOCK - 1)
    }

    #[inline(always)]
    pub fn as_leaf(self) -> Leaf {
        Leaf { first: self.0 & ((1 << LEAF_INDEX_BITS) - 1), count: (self.0 >> LEAF_INDEX_BITS & 7) + 1 }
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

    /// This reference after its tree was appended to arrays that held `first_node` nodes and `first_item` leaf items.
    #[inline(always)]
    pub fn relocated(self, first_node: u32, first_item: u32) -> Self {
        Self(self.0 + u32::from(self.is_node()) * first_node + u32::from(self.is_leaf()) * first_item)
    }
}
