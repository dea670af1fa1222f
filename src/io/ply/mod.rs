//! The Polygon File Format, ASCII or binary. Exporters split vertices at seams, so equal positions are joined.

mod header;
mod values;

use std::io::{self, Write};

use glam::{Vec2, Vec3};

use super::text::Scanner;
use super::{strips, text};
use crate::base::units::grouped;
use crate::base::{Error, Result, Warnings, bail, limits, printable};
use crate::mesh::{Attribute, Mesh, Semantic};
use header::{Element, Encoding, Header, UNSPLIT};
use values::{Binary, Values};

/// The names under which each value of a vertex is found.
const VERTEX_VALUES: [&[&str]; 8] = [
    &["x"],
    &["y"],
    &["z"],
    &["nx"],
    &["ny"],
    &["nz"],
    &["s", "u", "texture_u", "texture_s"],
    &["t", "v", "texture_v", "texture_t"],
];
const FACE_LISTS: [&[&str]; 2] = [&["vertex_indices", "vertex_index"], &["texcoord"]];

pub fn read(bytes: &[u8], warnings: &mut Warnings) -> Result<Mesh> {
    let binary_header = header::length(bytes).map(|length| (text::decode(&bytes[..length]), &bytes[length..]));
    let (mut mesh, is_unsplit) = match binary_header.map(|(text, data)| (Header::parse(&mut Scanner::new(&text)), data))
    {
        Some((Ok(Header { encoding: Encoding::Binary { is_big_endian }, elements, is_unsplit }), bytes)) => {
            let mut values = Binary { bytes, is_big_endian };
            let mesh = read_elements(&elements, &mut values)?;
            if !values.bytes.trim_ascii().is_empty() {
                warnings.push(format!(
                    "there is more than the header announces; the last {} bytes were ignored",
                    grouped(values.bytes.len())
                ));
            }
            (mesh, is_unsplit)
        }
        Some((Err(error), _)) => return Err(error),
        _ => {
            let text = text::decode(bytes);
            let mut scanner = Scanner::new(&text);
            let header = Header::parse(&mut scanner)?;
            if header.encoding != Encoding::Ascii {
                bail!("this binary file has been saved as text, which has damaged it");
            }
            let mesh = read_elements(&header.elements, &mut scanner)?;
            scanner.finish(warnings);
            (mesh, header.is_unsplit)
        }
    };
    if !is_unsplit {
        mesh.join_equal_vertices();
    }
    Ok(mesh)
}

fn read_elements(elements: &[Element], values: &mut impl Values) -> Result<Mesh> {
    let mut vertex_elements = elements.iter().filter(|element| element.name == "vertex");
    let (vertex_count, None) = (vertex_elements.next().map_or(0, |element| element.count), vertex_elements.next())
    else {
        bail!("the header has two `vertex` elements")
    };
    let mut mesh = Mesh::default();
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        if element.count > element.max_count(values) {
            let cause = format!(
                "the header claims {} of `{}`, more than the rest of the file can hold",
                grouped(element.count),
                printable(&element.name)
            );
            return Err(Error::new(cause).help("it may have been cut short"));
        }
        match element.name.as_str() {
            "vertex" => read_vertices(element, values, &mut mesh)?,
            "face" | "tristrips" => read_faces(element, values, vertex_count, &mut mesh)?,
            _ => element.each_row(values, &[], |_, _| Ok(()))?,
        }
    }
    if mesh.positions.len() != vertex_count {
        bail!("the vertices have no properties");
    }
    // Of several elements of faces, only some may have had UVs.
    let corners = mesh.faces.corners.len();
    mesh.attributes.retain(|attribute| attribute.interpolation.indices(&mesh.faces).len() == corners);
    Ok(mesh)
}

fn read_vertices(element: &Element, values: &mut impl Values, mesh: &mut Mesh) -> Result<()> {
    let has = |wanted: &[&[&str]]| wanted.iter().all(|names| element.has(names, false));
    if !has(&VERTEX_VALUES[..3]) {
        bail!("the vertices lack the property `x`, `y` or `z`");
    }
    let mut normals = has(&VERTEX_VALUES[3..6]).then(Vec::new);
    let mut uvs = has(&VERTEX_VALUES[6..]).then(Vec::new);
    element.each_row(values, &VERTEX_VALUES, |numbers, _| {
        let [x, y, z, nx, ny, nz, u, v] = numbers.map(|number| number as f32);
        let position = Vec3::new(x, y, z);
        mesh.positions.push(position);
        normals.iter_mut().for_each(|normals| normals.push(Vec3::new(nx, ny, nz)));
        uvs.iter_mut().for_each(|uvs| uvs.push(Vec2::new(u, v)));
        if limits::is_coordinate(position) { Ok(()) } else { Err(limits::bad_position(position)) }
    })?;
    let uvs = uvs.filter(|_| mesh.uvs().is_none()).map(|uvs| Attribute::per_vertex(Semantic::TexCoord(0), uvs));
    let normals = normals.map(|normals| Attribute::per_vertex(Semantic::Normal, normals));
    normals.into_iter().chain(uvs).for_each(|attribute| mesh.set_attribute(attribute));
    Ok(())
}

