//! Builds a tree from the root down, with any rule for splitting.
//!
//! Near the root, each wide node is made directly: its largest child is split in two until there are eight children,
//! and those are then built in parallel. Once a subtree is small, one thread splits it all the way down into a binary
//! tree, and [collapses](super::collapse) that.

use super::collapse::{BinaryTree, OrderedNode, ordered_node};
use super::partition::{Split, measure};
use crate::accel::node::{Leaf, Node, NodeRef, Tree};
use crate::accel::prim_ref::{Extent, PrimRef, empty_box, half_area, to_aabb};
use crate::base::{par_extend, par_map};
use crate::math::Aabb;
use crate::simd::memory::large_with_capacity;
use crate::simd::{LANES, Vector};

/// A rule for dividing primitives in two.
pub trait Splitter: Sync {
    /// Primitives that would fit a leaf are split further if their box has this many times a leaf's even share of the
    /// root's area.
    const LARGE_LEAF: f32 = 6.0;

    /// Reorders two or more primitives into two parts, neither of them empty. Returns `None` if the rule cannot tell
    /// the primitives apart. `first` is the index of `prims[0]` among all primitives of the tree.
    fn split<V: Vector>(&self, prims: &mut [PrimRef], first: usize, extent: Extent<V>) -> Option<Split<V>>;
}

/// A subtree of up to this many primitives is built by one thread, within that thread's cache.
const SMALL_SUBTREE: usize = 4096;

/// From this depth of wide nodes on, primitives are simply halved. That bounds the depth, whatever the input is.
const MAX_WIDE_DEPTH: u32 = 32;
/// The corresponding depth within the binary tree of a small subtree.
const MAX_BINARY_DEPTH: u32 = 48;

/// The nodes for which a tree's array has spare room, so that a small top tree can be added without moving the array.
pub const SPARE_NODES: usize = 64;

/// Builds a tree over one or more primitives, as [`tree`](super::tree) describes.
pub fn build<V: Vector, S: Splitter>(prims: &mut [PrimRef], splitter: &S, leaf_size: usize) -> Tree {
    let extent = measure::<V>(prims);
    let bounds = to_aabb(extent.bounds);
    if prims.len() <= leaf_size {
        return Tree { root: make_leaf(prims, 0), nodes: Vec::new(), bounds, depth: 0 };
    }

    let root_area = bounds.half_area().max(f32::MIN_POSITIVE);
    let large_leaf_area = root_area * S::LARGE_LEAF * leaf_size as f32 / prims.len() as f32;
    let builder = TopDown { splitter, leaf_size, large_leaf_area };
    builder.build_subtree(BuildRecord { prims, first: 0, extent }, 1).into_tree(bounds)
}

/// Marks some primitives as a leaf, and returns the reference to that leaf.
#[inline(always)]
fn make_leaf(prims: &mut [PrimRef], first: usize) -> NodeRef {
    prims[0].start_leaf(prims.len());
    leaf_reference(prims, first)
}

#[inline(always)]
fn leaf_reference(prims: &[PrimRef], first: usize) -> NodeRef {
    NodeRef::leaf(Leaf { first: first as u32, count: prims.len() as u32 })
}

/// The primitives that become one subtree.
struct BuildRecord<'a, V> {
    prims: &'a mut [PrimRef],
    /// The index of `prims[0]` among all primitives of the tree.
    first: usize,
    extent: Extent<V>,
}

/// The settings of one build.
struct TopDown<'a, S> {
    splitter: &'a S,
    leaf_size: usize,
    /// A leaf with a greater half area is split further, and collapsing then decides whether that pays.
    large_leaf_area: f32,
}

