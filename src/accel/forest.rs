//! Builds a tree for each group of meshes, and joins the trees in one array of nodes.

use std::sync::Arc;

use glam::Vec3;

use super::build::{self, BuildOptions, Splittable};
use super::bvh::{Bvh, LastingTrees};
use super::capsules::CapsuleBlocks;
use super::grids::{Grids, NumberedGridMesh};
use super::leaf::{PackedTriangles, pack};
use super::mesh_group::{MeshGroup, Triangles};
use super::node::{Child, Node, Tree};
use super::node_ref::MAX_LEAF_ITEMS;
use super::pair::Pair;
use super::prim_ref::PrimRef;
use crate::base::{par_extend, par_for_each, par_map};
use crate::mesh::Capsules;
use crate::mesh::grid::GridMesh;
use crate::simd::Simd;
use crate::simd::memory::large_with_capacity;

/// Presplitting may add up to this many pieces for each primitive.
const MAX_SPLIT_BUDGET: f32 = 3.0;
/// The most levels of nodes inside a tile of a grid.
const TILE_DEPTH: u32 = 2;

/// A mesh in one of the forms that the BVH can hold.
#[derive(Clone, Copy)]
pub enum BvhMesh<'a> {
    /// Triangles, whose corners the BVH copies into its leaves.
    Indexed(Triangles<'a>),
    /// A diced surface, whose vertices the BVH shares and does not copy.
    Grids(&'a Arc<GridMesh>),
    /// Points and lines, which are numbered as triangles are. They must be a shared mesh that instances place.
    Capsules(&'a Capsules),
}

impl BvhMesh<'_> {
    /// How many triangle numbers the mesh takes.
    pub(super) fn primitive_count(&self) -> u32 {
        let count = match self {
            Self::Indexed(triangles) => triangles.indices.len(),
            Self::Grids(grids) => grids.triangle_count(),
            Self::Capsules(capsules) => capsules.sorted_segments.len(),
        };
        count as u32
    }
}

/// The meshes that one tree is built over.
pub struct TreeInput<'a> {
    pub meshes: &'a [BvhMesh<'a>],
    /// For a single mesh that deforms, its positions at evenly spaced times after the shutter opens. Otherwise empty.
    pub later_positions: &'a [Vec<Vec3>],
}

/// The meshes' trees, with the arrays that they share.
#[derive(Default)]
pub struct Forest {
    pub nodes: Vec<Node>,
    pub triangles: PackedTriangles,
    pub grids: Grids,
    pub capsules: CapsuleBlocks,
    /// The root, the box and the depth of each tree. The trees' nodes are in `nodes`.
    pub trees: Vec<Tree>,
    next_triangle: u32,
}

/// A tree over indexed triangles, with its pairs in the order of its leaves.
struct TriangleTree {
    tree: Tree,
    pairs: Vec<Pair>,
}

impl Forest {
    /// Records the trees so far, so that [`Self::lasting_of`] can come back to them.
    pub fn mark(&self) -> LastingTrees {
        LastingTrees {
            trees: self.trees.clone(),
            node_count: self.nodes.len(),
            pair_count: self.triangles.len(),
            grid_mesh_count: self.grids.mesh_count(),
            capsules: self.capsules.lengths(),
            next_triangle: self.next_triangle,
        }
    }

    /// Takes a BVH's arrays, and cuts them back to the trees that were marked as lasting.
    pub fn lasting_of(bvh: Bvh) -> Self {
        let Bvh { mut nodes, mut triangles, mut grids, mut capsules, lasting, .. } = bvh;
        nodes.truncate(lasting.node_count);
        triangles.resize(lasting.pair_count);
        grids.truncate(lasting.grid_mesh_count);
        capsules.truncate(lasting.capsules);
        Self { nodes, triangles, grids, capsules, trees: lasting.trees, next_triangle: lasting.next_triangle }
    }

