//! Model and image files: bytes in, plain data out, and back.

pub mod bitmaps;
mod collada;
mod detect;
pub(crate) mod exr;
pub(crate) mod files;
mod gltf;
mod loader;
mod model;
mod mtl;
mod nodes;
mod obj;
mod off;
pub(crate) mod patches;
mod ply;
pub(crate) mod png;
pub(crate) mod rays;
mod stl;
#[cfg(test)]
mod tests;
pub(crate) mod text;

use std::path::Path;

pub use loader::{Asset, Loader, check_apart};
pub use model::{FileCamera, FileMaterial, ImageSource, Map, Model, Palette, Projection};

use crate::base::{Error, Result, Warnings};
use crate::mesh::Mesh;
use crate::surface::Patch;
use detect::Format;

/// Segments along a Bézier patch's side, and along a curve's piece, unless the user says otherwise.
pub(crate) const DEFAULT_RESOLUTION: u32 = 16;

/// What a model file holds.
#[expect(clippy::large_enum_variant, reason = "there is one at a time")]
pub(crate) enum Content {
    Meshes(Model),
    Patches(Vec<Patch>),
}

impl Content {
    pub fn read(path: &Path, loader: &mut Loader) -> Result<Self> {
        let bytes = loader.read(path)?;
        loader.about(path, |loader| Self::parse(&bytes, path, loader))
    }

    /// `path` decides the format, and where the files are that this one names.
    pub fn parse(bytes: &[u8], path: &Path, loader: &mut Loader) -> Result<Self> {
        let folder = files::folder_of(path);
        let warnings = &mut loader.warnings;
        let model = match Format::of(path, bytes)? {
            Format::Obj => obj::read(&text::decode(bytes), folder, loader)?,
            Format::Ply => ply::read(bytes, warnings)?.into(),
            Format::Stl => stl::read(bytes, warnings)?.into(),
            Format::Off => off::read(&text::decode(bytes), warnings)?.into(),
            Format::Gltf => gltf::read(bytes, folder, loader)?,
            Format::Collada => collada::read(&text::decode(bytes), folder, loader)?,
            Format::Bez => return patches::read_bez(&text::decode(bytes), warnings).map(Self::Patches),
            Format::Bpt => return patches::read_bpt(&text::decode(bytes), warnings).map(Self::Patches),
            Format::Newell => return patches::read_newell(&text::decode(bytes)).map(Self::Patches),
            Format::Bzc => {
                return Err(Error::new("this is a plane curve, not a surface")
                    .help("`halflight curve` draws it, and a scene's `lathe` or `tube` makes a surface of it"));
            }
        };
        model.finished(&mut loader.warnings).map(Self::Meshes)
    }

    pub fn into_model(self, resolution: u32) -> Result<Model> {
        match self {
            Self::Meshes(model) => Ok(model),
            Self::Patches(patches) => Ok(Patch::tessellate(&patches, resolution)?.into()),
        }
    }
}

/// A format that meshes are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MeshFormat {
    Obj,
    Ply,
    Stl,
    Off,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        files::by_extension(path, &[("obj", Self::Obj), ("ply", Self::Ply), ("stl", Self::Stl), ("off", Self::Off)])
    }

    pub fn write(self, mesh: &Mesh, palette: &Palette, path: &Path) -> Result<()> {
        files::write_atomically(path, |out| match self {
            Self::Obj => obj::write(mesh, palette, files::folder_of(path), out),
            Self::Ply => ply::write(mesh, out),
            Self::Stl => stl::write(mesh, out),
            Self::Off => off::write(mesh, out),
        })
    }
}

impl Mesh {
    /// Reads an OBJ, PLY, STL, OFF, glTF, GLB or COLLADA file as one mesh, or tessellates a file of Bézier patches.
    pub fn load(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        let path = path.as_ref();
        let content = Loader::with(warnings, |loader| Content::read(path, loader))?;
        content.into_model(DEFAULT_RESOLUTION).and_then(Model::into_mesh).map_err(|error| error.in_file(path))
    }

    /// Writes an OBJ, PLY, STL or OFF file, by its extension. An earlier file is replaced only by a complete one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        MeshFormat::of(path.as_ref())?.write(self, &Palette::default(), path.as_ref())
    }
}

impl Patch {
    /// Reads the patches of a `.bez`, `.bpt` or Newell file.
    pub fn load(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Vec<Self>> {
        match Loader::with(warnings, |loader| Content::read(path.as_ref(), loader))? {
            Content::Patches(patches) => Ok(patches),
            Content::Meshes(_) => Err(Error::new("this is a mesh, not Bézier patches").in_file(path.as_ref())),
        }
    }
}
