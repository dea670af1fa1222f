//! Writing a mesh in any format.

use std::path::Path;

use glam::{DAffine3, DVec3};

use super::colors::{self, Stored};
use super::export::Export;
use super::flatten::warn_if_far;
use super::materials::{FileMaterial, ImageSource};
use super::{files, gltf, obj, off, ply, stl, three_mf};
use crate::base::{Error, Result, Warnings};
use crate::material::Input;
use crate::mesh::{Convention, Semantic};

/// A format that meshes are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshFormat {
    Obj,
    Ply,
    Stl,
    Off,
    Glb,
    ThreeMf,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Result<Self> {
        use MeshFormat::{Glb, Obj, Off, Ply, Stl, ThreeMf};
        files::by_extension(
            path,
            &[("obj", Obj), ("ply", Ply), ("stl", Stl), ("off", Off), ("glb", Glb), ("3mf", ThreeMf)],
        )
    }

    /// The unit and the up axis that its files have, if it prescribes any.
    fn convention(self) -> Option<Convention> {
        match self {
            Self::Glb => Some(Convention::MetresYUp),
            Self::ThreeMf => Some(Convention::MillimetresZUp),
            Self::Obj | Self::Ply | Self::Stl | Self::Off => None,
        }
    }

    /// Whether its files would lose the colour or the texture of one of the materials.
    fn loses_material_colors(self, export: Export<'_>) -> bool {
        let is_lost = |material: &FileMaterial| {
            let color = &material.parameters[Input::Color];
            let is_named =
                self == Self::Ply && color.image().is_some_and(|image| matches!(image.image, ImageSource::File(_)));
            !is_named && color.constant().is_none_or(|color| color.min_element() != color.max_element())
        };
        match self {
            Self::Glb | Self::ThreeMf => false,
            Self::Obj if !export.library.mtl_files.is_empty() => false,
            _ => export.used_materials().any(is_lost),
        }
    }

    /// Converts the mesh to the format's unit and up axis if both have such, and warns of what has no place in it.
    pub fn write(self, export: Export<'_>, path: &Path, warnings: &mut Warnings) -> Result<()> {
        let mesh = export.mesh;
        let folder = files::folder_of(path);
        let mut own = Warnings::default();
        if mesh.faces.len() == 0 && matches!(self, Self::Glb | Self::ThreeMf) {
            return Err(Error::new("this format needs faces, and the mesh has none")
                .in_file(path)
                .help("write a .ply"));
        }
        let mut colors = if matches!(self, Self::Glb | Self::ThreeMf) { Stored::None } else { Stored::of(mesh) };
        let adapted;
        let mut export = export;
        let conventions = mesh.convention.zip(self.convention());
        match (self, &colors) {
            (Self::Obj, Stored::ByFace(_) | Stored::ByCorner(_)) | (Self::Off, Stored::ByCorner(_)) => {
                own.push("vertices were split where their colours differ; .ply keeps them joined");
                adapted = colors::split_at_seams(mesh);
                (export.mesh, colors) = (&adapted, Stored::of(&adapted));
            }
            (Self::Stl, _) if export.origin != DVec3::ZERO => {
                let mut moved = mesh.clone();
                moved.transform(&DAffine3::from_translation(export.origin));
                warn_if_far(moved.bounds(), &mut own);
                adapted = moved;
                export.mesh = &adapted;
            }
            _ if let Some((from, to)) = conventions.filter(|(from, to)| from != to) => {
                let map = from.map_to(to);
                let mut moved = mesh.clone();
                moved.transform(&map);
                moved.check_positions().map_err(|error| error.in_file(path))?;
                adapted = moved;
                export = Export { mesh: &adapted, origin: map.transform_point3(export.origin), ..export };
            }
            _ => {}
        }
        let has_more_uvs =
            mesh.attributes.iter().any(|attribute| matches!(attribute.semantic, Semantic::TexCoord(1..)));
        for (is_lost, what) in [
            (has_more_uvs && !matches!(self, Self::Glb | Self::ThreeMf), "further sets of UVs"),
            (
                mesh.attribute(Semantic::Alpha).is_some() && matches!(self, Self::Obj | Self::Stl | Self::ThreeMf),
                "the vertices' alpha",
            ),
            (self.loses_material_colors(export), "the colours and textures of materials"),
            (
                self == Self::Stl && matches!(colors, Stored::ByVertex(_) | Stored::ByCorner(_)),
                "more than one colour on a triangle",
            ),
        ] {
            if is_lost {
                own.push(format!("this format has no place for {what}; .glb has"));
            }
        }
        files::write_atomically(path, |out| match self {
            Self::Obj => obj::write(export, &colors, folder, out),
            Self::Ply => ply::write(export, &colors, folder, out),
            Self::Stl => stl::write(export.mesh, out),
            Self::Off => off::write(export, &colors, out),
            Self::Glb => gltf::write(export, &mut own, out),
            Self::ThreeMf => three_mf::write(export, &mut own, out),
        })?;
        warnings.extend_about(path.display(), &own);
        Ok(())
    }
}
