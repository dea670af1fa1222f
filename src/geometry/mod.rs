//! From the meshes and shapes of a scene graph to surfaces in a BVH.
//!
//! [`PlacedObjects::new`] walks the graph, and refines each mesh once however many copies it has. Surfaces that are
//! diced wait until the camera is known. [`build_geometry`] then makes triangles or grids of all, and builds the BVH.

mod blur;
mod build;
mod cache;
mod dicing;
mod displacement;
mod distance;
mod edits;
mod export;
mod extent;
mod fine_surface;
mod instancing;
mod modifiers;
mod placed_objects;
mod refine;
mod refined_mesh;
mod row;
mod scalar_field;
mod survey;

pub use build::{BuiltGeometry, GeometryTimes, build_geometry};
pub use cache::{GeometryCache, GeometryKey};
pub use dicing::Tilings;
pub use distance::{LimitSurface, grid_probes};
pub use extent::{ChosenObjects, Extent, PointSet, box_support};
pub use fine_surface::{DicingTarget, FineSurface};
pub use placed_objects::{MeshCache, MovingCopy, PlacedObjects, PlacedScene, Placement, RowLayout};
#[cfg(test)]
pub use refined_mesh::RefinedMesh;
pub use refined_mesh::{MeshName, NormalRule};
