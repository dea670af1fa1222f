//! From a binary tree to the eight-wide one of least total area, by dynamic programming.
//!
//! H. Ylitie, T. Karras and S. Laine, *Efficient Incoherent Ray Traversal on GPUs Through Compressed Wide BVHs*, 2017.

use super::Tree;
use super::record::{Record, empty_box};
use super::reinsert::{Below, LinkedTree};
use super::top_down::make_leaf;
use crate::bvh::node::{Child, Node};
use crate::simd::memory::large_with_capacity;
use crate::simd::{LANES, Vector};

/// For each number of lanes from 1, the least area of the wide nodes and leaves in a subtree that gets that many.
type Costs = [f32; LANES];

struct Collapse<'a> {
    tree: &'a LinkedTree,
    leaf_size: usize,
    costs: Vec<Costs>,
    nodes: Vec<Node>,
    records: &'a mut Vec<Record>,
    depth: u32,
}

/// Fills `records` in the order of the leaves.
pub fn collapse<V: Vector>(tree: &LinkedTree, leaf_size: usize, records: &mut Vec<Record>) -> Tree {
    let costs = vec![[0.0; LANES]; tree.joints.len()];
    let nodes = large_with_capacity(tree.joints.len() / 16);
    let mut collapse = Collapse { tree, leaf_size, costs, nodes, records, depth: 0 };
    collapse.price(tree.root);
    let root = collapse.emit::<V>(tree.root, 1);
    Tree { nodes: collapse.nodes, root, bounds: tree.joints[tree.root].bounds, depth: collapse.depth }
}

impl Collapse<'_> {
    /// The cheapest way to divide two or more lanes between a pair: its cost, and the first one's lanes.
    fn divide(&self, [a, b]: [usize; 2], lanes: usize) -> (f32, usize) {
        let option = |first: usize| (self.costs[a][first - 1] + self.costs[b][lanes - first - 1], first);
        (2..lanes).map(option).fold(option(1), |best, other| if other.0 < best.0 { other } else { best })
    }

    fn area(&self, joint: usize) -> f32 {
        self.tree.joints[joint].bounds.half_area()
    }

    /// The triangles of a subtree, if they fit in one leaf. Pieces of one triangle are joined again.
    fn as_leaf(&self, joint: usize) -> Option<Vec<u32>> {
        let mut triangles = match self.tree.joints[joint].below {
            Below::Leaf(triangles) => triangles.to_vec(),
            Below::Pair([a, b]) => [self.as_leaf(a)?, self.as_leaf(b)?].concat(),
        };
        triangles.sort_unstable();
        triangles.dedup();
        (triangles.len() <= self.leaf_size).then_some(triangles)
    }

    fn price(&mut self, joint: usize) {
        // Testing a node costs about as much as testing a leaf, so a subtree that can be a leaf is best off as one.
        let mut in_one_lane = self.area(joint);
        let Below::Pair(pair) = self.tree.joints[joint].below else {
            self.costs[joint] = [in_one_lane; LANES];
            return;
        };
        pair.into_iter().for_each(|child| self.price(child));
        if self.as_leaf(joint).is_none() {
            in_one_lane += self.divide(pair, LANES).0;
        }
        self.costs[joint] = [in_one_lane; LANES];
        for lanes in 2..=LANES {
            self.costs[joint][lanes - 1] = self.divide(pair, lanes).0.min(in_one_lane);
        }
    }

    /// A tie opens what would be a node, so that boxes without area still make a shallow tree.
    fn is_worth_opening(&self, joint: usize, pair: [usize; 2], lanes: usize) -> bool {
        let opened = self.divide(pair, lanes).0;
        let closed = self.costs[joint][0];
        opened < closed || (opened == closed && self.as_leaf(joint).is_none())
    }

    /// Lists the subtrees that a pair spreads over its lanes.
    fn spread(&self, pair: [usize; 2], lanes: usize, children: &mut Vec<usize>) {
        let (_, first) = self.divide(pair, lanes);
        for (child, lanes) in pair.into_iter().zip([first, lanes - first]) {
            match self.tree.joints[child].below {
                Below::Pair(pair) if lanes > 1 && self.is_worth_opening(child, pair, lanes) => {
                    self.spread(pair, lanes, children)
                }
                _ => children.push(child),
            }
        }
    }

    fn emit<V: Vector>(&mut self, joint: usize, depth: u32) -> Child {
        if let Some(triangles) = self.as_leaf(joint) {
            let first = self.records.len();
            let bounds = self.tree.joints[joint].bounds;
            self.records.extend(triangles.into_iter().map(|number| Record::new(bounds, number)));
            return make_leaf(&mut self.records[first..], first);
        }
        let mut children = Vec::with_capacity(LANES);
        if let Below::Pair(pair) = self.tree.joints[joint].below {
            self.spread(pair, LANES, &mut children);
        }
        // A shadow ray starts with the last lane, and the largest child is the likeliest to stop it.
        children.sort_by(|&a, &b| self.area(a).total_cmp(&self.area(b)));
        let mut boxes = [empty_box::<V>(); LANES];
        for (own, &child) in boxes.iter_mut().zip(&children) {
            *own = Record::new(self.tree.joints[child].bounds, 0).bounds();
        }
        let index = self.nodes.len();
        self.nodes.push(V::accelerated(
            #[inline(always)]
            || Node::new(boxes, [Child::NONE; LANES]),
        ));
        self.depth = self.depth.max(depth);
        for (lane, child) in children.into_iter().enumerate() {
            self.nodes[index].children[lane] = self.emit::<V>(child, depth + 1);
        }
        Child::node(index)
    }
}
