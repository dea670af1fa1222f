//! Builds a tree for each mesh, and joins them in one array of nodes.

use std::sync::Arc;

use glam::Vec3;

use super::build;
use super::build::BuildOptions;
use super::bvh::{Bvh, LastingTrees};
use super::capsules::CapsuleBlocks;
use super::grids::Grids;
use super::leaf::{PackedTriangles, pack};
use super::mesh_group::{MeshGroup, Triangles};
use super::node::{MAX_LEAF_ITEMS, Node, NodeRef, Tree};
use super::pair::Pair;
use super::prim_ref::PrimRef;
use crate::base::{par_extend, par_for_each, par_map};
use crate::math::Aabb;
use crate::mesh::Capsules;
use crate::mesh::grid::GridMesh;
use crate::simd::Simd;
use crate::simd::memory::large_with_capacity;

/// Cutting may add up to this many pieces for each primitive.
const MAX_SPLIT_FACTOR: f32 = 3.0;

#[derive(Clone, Copy)]
pub enum BvhMesh<'a> {
    Indexed(Triangles<'a>),
    /// The BVH shares their vertices, where it copies the others'.
    Grids(&'a Arc<GridMesh>),
    /// These must be shared, and placed by instances. They are numbered as triangles are.
    Capsules(&'a Capsules),
}

/// The meshes of one tree.
pub struct Group<'a> {
    pub meshes: &'a [BvhMesh<'a>],
    /// If its one mesh deforms while the shutter is open, the positions at even times up to the end of that.
    pub later_positions: &'a [Vec<Vec3>],
}

#[derive(Default)]
pub struct Forest {
    pub nodes: Vec<Node>,
    pub triangles: PackedTriangles,
    pub grids: Grids,
    pub capsules: CapsuleBlocks,
    /// Without their nodes.
    pub trees: Vec<Tree>,
    /// The number of the next triangle.
    next: u32,
}

impl Forest {
    pub fn mark(&self) -> LastingTrees {
        let Self { nodes, triangles, grids, capsules, trees, next } = self;
        LastingTrees {
            nodes: nodes.len(),
            items: triangles.len(),
            grids: grids.mesh_count(),
            capsules: capsules.lengths(),
            trees: trees.clone(),
            next: *next,
        }
    }

    pub fn lasting_of(Bvh { mut nodes, mut triangles, mut grids, mut capsules, lasting, .. }: Bvh) -> Self {
        nodes.truncate(lasting.nodes);
        triangles.resize(lasting.items);
        grids.truncate(lasting.grids);
        capsules.truncate(lasting.capsules);
        Self { nodes, triangles, grids, capsules, trees: lasting.trees, next: lasting.next }
    }

