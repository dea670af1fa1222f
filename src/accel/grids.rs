//! The trees inside the tiles of grids, which follow from their layouts and need no building.
//!
//! A block of 2 × 2 quads is a leaf. Eight blocks make a node of one cache line, with boxes of 8 bits, and a large
//! tile's nodes hang from an ordinary one. Traversal decodes both kinds, and tests them as it tests any other.

use std::sync::Arc;

use bytemuck::Zeroable;
use glam::{Vec3, Vec3A};

use super::hit::TRIANGLE_TAG;
use super::leaf::{LANE_NUMBERS, LaneTriangles};
use super::node::{Node, NodeRef, PADDING};
use crate::base::par_map;
use crate::math::{Aabb, SkipPrim};
use crate::mesh::grid::{Block, GridLayout, GridMesh, Lattice, TILE_LEVELS};
use crate::simd::memory::{large_with_capacity, large_zeroed, prefetch};
use crate::simd::{LANES, Vector};

/// So many tiles make one job.
const JOB_TILES: usize = 256;

#[derive(Clone, Copy, Zeroable)]
#[repr(C, align(64))]
struct GridNode {
    /// In the order of a [`Node`]'s, as steps from the `origin`. An unused lane has no triangles.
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
    /// Each mesh comes with the number of its first triangle. Also returns the roots of each one's tiles, and adds the
    /// ordinary nodes among those to `top`, with room for the trees above them.
    pub fn new(meshes: Vec<(Arc<GridMesh>, u32)>, top: &mut Vec<Node>) -> (Self, Vec<Vec<(NodeRef, Aabb)>>) {
        let (mut tiles, mut first_node) = (large_with_capacity(meshes.iter().map(|own| own.0.tiles.len()).sum()), 0);
        for ((grids, first), mesh) in meshes.iter().zip(0..) {
            for tile in &grids.tiles {
                let (layout, first_triangle) = (grids.layout(tile), (first + tile.first_triangle) | TRIANGLE_TAG);
                tiles.push(GridTile {
                    lattice: tile.lattice,
                    layout,
                    mesh,
                    first_vertex: tile.first_vertex,
                    first_node,
                    first_triangle,
                });
                first_node += layout.groups as u32;
            }
        }
        let mut grids = Self { meshes: meshes.into_iter().map(|own| own.0).collect(), tiles, nodes: Vec::new() };
        let (mut nodes, mut first_top) = (large_zeroed(first_node as usize), top.len());
        let large = grids.tiles.iter().filter(|tile| tile.is_large()).count();
        if !grids.tiles.is_empty() {
            let mut all = large_with_capacity(first_top + large + grids.tiles.len() / 2);
            all.append(top);
            all.resize(first_top + large, Node::zeroed());
            *top = all;
        }
        let (mut spare_nodes, mut spare_top, mut first_tile) = (&mut nodes[..], &mut top[first_top..], 0);
        let runs = grids.tiles.chunk_by(|a, b| a.mesh == b.mesh).flat_map(|tiles| tiles.chunks(JOB_TILES));
        let jobs = runs.map(|tiles| {
            let (groups, large) = (
                tiles.iter().map(|tile| tile.layout.groups).sum(),
                tiles.iter().filter(|tile| tile.is_large()).count(),
            );
            let firsts = [first_tile, first_top];
            (first_tile, first_top) = (first_tile + tiles.len(), first_top + large);
            (
                tiles,
                firsts,
                spare_nodes.split_off_mut(..groups).unwrap_or_default(),
                spare_top.split_off_mut(..large).unwrap_or_default(),
            )
        });
        let mut roots = vec![Vec::new(); grids.meshes.len()];
        for (mesh, own) in
            par_map(jobs, |(tiles, firsts, nodes, top)| (tiles[0].mesh, grids.bound(tiles, firsts, nodes, top)))
        {
            roots[mesh as usize].extend(own);
        }
        grids.nodes = nodes;
        (grids, roots)
    }

