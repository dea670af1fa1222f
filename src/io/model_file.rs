//! Reading a model file of any format.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DVec3};

use super::detect::Format;
use super::loader::Loader;
use super::scalars::{FileField, ModelWithField, ScalarValues};
use super::table::TableOptions;
use super::{
    collada, files, gltf, mitsuba, obj, off, patches, pbrt, pcd, ply, stl, table, text, three_mf, usd, volume,
};
use crate::base::{Error, Result, Warnings, bail};
use crate::graph::{MeshData, PlacedMeshes, SceneGraph, Time, warn_if_far};
use crate::mesh::Mesh;
use crate::surface::Patch;

/// Segments along a Bézier patch's side, and along a curve's piece, unless the user says otherwise.
pub const DEFAULT_RESOLUTION: u32 = 16;

/// The contents of a model file.
#[derive(Clone)]
pub enum ModelFile {
    Meshes(Box<SceneGraph>),
    Patches(Vec<Patch>),
}

/// A model file that was read with [`ReadOptions`].
pub struct ParsedFile {
    pub file: ModelFile,
    /// The value that the scalar field is measured from if the field is one of the file's properties, and otherwise 0.
    pub field_origin: f64,
}

/// The settings of a scene's object that affect how its file is read.
#[derive(Clone, Copy, Default)]
pub struct ReadOptions<'a> {
    /// A scalar field, which is attached if it fits the vertices or faces as the file counts them.
    pub field: Option<FileField<'a>>,
    pub table: TableOptions<'a>,
    /// The names and values of a Mitsuba scene's parameters.
    pub defines: &'a [(String, String)],
    /// The names of a USD stage's variant sets, each with the variant to show.
    pub variants: &'a [(String, String)],
}

impl ModelFile {
    /// Parses a model with the default options. `path` decides the format, and the folder of the files that it names.
    pub fn parse(bytes: &[u8], path: &Path, loader: &mut Loader) -> Result<Self> {
        Self::parse_with(bytes, path, ReadOptions::default(), loader).map(|parsed| parsed.file)
    }

    /// Parses a model with the options of a scene's object.
    pub fn parse_with(bytes: &[u8], path: &Path, options: ReadOptions<'_>, loader: &mut Loader) -> Result<ParsedFile> {
        let format = Format::of(path, bytes)?;
        if format != Format::Table && !options.table.columns.is_empty() {
            bail!("`columns` is only for a table of points, and this file has another format");
        }
        if format != Format::Mitsuba && !options.defines.is_empty() {
            bail!("`define` is only for a scene of Mitsuba's, and this file has another format");
        }
        if format != Format::Usd && !options.variants.is_empty() {
            bail!("`variants` is only for USD, and this file has another format");
        }

        let field = options.field;
        let property = field.and_then(FileField::property);
        let ModelWithField { model, field_origin } = match format {
            Format::Table => {
                let cloud =
                    table::cloud::read(&text::decode(bytes), path, options.table, property, &mut loader.warnings)?;
                cloud.into_model(field)?
            }
            Format::Pcd => pcd::read(bytes, property)?.into_model(field)?,
            Format::Ply => ply::read(bytes, files::folder_of(path), field, loader)?,
            Format::Volume => {
                ModelWithField { model: volume::read_model(bytes, property, &mut loader.warnings)?, field_origin: 0.0 }
            }
            _ if property.is_some() => {
                let cause = "only PLY, PCD and tables of points have properties for a field; give the values in a file";
                let measured = "the fields that are measured are `mean-curvature`, `gaussian-curvature` and `valence`";
                return Err(Error::new(cause).help(measured));
            }
            _ => {
                let mut file = Self::parse_without_field(format, bytes, path, options, loader)?;
                if let Some(FileField::Values(values)) = field {
                    file.attach(values)?;
                }
                return Ok(ParsedFile { file, field_origin: 0.0 });
            }
        };
        Ok(ParsedFile { file: Self::Meshes(model.into()), field_origin })
    }

