//! The trees inside the tiles of diced surfaces. A tile is a regular grid of vertices, so its tree follows from its
//! layout and needs no building.
//!
//! A [`block`] of 2 × 2 quads is a leaf. A *group* of eight blocks hangs from a [`quantized`] node of one cache line,
//! and the nodes of a large tile hang from one more such node, their *parent*. No reference to a child is stored, and
//! no vertex is copied. Traversal decodes nodes and blocks on the way, and then tests them like any other node or leaf.

mod block;
mod quantized;

use std::ops::Range;
use std::sync::Arc;

use glam::Vec3A;

pub use block::BlockTriangles;
use block::GridTile;
use quantized::GridNode;

use super::aligned_box::AlignedBox;
use super::hit::TRIANGLE_TAG;
use super::leaf::Axes;
use super::node::{Child, Node, NodeRef};
use crate::base::par_map;
use crate::mesh::grid::{Block, GridLayout, GridMesh, TILE_LEVELS};
use crate::simd::memory::{large_resize, large_with_capacity, prefetch};
use crate::simd::{LANES, Vector};

/// The number of tiles whose nodes one job fills in.
const JOB_TILES: usize = 256;

/// A diced surface with its place in the numbering of all triangles of the BVH.
pub struct NumberedGridMesh {
    pub mesh: Arc<GridMesh>,
    pub first_triangle: u32,
}

/// The tiles of all diced surfaces, with their nodes.
#[derive(Default)]
pub struct Grids {
    meshes: Vec<Arc<GridMesh>>,
    tiles: Vec<GridTile>,
    /// For each tile, its parent node if it has one, and then the node of each group.
    nodes: Vec<GridNode>,
}

impl Grids {
    /// Adds meshes, and returns for each mesh the roots of its tiles.
    pub fn extend(&mut self, meshes: Vec<NumberedGridMesh>) -> Vec<Vec<Child>> {
        let first_mesh = self.meshes.len();
        let first_tile = self.tiles.len();
        let first_node = self.nodes.len();
        let node_count = self.add_tiles(meshes);
        let mut nodes = std::mem::take(&mut self.nodes);
        large_resize(&mut nodes, node_count);

        // Each job gets a run of tiles of one mesh, and the nodes of those tiles.
        let mut jobs = Vec::new();
        let mut next_tile = first_tile;
        let mut unfilled = &mut nodes[first_node..];
        for mesh_tiles in self.tiles[first_tile..].chunk_by(|left, right| left.mesh == right.mesh) {
            for tiles in mesh_tiles.chunks(JOB_TILES) {
                let count = tiles.iter().map(|tile| tile.layout.groups + usize::from(has_parent(tile.layout))).sum();
                let job_nodes = unfilled.split_off_mut(..count).expect("the nodes of all tiles were counted");
                jobs.push((next_tile..next_tile + tiles.len(), job_nodes));
                next_tile += tiles.len();
            }
        }
        let finished = par_map(jobs, |(tiles, nodes)| (self.tiles[tiles.start].mesh, self.fill_nodes(tiles, nodes)));
        self.nodes = nodes;

        let mut roots_by_mesh = vec![Vec::new(); self.meshes.len() - first_mesh];
        for (mesh, roots) in finished {
            roots_by_mesh[mesh as usize - first_mesh].extend(roots);
        }
        roots_by_mesh
    }

    /// Lists the meshes and their tiles, and returns the number of nodes that all tiles need, old and new.
    fn add_tiles(&mut self, meshes: Vec<NumberedGridMesh>) -> usize {
        if self.tiles.is_empty() {
            self.tiles = large_with_capacity(meshes.iter().map(|numbered| numbered.mesh.tiles.len()).sum());
        }
        let mut node_count = self.nodes.len() as u32;
        for NumberedGridMesh { mesh, first_triangle } in meshes {
            for tile in &mesh.tiles {
                let layout = mesh.layout(tile);
                let first_node = node_count + u32::from(has_parent(layout));
                self.tiles.push(GridTile {
                    lattice: tile.lattice,
                    layout,
                    mesh: self.meshes.len() as u32,
                    first_vertex: tile.first_vertex,
                    first_node,
                    first_triangle: (first_triangle + tile.first_triangle) | TRIANGLE_TAG,
                });
                node_count = first_node + layout.groups as u32;
            }
            self.meshes.push(mesh);
        }
        node_count as usize
    }

