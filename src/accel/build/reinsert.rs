//! Reinsertion, which improves a finished tree: large subtrees are taken out, and put back where they add the least
//! area.
//!
//! The top of the wide tree is opened up into a binary tree, the moves are made there, and the result is collapsed
//! again.
//!
//! D. Meister and J. Bittner, *Parallel Reinsertion for Bounding Volume Hierarchy Optimization*, 2018.

use std::collections::BinaryHeap;

use super::collapse::BinaryTree;
use super::top_down::SPARE_NODES;
use crate::accel::node::{Child, Node, NodeRef, Tree};
use crate::accel::prim_ref::packed_box;
use crate::base::{par_extend, par_map};
use crate::math::Aabb;
use crate::simd::Vector;
use crate::simd::memory::large_with_capacity;

/// How much work reinsertion puts into a tree.
#[derive(Clone, Copy)]
pub struct Effort {
    /// This many of the largest wide nodes are opened up. The others can only move as a whole.
    pub opened_nodes: usize,
    pub rounds: usize,
    /// Each round tries to move one in this many binary nodes, the largest first.
    pub tries_one_in: usize,
}

/// Nothing is moved further down than this depth, or boxes of ever smaller sizes would be strung into a chain.
const MAX_TARGET_DEPTH: usize = 40;
/// The number of nodes whose best moves one job searches for.
const JOB_SEARCHES: usize = 64;

/// Returns the improved tree, whose leaves are unchanged. If the moves have made the tree too deep after all, the
/// original is returned.
pub fn reinserted<V: Vector>(tree: Tree, effort: Effort) -> Tree {
    let is_open = choose_open_nodes(&tree, effort.opened_nodes);
    if !is_open.contains(&true) {
        return tree;
    }
    let mut linked = LinkedTree { nodes: Vec::new(), root: 0 };
    linked.root = linked.add_subtree(tree.root, tree.bounds, &tree.nodes, &is_open);
    for _ in 0..effort.rounds {
        linked.improve(effort.tries_one_in);
    }

    // The nodes that stayed closed move together at the start of a new array.
    let kept = Vec::from_iter((0..is_open.len()).filter(|&node| !is_open[node]));
    let mut new_indices = vec![0; is_open.len()];
    for (new_index, &node) in kept.iter().enumerate() {
        new_indices[node] = new_index;
    }
    let renumber = |child: NodeRef| if child.is_node() { NodeRef::node(new_indices[child.as_node()]) } else { child };
    let mut nodes = large_with_capacity(tree.nodes.len() + SPARE_NODES);
    par_extend(&mut nodes, kept.len(), |index| {
        let node = &tree.nodes[kept[index]];
        Node { children: node.children.map(renumber), ..*node }
    });

    // The improved top of the tree follows them.
    let mut binary = BinaryTree::<V>::with_capacity(0);
    linked.copy_to(linked.root, &mut binary, &renumber);
    let top_depth = binary.collapse(&mut nodes, |_| ());
    if top_depth > tree.depth.max(MAX_TARGET_DEPTH as u32) {
        return tree;
    }
    let root = NodeRef::node(kept.len());
    Tree { root, depth: depth(&nodes, root), nodes, ..tree }
}

/// Opens up to `count` nodes from the root down, always the largest child of an open node next. Returns for each node
/// whether it is open.
fn choose_open_nodes(tree: &Tree, count: usize) -> Vec<bool> {
    let mut is_open = vec![false; tree.nodes.len()];
    // Areas are not negative, so they order as their bits do.
    let mut by_area = BinaryHeap::new();
    if tree.root.is_node() {
        by_area.push((0, tree.root.as_node()));
    }
    for _ in 0..count {
        let Some((_, node)) = by_area.pop() else { break };
        is_open[node] = true;
        for Child { reference: child, bounds } in tree.nodes[node].entries() {
            if child.is_node() {
                by_area.push((bounds.half_area().to_bits(), child.as_node()));
            }
        }
    }
    is_open
}

fn depth(nodes: &[Node], node: NodeRef) -> u32 {
    let child_nodes = nodes[node.as_node()].children.into_iter().filter(|child| child.is_node());
    1 + child_nodes.map(|child| depth(nodes, child)).max().unwrap_or(0)
}

/// A binary tree whose nodes know their parents.
struct LinkedTree {
    nodes: Vec<LinkedNode>,
    root: usize,
}

struct LinkedNode {
    bounds: Aabb,
    content: Content,
    parent: Option<usize>,
}

enum Content {
    /// A leaf, or a wide node that stays closed.
    Closed(NodeRef),
    Children([usize; 2]),
}

#[derive(Clone, Copy)]
struct Relatives {
    parent: usize,
    sibling: usize,
}

/// A move of a node, after which the node is the sibling of `target`.
struct Move {
    node: usize,
    target: usize,
    /// The amount by which the move lowers the sum of all boxes' half areas.
    saving: f32,
}

