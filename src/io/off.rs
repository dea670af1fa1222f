//! The Object File Format, which is read line by line. The letters before `OFF` say what follows each position.

use std::io::{self, Write};

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::colors::{self, EncodedColor, MeshColors};
use super::export::Export;
use super::gaps::Gaps;
use super::text::{Scanner, write_index, write_position};
use crate::base::units::{counted, with_thousands};
use crate::base::{Result, Warnings};
use crate::graph::origin::{self, Measured};
use crate::graph::{MeshData, SceneGraph};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, Semantic};

struct OffFile {
    mesh: Mesh,
    loose: Option<Loose>,
}

pub fn read(text: &str, warnings: &mut Warnings) -> Result<SceneGraph> {
    let Measured { origin, value: file } =
        origin::read_measured(|origin| read_file(text, origin, warnings), |file| &file.mesh)?;
    Ok(SceneGraph::of_mesh(MeshData::of_file(file.mesh, file.loose), origin))
}

fn read_file(text: &str, origin: DVec3, warnings: &mut Warnings) -> Result<OffFile> {
    let mut scanner = Scanner::new(text).measuring_from(origin);
    let header = Header::parse(&mut scanner, text.len())?;
    let mut reader = Reader::default();
    for _ in 0..header.vertex_count {
        reader.read_vertex(&header, &mut scanner)?;
    }
    for _ in 0..header.face_count {
        reader.read_face(&mut scanner, warnings)?;
    }
    scanner.finish(warnings);
    reader.gaps.check(&reader.mesh, reader.segments.iter().copied(), text)?;
    Ok(reader.finish(&header))
}

struct Header {
    has_normals: bool,
    has_colors: bool,
    has_uvs: bool,
    vertex_count: usize,
    face_count: usize,
}

impl Header {
    fn parse(scanner: &mut Scanner<'_>, file_size: usize) -> Result<Self> {
        let keyword = scanner.next_word().unwrap_or_default().to_ascii_uppercase();
        // The first count may be stuck to the keyword, and the keyword may be left out.
        let stuck_count = keyword.trim_start_matches(['S', 'T', 'C', 'N']).strip_prefix("OFF").unwrap_or(&keyword);
        let vertex_count = if stuck_count.is_empty() {
            scanner.next_count("the number of vertices")?
        } else {
            stuck_count.parse().map_err(|_| scanner.wrong_word("`OFF`, `COFF` or `NOFF`"))?
        };
        let face_count = scanner.next_count("the number of faces")?;
        if vertex_count.max(face_count) > file_size {
            let claim = format!("{} and {}", counted(vertex_count, "vertex"), counted(face_count, "face"));
            return Err(scanner.error(format!("{claim} cannot fit in a file of {} bytes", with_thousands(file_size))));
        }
        // The number of edges is of no use.
        scanner.skip_words();

        let [has_normals, has_colors, has_uvs] = ["N", "C", "ST"].map(|letters| keyword.contains(letters));
        Ok(Self { has_normals, has_colors, has_uvs, vertex_count, face_count })
    }
}

/// The colours of vertices, faces or segments, up to the last that has one. NaN marks a missing channel.
#[derive(Default)]
struct SparseColors {
    colors: Vec<Vec4>,
}

impl SparseColors {
    /// Sets the colour at `index`, if there are enough `numbers` for one.
    fn add(&mut self, index: usize, numbers: &[f32]) {
        if let [red, green, blue, ref rest @ ..] = *numbers {
            self.colors.resize(index, Vec4::NAN);
            self.colors.push(Vec4::new(red, green, blue, rest.first().copied().unwrap_or(f32::NAN)));
        }
    }

    /// All `count` colours from 0 to 1, or `None` if the file gave none.
    fn finish(mut self, count: usize) -> Option<Vec<Vec4>> {
        if self.colors.is_empty() {
            return None;
        }
        colors::normalize(&mut self.colors);
        self.colors.resize(count, Vec4::NAN);
        Some(self.colors.iter().map(|&color| Vec4::select(color.is_nan_mask(), colors::PLAIN, color)).collect())
    }
}

#[derive(Default)]
struct Reader {
    mesh: Mesh,
    gaps: Gaps,
    normals: Vec<Vec3>,
    uvs: Vec<Vec2>,
    segments: Vec<[u32; 2]>,
    vertex_colors: SparseColors,
    face_colors: SparseColors,
    segment_colors: SparseColors,
    /// The vertices of the face that is being read.
    corners: Vec<u32>,
    /// The numbers that follow the position or the corners on the current line.
    extras: Vec<f32>,
}

