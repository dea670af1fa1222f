//! From a scene to a world that rays can be traced in. This layer only calls the steps below it in their order:
//!
//! 1. `load` reads the scene and its files into a scene graph.
//! 2. `resolve` fills in every default and preset.
//! 3. `geometry` refines the meshes and builds the BVH.
//! 4. `framing` places the camera.
//! 5. `shading` adds the materials and the lights.
//!
//! The [`Compiler`] holds the cache of each step, so a step is done again only if what it depends on has changed.

mod camera_keys;
mod compiled;
mod compiler;
mod dataset;
mod export;
mod facts;
mod file_camera;
mod frames;
#[cfg(test)]
mod tests;

pub use compiled::CompiledScene;
pub use compiler::Compiler;
pub use dataset::Dataset;
pub use export::{ExportRequest, JoinedMesh};
pub use facts::{CameraSource, ObjectFacts, SceneFacts};