fn read_faces(element: &Element, values: &mut impl Values, vertex_count: usize, mesh: &mut Mesh) -> Result<()> {
    if !element.has(FACE_LISTS[0], true) && element.count > 0 {
        bail!("the faces lack the list `vertex_indices`");
    }
    let is_strip = element.name == "tristrips";
    let has_uvs = element.has(FACE_LISTS[1], true);
    let mut uvs = Vec::new();
    element.each_row(values, &FACE_LISTS, |_, [indices, coordinates]| {
        let is_wrong = |&&index: &&f64| {
            !(f64::from(index as u32) == index && (index as usize) < vertex_count || is_strip && index == -1.0)
        };
        if let Some(index) = indices.iter().find(is_wrong) {
            bail!("it uses vertex {index}, but the file has {}, counted from 0", grouped(vertex_count));
        }
        if is_strip {
            for strip in indices.split(|&index| index == -1.0) {
                strips::strip(strip).for_each(|triangle| mesh.faces.push(triangle.map(|index| index as u32)));
            }
        } else if indices.len() >= 3 {
            mesh.faces.push(indices.iter().map(|&index| index as u32));
            let uv = |corner: usize| {
                coordinates
                    .get(2 * corner..2 * corner + 2)
                    .map_or(Vec2::ZERO, |uv| Vec2::new(uv[0] as f32, uv[1] as f32))
            };
            if has_uvs {
                uvs.extend((0..indices.len()).map(uv));
            }
        }
        Ok(())
    })?;
    if has_uvs {
        mesh.set_attribute(Attribute::from_corners(Semantic::TexCoord(0), uvs.iter().map(|uv| &uv.as_ref()[..])));
    }
    Ok(())
}

/// Binary, with UVs on the faces if they have seams. The format has no place for normals with seams.
pub fn write(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    let normals = mesh.normals().and_then(|normals| normals.by_vertex(&mesh.faces, mesh.positions.len()));
    let vertex_uvs = mesh.uvs().and_then(|uvs| uvs.by_vertex(&mesh.faces, mesh.positions.len()));
    let mut corner_uvs = mesh.uvs().filter(|_| vertex_uvs.is_none()).map(|uvs| uvs.by_corner());
    let has_long_lists = mesh.faces.iter().any(|face| 2 * face.len() > u8::MAX.into());
    let (count_type, count_size) = if has_long_lists { ("uint", 4) } else { ("uchar", 1) };

    writeln!(out, "ply\nformat binary_little_endian 1.0\ncomment {UNSPLIT}\nelement vertex {}", mesh.positions.len())?;
    let present = [true, normals.is_some(), vertex_uvs.is_some()];
    for (_, names) in VERTEX_VALUES.iter().enumerate().filter(|(index, _)| present[index / 3]) {
        writeln!(out, "property float {}", names[0])?;
    }
    writeln!(out, "element face {}\nproperty list {count_type} int vertex_indices", mesh.faces.len())?;
    if corner_uvs.is_some() {
        writeln!(out, "property list {count_type} float texcoord")?;
    }
    writeln!(out, "end_header")?;

    let floats =
        |out: &mut _, values: &[f32]| values.iter().try_for_each(|value| Write::write_all(out, &value.to_le_bytes()));
    for (vertex, position) in mesh.positions.iter().enumerate() {
        floats(out, position.as_ref())?;
        if let Some(normals) = &normals {
            floats(out, normals[vertex].as_ref())?;
        }
        if let Some(uvs) = &vertex_uvs {
            floats(out, uvs[vertex].as_ref())?;
        }
    }
    for face in mesh.faces.iter() {
        out.write_all(&(face.len() as u32).to_le_bytes()[..count_size])?;
        face.iter().try_for_each(|vertex| out.write_all(&vertex.to_le_bytes()))?;
        if let Some(uvs) = &mut corner_uvs {
            out.write_all(&(2 * face.len() as u32).to_le_bytes()[..count_size])?;
            uvs.take(face.len()).try_for_each(|uv| floats(out, uv.as_ref()))?;
        }
    }
    Ok(())
}
