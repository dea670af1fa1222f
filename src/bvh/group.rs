//! The triangles that one tree is built over.

use glam::Vec3;
use rayon::prelude::*;

use super::build::Record;
use crate::simd::memory::large_with_capacity;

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
pub struct Group<'a>(Vec<(u32, Triangles<'a>)>);

impl<'a> Group<'a> {
    pub fn numbered(meshes: &[Triangles<'a>], next: &mut u32) -> Self {
        Self(meshes.iter().map(|mesh| (std::mem::replace(next, *next + mesh.indices.len() as u32), *mesh)).collect())
    }

    #[inline(always)]
    pub fn corners(&self, number: u32) -> [Vec3; 3] {
        let (first, mesh) = match self.0.as_slice() {
            [only] => only,
            meshes => &meshes[meshes.partition_point(|&(first, _)| first <= number) - 1],
        };
        mesh.corners((number - first) as usize)
    }

    pub fn records(&self) -> Vec<Record> {
        let mut records = large_with_capacity(self.0.iter().map(|(_, mesh)| mesh.indices.len()).sum());
        for (first, mesh) in &self.0 {
            let record = |triangle: usize| Record::of_triangle(mesh.corners(triangle), first + triangle as u32);
            records.par_extend((0..mesh.indices.len()).into_par_iter().with_min_len(4096).map(record));
        }
        records
    }
}
