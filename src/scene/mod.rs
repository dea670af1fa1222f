//! From a scene's text to a world that rays can be traced through.
//!
//! A [`Scene`] is a TOML table, whether it came from a file, a bare model, flags or code. Checking it gives a
//! [`Description`]. Loading and refining its meshes gives a [`Layout`], and building the BVH a [`World`].

mod advice;
mod arrangement;
mod cast;
mod contact;
pub(crate) mod description;
mod deserialize;
mod document;
mod explain;
mod extent;
mod finder;
mod fingerprint;
mod foothold;
mod geometry;
mod layout;
mod lighting;
mod materials;
mod modifiers;
mod parts;
mod placement;
mod purpose;
mod shapes;
mod studio;
mod summary;
#[cfg(test)]
mod tests;
mod values;
mod view;
mod world;

pub use cast::RayHit;
pub(crate) use contact::SurfaceInteraction;
pub(crate) use description::Description;
pub(crate) use deserialize::read as read_value;
pub use document::Scene;
pub use finder::AssetResolver;
pub(crate) use foothold::SpawnPoint;
pub(crate) use geometry::{Geometry, read_curve};
pub(crate) use layout::Layout;
pub use parts::{Light, Material, Object};
pub(crate) use purpose::MemoryBudget;
pub(crate) use view::View;
pub use world::World;
