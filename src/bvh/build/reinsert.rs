//! Improving a finished binary tree: large subtrees are taken out and put back where they add the least area.
//!
//! D. Meister and J. Bittner, *Parallel Reinsertion for Bounding Volume Hierarchy Optimization*, 2018.

use rayon::prelude::*;

use super::spatial::Binary;
use crate::math::Aabb;

const ROUNDS: usize = 8;
/// One node in this many is tried in each round.
const SHARE_TRIED: usize = 10;
/// Nothing is moved further down than this, or boxes of ever smaller sizes would be strung into a chain.
const DEEPEST_TARGET: usize = 40;

pub enum Below {
    Leaf([u32; 2]),
    Pair([usize; 2]),
}

pub struct Joint {
    pub bounds: Aabb,
    pub below: Below,
    parent: Option<usize>,
}

/// A binary tree whose nodes know their parents.
pub struct LinkedTree {
    pub joints: Vec<Joint>,
    pub root: usize,
}

struct Move {
    saving: f32,
    node: usize,
    /// The node that it is to be paired with.
    target: usize,
}

impl LinkedTree {
    pub fn new(tree: Binary) -> Self {
        let mut linked = Self { joints: Vec::new(), root: 0 };
        linked.root = linked.add(tree);
        linked
    }

    fn add(&mut self, tree: Binary) -> usize {
        let (bounds, below) = match tree {
            Binary::Leaf(bounds, triangles) => (bounds, Below::Leaf(triangles)),
            Binary::Pair(pair) => {
                let pair @ [a, b] = pair.map(|child| self.add(child));
                let own = Some(self.joints.len());
                (self.joints[a].parent, self.joints[b].parent) = (own, own);
                (self.joints[a].bounds.union(self.joints[b].bounds), Below::Pair(pair))
            }
        };
        self.joints.push(Joint { bounds, below, parent: None });
        self.joints.len() - 1
    }

    /// Searches run in parallel on the tree as it is.
    /// Moves are then made best first, unless an earlier one got in the way.
    pub fn improve(&mut self) {
        for _ in 0..ROUNDS {
            let mut largest: Vec<(f32, usize)> =
                self.joints.iter().map(|joint| joint.bounds.half_area()).zip(0..).collect();
            let (largest, ..) = largest.select_nth_unstable_by(self.joints.len() / SHARE_TRIED, |a, b| {
                b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
            });
            let mut moves: Vec<Move> = largest.par_iter().filter_map(|&(_, node)| self.best_move(node)).collect();
            moves.sort_by(|a, b| b.saving.total_cmp(&a.saving).then(a.node.cmp(&b.node)));
            let mut is_touched = vec![false; self.joints.len()];
            for Move { node, target, .. } in moves {
                let Some((parent, sibling)) = self.family(node) else { continue };
                let involved = [node, parent, sibling, target, self.joints[target].parent.unwrap_or(target)];
                if involved.iter().all(|&joint| !is_touched[joint])
                    && target != parent
                    && self.way_up(target).zip(1..).all(|(above, depth)| above != node && depth < DEEPEST_TARGET)
                {
                    involved.iter().for_each(|&joint| is_touched[joint] = true);
                    // The parent moves too, since it is what pairs the node with its new sibling.
                    self.replace(parent, sibling);
                    self.replace(target, parent);
                    (self.joints[parent].below, self.joints[target].parent) =
                        (Below::Pair([target, node]), Some(parent));
                    [sibling, node].into_iter().for_each(|changed| self.refit_above(changed));
                }
            }
        }
    }

    fn way_up(&self, from: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(from), |&joint| self.joints[joint].parent)
    }

    /// A node's parent and sibling.
    fn family(&self, node: usize) -> Option<(usize, usize)> {
        let parent = self.joints[node].parent?;
        let Below::Pair([a, b]) = self.joints[parent].below else { return None };
        Some((parent, if a == node { b } else { a }))
    }

    /// Climbs from the node, and at each step searches the subtree on the other side.
    fn best_move(&self, node: usize) -> Option<Move> {
        let own = self.joints[node].bounds;
        let (parent, _) = self.family(node)?;
        // The area saved so far by taking the node out, and the box of what is left below the climb.
        let mut saved = self.joints[parent].bounds.half_area();
        let mut rest = Aabb::EMPTY;
        let mut best = Move { saving: 1e-4 * saved, node, target: node };
        let mut pending = Vec::new();
        for (above, other) in self.way_up(node).map_while(|step| self.family(step)) {
            pending.push((other, saved));
            while let Some((target, saved)) = pending.pop() {
                // The new parent is at least as large as the node.
                if saved - own.half_area() > best.saving {
                    let Joint { bounds, below, .. } = &self.joints[target];
                    let saving = saved - bounds.union(own).half_area();
                    if saving > best.saving {
                        best = Move { saving, node, target };
                    }
                    if let Below::Pair(pair) = below {
                        pending.extend(pair.map(|child| (child, saving + bounds.half_area())));
                    }
                }
            }
            rest = rest.union(self.joints[other].bounds);
            saved += if above == parent { 0.0 } else { self.joints[above].bounds.half_area() - rest.half_area() };
        }
        (best.target != node).then_some(best)
    }

    /// Hangs `new` where `old` hangs.
    fn replace(&mut self, old: usize, new: usize) {
        self.joints[new].parent = self.joints[old].parent;
        match self.family(old) {
            Some((parent, sibling)) => self.joints[parent].below = Below::Pair([new, sibling]),
            None => self.root = new,
        }
    }

    fn refit_above(&mut self, mut node: usize) {
        while let Some((parent, sibling)) = self.family(node) {
            self.joints[parent].bounds = self.joints[node].bounds.union(self.joints[sibling].bounds);
            node = parent;
        }
    }
}
