//! Reading a model file of any format.

use std::path::Path;

use super::detect::Format;
use super::flatten::FlatModel;
use super::loader::Loader;
use super::model::Model;
use super::{collada, files, gltf, obj, off, patches, ply, stl, text};
use crate::base::{Error, Result, Warnings};
use crate::mesh::Mesh;
use crate::surface::Patch;

/// Segments along a Bézier patch's side, and along a curve's piece, unless the user says otherwise.
pub const DEFAULT_RESOLUTION: u32 = 16;

/// What a model file holds.
#[derive(Clone)]
pub enum ModelFile {
    Meshes(Model),
    Patches(Vec<Patch>),
}

impl ModelFile {
    /// `path` decides the format, and where the files are that this one names.
    pub fn parse(bytes: &[u8], path: &Path, loader: &mut Loader) -> Result<Self> {
        let (folder, text) = (files::folder_of(path), || text::decode(bytes));
        let warnings = &mut loader.warnings;
        Ok(match Format::of(path, bytes)? {
            Format::Obj => Self::Meshes(obj::read(&text(), folder, loader)?),
            Format::Ply => Self::Meshes(ply::read(bytes, warnings)?.into()),
            Format::Stl => Self::Meshes(stl::read(bytes, warnings)?.into()),
            Format::Off => Self::Meshes(off::read(&text(), warnings)?.into()),
            Format::Gltf => Self::Meshes(gltf::read(bytes, folder, loader)?),
            Format::Collada => Self::Meshes(collada::read(&text(), folder, loader)?),
            Format::Bez => Self::Patches(patches::read_bez(&text(), warnings)?),
            Format::Bpt => Self::Patches(patches::read_bpt(&text(), warnings)?),
            Format::Newell => Self::Patches(patches::read_newell(&text())?),
            Format::Bzc => {
                return Err(Error::new("this is a plane curve, not a surface")
                    .help("`halflight curve` draws it, and a scene's `lathe` or `tube` makes a surface of it"));
            }
        })
    }

    /// Patches are tessellated at `resolution`.
    pub fn flatten(self, resolution: u32, warnings: &mut Warnings) -> Result<FlatModel> {
        match self {
            Self::Meshes(model) => FlatModel::new(model, warnings),
            Self::Patches(patches) => Ok(Patch::tessellate(&patches, resolution)?.into()),
        }
    }
}

/// A model file as one mesh.
pub fn read_mesh(path: &Path, loader: &mut Loader) -> Result<Mesh> {
    loader.parse(path, |bytes, path, loader| {
        ModelFile::parse(bytes, path, loader)?.flatten(DEFAULT_RESOLUTION, &mut loader.warnings)?.into_mesh()
    })
}
