//! The public methods that join several layers. With the types that `lib.rs` exports, they are all that programs see.

mod builders;
mod mesh_attributes;
mod mesh_files;
pub mod options;
mod progress;
mod world;

pub use builders::{Light, Material, Object};
pub use options::{SceneOption, SceneOptions};
pub use progress::Progress;
pub use world::{RayHit, World};
