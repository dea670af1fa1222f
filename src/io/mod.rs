//! Model and image files: bytes in, plain data out, and back.

mod archive;
pub mod bitmaps;
mod cache;
mod collada;
mod colors;
mod detect;
mod export;
pub mod exr;
pub mod files;
mod flatten;
pub mod gif;
mod gltf;
pub mod jpeg;
mod loader;
mod materials;
mod mesh_format;
mod model;
mod model_file;
mod numbered;
mod obj;
mod off;
mod origin;
pub mod patches;
mod phong;
mod ply;
pub mod png;
pub mod rays;
mod scalars;
mod stl;
mod strips;
#[cfg(test)]
mod tests;
pub mod text;
mod three_mf;
mod xml;
mod xyz;

pub use cache::Cache;
pub use export::Export;
pub use flatten::FlatModel;
pub use loader::{Asset, Loader};
pub use materials::{FileDisplacement, FileMaterial, ImageKey, ImageSource, MaterialLibrary};
pub use mesh_format::MeshFormat;
pub use model::{Clip, FileCamera, FileLight, LightShape, Model, Motion, Projection};
pub use model_file::{DEFAULT_RESOLUTION, ModelFile, read_mesh};
pub use numbered::NumberedPath;
pub use scalars::{FileField, Scalars};
