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

/// The triangle pairs of a leaf at one key. There is a row for each coordinate of each of a pair's four corners.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Rows([[f32; LANES]; 12]);

impl Rows {
    fn bounds(&self) -> Aabb {
        let lanes = |[x, y, z]: [[f32; LANES]; 3]| (0..LANES).map(move |lane| Vec3::new(x[lane], y[lane], z[lane]));
        Aabb::around(self.0.as_chunks().0.iter().copied().flat_map(lanes))
    }
}

/// A node during the time from one key to the next.
#[derive(Clone, Copy)]
struct Span {
    start: Node,
    /// How far each plane of the boxes moves until the next key.
    steps: [[f32; LANES]; 6],
}

pub struct DeformingTree {
    keys: usize,
    /// All spans of the first node, then all of the second, and so on.
    spans: Vec<Span>,
    /// The rows of the first leaf at every key, then those of the second, and so on.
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

impl StillTree<'_> {
    /// The leaves below a node, in the order in which refitting comes to them.
    fn leaves(&self, root: NodeRef) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        let mut pending = vec![root];
        while let Some(child) = pending.pop() {
            if child.is_leaf() {
                leaves.push(child.as_leaf());
            } else {
                let children = self.nodes[child.as_node()].children.iter().rev();
                pending.extend(children.filter(|&&child| child != NodeRef::NONE));
            }
        }
        leaves
    }
}

/// A node or a leaf of the deforming tree, with its box at each key.
struct Refitted {
    child: NodeRef,
    boxes: Vec<Aabb>,
}

impl Span {
    /// A span without children, whose boxes no ray hits.
    fn empty() -> Self {
        let planes = std::array::from_fn(|row| [[f32::INFINITY, f32::NEG_INFINITY][row % 2]; LANES]);
        Self { start: Node { planes, children: [NodeRef::NONE; LANES] }, steps: [[0.0; LANES]; 6] }
    }

    /// Puts a child in a lane. Its box goes from one pair of lower and upper corners to another.
    fn set_child(&mut self, lane: usize, child: NodeRef, from: [Vec3; 2], to: [Vec3; 2]) {
        for row in 0..6 {
            let side = row % 2;
            let axis = row / 2;
            self.start.planes[row][lane] = from[side][axis];
            self.steps[row][lane] = (to[side] - from[side])[axis];
        }
        self.start.children[lane] = child;
    }
}

impl DeformingTree {
    pub fn new(still: &StillTree<'_>, root: NodeRef) -> Self {
        let leaves = still.leaves(root);
        let keys = still.keys.len();
        let pairs = par_collect(leaves.len(), |number| {
            let leaf = still.packed.leaf(leaves[number], Axes::XYZ);
            std::array::from_fn(|lane| leaf.pair(lane.min(leaf.count() - 1)))
        });

        let mut rows = large_with_capacity(leaves.len() * keys);
        par_extend(&mut rows, leaves.len() * keys, |entry| {
            let triangles = &still.keys[entry % keys];
            let corners = pairs[entry / keys].map(|pair| triangles.corners(pair, still.first_triangle));
            Rows(std::array::from_fn(|row| corners.map(|corners| corners[row / 3][row % 3])))
        });
        let leaf_boxes = par_collect(rows.len(), |entry| rows[entry].bounds());

        let mut tree = Self { keys, spans: Vec::new(), rows, pairs, root, bounds: Aabb::EMPTY };
        let Refitted { child: root, boxes } = tree.refit(still, root, &leaf_boxes, &mut 0);
        Self { root, bounds: boxes.into_iter().fold(Aabb::EMPTY, Aabb::union), ..tree }
    }

    /// Copies a subtree of the still tree. `leaf_boxes` has a box for each entry of `rows`, and `next_leaf` counts the
    /// leaves that are done.
    fn refit(&mut self, still: &StillTree<'_>, child: NodeRef, leaf_boxes: &[Aabb], next_leaf: &mut u32) -> Refitted {
        if child.is_leaf() {
            let first = *next_leaf;
            *next_leaf += 1;
            let boxes = leaf_boxes[first as usize * self.keys..][..self.keys].to_vec();
            return Refitted { child: NodeRef::leaf(Leaf { first, ..child.as_leaf() }), boxes };
        }

        let first_span = self.spans.len();
        self.spans.resize(first_span + self.keys - 1, Span::empty());
        let mut boxes = vec![Aabb::EMPTY; self.keys];
        for (lane, entry) in still.nodes[child.as_node()].entries().enumerate() {
            let below = self.refit(still, entry.reference, leaf_boxes, next_leaf);
            let reach = below.boxes.iter().fold(0.0, |most: f32, bounds| most.max(bounds.max_abs()));
            let margin = 2.0 * PADDING * reach;
            for (span, ends) in self.spans[first_span..].iter_mut().zip(below.boxes.array_windows()) {
                let [from, to] = ends.map(|bounds| [bounds.min - margin, bounds.max + margin]);
                span.set_child(lane, below.child, from, to);
            }
            for (of_node, of_child) in boxes.iter_mut().zip(below.boxes) {
                *of_node = of_node.union(of_child);
            }
        }
        Refitted { child: NodeRef::node(first_span), boxes }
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

/// Linear interpolation. It is never fused, so that shading computes the same bits for a vertex.
#[inline(always)]
fn between<V: Vector>(from: &[f32; LANES], to: &[f32; LANES], share: f32) -> V {
    V::from_array(*from) + (V::from_array(*to) - V::from_array(*from)) * V::splat(share)
}

#[derive(Clone, Copy)]
pub struct MovingLeaf<'a> {
    /// The leaf at the keys before and after the time.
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