impl LinkedTree {
    /// Adds the binary form of a child of the wide tree, and returns its index.
    fn add_subtree(&mut self, child: NodeRef, bounds: Aabb, wide_nodes: &[Node], is_open: &[bool]) -> usize {
        if !(child.is_node() && is_open[child.as_node()]) {
            self.nodes.push(LinkedNode { bounds, content: Content::Closed(child), parent: None });
            return self.nodes.len() - 1;
        }

        let mut clusters = Vec::new();
        for Child { reference: grandchild, bounds } in wide_nodes[child.as_node()].entries() {
            clusters.push(self.add_subtree(grandchild, bounds, wide_nodes, is_open));
        }
        // Agglomerative clustering: the two clusters with the smallest box around them are joined, until one is left.
        while let Some([first, second]) = self.closest_two(&clusters) {
            clusters[first] = self.add_parent([clusters[first], clusters[second]]);
            clusters.swap_remove(second);
        }
        clusters[0]
    }

    /// The positions in `clusters` of the two nodes with the smallest box around them.
    fn closest_two(&self, clusters: &[usize]) -> Option<[usize; 2]> {
        let choices = (1..clusters.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        choices
            .min_by_key(|&[first, second]| self.joint_bounds(clusters[first], clusters[second]).half_area().to_bits())
    }

    fn joint_bounds(&self, first: usize, second: usize) -> Aabb {
        self.nodes[first].bounds.union(self.nodes[second].bounds)
    }

    fn add_parent(&mut self, children: [usize; 2]) -> usize {
        let parent = self.nodes.len();
        for child in children {
            self.nodes[child].parent = Some(parent);
        }
        let bounds = self.joint_bounds(children[0], children[1]);
        self.nodes.push(LinkedNode { bounds, content: Content::Children(children), parent: None });
        parent
    }

    /// Copies the subtree under `node` into a tree that can be collapsed, and returns its index there.
    fn copy_to<V: Vector>(
        &self,
        node: usize,
        binary: &mut BinaryTree<V>,
        renumber: &impl Fn(NodeRef) -> NodeRef,
    ) -> u32 {
        let bounds = self.nodes[node].bounds;
        match self.nodes[node].content {
            Content::Closed(child) => V::accelerated(
                #[inline(always)]
                || binary.add_leaf(packed_box(bounds), renumber(child)),
            ),
            Content::Children(children) => {
                let children = children.map(|child| self.copy_to(child, binary, renumber));
                V::accelerated(
                    #[inline(always)]
                    || binary.add_inner(packed_box(bounds), children, None),
                )
            }
        }
    }

    /// One round of reinsertion. The searches run in parallel on the unchanged tree, and the moves are then made in the
    /// order of their savings.
    fn improve(&mut self, tries_one_in: usize) {
        let candidates = self.largest_nodes(self.nodes.len() / tries_one_in);
        let search = |nodes: &[usize]| nodes.iter().filter_map(|&node| self.best_move(node)).collect::<Vec<_>>();
        let mut moves: Vec<Move> = par_map(candidates.chunks(JOB_SEARCHES), search).into_iter().flatten().collect();
        moves.sort_unstable_by(|left, right| right.saving.total_cmp(&left.saving).then(left.node.cmp(&right.node)));

        let mut is_touched = vec![false; self.nodes.len()];
        for Move { node, target, .. } in moves {
            self.try_move(node, target, &mut is_touched);
        }
    }

    /// The `count` nodes with the largest boxes, in no particular order.
    fn largest_nodes(&self, count: usize) -> Vec<usize> {
        let mut areas: Vec<(f32, usize)> = self.nodes.iter().map(|node| node.bounds.half_area()).zip(0..).collect();
        let (largest, ..) = areas.select_nth_unstable_by(count, |(left_area, left), (right_area, right)| {
            right_area.total_cmp(left_area).then(left.cmp(right))
        });
        largest.iter().map(|&(_, node)| node).collect()
    }

    /// Makes a move, unless an earlier move of this round has got in its way.
    fn try_move(&mut self, node: usize, target: usize, is_touched: &mut [bool]) {
        let Some(Relatives { parent, sibling }) = self.relatives(node) else { return };
        let involved = [node, parent, sibling, target, self.nodes[target].parent.unwrap_or(target)];
        if target == parent || involved.iter().any(|&index| is_touched[index]) {
            return;
        }
        // The target may by now lie too deep, or under the node itself.
        if self.ancestors(target).zip(1..).any(|(ancestor, depth)| ancestor == node || depth >= MAX_TARGET_DEPTH) {
            return;
        }

        for index in involved {
            is_touched[index] = true;
        }
        // The parent moves along with the node, and joins the node to its new sibling.
        self.replace(parent, sibling);
        self.replace(target, parent);
        self.nodes[parent].content = Content::Children([target, node]);
        self.nodes[target].parent = Some(parent);
        self.refit_above(sibling);
        self.refit_above(node);
    }

    /// Finds the move of a node that saves the most area, if any move saves enough to matter.
    ///
    /// The search climbs from the node to the root, and at each step explores the sibling's subtree by branch and
    /// bound.
    fn best_move(&self, node: usize) -> Option<Move> {
        let node_bounds = self.nodes[node].bounds;
        let old_parent = self.relatives(node)?.parent;
        // Taking the node out removes its parent, and shrinks the ancestors that the climb has passed.
        let mut removal_saving = self.nodes[old_parent].bounds.half_area();
        let mut bounds_without_node = Aabb::EMPTY;
        let mut best = Move { node, target: node, saving: 1e-4 * removal_saving };

        let mut targets = Vec::new();
        for Relatives { parent, sibling } in self.ancestors(node).map_while(|ancestor| self.relatives(ancestor)) {
            targets.push((sibling, removal_saving));
            while let Some((target, saving_above)) = targets.pop() {
                // The new parent is at least as large as the node, which bounds the saving of any move down here.
                if saving_above - node_bounds.half_area() <= best.saving {
                    continue;
                }
                let LinkedNode { bounds, content, .. } = &self.nodes[target];
                let saving = saving_above - bounds.union(node_bounds).half_area();
                if saving > best.saving {
                    best = Move { node, target, saving };
                }
                // A move further down enlarges this target's box, and does not add a box around it.
                if let Content::Children(children) = content {
                    targets.extend(children.map(|child| (child, saving + bounds.half_area())));
                }
            }

            bounds_without_node = bounds_without_node.union(self.nodes[sibling].bounds);
            if parent != old_parent {
                removal_saving += self.nodes[parent].bounds.half_area() - bounds_without_node.half_area();
            }
        }
        (best.target != node).then_some(best)
    }

    /// A node, its parent, and so on up to the root.
    fn ancestors(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&ancestor| self.nodes[ancestor].parent)
    }

