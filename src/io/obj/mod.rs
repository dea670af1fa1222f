//! Wavefront OBJ. Groups, objects and materials never cut the surface: faces connect by their position indices.

mod maps;
mod mtl;
mod reader;
mod runs;
mod write;

use std::path::Path;

use glam::{DVec3, Vec4};

use reader::Reader;
pub use write::write;

use super::loader::Loader;
use super::model::Model;
use super::text::Scanner;
use super::{colors, origin, text};
use crate::base::{Result, Warnings, printable};
use crate::mesh::{Attribute, Interpolation, Loose, Mesh, NONE, Semantic, Smoothing};

/// More lines than this before the first vertex, and the file is no OBJ.
const MAX_STRAY_LINES: usize = 3;

/// Statements that say nothing about the polygons.
#[rustfmt::skip]
const PASSED_OVER: &[&str] = &[
    "o", "g", "vp", "mg", "lod", "bevel", "c_interp", "d_interp", "usemap",
    "cstype", "deg", "bmat", "step", "curv", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con",
];

pub fn read(text: &str, folder: &Path, loader: &mut Loader) -> Result<Model> {
    let (origin, mesh, rest) = origin::read_about(|origin| read_mesh(text, origin, &mut loader.warnings))?;
    rest.other_files.iter().for_each(|line| maps::mention_files(line, folder, loader));
    let library = mtl::library(&rest.libraries, &rest.material_names, folder, loader);
    Ok(Model { library, ..Model::at(origin, mesh).with_loose(rest.loose) })
}

/// What a file has beside its faces.
struct Rest<'a> {
    /// The `mtllib` lines.
    libraries: Vec<&'a str>,
    /// The lines that name files which are not read.
    other_files: Vec<&'a str>,
    /// In the order of their numbers.
    material_names: Vec<&'a str>,
    loose: Option<Loose>,
}

fn read_mesh<'a>(text: &'a str, origin: DVec3, warnings: &mut Warnings) -> Result<(Mesh, Rest<'a>)> {
    let mut reader = Reader::default();
    let mut scanner = Scanner::new(text).measuring_from(origin);
    let mut libraries = Vec::new();
    let mut other_files = Vec::new();
    let mut unknown = None;
    let mut stray_lines = Vec::new();
    let mut runs = runs::read_ahead(&scanner).peekable();
    while let Some(keyword) = scanner.next_word() {
        // A name may have taken in what looked like the start of a run.
        while runs.next_if(|run| run.start < scanner.mark()).is_some() {}
        match keyword.as_bytes() {
            _ if let Some(run) = runs.next_if(|run| run.start == scanner.mark()) => reader.append(run, &mut scanner),
            _ if reader.geometry(keyword, &mut scanner)? => {}
            b"l" | b"p" => reader.loose(&mut scanner, keyword == "l")?,
            b"usemtl" => reader.use_material(scanner.whole_rest_of_line()),
            b"mtllib" => libraries.push(scanner.whole_rest_of_line()),
            b"maplib" | b"shadow_obj" | b"trace_obj" => other_files.push(scanner.whole_rest_of_line()),
            b"call" => {
                warnings.push("`call` is not supported, so the file that it names was left out");
                other_files.push(scanner.whole_rest_of_line());
            }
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
        gaps,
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
    // Exporters that leave a whole list out may still write indices into it.
    if !uvs.values.is_empty() {
        uvs.check("texture coordinate", text)?;
    }
    if !normals.values.is_empty() {
        normals.check("normal", text)?;
    }
    mesh.positions = positions.values;
    gaps.check(&mesh, segments.iter().map(|&(ends, _)| ends), text)?;
    let normals = normals.into_attribute(Semantic::Normal, normal_indices, &mesh);
    let uvs = uvs.into_attribute(Semantic::TexCoord(0), uv_indices, &mesh);
    mesh.attributes = normals.into_iter().chain(uvs).collect();
    set_smoothing(&mut mesh, &smoothing);
    set_colors(&mut mesh, if colors.is_empty() && text::contains(text, POLYPAINT) { polypaint(text) } else { colors });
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
    Ok((mesh, Rest { libraries, other_files, material_names: names, loose }))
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

const POLYPAINT: &str = "#MRGB ";

/// ZBrush lists its colours in comments, as a byte of mask and then red, green and blue for each vertex.
fn polypaint(text: &str) -> Vec<Vec4> {
    let lines = memchr::memmem::find_iter(text.as_bytes(), POLYPAINT)
        .filter_map(|at| text[at + POLYPAINT.len()..].split(|c: char| !c.is_ascii_hexdigit()).next());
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
