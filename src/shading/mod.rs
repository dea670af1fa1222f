//! Giving geometry its materials and its lights, which makes a world of it.
//!
//! This step is cheap, apart from decoding images and searching meshes, and the [`ShadingCache`] keeps both.

mod area_lights;
mod capsule_lights;
mod coincident_faces;
mod coincident_lamps;
mod contact_zones;
mod containers;
mod export;
mod exposure;
mod figures;
mod floor;
mod images;
mod light_groups;
mod lights;
mod material_source;
mod materials;
mod media;
mod mesh_uses;
mod shade;
mod slabs;
mod stated_materials;
mod stated_media;
mod tangents;

pub use export::export_materials;
pub use shade::{Shaded, ShadingCache, Views};