impl<S: Splitter> TopDown<'_, S> {
    /// Builds the subtree whose root is at `depth`, counting the tree's root as 1.
    fn build_subtree<V: Vector>(&self, record: BuildRecord<'_, V>, depth: u32) -> Subtree {
        if record.prims.len() <= SMALL_SUBTREE {
            return self.build_small_subtree(record, depth);
        }

        let children = V::accelerated(
            #[inline(always)]
            || self.divide(record, depth),
        );
        let OrderedNode { mut node, box_of_lane } = V::accelerated(
            #[inline(always)]
            || {
                let mut boxes = [empty_box::<V>(); LANES];
                for (bounds, child) in boxes.iter_mut().zip(&children) {
                    *bounds = child.extent.bounds;
                }
                ordered_node(boxes, children.len())
            },
        );

        let mut jobs = Vec::new();
        for (index, child) in children.into_iter().enumerate() {
            let lane = box_of_lane.iter().position(|&chosen| chosen == index).expect("each box got a lane");
            if child.prims.len() <= self.leaf_size {
                node.children[lane] = make_leaf(child.prims, child.first);
            } else {
                jobs.push((lane, child));
            }
        }
        jobs.sort_unstable_by_key(|&(lane, _)| lane);
        let branches = par_map(jobs, |(lane, child)| Branch { lane, subtree: self.build_subtree(child, depth + 1) });
        Subtree { nodes: vec![node], branches, depth }
    }

    /// Divides primitives among up to eight children, by splitting the child with the largest box again and again.
    #[inline(always)]
    fn divide<'a, V: Vector>(&self, record: BuildRecord<'a, V>, depth: u32) -> Vec<BuildRecord<'a, V>> {
        let mut children = Vec::with_capacity(LANES);
        children.push(record);
        while children.len() < LANES
            && let Some(largest) = self.largest_divisible(&children)
        {
            let BuildRecord { first, extent, .. } = children[largest];
            let prims = std::mem::take(&mut children[largest].prims);
            let Split { middle, extents } = self.split(prims, first, extent, depth >= MAX_WIDE_DEPTH);
            let (left, right) = prims.split_at_mut(middle);
            children[largest] = BuildRecord { prims: left, first, extent: extents[0] };
            children.push(BuildRecord { prims: right, first: first + middle, extent: extents[1] });
        }
        children
    }

    /// The index of the child with the largest box, among those that have too many primitives for a leaf.
    #[inline(always)]
    fn largest_divisible<V: Vector>(&self, children: &[BuildRecord<'_, V>]) -> Option<usize> {
        let mut largest = None;
        let mut largest_area = 0.0;
        for (index, child) in children.iter().enumerate() {
            let area = half_area(child.extent.bounds);
            if child.prims.len() > self.leaf_size && (largest.is_none() || area > largest_area) {
                largest = Some(index);
                largest_area = area;
            }
        }
        largest
    }

    fn build_small_subtree<V: Vector>(&self, record: BuildRecord<'_, V>, depth: u32) -> Subtree {
        let BuildRecord { prims, first, extent } = record;
        let mut binary = BinaryTree::with_capacity(3 * prims.len() / self.leaf_size);
        self.grow_binary(prims, first, &extent, 0, &mut binary);

        let mut nodes = Vec::new();
        let levels = binary.collapse(&mut nodes, |leaf| {
            let leaf = leaf.as_leaf();
            prims[leaf.first as usize - first].start_leaf(leaf.count as usize);
        });
        Subtree { nodes, branches: Vec::new(), depth: depth - 1 + levels }
    }

    /// Adds the binary tree over two or more primitives to `tree`, and returns the index of its root.
    fn grow_binary<V: Vector>(
        &self,
        prims: &mut [PrimRef],
        first: usize,
        extent: &Extent<V>,
        depth: u32,
        tree: &mut BinaryTree<V>,
    ) -> u32 {
        V::accelerated(
            #[inline(always)]
            || {
                let Split { middle, extents } = self.split(prims, first, *extent, depth >= MAX_BINARY_DEPTH);
                let (left, right) = prims.split_at_mut(middle);

                let mut children = [0; 2];
                for (side, (prims, first)) in [(left, first), (right, first + middle)].into_iter().enumerate() {
                    let bounds = extents[side].bounds;
                    let is_small_leaf = prims.len() <= self.leaf_size && half_area(bounds) <= self.large_leaf_area;
                    children[side] = if prims.len() == 1 || is_small_leaf {
                        tree.add_leaf(bounds, leaf_reference(prims, first))
                    } else {
                        self.grow_binary(prims, first, &extents[side], depth + 1, tree)
                    };
                }

                let merged_leaf = if prims.len() <= self.leaf_size { Some(leaf_reference(prims, first)) } else { None };
                tree.add_inner(extent.bounds, children, merged_leaf)
            },
        )
    }

    /// Splits by the builder's rule. If the tree is too deep already, or if the rule finds no split, the primitives are
    /// halved in the order that they are in.
    #[inline(always)]
    fn split<V: Vector>(&self, prims: &mut [PrimRef], first: usize, extent: Extent<V>, is_too_deep: bool) -> Split<V> {
        if !is_too_deep && let Some(split) = self.splitter.split(prims, first, extent) {
            return split;
        }
        Split::at(prims, prims.len() / 2)
    }
}

/// The part of a tree that one job built.
struct Subtree {
    /// The first node is the root. References between these nodes count from that root.
    nodes: Vec<Node>,
    /// The subtrees of other jobs that hang from the root.
    branches: Vec<Branch>,
    /// The depth in the whole tree of the deepest of `nodes`.
    depth: u32,
}

struct Branch {
    /// The lane of the parent that the subtree hangs from.
    lane: usize,
    subtree: Subtree,
}

/// The nodes of one subtree, with the index that the first of them gets in the whole tree.
struct NodeRun {
    start: usize,
    nodes: Vec<Node>,
}

impl NodeRun {
    fn end(&self) -> usize {
        self.start + self.nodes.len()
    }
}

impl Subtree {
    /// Copies the nodes of all jobs into one array, in depth-first order.
    fn into_tree(self, bounds: Aabb) -> Tree {
        let mut runs = Vec::new();
        let depth = self.list_runs(&mut runs);
        let count = runs.last().map_or(0, NodeRun::end);

        let mut nodes = large_with_capacity(count + SPARE_NODES);
        par_extend(&mut nodes, count, |index| {
            let run = &runs[runs.partition_point(|run| run.start <= index) - 1];
            let mut node = run.nodes[index - run.start];
            for child in &mut node.children {
                *child = child.relocated(run.start as u32, 0);
            }
            node
        });
        Tree { nodes, root: NodeRef::node(0), bounds, depth }
    }

    /// Appends the run of this subtree and those of its branches, and links the branches to the root. Returns the
    /// greatest depth.
    fn list_runs(self, runs: &mut Vec<NodeRun>) -> u32 {
        let next_start = |runs: &[NodeRun]| runs.last().map_or(0, NodeRun::end);
        let index = runs.len();
        let start = next_start(runs);
        runs.push(NodeRun { start, nodes: self.nodes });

        let mut depth = self.depth;
        for Branch { lane, subtree } in self.branches {
            runs[index].nodes[0].children[lane] = NodeRef::node(next_start(runs) - start);
            depth = depth.max(subtree.list_runs(runs));
        }
        depth
    }
}
