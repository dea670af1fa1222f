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

/// For each number of lanes from 1, the least area of the wide nodes in a subtree that gets that many.
type Costs = [f32; LANES];

struct Collapse<'a> {
    tree: &'a LinkedTree,
    costs: Vec<Costs>,
    nodes: Vec<Node>,
    records: &'a mut Vec<Record>,
    depth: u32,
}

/// Fills `records` in the order of the leaves.
pub fn collapse<V: Vector>(tree: &LinkedTree, records: &mut Vec<Record>) -> Tree {
    let (costs, nodes) = (vec![[0.0; LANES]; tree.joints.len()], large_with_capacity(tree.joints.len() / 8));
    let mut collapse = Collapse { tree, costs, nodes, records, depth: 0 };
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

    fn price(&mut self, joint: usize) {
        if let Below::Pair(pair) = self.tree.joints[joint].below {
            pair.into_iter().for_each(|child| self.price(child));
            let as_node = self.tree.joints[joint].bounds.half_area() + self.divide(pair, LANES).0;
            self.costs[joint] =
                std::array::from_fn(
                    |index| if index == 0 { as_node } else { self.divide(pair, index + 1).0.min(as_node) },
                );
        }
    }

    /// Lists the subtrees that a pair spreads over its lanes.
    fn spread(&self, pair: [usize; 2], lanes: usize, children: &mut Vec<usize>) {
        let (_, first) = self.divide(pair, lanes);
        for (child, lanes) in pair.into_iter().zip([first, lanes - first]) {
            match self.tree.joints[child].below {
                Below::Pair(pair) if lanes > 1 && self.divide(pair, lanes).0 <= self.costs[child][0] => {
                    self.spread(pair, lanes, children)
                }
                _ => children.push(child),
            }
        }
    }

    fn emit<V: Vector>(&mut self, joint: usize, depth: u32) -> Child {
        let pair = match &self.tree.joints[joint].below {
            Below::Pair(pair) => *pair,
            Below::Leaf(own) => {
                let first = self.records.len();
                self.records.extend(own);
                return make_leaf(&mut self.records[first..], first);
            }
        };
        let (mut children, mut boxes, index) = (Vec::with_capacity(LANES), [empty_box::<V>(); LANES], self.nodes.len());
        self.spread(pair, LANES, &mut children);
        boxes
            .iter_mut()
            .zip(&children)
            .for_each(|(own, &child)| *own = Record::new(self.tree.joints[child].bounds, 0).bounds());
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
