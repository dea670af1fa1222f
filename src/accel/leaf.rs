//! The layout of triangles in leaves.
//!
//! A leaf of n [pairs](Pair) is fourteen rows of n values: x, y and z of each corner, then the pairs' two words. Leaves
//! follow one another without padding, so a pair takes 56 bytes however full its leaf is. A row is loaded as a whole
//! vector, and the lanes past n, which hold the start of the next row, are masked off.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use glam::Vec3;

use super::mesh_group::MeshGroup;
use super::node::Leaf;
use super::pair::Pair;
use crate::math::SkipPrim;
use crate::simd::memory::large_resize;
use crate::simd::{LANES, Vector};

const ROWS: usize = 14;

#[derive(Default)]
pub struct PackedTriangles(Vec<f32>);

impl PackedTriangles {
    pub fn len(&self) -> usize {
        self.0.len() / ROWS
    }

    pub fn resize(&mut self, pairs: usize) {
        // The last row's load reads past its end.
        large_resize(&mut self.0, ROWS * pairs + LANES);
    }

    /// Makes room for one more part for each of `sizes`, to be filled by [`pack`].
    pub fn add_parts(&mut self, sizes: impl Iterator<Item = usize> + Clone) -> Vec<&mut [f32]> {
        let first = self.len();
        self.resize(first + sizes.clone().sum::<usize>());
        let mut rest = &mut self.0[ROWS * first..];
        sizes.map(|size| rest.split_off_mut(..ROWS * size).expect("the room was made for these parts")).collect()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }

    /// Where a leaf starts, for prefetching.
    #[inline(always)]
    pub fn address(&self, leaf: Leaf) -> *const f32 {
        self.0.as_ptr().wrapping_add(ROWS * leaf.first as usize)
    }

    #[inline(always)]
    pub fn leaf(&self, leaf: Leaf) -> LeafTriangles<'_> {
        let start = ROWS * leaf.first as usize;
        let count = leaf.count as usize;
        // SAFETY: the builder links only to leaves that it packed, and a vector's room follows the last.
        LeafTriangles { values: unsafe { self.0.get_unchecked(start..start + ROWS * count + LANES) }, count, half: 0 }
    }
}

/// One leaf, and the eight values after it.
#[derive(Clone, Copy)]
pub struct LeafTriangles<'a> {
    values: &'a [f32],
    count: usize,
    half: usize,
}

impl LeafTriangles<'_> {
    pub fn triangle_count(&self) -> usize {
        (0..self.count).map(|lane| 2 - usize::from(self.pair(lane).is_single())).sum()
    }

    /// The row of one coordinate of a pair's corner, which is at most the thirteenth.
    #[inline(always)]
    fn coordinates(&self, corner: usize, axis: usize) -> *const f32 {
        let first = self.values.as_ptr().wrapping_add((axis & 3) * self.count);
        first.wrapping_add(corner * (3 * self.count))
    }

    #[inline(always)]
    fn row<V: Vector>(&self, row: usize) -> V {
        assert!(row < ROWS);
        // SAFETY: `values` goes on for a vector after the last row.
        unsafe { V::load(self.values.as_ptr().add(row * self.count)) }
    }
}

/// Which of a pair's four corners is a corner of its first or second triangle.
#[inline(always)]
pub fn corner_of_pair(corner: usize, half: usize) -> usize {
    if corner == 0 { 0 } else { corner + (half & 1) }
}

/// Up to eight triangles, each with a lane.
pub trait LaneTriangles: Copy {
    /// 2 for the first triangles of pairs, whose second ones are `half(1)`.
    const HALVES: usize = 1;

    #[inline(always)]
    fn half(self, _: usize) -> Self {
        self
    }

    fn count(&self) -> usize;

    /// The lane that holds the triangle that a ray skips, if any does, as a mask.
    fn skipped<V: Vector>(&self, skip_prim: SkipPrim) -> V;

    /// The corners of all, with their coordinates in the order of `axes`.
    fn corners<V: Vector>(&self, axes: [usize; 3]) -> [[V; 3]; 3];

    /// The same of one.
    fn triangle(&self, lane: usize, axes: [usize; 3]) -> [Vec3; 3];

    /// What names the triangles of a lane, and tells the order of their corners.
    fn pair(&self, lane: usize) -> Pair;

    /// The lanes that hold a triangle, as eight bits for each half.
    #[inline(always)]
    fn filled(&self) -> u32 {
        ((1 << self.count()) - 1) * if Self::HALVES == 2 { 0x101 } else { 1 }
    }
}

pub const LANE_NUMBERS: [f32; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

impl LaneTriangles for LeafTriangles<'_> {
    const HALVES: usize = 2;

    #[inline(always)]
    fn half(self, half: usize) -> Self {
        Self { half, ..self }
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, skip_prim: SkipPrim) -> V {
        Pair::tagged_numbers::<V>(self.row(12), self.row(13), self.half).eq(V::splat(skip_prim.0))
    }

    #[inline(always)]
    fn corners<V: Vector>(&self, axes: [usize; 3]) -> [[V; 3]; 3] {
        let mut corners = [[V::splat(0.0); 3]; 3];
        for (corner, coordinates) in corners.iter_mut().enumerate() {
            for (coordinate, axis) in coordinates.iter_mut().zip(axes) {
                // SAFETY: `values` goes on for a vector after the last row.
                *coordinate = unsafe { V::load(self.coordinates(corner_of_pair(corner, self.half), axis)) };
            }
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, lane: usize, axes: [usize; 3]) -> [Vec3; 3] {
        let mut corners = [Vec3::ZERO; 3];
        for (corner, number) in corners.iter_mut().zip([0, corner_of_pair(1, self.half), corner_of_pair(2, self.half)])
        {
            // SAFETY: likewise.
            *corner = Vec3::from(axes.map(|axis| unsafe { *self.coordinates(number, axis).add(lane % LANES) }));
        }
        corners
    }

    #[inline(always)]
    fn pair(&self, lane: usize) -> Pair {
        // SAFETY: `values` goes on for a vector after the last row.
        let word = |row: usize| unsafe { self.values.get_unchecked(row * self.count + lane % LANES) }.to_bits();
        Pair { first: word(12), link: word(13) }
    }
}

/// Writes the triangles of `prims`, which are in leaf order and mark where leaves start, to `room`.
pub fn pack(prims: &[Pair], room: &mut [f32], triangles: &MeshGroup<'_>) {
    if prims.len() > 4096 {
        let middle = (prims.len() / 2..).find(|&index| prims[index].leaf_size() > 0).expect("leaves are short");
        let (left, right) = prims.split_at(middle);
        let (left_room, right_room) = room.split_at_mut(ROWS * middle);
        rayon::join(|| pack(left, left_room, triangles), || pack(right, right_room, triangles));
        return;
    }
    let (mut first, mut count) = (0, 0);
    let write = |index: usize, corners: [Vec3; 4]| {
        let prim = &prims[index];
        (first, count) = select_unpredictable(prim.leaf_size() > 0, (index, prim.leaf_size()), (first, count));
        let column = &mut room[ROWS * first + index - first..][..=(ROWS - 1) * count];
        for (row, coordinate) in bytemuck::cast::<_, [f32; 12]>(corners).into_iter().enumerate() {
            column[row * count] = coordinate;
        }
        (column[12 * count], column[13 * count]) = (f32::from_bits(prim.first), f32::from_bits(prim.link));
    };
    triangles.gather(prims, write);
}
