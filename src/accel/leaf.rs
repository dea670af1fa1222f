//! The layout of triangles in leaves.
//!
//! A leaf of n [pairs](Pair) is fourteen rows of n values: x, y and z of each corner, then the pairs' two words. Leaves
//! follow one another without padding, so a pair takes 56 bytes however full its leaf is. A row is loaded as a whole
//! vector, and the lanes past n, which hold the start of the next row, are masked off.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use glam::Vec3;

use super::mesh_group::MeshGroup;
use super::node::Leaf;
use super::pair::Pair;
use crate::math::SkipPrim;
use crate::simd::memory::{large_resize, prefetch_lines};
use crate::simd::{LANES, Vector};

const ROWS: usize = 14;

/// The axes that play x, y and z for a ray, which is longest along the last. Each is below 3.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct Axes([u8; 4]);

impl Axes {
    pub const XYZ: Self = Self::around(2);

    #[inline(always)]
    pub const fn around(major: usize) -> Self {
        Self([[1, 2, 0, 0], [2, 0, 1, 0], [0, 1, 2, 0]][major])
    }

    #[inline(always)]
    pub const fn get(&self) -> [usize; 3] {
        [self.0[0] as usize, self.0[1] as usize, self.0[2] as usize]
    }
}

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

    #[inline(always)]
    pub fn leaf(&self, leaf: Leaf, axes: Axes) -> LeafTriangles<'_> {
        let start = self.0.as_ptr().wrapping_add(ROWS * leaf.first as usize);
        let count = leaf.count as usize;
        let row = |row: usize| start.wrapping_add(row * count);
        let [x, y, z] = axes.get();
        LeafTriangles { rows: [row(x), row(y), row(z)], words: row(12), count, owner: PhantomData }
    }
}

/// One leaf. Eight values can be read from any of its rows: the builder links only to leaves that it packed, and a
/// vector's room follows the last.
#[derive(Clone, Copy)]
pub struct LeafTriangles<'a> {
    /// Those of the first corner.
    rows: [*const f32; 3],
    words: *const f32,
    count: usize,
    owner: PhantomData<&'a [f32]>,
}

impl LeafTriangles<'_> {
    pub fn triangle_count(&self) -> usize {
        (0..self.count).map(|lane| 2 - usize::from(self.pair(lane).is_single())).sum()
    }

    #[inline(always)]
    fn coordinates(&self, corner: usize, half: usize, coordinate: usize) -> *const f32 {
        self.rows[coordinate].wrapping_add(corner_of_pair(corner, half) * (3 * self.count))
    }
}

/// Which of a pair's four corners is a corner of its first or second triangle.
#[inline(always)]
pub fn corner_of_pair(corner: usize, half: usize) -> usize {
    if corner == 0 { 0 } else { corner + (half & 1) }
}

/// Up to eight triangles, each with a lane. Their coordinates are in the order of the axes that they were looked up with.
pub trait LaneTriangles: Copy {
    /// 2 for pairs. A `half` tells which of their triangles is meant.
    const HALVES: usize = 1;

    fn prefetch(&self);

    fn count(&self) -> usize;

    /// The lane that holds the triangle that a ray skips, if any does, as a mask.
    fn skipped<V: Vector>(&self, half: usize, skip_prim: SkipPrim) -> V;

    /// The corners of all.
    fn corners<V: Vector>(&self, half: usize) -> [[V; 3]; 3];

    /// The same of one.
    fn triangle(&self, half: usize, lane: usize) -> [Vec3; 3];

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
    fn prefetch(&self) {
        prefetch_lines::<7, _>(self.words.wrapping_sub(12 * self.count));
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, half: usize, skip_prim: SkipPrim) -> V {
        // SAFETY: see the type.
        let (firsts, links) = unsafe { (V::load(self.words), V::load(self.words.add(self.count))) };
        Pair::tagged_numbers::<V>(firsts, links, half).eq(V::splat(skip_prim.0))
    }

    #[inline(always)]
    fn corners<V: Vector>(&self, half: usize) -> [[V; 3]; 3] {
        let mut corners = [[V::splat(0.0); 3]; 3];
        for (index, own) in corners.as_flattened_mut().iter_mut().enumerate() {
            // SAFETY: see the type.
            *own = unsafe { V::load(self.coordinates(index / 3, half, index % 3)) };
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, half: usize, lane: usize) -> [Vec3; 3] {
        let mut corners = [0.0; 9];
        for (index, own) in corners.iter_mut().enumerate() {
            // SAFETY: see the type.
            *own = unsafe { *self.coordinates(index / 3, half, index % 3).add(lane % LANES) };
        }
        bytemuck::cast(corners)
    }

    #[inline(always)]
    fn pair(&self, lane: usize) -> Pair {
        // SAFETY: see the type.
        let word = |row: usize| unsafe { *self.words.add(row * self.count + lane % LANES) }.to_bits();
        Pair { first: word(0), link: word(1) }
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
    let mut first = 0;
    let mut count = 0;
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
