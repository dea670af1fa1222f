//! Writing a mesh in any format.

use std::path::Path;

use glam::{DAffine3, DVec3};

use super::colors::{self, Stored};
use super::export::Export;
use super::flatten::warn_if_far;
use super::{files, gltf, obj, off, ply, stl, three_mf};
use crate::base::{Result, Warnings};
use crate::mesh::Semantic;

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

    /// Warns of what the format has no place for.
    pub fn write(self, export: Export<'_>, path: &Path, warnings: &mut Warnings) -> Result<()> {
        let (mesh, folder, mut own) = (export.mesh, files::folder_of(path), Warnings::default());
        let mut colors = if matches!(self, Self::Glb | Self::ThreeMf) { Stored::None } else { Stored::of(mesh) };
        let adapted;
        let mut export = export;
        match (self, &colors) {
            (Self::Obj, Stored::ByFace(_) | Stored::ByCorner(_)) | (Self::Off, Stored::ByCorner(_)) => {
                own.push("this format has no colours on corners, so vertices were split where their colours differ");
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
            _ => {}
        }
        let has_more_uvs =
            mesh.attributes.iter().any(|attribute| matches!(attribute.semantic, Semantic::TexCoord(1..)));
        for (is_lost, what) in [
            (has_more_uvs && self != Self::Glb, "further sets of UVs"),
            (mesh.attribute(Semantic::Alpha).is_some() && matches!(self, Self::Obj | Self::Stl), "the vertices' alpha"),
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
            Self::ThreeMf => three_mf::write(export, out),
        })?;
        warnings.extend_about(path.display(), &own);
        Ok(())
    }
}
