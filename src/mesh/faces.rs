//! The corners of all faces in one array.
//!
//! A corner's number also names the half-edge that leaves it, towards the next corner of its face.

use std::ops::Range;

use crate::base::{par_collect, par_extend, par_ranges};

/// The faces of a mesh, as lists of vertex numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Faces {
    /// The vertex at each corner, face after face.
    pub corners: Vec<u32>,
    sizes: FaceSizes,
}

#[derive(Clone, Debug, PartialEq)]
enum FaceSizes {
    /// All faces have this many corners.
    Uniform(usize),
    /// Where each face starts, and where the last one ends.
    Mixed(Vec<u32>),
}

impl Default for Faces {
    fn default() -> Self {
        Self::uniform(3, Vec::new())
    }
}

impl Faces {
    pub fn uniform(size: usize, corners: Vec<u32>) -> Self {
        Self { corners, sizes: FaceSizes::Uniform(size) }
    }

    /// Faces of the same sizes as these, with other vertices at their corners.
    pub fn with_corners(&self, corners: Vec<u32>) -> Self {
        Self { corners, sizes: self.sizes.clone() }
    }

    /// Keeps only so many faces from the start. There must be more.
    pub fn truncate(&mut self, count: usize) {
        self.corners.truncate(self.range(count).start);
        if let FaceSizes::Mixed(starts) = &mut self.sizes {
            starts.truncate(count + 1);
        }
    }

    #[inline]
    pub fn push(&mut self, face: impl IntoIterator<Item = u32>) {
        let start = self.corners.len();
        self.corners.extend(face);
        let end = self.corners.len();
        match &mut self.sizes {
            FaceSizes::Uniform(size) if start == 0 || *size == end - start => *size = end - start,
            FaceSizes::Uniform(size) => {
                self.sizes = FaceSizes::Mixed((0..=start as u32).step_by(*size).chain([end as u32]).collect());
            }
            FaceSizes::Mixed(starts) => starts.push(end as u32),
        }
    }

    /// Adds faces after these, with `shift` added to their vertex numbers.
    pub fn append(&mut self, added: &Self, shift: u32) {
        if self.corners.is_empty() && !added.corners.is_empty() {
            self.sizes = added.sizes.clone();
        } else if self.sizes != added.sizes || matches!(self.sizes, FaceSizes::Mixed(_)) {
            for face in added.iter() {
                self.push(face.iter().map(|vertex| vertex + shift));
            }
            return;
        }
        par_extend(&mut self.corners, added.corners.len(), |corner| added.corners[corner] + shift);
    }

    pub fn len(&self) -> usize {
        match &self.sizes {
            FaceSizes::Uniform(size) => self.corners.len() / size,
            FaceSizes::Mixed(starts) => starts.len() - 1,
        }
    }

    /// The numbers of a face's corners.
    #[inline]
    pub fn range(&self, face: usize) -> Range<usize> {
        match &self.sizes {
            FaceSizes::Uniform(size) => face * size..(face + 1) * size,
            FaceSizes::Mixed(starts) => starts[face] as usize..starts[face + 1] as usize,
        }
    }

    /// The vertices at a face's corners.
    #[inline]
    pub fn vertices(&self, face: usize) -> &[u32] {
        &self.corners[self.range(face)]
    }
    pub fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.len()).map(|face| self.range(face))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.ranges().map(|range| &self.corners[range])
    }

    /// Whether every face has `size` corners.
    pub fn are_all(&self, size: usize) -> bool {
        self.sizes == FaceSizes::Uniform(size)
    }

    #[inline]
    pub fn as_triangles(&self) -> &[[u32; 3]] {
        debug_assert!(self.are_all(3), "the mesh must be triangulated first");
        self.corners.as_chunks().0
    }

    /// Each corner's number, with the vertices that its half-edge leaves and reaches.
    pub fn half_edges(&self) -> impl Iterator<Item = (u32, [u32; 2])> {
        self.half_edges_of(0..self.len())
    }

    /// Visits the [half-edges](Self::half_edges) of a range of faces.
    #[inline]
    pub fn for_each_half_edge(&self, faces: Range<usize>, mut visit: impl FnMut(u32, [u32; 2])) {
        for face in faces {
            for (corner, ends) in self.half_edges_around(face) {
                visit(corner, ends);
            }
        }
    }

    /// Visits every half-edge, on all threads.
    pub fn par_for_each_half_edge(&self, visit: impl Fn(u32, [u32; 2]) + Sync) {
        par_ranges(self.len(), |faces| self.for_each_half_edge(faces, &visit));
    }

    /// The [half-edges](Self::half_edges) of a range of faces.
    pub fn half_edges_of(&self, faces: Range<usize>) -> impl Iterator<Item = (u32, [u32; 2])> {
        faces.flat_map(|face| self.half_edges_around(face))
    }

    #[inline]
    fn half_edges_around(&self, face: usize) -> impl Iterator<Item = (u32, [u32; 2])> {
        let range = self.range(face);
        range.clone().map(move |corner| {
            let next = if corner + 1 == range.end { range.start } else { corner + 1 };
            (corner as u32, [self.corners[corner], self.corners[next]])
        })
    }
}

/// The steps from a corner to its face, and to the corners beside it. Hot loops are generic over this trait, so that
/// meshes of only triangles or only quads need no table.
pub trait FaceTopology: Sync {
    fn face(&self, corner: u32) -> u32;
    fn corners(&self, face: u32) -> Range<u32>;

    #[inline(always)]
    fn next(&self, corner: u32) -> u32 {
        let corners = self.corners(self.face(corner));
        if corner + 1 == corners.end { corners.start } else { corner + 1 }
    }

    #[inline(always)]
    fn prev(&self, corner: u32) -> u32 {
        let corners = self.corners(self.face(corner));
        if corner == corners.start { corners.end - 1 } else { corner - 1 }
    }
}

/// Faces of `N` corners each, where every step is arithmetic.
pub struct Uniform<const N: u32>;

impl<const N: u32> FaceTopology for Uniform<N> {
    #[inline(always)]
    fn face(&self, corner: u32) -> u32 {
        corner / N
    }

    #[inline(always)]
    fn corners(&self, face: u32) -> Range<u32> {
        N * face..N * face + N
    }
}

/// Faces of any sizes, with a table of each corner's face.
pub struct Polygons<'a> {
    faces: &'a Faces,
    face_of_corner: Vec<u32>,
}

impl<'a> Polygons<'a> {
    pub fn new(faces: &'a Faces) -> Self {
        let face_of_corner = match faces.sizes {
            FaceSizes::Uniform(size) => par_collect(faces.corners.len(), |corner| corner as u32 / size as u32),
            FaceSizes::Mixed(_) => faces.ranges().zip(0..).flat_map(|(range, face)| range.map(move |_| face)).collect(),
        };
        Self { faces, face_of_corner }
    }
}

impl FaceTopology for Polygons<'_> {
    #[inline]
    fn face(&self, corner: u32) -> u32 {
        self.face_of_corner[corner as usize]
    }

    #[inline]
    fn corners(&self, face: u32) -> Range<u32> {
        let range = self.faces.range(face as usize);
        range.start as u32..range.end as u32
    }
}

/// The mark for a missing number in an array of `u32`, where an `Option` would double the size.
pub const NONE: u32 = u32::MAX;

/// An edge's ends, the lower first.
pub fn edge_key(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}
