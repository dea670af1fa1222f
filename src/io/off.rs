//! The Object File Format. It is read by line. The letters before `OFF` say what follows a position.

use std::io::{self, Write};

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::colors::{self, Encoded, Stored};
use super::export::Export;
use super::model::Model;
use super::model::gaps::Gaps;
use super::origin;
use super::text::{Scanner, write_index, write_position};
use crate::base::units::{counted, grouped};
use crate::base::{Result, Warnings};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, Semantic};

pub fn read(text: &str, warnings: &mut Warnings) -> Result<Model> {
    let (origin, mesh, loose) = origin::read_about(|origin| read_mesh(text, origin, warnings))?;
    Ok(Model::at(origin, mesh).with_loose(loose))
}

/// The colours of vertices or of faces, up to the last that has one.
#[derive(Default)]
struct Colors(Vec<Vec4>);

impl Colors {
    fn add(&mut self, place: usize, numbers: &[f32]) {
        if let [red, green, blue, ref rest @ ..] = *numbers {
            self.0.resize(place, Vec4::NAN);
            self.0.push(Vec4::new(red, green, blue, rest.first().copied().unwrap_or(f32::NAN)));
        }
    }

    fn finish(mut self, count: usize) -> Option<Vec<Vec4>> {
        (!self.0.is_empty()).then(|| {
            colors::normalize(&mut self.0);
            self.0.resize(count, Vec4::NAN);
            self.0.iter().map(|&color| Vec4::select(color.is_nan_mask(), colors::PLAIN, color)).collect()
        })
    }
}

fn read_mesh(text: &str, origin: DVec3, warnings: &mut Warnings) -> Result<(Mesh, Option<Loose>)> {
    let mut scanner = Scanner::new(text).measuring_from(origin);
    let first = scanner.next_word().unwrap_or_default().to_ascii_uppercase();
    // The first count may be stuck to the keyword, and the keyword may be left out.
    let stuck = first.trim_start_matches(['S', 'T', 'C', 'N']).strip_prefix("OFF").unwrap_or(&first);
    let [has_normals, has_colors, has_uvs] = ["N", "C", "ST"].map(|letters| first.contains(letters));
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
    while scanner.word().is_some() {}

    let mut mesh = Mesh::default();
    let mut corners = Vec::new();
    let mut numbers = Vec::new();
    let mut normals = Vec::new();
    let mut uvs = Vec::new();
    let mut vertex_colors = Colors::default();
    let mut face_colors = Colors::default();
    let read_rest = |scanner: &mut Scanner<'_>, numbers: &mut Vec<f32>| {
        numbers.clear();
        while scanner.has_word() {
            numbers.extend(scanner.try_number::<f32>());
        }
    };
    let mut gaps = Gaps::default();
    for vertex in 0..vertices {
        scanner.has_more();
        gaps.read_position(&mut scanner, &mut mesh.positions)?;
        read_rest(&mut scanner, &mut numbers);
        let mut rest = numbers.as_slice();
        if has_normals {
            normals.push(rest.split_off(..3).map_or(Vec3::ZERO, Vec3::from_slice));
        }
        if has_uvs {
            uvs.push(
                rest.len().checked_sub(2).and_then(|at| rest.split_off(at..)).map_or(Vec2::ZERO, Vec2::from_slice),
            );
        }
        if has_colors {
            vertex_colors.add(vertex, rest);
        }
    }
    let mut segments = Vec::new();
    let mut segment_colors = Colors::default();
    for _ in 0..faces {
        scanner.has_more();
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
        read_rest(&mut scanner, &mut numbers);
        if numbers.len() == 1 {
            warnings.push("faces name colours of a colour map, which the file does not hold");
        }
        if corners.len() >= 3 {
            face_colors.add(mesh.faces.len(), &numbers);
            mesh.faces.push(corners.iter().copied());
        } else if !corners.is_empty() {
            segment_colors.add(segments.len(), &numbers);
            segments.extend(Loose::polyline(&corners));
        }
    }
    scanner.finish(warnings);
    gaps.check(&mesh, segments.iter().copied(), text)?;

    mesh.attributes.extend(has_normals.then(|| Attribute::per_vertex(Semantic::Normal, normals)));
    mesh.attributes.extend(has_uvs.then(|| Attribute::per_vertex(Semantic::TexCoord(0), uvs)));
    match (face_colors.finish(mesh.faces.len()), vertex_colors.finish(vertices)) {
        (Some(colors), _) => colors::set_by_face(&mut mesh, &colors),
        (None, Some(colors)) => colors::set(&mut mesh, &colors, Interpolation::Vertex),
        (None, None) => {}
    }
    let segment_colors = segment_colors.finish(segments.len()).unwrap_or_default();
    let loose = colors::loose(&mesh, segments, &segment_colors);
    Ok((mesh, loose))
}

pub fn write(Export { mesh, origin, .. }: Export<'_>, colors: &Stored, out: &mut impl Write) -> io::Result<()> {
    let (of_vertices, of_faces): (&[Encoded], &[Encoded]) = match colors {
        Stored::ByVertex(colors) => (colors, &[]),
        Stored::ByFace(colors) => (&[], colors),
        _ => (&[], &[]),
    };
    let end_line = |out: &mut _, color: Option<&Encoded>| {
        color.iter().flat_map(|color| color.bytes()).try_for_each(|part| write_index(out, " ", part.into()))?;
        Write::write_all(out, b"\n")
    };
    writeln!(
        out,
        "{}OFF\n{} {} 0",
        if of_vertices.is_empty() { "" } else { "C" },
        mesh.positions.len(),
        mesh.faces.len()
    )?;
    for (vertex, &position) in mesh.positions.iter().enumerate() {
        write_position(out, ["", " ", " "], position, origin)?;
        end_line(out, of_vertices.get(vertex))?;
    }
    for (number, face) in mesh.faces.iter().enumerate() {
        write_index(out, "", face.len() as u32)?;
        face.iter().try_for_each(|&vertex| write_index(out, " ", vertex))?;
        end_line(out, of_faces.get(number))?;
    }
    Ok(())
}
