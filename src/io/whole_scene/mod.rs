//! What the readers of whole scenes share, whether the file is Mitsuba's, pbrt's or a course's COLLADA.
//!
//! A reader goes through a `source`, translates what it finds with `materials`, `shapes` and `spectrum`, and hands the
//! results to the `builder`, which makes the scene graph.

mod builder;
pub mod materials;
pub mod media;
mod mesh_files;
mod motion;
pub mod shapes;
mod sky;
mod source;
pub mod spectrum;
pub mod strands;

pub use builder::{GroupId, SceneBuilder, shining_along};
pub use mesh_files::{read_ply, unzipped};
pub use motion::Movement;
pub use sky::upper_half_sky;
pub use source::{Includes, Notes, Place, SourceText};
