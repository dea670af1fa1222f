//! Writing a mesh in any format.

use std::path::Path;

use glam::{DAffine3, DVec3};

use super::colors::{self, MeshColors};
use super::export::Export;
use super::{files, gltf, obj, off, ply, stl, three_mf, usd};
use crate::base::{Error, Result, Warnings};
use crate::graph::{FileMaterial, ImageSource, warn_if_far};
use crate::material::Input;
use crate::mesh::{Convention, Mesh, Semantic};

/// A format that meshes are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    Obj,
    Ply,
    Stl,
    Off,
    Glb,
    ThreeMf,
    Usda,
    Usdz,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        use MeshFormat::{Glb, Obj, Off, Ply, Stl, ThreeMf, Usda, Usdz};
        files::by_extension(
            path,
            &[
                ("obj", Obj),
                ("ply", Ply),
                ("stl", Stl),
                ("off", Off),
                ("glb", Glb),
                ("3mf", ThreeMf),
                ("usda", Usda),
                ("usdz", Usdz),
            ],
        )
    }

    /// The unit and the up axis of the format, if it prescribes any.
    fn convention(self) -> Option<Convention> {
        match self {
            Self::Glb => Some(Convention::MetresYUp),
            Self::ThreeMf => Some(Convention::MillimetresZUp),
            Self::Obj | Self::Ply | Self::Stl | Self::Off | Self::Usda | Self::Usdz => None,
        }
    }

    /// Whether the format would lose the colour or the texture of one of the materials. Losing a grey does not count.
    fn loses_material_colors(self, export: Export<'_>) -> bool {
        let is_lost = |material: &FileMaterial| {
            let color = &material.parameters[Input::Color];
            let is_file = color.image().is_some_and(|image| matches!(image.image, ImageSource::File(_)));
            let is_grey = color.constant().is_some_and(|color| color.min_element() == color.max_element());
            !(is_grey || (self == Self::Ply && is_file))
        };
        match self {
            _ if self.embeds_materials() => false,
            Self::Obj if !export.library.mtl_files.is_empty() => false,
            _ => export.used_materials().any(is_lost),
        }
    }

    /// Whether the format holds materials, with their textures, in the file itself.
    pub fn embeds_materials(self) -> bool {
        matches!(self, Self::Glb | Self::ThreeMf | Self::Usda | Self::Usdz)
    }

    /// Whether the format holds creases, corners, holes and the rules of subdivision.
    fn holds_tags(self) -> bool {
        matches!(self, Self::Obj | Self::Usda | Self::Usdz)
    }

    /// Whether the format can only hold these colours if vertices are split where their colours differ.
    fn needs_split_vertices(self, colors: &MeshColors) -> bool {
        match colors {
            MeshColors::ByFace(_) => self == Self::Obj,
            MeshColors::ByCorner(_) => matches!(self, Self::Obj | Self::Off),
            MeshColors::ByVertex(_) | MeshColors::None => false,
        }
    }

    fn warn_of_losses(self, export: Export<'_>, colors: &MeshColors, warnings: &mut Warnings) {
        let mesh = export.mesh;
        let mut warn = |lost: &str| warnings.push(format!("this format has no place for {lost}; write a .glb instead"));
        let has_more_uvs =
            mesh.attributes.iter().any(|attribute| matches!(attribute.semantic, Semantic::TexCoord(1..)));
        if has_more_uvs && !self.embeds_materials() {
            warn("further sets of UVs");
        }
        if mesh.attribute(Semantic::Alpha).is_some() && matches!(self, Self::Obj | Self::Stl | Self::ThreeMf) {
            warn("the vertices' alpha");
        }
        if self.loses_material_colors(export) {
            warn("the colours and textures of materials");
        }
        if self == Self::Stl && matches!(colors, MeshColors::ByVertex(_) | MeshColors::ByCorner(_)) {
            warn("more than one colour on a triangle");
        }
    }

    /// Writes a mesh, and warns of anything that the format has no place for. The mesh is converted to the format's
    /// unit and up axis if both the mesh and the format state them.
    pub fn write(self, export: Export<'_>, path: &Path, warnings: &mut Warnings) -> Result<()> {
        let mut file_warnings = Warnings::default();
        self.write_for_folder(export, path, files::folder_of(path), &mut file_warnings)
            .map_err(|error| error.in_file(path))?;
        warnings.extend_about(path.display(), &file_warnings);
        Ok(())
    }

    /// Like [`Self::write`], for a file that is meant to end up in another `folder`, from which it names other files.
    pub fn write_for_folder(
        self,
        export: Export<'_>,
        path: &Path,
        folder: &Path,
        warnings: &mut Warnings,
    ) -> Result<()> {
        if export.mesh.faces.len() == 0 && self.embeds_materials() {
            return Err(Error::new("this format needs faces, and the mesh has none").help("write a .ply instead"));
        }

        let adapted_mesh;
        let mut without_holes;
        let mut export = export;
        if export.mesh.has_holes() && !self.holds_tags() {
            without_holes = export.mesh.clone();
            without_holes.remove_holes();
            export.mesh = &without_holes;
        }
        let mut colors = if self.embeds_materials() { MeshColors::None } else { MeshColors::of(export.mesh) };
        if self.needs_split_vertices(&colors) {
            warnings.push("vertices were split where their colours differ; write a .ply to keep them joined");
            adapted_mesh = colors::split_at_seams(export.mesh);
            colors = MeshColors::of(&adapted_mesh);
            export.mesh = &adapted_mesh;
        } else if self == Self::Stl && export.origin != DVec3::ZERO {
            // STL has neither a translation nor the digits of an `f64`.
            adapted_mesh = transformed(export.mesh, &DAffine3::from_translation(export.origin));
            warn_if_far(adapted_mesh.bounds(), warnings);
            export.mesh = &adapted_mesh;
        } else if let Some(from) = export.mesh.convention
            && let Some(to) = self.convention()
            && from != to
        {
            let conversion = from.map_to(to);
            adapted_mesh = transformed(export.mesh, &conversion);
            adapted_mesh.check_positions()?;
            export = Export { mesh: &adapted_mesh, origin: conversion.transform_point3(export.origin), ..export };
        }
        self.warn_of_losses(export, &colors, warnings);

        files::write_atomically(path, |out| match self {
            Self::Obj => obj::write(export, &colors, folder, out),
            Self::Ply => ply::write(export, &colors, folder, out),
            Self::Stl => stl::write(export.mesh, out),
            Self::Off => off::write(export, &colors, out),
            Self::Glb => gltf::write(export, warnings, out),
            Self::ThreeMf => three_mf::write(export, warnings, out),
            Self::Usda => usd::write_text(export, path, warnings, out),
            Self::Usdz => usd::write_package(export, warnings, out),
        })
    }
}

fn transformed(mesh: &Mesh, transform: &DAffine3) -> Mesh {
    let mut copy = mesh.clone();
    copy.transform(transform);
    copy
}
