//! Builds a tree from the root down. Near the root, a node's largest child is split in two until there are eight. Each
//! small subtree is split down to its leaves, and then collapsed.

use super::collapse::{BinaryTree, ordered_node};
use super::partition::{Split, measure};
use crate::accel::node::{Leaf, Node, NodeRef, Tree};
use crate::accel::prim_ref::{CentGeomBounds, PrimRef, empty_box, half_area, to_aabb};
use crate::base::{par_extend, par_map};
use crate::simd::memory::large_with_capacity;
use crate::simd::{LANES, Vector};

/// A rule for dividing primitives in two.
pub trait Splitter: Sync {
    /// A leaf with so many times its share of the root's area is worth trying to split further.
    const LARGE_LEAF: f32 = 6.0;

    /// Reorders two or more primitives into two halves, neither empty, or finds nothing to tell them apart by.
    /// `first` is where they start among all primitives.
    fn split<V: Vector>(&self, prims: &mut [PrimRef], first: usize, extent: CentGeomBounds<V>) -> Option<Split<V>>;
}

/// Subtrees up to this size are built by one thread, within its cache.
const TASK_SIZE: usize = 4096;

/// From this depth on, primitives are simply halved, which bounds the depth whatever the input.
const MAX_SAH_DEPTH: u32 = 32;
/// The same for the binary tree of a small subtree.
const MAX_BINARY_DEPTH: u32 = 48;

pub fn build<V: Vector, S: Splitter>(prims: &mut [PrimRef], splitter: &S, leaf_size: usize) -> Tree {
    let extent = measure::<V>(prims);
    let bounds = to_aabb(extent.bounds);
    if prims.len() <= leaf_size {
        return Tree { root: make_leaf(prims, 0), nodes: Vec::new(), bounds, depth: 0 };
    }
    let large_area = bounds.half_area().max(f32::MIN_POSITIVE) * S::LARGE_LEAF * leaf_size as f32 / prims.len() as f32;
    TopDown { splitter, leaf_size, large_area }
        .subtree(BuildRecord { prims, first: 0, extent, depth: 1 })
        .into_tree(bounds)
}

#[inline(always)]
fn make_leaf(prims: &mut [PrimRef], first: usize) -> NodeRef {
    prims[0].start_leaf(prims.len());
    leaf_of(prims, first)
}

#[inline(always)]
fn leaf_of(prims: &[PrimRef], first: usize) -> NodeRef {
    NodeRef::leaf(Leaf { first: first as u32, count: prims.len() as u32 })
}

/// The part of a tree that one task built. Its root is its first node.
struct Subtree {
    nodes: Vec<Node>,
    /// Pieces of other tasks, each with the lane of this one's root that it hangs from.
    children_of_root: Vec<(usize, Subtree)>,
    depth: u32,
}

impl Subtree {
    fn into_tree(self, bounds: crate::math::Aabb) -> Tree {
        let mut subtrees = Vec::new();
        let mut count = 0;
        let depth = self.list(&mut subtrees, &mut count);
        // The spare room takes a small top tree without moving the nodes.
        let mut nodes = large_with_capacity(count + 64);
        par_extend(&mut nodes, count, |index| {
            let (first, own) = &subtrees[subtrees.partition_point(|&(first, _)| first <= index) - 1];
            let mut node = own[index - first];
            node.children.iter_mut().for_each(|child| *child = child.moved(*first as u32, 0));
            node
        });
        Tree { nodes, root: NodeRef::node(0), bounds, depth }
    }

    /// Lists this piece's nodes and those below, each run with the place where it will start.
    /// Returns the greatest depth.
    fn list(self, subtrees: &mut Vec<(usize, Vec<Node>)>, count: &mut usize) -> u32 {
        let own = subtrees.len();
        let first = *count;
        let mut depth = self.depth;
        *count += self.nodes.len();
        subtrees.push((first, self.nodes));
        for (lane, subtree) in self.children_of_root {
            subtrees[own].1[0].children[lane] = NodeRef::node(*count - first);
            depth = depth.max(subtree.list(subtrees, count));
        }
        depth
    }
}

/// The primitives that become one subtree.
struct BuildRecord<'a, V> {
    prims: &'a mut [PrimRef],
    /// Where they start among all primitives.
    first: usize,
    extent: CentGeomBounds<V>,
    depth: u32,
}

struct TopDown<'a, S> {
    splitter: &'a S,
    leaf_size: usize,
    /// A leaf of more area is split further, and collapsing decides whether that pays.
    large_area: f32,
}

