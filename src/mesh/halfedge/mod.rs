//! The half-edge data structure: a mesh that can be walked and edited one edge at a time.
//!
//! Each face has a cycle of directed half-edges, counter-clockwise. Where two faces meet, their half-edges run in
//! opposite directions and are each other's *twin*.
//!
//! ```text
//!             c
//!           /   ^
//!     prev /     \ next         h goes from its origin a to its target b,
//!         v   h   \             and has its face on its left.
//!        a -------> b
//!          <-------
//!            twin
//! ```
//!
//! Every walk is made of those three links. `next` goes round a face, `twin(prev(h))` turns counter-clockwise about the
//! origin of h, and `next(twin(h))` turns clockwise. A half-edge that leaves a vertex is one of its *spokes*.
//!
//! Unlike in pmp-library and OpenMesh, no half-edges run along the outside of a boundary: there the twin is `None`.

mod edit;
#[cfg(test)]
mod tests;
mod validate;
mod wedges;

use std::fmt;

use glam::Vec3;

use super::Mesh;
use super::convention::Convention;
use super::edges::{EdgeKind, Edges};
use super::faces::{FaceTopology, NONE, Polygons};
use super::tags::Tags;
use wedges::{WedgeId, Wedges};

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident $letter:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}{}", $letter, self.0)
            }
        }
    )*};
}

handles! {
    /// A vertex, numbered as in the [`Mesh`]. Edits never renumber it.
    VertexId "v";
    /// A face, numbered as in the [`Mesh`]. Edits never renumber it.
    FaceId "f";
    /// One side of an edge, running counter-clockwise around its face. An edit renumbers those of the faces it touches.
    HalfEdgeId "h";
    /// An edge, which has the number of the lower of its half-edges.
    EdgeId "e";
}

