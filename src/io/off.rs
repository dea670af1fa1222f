//! The Object File Format. It is read by line: what follows a position or a face's indices is colour or normal.

use std::io::{self, Write};

use super::text::{Scanner, write_index, write_numbers};
use crate::base::units::{counted, grouped};
use crate::base::{Result, Warnings};
use crate::mesh::Mesh;

pub fn read(text: &str, warnings: &mut Warnings) -> Result<Mesh> {
    let mut scanner = Scanner::new(text);
    let first = scanner.next_word().unwrap_or_default().to_ascii_uppercase();
    // The first count may be stuck to the keyword, and the keyword may be left out.
    let stuck = first.trim_start_matches(['S', 'T', 'C', 'N']).strip_prefix("OFF").unwrap_or(&first);
    let mut count = |what| {
        scanner.has_more();
        scanner.count(what)
    };
    let vertices = if stuck.is_empty() { Some(count("the number of vertices")?) } else { stuck.parse().ok() };
    let Some(vertices) = vertices else { return Err(scanner.expected("`OFF`, `COFF` or `NOFF`", true)) };
    let faces = count("the number of faces")?;
    if vertices.max(faces) > text.len() {
        let claim = format!("{} and {}", counted(vertices, "vertex"), counted(faces, "face"));
        return Err(scanner.error(format!("{claim} cannot fit in a file of {} bytes", grouped(text.len()))));
    }

    let (mut mesh, mut corners) = (Mesh::default(), Vec::new());
    for row in 0..vertices + faces {
        while scanner.word().is_some() {}
        scanner.has_more();
        if row < vertices {
            mesh.positions.push(scanner.position()?);
            continue;
        }
        corners.clear();
        for _ in 0..scanner.count("a face's number of corners")? {
            match scanner.count("a vertex number")? {
                vertex if vertex < vertices => corners.push(vertex as u32),
                vertex => {
                    return Err(scanner
                        .error(format!("a face uses vertex {vertex}, but the file has {vertices}, counted from 0")));
                }
            }
        }
        if corners.len() >= 3 {
            mesh.faces.push(corners.iter().copied());
        }
    }
    while scanner.word().is_some() {}
    scanner.finish(warnings);
    Ok(mesh)
}

pub fn write(mesh: &Mesh, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "OFF\n{} {} 0", mesh.positions.len(), mesh.faces.len())?;
    mesh.positions.iter().try_for_each(|position| write_numbers(out, "", position.as_ref()))?;
    mesh.faces.iter().try_for_each(|face| {
        write_index(out, "", face.len() as u32)?;
        face.iter().try_for_each(|&vertex| write_index(out, " ", vertex))?;
        out.write_all(b"\n")
    })
}
