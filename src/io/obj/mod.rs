//! Wavefront OBJ. Groups, objects and materials never cut the surface: faces connect by their position indices.

mod maps;
mod mtl;
mod runs;
mod write;

use std::path::Path;

use bytemuck::Pod;
use glam::{DVec3, Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;

pub use write::write;

use super::loader::Loader;
use super::model::Model;
use super::text::Scanner;
use super::{colors, origin, text};
use crate::base::units::grouped;
use crate::base::{Error, Result, Warnings, printable};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, NONE, Semantic, Smoothing};

/// More lines than this before the first vertex, and the file is no OBJ.
const MAX_STRAY_LINES: usize = 3;

/// Statements that say nothing about the polygons.
#[rustfmt::skip]
const PASSED_OVER: &[&str] = &[
    "o", "g", "vp", "mg", "lod", "bevel", "c_interp", "d_interp", "usemap", "maplib", "shadow_obj",
    "trace_obj", "cstype", "deg", "bmat", "step", "curv", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con",
];

/// One of the three lists that a corner indexes.
#[derive(Default)]
struct List<T> {
    values: Vec<T>,
    /// The highest index that looked past what had been read, with its place. Later lines may yet bear it out.
    furthest: Option<(u64, usize)>,
    /// Whether an index has counted back from the last value.
    is_relative: bool,
}

impl<T> List<T> {
    /// From 1, or back from the last value read. 0 gives `NONE`.
    #[inline(always)]
    fn resolve(&mut self, index: i64, scanner: &Scanner<'_>) -> Result<u32> {
        let count = self.values.len() as i64;
        if index > count && self.furthest.is_none_or(|(furthest, _)| index as u64 > furthest) {
            self.furthest = Some((index as u64, scanner.mark()));
        }
        match index {
            0.. => Ok((index - 1) as u32),
            _ if count + index >= 0 => {
                self.is_relative = true;
                Ok((count + index) as u32)
            }
            _ => Err(scanner.error(format!("index {index} reaches back past the first of the {count} read so far"))),
        }
    }

    fn check(&self, name: &str, text: &str) -> Result<()> {
        match self.furthest.filter(|&(index, _)| index > self.values.len() as u64) {
            Some((index, place)) => {
                let cause = format!("a face uses {name} {index}, but the file has {}", grouped(self.values.len()));
                Err(text::locate(Error::new(cause), text, place))
            }
            None => Ok(()),
        }
    }
}

impl<T: Pod + Default> List<T> {
    /// `indices` ends at the last corner that has a value. Corners without one get the default.
    fn into_attribute(mut self, semantic: Semantic, mut indices: Vec<u32>, mesh: &Mesh) -> Option<Attribute> {
        if indices.is_empty() || self.values.is_empty() {
            return None;
        }
        if indices == mesh.faces.corners && self.values.len() == mesh.positions.len() {
            return Some(Attribute::per_vertex(semantic, self.values));
        }
        indices.resize(mesh.faces.corners.len(), NONE);
        if indices.contains(&NONE) {
            indices.iter_mut().for_each(|index| *index = (*index).min(self.values.len() as u32));
            self.values.push(T::default());
        }
        Some(Attribute::face_varying(semantic, self.values, indices))
    }
}

#[derive(Default)]
struct Reader<'a> {
    positions: List<Vec3>,
    uvs: List<Vec2>,
    normals: List<Vec3>,
    mesh: Mesh,
    uv_indices: Vec<u32>,
    normal_indices: Vec<u32>,
    /// The position, UV and normal of each corner of the face being read.
    corners: Vec<[u32; 3]>,
    material: Option<u32>,
    material_numbers: FxHashMap<&'a str, u32>,
    /// From which face on each `s` statement holds. Groups are numbered anew from 1.
    smoothing: Vec<(usize, Smoothing)>,
    group_numbers: FxHashMap<&'a str, u32>,
    /// The numbers after each position, up to the last that has a colour's worth. A missing one is NaN.
    colors: Vec<Vec4>,
    /// Of its points and lines, each with its material.
    segments: Vec<([u32; 2], u32)>,
    first_bad_uv: Option<usize>,
}

