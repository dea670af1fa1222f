//! The layout of triangles in leaves.
//!
//! A leaf of n triangles is ten rows of n values: x, y and z of each corner, then the triangles' numbers. Leaves follow
//! one another without padding, so a triangle takes 40 bytes however full its leaf is. A row is loaded as a whole
//! vector, and the lanes past n, which hold the start of the next row, are masked off.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use glam::Vec3;

use super::hit::TRIANGLE_TAG;
use super::mesh_group::MeshGroup;
use super::node::Leaf;
use super::prim_ref::PrimRef;
use crate::math::SkipPrim;
use crate::simd::memory::large_resize;
use crate::simd::{LANES, Vector};

const ROWS: usize = 10;

#[derive(Default)]
pub struct PackedTriangles(Vec<f32>);

impl PackedTriangles {
    pub fn len(&self) -> usize {
        self.0.len() / ROWS
    }

    pub fn resize(&mut self, triangles: usize) {
        // The last row's load reads past its end.
        large_resize(&mut self.0, ROWS * triangles + LANES);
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
        LeafTriangles { values: &self.0[start..start + ROWS * count + LANES], count }
    }
}

/// One leaf, and the eight values after it.
#[derive(Clone, Copy)]
pub struct LeafTriangles<'a> {
    values: &'a [f32],
    count: usize,
}

/// Up to eight triangles, each with a lane.
pub trait LaneTriangles: Copy {
    fn count(&self) -> usize;

    /// The lane that holds the triangle that a ray skips, if any does, as a mask.
    fn skipped<V: Vector>(&self, skip_prim: SkipPrim) -> V;

    /// All corners relative to `origin`, with their coordinates in the order of `axes`, which `origin` has already.
    fn corners_from<V: Vector>(&self, origin: [V; 3], axes: [usize; 3]) -> [[V; 3]; 3];

    /// One triangle, with its coordinates in the order of `axes`.
    fn triangle(&self, lane: usize, axes: [usize; 3]) -> [Vec3; 3];

    fn tagged_number(&self, lane: usize) -> u32;

    /// The lanes that hold a triangle, as bits.
    #[inline(always)]
    fn filled(&self) -> u32 {
        (1 << self.count()) - 1
    }

    /// The same as a mask.
    #[inline(always)]
    fn filled_mask<V: Vector>(&self) -> V {
        V::from_array(LANE_NUMBERS).lt(V::splat(self.count() as i32 as f32))
    }
}

pub const LANE_NUMBERS: [f32; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

impl LaneTriangles for LeafTriangles<'_> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, skip_prim: SkipPrim) -> V {
        // SAFETY: `values` goes on for a vector after the tenth row.
        unsafe { V::load(self.values.as_ptr().add(9 * self.count)) }.eq(V::splat(skip_prim.0))
    }

    #[inline(always)]
    fn corners_from<V: Vector>(&self, origin: [V; 3], axes: [usize; 3]) -> [[V; 3]; 3] {
        let mut corners = [origin; 3];
        for (corner, coordinates) in corners.iter_mut().enumerate() {
            for (coordinate, axis) in coordinates.iter_mut().zip(axes) {
                // SAFETY: the row is at most 3·2 + 3 = 9, and `values` goes on for a vector after the tenth.
                let row = unsafe { V::load(self.values.as_ptr().add((3 * corner + (axis & 3)) * self.count)) };
                *coordinate = row - *coordinate;
            }
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, lane: usize, [x, y, z]: [usize; 3]) -> [Vec3; 3] {
        let mut corners = [Vec3::ZERO; 3];
        for (number, corner) in corners.iter_mut().enumerate() {
            let values = &self.values[3 * number * self.count + lane..];
            *corner = Vec3::new(values[x * self.count], values[y * self.count], values[z * self.count]);
        }
        corners
    }

    #[inline(always)]
    fn tagged_number(&self, lane: usize) -> u32 {
        self.values[9 * self.count + lane].to_bits()
    }
}

/// Writes the triangles of `prims`, which are in leaf order and mark where leaves start, to `room`.
pub fn pack(prims: &[PrimRef], room: &mut [f32], triangles: &MeshGroup<'_>) {
    if prims.len() > 8192 {
        let middle = (prims.len() / 2..).find(|&index| prims[index].leaf_size() > 0).expect("leaves are short");
        let (left, right) = prims.split_at(middle);
        let (left_room, right_room) = room.split_at_mut(ROWS * middle);
        rayon::join(|| pack(left, left_room, triangles), || pack(right, right_room, triangles));
        return;
    }
    let (mut first, mut count) = (0, 0);
    let write = |index: usize, corners: [Vec3; 3]| {
        let prim = &prims[index];
        (first, count) = select_unpredictable(prim.leaf_size() > 0, (index, prim.leaf_size()), (first, count));
        let column = &mut room[ROWS * first + index - first..][..=(ROWS - 1) * count];
        for (row, coordinate) in bytemuck::cast::<_, [f32; 9]>(corners).into_iter().enumerate() {
            column[row * count] = coordinate;
        }
        column[9 * count] = f32::from_bits(prim.number() | TRIANGLE_TAG);
    };
    triangles.gather(prims.len(), |index| prims[index].number(), write);
}
