//! Polygon meshes: their storage, connectivity, local edits, normals and triangulation.
//!
//! Start at [`Mesh`], which stores positions and lists of corners. Connectivity is built only when it is needed, in one
//! of two forms. [`edges::Edges`] is a set of flat arrays, quick to build, for algorithms that visit the whole mesh.
//! [`halfedge::HalfEdgeMesh`] has links that can be changed, for flipping, splitting and collapsing single edges.
//!
//! A *corner* is one use of a vertex by a face. A *fan* is a run of faces around a vertex, each sharing an edge with
//! the next. A *seam* is an edge whose two faces have different values of an attribute.

mod attribute;
mod capsules;
mod convention;
mod creases;
mod curvature;
mod deform;
pub mod edges;
mod equals;
mod faces;
#[cfg(test)]
pub mod fixtures;
pub mod grid;
pub mod halfedge;
mod loose;
mod monotone;
mod normals;
mod polygon_mesh;
mod repair;
mod sets;
mod solid;
mod stale_normals;
mod survey;
mod tagging;
mod tags;
mod tangents;
mod triangulate;
mod vertex_buffers;

pub use attribute::{Attribute, FloatKey, Indexed, Interpolation, Semantic, deduplicate};
pub use capsules::{CAPSULE_GROUP, Capsules};
pub use convention::Convention;
pub use curvature::Curvature;
pub use faces::{FaceTopology, Faces, NONE, Polygons, Uniform, edge_key};
pub use loose::Loose;
pub use normals::Smoothing;
pub use polygon_mesh::Mesh;
pub use repair::DroppedTriangles;
pub use sets::DisjointSets;
pub use survey::Survey;
pub use tags::{
    BoundaryRule, CageSurface, CreaseRule, FaceVaryingRule, SubdivisionRules, Tags, TriangleRule, sharpness_for_file,
    sharpness_of_file,
};
pub use triangulate::triangulate_with_holes;
