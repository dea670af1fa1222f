//! What the writers of meshes are given.

pub mod baking;

use glam::DVec3;

use super::materials::{FileMaterial, MaterialLibrary};
use crate::mesh::Mesh;

/// A mesh with what goes into its file beside it.
#[derive(Clone, Copy)]
pub struct Export<'a> {
    pub mesh: &'a Mesh,
    pub library: &'a MaterialLibrary,
    /// What its positions are measured from.
    pub origin: DVec3,
}

impl<'a> Export<'a> {
    /// The materials that its faces have.
    pub fn used_materials(&self) -> impl Iterator<Item = &'a FileMaterial> {
        let materials = &self.library.materials;
        self.mesh.used_materials().into_iter().filter_map(|number| materials.get(number as usize))
    }
}
