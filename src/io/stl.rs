//! STL, binary and ASCII. It lists loose triangles, so equal positions are joined.
//!
//! It is CAD, and is shaded by angle. Its normals only repeat what the corners say, and are ignored.

use std::io::{self, Write};

use glam::{DVec3, Vec3, Vec4};

use super::model::Model;
use super::text::Scanner;
use super::{colors, origin, text};
use crate::base::units::{counted, grouped};
use crate::base::{Error, Result, Warnings, par_collect};
use crate::math::area_normal;
use crate::mesh::{Faces, Mesh, Semantic, Smoothing};

const HEADER: usize = 84;
const RECORD: usize = 50;

fn claimed_triangles(bytes: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*bytes.get(HEADER - 4..)?.first_chunk()?).into())
}

/// Only the size tells: many binary files start with `solid` too.
pub fn is_binary(bytes: &[u8]) -> bool {
    claimed_triangles(bytes).is_some_and(|count| HEADER as u64 + RECORD as u64 * count == bytes.len() as u64)
}

pub fn read(bytes: &[u8], warnings: &mut Warnings) -> Result<Model> {
    let text = std::cell::LazyCell::new(|| text::decode(bytes));
    let (origin, mut mesh, ()) =
        match claimed_triangles(bytes).filter(|_| is_binary(bytes) || text.trim_end_matches('\0').contains('\0')) {
            None => origin::read_about(|origin| Ok((read_ascii(&text, origin, warnings)?, ())))?,
            Some(count) if count == ((bytes.len() - HEADER) / RECORD) as u64 => (DVec3::ZERO, read_binary(bytes), ()),
            Some(count) => {
                let room = (bytes.len() - HEADER) / RECORD;
                let cause = format!(
                    "this binary STL claims {}, but its size is that of {}",
                    counted(count as usize, "triangle"),
                    grouped(room)
                );
                return Err(Error::new(cause).help(if count > room as u64 {
                    "it may have been cut short"
                } else {
                    "export it again"
                }));
            }
        };
    mesh.join_equal_vertices();
    mesh.set_smoothing(Smoothing::ByAngle);
    Ok(Model::at(origin, mesh))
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

/// The last two bytes of a record may hold five bits of each colour. Magics, which names the part's colour in the
/// header, has red lowest and the top bit clear. VisCAM and SolidView have blue lowest and the top bit set.
fn facet_colors(bytes: &[u8]) -> Option<Vec<Vec4>> {
    let words =
        || bytes[HEADER..].as_chunks::<RECORD>().0.iter().map(|record| u16::from_le_bytes([record[48], record[49]]));
    let of_part =
        memchr::memmem::find(&bytes[..HEADER - 7], b"COLOR=").and_then(|at| bytes[at + 6..].first_chunk::<3>());
    let of_part = of_part.map(|color| (Vec3::from(color.map(f32::from)) / 255.0).extend(1.0));
    let color =
        |word: u16, shifts: [u16; 3]| Vec3::from(shifts.map(|shift| f32::from(word >> shift & 31) / 31.0)).extend(1.0);
    match of_part {
        // Writers that know nothing of the facets' colours leave zeros.
        Some(of_part) if words().all(|word| word == 0) => Some(words().map(|_| of_part).collect()),
        Some(of_part) => {
            Some(words().map(|word| if word >> 15 == 0 { color(word, [0, 5, 10]) } else { of_part }).collect())
        }
        None if words().all(|word| word >> 15 == 0) => None,
        None => {
            Some(words().map(|word| if word >> 15 == 1 { color(word, [10, 5, 0]) } else { colors::PLAIN }).collect())
        }
    }
}

fn read_ascii(text: &str, origin: DVec3, warnings: &mut Warnings) -> Result<Mesh> {
    let mut mesh = Mesh::default();
    let mut scanner = Scanner::new(text).measuring_from(origin);
    while scanner.has_more() {
        keyword(&mut scanner, &["solid"])?;
        skip_name(&mut scanner);
        while keyword(&mut scanner, &["facet", "endsolid"])? == "facet" {
            // The normal is of no use, and often no number.
            while scanner.next_word().is_some_and(|word| !word.eq_ignore_ascii_case("outer")) {
                if scanner.last_word().eq_ignore_ascii_case("vertex") {
                    return Err(scanner.expected("`outer loop`", true));
                }
            }
            keyword(&mut scanner, &["loop"])?;
            let first = mesh.positions.len() as u32;
            while keyword(&mut scanner, &["vertex", "endloop"])? == "vertex" {
                mesh.positions.push(scanner.position()?);
            }
            if mesh.positions.len() < first as usize + 3 {
                return Err(scanner.error("a facet needs three vertices"));
            }
            mesh.faces.push(first..mesh.positions.len() as u32);
            keyword(&mut scanner, &["endfacet"])?;
        }
        skip_name(&mut scanner);
    }
    scanner.finish(warnings);
    Ok(mesh)
}

/// A name is the rest of its line, unless the whole file is on that line.
fn skip_name(scanner: &mut Scanner<'_>) {
    let starts_facet = |rest: &[u8]| rest.get(..12).is_some_and(|start| start.eq_ignore_ascii_case(b"facet normal"));
    while scanner.has_word() && !starts_facet(scanner.rest()) {
        scanner.word();
    }
}

fn keyword(scanner: &mut Scanner<'_>, choices: &[&'static str]) -> Result<&'static str> {
    let word = scanner.next_word();
    let found = choices.iter().copied().find(|choice| word.is_some_and(|word| word.eq_ignore_ascii_case(choice)));
    found.ok_or_else(|| scanner.expected(&format!("`{}`", choices.join("` or `")), word.is_some()))
}

/// A triangle's colour is the mean of its corners', in VisCAM's form.
pub fn write(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    let attributes = mesh.attribute(Semantic::Color).into_iter().cloned().collect();
    let mesh = Mesh { positions: mesh.positions.clone(), faces: mesh.faces.clone(), attributes, ..Mesh::default() }
        .triangulated();
    let colors = colors::by_corner(&mesh).unwrap_or_default();
    write!(out, "{:80}", "binary STL from halflight")?;
    out.write_all(&(mesh.faces.len() as u32).to_le_bytes())?;
    (0..mesh.faces.len()).try_for_each(|triangle| {
        let corners @ [a, b, c] = mesh.triangle(triangle);
        let vectors = [area_normal(corners).normalize_or_zero().as_vec3(), a, b, c];
        out.write_all(vectors.map(|vector| vector.to_array().map(f32::to_le_bytes)).as_flattened().as_flattened())?;
        let word = colors.get(3 * triangle..3 * triangle + 3).map_or(0, |corners| {
            let mean = corners.iter().map(|color| Vec4::from(color.floats())).sum::<Vec4>() / 3.0;
            mean.truncate().to_array().iter().fold(1, |word, part| word << 5 | (31.0 * part + 0.5) as u16)
        });
        out.write_all(&word.to_le_bytes())
    })
}
