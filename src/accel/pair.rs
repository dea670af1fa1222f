//! Triangle pairs. Two triangles that share an edge are built over, stored and tested as one primitive of four corners.
//!
//! ```text
//!   d ─── c
//!   │ 1 ╱ │     Half 0 is the triangle a b c.
//!   │ ╱ 0 │     Half 1 is the triangle a c d.
//!   a ─── b
//! ```
//!
//! Pairing nearly halves the builder's work and the number of nodes, and a pair takes two thirds of the memory of its
//! two triangles. To fit the pattern, each triangle's corners are *rotated* from the order that the mesh gives them.
//! The pair remembers the rotations, so that a hit's barycentric coordinates can be reported in the mesh's order.

use super::hit::TRIANGLE_TAG;
use crate::simd::{LANES, Vector};

/// The bits in which the numbers of a pair's two triangles may differ.
pub const LOW_BITS: u32 = 0xffff;
const ROTATIONS_SHIFT: u32 = 16;
const LEAF_SIZE_SHIFT: u32 = 20;

/// The identity of a pair's triangles, in two words. Both words carry [`TRIANGLE_TAG`], since they are stored among
/// floats.
///
/// A triangle without a partner is a pair whose corner d is a. Its second half has no area, so no ray hits that half.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pair {
    /// The number of the first triangle.
    pub first: u32,
    /// From the lowest bit up: the low 16 bits of the second triangle's number, two bits for each triangle's
    /// [`Self::rotation`], and four bits for [`Self::leaf_size`].
    pub link: u32,
}

impl Pair {
    /// The two `numbers` must agree in all but their [`LOW_BITS`].
    #[inline(always)]
    pub fn new(numbers: [u32; 2], rotations: [u32; 2]) -> Self {
        let rotation_bits = (rotations[0] | rotations[1] << 2) << ROTATIONS_SHIFT;
        Self { first: numbers[0] | TRIANGLE_TAG, link: numbers[1] & LOW_BITS | rotation_bits | TRIANGLE_TAG }
    }

    /// A triangle without a partner.
    #[inline(always)]
    pub fn single(number: u32) -> Self {
        Self::new([number; 2], [0; 2])
    }

    #[inline(always)]
    pub fn is_single(self) -> bool {
        (self.first ^ self.link) & LOW_BITS == 0
    }

    /// The number of triangles, which is 1 or 2.
    #[inline(always)]
    pub fn triangle_count(self) -> usize {
        2 - usize::from(self.is_single())
    }

    /// The size of the leaf that starts at this pair, or zero if no leaf starts here.
    #[inline(always)]
    pub fn leaf_size(self) -> usize {
        (self.link >> LEAF_SIZE_SHIFT & 15) as usize
    }

    /// This pair, marked as the first of a leaf with `size` pairs.
    #[inline(always)]
    pub fn starting_leaf(self, size: usize) -> Self {
        Self { link: self.link | (size as u32) << LEAF_SIZE_SHIFT, ..self }
    }

    /// The number of the triangle in one half, with [`TRIANGLE_TAG`] set. The half is chosen without a branch.
    #[inline(always)]
    pub fn tagged_number(self, half: usize) -> u32 {
        let difference = (self.first ^ self.link) & LOW_BITS;
        let ones_if_second = (half as u32).wrapping_neg();
        self.first ^ difference & ones_if_second
    }

    /// [`Self::tagged_number`] for eight pairs, whose words are in the lanes of `firsts` and `links`.
    #[inline(always)]
    pub fn tagged_numbers<V: Vector>(firsts: V, links: V, half: usize) -> V {
        if half == 0 {
            firsts
        } else {
            firsts & V::from_bits([!LOW_BITS; LANES]) | links & V::from_bits([LOW_BITS; LANES])
        }
    }

    /// The number of the triangle in one half.
    #[inline(always)]
    pub fn number(self, half: usize) -> u32 {
        self.tagged_number(half) & !TRIANGLE_TAG
    }

    /// The corner of one half's triangle, from 0 to 2 in the mesh's order, that serves as the pair's corner a.
    #[inline(always)]
    pub fn rotation(self, half: usize) -> usize {
        (self.link >> (ROTATIONS_SHIFT + 2 * half as u32) & 3) as usize
    }

    /// The vertices at the corners a, b, c and d, in a mesh whose triangles are numbered from `first_triangle`.
    #[inline(always)]
    pub fn vertices(self, indices: &[[u32; 3]], first_triangle: u32) -> [u32; 4] {
        let first = &indices[(self.number(0) - first_triangle) as usize];
        let second = &indices[(self.number(1) - first_triangle) as usize];
        let steps_from_a_to_d = 2 * usize::from(!self.is_single());
        [
            first[corner_after(self.rotation(0), 0)],
            first[corner_after(self.rotation(0), 1)],
            first[corner_after(self.rotation(0), 2)],
            second[corner_after(self.rotation(1), steps_from_a_to_d)],
        ]
    }
}

/// Undoes the rotation of barycentric coordinates. `u` and `v` weigh the two corners that follow a, and the results
/// weigh the triangle's second and third corner in the mesh. Each lane of `rotations` holds a [`Pair::rotation`] as an
/// integer.
#[inline(always)]
pub fn unrotated_barycentrics<V: Vector>(rotations: V, u: V, v: V) -> [V; 2] {
    let one = V::splat(1.0);
    let w = (one - u - v).max(V::splat(0.0));
    // Small integers are denormal floats, so they are compared in the low bits of 1.0.
    let is_unrotated = (rotations | one).eq(one);
    let is_rotated_once = (rotations | one).eq(one | V::from_bits([1; LANES]));
    [is_unrotated.select(u, is_rotated_once.select(w, v)), is_unrotated.select(v, is_rotated_once.select(u, w))]
}

/// (corner + steps) mod 3, for a sum of at most 4.
#[inline(always)]
pub fn corner_after(corner: usize, steps: usize) -> usize {
    // The constant is a table of two-bit entries. The `min` lets the compiler drop the callers' bounds checks.
    (0b01_00_10_01_00_usize >> (2 * (corner + steps)) & 3).min(2)
}
