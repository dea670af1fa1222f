//! The numbers of the next level's vertices and edges.
//!
//! With V vertices and E edges above, old vertices keep their numbers, edge e gets the point V + e, and face f the
//! point V + E + f. Edge e leaves the halves 2e, at its lower end, and 2e + 1. Corner c leaves the inner edge 2E + c.

use bytemuck::Pod;

use crate::base::par_update;
use crate::mesh::{FaceTopology, Faces, NONE};
use crate::simd::memory::large_zeroed;

/// How faces are cut up. Either way each corner keeps a child, which starts at the corner's vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaceSplit {
    /// Triangle f leaves 4f, 4f + 1 and 4f + 2 at its corners, and 4f + 3 in the middle.
    Triangles,
    /// Corner c leaves quad c.
    Quads,
}

impl FaceSplit {
    /// The child half-edge along the first half of a half-edge. The next one leaves the edge's midpoint.
    #[inline(always)]
    pub fn leaving(self, corner: u32) -> u32 {
        let child = match self {
            Self::Triangles => corner.wrapping_add(corner / 3).wrapping_mul(3),
            Self::Quads => corner.wrapping_mul(4),
        };
        if corner == NONE { NONE } else { child }
    }

    /// The child half-edge along the second half of a half-edge.
    #[inline(always)]
    pub fn arriving(self, face_topology: &impl FaceTopology, corner: u32) -> u32 {
        if corner == NONE {
            NONE
        } else {
            self.leaving(face_topology.next(corner)) + if self == Self::Triangles { 2 } else { 3 }
        }
    }
}

/// Sets each item from its index, on all threads.
pub fn fill<T: Send>(items: &mut [T], item: impl Fn(u32) -> T + Sync) {
    par_update(items, |index, slot| *slot = item(index as u32));
}

/// `count` groups of numbers, one after another.
pub fn generate<Group: Pod + Send>(count: usize, group: impl Fn(u32) -> Group + Sync) -> Vec<u32> {
    let mut numbers = large_zeroed(count * size_of::<Group>() / size_of::<u32>());
    fill(bytemuck::cast_slice_mut(&mut numbers), group);
    numbers
}

/// The children of a triangle, from its vertices and the points of its edges.
#[inline(always)]
fn split_triangle([a, b, c]: [u32; 3], [ab, bc, ca]: [u32; 3]) -> [[u32; 3]; 4] {
    [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
}

/// The number of the half of an edge that touches its end `vertex`. Its other end is `far_end`.
#[inline(always)]
fn half_at(edge: u32, vertex: u32, far_end: u32) -> u32 {
    2 * edge + u32::from(vertex > far_end)
}

/// The edges of a triangle's children, from its vertices, its edges and the first of its inner ones.
#[inline(always)]
fn split_triangle_edges([a, b, c]: [u32; 3], [ab, bc, ca]: [u32; 3], inner: u32) -> [[u32; 3]; 4] {
    [
        [half_at(ab, a, b), inner, half_at(ca, a, c)],
        [half_at(bc, b, c), inner + 1, half_at(ab, b, a)],
        [half_at(ca, c, a), inner + 2, half_at(bc, c, b)],
        [inner + 1, inner + 2, inner],
    ]
}

/// The parts of a level from which the numbers of the next level's vertices and edges follow.
pub struct Numbering<'a, F> {
    pub face_topology: &'a F,
    /// For each corner, its vertex.
    pub vertices: &'a [u32],
    /// For each corner, the edge that leaves it.
    pub edges: &'a [u32],
    pub vertex_count: u32,
    pub edge_count: u32,
}

impl<F: FaceTopology> Numbering<'_, F> {
    /// The vertices of a triangle's four children.
    #[inline(always)]
    fn triangles(&self, face: u32) -> [[u32; 3]; 4] {
        let edges: [u32; 3] = self.edges.as_chunks().0[face as usize];
        split_triangle(self.vertices.as_chunks().0[face as usize], edges.map(|edge| self.vertex_count + edge))
    }

    /// The edges of a triangle's four children.
    #[inline(always)]
    fn triangle_edges(&self, face: u32) -> [[u32; 3]; 4] {
        let vertices = self.vertices.as_chunks().0[face as usize];
        let edges = self.edges.as_chunks().0[face as usize];
        split_triangle_edges(vertices, edges, 2 * self.edge_count + 3 * face)
    }

    /// The vertices of a corner's child: its own, the point of the edge that leaves it, the face point, and the point
    /// of the edge that arrives.
    #[inline(always)]
    fn quad(&self, corner: u32) -> [u32; 4] {
        let middle = |corner: u32| self.vertex_count + self.edges[corner as usize];
        let center = self.vertex_count + self.edge_count + self.face_topology.face(corner);
        [self.vertices[corner as usize], middle(corner), center, middle(self.face_topology.prev(corner))]
    }

    /// The edges of a corner's child.
    #[inline(always)]
    fn quad_edges(&self, corner: u32) -> [u32; 4] {
        let next = self.face_topology.next(corner);
        let prev = self.face_topology.prev(corner);
        let inner = 2 * self.edge_count;
        let half = |along: u32, far_corner: u32| {
            half_at(self.edges[along as usize], self.vertices[corner as usize], self.vertices[far_corner as usize])
        };
        [half(corner, next), inner + corner, inner + prev, half(prev, prev)]
    }

    /// The faces of the next level.
    pub fn child_faces(self, split: FaceSplit) -> Faces {
        match split {
            FaceSplit::Triangles => Faces::uniform(3, generate(self.edges.len() / 3, move |face| self.triangles(face))),
            FaceSplit::Quads => Faces::uniform(4, generate(self.edges.len(), move |corner| self.quad(corner))),
        }
    }

    /// The edge that leaves each corner of the next level.
    pub fn child_edges(self, split: FaceSplit) -> Vec<u32> {
        match split {
            FaceSplit::Triangles => generate(self.edges.len() / 3, move |face| self.triangle_edges(face)),
            FaceSplit::Quads => generate(self.edges.len(), move |corner| self.quad_edges(corner)),
        }
    }

    /// The faces of the level after the next. The next one has `child_vertex_count` vertices.
    pub fn grandchild_faces(self, split: FaceSplit, child_vertex_count: u32) -> Faces {
        let first_center = child_vertex_count + 2 * self.edge_count + self.edges.len() as u32;
        match split {
            FaceSplit::Triangles => Faces::uniform(
                3,
                generate(self.edges.len() / 3, move |face| {
                    let vertices = self.triangles(face);
                    let edges = self.triangle_edges(face);
                    let split = |child: usize| {
                        let [ab, bc, ca] = edges[child];
                        let first = child_vertex_count;
                        split_triangle(vertices[child], [first + ab, first + bc, first + ca])
                    };
                    // `map` would not be inlined.
                    [split(0), split(1), split(2), split(3)]
                }),
            ),
            FaceSplit::Quads => Faces::uniform(
                4,
                generate(self.edges.len(), move |corner| {
                    let vertices = self.quad(corner);
                    let middles = self.quad_edges(corner).map(|edge| child_vertex_count + edge);
                    let quad = |child: usize| {
                        [vertices[child], middles[child], first_center + corner, middles[(child + 3) % 4]]
                    };
                    [quad(0), quad(1), quad(2), quad(3)]
                }),
            ),
        }
    }
}