impl<S: Splitter> TopDown<'_, S> {
    fn subtree<V: Vector>(&self, record: BuildRecord<'_, V>) -> Subtree {
        let BuildRecord { first, extent, depth, .. } = record;
        if record.prims.len() <= TASK_SIZE {
            let mut binary = BinaryTree::with_capacity(3 * record.prims.len() / self.leaf_size);
            self.grow(record.prims, first, &extent, 0, &mut binary);
            let mut nodes = Vec::new();
            let own_depth = binary.collapse(&mut nodes, |child| {
                record.prims[child.as_leaf().first as usize - first].start_leaf(child.as_leaf().count as usize);
            });
            return Subtree { nodes, children_of_root: Vec::new(), depth: depth - 1 + own_depth };
        }
        let (node, children) = self.build_node(record);
        let children = children.into_iter().enumerate().filter_map(|(lane, child)| Some((lane, child?)));
        Subtree {
            nodes: vec![node],
            children_of_root: par_map(children, |(lane, child)| (lane, self.subtree(child))),
            depth,
        }
    }

    /// Adds the binary tree over two or more primitives, and returns its root.
    fn grow<V: Vector>(
        &self,
        prims: &mut [PrimRef],
        first: usize,
        extent: &CentGeomBounds<V>,
        depth: u32,
        tree: &mut BinaryTree<V>,
    ) -> u32 {
        V::accelerated(
            #[inline(always)]
            || {
                let Split { middle, extents } = self.halve(prims, first, *extent, depth < MAX_BINARY_DEPTH);
                let mut pair = [0; 2];
                let (left, right) = prims.split_at_mut(middle);
                for (side, (prims, first)) in [(left, first), (right, first + middle)].into_iter().enumerate() {
                    let is_small = prims.len() <= self.leaf_size && half_area(extents[side].bounds) <= self.large_area;
                    pair[side] = if prims.len() == 1 || is_small {
                        tree.add_leaf(extents[side].bounds, leaf_of(prims, first))
                    } else {
                        self.grow(prims, first, &extents[side], depth + 1, tree)
                    };
                }
                tree.add_pair(extent.bounds, pair, (prims.len() <= self.leaf_size).then(|| leaf_of(prims, first)))
            },
        )
    }

    #[inline(always)]
    fn halve<V: Vector>(
        &self,
        prims: &mut [PrimRef],
        first: usize,
        extent: CentGeomBounds<V>,
        may_choose: bool,
    ) -> Split<V> {
        match if may_choose { self.splitter.split(prims, first, extent) } else { None } {
            Some(halves) => halves,
            None => Split::at(prims, prims.len() / 2),
        }
    }

    /// A build record's node with its leaves linked, and the children that need nodes of their own.
    fn build_node<'a, V: Vector>(&self, record: BuildRecord<'a, V>) -> (Node, [Option<BuildRecord<'a, V>>; LANES]) {
        V::accelerated(
            #[inline(always)]
            || {
                let (mut ranges, extents, count) = self.divide(record.prims, record.first, record.extent, record.depth);
                let mut boxes = [empty_box::<V>(); LANES];
                boxes.iter_mut().zip(&extents).take(count).for_each(|(own, extent)| *own = extent.bounds);
                let (mut node, order) = ordered_node(boxes, count);
                let mut children = [const { None }; LANES];
                for (lane, &own) in order[..count].iter().enumerate() {
                    let (prims, start) = std::mem::take(&mut ranges[own]);
                    let first = record.first + start;
                    let extent = extents[own];
                    if prims.len() <= self.leaf_size {
                        node.children[lane] = make_leaf(prims, first);
                    } else {
                        children[lane] = Some(BuildRecord { prims, first, extent, depth: record.depth + 1 });
                    }
                }
                (node, children)
            },
        )
    }

    /// Divides primitives into up to eight ranges, each with its start: the ranges, their extents and their number.
    #[inline(always)]
    #[expect(clippy::type_complexity)]
    fn divide<'a, V: Vector>(
        &self,
        prims: &'a mut [PrimRef],
        first: usize,
        extent: CentGeomBounds<V>,
        depth: u32,
    ) -> ([(&'a mut [PrimRef], usize); LANES], [CentGeomBounds<V>; LANES], usize) {
        const SMALL_ENOUGH: f32 = -1.0;
        let mut ranges: [(&mut [PrimRef], usize); LANES] = Default::default();
        let mut extents = [extent; LANES];
        let mut areas = [SMALL_ENOUGH; LANES];
        (ranges[0].0, areas[0]) = (prims, 0.0);
        for count in 1..LANES {
            let largest = (1..count).fold(0, |best, lane| if areas[lane] > areas[best] { lane } else { best });
            if areas[largest] == SMALL_ENOUGH {
                return (ranges, extents, count);
            }
            let (prims, start) = std::mem::take(&mut ranges[largest]);
            let halves = self.halve(prims, first + start, extents[largest], depth < MAX_SAH_DEPTH);
            let (left, right) = prims.split_at_mut(halves.middle);
            for (side, (lane, range)) in
                [(largest, (left, start)), (count, (right, start + halves.middle))].into_iter().enumerate()
            {
                extents[lane] = halves.extents[side];
                areas[lane] =
                    if range.0.len() > self.leaf_size { half_area(extents[lane].bounds) } else { SMALL_ENOUGH };
                ranges[lane] = range;
            }
        }
        (ranges, extents, LANES)
    }
}
