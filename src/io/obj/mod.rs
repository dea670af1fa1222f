//! Wavefront OBJ. Groups, objects and materials never cut the surface: faces connect by their position indices.

mod geometry;
mod maps;
mod mtl;
mod runs;
mod tags;
mod translate;
mod vertex_colors;
mod write;

use std::path::Path;

use glam::DVec3;

use geometry::{Geometry, ObjMesh};
use tags::TagLine;
pub use write::write;

use super::loader::Loader;
use super::text::{self, Scanner};
use crate::base::{Error, Result, Warnings, printable};
use crate::graph::origin::{self, Measured};
use crate::graph::{MeshData, SceneGraph, joined_name};
use crate::mesh::Mesh;

/// A file with more lines of other text than this before its first vertex is not an OBJ file.
const MAX_STRAY_LINES: usize = 3;

/// Statements that say nothing about the polygons.
#[rustfmt::skip]
const PASSED_OVER: &[&str] = &[
    "vp", "mg", "lod", "bevel", "c_interp", "d_interp", "usemap",
    "cstype", "deg", "bmat", "step", "curv", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con",
];

struct ObjFile<'a> {
    contents: ObjMesh<'a>,
    /// The `mtllib` lines.
    libraries: Vec<&'a str>,
    /// The lines that name files which are not read.
    unread_files: Vec<&'a str>,
}

pub fn read(text: &str, folder: &Path, loader: &mut Loader) -> Result<SceneGraph> {
    let Measured { origin, value: file } =
        origin::read_measured(|origin| read_file(text, origin, &mut loader.warnings), |file| &file.contents.mesh)?;
    for line in file.unread_files {
        maps::mention_files(line, folder, loader);
    }
    let ObjMesh { mesh, loose, material_names, named_runs } = file.contents;
    let library = mtl::read_library(&file.libraries, &material_names, folder, loader)?;
    let mesh = MeshData { named_runs: named_runs.into(), ..MeshData::of_file(mesh, loose) };
    Ok(SceneGraph { materials: library.into(), ..SceneGraph::of_mesh(mesh, origin) })
}

/// The faces alone, without the materials that they name.
pub fn read_polygons(text: &str, warnings: &mut Warnings) -> Result<Mesh> {
    Ok(read_file(text, DVec3::ZERO, warnings)?.contents.mesh)
}

fn read_file<'a>(text: &'a str, origin: DVec3, warnings: &mut Warnings) -> Result<ObjFile<'a>> {
    let mut reader = Reader::default();
    let mut scanner = Scanner::new(text).measuring_from(origin);
    let mut runs = runs::read_ahead(&scanner).peekable();
    while let Some(keyword) = scanner.next_word() {
        // A name that goes on over several lines may have taken in the start of a run.
        while runs.next_if(|run| run.start < scanner.word_start()).is_some() {}
        if let Some(run) = runs.next_if(|run| run.start == scanner.word_start()) {
            run.append_to(&mut reader.geometry, &mut scanner);
        } else if !reader.geometry.read_statement(keyword, &mut scanner)? {
            reader.read_statement(keyword, &mut scanner, warnings)?;
        }
        scanner.skip_words();
    }

    reader.warn_of_unread_lines(text, warnings)?;
    let mut contents = reader.geometry.finish(text)?;
    tags::apply(&reader.tags, &mut contents.mesh, warnings)?;
    Ok(ObjFile { contents, libraries: reader.libraries, unread_files: reader.unread_files })
}

/// Goes through the statements of a file in order.
#[derive(Default)]
struct Reader<'a> {
    geometry: Geometry<'a>,
    libraries: Vec<&'a str>,
    unread_files: Vec<&'a str>,
    tags: Vec<TagLine<'a>>,
    /// The name of the last `o` line, which the groups after it belong to.
    object_name: &'a str,
    first_unknown_keyword: Option<&'a str>,
    /// The errors for the lines before the first vertex that are not statements, such as a banner.
    stray_lines: Vec<Error>,
}

