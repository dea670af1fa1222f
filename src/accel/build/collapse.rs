//! From a binary tree to the eight-wide one of least total area, by dynamic programming.
//!
//! H. Ylitie, T. Karras and S. Laine, *Efficient Incoherent Ray Traversal on GPUs Through Compressed Wide BVHs*, 2017.

use super::reinsert::{Children, LinkedTree};
use super::top_down::make_leaf;
use crate::accel::node::{Node, NodeRef, Tree};
use crate::accel::prim_ref::{PrimRef, empty_box};
use crate::simd::memory::large_with_capacity;
use crate::simd::{LANES, Vector};

/// For each number of lanes from 1, the least area of the wide nodes and leaves in a subtree that gets that many.
type Costs = [f32; LANES];

struct Collapse<'a> {
    tree: &'a LinkedTree,
    leaf_size: usize,
    costs: Vec<Costs>,
    nodes: Vec<Node>,
    prims: &'a mut Vec<PrimRef>,
    depth: u32,
}

/// Fills `prims` in the order of the leaves.
pub fn collapse<V: Vector>(tree: &LinkedTree, leaf_size: usize, prims: &mut Vec<PrimRef>) -> Tree {
    let costs = vec![[0.0; LANES]; tree.nodes.len()];
    let nodes = large_with_capacity(tree.nodes.len() / 16);
    let mut collapse = Collapse { tree, leaf_size, costs, nodes, prims, depth: 0 };
    collapse.compute_costs(tree.root);
    let root = collapse.emit::<V>(tree.root, 1);
    Tree { nodes: collapse.nodes, root, bounds: tree.nodes[tree.root].bounds, depth: collapse.depth }
}

impl Collapse<'_> {
    /// The cheapest way to divide two or more lanes between a pair: its cost, and the first one's lanes.
    fn divide(&self, [a, b]: [usize; 2], lanes: usize) -> (f32, usize) {
        let option = |first: usize| (self.costs[a][first - 1] + self.costs[b][lanes - first - 1], first);
        (2..lanes).map(option).fold(option(1), |best, other| if other.0 < best.0 { other } else { best })
    }

    fn area(&self, node_id: usize) -> f32 {
        self.tree.nodes[node_id].bounds.half_area()
    }

    /// The triangles of a subtree, if they fit in one leaf. Pieces of one triangle are joined again.
    fn as_leaf(&self, node_id: usize) -> Option<Vec<u32>> {
        let mut triangles = match self.tree.nodes[node_id].children {
            Children::Leaf(triangles) => triangles.to_vec(),
            Children::Pair([a, b]) => [self.as_leaf(a)?, self.as_leaf(b)?].concat(),
        };
        triangles.sort_unstable();
        triangles.dedup();
        (triangles.len() <= self.leaf_size).then_some(triangles)
    }

    fn compute_costs(&mut self, node_id: usize) {
        // Testing a node costs about as much as testing a leaf, so a subtree that can be a leaf is best off as one.
        let mut in_one_lane = self.area(node_id);
        let Children::Pair(pair) = self.tree.nodes[node_id].children else {
            self.costs[node_id] = [in_one_lane; LANES];
            return;
        };
        pair.into_iter().for_each(|child| self.compute_costs(child));
        if self.as_leaf(node_id).is_none() {
            in_one_lane += self.divide(pair, LANES).0;
        }
        self.costs[node_id] = [in_one_lane; LANES];
        for lanes in 2..=LANES {
            self.costs[node_id][lanes - 1] = self.divide(pair, lanes).0.min(in_one_lane);
        }
    }

    /// A tie opens what would be a node, so that boxes without area still make a shallow tree.
    fn is_worth_opening(&self, node_id: usize, pair: [usize; 2], lanes: usize) -> bool {
        let opened = self.divide(pair, lanes).0;
        let closed = self.costs[node_id][0];
        opened < closed || (opened == closed && self.as_leaf(node_id).is_none())
    }

    /// Lists the subtrees that a pair spreads over its lanes.
    fn spread(&self, pair: [usize; 2], lanes: usize, children: &mut Vec<usize>) {
        let (_, first) = self.divide(pair, lanes);
        for (child, lanes) in pair.into_iter().zip([first, lanes - first]) {
            match self.tree.nodes[child].children {
                Children::Pair(pair) if lanes > 1 && self.is_worth_opening(child, pair, lanes) => {
                    self.spread(pair, lanes, children)
                }
                _ => children.push(child),
            }
        }
    }

    fn emit<V: Vector>(&mut self, node_id: usize, depth: u32) -> NodeRef {
        if let Some(triangles) = self.as_leaf(node_id) {
            let first = self.prims.len();
            let bounds = self.tree.nodes[node_id].bounds;
            self.prims.extend(triangles.into_iter().map(|number| PrimRef::new(bounds, number)));
            return make_leaf(&mut self.prims[first..], first);
        }
        let mut children = Vec::with_capacity(LANES);
        if let Children::Pair(pair) = self.tree.nodes[node_id].children {
            self.spread(pair, LANES, &mut children);
        }
        // A shadow ray starts with the last lane, and the largest child is the likeliest to stop it.
        children.sort_by(|&a, &b| self.area(a).total_cmp(&self.area(b)));
        let mut boxes = [empty_box::<V>(); LANES];
        for (own, &child) in boxes.iter_mut().zip(&children) {
            *own = PrimRef::new(self.tree.nodes[child].bounds, 0).bounds();
        }
        let index = self.nodes.len();
        self.nodes.push(V::accelerated(
            #[inline(always)]
            || Node::new(boxes, [NodeRef::NONE; LANES]),
        ));
        self.depth = self.depth.max(depth);
        for (lane, child) in children.into_iter().enumerate() {
            self.nodes[index].children[lane] = self.emit::<V>(child, depth + 1);
        }
        NodeRef::node(index)
    }
}