    /// Adds a tree for each group of meshes.
    pub fn with(mut self, meshes: &[Group<'_>], options: &BuildOptions, simd: Simd) -> Self {
        let mut groups = vec![MeshGroup::default(); meshes.len()];
        let mut grids = Vec::new();
        let mut owners = Vec::new();
        let mut tiles = vec![Vec::new(); groups.len()];
        for (mesh, group) in
            meshes.iter().zip(0..).flat_map(|(own, group)| own.meshes.iter().zip(std::iter::repeat(group)))
        {
            self.next += match *mesh {
                BvhMesh::Indexed(triangles) => groups[group].add(triangles, self.next),
                BvhMesh::Grids(own) => {
                    grids.push((Arc::clone(own), self.next));
                    owners.push(group);
                    own.triangle_count() as u32
                }
                BvhMesh::Capsules(own) => {
                    tiles[group] = self.capsules.extend(own, meshes[group].later_positions, self.next);
                    own.order.len() as u32
                }
            };
        }
        let mut first_item = self.triangles.len() as u32;
        let mut trees = build_meshes(&groups, meshes, &mut self.triangles, options, simd);
        for (tree, items) in &mut trees {
            tree.root = append(&mut self.nodes, tree, first_item);
            first_item += *items;
        }
        for (group, roots) in owners.into_iter().zip(self.grids.extend(grids)) {
            if tiles[group].is_empty() { tiles[group] = roots } else { tiles[group].extend(roots) }
        }
        for ((tree, _), tiles) in trees.iter_mut().zip(tiles).filter(|own| !own.1.is_empty()) {
            let own = build_top(tiles.into_iter(), &mut self.nodes, simd);
            let both = [(own.root, own.bounds), (tree.root, tree.bounds)].into_iter().filter(|own| !own.1.is_empty());
            let joined = build_top(both, &mut self.nodes, simd);
            *tree = Tree { depth: joined.depth + tree.depth.max(own.depth + 2), ..joined };
        }
        self.trees.extend(trees.into_iter().map(|own| own.0));
        self
    }
}

/// A tree for each group with the number of items in its leaves, which are added to the `triangles`.
fn build_meshes(
    groups: &[MeshGroup<'_>],
    inputs: &[Group<'_>],
    triangles: &mut PackedTriangles,
    options: &BuildOptions,
    simd: Simd,
) -> Vec<(Tree, u32)> {
    let total = triangles.len() + groups.iter().map(MeshGroup::triangle_count).sum::<usize>();
    // However triangles are split, leaves must be able to address all the references.
    let split_factor = (0.99 * (MAX_LEAF_ITEMS as f32 / total as f32 - 1.0)).min(MAX_SPLIT_FACTOR);
    let build = |(group, input): (&MeshGroup<'_>, &Group<'_>)| {
        let mut prims = group.prims();
        // Triangles that deform stay whole, since each piece would get the box of all.
        let split_factor = if input.later_positions.is_empty() { split_factor } else { 0.0 };
        let tree = build::tree(&mut prims, Some((group, split_factor)), options, simd);
        // The boxes go before the leaves come, which lowers the peak of memory.
        let mut pairs = large_with_capacity(prims.len());
        par_extend(&mut pairs, prims.len(), |index| prims[index].pair());
        (tree, pairs)
    };
    let built: Vec<(Tree, Vec<Pair>)> = par_map(groups.iter().zip(inputs), build);
    let sizes = built.iter().map(|(_, prims)| prims.len());
    let parts = triangles.add_parts(sizes).into_iter().zip(&built).zip(groups);
    par_for_each(parts, |((room, (_, prims)), group)| pack(prims, room, group));
    built.into_iter().map(|(tree, prims)| (tree, prims.len() as u32)).collect()
}

/// Builds a tree whose leaves are the given children, and appends it to `nodes`.
pub fn build_top(entries: impl Iterator<Item = (NodeRef, Aabb)>, nodes: &mut Vec<Node>, simd: Simd) -> Tree {
    let (children, mut prims): (Vec<NodeRef>, Vec<PrimRef>) =
        entries.zip(0..).map(|((child, bounds), number)| (child, PrimRef::new(bounds, Pair::single(number)))).unzip();
    let mut top = build::tree(&mut prims, None, &BuildOptions { leaf_size: 1, ..BuildOptions::default() }, simd);
    let first_node = nodes.len();
    top.root = append(nodes, &mut top, 0);
    let refs = nodes[first_node..].iter_mut().flat_map(|node| &mut node.children).chain([&mut top.root]);
    for child in refs.filter(|child| child.is_leaf()) {
        *child = children[prims[child.as_leaf().first as usize].number() as usize];
    }
    top
}

/// Moves a tree's nodes to the end of `nodes`, and returns its root there.
fn append(nodes: &mut Vec<Node>, tree: &mut Tree, first_item: u32) -> NodeRef {
    let first_node = nodes.len() as u32;
    let own = std::mem::take(&mut tree.nodes);
    if first_node == 0 && first_item == 0 {
        *nodes = own;
    } else {
        let moved =
            |node: Node| Node { children: node.children.map(|child| child.moved(first_node, first_item)), ..node };
        nodes.extend(own.into_iter().map(moved));
    }
    tree.root.moved(first_node, first_item)
}
