//! From a binary tree to the cheapest eight-wide one, by dynamic programming.
//!
//! H. Ylitie, T. Karras and S. Laine, *Efficient Incoherent Ray Traversal on GPUs Through Compressed Wide BVHs*, 2017.

use crate::accel::node::{Node, NodeRef};
use crate::accel::prim_ref::{empty_box, half_area, half_areas};
use crate::simd::{LANES, Vector};

/// What testing a leaf costs, in nodes.
const LEAF_COST: f32 = 2.0;

struct BinaryNode<V> {
    bounds: V,
    /// For each number of lanes from 1, the least cost of a subtree that gets that many: area × price, over all its boxes.
    costs: [f32; LANES],
    pair: Option<[u32; 2]>,
    /// What it is in one lane, unless that is a node.
    leaf: Option<NodeRef>,
}

/// It grows from the leaves up, and its last node is the root.
pub struct BinaryTree<V>(Vec<BinaryNode<V>>);

impl<V: Vector> BinaryTree<V> {
    pub fn with_capacity(nodes: usize) -> Self {
        Self(Vec::with_capacity(nodes))
    }

    #[inline(always)]
    pub fn add_leaf(&mut self, bounds: V, leaf: NodeRef) -> u32 {
        self.0.push(BinaryNode { bounds, costs: [LEAF_COST * half_area(bounds); LANES], pair: None, leaf: Some(leaf) });
        self.0.len() as u32 - 1
    }

    /// If it fits a `leaf`, it may become that.
    #[inline(always)]
    pub fn add_pair(&mut self, bounds: V, pair: [u32; 2], leaf: Option<NodeRef>) -> u32 {
        let first = &self.0[pair[0] as usize].costs;
        let second = V::from_array(self.0[pair[1] as usize].costs);
        let mut divided = V::splat(f32::INFINITY);
        for lanes in 1..LANES {
            let mut keys = [0; LANES];
            keys[lanes..].copy_from_slice(&[0, 1, 2, 3, 4, 5, 6, 7][..LANES - lanes]);
            let sum = V::splat(first[lanes - 1]) + second.permute(V::from_bits(keys));
            divided = V::mask(0xff << lanes).select(sum.min(divided), divided);
        }
        let as_node = half_area(bounds) + divided.to_array()[LANES - 1];
        let as_leaf = LEAF_COST * half_area(bounds);
        let leaf = leaf.filter(|_| as_leaf <= as_node);
        let costs = divided.min(V::splat(if leaf.is_some() { as_leaf } else { as_node })).to_array();
        self.0.push(BinaryNode { bounds, costs, pair: Some(pair), leaf });
        self.0.len() as u32 - 1
    }

    /// Appends the wide nodes, their root first, and returns their depth. `link` hears of each leaf.
    pub fn collapse(&self, nodes: &mut Vec<Node>, mut link: impl FnMut(NodeRef)) -> u32 {
        nodes.reserve(self.0.len() / 12 + 1);
        self.emit(self.0.len() - 1, nodes, &mut link)
    }

    /// The subtrees that a node spreads over its lanes, and their number.
    #[inline(always)]
    fn spread(&self, root: usize) -> ([usize; LANES], usize) {
        let mut open = [root; LANES];
        let mut lanes = [LANES; LANES];
        let mut count = 1;
        let mut next = 0;
        while next < count {
            let BinaryNode { pair, costs, leaf, .. } = &self.0[open[next]];
            let room = lanes[next];
            if let (Some([a, b]), 2..) = (*pair, room) {
                let first = &self.0[a as usize].costs;
                let second = &self.0[b as usize].costs;
                // Lane k - 1 has the cost of giving the first k lanes.
                let mut keys = [0; LANES];
                keys.iter_mut().zip(2..).for_each(|(key, taken)| *key = (room as u32).wrapping_sub(taken));
                let sums = V::from_array(*first) + V::from_array(*second).permute(V::from_bits(keys));
                let sums = V::mask((1 << (room - 1)) - 1).select(sums, V::splat(f32::INFINITY));
                let least = sums.min_across();
                // More lanes never make a node dearer, so boxes without area still make a shallow tree.
                if leaf.is_none() || least.to_array()[0] < costs[0] {
                    let share = (sums.eq(least).bits().trailing_zeros() as usize + 1).min(room - 1);
                    (open[next], lanes[next], open[count], lanes[count]) =
                        (a as usize, share, b as usize, room - share);
                    count += 1;
                    continue;
                }
            }
            next += 1;
        }
        (open, count)
    }

    fn emit(&self, root: usize, nodes: &mut Vec<Node>, link: &mut impl FnMut(NodeRef)) -> u32 {
        V::accelerated(
            #[inline(always)]
            || {
                let (children, count) = self.spread(root);
                let mut boxes = [empty_box::<V>(); LANES];
                boxes.iter_mut().zip(children).take(count).for_each(|(own, child)| *own = self.0[child].bounds);
                let (node, order) = ordered_node(boxes, count);
                let index = nodes.len();
                let mut depth = 0;
                nodes.push(node);
                for (lane, &own) in order[..count].iter().enumerate() {
                    nodes[index].children[lane] = match self.0[children[own]].leaf {
                        Some(leaf) => {
                            link(leaf);
                            leaf
                        }
                        None => {
                            let child = NodeRef::node(nodes.len());
                            depth = depth.max(self.emit(children[own], nodes, link));
                            child
                        }
                    };
                }
                depth + 1
            },
        )
    }
}

/// A node over the first `count` boxes, without its children yet, and the box that each lane has got. A shadow ray
/// starts with the last lane, and the largest child is the likeliest to stop it.
#[inline(always)]
pub fn ordered_node<V: Vector>(boxes: [V; LANES], count: usize) -> (Node, [usize; LANES]) {
    let keys = half_areas(boxes).sort_descending(V::mask((1 << count) - 1), boxes[0]).0.to_bits();
    let mut order = [0; LANES];
    let mut ordered = [empty_box::<V>(); LANES];
    for (lane, key) in keys[..count].iter().rev().enumerate() {
        order[lane] = *key as usize % LANES;
        ordered[lane] = boxes[order[lane]];
    }
    (Node::new(ordered, [NodeRef::NONE; LANES]), order)
}