pub fn read(text: &str, folder: &Path, loader: &mut Loader) -> Result<Model> {
    let (origin, mesh, ([libraries, names], loose)) =
        origin::read_about(|origin| read_mesh(text, origin, &mut loader.warnings))?;
    Ok(Model { library: mtl::library(&libraries, &names, folder, loader), ..Model::at(origin, mesh).with_loose(loose) })
}

/// The `mtllib` lines and the names of the materials in the order of their numbers, and any points and lines.
type Rest<'a> = ([Vec<&'a str>; 2], Option<Loose>);

fn read_mesh<'a>(text: &'a str, origin: DVec3, warnings: &mut Warnings) -> Result<(Mesh, Rest<'a>)> {
    let mut reader = Reader::default();
    let mut scanner = Scanner::new(text).measuring_from(origin);
    let mut libraries = Vec::new();
    let (mut unknown, mut stray_lines, mut runs) = (None, Vec::new(), runs::read_ahead(&scanner).peekable());
    while let Some(keyword) = scanner.next_word() {
        // A name may have taken in what looked like the start of a run.
        while runs.next_if(|run| run.start < scanner.mark()).is_some() {}
        match keyword.as_bytes() {
            _ if let Some(run) = runs.next_if(|run| run.start == scanner.mark()) => reader.append(run, &mut scanner),
            _ if reader.geometry(keyword, &mut scanner)? => {}
            b"l" | b"p" => reader.loose(&mut scanner, keyword == "l")?,
            b"usemtl" => reader.use_material(scanner.whole_rest_of_line()),
            b"mtllib" => libraries.push(scanner.whole_rest_of_line()),
            b"s" => reader.use_group(scanner.word().unwrap_or("off")),
            b"o" | b"g" if scanner.rest_of_line().split(['\n', '\r']).skip(1).any(|line| line.starts_with("v ")) => {
                return Err(scanner
                    .error("the name before this vertex ends in `\\`, which joins the two lines")
                    .help("remove the `\\`"));
            }
            b"surf" => warnings.push("free-form surfaces (`surf`) are not supported, and were left out"),
            _ if PASSED_OVER.contains(&keyword) => {}
            // Anything else could be a damaged vertex, and passing over that would shift every later index.
            _ if keyword.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_') => {
                unknown = unknown.or(Some(keyword))
            }
            _ => {
                let error = scanner.expected("an OBJ statement such as `v` or `f`", true);
                let numbers = std::iter::from_fn(|| scanner.word()).filter(|word| word.parse::<f64>().is_ok()).count();
                if !reader.positions.values.is_empty() || numbers >= 2 || stray_lines.len() == MAX_STRAY_LINES {
                    return Err(error);
                }
                stray_lines.push(error);
            }
        }
        while scanner.word().is_some() {}
    }
    scanner.finish(warnings);
    for error in stray_lines {
        if reader.positions.values.is_empty() {
            return Err(error);
        }
        warnings.push(format!("line {} is no OBJ statement, and was passed over", error.line().unwrap_or(1)));
    }
    if let Some(line) = reader.first_bad_uv.map(|place| text::line_at(text, place)) {
        warnings.push(format!("texture coordinates that are no numbers were read as 0, first on line {line}"));
    }
    if let Some(keyword) = unknown {
        warnings.push(format!("unknown statements such as `{}` were passed over", printable(keyword)));
    }

    let Reader {
        positions,
        uvs,
        normals,
        mut mesh,
        uv_indices,
        normal_indices,
        material_numbers,
        smoothing,
        colors,
        segments,
        ..
    } = reader;
    positions.check("vertex", text)?;
    for (is_absent, checked, name) in [
        (uvs.values.is_empty(), uvs.check("texture coordinate", text), "texture coordinates"),
        (normals.values.is_empty(), normals.check("normal", text), "normals"),
    ] {
        match checked {
            Err(_) if is_absent => warnings.push(format!("the faces refer to {name}, but there are none")),
            checked => checked?,
        }
    }
    mesh.positions = positions.values;
    let normals = normals.into_attribute(Semantic::Normal, normal_indices, &mesh);
    let uvs = uvs.into_attribute(Semantic::TexCoord(0), uv_indices, &mesh);
    mesh.attributes = normals.into_iter().chain(uvs).collect();
    set_smoothing(&mut mesh, &smoothing);
    set_colors(&mut mesh, if colors.is_empty() { polypaint(text) } else { colors });
    if !mesh.materials.is_empty() {
        mesh.materials.resize(mesh.faces.len(), NONE);
    }
    let mut names = vec![""; material_numbers.len()];
    material_numbers.into_iter().for_each(|(name, number)| names[number as usize] = name);
    let loose = (!segments.is_empty()).then(|| {
        let (segments, materials) = segments.into_iter().unzip();
        let mut loose = Loose::lines(mesh.clone(), segments);
        loose.vertices.materials = materials;
        loose
    });
    Ok((mesh, ([libraries, names], loose)))
}

