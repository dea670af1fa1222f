//! Triangles that share an edge are built over, stored and tested as one primitive of four corners.
//!
//! That nearly halves the builder's work and the nodes, and a pair takes two thirds of the room of its triangles.

use glam::{Vec3, Vec3A, Vec3Swizzles};

use super::hit::TRIANGLE_TAG;
use crate::simd::Vector;

/// Partners are sought among this many neighbours in a mesh's list.
pub const WINDOW: usize = 8192;
/// The bits in which the numbers of a pair's triangles may differ.
const LOW: u32 = 0xffff;
const TURNS: u32 = 16;
const LEAF_SIZE: u32 = 20;

/// The triangles a b c and a c d. A triangle without a partner has a for d, and no ray meets the second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pair {
    /// The first triangle's tagged number.
    pub first: u32,
    /// The low bits of the second's, two bits for each one's [`Self::turn`], four for [`Self::leaf_size`], and the tag.
    pub link: u32,
}

impl Pair {
    #[inline(always)]
    fn new([first, second]: [u32; 2], turns: [u32; 2]) -> Self {
        Self { first: first | TRIANGLE_TAG, link: second & LOW | (turns[0] | turns[1] << 2) << TURNS | TRIANGLE_TAG }
    }

    #[inline(always)]
    pub fn single(number: u32) -> Self {
        Self::new([number; 2], [0; 2])
    }

    /// The size of the leaf that starts at this pair, or zero.
    #[inline(always)]
    pub fn leaf_size(self) -> usize {
        (self.link >> LEAF_SIZE & 15) as usize
    }

    #[inline(always)]
    pub fn starting_leaf(self, size: usize) -> Self {
        Self { link: self.link | (size as u32) << LEAF_SIZE, ..self }
    }

    #[inline(always)]
    pub fn is_single(self) -> bool {
        (self.first ^ self.link) & LOW == 0
    }

    #[inline(always)]
    pub fn tagged_number(self, half: usize) -> u32 {
        self.first ^ (self.first ^ self.link) & LOW & (half as u32).wrapping_neg()
    }

    /// The same for eight pairs.
    #[inline(always)]
    pub fn tagged_numbers<V: Vector>(firsts: V, links: V, half: usize) -> V {
        if half == 0 { firsts } else { firsts & V::from_bits([!LOW; 8]) | links & V::from_bits([LOW; 8]) }
    }

    #[inline(always)]
    pub fn number(self, half: usize) -> u32 {
        self.tagged_number(half) & !TRIANGLE_TAG
    }

    /// Which of a triangle's own corners is a.
    #[inline(always)]
    pub fn turn(self, half: usize) -> usize {
        (self.link >> (TURNS + 2 * half as u32) & 3) as usize
    }

    /// a, b, c and d, in a mesh whose triangles are numbered from `first`.
    #[inline(always)]
    pub fn vertices(self, indices: &[[u32; 3]], first: u32) -> [u32; 4] {
        let own = &indices[(self.number(0) - first) as usize];
        let other = &indices[(self.number(1) - first) as usize];
        let last = after(self.turn(1), 2 * usize::from(!self.is_single()));
        [own[after(self.turn(0), 0)], own[after(self.turn(0), 1)], own[after(self.turn(0), 2)], other[last]]
    }
}

/// From the barycentrics of the two corners after a, those of a triangle's own second and third. The lanes of `turns`
/// hold the bits of [`Pair::turn`].
#[inline(always)]
pub fn own_barycentrics<V: Vector>(turns: V, u: V, v: V) -> [V; 2] {
    let one = V::splat(1.0);
    let w = (V::splat(1.0) - u - v).max(V::splat(0.0));
    let is_first = (turns | one).eq(one);
    let is_second = (turns | one).eq(one | V::from_bits([1; 8]));
    [is_first.select(u, is_second.select(w, v)), is_first.select(v, is_second.select(u, w))]
}

/// (corner + steps) mod 3.
#[inline(always)]
fn after(corner: usize, steps: usize) -> usize {
    (0b01_00_10_01_00_usize >> (2 * (corner + steps)) & 3).min(2)
}

