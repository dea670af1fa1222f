//! The tree of a mesh that deforms while the shutter is open: its still tree, refitted at each key.
//!
//! Vertices move in straight lines between keys, so boxes that do the same hold them. Triangles that share a vertex
//! compute the same bits for it, which keeps the mesh watertight.
#![allow(unsafe_code)]

use glam::Vec3;

use super::leaf::{Axes, LaneTriangles, PackedTriangles, corner_of_pair};
use super::mesh_group::Triangles;
use super::node::{Boxes, Leaf, Node, NodeRef, PADDING};
use super::pair::Pair;
use crate::base::{par_collect, par_extend};
use crate::math::{Aabb, SkipPrim, key_before};
use crate::simd::memory::{large_with_capacity, prefetch_lines};
use crate::simd::{LANES, Vector};

/// Each coordinate of each corner of a leaf's pairs.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Rows([[f32; LANES]; 12]);

impl Rows {
    fn bounds(&self) -> Aabb {
        let lanes = |[x, y, z]: [[f32; LANES]; 3]| (0..LANES).map(move |lane| Vec3::new(x[lane], y[lane], z[lane]));
        Aabb::around(self.0.as_chunks().0.iter().copied().flat_map(lanes))
    }
}

/// A node from one key to the next.
#[derive(Clone, Copy)]
struct Span {
    start: Node,
    /// How far each plane moves.
    steps: [[f32; LANES]; 6],
}

pub struct DeformingTree {
    keys: usize,
    /// Each node's spans in a row, and each leaf's rows at all keys.
    spans: Vec<Span>,
    rows: Vec<Rows>,
    pairs: Vec<[Pair; LANES]>,
    root: NodeRef,
    pub bounds: Aabb,
}

/// A mesh's still tree, and its triangles at each key.
pub struct StillTree<'a> {
    pub nodes: &'a [Node],
    pub packed: &'a PackedTriangles,
    pub first_triangle: u32,
    pub keys: Vec<Triangles<'a>>,
}

impl DeformingTree {
    pub fn new(still: &StillTree<'_>, root: NodeRef) -> Self {
        // The leaves, in the order in which refitting comes to them.
        let mut leaves = Vec::new();
        let mut open = vec![root];
        let keys = still.keys.len();
        while let Some(child) = open.pop() {
            match child.is_leaf() {
                true => leaves.push(child.as_leaf()),
                false => {
                    open.extend(still.nodes[child.as_node()].children.iter().rev().filter(|&&own| own != NodeRef::NONE))
                }
            }
        }
        let pairs = par_collect(leaves.len(), |own| {
            let leaf = still.packed.leaf(leaves[own], Axes::XYZ);
            std::array::from_fn(|lane| leaf.pair(lane.min(leaf.count() - 1)))
        });
        let mut rows = large_with_capacity(leaves.len() * keys);
        par_extend(&mut rows, leaves.len() * keys, |own| {
            let corners = pairs[own / keys].map(|pair| still.keys[own % keys].corners(pair, still.first_triangle));
            Rows(std::array::from_fn(|row| corners.map(|corners| corners[row / 3][row % 3])))
        });
        let leaf_boxes = par_collect(rows.len(), |own| rows[own].bounds());
        let mut tree = Self { keys, spans: Vec::new(), rows, pairs, root, bounds: Aabb::EMPTY };
        let (root, boxes) = tree.refit(still, root, &mut leaf_boxes.chunks(keys).zip(0..));
        Self { root, bounds: boxes.into_iter().fold(Aabb::EMPTY, Aabb::union), ..tree }
    }

    /// Returns a child's place in here, and its box at each key. `leaves` has the same for those still to come.
    fn refit<'b>(
        &mut self,
        still: &StillTree<'_>,
        child: NodeRef,
        leaves: &mut impl Iterator<Item = (&'b [Aabb], u32)>,
    ) -> (NodeRef, Vec<Aabb>) {
        if child.is_leaf() {
            let (boxes, first) = leaves.next().expect("all were listed");
            return (NodeRef::leaf(Leaf { first, ..child.as_leaf() }), boxes.to_vec());
        }
        let mut boxes = vec![Aabb::EMPTY; self.keys];
        let planes = std::array::from_fn(|row| [[f32::INFINITY, f32::NEG_INFINITY][row % 2]; LANES]);
        let first = self.spans.len();
        let start = Node { planes, children: [NodeRef::NONE; LANES] };
        self.spans.resize(first + self.keys - 1, Span { start, steps: [[0.0; LANES]; 6] });
        for (lane, (child, _)) in still.nodes[child.as_node()].entries().enumerate() {
            let (child, own) = self.refit(still, child, leaves);
            let margin = 2.0 * PADDING * own.iter().fold(0.0, |most: f32, bounds| most.max(bounds.max_abs()));
            for (Span { start, steps }, ends) in self.spans[first..].iter_mut().zip(own.array_windows()) {
                let [from, to] = ends.map(|bounds| [bounds.min - margin, bounds.max + margin]);
                for (row, (planes, steps)) in start.planes.iter_mut().zip(steps).enumerate() {
                    (planes[lane], steps[lane]) = (from[row % 2][row / 2], (to[row % 2] - from[row % 2])[row / 2]);
                }
                start.children[lane] = child;
            }
            boxes.iter_mut().zip(own).for_each(|(all, own)| *all = all.union(own));
        }
        (NodeRef::node(first), boxes)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.spans[..]) + size_of_val(&self.rows[..]) + size_of_val(&self.pairs[..])
    }

    #[inline(always)]
    pub fn at(&self, time: f32) -> PosedTree<'_> {
        let (key, share) = key_before(time, self.keys);
        PosedTree { tree: self, key, share }
    }
}