fn set_smoothing(mesh: &mut Mesh, statements: &[(usize, Smoothing)]) {
    let has_all_normals =
        || mesh.normals().is_some_and(|normals| normals.values.iter().all(|normal| normal.length_squared() > 0.0));
    if statements.is_empty() || has_all_normals() {
        return;
    }
    let mut values = vec![Smoothing::Group(0).encode(); mesh.faces.len()];
    let ends = statements.iter().skip(1).map(|statement| statement.0).chain([values.len()]);
    statements.iter().zip(ends).for_each(|(&(first, smoothing), end)| values[first..end].fill(smoothing.encode()));
    // One group for all is what a file that says nothing gets too, but it is said.
    mesh.set_attribute(Attribute::per_face(Semantic::Smoothing, &values, &mesh.faces));
}

/// ZBrush lists its colours in comments, as a byte of mask and then red, green and blue for each vertex.
fn polypaint(text: &str) -> Vec<Vec4> {
    let lines = memchr::memmem::find_iter(text.as_bytes(), "#MRGB ")
        .filter_map(|at| text[at + 6..].split(|c: char| !c.is_ascii_hexdigit()).next());
    let words =
        lines.flat_map(|line| (0..line.len() / 8).flat_map(|word| u32::from_str_radix(&line[8 * word..][..8], 16)));
    words.map(|word| Vec4::from(word.rotate_left(8).to_be_bytes().map(f32::from)).with_w(255.0)).collect()
}

fn set_colors(mesh: &mut Mesh, mut given: Vec<Vec4>) {
    if given.is_empty() {
        return;
    }
    // Four numbers are a weight and a colour if the first is always 1 and the last is not. Else they end in alpha.
    let has_weights =
        given.iter().all(|color| color.x == 1.0 && !color.w.is_nan()) && given.iter().any(|color| color.w != 1.0);
    for color in &mut given {
        *color = if has_weights {
            Vec4::new(color.y, color.z, color.w, 1.0)
        } else if color.w.is_nan() {
            color.with_w(1.0)
        } else {
            *color
        };
    }
    colors::normalize(&mut given);
    given.resize(mesh.positions.len(), Vec4::NAN);
    given.iter_mut().filter(|color| color.is_nan()).for_each(|color| *color = colors::PLAIN);
    colors::set(mesh, &given, Interpolation::Vertex);
}

