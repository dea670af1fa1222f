//! The trees inside the tiles of grids, which follow from their layouts and need no building.
//!
//! A block of 2 × 2 quads is a leaf. Eight blocks make a node of one cache line, with boxes of 8 bits, and a large
//! tile's nodes hang from one more. Traversal decodes nodes and leaves, and tests them as it tests any other.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Zeroable;
use glam::{Vec3, Vec3A};

use super::hit::TRIANGLE_TAG;
use super::leaf::{Axes, LANE_NUMBERS, LaneTriangles};
use super::node::{Node, NodeRef, PADDING};
use super::pair::Pair;
use crate::base::par_map;
use crate::math::{Aabb, SkipPrim};
use crate::mesh::grid::{Block, GridLayout, GridMesh, Lattice, TILE_LEVELS, Tile};
use crate::simd::memory::{large_resize, large_with_capacity, prefetch};
use crate::simd::{LANES, Vector};

/// So many tiles make one job.
const JOB_TILES: usize = 256;

#[derive(Clone, Copy, Zeroable)]
#[repr(C, align(64))]
struct GridNode {
    /// In the order of a [`Node`]'s, as steps from the `origin`. An unused lane is an empty box.
    planes: [[u8; LANES]; 6],
    origin: [f32; 3],
    /// The exponent of the step as a float has it, and above that the tile's number.
    exponent_and_tile: u32,
}

/// What a block needs of its tile.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct GridTile {
    lattice: Lattice,
    layout: &'static GridLayout,
    mesh: u32,
    first_vertex: u32,
    first_node: u32,
    first_triangle: u32,
}

#[derive(Default)]
pub struct Grids {
    meshes: Vec<Arc<GridMesh>>,
    tiles: Vec<GridTile>,
    nodes: Vec<GridNode>,
}

impl Grids {
    /// Each mesh comes with the number of its first triangle. Returns the roots of each one's tiles.
    pub fn extend(&mut self, meshes: Vec<(Arc<GridMesh>, u32)>) -> Vec<Vec<(NodeRef, Aabb)>> {
        let first_mesh = self.meshes.len();
        let mut next = self.tiles.len();
        let mut nodes = std::mem::take(&mut self.nodes);
        let old_nodes = nodes.len();
        let mut node_count = nodes.len() as u32;
        if self.tiles.is_empty() {
            self.tiles = large_with_capacity(meshes.iter().map(|own| own.0.tiles.len()).sum());
        }
        for ((grids, first), mesh) in meshes.into_iter().zip(first_mesh as u32..) {
            for tile @ &Tile { lattice, first_vertex, .. } in &grids.tiles {
                let layout = grids.layout(tile);
                let first_triangle = (first + tile.first_triangle) | TRIANGLE_TAG;
                let first_node = node_count + u32::from(has_parent(layout));
                self.tiles.push(GridTile { lattice, layout, mesh, first_vertex, first_node, first_triangle });
                node_count = first_node + layout.groups as u32;
            }
            self.meshes.push(grids);
        }
        large_resize(&mut nodes, node_count as usize);
        let mut spare = &mut nodes[old_nodes..];
        let runs = self.tiles[next..].chunk_by(|a, b| a.mesh == b.mesh).flat_map(|tiles| tiles.chunks(JOB_TILES));
        let jobs = runs.map(|tiles| {
            let count = tiles.iter().map(|tile| tile.layout.groups + usize::from(has_parent(tile.layout))).sum();
            next += tiles.len();
            (next - tiles.len()..next, spare.split_off_mut(..count).unwrap_or_default())
        });
        let mut roots = vec![Vec::new(); self.meshes.len() - first_mesh];
        for (mesh, own) in par_map(jobs, |(tiles, nodes)| (self.tiles[tiles.start].mesh, self.bound(tiles, nodes))) {
            roots[mesh as usize - first_mesh].extend(own);
        }
        self.nodes = nodes;
        roots
    }

    pub fn mesh_count(&self) -> usize {
        self.meshes.len()
    }

    /// Keeps so many meshes.
    pub fn truncate(&mut self, meshes: usize) {
        self.meshes.truncate(meshes);
        self.tiles.truncate(self.tiles.partition_point(|tile| (tile.mesh as usize) < meshes));
        self.nodes.truncate(self.tiles.last().map_or(0, |last| last.first_node as usize + last.layout.groups));
    }

