//! Improving a finished tree, as a binary one: large subtrees are taken out and put back where they add the least area.
//!
//! D. Meister and J. Bittner, *Parallel Reinsertion for Bounding Volume Hierarchy Optimization*, 2018.

use std::collections::BinaryHeap;

use super::collapse::BinaryTree;
use crate::accel::node::{Node, NodeRef, Tree};
use crate::accel::pair::Pair;
use crate::accel::prim_ref::PrimRef;
use crate::base::{par_extend, par_map};
use crate::math::Aabb;
use crate::simd::Vector;
use crate::simd::memory::large_with_capacity;

/// How much of a tree is tried.
#[derive(Clone, Copy)]
pub struct Effort {
    /// So many of the largest wide nodes are taken apart. The others move whole.
    pub nodes: usize,
    pub rounds: usize,
    /// One binary node in this many is tried in each round.
    pub share_tried: usize,
}

/// Nothing is moved further down than this, or boxes of ever smaller sizes would be strung into a chain.
const MAX_TARGET_DEPTH: usize = 40;

enum Children {
    /// A leaf, or a wide node that stays as it is.
    Whole(NodeRef),
    Pair([usize; 2]),
}

struct BinaryNode {
    bounds: Aabb,
    children: Children,
    parent: Option<usize>,
}

/// A binary tree whose nodes know their parents.
struct LinkedTree {
    nodes: Vec<BinaryNode>,
    root: usize,
}

struct Move {
    saving: f32,
    node: usize,
    /// The node that it is to be paired with.
    target: usize,
}

/// Its leaves stay as they are, and so does all of it if moves have still strung boxes into a chain.
pub fn reinserted<V: Vector>(tree: Tree, effort: Effort) -> Tree {
    let mut is_open = vec![false; tree.nodes.len()];
    let mut largest = BinaryHeap::new();
    largest.extend(tree.root.is_node().then(|| (0, tree.root.as_node())));
    for _ in 0..effort.nodes {
        let Some((_, node)) = largest.pop() else { break };
        let children = tree.nodes[node].entries().filter(|own| own.0.is_node());
        largest.extend(children.map(|(child, bounds)| (bounds.half_area().to_bits(), child.as_node())));
        is_open[node] = true;
    }
    if !is_open.contains(&true) {
        return tree;
    }
    let mut linked = LinkedTree { nodes: Vec::new(), root: 0 };
    let mut binary = BinaryTree::<V>::with_capacity(0);
    linked.root = linked.add((tree.root, tree.bounds), &tree.nodes, &is_open);
    linked.improve(effort);

    // The nodes that stay close up, and the new ones follow them.
    let kept = Vec::from_iter((0..is_open.len()).filter(|&node| !is_open[node]));
    let mut places = vec![0; is_open.len()];
    kept.iter().enumerate().for_each(|(place, &node)| places[node] = place);
    let moved = |child: NodeRef| if child.is_node() { NodeRef::node(places[child.as_node()]) } else { child };
    let mut nodes = large_with_capacity(tree.nodes.len() + 64);
    par_extend(&mut nodes, kept.len(), |own| Node {
        children: tree.nodes[kept[own]].children.map(moved),
        ..tree.nodes[kept[own]]
    });
    linked.copy_to(linked.root, &mut binary, &moved);
    if binary.collapse(&mut nodes, |_| ()) > tree.depth.max(MAX_TARGET_DEPTH as u32) {
        return tree;
    }
    let root = NodeRef::node(kept.len());
    Tree { root, depth: depth(&nodes, root), nodes, ..tree }
}

fn depth(nodes: &[Node], node: NodeRef) -> u32 {
    let below = nodes[node.as_node()].children.into_iter().filter(|child| child.is_node());
    1 + below.map(|child| depth(nodes, child)).max().unwrap_or(0)
}