    /// Builds and adds a tree for each input.
    pub fn add_trees(&mut self, inputs: &[TreeInput<'_>], options: &BuildOptions, simd: Simd) {
        // Indexed triangles go to a builder. Grid tiles and capsule blocks come ready-made, and only need joining.
        let mut groups = vec![MeshGroup::default(); inputs.len()];
        let mut ready_made = vec![Vec::new(); inputs.len()];
        let mut grid_meshes = Vec::new();
        let mut tree_of_grid_mesh = Vec::new();
        for (index, input) in inputs.iter().enumerate() {
            for mesh in input.meshes {
                let first_triangle = self.next_triangle;
                self.next_triangle += mesh.primitive_count();
                match *mesh {
                    BvhMesh::Indexed(triangles) => groups[index].add(triangles, first_triangle),
                    BvhMesh::Grids(grids) => {
                        grid_meshes.push(NumberedGridMesh { mesh: Arc::clone(grids), first_triangle });
                        tree_of_grid_mesh.push(index);
                    }
                    BvhMesh::Capsules(capsules) => {
                        ready_made[index] = self.capsules.extend(capsules, input.later_positions, first_triangle);
                    }
                }
            }
        }

        let triangle_trees = self.add_triangle_trees(&groups, inputs, options, simd);
        for (index, tiles) in tree_of_grid_mesh.into_iter().zip(self.grids.extend(grid_meshes)) {
            // Moving the first list spares a copy of millions of tiles.
            if ready_made[index].is_empty() {
                ready_made[index] = tiles;
            } else {
                ready_made[index].extend(tiles);
            }
        }

        for (triangle_tree, children) in triangle_trees.into_iter().zip(ready_made) {
            let tree = if children.is_empty() { triangle_tree } else { self.join(&triangle_tree, children, simd) };
            self.trees.push(tree);
        }
    }

    /// Builds a tree for each group, packs the trees' leaves, and moves their nodes into the shared array.
    fn add_triangle_trees(
        &mut self,
        groups: &[MeshGroup<'_>],
        inputs: &[TreeInput<'_>],
        options: &BuildOptions,
        simd: Simd,
    ) -> Vec<Tree> {
        // However many pieces presplitting adds, the leaves must be able to address them all.
        let item_count = self.triangles.len() + groups.iter().map(MeshGroup::triangle_count).sum::<usize>();
        let split_budget = (0.99 * (MAX_LEAF_ITEMS as f32 / item_count as f32 - 1.0)).min(MAX_SPLIT_BUDGET);
        let built = par_map(groups.iter().zip(inputs), |(meshes, input)| {
            // Triangles that deform stay whole, since refitting would give each piece the box of the whole triangle.
            let budget = if input.later_positions.is_empty() { split_budget } else { 0.0 };
            build_triangle_tree(Splittable { meshes, budget }, options, simd)
        });

        let mut first_item = self.triangles.len() as u32;
        let parts = self.triangles.add_parts(built.iter().map(|tree| tree.pairs.len()));
        par_for_each(parts.into_iter().enumerate(), |(index, part)| pack(&built[index].pairs, part, &groups[index]));

        let mut trees = Vec::with_capacity(built.len());
        for TriangleTree { mut tree, pairs } in built {
            let pair_count = pairs.len() as u32;
            drop(pairs);
            move_nodes(&mut tree, &mut self.nodes, first_item);
            first_item += pair_count;
            trees.push(tree);
        }
        trees
    }

    /// Builds a tree over ready-made children, and puts that tree and the tree of the triangles under one root.
    fn join(&mut self, triangle_tree: &Tree, children: Vec<Child>, simd: Simd) -> Tree {
        let ready_made_tree = build_top(children, &mut self.nodes, simd);
        let mut subtrees = vec![ready_made_tree.as_child(), triangle_tree.as_child()];
        subtrees.retain(|subtree| !subtree.bounds.is_empty());
        let joined = build_top(subtrees, &mut self.nodes, simd);
        Tree { depth: joined.depth + triangle_tree.depth.max(ready_made_tree.depth + TILE_DEPTH), ..joined }
    }
}

fn build_triangle_tree(triangles: Splittable<'_>, options: &BuildOptions, simd: Simd) -> TriangleTree {
    let mut prims = triangles.meshes.prims();
    let tree = build::tree(&mut prims, Some(triangles), options, simd);
    // Only the pairs are kept. Freeing the boxes before the leaves are allocated lowers the peak of memory.
    let mut pairs = large_with_capacity(prims.len());
    par_extend(&mut pairs, prims.len(), |index| prims[index].pair());
    TriangleTree { tree, pairs }
}

/// Builds a top tree, which has the given children in place of leaves, and appends its nodes to `nodes`.
pub fn build_top(children: Vec<Child>, nodes: &mut Vec<Node>, simd: Simd) -> Tree {
    // Each child poses as a triangle whose number is the child's index, and gets a leaf to itself.
    let mut prims =
        Vec::from_iter(children.iter().zip(0..).map(|(child, index)| PrimRef::new(child.bounds, Pair::single(index))));
    let references: Vec<_> = children.iter().map(|child| child.reference).collect();
    drop(children);
    let mut tree = build::tree(&mut prims, None, &BuildOptions { leaf_size: 1, ..BuildOptions::default() }, simd);

    let first_node = nodes.len();
    move_nodes(&mut tree, nodes, 0);
    let links = nodes[first_node..].iter_mut().flat_map(|node| &mut node.children);
    for link in links.chain([&mut tree.root]) {
        if link.is_leaf() {
            *link = references[prims[link.as_leaf().first as usize].number() as usize];
        }
    }
    tree
}

/// Moves a tree's nodes to the end of `nodes`, and relocates all its references. Its leaves' items start at
/// `first_item`.
fn move_nodes(tree: &mut Tree, nodes: &mut Vec<Node>, first_item: u32) {
    let first_node = nodes.len() as u32;
    let tree_nodes = std::mem::take(&mut tree.nodes);
    if first_node == 0 && first_item == 0 {
        *nodes = tree_nodes;
    } else {
        let relocated =
            |node: Node| Node { children: node.children.map(|child| child.relocated(first_node, first_item)), ..node };
        nodes.extend(tree_nodes.into_iter().map(relocated));
    }
    tree.root = tree.root.relocated(first_node, first_item);
}