    /// Fills in the nodes of some tiles, and returns their roots.
    fn bound(&self, tiles: Range<usize>, nodes: &mut [GridNode]) -> Vec<(NodeRef, Aabb)> {
        let mut roots = Vec::new();
        let mut points = Vec::new();
        let mut nodes = nodes.iter_mut();
        for number in tiles {
            let GridTile { lattice, layout, mesh, first_vertex, first_node, .. } = self.tiles[number];
            let offsets = &self.meshes[mesh as usize].offsets[first_vertex as usize..][..layout.points.len()];
            points.clear();
            points.extend(offsets.iter().map(|&offset| lattice.decode(offset)));
            let of_block = |Block { rows, triangles, .. }: Block| {
                let row = |row: usize| &points[rows[row].into()..][..if triangles == 8 { 3 } else { 3 - row }];
                (0..if triangles > 0 { 3 } else { 0 }).flat_map(row).fold(NO_BOX, |all, &point| union(all, [point; 2]))
            };
            let parent = has_parent(layout).then(|| nodes.next()).flatten();
            let mut boxes = [NO_BOX; LANES];
            for ((blocks, node), own) in
                layout.blocks.as_chunks().0[..layout.groups].iter().zip(&mut nodes).zip(&mut boxes)
            {
                *own = node.enclose(blocks.map(of_block), number);
            }
            let root = |index: usize, children: usize, [min, max]: [Vec3A; 2]| {
                (NodeRef::grid_node(index, children), Aabb { min: min.into(), max: max.into() })
            };
            match parent {
                Some(parent) => roots.push(root(first_node as usize - 1, layout.groups, parent.enclose(boxes, number))),
                None => {
                    roots.extend((0..layout.groups).map(|group| root(first_node as usize + group, 0, boxes[group])))
                }
            }
        }
        roots
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
            + size_of_val(&self.nodes[..])
            + self.meshes.iter().map(|mesh| size_of_val(&mesh.offsets[..])).sum::<usize>()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Of all the nodes.
    pub fn child_count(&self) -> usize {
        let parents = self.tiles.iter().filter(|tile| has_parent(tile.layout));
        self.block_sizes().count() + parents.map(|tile| tile.layout.groups).sum::<usize>()
    }

    /// The number of triangles of each block.
    pub fn block_sizes(&self) -> impl Iterator<Item = usize> {
        self.tiles
            .iter()
            .flat_map(|tile| &tile.layout.blocks[..8 * tile.layout.groups])
            .map(|block| block.triangles.into())
            .filter(|&size| size > 0)
    }

    #[inline(always)]
    pub fn prefetch_node(&self, child: NodeRef) {
        prefetch(self.nodes.as_ptr().wrapping_add(child.as_grid_node() as usize));
    }

    #[inline(always)]
    pub fn node<V: Vector>(&self, child: NodeRef) -> Node {
        let own = &self.nodes[child.as_grid_node() as usize];
        prefetch(self.tiles.as_ptr().wrapping_add((own.exponent_and_tile >> 8) as usize));
        let step = V::splat(f32::from_bits((own.exponent_and_tile & 0xff) << 23));
        let mut planes = [[0.0; LANES]; 6];
        for (row, (plane, bytes)) in planes.iter_mut().zip(&own.planes).enumerate() {
            *plane = V::from_bytes(bytes).mul_add(step, V::splat(own.origin[row / 2])).to_array();
        }
        Node { planes, children: child.grid_children() }
    }

    #[inline(always)]
    pub fn block(&self, child: NodeRef, axes: Axes) -> BlockTriangles<'_> {
        let tile = &self.tiles[(self.nodes[(child.as_block() >> 3) as usize].exponent_and_tile >> 8) as usize];
        let block = &tile.layout.blocks[(child.as_block() - 8 * tile.first_node) as usize % 64];
        let words = self.meshes[tile.mesh as usize].offsets.as_flattened();
        let mut rows = [&[0; 12]; 3];
        for (number, (row, first)) in rows.iter_mut().zip(block.rows).enumerate() {
            let first = (3 * (tile.first_vertex as usize + usize::from(first))).saturating_sub(number);
            *row = &words[first..first + 12].as_chunks().0[0];
        }
        BlockTriangles { tile, block, rows, axes }
    }
}

