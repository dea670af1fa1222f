//! Wavefront OBJ. Groups, objects and materials never cut the surface: faces connect by their position indices.

use std::io::{self, Write};
use std::path::Path;

use bytemuck::Pod;
use glam::{Vec2, Vec3};
use rustc_hash::FxHashMap;

use super::loader::Loader;
use super::materials::{FileMaterial, MaterialLibrary};
use super::model::Model;
use super::text::{Scanner, write_index, write_numbers};
use super::{files, mtl, text};
use crate::base::units::grouped;
use crate::base::{Error, Result, printable};
use crate::mesh::{Attribute, Mesh, NONE, Semantic};

/// Statements that say nothing about the polygons.
#[rustfmt::skip]
const PASSED_OVER: &[&str] = &[
    "o", "g", "s", "l", "p", "vp", "mg", "lod", "bevel", "c_interp", "d_interp", "usemap", "maplib", "shadow_obj",
    "trace_obj", "cstype", "deg", "bmat", "step", "curv", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con",
];

/// One of the three lists that a corner indexes.
#[derive(Default)]
struct List<T> {
    values: Vec<T>,
    /// The highest index that looked past what had been read, with its place. Later lines may yet bear it out.
    furthest: Option<(u64, usize)>,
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
            _ if count + index >= 0 => Ok((count + index) as u32),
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
}

pub fn read(text: &str, folder: &Path, loader: &mut Loader) -> Result<Model> {
    let mut reader = Reader::default();
    let mut scanner = Scanner::new(text);
    let mut libraries = Vec::new();
    let (mut unknown, mut first_bad_uv) = (None, None);
    while let Some(keyword) = scanner.next_word() {
        match keyword.as_bytes() {
            b"v" | b"V" => reader.position(&mut scanner)?,
            b"f" | b"F" | b"fo" => reader.face(&mut scanner)?,
            b"vt" | b"VT" => {
                let mut next = || {
                    let place = scanner.has_word().then(|| scanner.mark());
                    scanner.try_number().unwrap_or_else(|| {
                        first_bad_uv = first_bad_uv.or(place);
                        0.0
                    })
                };
                reader.uvs.values.push(Vec2::new(next(), next()));
            }
            b"vn" | b"VN" => {
                let mut next = || scanner.try_number().unwrap_or(f32::NAN);
                reader.normals.values.push(Vec3::new(next(), next(), next()));
            }
            b"usemtl" => reader.use_material(scanner.rest_of_line()),
            b"mtllib" => libraries.push(scanner.rest_of_line()),
            b"o" | b"g" if scanner.rest_of_line().split(['\n', '\r']).skip(1).any(|line| line.starts_with("v ")) => {
                return Err(scanner
                    .error("the name before this vertex ends in `\\`, which joins the two lines")
                    .help("remove the `\\`"));
            }
            b"surf" => loader.warnings.push("free-form surfaces (`surf`) are not supported, and were left out"),
            _ if PASSED_OVER.contains(&keyword) => {}
            // Anything else could be a damaged vertex, and passing over that would shift every later index.
            _ if keyword.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_') => {
                unknown = unknown.or(Some(keyword))
            }
            _ => return Err(scanner.expected("an OBJ statement such as `v` or `f`", true)),
        }
        while scanner.word().is_some() {}
    }
    scanner.finish(&mut loader.warnings);
    if let Some(line) = first_bad_uv.map(|place| text::line_at(text, place)) {
        loader.warnings.push(format!("texture coordinates that are no numbers were read as 0, first on line {line}"));
    }
    if let Some(keyword) = unknown {
        loader.warnings.push(format!("unknown statements such as `{}` were passed over", printable(keyword)));
    }

    let Reader { positions, uvs, normals, mut mesh, uv_indices, normal_indices, material_numbers, .. } = reader;
    positions.check("vertex", text)?;
    for (is_absent, checked, name) in [
        (uvs.values.is_empty(), uvs.check("texture coordinate", text), "texture coordinates"),
        (normals.values.is_empty(), normals.check("normal", text), "normals"),
    ] {
        match checked {
            Err(_) if is_absent => loader.warnings.push(format!("the faces refer to {name}, but there are none")),
            checked => checked?,
        }
    }
    mesh.positions = positions.values;
    let normals = normals.into_attribute(Semantic::Normal, normal_indices, &mesh);
    let uvs = uvs.into_attribute(Semantic::TexCoord(0), uv_indices, &mesh);
    mesh.attributes = normals.into_iter().chain(uvs).collect();
    if !mesh.materials.is_empty() {
        mesh.materials.resize(mesh.faces.len(), NONE);
    }
    let mut names = vec![""; material_numbers.len()];
    material_numbers.into_iter().for_each(|(name, number)| names[number as usize] = name);
    Ok(Model { library: mtl::library(&libraries, &names, folder, loader), ..mesh.into() })
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn position(&mut self, scanner: &mut Scanner<'_>) -> Result<()> {
        self.positions.values.push(scanner.position()?);
        // A weight or a colour may follow. More than that means that two lines have run together.
        for _ in 0..4 {
            if scanner.has_word() {
                scanner.number::<f32>("a weight or a colour")?;
            }
        }
        if scanner.has_word() { Err(scanner.error("a vertex has at most 7 numbers")) } else { Ok(()) }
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

/// Materials are named, and refer to the libraries that they were read from.
pub fn write(mesh: &Mesh, library: &MaterialLibrary, folder: &Path, out: &mut impl Write) -> io::Result<()> {
    for file in &library.mtl_files {
        writeln!(out, "mtllib {}", files::relative_to(folder, file).display())?;
    }
    mesh.positions.iter().try_for_each(|position| write_numbers(out, "v", position.as_ref()))?;
    mesh.uvs().iter().flat_map(|uvs| uvs.values).try_for_each(|uv| write_numbers(out, "vt", uv.as_ref()))?;
    let finite = |normal: &Vec3| if normal.is_finite() { normal.to_array() } else { [0.0; 3] };
    mesh.normals()
        .iter()
        .flat_map(|normals| normals.values)
        .try_for_each(|normal| write_numbers(out, "vn", &finite(normal)))?;

    let uvs = mesh.uvs().map(|uvs| uvs.indices);
    let normals = mesh.normals().map(|normals| normals.indices);
    let mut current = NONE;
    for (face, corners) in mesh.faces.ranges().enumerate() {
        if let Some(&material) = mesh.materials.get(face).filter(|&&material| material != current) {
            let name = match library.materials.get(material as usize) {
                Some(FileMaterial { name, .. }) if !name.is_empty() => {
                    name.replace(|c: char| c.is_control() || c == '\\', "_")
                }
                _ if material == NONE => String::new(),
                _ => format!("material_{material}"),
            };
            writeln!(out, "usemtl {name}")?;
            current = material;
        }
        out.write_all(b"f")?;
        for corner in corners {
            write_index(out, " ", mesh.faces.corners[corner] + 1)?;
            if let Some(uvs) = &uvs {
                write_index(out, "/", uvs[corner] + 1)?;
            }
            if let Some(normals) = &normals {
                write_index(out, if uvs.is_some() { "/" } else { "//" }, normals[corner] + 1)?;
            }
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}