impl Reader {
    fn read_extras(&mut self, scanner: &mut Scanner<'_>) {
        self.extras.clear();
        while scanner.has_word() {
            self.extras.extend(scanner.try_number::<f32>());
        }
    }

    /// A vertex is its position, its normal, its colour and its UVs, in that order.
    fn read_vertex(&mut self, header: &Header, scanner: &mut Scanner<'_>) -> Result<()> {
        let vertex = self.mesh.positions.len();
        scanner.has_more();
        self.gaps.read_position(scanner, &mut self.mesh.positions)?;
        self.read_extras(scanner);

        let mut extras = self.extras.as_slice();
        if header.has_normals {
            self.normals.push(extras.split_off(..3).map_or(Vec3::ZERO, Vec3::from_slice));
        }
        if header.has_uvs {
            let mut uv = Vec2::ZERO;
            if let [ref before @ .., u, v] = *extras {
                uv = Vec2::new(u, v);
                extras = before;
            }
            self.uvs.push(uv);
        }
        if header.has_colors {
            self.vertex_colors.add(vertex, extras);
        }
        Ok(())
    }

    /// A face of fewer than three corners becomes a segment or a point.
    fn read_face(&mut self, scanner: &mut Scanner<'_>, warnings: &mut Warnings) -> Result<()> {
        let vertex_count = self.mesh.positions.len();
        self.corners.clear();
        for _ in 0..scanner.next_count("a face's number of corners")? {
            let vertex = scanner.count("a vertex number")?;
            if vertex >= vertex_count {
                let cause = format!("a face uses vertex {vertex}, but the file has {vertex_count}, counted from 0");
                return Err(scanner.error(cause));
            }
            self.corners.push(vertex as u32);
        }
        self.read_extras(scanner);
        if self.extras.len() == 1 {
            warnings.push("faces name colours of a colour map, which the file does not hold; export them as RGB");
        }

        if self.corners.len() >= 3 {
            self.face_colors.add(self.mesh.faces.len(), &self.extras);
            self.mesh.faces.push(self.corners.iter().copied());
        } else if !self.corners.is_empty() {
            self.segment_colors.add(self.segments.len(), &self.extras);
            self.segments.extend(Loose::polyline(&self.corners));
        }
        Ok(())
    }

    fn finish(self, header: &Header) -> OffFile {
        let mut mesh = self.mesh;
        if header.has_normals {
            mesh.attributes.push(Attribute::per_vertex(Semantic::Normal, self.normals));
        }
        if header.has_uvs {
            mesh.attributes.push(Attribute::per_vertex(Semantic::TexCoord(0), self.uvs));
        }
        if let Some(colors) = self.face_colors.finish(mesh.faces.len()) {
            colors::set_by_face(&mut mesh, &colors);
        } else if let Some(colors) = self.vertex_colors.finish(header.vertex_count) {
            colors::set(&mut mesh, &colors, Interpolation::Vertex);
        }
        let segment_colors = self.segment_colors.finish(self.segments.len()).unwrap_or_default();
        let loose = colors::loose(&mesh, self.segments, &segment_colors);
        OffFile { mesh, loose }
    }
}

/// Colours are written if they are by vertex or by face.
pub fn write(export: Export<'_>, colors: &MeshColors, out: &mut impl Write) -> io::Result<()> {
    let Export { mesh, origin, .. } = export;
    let vertex_colors = if let MeshColors::ByVertex(colors) = colors { &colors[..] } else { &[] };
    let face_colors = if let MeshColors::ByFace(colors) = colors { &colors[..] } else { &[] };

    let keyword = if vertex_colors.is_empty() { "OFF" } else { "COFF" };
    writeln!(out, "{keyword}\n{} {} 0", mesh.positions.len(), mesh.faces.len())?;
    for (vertex, &position) in mesh.positions.iter().enumerate() {
        write_position(out, ["", " ", " "], position, origin)?;
        end_line(out, vertex_colors.get(vertex))?;
    }
    for (face, vertices) in mesh.faces.iter().enumerate() {
        write_index(out, "", vertices.len() as u32)?;
        for &vertex in vertices {
            write_index(out, " ", vertex)?;
        }
        end_line(out, face_colors.get(face))?;
    }
    Ok(())
}

fn end_line(out: &mut impl Write, color: Option<&EncodedColor>) -> io::Result<()> {
    if let Some(color) = color {
        for channel in color.bytes() {
            write_index(out, " ", channel.into())?;
        }
    }
    out.write_all(b"\n")
}