    /// Parses a format whose vertices have no named properties.
    fn parse_without_field(
        format: Format,
        bytes: &[u8],
        path: &Path,
        options: ReadOptions<'_>,
        loader: &mut Loader,
    ) -> Result<Self> {
        let folder = files::folder_of(path);
        let text = || text::decode(bytes);
        let warnings = &mut loader.warnings;
        Ok(match format {
            Format::Obj => Self::Meshes(obj::read(&text(), folder, loader)?.into()),
            Format::Stl => Self::Meshes(stl::read(bytes, warnings)?.into()),
            Format::Off => Self::Meshes(off::read(&text(), warnings)?.into()),
            Format::Gltf => Self::Meshes(gltf::read(bytes, folder, loader)?.into()),
            Format::Collada => Self::Meshes(collada::read(bytes, folder, loader)?.into()),
            Format::ThreeMf => Self::Meshes(three_mf::read(bytes, loader)?.into()),
            Format::Mitsuba => Self::Meshes(mitsuba::read(bytes, path, options.defines, loader)?.into()),
            Format::Pbrt => Self::Meshes(pbrt::read(bytes, path, loader)?.into()),
            Format::Usd => Self::Meshes(usd::read(path, options.variants, loader)?.into()),
            Format::Bez => Self::Patches(patches::read_bez(&text(), warnings)?),
            Format::Bpt => Self::Patches(patches::read_bpt(&text(), warnings)?),
            Format::Newell => Self::Patches(patches::read_newell(&text())?),
            Format::Bzc => {
                return Err(Error::new("this is a plane curve, not a surface")
                    .help("`halflight curve` draws it, and a scene's `lathe` or `tube` makes a surface of it"));
            }
            Format::Table | Format::Pcd | Format::Ply | Format::Volume => {
                unreachable!("these formats are read with their field")
            }
        })
    }

    /// Gives a field to a model of a single mesh, and to its points and lines, wherever the number of values fits.
    fn attach(&mut self, values: &ScalarValues) -> Result<()> {
        let Self::Meshes(model) = self else { return Ok(()) };
        let [mesh] = &mut model.meshes[..] else { return Ok(()) };
        for mesh in mesh.value.meshes_mut() {
            values.attach(mesh)?;
        }
        Ok(())
    }

    /// The textures, material libraries and buffers that a file names, if it is a model.
    pub fn companions(path: &Path) -> Vec<PathBuf> {
        let mut loader = Loader::default();
        if Format::may_name_files(path) {
            // The loader keeps the files that a damaged model named before its fault, so the error does not matter.
            _ = loader.parse(path, Self::parse);
        }
        loader.assets.into_iter().map(|asset| asset.path).chain(loader.mentioned).collect()
    }

    /// The file's graph, checked and repaired. Patches are tessellated at `resolution`.
    pub fn into_graph(self, resolution: u32, warnings: &mut Warnings) -> Result<SceneGraph> {
        match self {
            Self::Meshes(mut graph) => {
                graph.check_and_repair(warnings)?;
                Ok(*graph)
            }
            Self::Patches(patches) => {
                let mesh = MeshData::from(Patch::tessellate(&patches, resolution)?);
                Ok(SceneGraph::of_mesh(mesh, DVec3::ZERO))
            }
        }
    }
}

/// The error for a file of points or lines where faces are needed.
pub fn only_points_and_lines() -> Error {
    Error::new("the file has no faces")
        .help("it has points or lines, which `render` draws alone, or in a scene as `points` or `lines`")
}

/// The meshes of a model where they stand at rest. A model without faces is refused.
pub(super) fn placed_surfaces(graph: SceneGraph) -> Result<PlacedMeshes> {
    let placed = graph.placed_meshes(Time::START)?;
    if placed.placements.is_empty() && !graph.shapes.is_empty() {
        return Err(Error::new("the file has no faces").help("it has only analytic shapes, which `render` draws"));
    }
    if placed.surfaces().next().is_none() {
        return Err(only_points_and_lines());
    }
    Ok(placed)
}

/// A model file as one mesh, measured from `origin`.
pub fn read_mesh(path: &Path, origin: DVec3, loader: &mut Loader) -> Result<Mesh> {
    loader.parse(path, |bytes, path, loader| {
        let graph = ModelFile::parse(bytes, path, loader)?.into_graph(DEFAULT_RESOLUTION, &mut loader.warnings)?;
        let placed = placed_surfaces(graph)?;
        let model_origin = placed.origin();
        let mut mesh = placed.join(model_origin)?;
        if model_origin != origin {
            mesh.transform(&DAffine3::from_translation(model_origin - origin));
            warn_if_far(mesh.bounds(), &mut loader.warnings);
        }
        Ok(mesh)
    })
}