impl LinkedTree {
    /// An open node's children are joined two by two, those with the smallest box around them first.
    fn add(&mut self, (child, bounds): (NodeRef, Aabb), nodes: &[Node], is_open: &[bool]) -> usize {
        if !(child.is_node() && is_open[child.as_node()]) {
            self.nodes.push(BinaryNode { bounds, children: Children::Whole(child), parent: None });
            return self.nodes.len() - 1;
        }
        let mut open = Vec::from_iter(nodes[child.as_node()].entries().map(|own| self.add(own, nodes, is_open)));
        loop {
            let joined = |[a, b]: [usize; 2]| self.nodes[open[a]].bounds.union(self.nodes[open[b]].bounds);
            let choices = (1..open.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
            let Some(best @ [a, b]) = choices.min_by_key(|&both| joined(both).half_area().to_bits()) else {
                return open[0];
            };
            let bounds = joined(best);
            let pair = [open[a], open[b]];
            let own = self.nodes.len();
            pair.iter().for_each(|&child| self.nodes[child].parent = Some(own));
            self.nodes.push(BinaryNode { bounds, children: Children::Pair(pair), parent: None });
            open[a] = own;
            open.swap_remove(b);
        }
    }

    fn copy_to<V: Vector>(&self, node: usize, binary: &mut BinaryTree<V>, moved: &impl Fn(NodeRef) -> NodeRef) -> u32 {
        let own = PrimRef::new(self.nodes[node].bounds, Pair::single(0));
        match self.nodes[node].children {
            Children::Whole(child) => V::accelerated(
                #[inline(always)]
                || binary.add_leaf(own.bounds(), moved(child)),
            ),
            Children::Pair(pair) => {
                let pair = pair.map(|child| self.copy_to(child, binary, moved));
                V::accelerated(
                    #[inline(always)]
                    || binary.add_pair(own.bounds(), pair, None),
                )
            }
        }
    }

    /// Searches run in parallel on the tree as it is.
    /// Moves are then made best first, unless an earlier one got in the way.
    fn improve(&mut self, effort: Effort) {
        for _ in 0..effort.rounds {
            let mut largest: Vec<(f32, usize)> =
                self.nodes.iter().map(|node_id| node_id.bounds.half_area()).zip(0..).collect();
            let (largest, ..) = largest.select_nth_unstable_by(self.nodes.len() / effort.share_tried, |a, b| {
                b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
            });
            let best_moves =
                |nodes: &[(f32, _)]| nodes.iter().filter_map(|&(_, node)| self.best_move(node)).collect::<Vec<_>>();
            let mut moves: Vec<Move> = par_map(largest.chunks(64), best_moves).into_iter().flatten().collect();
            moves.sort_unstable_by(|a, b| b.saving.total_cmp(&a.saving).then(a.node.cmp(&b.node)));
            let mut is_touched = vec![false; self.nodes.len()];
            for Move { node, target, .. } in moves {
                let Some((parent, sibling)) = self.parent_and_sibling(node) else { continue };
                let involved = [node, parent, sibling, target, self.nodes[target].parent.unwrap_or(target)];
                if involved.iter().all(|&node_id| !is_touched[node_id])
                    && target != parent
                    && self.ancestors(target).zip(1..).all(|(above, depth)| above != node && depth < MAX_TARGET_DEPTH)
                {
                    involved.iter().for_each(|&node_id| is_touched[node_id] = true);
                    // The parent moves too, since it is what pairs the node with its new sibling.
                    self.replace(parent, sibling);
                    self.replace(target, parent);
                    (self.nodes[parent].children, self.nodes[target].parent) =
                        (Children::Pair([target, node]), Some(parent));
                    [sibling, node].into_iter().for_each(|changed| self.refit_above(changed));
                }
            }
        }
    }

    fn ancestors(&self, from: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(from), |&node_id| self.nodes[node_id].parent)
    }

    /// A node's parent and sibling.
    fn parent_and_sibling(&self, node: usize) -> Option<(usize, usize)> {
        let parent = self.nodes[node].parent?;
        let Children::Pair([a, b]) = self.nodes[parent].children else { return None };
        Some((parent, if a == node { b } else { a }))
    }

    /// Climbs from the node, and at each step searches the subtree on the other side.
    fn best_move(&self, node: usize) -> Option<Move> {
        let own = self.nodes[node].bounds;
        let (parent, _) = self.parent_and_sibling(node)?;
        // The area saved so far by taking the node out, and the box of what is left below the climb.
        let mut saved = self.nodes[parent].bounds.half_area();
        let mut rest = Aabb::EMPTY;
        let mut best = Move { saving: 1e-4 * saved, node, target: node };
        let mut pending = Vec::new();
        for (above, other) in self.ancestors(node).map_while(|step| self.parent_and_sibling(step)) {
            pending.push((other, saved));
            while let Some((target, saved)) = pending.pop() {
                // The new parent is at least as large as the node.
                if saved - own.half_area() > best.saving {
                    let BinaryNode { bounds, children, .. } = &self.nodes[target];
                    let saving = saved - bounds.union(own).half_area();
                    if saving > best.saving {
                        best = Move { saving, node, target };
                    }
                    if let Children::Pair(pair) = children {
                        pending.extend(pair.map(|child| (child, saving + bounds.half_area())));
                    }
                }
            }
            rest = rest.union(self.nodes[other].bounds);
            saved += if above == parent { 0.0 } else { self.nodes[above].bounds.half_area() - rest.half_area() };
        }
        (best.target != node).then_some(best)
    }

    /// Hangs `new` where `old` hangs.
    fn replace(&mut self, old: usize, new: usize) {
        self.nodes[new].parent = self.nodes[old].parent;
        match self.parent_and_sibling(old) {
            Some((parent, sibling)) => self.nodes[parent].children = Children::Pair([new, sibling]),
            None => self.root = new,
        }
    }

    fn refit_above(&mut self, mut node: usize) {
        while let Some((parent, sibling)) = self.parent_and_sibling(node) {
            self.nodes[parent].bounds = self.nodes[node].bounds.union(self.nodes[sibling].bounds);
            node = parent;
        }
    }
}
