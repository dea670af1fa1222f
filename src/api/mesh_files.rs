//! Reading meshes and patches from files, and writing meshes.

use std::path::Path;

use glam::DVec3;

use crate::base::{Error, Result, Warnings};
use crate::graph::MaterialLibrary;
use crate::io::{Export, Loader, MeshFormat, ModelFile, read_mesh};
use crate::mesh::Mesh;
use crate::surface::Patch;

impl Mesh {
    /// Reads an OBJ, PLY, STL, OFF, glTF, GLB, COLLADA or 3MF file as one mesh, or tessellates a file of Bézier
    /// patches. A 3MF comes in millimetres with +Z up, and glTF and COLLADA in metres with +Y up.
    pub fn load(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        Loader::with(warnings, |loader| read_mesh(path.as_ref(), DVec3::ZERO, loader))
    }

    /// Writes an OBJ, PLY, STL, OFF, GLB or 3MF file, by its extension. An earlier file is replaced only by a complete
    /// one.
    ///
    /// A mesh that was loaded from 3MF, glTF or COLLADA is converted to the unit and the up axis of a GLB or a 3MF.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(path, &mut Warnings::default())
    }

    /// Does what [`Self::save`] does, and adds a warning for all that the format has no place for.
    pub fn save_with(&self, path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<()> {
        let export = Export { mesh: self, library: &MaterialLibrary::default(), origin: DVec3::ZERO };
        MeshFormat::of(path.as_ref())?.write(export, path.as_ref(), warnings)
    }
}

impl Patch {
    /// Reads the patches of a `.bez`, `.bpt` or Newell file.
    pub fn load(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Vec<Self>> {
        match Loader::with(warnings, |loader| loader.parse(path.as_ref(), ModelFile::parse))? {
            ModelFile::Patches(patches) => Ok(patches),
            ModelFile::Meshes(_) => Err(Error::new("this is a mesh, not Bézier patches").in_file(path.as_ref())),
        }
    }
}
