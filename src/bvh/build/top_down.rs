//! Builds wide nodes from the root down: a node's largest child is split in two until there are eight.

use rayon::prelude::*;

use super::Tree;
use super::partition::{Halves, measure};
use super::record::{Extent, Record, empty_box, half_area, to_aabb};
use crate::bvh::node::{Child, Leaf, Node};
use crate::simd::memory::large_with_capacity;
use crate::simd::{LANES, Vector};

/// A rule for dividing records in two.
pub trait Splitter: Sync {
    /// Reorders two or more records into two halves, neither empty, or finds nothing to tell them apart by.
    /// `first` is where they start among all records.
    fn split<V: Vector>(&self, records: &mut [Record], first: usize, extent: Extent<V>) -> Option<Halves<V>>;
}

/// Subtrees up to this size are built by one thread, within its cache.
const TASK_SIZE: usize = 4096;

/// From this depth on, records are simply halved, which bounds the depth whatever the input.
const DEEPEST_CHOSEN_SPLIT: u32 = 32;

pub fn build<V: Vector>(records: &mut [Record], splitter: &impl Splitter, leaf_size: usize) -> Tree {
    let extent = measure::<V>(records);
    let bounds = to_aabb(extent.bounds);
    if records.len() <= leaf_size {
        return Tree { root: make_leaf(records, 0), nodes: Vec::new(), bounds, depth: 0 };
    }
    TopDown { splitter, leaf_size }.piece(Cluster { records, first: 0, extent, depth: 1 }).into_tree(bounds)
}

#[inline(always)]
pub fn make_leaf(records: &mut [Record], first: usize) -> Child {
    records[0].start_leaf(records.len());
    Child::leaf(Leaf { first: first as u32, count: records.len() as u32 })
}

/// The part of a tree that one task built. Its root is its first node.
struct Piece {
    nodes: Vec<Node>,
    /// Pieces of other tasks, each with the lane of this one's root that it hangs from.
    below: Vec<(usize, Piece)>,
    depth: u32,
}

impl Piece {
    fn into_tree(self, bounds: crate::math::Aabb) -> Tree {
        let (mut pieces, mut count) = (Vec::new(), 0);
        let depth = self.list(&mut pieces, &mut count);
        // The spare room takes a small top tree without moving the nodes.
        let mut nodes = large_with_capacity(count + 64);
        nodes.par_extend((0..count).into_par_iter().with_min_len(TASK_SIZE / LANES).map(|index| {
            let (first, own) = &pieces[pieces.partition_point(|&(first, _)| first <= index) - 1];
            let mut node = own[index - first];
            node.children.iter_mut().for_each(|child| *child = child.moved(*first as u32, 0));
            node
        }));
        Tree { nodes, root: Child::node(0), bounds, depth }
    }

    /// Lists this piece's nodes and those below, each run with the place where it will start.
    /// Returns the greatest depth.
    fn list(self, pieces: &mut Vec<(usize, Vec<Node>)>, count: &mut usize) -> u32 {
        let own = pieces.len();
        let first = *count;
        let mut depth = self.depth;
        *count += self.nodes.len();
        pieces.push((first, self.nodes));
        for (lane, piece) in self.below {
            pieces[own].1[0].children[lane] = Child::node(*count - first);
            depth = depth.max(piece.list(pieces, count));
        }
        depth
    }
}

/// The records that become one subtree.
struct Cluster<'a, V> {
    records: &'a mut [Record],
    /// Where they start among all records.
    first: usize,
    extent: Extent<V>,
    depth: u32,
}

struct TopDown<'a, S> {
    splitter: &'a S,
    leaf_size: usize,
}

impl<S: Splitter> TopDown<'_, S> {
    fn piece<V: Vector>(&self, cluster: Cluster<'_, V>) -> Piece {
        let mut piece = Piece { nodes: Vec::new(), below: Vec::new(), depth: cluster.depth };
        if cluster.records.len() <= TASK_SIZE {
            piece.nodes.reserve(cluster.records.len() / (2 * self.leaf_size) + 1);
            self.grow(cluster, &mut piece);
            return piece;
        }
        let (node, children) = self.open(cluster);
        piece.nodes.push(node);
        let build = |(lane, child): (usize, Option<_>)| Some((lane, self.piece(child?)));
        piece.below = children.into_par_iter().enumerate().filter_map(build).collect();
        piece
    }

    /// Adds a cluster's whole subtree to `piece`.
    fn grow<V: Vector>(&self, cluster: Cluster<'_, V>, piece: &mut Piece) {
        piece.depth = piece.depth.max(cluster.depth);
        let index = piece.nodes.len();
        let (node, children) = self.open(cluster);
        piece.nodes.push(node);
        for (lane, child) in children.into_iter().enumerate() {
            if let Some(child) = child {
                piece.nodes[index].children[lane] = Child::node(piece.nodes.len());
                self.grow(child, piece);
            }
        }
    }

    /// A cluster's node with its leaves linked, and the children that need nodes of their own.
    fn open<'a, V: Vector>(&self, cluster: Cluster<'a, V>) -> (Node, [Option<Cluster<'a, V>>; LANES]) {
        V::accelerated(
            #[inline(always)]
            || {
                let (ranges, extents, count) =
                    self.divide(cluster.records, cluster.first, cluster.extent, cluster.depth);
                let mut boxes = [empty_box::<V>(); LANES];
                let mut links = [Child::NONE; LANES];
                let mut children = [const { None }; LANES];
                for (lane, (records, start)) in ranges.into_iter().enumerate().take(count) {
                    let (first, extent) = (cluster.first + start, extents[lane]);
                    boxes[lane] = extent.bounds;
                    if records.len() <= self.leaf_size {
                        links[lane] = make_leaf(records, first);
                    } else {
                        children[lane] = Some(Cluster { records, first, extent, depth: cluster.depth + 1 });
                    }
                }
                (Node::new(boxes, links), children)
            },
        )
    }

    /// Divides records into up to eight ranges, each with its start: the ranges, their extents and their number.
    #[inline(always)]
    #[expect(clippy::type_complexity)]
    fn divide<'a, V: Vector>(
        &self,
        records: &'a mut [Record],
        first: usize,
        extent: Extent<V>,
        depth: u32,
    ) -> ([(&'a mut [Record], usize); LANES], [Extent<V>; LANES], usize) {
        const SMALL_ENOUGH: f32 = -1.0;
        let mut ranges: [(&mut [Record], usize); LANES] = Default::default();
        let mut extents = [extent; LANES];
        let mut areas = [SMALL_ENOUGH; LANES];
        (ranges[0].0, areas[0]) = (records, 0.0);
        for count in 1..LANES {
            let largest = (1..count).fold(0, |best, lane| if areas[lane] > areas[best] { lane } else { best });
            if areas[largest] == SMALL_ENOUGH {
                return (ranges, extents, count);
            }
            let (records, start) = std::mem::take(&mut ranges[largest]);
            let chosen = if depth < DEEPEST_CHOSEN_SPLIT {
                self.splitter.split(records, first + start, extents[largest])
            } else {
                None
            };
            let halves = match chosen {
                Some(halves) => halves,
                None => Halves::at(records, records.len() / 2),
            };
            let (left, right) = records.split_at_mut(halves.middle);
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