/// The few nodes of a smaller tile go into the tree above on their own.
fn has_parent(layout: &GridLayout) -> bool {
    layout.rate == 1 << TILE_LEVELS
}

const NO_BOX: [Vec3A; 2] = [Vec3A::INFINITY, Vec3A::NEG_INFINITY];

fn union(a: [Vec3A; 2], b: [Vec3A; 2]) -> [Vec3A; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl GridNode {
    /// Returns the box around all the others, without padding.
    fn enclose(&mut self, boxes: [[Vec3A; 2]; LANES], tile: usize) -> [Vec3A; 2] {
        let [min, max] = boxes.into_iter().fold(NO_BOX, union);
        // Beyond a node's padding, this covers the rounding here and in decoding.
        let padding = 1.5 * PADDING * min.abs().max(max.abs()).max_element();
        let origin = min - padding;
        let least_step = (((max - min).max_element() + 2.0 * padding) / 254.0).max(1e-30);
        let exponent = (least_step.to_bits() + 0x7f_ffff) >> 23;
        let steps = |point: Vec3A| (point - origin) * f32::from_bits(exponent << 23).recip();
        for (lane, [min, max]) in boxes.into_iter().enumerate() {
            let [low, high] = [steps(min - padding), steps(max + padding) + 1.0].map(|corner| corner.to_array());
            for axis in 0..3 {
                (self.planes[2 * axis][lane], self.planes[2 * axis + 1][lane]) = (low[axis] as u8, high[axis] as u8);
            }
        }
        (self.origin, self.exponent_and_tile) = (origin.into(), (tile as u32) << 8 | exponent);
        [min, max]
    }
}

#[derive(Clone, Copy)]
pub struct BlockTriangles<'a> {
    tile: &'a GridTile,
    block: &'a Block,
    /// A coordinate of a row's vertices is in every third word. Starting each row a word sooner than the last gives
    /// eight of the nine vertices a lane of their own.
    rows: [&'a [u16; 12]; 3],
    axes: Axes,
}

impl LaneTriangles for BlockTriangles<'_> {
    #[inline(always)]
    fn prefetch(&self) {
        for row in self.rows {
            prefetch(row.as_ptr());
            prefetch(&row[10]);
        }
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.block.triangles.into()
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, _: usize, skip_prim: SkipPrim) -> V {
        V::from_array(LANE_NUMBERS).eq(V::splat(skip_prim.0.to_bits().wrapping_sub(self.pair(0).first) as i32 as f32))
    }

    #[inline(always)]
    fn corners<V: Vector>(&self, _: usize) -> [[V; 3]; 3] {
        let Lattice { anchor, step } = &self.tile.lattice;
        let pattern = &self.tile.layout.pattern;
        let mut corners = [[V::splat(0.0); 3]; 3];
        let keys = [V::from_bits(pattern[0]), V::from_bits(pattern[1]), V::from_bits(pattern[2])];
        let is_ninth = (keys[2] | V::splat(1.0)).eq(V::from_bits([1_f32.to_bits() | 8; LANES]));
        for (number, axis) in self.axes.get().into_iter().enumerate() {
            let mut words = [&[0; LANES]; 3];
            for (words, row) in words.iter_mut().zip(self.rows) {
                *words = &row[axis & 3..][..LANES].as_chunks().0[0];
            }
            let eight = V::from_words_in_turn(words);
            let step = V::splat(*step);
            let anchor = V::splat(anchor.as_ref()[axis.min(2)]);
            let eight = eight.mul_add(step, anchor);
            let ninth = V::splat(self.rows[2][(axis & 3) + 8].into()).mul_add(step, anchor);
            corners[0][number] = eight.permute(keys[0]);
            corners[1][number] = eight.permute(keys[1]);
            corners[2][number] = is_ninth.select(ninth, eight.permute(keys[2]));
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, _: usize, lane: usize) -> [Vec3; 3] {
        let [x, y, z] = self.axes.get();
        self.tile.layout.pattern.map(|corners| {
            let column = corners[lane] as usize / 3;
            let row = corners[lane] as usize % 3;
            let point = self.tile.lattice.decode(self.rows[row][row..].as_chunks().0[column]);
            Vec3::new(point[x], point[y], point[z])
        })
    }

    #[inline(always)]
    fn pair(&self, lane: usize) -> Pair {
        Pair::single(self.tile.first_triangle + u32::from(self.block.first_triangle) + lane as u32)
    }
}
