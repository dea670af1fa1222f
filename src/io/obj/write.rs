//! Writing OBJ.

use std::io::{self, Write};
use std::path::Path;

use glam::Vec3;

use crate::io::colors::Stored;
use crate::io::export::Export;
use crate::io::files;
use crate::io::materials::FileMaterial;
use crate::io::text::{write_index, write_numbers, write_position};
use crate::mesh::{NONE, Semantic, Smoothing};

/// Materials are named, and refer to the libraries that they were read from.
pub fn write(
    Export { mesh, library, origin }: Export<'_>,
    colors: &Stored,
    folder: &Path,
    out: &mut impl Write,
) -> io::Result<()> {
    for file in &library.mtl_files {
        writeln!(out, "mtllib {}", files::relative_to(folder, file).display())?;
    }
    for (vertex, &position) in mesh.positions.iter().enumerate() {
        write_position(out, ["v ", " ", " "], position, origin)?;
        match colors {
            Stored::ByVertex(colors) => write_numbers(out, "", &colors[vertex].floats()[..3])?,
            _ => out.write_all(b"\n")?,
        }
    }
    mesh.uvs().iter().flat_map(|uvs| uvs.values).try_for_each(|uv| write_numbers(out, "vt", uv.as_ref()))?;
    let finite = |normal: &Vec3| if normal.is_finite() { normal.to_array() } else { [0.0; 3] };
    mesh.normals()
        .iter()
        .flat_map(|normals| normals.values)
        .try_for_each(|normal| write_numbers(out, "vn", &finite(normal)))?;

    let uvs = mesh.uvs().map(|uvs| uvs.indices);
    let normals = mesh.normals().map(|normals| normals.indices);
    let smoothing = mesh.view::<f32>(Semantic::Smoothing);
    let mut current = NONE;
    let mut current_smoothing = Smoothing::Group(0);
    for (face, corners) in mesh.faces.ranges().enumerate() {
        if let Some(&material) = mesh.materials.get(face).filter(|&&material| material != current) {
            let name = match library.materials.get(material as usize) {
                Some(FileMaterial { name, .. }) if !name.is_empty() => {
                    name.replace(|c: char| c.is_control() || c == '\\', "_")
                }
                _ if material == NONE => String::new(),
                _ => format!("material_{material}"),
            };
            writeln!(out, "usemtl {name}")?;
            current = material;
        }
        let own = smoothing.map(|all| Smoothing::decode(all.values[all.indices[corners.start] as usize]));
        // OBJ cannot say an angle.
        if let Some(own) = own.filter(|&own| own != current_smoothing && own != Smoothing::ByAngle) {
            if let Smoothing::Group(group) = own {
                writeln!(out, "s {}", group.max(1))
            } else {
                writeln!(out, "s off")
            }?;
            current_smoothing = own;
        }
        out.write_all(b"f")?;
        for corner in corners {
            write_index(out, " ", mesh.faces.corners[corner] + 1)?;
            if let Some(uvs) = &uvs {
                write_index(out, "/", uvs[corner] + 1)?;
            }
            if let Some(normals) = &normals {
                write_index(out, if uvs.is_some() { "/" } else { "//" }, normals[corner] + 1)?;
            }
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}
