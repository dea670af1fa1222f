//! Materials: what a surface is made of, and which BSDF that gives at each point.
//!
//! Every scene and model format is translated to [`MaterialParameters`], which hold a texture for each [`Input`]. A
//! [`Material`] is made from those once, and chooses the simplest BSDF that gives the same picture.

mod form;
mod input;
mod metals;
mod parameters;
mod prepared;
mod tangent_space;

pub use input::{BUMP_HEIGHT, Input};
pub use metals::{metal_named, metal_names};
pub use parameters::{BackFace, BumpUnit, FresnelModel, MaterialKind, MaterialParameters, Overlay, Volume};
pub use prepared::{Material, MaterialId};
pub use tangent_space::TangentFrame;
