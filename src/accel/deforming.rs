//! The tree of a mesh that deforms while the shutter is open: its still tree, refitted at each key.
//!
//! Vertices move in straight lines between keys, so boxes that do the same hold them. Triangles that share a vertex
//! compute the same bits for it, which keeps the mesh watertight.

use glam::Vec3;

use super::leaf::{LaneTriangles, PackedTriangles, corner_of_pair};
use super::mesh_group::Triangles;
use super::node::{Leaf, Node, NodeRef, PADDING};
use super::pair::Pair;
use crate::math::{Aabb, SkipPrim, key_before};
use crate::simd::memory::prefetch_lines;
use crate::simd::{LANES, Vector};

/// Each coordinate of each corner of a leaf's pairs.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Rows([[f32; LANES]; 12]);

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Planes([[f32; LANES]; 6]);

pub struct DeformingTree {
    keys: usize,
    /// Each node's planes and each leaf's rows, at all keys in a row.
    planes: Vec<Planes>,
    children: Vec<[NodeRef; LANES]>,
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
        let (planes, children, rows, pairs) = Default::default();
        let mut tree = Self { keys: still.keys.len(), planes, children, rows, pairs, root, bounds: Aabb::EMPTY };
        let (root, boxes) = tree.refit(still, root);
        Self { root, bounds: boxes.into_iter().fold(Aabb::EMPTY, Aabb::union), ..tree }
    }

    /// Returns a child's place in here, and its box at each key.
    fn refit(&mut self, still: &StillTree<'_>, child: NodeRef) -> (NodeRef, Vec<Aabb>) {
        let mut boxes = vec![Aabb::EMPTY; self.keys];
        if child.is_leaf() {
            let leaf = still.packed.leaf(child.as_leaf());
            let pairs: [Pair; LANES] = std::array::from_fn(|lane| leaf.pair(lane % leaf.count()));
            for (triangles, bounds) in still.keys.iter().zip(&mut boxes) {
                let corners = pairs.map(|pair| triangles.corners(pair, still.first_triangle));
                *bounds = Aabb::around(corners.into_iter().flatten());
                self.rows.push(Rows(std::array::from_fn(|row| corners.map(|corners| corners[row / 3][row % 3]))));
            }
            self.pairs.push(pairs);
            return (NodeRef::leaf(Leaf { first: self.pairs.len() as u32 - 1, count: leaf.count() as u32 }), boxes);
        }
        // An unused lane is an empty box that stays one between keys.
        let empty = Planes(std::array::from_fn(|row| [[1e30, -1e30][row % 2]; LANES]));
        let (node, first) = (self.children.len(), self.planes.len());
        self.planes.resize(first + self.keys, empty);
        self.children.push([NodeRef::NONE; LANES]);
        for (lane, (child, _)) in still.nodes[child.as_node()].entries().enumerate() {
            let (child, own) = self.refit(still, child);
            let margin = 2.0 * PADDING * own.iter().fold(0.0, |most: f32, bounds| most.max(bounds.max_abs()));
            self.children[node][lane] = child;
            for ((planes, bounds), all) in self.planes[first..].iter_mut().zip(own).zip(&mut boxes) {
                for (axis, [low, high]) in planes.0.as_chunks_mut().0.iter_mut().enumerate() {
                    (low[lane], high[lane]) = (bounds.min[axis] - margin, bounds.max[axis] + margin);
                }
                *all = all.union(bounds);
            }
        }
        (NodeRef::node(node), boxes)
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
    pub fn children(self, child: NodeRef) -> [NodeRef; LANES] {
        self.tree.children[child.as_node()]
    }

    /// Where a node's or a leaf's key before this time is.
    #[inline(always)]
    fn first(self, number: usize) -> usize {
        number * self.tree.keys + self.key
    }

    #[inline(always)]
    pub fn node<V: Vector>(self, child: NodeRef) -> Node {
        let (keys, mut planes) = (&self.tree.planes[self.first(child.as_node())..][..2], [[0.0; LANES]; 6]);
        for (row, plane) in planes.iter_mut().enumerate() {
            *plane = between::<V>(&keys[0].0[row], &keys[1].0[row], self.share).to_array();
        }
        Node { planes, children: self.children(child) }
    }

    #[inline(always)]
    pub fn leaf(self, child: NodeRef) -> MovingLeaf<'a> {
        let (Leaf { first, count }, Self { tree, share, .. }) = (child.as_leaf(), self);
        let rows = &tree.rows[self.first(first as usize)..][..2];
        MovingLeaf { rows, share, pairs: &tree.pairs[first as usize], half: 0, count: count as usize }
    }

    #[inline(always)]
    pub fn prefetch_node(self, child: NodeRef) {
        prefetch_lines::<6, _>(self.tree.planes.as_ptr().wrapping_add(self.first(child.as_node())));
    }

    #[inline(always)]
    pub fn prefetch_leaf(self, child: NodeRef) {
        prefetch_lines::<12, _>(self.tree.rows.as_ptr().wrapping_add(self.first(child.as_leaf().first as usize)));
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
    rows: &'a [Rows],
    share: f32,
    pairs: &'a [Pair; LANES],
    half: usize,
    count: usize,
}

impl LaneTriangles for MovingLeaf<'_> {
    const HALVES: usize = 2;

    #[inline(always)]
    fn half(self, half: usize) -> Self {
        Self { half, ..self }
    }

    #[inline(always)]
    fn turn(&self, lane: usize) -> usize {
        self.pairs[lane].turn(self.half)
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, _: SkipPrim) -> V {
        V::splat(0.0)
    }

    #[inline(always)]
    fn corners<V: Vector>(&self, axes: [usize; 3]) -> [[V; 3]; 3] {
        let mut corners = [[V::splat(0.0); 3]; 3];
        for (corner, coordinates) in corners.iter_mut().enumerate() {
            for (coordinate, axis) in coordinates.iter_mut().zip(axes) {
                let row = 3 * corner_of_pair(corner, self.half) + axis.min(2);
                *coordinate = between::<V>(&self.rows[0].0[row], &self.rows[1].0[row], self.share);
            }
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, lane: usize, axes: [usize; 3]) -> [Vec3; 3] {
        let corner = |key: usize, corner: usize| Vec3::from(axes.map(|axis| self.rows[key].0[3 * corner + axis][lane]));
        [0, 1, 2]
            .map(|own| corner_of_pair(own, self.half))
            .map(|own| corner(0, own) + (corner(1, own) - corner(0, own)) * self.share)
    }

    #[inline(always)]
    fn tagged_number(&self, lane: usize) -> u32 {
        self.pairs[lane].tagged_number(self.half)
    }
}
