//! Writing binary PLY. UVs and colours go on the faces if they have seams. The format has no place for normals with
//! seams.

use std::io::{self, Write};
use std::path::Path;

use glam::DVec3;

use super::header::UNSPLIT;
use crate::io::colors::Stored;
use crate::io::export::Export;
use crate::io::files;
use crate::io::materials::{ImageSource, MaterialLibrary};
use crate::material::Input;
use crate::mesh::Semantic;

/// The file of each material's colour, if all have one that is used as it is.
fn textures(library: &MaterialLibrary) -> Option<Vec<&Path>> {
    let images = library.materials.iter().map(|material| material.parameters[Input::Color].image());
    let files = images.map(|image| match &image.filter(|image| image.mapping == Default::default())?.image {
        ImageSource::File(path) if !path.to_string_lossy().contains(char::is_control) => Some(path.as_path()),
        _ => None,
    });
    files.collect()
}

fn floats(out: &mut impl Write, values: &[f32]) -> io::Result<()> {
    values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))
}

pub fn write(
    Export { mesh, library, origin }: Export<'_>,
    colors: &Stored,
    folder: &Path,
    out: &mut impl Write,
) -> io::Result<()> {
    let normals = mesh.normals().and_then(|normals| normals.by_vertex(&mesh.faces, mesh.positions.len()));
    let vertex_uvs = mesh.uvs().and_then(|uvs| uvs.by_vertex(&mesh.faces, mesh.positions.len()));
    let mut corner_uvs = mesh.uvs().filter(|_| vertex_uvs.is_none()).map(|uvs| uvs.by_corner());
    let textures = textures(library).filter(|_| mesh.uvs().is_some()).unwrap_or_default();
    let has_texture_numbers = textures.len() > 1 && !mesh.materials.is_empty();
    let parts = 3 + usize::from(mesh.attribute(Semantic::Alpha).is_some());
    let longest_list = if matches!(colors, Stored::ByCorner(_)) { parts } else { 2 };
    let has_long_lists = mesh.faces.iter().any(|face| longest_list * face.len() > u8::MAX.into());
    let (count_type, count_size) = if has_long_lists { ("uint", 4) } else { ("uchar", 1) };
    let list = format!("list {count_type} float");
    let color_names = &["red", "green", "blue", "alpha"][..parts];

    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment {UNSPLIT}")?;
    textures
        .iter()
        .try_for_each(|path| writeln!(out, "comment TextureFile {}", files::relative_to(folder, path).display()))?;
    let vertex_properties = [
        (true, if origin == DVec3::ZERO { "float" } else { "double" }, &["x", "y", "z"][..]),
        (normals.is_some(), "float", &["nx", "ny", "nz"]),
        (vertex_uvs.is_some(), "float", &["s", "t"]),
        (matches!(colors, Stored::ByVertex(_)), "uchar", color_names),
    ];
    let face_properties = [
        (true, &*format!("list {count_type} int"), &["vertex_indices"][..]),
        (corner_uvs.is_some(), &list, &["texcoord"]),
        (has_texture_numbers, "int", &["texnumber"]),
        (matches!(colors, Stored::ByFace(_)), "uchar", color_names),
        (matches!(colors, Stored::ByCorner(_)), &list, &["color"]),
    ];
    for (name, count, properties) in
        [("vertex", mesh.positions.len(), &vertex_properties[..]), ("face", mesh.faces.len(), &face_properties)]
    {
        writeln!(out, "element {name} {count}")?;
        for (_, kind, names) in properties.iter().filter(|property| property.0) {
            names.iter().try_for_each(|name| writeln!(out, "property {kind} {name}"))?;
        }
    }
    writeln!(out, "end_header")?;

    for (vertex, position) in mesh.positions.iter().enumerate() {
        if origin == DVec3::ZERO {
            floats(out, position.as_ref())?;
        } else {
            out.write_all((origin + position.as_dvec3()).to_array().map(f64::to_le_bytes).as_flattened())?;
        }
        if let Some(normals) = &normals {
            floats(out, normals[vertex].as_ref())?;
        }
        if let Some(uvs) = &vertex_uvs {
            floats(out, uvs[vertex].as_ref())?;
        }
        if let Stored::ByVertex(colors) = colors {
            out.write_all(&colors[vertex].bytes()[..parts])?;
        }
    }
    for (face, corners) in mesh.faces.ranges().enumerate() {
        let count = |each: usize| ((each * corners.len()) as u32).to_le_bytes();
        out.write_all(&count(1)[..count_size])?;
        mesh.faces.corners[corners.clone()].iter().try_for_each(|vertex| out.write_all(&vertex.to_le_bytes()))?;
        if let Some(uvs) = &mut corner_uvs {
            out.write_all(&count(2)[..count_size])?;
            uvs.take(corners.len()).try_for_each(|uv| floats(out, uv.as_ref()))?;
        }
        if has_texture_numbers {
            out.write_all(&mesh.materials[face].to_le_bytes())?;
        }
        match colors {
            Stored::ByFace(colors) => out.write_all(&colors[face].bytes()[..parts])?,
            Stored::ByCorner(colors) => {
                out.write_all(&count(parts)[..count_size])?;
                colors[corners].iter().try_for_each(|color| floats(out, &color.floats()[..parts]))?;
            }
            _ => {}
        }
    }
    Ok(())
}
