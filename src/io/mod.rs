//! Model and image files: bytes in, plain data out, and back.

pub mod bitmaps;
mod cache;
mod collada;
mod detect;
pub mod exr;
pub mod files;
mod flatten;
mod gltf;
pub mod jpeg;
mod loader;
mod materials;
mod mesh_format;
mod model;
mod model_file;
mod mtl;
mod obj;
mod off;
pub mod patches;
mod ply;
pub mod png;
pub mod rays;
mod stl;
mod strips;
#[cfg(test)]
mod tests;
pub mod text;

pub use cache::Cache;
pub use flatten::FlatModel;
pub use loader::{Asset, Loader};
pub use materials::{FileMaterial, ImageKey, ImageSource, MaterialLibrary, TextureRef};
pub use mesh_format::MeshFormat;
pub use model::{FileCamera, Projection};
pub use model_file::{DEFAULT_RESOLUTION, ModelFile, read_mesh};
