//! One level of subdivision, and how its topology follows from that of the level above.

use glam::Vec3;

use super::numbering::{FaceSplit, Numbering, fill, generate};
use crate::mesh::{FaceTopology, Faces, NONE};
use crate::simd::memory::large_zeroed;

#[derive(Clone)]
pub struct Level {
    pub points: Vec<Vec3>,
    pub faces: Faces,
    /// Empty at the last level, where nothing needs them.
    pub topology: Topology,
    pub sharp: Vec<SharpEdge>,
    /// Whether vertices on boundaries stay, instead of following the boundary's curve.
    pub has_linear_boundaries: bool,
}

#[derive(Clone, Default)]
pub struct Topology {
    /// For each corner, the opposite half-edge, or `NONE` along a boundary. Non-manifold edges count as boundaries.
    pub twins: Vec<u32>,
    /// For each corner, the edge that leaves it.
    pub edges: Vec<u32>,
    /// For each edge, one half-edge along it.
    pub edge_corners: Vec<u32>,
    /// For each vertex, one corner at it, or `NONE` if the vertex never moves.
    pub vertex_corners: Vec<u32>,
}

impl Topology {
    /// The corners at a vertex, counter-clockwise from `first` until a boundary or back to it.
    #[inline(always)]
    pub fn fan(&self, face_topology: &impl FaceTopology, first: u32) -> impl Iterator<Item = u32> {
        let turn = move |&corner: &u32| {
            Some(self.twins[face_topology.prev(corner) as usize]).filter(|&next| next != NONE && next != first)
        };
        std::iter::successors(Some(first).filter(|&first| first != NONE), turn)
    }
}

/// Evaluates `$body` with `$face_topology` bound to the fastest [`FaceTopology`] for some [`Faces`].
macro_rules! with_face_topology {
    ($faces:expr, $face_topology:ident => $body:expr) => {
        if $faces.are_all(3) {
            let $face_topology = &$crate::mesh::Uniform::<3>;
            $body
        } else if $faces.are_all(4) {
            let $face_topology = &$crate::mesh::Uniform::<4>;
            $body
        } else {
            let $face_topology = &$crate::mesh::Polygons::new($faces);
            $body
        }
    };
}
pub(super) use with_face_topology;

#[derive(Clone, Copy, Debug)]
pub struct SharpEdge {
    pub edge: u32,
    /// The lower vertex first.
    pub ends: [u32; 2],
    /// Above 0. Each level uses up 1.
    pub sharpness: f32,
    /// Whether it is a boundary or non-manifold, and not a crease that was asked for.
    pub is_boundary: bool,
}

impl Level {
    #[inline(always)]
    pub fn vertex(&self, corner: u32) -> u32 {
        self.faces.corners[corner as usize]
    }

    pub fn numbering<'a, F>(&'a self, face_topology: &'a F) -> Numbering<'a, F> {
        let vertex_count = self.points.len() as u32;
        let edge_count = self.topology.edge_corners.len() as u32;
        Numbering {
            face_topology,
            vertices: &self.faces.corners,
            edges: &self.topology.edges,
            vertex_count,
            edge_count,
        }
    }

    pub fn child_topology(&self, face_topology: &impl FaceTopology, split: FaceSplit) -> Topology {
        let old = &self.topology.twins[..];
        // A corner's child has two sides along old edges: the one leaving its vertex, and the one arriving.
        let twins = match split {
            FaceSplit::Triangles => generate(old.len() / 3, move |face| {
                let [ab, bc, ca] = old.as_chunks().0[face as usize];
                let child = 12 * face;
                let split = FaceSplit::Triangles;
                [
                    [split.arriving(face_topology, ab), child + 11, split.leaving(ca)],
                    [split.arriving(face_topology, bc), child + 9, split.leaving(ab)],
                    [split.arriving(face_topology, ca), child + 10, split.leaving(bc)],
                    [child + 4, child + 7, child + 1],
                ]
            }),
            FaceSplit::Quads => generate(old.len(), move |corner| {
                let next = face_topology.next(corner);
                let prev = face_topology.prev(corner);
                let split = FaceSplit::Quads;
                [
                    split.arriving(face_topology, old[corner as usize]),
                    4 * next + 2,
                    4 * prev + 1,
                    split.leaving(old[prev as usize]),
                ]
            }),
        };
        Topology {
            twins,
            edges: self.numbering(face_topology).child_edges(split),
            edge_corners: self.child_edge_corners(face_topology, split),
            vertex_corners: self.child_vertex_corners(face_topology, split),
        }
    }

    fn child_edge_corners(&self, face_topology: &impl FaceTopology, split: FaceSplit) -> Vec<u32> {
        let first_inner = 2 * self.topology.edge_corners.len();
        let mut corners = large_zeroed(first_inner + self.faces.corners.len());
        fill(corners[..first_inner].as_chunks_mut().0, |edge| {
            let corner = self.topology.edge_corners[edge as usize];
            let first = split.leaving(corner);
            let second = split.arriving(face_topology, corner);
            if self.vertex(corner) < self.vertex(face_topology.next(corner)) {
                [first, second]
            } else {
                [second, first]
            }
        });
        fill(&mut corners[first_inner..], |corner| split.leaving(corner) + 1);
        corners
    }

    fn child_vertex_corners(&self, face_topology: &impl FaceTopology, split: FaceSplit) -> Vec<u32> {
        let mut corners = large_zeroed(self.child_point_count(split));
        let [of_vertices, of_edges, of_faces] = self.by_origin(&mut corners);
        fill(of_vertices, |vertex| split.leaving(self.topology.vertex_corners[vertex as usize]));
        fill(of_edges, |edge| split.leaving(self.topology.edge_corners[edge as usize]) + 1);
        fill(of_faces, |face| split.leaving(face_topology.corners(face).start) + 2);
        corners
    }

    pub fn child_point_count(&self, split: FaceSplit) -> usize {
        self.points.len()
            + self.topology.edge_corners.len()
            + if split == FaceSplit::Quads { self.faces.len() } else { 0 }
    }

    /// Cuts an array over the next level's vertices into those that come from vertices, from edges and from faces.
    pub fn by_origin<'a, T>(&self, items: &'a mut [T]) -> [&'a mut [T]; 3] {
        let (of_vertices, rest) = items.split_at_mut(self.points.len());
        let (of_edges, of_faces) = rest.split_at_mut(self.topology.edge_corners.len());
        [of_vertices, of_edges, of_faces]
    }
}
