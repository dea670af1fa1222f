//! Finds the [pairs](super::pair) among a mesh's triangles, in one greedy pass.
//!
//! Edge i of a triangle leads from its corner i to the next corner. Two triangles that face the same way run along
//! their shared edge in opposite directions.

use glam::{Vec3, Vec3A};

use super::aligned_box::AlignedBox;
use super::pair::{LOW_BITS, Pair, corner_after};

/// Partners are sought within windows of this many consecutive triangles.
pub const WINDOW: usize = 8192;

/// One edge of a triangle of the window.
#[derive(Clone, Copy)]
struct TriangleEdge {
    triangle: usize,
    edge: usize,
}

/// The start and end vertex of each edge of a triangle.
#[inline(always)]
fn edges_of([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// A hash table of the edges of triangles that have no partner yet. Each slot keeps only the latest edge with its hash,
/// because a collision merely loses a pair.
struct OpenEdges {
    /// Four times the triangle, plus the edge.
    slots: Vec<u16>,
}

impl OpenEdges {
    fn for_triangles(count: usize) -> Self {
        Self { slots: vec![0; (4 * count).next_power_of_two()] }
    }

    #[inline(always)]
    fn slot(&self, from: u32, to: u32) -> usize {
        let hash = from.wrapping_mul(0x9e37_79b1) ^ to.wrapping_mul(0x85eb_ca6b);
        hash as usize >> 15 & (self.slots.len() - 1)
    }

    #[inline(always)]
    fn insert(&mut self, from: u32, to: u32, TriangleEdge { triangle, edge }: TriangleEdge) {
        let slot = self.slot(from, to);
        self.slots[slot] = (4 * triangle + edge) as u16;
    }

    /// The edge in the slot for these vertices. The caller must check that the edge really joins them.
    #[inline(always)]
    fn candidate(&self, from: u32, to: u32) -> TriangleEdge {
        let entry = usize::from(self.slots[self.slot(from, to)]);
        TriangleEdge { triangle: entry / 4, edge: entry % 4 }
    }
}

/// The triangles of one window, and the state of the search among them.
struct Pairing<'a> {
    indices: &'a [[u32; 3]],
    first_triangle: u32,
    boxes: Vec<AlignedBox>,
    open_edges: OpenEdges,
    /// For each triangle, whether the search has passed it and it still has no partner.
    is_single: Vec<bool>,
}

/// Pairs up to a [`WINDOW`] of triangles, which are numbered from `first_triangle`.
///
/// Each triangle takes the next one as its partner if it can, which joins the halves of a quad. Otherwise it takes an
/// earlier triangle that is still single.
pub fn find_pairs(positions: &[Vec3], indices: &[[u32; 3]], first_triangle: u32) -> Vec<Pair> {
    let triangle_box = |vertices: &[u32; 3]| {
        let [a, b, c] = vertices.map(|vertex| Vec3A::from(positions[vertex as usize]));
        AlignedBox { min: a, max: a }.including(b).including(c)
    };
    let mut pairing = Pairing {
        indices,
        first_triangle,
        boxes: indices.iter().map(triangle_box).collect(),
        open_edges: OpenEdges::for_triangles(indices.len()),
        is_single: vec![false; indices.len()],
    };

    let mut pairs = Vec::with_capacity(indices.len());
    let mut triangle = 0;
    while triangle < indices.len() {
        if let Some(pair) = pairing.pair_with_next(triangle) {
            pairs.push(pair);
            triangle += 2;
            continue;
        }
        match pairing.pair_with_earlier(triangle) {
            Some(pair) => pairs.push(pair),
            None => pairing.leave_single(triangle),
        }
        triangle += 1;
    }

    for (is_single, number) in pairing.is_single.into_iter().zip(first_triangle..) {
        if is_single {
            pairs.push(Pair::single(number));
        }
    }
    pairs.shrink_to_fit();
    pairs
}

impl Pairing<'_> {
    #[inline(always)]
    fn pair_with_next(&self, triangle: usize) -> Option<Pair> {
        let edges = edges_of(self.indices[triangle]);
        let next_edges = edges_of(*self.indices.get(triangle + 1)?);

        // All nine combinations are compared without a branch, and each match sets a bit.
        let mut matches = 0_u32;
        for (next_edge, [from, to]) in next_edges.into_iter().enumerate() {
            for (edge, ends) in edges.iter().enumerate() {
                matches |= u32::from((ends[0] == to) & (ends[1] == from)) << (4 * edge + next_edge);
            }
        }
        if matches == 0 {
            return None;
        }
        let bit = matches.trailing_zeros() as usize;
        self.join(TriangleEdge { triangle, edge: bit / 4 }, TriangleEdge { triangle: triangle + 1, edge: bit % 4 })
    }

    #[inline(always)]
    fn pair_with_earlier(&mut self, triangle: usize) -> Option<Pair> {
        for (edge, [from, to]) in edges_of(self.indices[triangle]).into_iter().enumerate() {
            let earlier = self.open_edges.candidate(to, from);
            if self.is_single[earlier.triangle]
                && edges_of(self.indices[earlier.triangle])[earlier.edge] == [to, from]
                && let Some(pair) = self.join(earlier, TriangleEdge { triangle, edge })
            {
                self.is_single[earlier.triangle] = false;
                return Some(pair);
            }
        }
        None
    }

    /// Offers a triangle's edges to the triangles that come later.
    #[inline(always)]
    fn leave_single(&mut self, triangle: usize) {
        self.is_single[triangle] = true;
        for (edge, [from, to]) in edges_of(self.indices[triangle]).into_iter().enumerate() {
            self.open_edges.insert(from, to, TriangleEdge { triangle, edge });
        }
    }

    /// Joins two triangles along their shared edge. Returns `None` if the pair's box would have more area than the
    /// triangles' two boxes together, or if one [`Pair`] cannot hold both numbers.
    #[inline(always)]
    fn join(&self, first: TriangleEdge, second: TriangleEdge) -> Option<Pair> {
        let first_box = self.boxes[first.triangle];
        let second_box = self.boxes[second.triangle];
        let is_tight = first_box.union(second_box).half_area() <= first_box.half_area() + second_box.half_area();
        let numbers = [self.first_triangle + first.triangle as u32, self.first_triangle + second.triangle as u32];
        if !is_tight || numbers[0] ^ numbers[1] > LOW_BITS {
            return None;
        }
        // The shared edge leads from c to a in the first triangle, and from a to c in the second.
        Some(Pair::new(numbers, [corner_after(first.edge, 1) as u32, second.edge as u32]))
    }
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
        let pairs = find_pairs(&[Vec3::ZERO; 40], &indices, first);

        let mut seen = Vec::new();
        for pair in &pairs {
            let corners @ [a, _, _, d] = pair.vertices(&indices, first);
            for half in 0..pair.triangle_count() {
                let mut vertices = indices[(pair.number(half) - first) as usize];
                vertices.rotate_left(pair.rotation(half));
                assert_eq!([a, corners[1 + half], corners[2 + half]], vertices);
                seen.push(pair.number(half));
            }
            assert!(!pair.is_single() || d == a);
        }
        seen.sort_unstable();
        assert!(seen.into_iter().eq(first..first + 3000));
        assert!(pairs.len() < 2000, "{}", pairs.len());
    }

    #[test]
    fn triangles_stay_single_if_their_joint_box_would_be_mostly_empty() {
        let indices = [[0, 1, 2], [0, 2, 3]];
        let square = [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y];
        assert_eq!(find_pairs(&square, &indices, 0).len(), 1);
        // Two needles at a right angle, which share their short edge.
        let needles = [Vec3::ZERO, Vec3::X, 0.01 * Vec3::Z, Vec3::Y];
        assert_eq!(find_pairs(&needles, &indices, 0).len(), 2);
    }
}