    /// Fills in the `nodes` of a run of tiles, and returns the tiles' roots.
    fn fill_nodes(&self, tiles: Range<usize>, nodes: &mut [GridNode]) -> Vec<Child> {
        let mut roots = Vec::new();
        let mut points = Vec::new();
        let mut nodes = nodes.iter_mut();
        for tile in tiles {
            let GridTile { lattice, layout, mesh, first_vertex, first_node, .. } = self.tiles[tile];
            let first_node = first_node as usize;
            let offsets = &self.meshes[mesh as usize].offsets[first_vertex as usize..][..layout.points.len()];
            points.clear();
            points.extend(offsets.iter().map(|&offset| lattice.decode(offset)));

            let parent = if has_parent(layout) { nodes.next() } else { None };
            let groups = &layout.blocks.as_chunks().0[..layout.groups];
            let mut group_boxes = [AlignedBox::EMPTY; LANES];
            for ((blocks, node), group_box) in groups.iter().zip(&mut nodes).zip(&mut group_boxes) {
                *group_box = node.encode(blocks.map(|block| block_bounds(block, &points)), tile);
            }

            if let Some(parent) = parent {
                let bounds = parent.encode(group_boxes, tile).to_aabb();
                roots.push(Child { reference: NodeRef::grid_node(first_node - 1, layout.groups), bounds });
            } else {
                for (group, bounds) in group_boxes[..layout.groups].iter().enumerate() {
                    roots
                        .push(Child { reference: NodeRef::grid_node(first_node + group, 0), bounds: bounds.to_aabb() });
                }
            }
        }
        roots
    }

    pub fn mesh_count(&self) -> usize {
        self.meshes.len()
    }

    /// Keeps only the first `mesh_count` meshes.
    pub fn truncate(&mut self, mesh_count: usize) {
        self.meshes.truncate(mesh_count);
        self.tiles.truncate(self.tiles.partition_point(|tile| (tile.mesh as usize) < mesh_count));
        self.nodes.truncate(self.tiles.last().map_or(0, |last| last.first_node as usize + last.layout.groups));
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
            + size_of_val(&self.nodes[..])
            + self.meshes.iter().map(|mesh| size_of_val(&mesh.offsets[..])).sum::<usize>()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The number of children of all nodes together.
    pub fn child_count(&self) -> usize {
        let tiles_with_parents = self.tiles.iter().filter(|tile| has_parent(tile.layout));
        self.block_sizes().count() + tiles_with_parents.map(|tile| tile.layout.groups).sum::<usize>()
    }

    /// The number of triangles in each block that is not empty.
    pub fn block_sizes(&self) -> impl Iterator<Item = usize> {
        let blocks = self.tiles.iter().flat_map(|tile| &tile.layout.blocks[..LANES * tile.layout.groups]);
        blocks.map(|block| block.triangles.into()).filter(|&size| size > 0)
    }

    #[inline(always)]
    pub fn prefetch_node(&self, child: NodeRef) {
        prefetch(self.nodes.as_ptr().wrapping_add(child.as_grid_node() as usize));
    }

    /// Decodes a grid node into an ordinary one.
    #[inline(always)]
    pub fn node<V: Vector>(&self, child: NodeRef) -> Node {
        let node = &self.nodes[child.as_grid_node() as usize];
        // A ray that goes on to one of the node's blocks will need the tile.
        prefetch(self.tiles.as_ptr().wrapping_add(node.tile()));
        Node { planes: node.decode::<V>(), children: child.grid_children() }
    }

    /// A view of a block's triangles, with their coordinates in the order of `axes`.
    #[inline(always)]
    pub fn block(&self, child: NodeRef, axes: Axes) -> BlockTriangles<'_> {
        let tile = &self.tiles[self.nodes[child.as_block() as usize / LANES].tile()];
        let index = (child.as_block() - LANES as u32 * tile.first_node) as usize;
        let block = &tile.layout.blocks[index % tile.layout.blocks.len()];
        BlockTriangles::new(tile, block, self.meshes[tile.mesh as usize].offsets.as_flattened(), axes)
    }
}

/// Whether a tile has a parent node, which only the largest do. A smaller tile's few nodes go into the tree above one
/// by one.
fn has_parent(layout: &GridLayout) -> bool {
    layout.rate == 1 << TILE_LEVELS
}

/// The box around a block, given the `points` of its tile.
#[inline]
fn block_bounds(block: Block, points: &[Vec3A]) -> AlignedBox {
    let mut bounds = AlignedBox::EMPTY;
    if block.triangles == 0 {
        return bounds;
    }
    for (row, first) in block.rows.into_iter().enumerate() {
        // On the long side of a triangular tile only half a block exists, with rows of three, two and one vertex.
        let length = if block.triangles == 8 { 3 } else { 3 - row };
        for &point in &points[first.into()..][..length] {
            bounds = bounds.including(point);
        }
    }
    bounds
}
