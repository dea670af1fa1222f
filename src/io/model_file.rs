//! Reading a model file of any format.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};

use super::detect::Format;
use super::flatten::{FlatModel, warn_if_far};
use super::loader::Loader;
use super::model::Model;
use super::scalars::FileField;
use super::table::TableOptions;
use super::{collada, files, gltf, obj, off, patches, pcd, ply, stl, table, text, three_mf};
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

/// What an object says about how its file is read.
#[derive(Clone, Copy, Default)]
pub struct ModelOptions<'a> {
    /// It is attached if it fits the vertices or faces as the file counts them.
    pub field: Option<FileField<'a>>,
    pub table: TableOptions<'a>,
}

impl ModelFile {
    /// `path` decides the format, and where the files are that this one names.
    pub fn parse(bytes: &[u8], path: &Path, loader: &mut Loader) -> Result<Self> {
        Self::parse_with(bytes, path, ModelOptions::default(), loader).map(|(file, _)| file)
    }

    /// The same with options. It also returns what the values are measured from, if the field is one of its properties.
    pub fn parse_with(
        bytes: &[u8],
        path: &Path,
        options: ModelOptions<'_>,
        loader: &mut Loader,
    ) -> Result<(Self, f64)> {
        let field = options.field;
        let property = if let Some(FileField::Property(name)) = field { Some(name) } else { None };
        let of_meshes = |(model, field_origin)| (Self::Meshes(model), field_origin);
        let folder = files::folder_of(path);
        let text = || text::decode(bytes);
        let warnings = &mut loader.warnings;
        let mut file = match Format::of(path, bytes)? {
            Format::Table => {
                return table::cloud::read(&text(), path, options.table, property, warnings)?
                    .into_model(field)
                    .map(of_meshes);
            }
            _ if !options.table.columns.is_empty() => bail!("`columns` is for a table of points, and this is none"),
            Format::Pcd => return pcd::read(bytes, property)?.into_model(field).map(of_meshes),
            Format::Ply => return ply::read(bytes, folder, field, loader).map(of_meshes),
            _ if property.is_some() => bail!("only PLY, PCD and tables of points have properties for a field"),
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
            meshes.iter_mut().chain(loose).try_for_each(|mesh| values.attach(mesh).map(drop))?;
        }
        Ok((file, 0.0))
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
