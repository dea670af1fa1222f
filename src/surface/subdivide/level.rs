//! One level of subdivision, and how its topology follows from that of the level above.

use glam::Vec3;

use super::numbering::{FaceSplit, Numbering, fill, generate};
use crate::mesh::grid::Domain;
use crate::mesh::{CreaseRule, FaceTopology, Faces, NONE, Tags, TriangleRule, edge_key};
use crate::simd::memory::large_zeroed;

/// A mesh at one level of subdivision.
#[derive(Clone)]
pub struct Level {
    pub points: Vec<Vec3>,
    pub faces: Faces,
    /// The connectivity. It is empty at the last level, where nothing needs it.
    pub topology: Topology,
    /// The boundary edges and the creases.
    pub sharp: Vec<SharpEdge>,
    /// These are in the order of their vertices. Only a value of an attribute may have several.
    pub sharp_vertices: Vec<SharpVertex>,
    pub rules: LevelRules,
}

/// The options that all levels of one mesh or one attribute share.
#[derive(Clone, Copy)]
pub struct LevelRules {
    /// Whether vertices on boundaries stay, instead of following the boundary's curve.
    pub has_linear_boundaries: bool,
    pub creasing: CreaseRule,
    pub triangles: TriangleRule,
}

/// A sharpness that belongs to a vertex, and to none of the level's edges.
#[derive(Clone, Copy, Debug)]
pub struct SharpVertex {
    pub vertex: u32,
    /// The number of levels for which it lasts.
    pub sharpness: f32,
    /// The sharpness at the next level.
    pub next: f32,
    pub source: SharpSource,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SharpSource {
    /// The vertex is a corner, and stays where it is.
    Corner,
    /// The vertex is a value of an attribute, and a crease meets it on a seam or from beyond one. That counts in
    /// Chaikin's rule, and under some face-varying rules it `holds` the value in place.
    OuterCrease { holds: bool },
}

impl SharpVertex {
    /// A sharpness that falls by the uniform rule.
    pub fn new(vertex: u32, sharpness: f32, source: SharpSource) -> Self {
        Self { vertex, sharpness, next: (sharpness - 1.0).max(0.0), source }
    }
}

/// Half-edges as flat arrays. A half-edge has the number of the corner that it leaves, so its face and the half-edges
/// before and after it follow from that number, by a [`FaceTopology`].
#[derive(Clone, Default)]
pub struct Topology {
    /// For each corner, the twin of its half-edge, or `NONE` along a boundary. Non-manifold edges count as boundaries.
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
            let turned = self.twins[face_topology.prev(corner) as usize];
            (turned != NONE && turned != first).then_some(turned)
        };
        std::iter::successors((first != NONE).then_some(first), turn)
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

/// An edge that is subdivided as a curve of its own, without regard to the faces beside it.
#[derive(Clone, Copy, Debug)]
pub struct SharpEdge {
    pub edge: u32,
    /// The edge's vertices, the lower-numbered one first.
    pub ends: [u32; 2],
    /// The number of levels for which the edge stays sharp. It is above 0, and may be fractional or infinite.
    pub sharpness: f32,
    /// The sharpness at the next level of the half at each end. It is 0 for a half that is smooth.
    pub halves: [f32; 2],
    /// Whether the edge is a boundary or non-manifold, and not a crease that was asked for.
    pub is_boundary: bool,
}

impl SharpEdge {
    /// An edge whose sharpness falls by the uniform rule.
    pub fn new(edge: u32, ends: [u32; 2], sharpness: f32, is_boundary: bool) -> Self {
        Self { edge, ends, sharpness, halves: [(sharpness - 1.0).max(0.0); 2], is_boundary }
    }
}

impl Level {
    /// The vertex at a corner.
    #[inline(always)]
    pub fn vertex(&self, corner: u32) -> u32 {
        self.faces.corners[corner as usize]
    }

    /// The position of the vertex at a corner.
    #[inline(always)]
    pub fn point(&self, corner: u32) -> Vec3 {
        self.points[self.vertex(corner) as usize]
    }

    /// The position at each corner.
    pub fn corner_points(&self) -> Vec<Vec3> {
        self.faces.corners.iter().map(|&vertex| self.points[vertex as usize]).collect()
    }

    /// The shape of the faces, which must be all triangles or all quads.
    pub fn domain(&self) -> Domain {
        if self.faces.are_all(3) { Domain::Triangle } else { Domain::Quad }
    }

    /// The creases and the corners that are still sharp.
    pub fn tags(&self) -> Tags {
        let creases = self.sharp.iter().filter(|edge| !edge.is_boundary);
        Tags {
            creases: creases.map(|edge| (edge_key(edge.ends[0], edge.ends[1]), edge.sharpness)).collect(),
            corners: self.sharp_vertices.iter().map(|corner| (corner.vertex, corner.sharpness)).collect(),
            ..Tags::default()
        }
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

    /// The next level's topology.
    pub fn child_topology(&self, face_topology: &impl FaceTopology, split: FaceSplit) -> Topology {
        Topology {
            twins: self.child_twins(face_topology, split),
            edges: self.numbering(face_topology).child_edges(split),
            edge_corners: self.child_edge_corners(face_topology, split),
            vertex_corners: self.child_vertex_corners(face_topology, split),
        }
    }

    /// A corner's child has two sides along old edges: one that leaves the corner's vertex, and one that arrives there.
    /// The first half of an old half-edge is the twin of the second half of its twin, and the other way round. The
    /// child's remaining sides have their twins in other children of the same face.
    fn child_twins(&self, face_topology: &impl FaceTopology, split: FaceSplit) -> Vec<u32> {
        let old = &self.topology.twins[..];
        match split {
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
        }
    }

    /// One half-edge along each edge of the next level: first for the halves of old edges, and then for the inner
    /// edges.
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

    /// One corner at each vertex of the next level.
    fn child_vertex_corners(&self, face_topology: &impl FaceTopology, split: FaceSplit) -> Vec<u32> {
        let mut corners = large_zeroed(self.child_point_count(split));
        let [of_vertices, of_edges, of_faces] = self.by_origin(&mut corners);
        fill(of_vertices, |vertex| split.leaving(self.topology.vertex_corners[vertex as usize]));
        fill(of_edges, |edge| split.leaving(self.topology.edge_corners[edge as usize]) + 1);
        fill(of_faces, |face| split.leaving(face_topology.corners(face).start) + 2);
        corners
    }

    /// The number of vertices of the next level.
    pub fn child_point_count(&self, split: FaceSplit) -> usize {
        let face_points = if split == FaceSplit::Quads { self.faces.len() } else { 0 };
        self.points.len() + self.topology.edge_corners.len() + face_points
    }

    /// Cuts an array over the next level's vertices into those that come from vertices, from edges and from faces.
    pub fn by_origin<'a, T>(&self, items: &'a mut [T]) -> [&'a mut [T]; 3] {
        let (of_vertices, rest) = items.split_at_mut(self.points.len());
        let (of_edges, of_faces) = rest.split_at_mut(self.topology.edge_corners.len());
        [of_vertices, of_edges, of_faces]
    }
}
