//! The scene graph: nodes with transforms over time, and the meshes, shapes, cameras and lights that stand at them.
//!
//! Every model format is read into a [`SceneGraph`], and so is a TOML scene. The graph of a model file becomes part of
//! the scene's graph by [`SceneGraph::graft`], so the later steps treat all nodes alike, whichever file they came from.

mod animated;
mod camera;
mod check;
mod light;
mod materials;
mod mesh_data;
mod motion_blur;
mod names;
mod node;
pub mod origin;
mod placed_meshes;
mod scene_graph;
#[cfg(test)]
mod tests;
mod time;
mod walk;
mod whole_scene;

pub use animated::{Animated, Channel};
pub use camera::{Camera, Lens, Projection, extent_of_angle};
pub use check::warn_if_far;
pub use light::{Daylight, Light, LightShape, usable_intensity};
pub use materials::{
    FileDisplacement, FileMaterial, ImageKey, ImageSource, MaterialLibrary, MaterialVariant, Replacement,
};
pub use mesh_data::{ExactSurface, FileSubdivision, MeshData, NamedRun};
pub use motion_blur::{MOST_STEPS, RigidPose, Sampled, Sampling, TOO_FAST, VertexPose};
pub use names::{NameTable, joined_name};
pub use node::{Attachment, CameraId, Content, Copies, LightId, MeshId, Node, NodeId, NodeTransform};
pub use placed_meshes::PlacedMeshes;
pub use scene_graph::{Clip, Clips, Motion, SceneGraph, ShapeData};
pub use time::{Shutter, Time, frame_at};
pub use walk::{NodePath, Walker};
pub use whole_scene::{FileFilter, FileSettings, FileSky};
