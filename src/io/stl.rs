//! STL, binary and ASCII. The format lists separate triangles, so equal positions are joined.
//!
//! STL comes from CAD, so it is shaded by the angles between faces. Its normals only repeat the order of the corners,
//! and are ignored.

use std::io::{self, Write};

use glam::{DVec3, Vec3, Vec4};

use super::colors::EncodedColor;
use super::text::CUT_SHORT_HELP;
use super::text::Scanner;
use super::{colors, text};
use crate::base::units::{counted, with_thousands};
use crate::base::{Error, Result, Warnings, par_collect};
use crate::graph::SceneGraph;
use crate::graph::origin::{self, Measured};
use crate::math::area_normal;
use crate::mesh::{Faces, Mesh, Semantic, Smoothing};

/// The size of a binary file's header: 80 bytes of free text, and the number of triangles.
const HEADER: usize = 84;
/// The size of a triangle in a binary file: a normal, three corners and a 16-bit attribute.
const RECORD: usize = 50;

fn claimed_triangles(bytes: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*bytes.get(HEADER - 4..)?.first_chunk()?).into())
}

/// Whether a file has exactly the size that it claims as a binary STL. Only the size can tell, since many binary files
/// start with `solid` too.
pub fn is_binary(bytes: &[u8]) -> bool {
    claimed_triangles(bytes).is_some_and(|count| HEADER as u64 + RECORD as u64 * count == bytes.len() as u64)
}

pub fn read(bytes: &[u8], warnings: &mut Warnings) -> Result<SceneGraph> {
    let Measured { origin, value: mut mesh } = read_triangles(bytes, warnings)?;
    mesh.join_equal_vertices();
    mesh.set_smoothing(Smoothing::ByAngle);
    Ok(SceneGraph::of_mesh(mesh.into(), origin))
}

fn read_triangles(bytes: &[u8], warnings: &mut Warnings) -> Result<Measured<Mesh>> {
    if !is_binary(bytes) {
        let text = text::decode(bytes);
        // A zero byte within the file marks it as binary, though padded or cut short.
        let has_zero_byte = text.trim_end_matches('\0').contains('\0');
        match claimed_triangles(bytes) {
            Some(claimed) if has_zero_byte => {
                check_triangle_count(claimed as usize, (bytes.len() - HEADER) / RECORD, &text)?
            }
            _ => return origin::read_measured(|origin| read_ascii(&text, origin, warnings), |mesh| mesh),
        }
    }
    Ok(Measured { origin: DVec3::ZERO, value: read_binary(bytes) })
}

fn check_triangle_count(claimed: usize, stored: usize, text: &str) -> Result<()> {
    if claimed == stored {
        return Ok(());
    }
    // `solid` in UTF-16 without a byte order mark is not a binary header.
    if text.trim_start_matches('\0').to_ascii_lowercase().starts_with("s\0o\0") {
        text::check_is_text(text)?;
    }
    let cause = format!(
        "this binary STL claims {}, but its size is that of {}",
        counted(claimed, "triangle"),
        with_thousands(stored)
    );
    Err(Error::new(cause).help(if claimed > stored { CUT_SHORT_HELP } else { "export it again" }))
}

fn read_binary(bytes: &[u8]) -> Mesh {
    let records = bytes[HEADER..].as_chunks::<RECORD>().0;
    let positions = par_collect(3 * records.len(), |corner| {
        let floats = records[corner / 3][12 * (1 + corner % 3)..].as_chunks().0;
        Vec3::from_array([0, 1, 2].map(|axis| f32::from_le_bytes(floats[axis])))
    });
    let faces = Faces::uniform(3, par_collect(positions.len(), |corner| corner as u32));
    let mut mesh = Mesh { faces, positions, ..Mesh::default() };
    if let Some(colors) = facet_colors(bytes) {
        colors::set_by_face(&mut mesh, &colors);
    }
    mesh
}

/// The colour of each triangle, if the file has colours.
///
/// A record's attribute may hold five bits of each channel. Materialise Magics, which names the part's colour in the
/// header, has red lowest and the top bit clear. VisCAM and SolidView have blue lowest and the top bit set.
fn facet_colors(bytes: &[u8]) -> Option<Vec<Vec4>> {
    let records = bytes[HEADER..].as_chunks::<RECORD>().0;
    let attributes = || records.iter().map(|record| u16::from_le_bytes([record[RECORD - 2], record[RECORD - 1]]));
    let has_top_bit = |attribute: u16| attribute >> 15 == 1;
    let unpack = |attribute: u16, shifts: [u16; 3]| {
        Vec3::from(shifts.map(|shift| f32::from(attribute >> shift & 31) / 31.0)).extend(1.0)
    };

    if let Some(part_color) = part_color(bytes) {
        // Writers that know nothing of the facets' colours leave zeros.
        let has_facet_colors = attributes().any(|attribute| attribute != 0);
        let magics_color = |attribute| {
            if has_facet_colors && !has_top_bit(attribute) { unpack(attribute, [0, 5, 10]) } else { part_color }
        };
        Some(attributes().map(magics_color).collect())
    } else if attributes().any(has_top_bit) {
        let viscam_color =
            |attribute| if has_top_bit(attribute) { unpack(attribute, [10, 5, 0]) } else { colors::PLAIN };
        Some(attributes().map(viscam_color).collect())
    } else {
        None
    }
}

