//! Writing a mesh in any format.

use std::path::Path;

use super::materials::MaterialLibrary;
use super::{files, obj, off, ply, stl};
use crate::base::Result;
use crate::mesh::Mesh;

/// A format that meshes are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    Obj,
    Ply,
    Stl,
    Off,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        files::by_extension(path, &[("obj", Self::Obj), ("ply", Self::Ply), ("stl", Self::Stl), ("off", Self::Off)])
    }

    pub fn write(self, mesh: &Mesh, library: &MaterialLibrary, path: &Path) -> Result<()> {
        files::write_atomically(path, |out| match self {
            Self::Obj => obj::write(mesh, library, files::folder_of(path), out),
            Self::Ply => ply::write(mesh, out),
            Self::Stl => stl::write(mesh, out),
            Self::Off => off::write(mesh, out),
        })
    }
}
