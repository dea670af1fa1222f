//! The public methods that join several layers. With the types that `lib.rs` exports, they are all that programs see.

pub mod bench;
mod builders;
mod dataset;
mod mesh_attributes;
mod mesh_files;
pub mod options;
mod progress;
mod sheet;
pub mod sheet_options;
mod toning;
mod world;

pub use bench::{BenchOptions, Benchmark};
pub use builders::{Light, Material, Object};
pub use dataset::render_dataset;
pub use options::{SceneOption, SceneOptions};
pub use progress::Progress;
pub use sheet::Sheet;
pub use sheet_options::SheetOptions;
pub use world::{RayHit, World};