/// The colour that Magics writes into the header's text, as three bytes after `COLOR=`.
fn part_color(bytes: &[u8]) -> Option<Vec4> {
    const KEY: &[u8] = b"COLOR=";
    let header_text = &bytes[..HEADER - 4];
    let start = memchr::memmem::find(header_text, KEY)? + KEY.len();
    let channels = header_text[start..].first_chunk::<3>()?;
    Some((Vec3::from(channels.map(f32::from)) / 255.0).extend(1.0))
}

fn read_ascii(text: &str, origin: DVec3, warnings: &mut Warnings) -> Result<Mesh> {
    let mut mesh = Mesh::default();
    let mut scanner = Scanner::new(text).measuring_from(origin);
    while scanner.has_more() {
        expect(&mut scanner, "solid")?;
        skip_name(&mut scanner);
        while has_another(&mut scanner, "facet", "endsolid")? {
            read_facet(&mut scanner, &mut mesh)?;
        }
        skip_name(&mut scanner);
    }
    scanner.finish(warnings);
    Ok(mesh)
}

fn read_facet(scanner: &mut Scanner<'_>, mesh: &mut Mesh) -> Result<()> {
    // The normal is of no use, and is often not made of numbers.
    while scanner.next_word().is_some_and(|word| !word.eq_ignore_ascii_case("outer")) {
        if scanner.last_word().eq_ignore_ascii_case("vertex") {
            return Err(scanner.wrong_word("`outer loop`"));
        }
    }
    expect(scanner, "loop")?;
    let first_vertex = mesh.positions.len();
    while has_another(scanner, "vertex", "endloop")? {
        mesh.positions.push(scanner.position()?);
    }
    if mesh.positions.len() < first_vertex + 3 {
        return Err(scanner.error("a facet needs three vertices"));
    }
    mesh.faces.push(first_vertex as u32..mesh.positions.len() as u32);
    expect(scanner, "endfacet")
}

/// Passes over a solid's name. That is the rest of its line, unless the whole file is on one line.
fn skip_name(scanner: &mut Scanner<'_>) {
    let starts_facet = |rest: &[u8]| rest.get(..12).is_some_and(|start| start.eq_ignore_ascii_case(b"facet normal"));
    while scanner.has_word() && !starts_facet(scanner.rest()) {
        scanner.word();
    }
}

fn expect(scanner: &mut Scanner<'_>, keyword: &str) -> Result<()> {
    scanner.has_more();
    scanner.choice(&[(keyword, ())])
}

/// Reads the keyword that starts another `item` of a list, or the one that marks the list's `end`.
fn has_another(scanner: &mut Scanner<'_>, item: &str, end: &str) -> Result<bool> {
    scanner.has_more();
    scanner.choice(&[(item, true), (end, false)])
}

/// Writes a binary STL.
pub fn write(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    let attributes = mesh.attribute(Semantic::Color).into_iter().cloned().collect();
    let mesh = Mesh { positions: mesh.positions.clone(), faces: mesh.faces.clone(), attributes, ..Mesh::default() };
    let mesh = mesh.triangulated();
    let corner_colors = colors::by_corner(&mesh).unwrap_or_default();
    let triangle_colors = corner_colors.as_chunks().0;

    write!(out, "{:80}", "binary STL from halflight")?;
    out.write_all(&(mesh.faces.len() as u32).to_le_bytes())?;
    for triangle in 0..mesh.faces.len() {
        let [a, b, c] = mesh.triangle(triangle);
        let vectors = [area_normal([a, b, c]).normalize_or_zero().as_vec3(), a, b, c];
        out.write_all(vectors.map(|vector| vector.to_array().map(f32::to_le_bytes)).as_flattened().as_flattened())?;
        out.write_all(&triangle_colors.get(triangle).map_or(0, viscam_attribute).to_le_bytes())?;
    }
    Ok(())
}

/// The mean of a triangle's colours in VisCAM's form: a set top bit, and five bits each of red, green and blue.
fn viscam_attribute(corners: &[EncodedColor; 3]) -> u16 {
    let mean = corners.iter().map(|color| Vec4::from(color.floats())).sum::<Vec4>() / 3.0;
    let [red, green, blue] = mean.truncate().to_array().map(|channel| (31.0 * channel + 0.5) as u16);
    1 << 15 | red << 10 | green << 5 | blue
}
