//! Reading a model file of any format.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};

use super::detect::Format;
use super::flatten::{FlatModel, warn_if_far};
use super::loader::Loader;
use super::model::Model;
use super::scalars::FileField;
use super::{collada, files, gltf, obj, off, patches, ply, stl, text, three_mf, xyz};
use crate::base::{Error, Result, Warnings, bail};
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
        Self::parse_with(bytes, path, None, loader)
    }

    /// The same with a scalar field, if it fits the vertices or faces as the file counts them.
    pub fn parse_with(bytes: &[u8], path: &Path, field: Option<FileField<'_>>, loader: &mut Loader) -> Result<Self> {
        let (folder, text) = (files::folder_of(path), || text::decode(bytes));
        let warnings = &mut loader.warnings;
        let mut file = match Format::of(path, bytes)? {
            Format::Ply => Self::Meshes(ply::read(bytes, folder, field, loader)?),
            _ if let Some(FileField::Property(_)) = field => bail!("only a PLY file has properties for a field"),
            Format::Xyz => Self::Meshes(xyz::read(&text(), warnings)?),
            Format::Obj => Self::Meshes(obj::read(&text(), folder, loader)?),
            Format::Stl => Self::Meshes(stl::read(bytes, warnings)?),
            Format::Off => Self::Meshes(off::read(&text(), warnings)?),
            Format::Gltf => Self::Meshes(gltf::read(bytes, folder, loader)?),
            Format::Collada => Self::Meshes(collada::read(bytes, folder, loader)?),
            Format::ThreeMf => Self::Meshes(three_mf::read(bytes, loader)?),
            Format::Bez => Self::Patches(patches::read_bez(&text(), warnings)?),
            Format::Bpt => Self::Patches(patches::read_bpt(&text(), warnings)?),
            Format::Newell => Self::Patches(patches::read_newell(&text())?),
            Format::Bzc => {
                return Err(Error::new("this is a plane curve, not a surface")
                    .help("`halflight curve` draws it, and a scene's `lathe` or `tube` makes a surface of it"));
            }
        };
        if let (Self::Meshes(Model { meshes, loose, .. }), Some(FileField::Values(values))) = (&mut file, field)
            && meshes.len() == 1
        {
            let loose = loose.values_mut().map(|loose| &mut loose.vertices);
            meshes.iter_mut().chain(loose).for_each(|mesh| _ = values.attach(mesh));
        }
        Ok(file)
    }

    /// The textures, material libraries and buffers that a file names, if it is a model.
    pub fn companions(path: &Path) -> Vec<PathBuf> {
        let mut loader = Loader::default();
        if Format::may_name_files(path) {
            // What a damaged model named before its fault is known all the same.
            _ = loader.parse(path, Self::parse);
        }
        loader.assets.into_iter().map(|asset| asset.path).chain(loader.mentioned).collect()
    }

    /// Patches are tessellated at `resolution`.
    pub fn flatten(self, resolution: u32, warnings: &mut Warnings) -> Result<FlatModel> {
        match self {
            Self::Meshes(model) => FlatModel::new(model, warnings).and_then(|flat| flat.require_faces().map(|()| flat)),
            Self::Patches(patches) => Ok(Patch::tessellate(&patches, resolution)?.into()),
        }
    }
}

/// A model file as one mesh, measured from `origin`.
pub fn read_mesh(path: &Path, origin: DVec3, loader: &mut Loader) -> Result<Mesh> {
    loader.parse(path, |bytes, path, loader| {
        let model = ModelFile::parse(bytes, path, loader)?.flatten(DEFAULT_RESOLUTION, &mut loader.warnings)?;
        let shift = model.origin - origin;
        let mut mesh = model.into_mesh()?;
        if shift != DVec3::ZERO {
            mesh.transform(&DAffine3::from_translation(shift));
            warn_if_far(mesh.bounds(), &mut loader.warnings);
        }
        Ok(mesh)
    })
}