impl<'a> Reader<'a> {
    /// Reads a vertex, face, texture coordinate or normal. Returns whether the statement is one of those.
    #[inline(always)]
    fn geometry(&mut self, keyword: &str, scanner: &mut Scanner<'_>) -> Result<bool> {
        match keyword.as_bytes() {
            b"v" | b"V" => self.position(scanner)?,
            b"f" | b"F" | b"fo" => self.face(scanner)?,
            b"vt" | b"VT" => {
                let mut next = || {
                    let place = scanner.has_word().then(|| scanner.mark());
                    scanner.try_number().unwrap_or_else(|| {
                        self.first_bad_uv = self.first_bad_uv.or(place);
                        0.0
                    })
                };
                self.uvs.values.push(Vec2::new(next(), next()));
            }
            b"vn" | b"VN" => {
                let mut next = || scanner.try_number().unwrap_or(f32::NAN);
                self.normals.values.push(Vec3::new(next(), next(), next()));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    #[inline(always)]
    fn position(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        self.positions.values.push(scanner.position()?);
        if scanner.has_word() { self.color(scanner) } else { Ok(()) }
    }

    /// A weight or a colour may follow a position. More than that means that two lines have run together.
    fn color(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let mut numbers = [f32::NAN; 4];
        for number in &mut numbers {
            if scanner.has_word() {
                *number = scanner.number("a weight or a colour")?;
            }
        }
        if !numbers[2].is_nan() {
            self.colors.resize(self.positions.values.len() - 1, Vec4::NAN);
            self.colors.push(numbers.into());
        }
        if scanner.has_word() { Err(scanner.error("a vertex has at most 7 numbers")) } else { Ok(()) }
    }

    fn use_group(&mut self, name: &'a str) {
        let (next, is_off) =
            (self.group_numbers.len() as u32 + 1, name == "0" || name.eq_ignore_ascii_case("off") || name == "null");
        let smoothing =
            if is_off { Smoothing::Flat } else { Smoothing::Group(*self.group_numbers.entry(name).or_insert(next)) };
        self.smoothing.push((self.mesh.faces.len(), smoothing));
    }

    #[inline(always)]
    fn face(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        self.corners.clear();
        while scanner.has_word() {
            let ([position, uv, normal], length) = parse_corner(scanner.rest());
            if position == 0 || !scanner.take(length) {
                return Err(scanner.expected("a corner such as `7` or `7/2/5`, counted from 1", true));
            }
            let position = self.positions.resolve(position, scanner)?;
            self.corners.push([position, self.uvs.resolve(uv, scanner)?, self.normals.resolve(normal, scanner)?]);
        }
        if self.corners.len() < 3 {
            return if scanner.rest().is_empty() { Err(scanner.expected("three corners", false)) } else { Ok(()) };
        }
        for (list, indices) in [(1, &mut self.uv_indices), (2, &mut self.normal_indices)] {
            if self.corners.iter().any(|corner| corner[list] != NONE) {
                indices.resize(self.mesh.faces.corners.len(), NONE);
                indices.extend(self.corners.iter().map(|corner| corner[list]));
            }
        }
        if let Some(material) = self.material {
            self.mesh.materials.resize(self.mesh.faces.len(), NONE);
            self.mesh.materials.push(material);
        }
        self.mesh.faces.push(self.corners.iter().map(|corner| corner[0]));
        Ok(())
    }

    fn loose(&mut self, scanner: &mut Scanner<'_>, is_line: bool) -> Result<()> {
        let mut vertices = Vec::new();
        while scanner.has_word() {
            let ([position, ..], length) = parse_corner(scanner.rest());
            if position == 0 || !scanner.take(length) {
                return Err(scanner.expected("a vertex's number, counted from 1", true));
            }
            vertices.push(self.positions.resolve(position, scanner)?);
        }
        let segments = vertices.chunks(if is_line { usize::MAX } else { 1 }).flat_map(Loose::polyline);
        self.segments.extend(segments.map(|ends| (ends, self.material.unwrap_or(NONE))));
        Ok(())
    }

    fn use_material(&mut self, name: &'a str) {
        let next = self.material_numbers.len() as u32;
        self.material = (!name.is_empty()).then(|| *self.material_numbers.entry(name).or_insert(next));
    }
}

/// Up to three indices between slashes, 0 where one is left out, and the number of bytes that they take.
#[inline(always)]
fn parse_corner(bytes: &[u8]) -> ([i64; 3], usize) {
    let (mut indices, mut at) = ([0; 3], 0);
    for (part, index) in indices.iter_mut().enumerate() {
        let sign = bytes.get(at).copied();
        at += usize::from(matches!(sign, Some(b'-' | b'+')));
        // Eighteen digits cannot overflow, and any further one makes the word no corner.
        for digit in bytes[at..].iter().take(18).map_while(|byte| byte.is_ascii_digit().then(|| byte - b'0')) {
            (*index, at) = (10 * *index + i64::from(digit), at + 1);
        }
        *index = if sign == Some(b'-') { -*index } else { *index };
        if part == 2 || bytes.get(at) != Some(&b'/') {
            break;
        }
        at += 1;
    }
    (indices, at)
}
