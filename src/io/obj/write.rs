//! Writing OBJ.

use std::io::{self, Write};
use std::path::Path;

use glam::DVec3;

use crate::graph::MaterialLibrary;
use crate::io::colors::MeshColors;
use crate::io::export::Export;
use crate::io::files;
use crate::io::text::{write_index, write_numbers, write_position};
use crate::mesh::{Mesh, NONE, Semantic, Smoothing};

/// Faces name their materials, and the file names the libraries that those were read from. `folder` is where the file
/// will be, which the paths of the libraries start from.
pub fn write(export: Export<'_>, colors: &MeshColors, folder: &Path, out: &mut impl Write) -> io::Result<()> {
    let Export { mesh, library, origin } = export;
    for file in &library.mtl_files {
        writeln!(out, "mtllib {}", files::relative_to(folder, file).display())?;
    }
    write_vertices(mesh, origin, colors, out)?;
    write_faces(mesh, library, out)?;
    super::tags::write(mesh, out)
}

fn write_vertices(mesh: &Mesh, origin: DVec3, colors: &MeshColors, out: &mut impl Write) -> io::Result<()> {
    for (vertex, &position) in mesh.positions.iter().enumerate() {
        write_position(out, ["v ", " ", " "], position, origin)?;
        match colors {
            MeshColors::ByVertex(colors) => write_numbers(out, "", &colors[vertex].floats()[..3])?,
            _ => out.write_all(b"\n")?,
        }
    }
    if let Some(uvs) = mesh.uvs() {
        for uv in uvs.values {
            write_numbers(out, "vt", uv.as_ref())?;
        }
    }
    if let Some(normals) = mesh.normals() {
        for normal in normals.values {
            write_numbers(out, "vn", if normal.is_finite() { normal.as_ref() } else { &[0.0; 3] })?;
        }
    }
    Ok(())
}

/// The name for `usemtl`, which is empty for a face without a material.
fn material_name(library: &MaterialLibrary, number: u32) -> String {
    match library.materials.get(number as usize) {
        Some(material) if !material.name.is_empty() => {
            material.name.replace(|character: char| character.is_control() || character == '\\', "_")
        }
        _ if number == NONE => String::new(),
        _ => format!("material_{number}"),
    }
}

fn write_faces(mesh: &Mesh, library: &MaterialLibrary, out: &mut impl Write) -> io::Result<()> {
    let uv_indices = mesh.uvs().map(|uvs| uvs.indices);
    let normal_indices = mesh.normals().map(|normals| normals.indices);
    let smoothings = mesh.view::<f32>(Semantic::Smoothing);
    let mut current_material = NONE;
    let mut current_smoothing = Smoothing::Group(0);
    for (face, corners) in mesh.faces.ranges().enumerate() {
        if let Some(&material) = mesh.materials.get(face)
            && material != current_material
        {
            writeln!(out, "usemtl {}", material_name(library, material))?;
            current_material = material;
        }

        if let Some(smoothings) = smoothings {
            let smoothing = Smoothing::decode(smoothings.values[smoothings.indices[corners.start] as usize]);
            // OBJ cannot state smoothing by angle.
            if smoothing != current_smoothing && smoothing != Smoothing::ByAngle {
                match smoothing {
                    Smoothing::Group(group) => writeln!(out, "s {}", group.max(1))?,
                    _ => writeln!(out, "s off")?,
                }
                current_smoothing = smoothing;
            }
        }

        out.write_all(b"f")?;
        for corner in corners {
            write_index(out, " ", mesh.faces.corners[corner] + 1)?;
            if let Some(indices) = uv_indices {
                write_index(out, "/", indices[corner] + 1)?;
            }
            if let Some(indices) = normal_indices {
                write_index(out, if uv_indices.is_some() { "/" } else { "//" }, indices[corner] + 1)?;
            }
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}