impl<'a> Reader<'a> {
    /// Reads any statement but a vertex, a texture coordinate, a normal or a face.
    fn read_statement(&mut self, keyword: &'a str, scanner: &mut Scanner<'a>, warnings: &mut Warnings) -> Result<()> {
        match keyword {
            "l" => self.geometry.read_polyline(scanner)?,
            "p" => self.geometry.read_points(scanner)?,
            "s" => self.geometry.use_smoothing_group(scanner.word().unwrap_or("off")),
            "t" => self.tags.push(TagLine::read(scanner)?),
            "usemtl" => self.geometry.use_material(scanner.whole_rest_of_line()),
            "mtllib" => self.libraries.push(scanner.whole_rest_of_line()),
            "o" => {
                self.object_name = read_name(scanner)?;
                self.geometry.name_faces(self.object_name);
            }
            "g" => {
                let group_name = Some(read_name(scanner)?).filter(|&name| name != self.object_name);
                self.geometry.name_faces(&joined_name([self.object_name, group_name.unwrap_or_default()]));
            }
            "maplib" | "shadow_obj" | "trace_obj" => self.unread_files.push(scanner.whole_rest_of_line()),
            "call" => {
                warnings.push("`call` is not supported, so the file that it names was left out; add it to a scene");
                self.unread_files.push(scanner.whole_rest_of_line());
            }
            "surf" => warnings
                .push("free-form surfaces (`surf`) are not supported, and were left out; export them as polygons"),
            _ if PASSED_OVER.contains(&keyword) => {}
            _ if keyword.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_') => {
                self.first_unknown_keyword.get_or_insert(keyword);
            }
            _ => self.pass_over_stray_line(scanner)?,
        }
        Ok(())
    }

    /// Allows a few lines of other text at the top. Any other line that is not a statement could be a damaged vertex,
    /// and passing over that would shift every later index.
    fn pass_over_stray_line(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        let error = scanner.wrong_word("an OBJ statement such as `v` or `f`");
        let hides_statement = scanner.last_word().starts_with(text::BYTE_ORDER_MARK);
        let numbers = std::iter::from_fn(|| scanner.word()).filter(|word| word.parse::<f64>().is_ok()).count();
        if self.geometry.has_vertices() || hides_statement || numbers >= 2 || self.stray_lines.len() == MAX_STRAY_LINES
        {
            return Err(error);
        }
        self.stray_lines.push(error);
        Ok(())
    }

    /// In a file without vertices, the first stray line is an error.
    fn warn_of_unread_lines(&mut self, text: &str, warnings: &mut Warnings) -> Result<()> {
        for error in self.stray_lines.drain(..) {
            if !self.geometry.has_vertices() {
                return Err(error);
            }
            let line = error.line().unwrap_or(1);
            warnings.push(format!("line {line} is not an OBJ statement, and was passed over; start it with `#`"));
        }
        if let Some(offset) = self.geometry.first_bad_uv {
            let line = text::line_at(text, offset);
            warnings.push(format!(
                "texture coordinates that are not numbers were read as 0; correct them from line {line} on"
            ));
        }
        if let Some(keyword) = self.first_unknown_keyword {
            let keyword = printable(keyword);
            warnings.push(format!("unknown statements such as `{keyword}` were passed over; check their spelling"));
        }
        Ok(())
    }
}

/// Reads the name of an object or a group. A Windows path there may end in `\`, and so swallow a vertex.
fn read_name<'a>(scanner: &mut Scanner<'a>) -> Result<&'a str> {
    let name = scanner.rest_of_line();
    let mut joined_lines = name.split(['\n', '\r']).skip(1);
    if joined_lines.any(|line| line.starts_with("v ")) {
        let error = scanner.error("the name before this vertex ends in `\\`, which joins the two lines");
        return Err(error.help("remove the `\\`"));
    }
    Ok(name.trim())
}
