//! Polygon meshes: their storage, connectivity, local edits, normals and triangulation.

mod attribute;
mod capsules;
mod convention;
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
mod tangents;
mod triangulate;

pub use attribute::{Attribute, FloatKey, Interpolation, Semantic, deduplicate};
pub use capsules::{CAPSULE_GROUP, Capsules};
pub use convention::Convention;
pub use curvature::Curvature;
pub use faces::Polygons;
pub use faces::{FaceTopology, Faces, NONE, Uniform, edge_key};
pub use loose::Loose;
pub use normals::Smoothing;
pub use polygon_mesh::Mesh;
pub use repair::DroppedTriangles;
pub use sets::DisjointSets;
pub use survey::Survey;
pub use triangulate::triangulate_with_holes;