    /// Fills in the nodes of some tiles, and returns their roots.
    fn bound(
        &self,
        tiles: &[GridTile],
        [first_tile, first_top]: [usize; 2],
        nodes: &mut [GridNode],
        top: &mut [Node],
    ) -> Vec<(NodeRef, Aabb)> {
        let (mut roots, mut points, mut nodes, mut top) =
            (Vec::new(), Vec::new(), nodes.iter_mut(), top.iter_mut().zip(first_top..));
        for (tile, number) in tiles.iter().zip(first_tile as u32..) {
            let (offsets, first) =
                (&self.meshes[tile.mesh as usize].offsets[tile.first_vertex as usize..], roots.len());
            points.clear();
            points.extend(offsets[..tile.layout.points.len()].iter().map(|&offset| tile.lattice.decode(offset)));
            let groups = tile.layout.blocks.as_chunks().0[..tile.layout.groups].iter().zip(&mut nodes);
            for ((blocks, node), index) in groups.zip(tile.first_node as usize..) {
                roots.push((NodeRef::grid_node(index), node.enclose(blocks, &points, number)));
            }
            if let Some((node, index)) = tile.is_large().then(|| top.next()).flatten() {
                let bounds = roots[first..].iter().fold(Aabb::EMPTY, |all, own| all.union(own.1));
                *node = Node::of_entries(roots.drain(first..));
                roots.push((NodeRef::node(index), bounds));
            }
        }
        roots
    }

    pub fn is_empty(&self) -> bool {
        self.tiles.is_empty()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
            + size_of_val(&self.nodes[..])
            + self.meshes.iter().map(|mesh| size_of_val(&mesh.offsets[..])).sum::<usize>()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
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
        let (step, mut planes) = (V::splat(f32::from_bits((own.exponent_and_tile & 0xff) << 23)), [[0.0; LANES]; 6]);
        for (row, (plane, bytes)) in planes.iter_mut().zip(&own.planes).enumerate() {
            *plane = V::from_bytes(bytes).mul_add(step, V::splat(own.origin[row / 2])).to_array();
        }
        Node { planes, children: child.blocks::<V>() }
    }

    #[inline(always)]
    pub fn block(&self, child: NodeRef) -> BlockTriangles<'_> {
        let tile = &self.tiles[(self.nodes[(child.as_block() >> 3) as usize].exponent_and_tile >> 8) as usize];
        let words = &self.meshes[tile.mesh as usize].offsets.as_flattened()[3 * tile.first_vertex as usize..];
        BlockTriangles {
            tile,
            block: &tile.layout.blocks[(child.as_block() - 8 * tile.first_node) as usize % 64],
            words,
        }
    }
}

impl GridTile {
    fn is_large(&self) -> bool {
        self.layout.rate == 1 << TILE_LEVELS
    }
}

impl GridNode {
    /// Returns the box around all the blocks, without padding.
    fn enclose(&mut self, blocks: &[Block; LANES], points: &[Vec3A], tile: u32) -> Aabb {
        let (empty, union) =
            ([Vec3A::INFINITY, Vec3A::NEG_INFINITY], |a: [Vec3A; 2], b: [Vec3A; 2]| [a[0].min(b[0]), a[1].max(b[1])]);
        let boxes = blocks.map(|Block { rows, triangles, .. }| {
            let row = |row: usize| &points[rows[row].into()..][..if triangles == 8 { 3 } else { 3 - row }];
            (0..if triangles > 0 { 3 } else { 0 }).flat_map(row).fold(empty, |all, &point| union(all, [point; 2]))
        });
        let [min, max] = boxes.into_iter().fold(empty, union);
        // Beyond a node's padding, this covers the rounding here and in decoding.
        let padding = 1.5 * PADDING * min.abs().max(max.abs()).max_element();
        let (origin, least_step) = (min - padding, (((max - min).max_element() + 2.0 * padding) / 254.0).max(1e-30));
        let exponent = (least_step.to_bits() + 0x7f_ffff) >> 23;
        let steps = |point: Vec3A| (point - origin) * f32::from_bits(exponent << 23).recip();
        for (lane, [min, max]) in boxes.into_iter().enumerate() {
            let [low, high] = [steps(min - padding), steps(max + padding) + 1.0].map(|corner| corner.to_array());
            for axis in 0..3 {
                (self.planes[2 * axis][lane], self.planes[2 * axis + 1][lane]) = (low[axis] as u8, high[axis] as u8);
            }
        }
        (self.origin, self.exponent_and_tile) = (origin.into(), tile << 8 | exponent);
        Aabb { min: min.into(), max: max.into() }
    }
}

