//! The layout of triangles in leaves.
//!
//! A leaf of n [pairs](Pair) is fourteen rows of n values: x, y and z of each of the four corners, and then the pairs'
//! two words. Leaves follow one another without padding, so a pair takes 56 bytes however full its leaf is. A row is
//! always loaded as a whole vector. The lanes past n then hold the start of the next row, and are masked off.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use glam::Vec3;

use super::mesh_group::MeshGroup;
use super::node::Leaf;
use super::pair::Pair;
use crate::base::par_for_each;
use crate::math::SkipPrim;
use crate::simd::memory::{large_resize, prefetch_lines};
use crate::simd::{LANES, Vector};

const CORNER_ROWS: usize = 4 * 3;
const ROWS: usize = CORNER_ROWS + 2;
/// About this many pairs are packed by one job.
const JOB_PAIRS: usize = 4096;

/// The world's axes in the order in which they serve as x, y and z for a ray. The triangle test wants a ray to be
/// longest along z, so leaves hand out their coordinates in this order. Each entry is below 3.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct Axes([u8; 4]);

impl Axes {
    pub const XYZ: Self = Self::around(2);

    /// The cyclic order of the axes that ends with `major`.
    #[inline(always)]
    pub const fn around(major: usize) -> Self {
        Self([[1, 2, 0, 0], [2, 0, 1, 0], [0, 1, 2, 0]][major])
    }

    #[inline(always)]
    pub const fn get(&self) -> [usize; 3] {
        [self.0[0] as usize, self.0[1] as usize, self.0[2] as usize]
    }
}

/// The leaves of all trees, in one array.
#[derive(Default)]
pub struct PackedTriangles(Vec<f32>);

impl PackedTriangles {
    /// The number of pairs.
    pub fn len(&self) -> usize {
        self.0.len() / ROWS
    }

    pub fn resize(&mut self, pairs: usize) {
        // The last row's load reads past its end.
        large_resize(&mut self.0, ROWS * pairs + LANES);
    }

    /// Appends one part for each of `sizes`, which count pairs. Returns the parts, to be filled by [`pack`].
    pub fn add_parts(&mut self, sizes: impl Iterator<Item = usize> + Clone) -> Vec<&mut [f32]> {
        let first = self.len();
        self.resize(first + sizes.clone().sum::<usize>());
        let mut rest = &mut self.0[ROWS * first..];
        sizes.map(|size| rest.split_off_mut(..ROWS * size).expect("the room was made for these parts")).collect()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }

    /// A view of one leaf, with its coordinates in the order of `axes`.
    #[inline(always)]
    pub fn leaf(&self, leaf: Leaf, axes: Axes) -> LeafTriangles<'_> {
        let start = self.0.as_ptr().wrapping_add(ROWS * leaf.first as usize);
        let count = leaf.count as usize;
        let row = |row: usize| start.wrapping_add(row * count);
        let [x, y, z] = axes.get();
        LeafTriangles { rows: [row(x), row(y), row(z)], words: row(CORNER_ROWS), count, owner: PhantomData }
    }
}

/// A view of one leaf.
///
/// Eight values can safely be read from any of its rows, because the builder links only to leaves that it packed, and
/// the last leaf is followed by a vector's worth of padding.
#[derive(Clone, Copy)]
pub struct LeafTriangles<'a> {
    /// The rows of the first corner's coordinates, in the order of the ray's axes.
    rows: [*const f32; 3],
    /// The row of [`Pair::first`], which the row of [`Pair::link`] follows.
    words: *const f32,
    count: usize,
    owner: PhantomData<&'a [f32]>,
}

impl LeafTriangles<'_> {
    pub fn triangle_count(&self) -> usize {
        (0..self.count).map(|lane| self.pair(lane).triangle_count()).sum()
    }

    /// The row with one coordinate of one corner of the triangles in one half.
    #[inline(always)]
    fn coordinates(&self, corner: usize, half: usize, coordinate: usize) -> *const f32 {
        self.rows[coordinate].wrapping_add(corner_of_pair(corner, half) * (3 * self.count))
    }
}

/// The corner of a pair, from 0 to 3, that is the given corner of the triangle in the given half.
#[inline(always)]
pub fn corner_of_pair(corner: usize, half: usize) -> usize {
    if corner == 0 { 0 } else { corner + (half & 1) }
}

/// Up to eight triangles or pairs, each in a lane. Traversal reads stored leaves, grid blocks and moving leaves through
/// this trait. Coordinates come in the order of the [`Axes`] that the leaf was looked up with.
pub trait LaneTriangles: Copy {
    /// The number of triangles in a lane, which is 2 for pairs. The `half` parameters choose between those two.
    const HALVES: usize = 1;