    /// A node's parent and sibling, or `None` for the root.
    fn relatives(&self, node: usize) -> Option<Relatives> {
        let parent = self.nodes[node].parent?;
        let Content::Children([first, second]) = self.nodes[parent].content else { return None };
        Some(Relatives { parent, sibling: if first == node { second } else { first } })
    }

    /// Puts `new` in the place that `old` has in the tree.
    fn replace(&mut self, old: usize, new: usize) {
        self.nodes[new].parent = self.nodes[old].parent;
        match self.relatives(old) {
            Some(Relatives { parent, sibling }) => self.nodes[parent].content = Content::Children([new, sibling]),
            None => self.root = new,
        }
    }

    /// Recomputes the boxes of all nodes above a node.
    fn refit_above(&mut self, mut node: usize) {
        while let Some(Relatives { parent, sibling }) = self.relatives(node) {
            self.nodes[parent].bounds = self.joint_bounds(node, sibling);
            node = parent;
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::accel::node::Leaf;
    use crate::accel::prim_ref::empty_box;
    use crate::simd::LANES;
    use crate::simd::portable::Portable;

    fn node_over(children: &[(NodeRef, Aabb)]) -> Node {
        let mut boxes = [empty_box::<Portable>(); LANES];
        let mut references = [NodeRef::NONE; LANES];
        for (lane, &(reference, bounds)) in children.iter().enumerate() {
            boxes[lane] = packed_box(bounds);
            references[lane] = reference;
        }
        Node::new(boxes, references)
    }

    #[test]
    fn leaves_in_the_wrong_cluster_move_to_their_neighbours() {
        // Two clusters of eight unit cubes lie far apart. Each of two nodes has half the cubes of both clusters.
        let leaf = |first: u32| {
            let min = Vec3::X * (1000 * (first / 8) + first % 8) as f32;
            (NodeRef::leaf(Leaf { first, count: 1 }), Aabb { min, max: min + 1.0 })
        };
        let left = node_over(&[0, 2, 4, 6, 8, 10, 12, 14].map(leaf));
        let right = node_over(&[1, 3, 5, 7, 9, 11, 13, 15].map(leaf));
        let bounds = Aabb { min: Vec3::ZERO, max: Vec3::new(1008.0, 1.0, 1.0) };
        let root = node_over(&[(NodeRef::node(1), bounds), (NodeRef::node(2), bounds)]);
        let tree = Tree { nodes: vec![root, left, right], root: NodeRef::node(0), bounds, depth: 2 };

        let effort = Effort { opened_nodes: usize::MAX, rounds: 8, tries_one_in: 2 };
        let improved = reinserted::<Portable>(tree, effort);
        let boxes = improved.nodes.iter().flat_map(Node::entries).map(|child| child.bounds);
        assert!(boxes.map(|bounds| bounds.size().x).all(|length| length < 9.0));

        // A subtree that moves must not be lost, and the area can be no more than that of two nodes over the clusters.
        let leaves = improved.nodes.iter().flat_map(|node| node.children).filter(|child| child.is_leaf());
        assert_eq!(leaves.count(), 16);
        assert!(improved.total_half_area() < 1.01 * (16.0 * 3.0 + 2.0 * 17.0), "{}", improved.total_half_area());
    }
}
