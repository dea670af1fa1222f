//! What a surface is made of.

mod input;
mod parameters;
mod prepared;
mod tangent_space;

pub use input::{BUMP_HEIGHT, Input};
pub use parameters::{BackFace, MaterialKind, MaterialParameters, Volume};
pub use prepared::{Material, MaterialId};
pub use tangent_space::TangentFrame;