/// A polygon mesh linked by half-edges, for walks and local edits.
///
/// Any mesh converts. Faces are linked across the edges that exactly two of them share in opposite directions; walks
/// stop at other edges as at a boundary, and edits beside them are refused.
///
/// Methods that take a handle panic if it does not belong to this mesh, as indexing does.
#[derive(Clone, Debug, PartialEq)]
pub struct HalfEdgeMesh {
    vertices: Vec<Vertex>,
    faces: Vec<Face>,
    half_edges: Vec<HalfEdge>,
    /// Half-edges that edits have removed, to be used again.
    spare: Vec<HalfEdgeId>,
    tags: Tags,
    wedges: Wedges,
    convention: Option<Convention>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Vertex {
    position: Vec3,
    /// One half-edge that leaves the vertex. On a boundary it is the most clockwise one, so that one counter-clockwise
    /// sweep covers the fan.
    outgoing: Option<HalfEdgeId>,
    state: VertexState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum VertexState {
    Manifold,
    /// The vertex has more than one fan of faces, or ends an edge that could not be linked.
    NonManifold,
    Removed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Face {
    /// One of the face's half-edges, or `None` once the face is removed.
    first: Option<HalfEdgeId>,
    material: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct HalfEdge {
    origin: VertexId,
    face: FaceId,
    next: HalfEdgeId,
    prev: HalfEdgeId,
    twin: Option<HalfEdgeId>,
    /// The attributes of the face's corner at `origin`.
    wedge: WedgeId,
}

impl From<&Mesh> for HalfEdgeMesh {
    fn from(mesh: &Mesh) -> Self {
        let edges = mesh.edges();
        let twins = edges.twins();
        let polygons = Polygons::new(&mesh.faces);

        // Each corner becomes the half-edge that leaves it, and keeps its number.
        let half_edge = |corner: u32| {
            let twin = twins[corner as usize];
            HalfEdge {
                origin: VertexId(mesh.faces.corners[corner as usize]),
                face: FaceId(polygons.face(corner)),
                next: HalfEdgeId(polygons.next(corner)),
                prev: HalfEdgeId(polygons.prev(corner)),
                twin: (twin != NONE).then_some(HalfEdgeId(twin)),
                wedge: WedgeId(corner),
            }
        };
        let face = |face: usize| Face {
            first: Some(HalfEdgeId(mesh.faces.range(face).start as u32)),
            material: mesh.materials.get(face).copied().unwrap_or(NONE),
        };
        let vertex = |&position| Vertex { position, outgoing: None, state: VertexState::Manifold };
        let mut linked = Self {
            vertices: mesh.positions.iter().map(vertex).collect(),
            faces: (0..mesh.faces.len()).map(face).collect(),
            half_edges: (0..mesh.faces.corners.len() as u32).map(half_edge).collect(),
            spare: Vec::new(),
            tags: mesh.tags.clone(),
            wedges: Wedges::new(mesh),
            convention: mesh.convention,
        };
        linked.choose_outgoing();
        linked.mark_non_manifold_vertices(&edges);
        linked
    }
}

impl HalfEdgeMesh {
    /// Gives each vertex a spoke. One without a twin wins, since it is the most clockwise of its fan.
    fn choose_outgoing(&mut self) {
        for (half_edge, number) in self.half_edges.iter().zip(0..) {
            let outgoing = &mut self.vertices[half_edge.origin.0 as usize].outgoing;
            if outgoing.is_none() || half_edge.twin.is_none() {
                *outgoing = Some(HalfEdgeId(number));
            }
        }
    }

    fn mark_non_manifold_vertices(&mut self, edges: &Edges) {
        for edge in &edges.list {
            if matches!(edge.kind, EdgeKind::InconsistentWinding | EdgeKind::NonManifold) {
                for end in edge.ends {
                    self.vertices[end as usize].state = VertexState::NonManifold;
                }
            }
        }

        // A vertex has several fans if one sweep around it misses some of its spokes.
        let mut spoke_counts = vec![0; self.vertices.len()];
        for half_edge in &self.half_edges {
            spoke_counts[half_edge.origin.0 as usize] += 1;
        }
        for (vertex, spoke_count) in spoke_counts.into_iter().enumerate() {
            if self.outgoing(VertexId(vertex as u32)).count() != spoke_count {
                self.vertices[vertex].state = VertexState::NonManifold;
            }
        }
    }
}

/// Removed vertices and faces leave no gaps: later numbers move down.
impl From<&HalfEdgeMesh> for Mesh {
    fn from(linked: &HalfEdgeMesh) -> Self {
        let mut mesh = Self { convention: linked.convention, ..Self::default() };
        let mut numbers = vec![NONE; linked.vertices.len()];
        for vertex in linked.vertices() {
            numbers[vertex.0 as usize] = mesh.positions.len() as u32;
            mesh.positions.push(linked.vertex(vertex).position);
        }
        for face in linked.faces() {
            mesh.faces.push(linked.corners(face).map(|vertex| numbers[vertex.0 as usize]));
        }
        let sides = linked.faces().flat_map(|face| linked.sides(face));
        mesh.attributes = linked.wedges.to_attributes(&sides.map(|side| linked.link(side).wedge).collect::<Vec<_>>());
        if linked.faces.iter().any(|face| face.material != NONE) {
            mesh.materials = linked.faces().map(|face| linked.faces[face.0 as usize].material).collect();
        }
        mesh.tags = linked.tags.renumbered(&numbers);
        mesh
    }
}

impl HalfEdgeMesh {
    fn link(&self, half_edge: HalfEdgeId) -> &HalfEdge {
        &self.half_edges[half_edge.0 as usize]
    }

    fn vertex(&self, vertex: VertexId) -> &Vertex {
        &self.vertices[vertex.0 as usize]
    }

    /// The vertices that no edit has removed.
    pub fn vertices(&self) -> impl Iterator<Item = VertexId> {
        (0..self.vertices.len() as u32).map(VertexId).filter(|&vertex| self.has_vertex(vertex))
    }

    /// Whether there is such a vertex, and no collapse has removed it.
    pub fn has_vertex(&self, vertex: VertexId) -> bool {
        self.vertices.get(vertex.0 as usize).is_some_and(|vertex| vertex.state != VertexState::Removed)
    }

    /// The faces that no edit has removed.
    pub fn faces(&self) -> impl Iterator<Item = FaceId> {
        (0..self.faces.len() as u32).map(FaceId).filter(|face| self.faces[face.0 as usize].first.is_some())
    }

    /// Every edge, once.
    pub fn edges(&self) -> impl Iterator<Item = EdgeId> {
        let half_edges = self.faces().flat_map(|face| self.sides(face));
        half_edges.filter(|&side| self.edge(side).0 == side.0).map(|side| self.edge(side))
    }

    /// Where a vertex is.
    pub fn position(&self, vertex: VertexId) -> [f32; 3] {
        self.vertex(vertex).position.into()
    }

    /// The vertex that a half-edge leaves.
    pub fn origin(&self, half_edge: HalfEdgeId) -> VertexId {
        self.link(half_edge).origin
    }

    /// The vertex that a half-edge reaches.
    pub fn target(&self, half_edge: HalfEdgeId) -> VertexId {
        self.origin(self.next(half_edge))
    }

    /// The half-edge after this one in its face.
    pub fn next(&self, half_edge: HalfEdgeId) -> HalfEdgeId {
        self.link(half_edge).next
    }

    /// The half-edge before this one in its face.
    pub fn prev(&self, half_edge: HalfEdgeId) -> HalfEdgeId {
        self.link(half_edge).prev
    }

    /// The other side of the edge, or `None` on a boundary.
    pub fn twin(&self, half_edge: HalfEdgeId) -> Option<HalfEdgeId> {
        self.link(half_edge).twin
    }

    /// The face on a half-edge's left.
    pub fn face(&self, half_edge: HalfEdgeId) -> FaceId {
        self.link(half_edge).face
    }

    /// The edge that a half-edge runs along.
    pub fn edge(&self, half_edge: HalfEdgeId) -> EdgeId {
        EdgeId(self.twin(half_edge).map_or(half_edge, |twin| twin.min(half_edge)).0)
    }

    /// One side of an edge.
    pub fn half_edge(&self, edge: EdgeId) -> HalfEdgeId {
        HalfEdgeId(edge.0)
    }

    /// A face's half-edges, counter-clockwise.
    pub fn sides(&self, face: FaceId) -> impl Iterator<Item = HalfEdgeId> {
        self.sides_from(self.faces[face.0 as usize].first)
    }

    /// The half-edges once round a face, starting with `first`.
    fn sides_from(&self, first: Option<HalfEdgeId>) -> impl Iterator<Item = HalfEdgeId> {
        std::iter::successors(first, move |&side| {
            let next = Some(self.next(side));
            if next == first { None } else { next }
        })
    }

    /// A face's vertices, counter-clockwise.
    pub fn corners(&self, face: FaceId) -> impl Iterator<Item = VertexId> {
        self.sides(face).map(|side| self.origin(side))
    }

    /// One half-edge leaving `vertex` for each face at it, counter-clockwise.
    pub fn outgoing(&self, vertex: VertexId) -> impl Iterator<Item = HalfEdgeId> {
        let first = self.vertex(vertex).outgoing;
        std::iter::successors(first, move |&spoke| {
            let turned = self.twin(self.prev(spoke));
            if turned == first { None } else { turned }
        })
    }

    /// The vertices one edge away, counter-clockwise.
    pub fn neighbors(&self, vertex: VertexId) -> impl Iterator<Item = VertexId> {
        // On a boundary the last edge has no half-edge that leaves the vertex.
        let last = match self.outgoing(vertex).last().map(|spoke| self.prev(spoke)) {
            Some(arriving) if self.twin(arriving).is_none() => Some(self.origin(arriving)),
            _ => None,
        };
        self.outgoing(vertex).map(|spoke| self.target(spoke)).chain(last)
    }

    /// The faces at a vertex, counter-clockwise.
    pub fn faces_around(&self, vertex: VertexId) -> impl Iterator<Item = FaceId> {
        self.outgoing(vertex).map(|spoke| self.face(spoke))
    }

    /// The sides of the faces at a vertex that do not touch it, counter-clockwise.
    pub fn opposite_sides(&self, vertex: VertexId) -> impl Iterator<Item = HalfEdgeId> {
        self.outgoing(vertex).flat_map(move |spoke| {
            let sides = std::iter::successors(Some(self.next(spoke)), |&side| Some(self.next(side)));
            sides.take_while(move |&side| side != self.prev(spoke))
        })
    }

    /// Whether a vertex ends an edge of only one face.
    pub fn is_on_boundary(&self, vertex: VertexId) -> bool {
        self.vertex(vertex).outgoing.is_some_and(|spoke| self.twin(spoke).is_none())
    }

    /// A half-edge between two vertices, in either direction.
    pub fn find(&self, a: VertexId, b: VertexId) -> Option<HalfEdgeId> {
        let directed = |from, to| self.outgoing(from).find(|&spoke| self.target(spoke) == to);
        directed(a, b).or_else(|| directed(b, a))
    }
}