    fn prefetch(&self);

    /// The number of lanes in use.
    fn count(&self) -> usize;

    /// The mask of the lane that holds the triangle that a ray skips, if any lane does.
    fn skipped<V: Vector>(&self, half: usize, skip_prim: SkipPrim) -> V;

    /// The coordinates of the three corners of all triangles in one half.
    fn corners<V: Vector>(&self, half: usize) -> [[V; 3]; 3];

    /// The corners of one triangle.
    fn triangle(&self, half: usize, lane: usize) -> [Vec3; 3];

    /// The numbers and rotations of a lane's triangles.
    fn pair(&self, lane: usize) -> Pair;

    /// The lanes that hold a triangle, as eight bits for each half.
    #[inline(always)]
    fn filled(&self) -> u32 {
        ((1 << self.count()) - 1) * if Self::HALVES == 2 { 0x101 } else { 1 }
    }
}

impl LaneTriangles for LeafTriangles<'_> {
    const HALVES: usize = 2;

    #[inline(always)]
    fn prefetch(&self) {
        prefetch_lines::<7, _>(self.words.wrapping_sub(CORNER_ROWS * self.count));
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn skipped<V: Vector>(&self, half: usize, skip_prim: SkipPrim) -> V {
        // SAFETY: eight values can be read from each row of a `LeafTriangles`.
        let firsts = unsafe { V::load(self.words) };
        // SAFETY: the links are the next row.
        let links = unsafe { V::load(self.words.add(self.count)) };
        Pair::tagged_numbers::<V>(firsts, links, half).eq(V::splat(skip_prim.0))
    }

    #[inline(always)]
    fn corners<V: Vector>(&self, half: usize) -> [[V; 3]; 3] {
        let mut corners = [[V::splat(0.0); 3]; 3];
        for (index, coordinate) in corners.as_flattened_mut().iter_mut().enumerate() {
            // SAFETY: eight values can be read from each row of a `LeafTriangles`.
            *coordinate = unsafe { V::load(self.coordinates(index / 3, half, index % 3)) };
        }
        corners
    }

    #[inline(always)]
    fn triangle(&self, half: usize, lane: usize) -> [Vec3; 3] {
        let mut corners = [0.0; 9];
        for (index, coordinate) in corners.iter_mut().enumerate() {
            // SAFETY: eight values can be read from each row of a `LeafTriangles`.
            *coordinate = unsafe { *self.coordinates(index / 3, half, index % 3).add(lane % LANES) };
        }
        bytemuck::cast(corners)
    }

    #[inline(always)]
    fn pair(&self, lane: usize) -> Pair {
        // SAFETY: eight values can be read from each row of a `LeafTriangles`.
        let word = |row: usize| unsafe { *self.words.add(row * self.count + lane % LANES) }.to_bits();
        Pair { first: word(0), link: word(1) }
    }
}

/// Writes the leaves of one tree to `part`. The `pairs` are in leaf order, and the first of each leaf is marked.
pub fn pack(mut pairs: &[Pair], mut part: &mut [f32], meshes: &MeshGroup<'_>) {
    let mut jobs = Vec::new();
    while !pairs.is_empty() {
        // A job must end where a leaf does.
        let size = (JOB_PAIRS..pairs.len()).find(|&index| pairs[index].leaf_size() > 0).unwrap_or(pairs.len());
        let job_pairs = pairs.split_off(..size).expect("the size is within the pairs");
        let job_part = part.split_off_mut(..ROWS * size).expect("the part has room for all pairs");
        jobs.push((job_pairs, job_part));
    }
    par_for_each(jobs, |(pairs, part)| pack_serially(pairs, part, meshes));
}

fn pack_serially(pairs: &[Pair], part: &mut [f32], meshes: &MeshGroup<'_>) {
    let mut leaf_start = 0;
    let mut leaf_size = 0;
    meshes.gather(pairs, |index, corners| {
        let pair = &pairs[index];
        let starts_leaf = pair.leaf_size() > 0;
        leaf_start = select_unpredictable(starts_leaf, index, leaf_start);
        leaf_size = select_unpredictable(starts_leaf, pair.leaf_size(), leaf_size);

        // The pair's values go down one column of the leaf.
        let lane = index - leaf_start;
        let column = &mut part[ROWS * leaf_start + lane..][..=(ROWS - 1) * leaf_size];
        for (row, coordinate) in bytemuck::cast::<_, [f32; CORNER_ROWS]>(corners).into_iter().enumerate() {
            column[row * leaf_size] = coordinate;
        }
        column[CORNER_ROWS * leaf_size] = f32::from_bits(pair.first);
        column[(CORNER_ROWS + 1) * leaf_size] = f32::from_bits(pair.link);
    });
}
