//! The indexed meshes that one tree is built over.

use glam::Vec3;

use super::pair::Pair;
use super::pairing::{WINDOW, find_pairs};
use super::prim_ref::PrimRef;
use crate::base::{par_for_each, par_map};
use crate::simd::memory::{large_zeroed, prefetch};

/// Indexed triangles.
#[derive(Clone, Copy)]
pub struct Triangles<'a> {
    pub positions: &'a [Vec3],
    pub indices: &'a [[u32; 3]],
}

impl Triangles<'_> {
    /// The four corners of a pair, if these triangles are numbered from `first_triangle`.
    #[inline(always)]
    pub fn corners(&self, pair: Pair, first_triangle: u32) -> [Vec3; 4] {
        let [a, b, c, d] = pair.vertices(self.indices, first_triangle);
        let positions = self.positions;
        [positions[a as usize], positions[b as usize], positions[c as usize], positions[d as usize]]
    }
}

/// Triangles with their place in the numbering of all triangles of the BVH.
#[derive(Clone, Copy)]
struct NumberedMesh<'a> {
    triangles: Triangles<'a>,
    first_triangle: u32,
}

/// The meshes of one tree, in the order of their triangles' numbers.
#[derive(Clone, Default)]
pub struct MeshGroup<'a> {
    meshes: Vec<NumberedMesh<'a>>,
}

impl<'a> MeshGroup<'a> {
    /// Adds a mesh whose triangles are numbered from `first_triangle`.
    pub fn add(&mut self, triangles: Triangles<'a>, first_triangle: u32) {
        self.meshes.push(NumberedMesh { triangles, first_triangle });
    }

    pub fn triangle_count(&self) -> usize {
        self.meshes.iter().map(|mesh| mesh.triangles.indices.len()).sum()
    }

    #[inline(always)]
    fn mesh_of(&self, pair: Pair) -> &NumberedMesh<'a> {
        match self.meshes.as_slice() {
            [only] => only,
            meshes => &meshes[meshes.partition_point(|mesh| mesh.first_triangle <= pair.number(0)) - 1],
        }
    }

    /// The four corners of a pair.
    #[inline(always)]
    pub fn corners(&self, pair: Pair) -> [Vec3; 4] {
        let mesh = self.mesh_of(pair);
        mesh.triangles.corners(pair, mesh.first_triangle)
    }

    /// Calls `visit` with the index and the corners of each pair, in order.
    ///
    /// Sorted triangles lie all over memory, and each takes two trips there: one for its indices, and one for its
    /// positions. So the loop is a software pipeline of three stages, each `AHEAD` pairs before the next.
    #[inline(always)]
    pub fn gather(&self, pairs: &[Pair], mut visit: impl FnMut(usize, [Vec3; 4])) {
        const AHEAD: usize = 32;
        let mut corners_in_flight = [[&Vec3::ZERO; 4]; AHEAD];
        for index in 0..pairs.len() + AHEAD {
            // The last stage reads the positions, which have arrived by now.
            if let Some(earlier) = index.checked_sub(AHEAD) {
                let [a, b, c, d] = corners_in_flight[index % AHEAD];
                visit(earlier, [*a, *b, *c, *d]);
            }

            // The first stage prefetches the indices.
            if let Some(&pair) = pairs.get(index + AHEAD) {
                let NumberedMesh { triangles, first_triangle } = self.mesh_of(pair);
                for half in 0..2 {
                    prefetch(triangles.indices.as_ptr().wrapping_add((pair.number(half) - first_triangle) as usize));
                }
            }

            // The middle stage reads the indices, and prefetches the positions.
            if let Some(&pair) = pairs.get(index) {
                let NumberedMesh { triangles, first_triangle } = self.mesh_of(pair);
                let vertices = pair.vertices(triangles.indices, *first_triangle);
                for (corner, vertex) in corners_in_flight[index % AHEAD].iter_mut().zip(vertices) {
                    *corner = &triangles.positions[vertex as usize];
                    prefetch(*corner);
                }
            }
        }
    }

    /// Pairs the triangles, and returns a primitive for each pair.
    pub fn prims(&self) -> Vec<PrimRef> {
        let mut windows = Vec::new();
        for &NumberedMesh { triangles, first_triangle } in &self.meshes {
            for (indices, first_triangle) in triangles.indices.chunks(WINDOW).zip((first_triangle..).step_by(WINDOW)) {
                windows.push(NumberedMesh { triangles: Triangles { indices, ..triangles }, first_triangle });
            }
        }
        let pairs_by_window = par_map(windows, |NumberedMesh { triangles, first_triangle }| {
            find_pairs(triangles.positions, triangles.indices, first_triangle)
        });

        let mut prims = large_zeroed(pairs_by_window.iter().map(Vec::len).sum());
        let mut unfilled = prims.as_mut_slice();
        let jobs = pairs_by_window.into_iter().map(|pairs| {
            let prims = unfilled.split_off_mut(..pairs.len()).expect("all pairs were counted");
            (prims, pairs)
        });
        par_for_each(jobs, |(prims, pairs)| {
            let mesh = self.mesh_of(pairs[0]);
            for (prim, pair) in prims.iter_mut().zip(pairs) {
                *prim = PrimRef::of_corners(mesh.triangles.corners(pair, mesh.first_triangle), pair);
            }
        });
        prims
    }
}
