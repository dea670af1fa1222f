//! From a checked description to a world: loading, modifiers, instancing, framing, materials and lights.
//!
//! The work falls in three parts, each of which is redone only if what it depends on has changed:
//! assets (decoded files), geometry (refined meshes and their BVH), and all the rest, which is cheap.

mod area_lights;
mod assets;
mod blur;
mod budget;
mod capsule_lights;
mod coincident_lamps;
mod compiled;
mod compiler;
mod contact_zones;
mod displacement;
mod distance;
mod exposure;
mod extent;
mod features;
mod fields;
mod figures;
mod file_camera;
mod fine;
mod first_picture;
mod geometry;
mod geometry_cache;
mod hull;
mod images;
mod keys;
mod lights;
mod looks;
mod loose;
mod materials;
mod meshes;
mod modifiers;
mod no_effect;
mod object_cache;
mod objects;
mod placement;
mod rig;
mod row;
mod scene_materials;
mod shapes;
mod shot;
mod staging;
mod studio;
mod survey;
#[cfg(test)]
mod tests;
mod timeline;
mod tracks;
mod unrefined;
mod view;

pub use budget::MemoryBudget;
pub use compiled::CompiledScene;
pub use compiler::Compiler;
pub use distance::{LimitSurface, grid_probes};
pub use modifiers::RefinedMesh;
pub use objects::LoadedObjects;
