//! The triangles that one tree is built over.

use glam::Vec3;

use super::prim_ref::PrimRef;
use crate::base::par_extend;
use crate::simd::memory::{large_with_capacity, prefetch};

/// Indexed triangles.
#[derive(Clone, Copy)]
pub struct Triangles<'a> {
    pub positions: &'a [Vec3],
    pub indices: &'a [[u32; 3]],
}

impl Triangles<'_> {
    #[inline(always)]
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        let [a, b, c] = self.indices[triangle];
        [self.positions[a as usize], self.positions[b as usize], self.positions[c as usize]]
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

    /// The mesh that holds a triangle, and the triangle's number there.
    #[inline(always)]
    fn find(&self, number: u32) -> (&Triangles<'a>, usize) {
        let (first, mesh) = match self.0.as_slice() {
            [only] => only,
            meshes => &meshes[meshes.partition_point(|&(first, _)| first <= number) - 1],
        };
        (mesh, (number - first) as usize)
    }

    #[inline(always)]
    pub fn corners(&self, number: u32) -> [Vec3; 3] {
        let (mesh, triangle) = self.find(number);
        mesh.corners(triangle)
    }

    /// Calls `visit` with each index below `count`, and the corners of the triangle that has that index's `number`.
    ///
    /// Sorted triangles lie all over memory, and each takes two trips there: for its indices, then for its positions.
    /// Both are begun well ahead.
    #[inline(always)]
    pub fn gather(&self, count: usize, number: impl Fn(usize) -> u32, mut visit: impl FnMut(usize, [Vec3; 3])) {
        const AHEAD: usize = 32;
        for index in 0..count {
            if index + 2 * AHEAD < count {
                let (mesh, triangle) = self.find(number(index + 2 * AHEAD));
                prefetch(mesh.indices.as_ptr().wrapping_add(triangle));
                let (mesh, triangle) = self.find(number(index + AHEAD));
                for vertex in mesh.indices[triangle] {
                    prefetch(mesh.positions.as_ptr().wrapping_add(vertex as usize));
                }
            }
            visit(index, self.corners(number(index)));
        }
    }

    pub fn prims(&self) -> Vec<PrimRef> {
        let mut prims = large_with_capacity(self.triangle_count());
        for (first, mesh) in &self.0 {
            let prim = |triangle: usize| PrimRef::of_triangle(mesh.corners(triangle), first + triangle as u32);
            par_extend(&mut prims, mesh.indices.len(), prim);
        }
        prims
    }
}