#[derive(Clone, Copy)]
pub struct BlockTriangles<'a> {
    tile: &'a GridTile,
    block: &'a Block,
    /// From the tile's first offset on.
    words: &'a [u16],
}

impl BlockTriangles<'_> {
    #[inline(always)]
    pub fn prefetch(&self) {
        for row in self.block.rows {
            prefetch(self.words.as_ptr().wrapping_add(3 * usize::from(row)));
            prefetch(self.words.as_ptr().wrapping_add(3 * usize::from(row) + 8));
        }
    }
}

impl LaneTriangles for BlockTriangles<'_> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.block.triangles.into()
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, skip_prim: SkipPrim) -> V {
        V::from_array(LANE_NUMBERS)
            .eq(V::splat(skip_prim.0.to_bits().wrapping_sub(self.tagged_number(0)) as i32 as f32))
    }

    #[inline(always)]
    fn corners_from<V: Vector>(&self, origin: [V; 3], axes: [usize; 3]) -> [[V; 3]; 3] {
        let (Lattice { anchor, step }, pattern, mut corners) =
            (&self.tile.lattice, &self.tile.layout.pattern, [origin; 3]);
        // A coordinate of a row's vertices is in every third word. Starting each row a word sooner gives eight of the
        // nine a lane of their own.
        let mut rows = [&[0; 12]; 3];
        for (number, (row, first)) in rows.iter_mut().zip(self.block.rows).enumerate() {
            *row = &self.words[(3 * usize::from(first)).saturating_sub(number)..][..12].as_chunks().0[0];
        }
        let keys = [V::from_bits(pattern[0]), V::from_bits(pattern[1]), V::from_bits(pattern[2])];
        let is_ninth = (keys[2] | V::splat(1.0)).eq(V::from_bits([1_f32.to_bits() | 8; LANES]));
        for (number, (axis, origin)) in axes.into_iter().zip(origin).enumerate() {
            let mut lanes = [origin; 3];
            for (lanes, row) in lanes.iter_mut().zip(rows) {
                *lanes = V::from_words(&row[axis & 3..][..LANES].as_chunks().0[0]);
            }
            let eight = V::mask(0b0100_1001).select(lanes[0], V::mask(0b1001_0010).select(lanes[1], lanes[2]));
            let (step, anchor) = (V::splat(*step), V::splat(anchor.as_ref()[axis.min(2)]));
            let eight = eight.mul_add(step, anchor) - origin;
            let ninth = V::splat(rows[2][(axis & 3) + 8].into()).mul_add(step, anchor) - origin;
            corners[0][number] = eight.permute(keys[0]);
            corners[1][number] = eight.permute(keys[1]);
            corners[2][number] = is_ninth.select(ninth, eight.permute(keys[2]));
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, lane: usize, [x, y, z]: [usize; 3]) -> [Vec3; 3] {
        self.tile.layout.triangles[usize::from(self.block.first_triangle) + lane].map(|vertex| {
            let point = self.tile.lattice.decode(self.words.as_chunks().0[usize::from(vertex)]);
            Vec3::new(point[x], point[y], point[z])
        })
    }

    #[inline(always)]
    fn tagged_number(&self, lane: usize) -> u32 {
        self.tile.first_triangle + u32::from(self.block.first_triangle) + lane as u32
    }
}