/// A [`DeformingTree`] at one time.
#[derive(Clone, Copy)]
pub struct PosedTree<'a> {
    tree: &'a DeformingTree,
    key: usize,
    share: f32,
}

impl<'a> PosedTree<'a> {
    pub fn root(self) -> NodeRef {
        self.tree.root
    }

    #[inline(always)]
    pub fn node(self, child: NodeRef) -> MovingNode<'a> {
        MovingNode { span: &self.tree.spans[child.as_node() + self.key], share: self.share }
    }

    #[inline(always)]
    pub fn leaf(self, child: NodeRef, axes: Axes) -> MovingLeaf<'a> {
        let Leaf { first, count } = child.as_leaf();
        let Self { tree, key, share } = self;
        let rows = &tree.rows[first as usize * tree.keys + key..].as_chunks().0[0];
        MovingLeaf { rows, share, pairs: &tree.pairs[first as usize], axes, count: count as usize }
    }
}

#[derive(Clone, Copy)]
pub struct MovingNode<'a> {
    span: &'a Span,
    share: f32,
}

impl Boxes for MovingNode<'_> {
    #[inline(always)]
    fn prefetch(&self) {
        prefetch_lines::<7, _>(self.span);
    }

    #[inline(always)]
    unsafe fn row<V: Vector>(&self, offset: u32) -> V {
        // SAFETY: the caller's promise, and the steps have the layout of the planes.
        let (steps, start) = unsafe {
            (V::load(self.span.steps.as_ptr().byte_add(offset as usize).cast()), self.span.start.row(offset))
        };
        steps.mul_add(V::splat(self.share), start)
    }

    #[inline(always)]
    fn children(&self) -> [NodeRef; LANES] {
        self.span.start.children
    }
}

/// Never fused, so that shading gets the same bits.
#[inline(always)]
fn between<V: Vector>(from: &[f32; LANES], to: &[f32; LANES], share: f32) -> V {
    V::from_array(*from) + (V::from_array(*to) - V::from_array(*from)) * V::splat(share)
}

#[derive(Clone, Copy)]
pub struct MovingLeaf<'a> {
    /// At the keys before and after.
    rows: &'a [Rows; 2],
    share: f32,
    pairs: &'a [Pair; LANES],
    axes: Axes,
    count: usize,
}

impl LaneTriangles for MovingLeaf<'_> {
    const HALVES: usize = 2;

    #[inline(always)]
    fn prefetch(&self) {
        prefetch_lines::<12, _>(self.rows);
        prefetch_lines::<1, _>(self.pairs);
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, _: usize, _: SkipPrim) -> V {
        V::splat(0.0)
    }

    #[inline(always)]
    fn corners<V: Vector>(&self, half: usize) -> [[V; 3]; 3] {
        let mut corners = [[V::splat(0.0); 3]; 3];
        for (corner, coordinates) in corners.iter_mut().enumerate() {
            for (coordinate, axis) in coordinates.iter_mut().zip(self.axes.get()) {
                let row = 3 * corner_of_pair(corner, half) + axis.min(2);
                *coordinate = between::<V>(&self.rows[0].0[row], &self.rows[1].0[row], self.share);
            }
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, half: usize, lane: usize) -> [Vec3; 3] {
        let mut corners = [[0.0; 3]; 3];
        for (corner, coordinates) in corners.iter_mut().enumerate() {
            for (coordinate, axis) in coordinates.iter_mut().zip(self.axes.get()) {
                let row = 3 * corner_of_pair(corner, half) + axis.min(2);
                let from = self.rows[0].0[row][lane % LANES];
                let to = self.rows[1].0[row][lane % LANES];
                *coordinate = from + (to - from) * self.share;
            }
        }
        bytemuck::cast(corners)
    }

    #[inline(always)]
    fn pair(&self, lane: usize) -> Pair {
        self.pairs[lane % LANES]
    }
}
