//! Readers and writers of model and image files. They turn bytes into plain data and back.
//!
//! `model_file` reads a model of any format into a scene graph, and `mesh_format` writes one. Each format has a module of its own. The
//! `Loader` records every file that is read, so that a `Cache` can tell when its results are out of date.

mod archive;
pub mod bitmaps;
mod cache;
pub mod cameras;
mod cloud;
mod collada;
mod colors;
mod detect;
mod export;
pub mod exr;
pub mod files;
mod gaps;
pub mod gif;
mod gltf;
pub mod jpeg;
mod keyed;
mod loader;
mod mesh_format;
mod mitsuba;
mod model_file;
pub mod npy;
mod number_type;
mod numbered;
mod obj;
mod off;
pub mod patches;
mod pbrt;
mod pcd;
pub mod pdf;
mod phong;
mod ply;
pub mod png;
pub mod rays;
mod scalars;
mod stl;
mod strips;
pub mod svg;
mod table;
#[cfg(test)]
mod tests;
pub mod text;
mod three_mf;
mod usd;
pub mod volume;
mod whole_scene;
mod xml;

pub use cache::Cache;
pub use export::Export;
pub use keyed::{Keyed, unique_key};
pub use loader::{Asset, Loader};
pub use mesh_format::MeshFormat;
pub use model_file::{DEFAULT_RESOLUTION, ModelFile, ParsedFile, ReadOptions, only_points_and_lines, read_mesh};
pub use numbered::{NumberedInput, NumberedPath};
pub use scalars::{FileField, ScalarValues};
pub use table::field::FieldValues;
pub use table::{DecimalMark, TableOptions};
pub use whole_scene::spectrum::black_body;
