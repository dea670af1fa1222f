//! The leaf of a grid: a block of 3 × 3 vertices, whose eight triangles are decoded into the lanes of a vector.
//!
//! A vertex is three 16-bit words, which count steps on its tile's lattice. One coordinate of a row's three vertices is
//! therefore in every third word. If each row is loaded from one word earlier than the row before, the wanted words of
//! the three rows fall into different lanes:
//!
//! ```text
//! lane     0   1   2   3   4   5   6   7
//! row 0   x0   .   .  x1   .   .  x2   .
//! row 1    .  x0   .   .  x1   .   .  x2
//! row 2    .   .  x0   .   .  x1   .   .  (x2)
//! ```
//!
//! Two blends then gather eight of the nine vertices, each in lane 3 · column + row, and the ninth is loaded alone.

use glam::Vec3;

use crate::accel::leaf::{Axes, LaneTriangles};
use crate::accel::pair::Pair;
use crate::math::SkipPrim;
use crate::mesh::grid::{Block, GridLayout, Lattice};
use crate::simd::memory::prefetch;
use crate::simd::{LANES, Vector};

/// The words that are read from a row: its three vertices, and room for shifting the loads.
const ROW_WORDS: usize = 12;
/// The index of the vertex that has no lane.
const NINTH: usize = 8;

/// The facts about a tile that its blocks need.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct GridTile {
    pub lattice: Lattice,
    pub layout: &'static GridLayout,
    /// The index of the tile's mesh.
    pub mesh: u32,
    /// The index of the tile's first vertex in that mesh.
    pub first_vertex: u32,
    /// The index of the node of the tile's first group.
    pub first_node: u32,
    /// The tagged number of the tile's first triangle.
    pub first_triangle: u32,
}

/// A view of one block.
#[derive(Clone, Copy)]
pub struct BlockTriangles<'a> {
    tile: &'a GridTile,
    block: &'a Block,
    /// The words of each row of vertices. Row i starts i words early.
    rows: [&'a [u16; ROW_WORDS]; 3],
    axes: Axes,
}

impl<'a> BlockTriangles<'a> {
    /// `words` holds the vertices of the tile's whole mesh.
    #[inline(always)]
    pub(super) fn new(tile: &'a GridTile, block: &'a Block, words: &'a [u16], axes: Axes) -> Self {
        let mut rows = [&[0; ROW_WORDS]; 3];
        for (shift, (row, first_vertex)) in rows.iter_mut().zip(block.rows).enumerate() {
            let start = (3 * (tile.first_vertex as usize + usize::from(first_vertex))).saturating_sub(shift);
            *row = &words[start..start + ROW_WORDS].as_chunks().0[0];
        }
        Self { tile, block, rows, axes }
    }
}

impl LaneTriangles for BlockTriangles<'_> {
    #[inline(always)]
    fn prefetch(&self) {
        // A row may straddle two cache lines.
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
    fn skipped<V: Vector>(&self, _half: usize, skip_prim: SkipPrim) -> V {
        // The lanes' triangles have consecutive numbers.
        let skipped_lane = skip_prim.0.to_bits().wrapping_sub(self.pair(0).first) as i32;
        V::from_array([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]).eq(V::splat(skipped_lane as f32))
    }

    #[inline(always)]
    fn corners<V: Vector>(&self, _half: usize) -> [[V; 3]; 3] {
        let Lattice { anchor, step } = &self.tile.lattice;
        let pattern = &self.tile.layout.pattern;
        let vertex_of_corner = [V::from_bits(pattern[0]), V::from_bits(pattern[1]), V::from_bits(pattern[2])];
        // Only a third corner is ever the ninth vertex. Small integers are denormal floats, so they are compared in the
        // low bits of 1.0.
        let is_ninth = (vertex_of_corner[2] | V::splat(1.0)).eq(V::from_bits([1_f32.to_bits() | NINTH as u32; LANES]));

        let mut corners = [[V::splat(0.0); 3]; 3];
        for (coordinate, axis) in self.axes.get().into_iter().enumerate() {
            // An axis is below 3. The `& 3` and the `min` show that to the compiler, which then drops the bounds
            // checks.
            let mut words = [&[0; LANES]; 3];
            for (words, row) in words.iter_mut().zip(self.rows) {
                *words = &row[axis & 3..][..LANES].as_chunks().0[0];
            }
            let step = V::splat(*step);
            let anchor = V::splat(anchor.as_ref()[axis.min(2)]);
            let eight = V::from_words_in_turn(words).mul_add(step, anchor);
            let ninth = V::splat(self.rows[2][(axis & 3) + NINTH].into()).mul_add(step, anchor);

            corners[0][coordinate] = eight.permute(vertex_of_corner[0]);
            corners[1][coordinate] = eight.permute(vertex_of_corner[1]);
            corners[2][coordinate] = is_ninth.select(ninth, eight.permute(vertex_of_corner[2]));
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, _half: usize, lane: usize) -> [Vec3; 3] {
        let [x, y, z] = self.axes.get();
        self.tile.layout.pattern.map(|vertex_of_lane| {
            let column = vertex_of_lane[lane] as usize / 3;
            let row = vertex_of_lane[lane] as usize % 3;
            let point = self.tile.lattice.decode(self.rows[row][row..].as_chunks().0[column]);
            Vec3::new(point[x], point[y], point[z])
        })
    }

    #[inline(always)]
    fn pair(&self, lane: usize) -> Pair {
        Pair::single(self.tile.first_triangle + u32::from(self.block.first_triangle) + lane as u32)
    }
}
