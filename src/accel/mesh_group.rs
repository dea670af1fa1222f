//! The triangles that one tree is built over.

use glam::Vec3;

use super::pair::{Pair, WINDOW, pairs};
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
    /// Those of a pair, if the triangles are numbered from `first`.
    #[inline(always)]
    pub fn corners(&self, pair: Pair, first: u32) -> [Vec3; 4] {
        let [a, b, c, d] = pair.vertices(self.indices, first);
        let positions = self.positions;
        [positions[a as usize], positions[b as usize], positions[c as usize], positions[d as usize]]
    }
}

/// The meshes of one tree, each with the number of its first triangle.
#[derive(Clone, Default)]
pub struct MeshGroup<'a>(Vec<(u32, Triangles<'a>)>);

impl<'a> MeshGroup<'a> {
    /// Returns how many numbers it takes.
    pub fn add(&mut self, mesh: Triangles<'a>, first: u32) -> u32 {
        self.0.push((first, mesh));
        mesh.indices.len() as u32
    }

    pub fn triangle_count(&self) -> usize {
        self.0.iter().map(|(_, mesh)| mesh.indices.len()).sum()
    }

    #[inline(always)]
    fn mesh_of(&self, pair: Pair) -> &(u32, Triangles<'a>) {
        match self.0.as_slice() {
            [only] => only,
            meshes => &meshes[meshes.partition_point(|&(first, _)| first <= pair.number(0)) - 1],
        }
    }

    #[inline(always)]
    pub fn corners(&self, pair: Pair) -> [Vec3; 4] {
        let (first, mesh) = self.mesh_of(pair);
        mesh.corners(pair, *first)
    }

    /// Calls `visit` with the index and the corners of each primitive.
    ///
    /// Sorted triangles lie all over memory, and each takes two trips there: for its indices, then for its positions.
    /// Both are begun well ahead.
    #[inline(always)]
    pub fn gather(&self, prims: &[Pair], mut visit: impl FnMut(usize, [Vec3; 4])) {
        const AHEAD: usize = 32;
        let mut found = [[&Vec3::ZERO; 4]; AHEAD];
        for index in 0..prims.len() + AHEAD {
            if let Some(earlier) = index.checked_sub(AHEAD) {
                let [a, b, c, d] = found[index % AHEAD];
                visit(earlier, [*a, *b, *c, *d]);
            }
            if let Some(pair) = prims.get(index + AHEAD).copied() {
                let (first, mesh) = self.mesh_of(pair);
                (0..2).for_each(|half| {
                    prefetch(mesh.indices.as_ptr().wrapping_add((pair.number(half) - first) as usize))
                });
            }
            if let Some(pair) = prims.get(index).copied() {
                let (first, mesh) = self.mesh_of(pair);
                for (corner, vertex) in found[index % AHEAD].iter_mut().zip(pair.vertices(mesh.indices, *first)) {
                    *corner = &mesh.positions[vertex as usize];
                    prefetch(*corner);
                }
            }
        }
    }

    pub fn prims(&self) -> Vec<PrimRef> {
        let windows = self.0.iter().flat_map(|own| {
            own.1
                .indices
                .chunks(WINDOW)
                .zip((own.0..).step_by(WINDOW))
                .map(|(indices, first)| (own.1.positions, indices, first))
        });
        let paired = par_map(windows, |(positions, indices, first)| pairs(positions, indices, first));
        let mut prims = large_zeroed(paired.iter().map(Vec::len).sum());
        let mut rest = prims.as_mut_slice();
        let rooms =
            paired.into_iter().map(|pairs| (rest.split_off_mut(..pairs.len()).expect("all were counted"), pairs));
        par_for_each(rooms, |(room, pairs)| {
            let (first, mesh) = self.mesh_of(pairs[0]);
            room.iter_mut()
                .zip(pairs)
                .for_each(|(prim, pair)| *prim = PrimRef::of_corners(mesh.corners(pair, *first), pair));
        });
        prims
    }
}