/// Pairs up to a [`WINDOW`] of triangles, which are numbered from `first`. Each takes the next one if it can, as the
/// halves of a quad do, and else an earlier one that is still single. A pair's box has no more area than its triangles' two.
pub fn pairs(positions: &[Vec3], indices: &[[u32; 3]], first: u32) -> Vec<Pair> {
    // The latest single triangle and edge with each hash. A collision only loses a pair.
    let mut open = vec![0_u16; (4 * indices.len()).next_power_of_two()];
    let mask = open.len() - 1;
    let slot =
        |from: u32, to: u32| (from.wrapping_mul(0x9e37_79b1) ^ to.wrapping_mul(0x85eb_ca6b)) as usize >> 15 & mask;
    let mut pairs = Vec::with_capacity(indices.len());
    let mut is_single = vec![false; indices.len()];
    let boxes = Vec::from_iter(indices.iter().map(|corners| {
        let [a, b, c] = corners.map(|vertex| Vec3A::from(positions[vertex as usize]));
        [a.min(b).min(c), a.max(b).max(c)]
    }));
    let area = |[low, high]: [Vec3A; 2]| (high - low).dot((high - low).yzx());
    let joined = |[own, other]: [usize; 2], [edge, other_edge]: [usize; 2]| {
        let a = boxes[own];
        let b = boxes[other];
        let is_tight = area([a[0].min(b[0]), a[1].max(b[1])]) <= area(a) + area(b);
        let numbers = [first + own as u32, first + other as u32];
        (is_tight && numbers[0] ^ numbers[1] <= LOW)
            .then(|| Pair::new(numbers, [after(edge, 1) as u32, other_edge as u32]))
    };
    let edges = |[a, b, c]: [u32; 3]| [[a, b], [b, c], [c, a]];
    let mut own = 0;
    while own < indices.len() {
        let here = edges(indices[own]);
        let mut shared = 0_u32;
        for (other_edge, [from, to]) in indices.get(own + 1).into_iter().flat_map(|&next| edges(next)).enumerate() {
            for (edge, ends) in here.iter().enumerate() {
                shared |= u32::from((ends[0] == to) & (ends[1] == from)) << (4 * edge + other_edge);
            }
        }
        let found = shared.trailing_zeros() as usize;
        if shared != 0
            && let Some(pair) = joined([own, own + 1], [found / 4, found % 4])
        {
            pairs.push(pair);
            own += 2;
            continue;
        }
        let earlier = here.iter().enumerate().find_map(|(edge, &[from, to])| {
            let entry = usize::from(open[slot(to, from)]);
            let other = entry / 4;
            let other_edge = entry % 4;
            let is_match = is_single[other] && edges(indices[other])[other_edge] == [to, from];
            if is_match { Some((joined([other, own], [other_edge, edge])?, other)) } else { None }
        });
        if let Some((pair, other)) = earlier {
            pairs.push(pair);
            is_single[other] = false;
        } else {
            is_single[own] = true;
            here.iter().enumerate().for_each(|(edge, &[from, to])| open[slot(from, to)] = (4 * own + edge) as u16);
        }
        own += 1;
    }
    pairs.extend(is_single.into_iter().zip(first..).filter(|own| own.0).map(|own| Pair::single(own.1)));
    pairs.shrink_to_fit();
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_triangle_is_in_one_pair_with_its_corners_in_their_order() {
        let mut random = fastrand::Rng::with_seed(1);
        // Few vertices make many shared edges, and degenerate triangles. The numbers cross a multiple of 2¹⁶.
        let indices = Vec::from_iter((0..3000).map(|_| [0; 3].map(|_| random.u32(..40))));
        let first = 64_000;
        let all = pairs(&[Vec3::ZERO; 40], &indices, first);
        let mut seen = Vec::new();
        for pair in &all {
            let corners @ [a, _, _, d] = pair.vertices(&indices, first);
            for half in 0..2 - usize::from(pair.is_single()) {
                let own = indices[(pair.number(half) - first) as usize];
                assert_eq!(
                    [a, corners[1 + half], corners[2 + half]],
                    [0, 1, 2].map(|at| own[(pair.turn(half) + at) % 3])
                );
                seen.push(pair.number(half));
            }
            assert!(!pair.is_single() || d == a);
        }
        seen.sort_unstable();
        assert!(seen.into_iter().eq(first..first + 3000) && all.len() < 2000);
    }
}
