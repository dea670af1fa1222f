//! The input that all writers of meshes share.

pub mod baking;

use glam::DVec3;

use crate::graph::{FileMaterial, MaterialLibrary};
use crate::material::MaterialParameters;
use crate::mesh::{Mesh, Semantic};

/// A mesh with the materials that go into its file.
#[derive(Clone, Copy)]
pub struct Export<'a> {
    pub mesh: &'a Mesh,
    pub library: &'a MaterialLibrary,
    /// The point that the mesh's positions are measured from.
    pub origin: DVec3,
}

impl<'a> Export<'a> {
    /// The materials that the mesh's faces have.
    pub fn used_materials(&self) -> impl Iterator<Item = &'a FileMaterial> {
        let materials = &self.library.materials;
        self.mesh.used_materials().into_iter().filter_map(|number| materials.get(number as usize))
    }
}

/// The material to write for faces that have none. It shows the mesh's vertex colours, if there are any.
pub fn default_material(mesh: &Mesh) -> FileMaterial {
    let has_colors = mesh.attribute(Semantic::Color).is_some();
    let parameters = if has_colors { MaterialParameters::of_vertex_colors() } else { MaterialParameters::default() };
    FileMaterial { name: "default".to_owned(), parameters }
}
