//! The values of a scalar field, from text or from NumPy's .npy.

use std::path::Path;

use super::{files, text};
use crate::base::units::grouped;
use crate::base::{Error, Result, bail, printable};
use crate::mesh::{Attribute, Mesh, Semantic};

const NPY_MAGIC: &[u8] = b"\x93NUMPY";

/// A field that a model is given while it is read, before any vertices are joined or faces dropped.
#[derive(Clone, Copy)]
pub enum FileField<'a> {
    /// Of a PLY file.
    Property(&'a str),
    Values(&'a Scalars),
}

pub struct Scalars {
    pub values: Vec<f32>,
    pub may_be_of_vertices: bool,
    pub may_be_of_faces: bool,
}

impl Scalars {
    /// Gives them to a mesh that has no field, if they are as many as its vertices or faces. Returns whether it has one.
    pub fn attach(&self, mesh: &mut Mesh) -> bool {
        let count = self.values.len();
        if mesh.attribute(Semantic::Scalar).is_some() {
            return true;
        } else if self.may_be_of_vertices && count == mesh.positions.len() {
            mesh.set_attribute(Attribute::per_vertex(Semantic::Scalar, self.values.clone()));
        } else if self.may_be_of_faces && count == mesh.faces.len() {
            mesh.set_attribute(Attribute::per_face(Semantic::Scalar, &self.values, &mesh.faces));
        }
        mesh.attribute(Semantic::Scalar).is_some()
    }

    pub fn parse(bytes: &[u8], path: &Path) -> Result<Vec<f32>> {
        let values = match bytes.strip_prefix(NPY_MAGIC) {
            Some(rest) => read_npy(rest)?,
            None if bytes.starts_with(b"PK") => {
                return Err(Error::new("this is an archive").help("save one array with numpy.save, or as text"));
            }
            None if files::has_extension(path, "npy") => bail!("this is no .npy file"),
            None => read_text(&text::decode(bytes))?,
        };
        if values.is_empty() { bail!("the file has no numbers") } else { Ok(values) }
    }
}

/// One column, which may have a heading, or one row.
fn read_text(text: &str) -> Result<Vec<f32>> {
    let lines = || text::data_lines(text);
    let is_one_row = lines().nth(1).is_none();
    let mut values = Vec::new();
    for (number, line) in lines().enumerate() {
        let refuse = |error: Error| text::locate(error, text, line.as_ptr().addr() - text.as_ptr().addr());
        let words = line.split(|c: char| c.is_whitespace() || ",;\"".contains(c));
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        match words.iter().map(|word| word.parse::<f32>().map_err(|_| word)).collect::<Result<Vec<_>, _>>() {
            Ok(row) if row.len() <= 1 || is_one_row => values.extend(row),
            Ok(row) => {
                let error = Error::new(format!("a field has one number on each line, not {}", grouped(row.len())));
                return Err(refuse(error.help("keep one column, and write decimals with a point")));
            }
            Err(_) if number == 0 && line.trim_start_matches([' ', '"']).starts_with(char::is_alphabetic) => {}
            Err(word) => return Err(refuse(Error::new(format!("`{}` is no number", printable(word))))),
        }
    }
    Ok(values)
}

/// After the magic come a version, the header's length, a Python dictionary as the header, and the data.
fn read_npy(bytes: &[u8]) -> Result<Vec<f32>> {
    let damaged = || Error::new("the .npy file is damaged or cut short");
    let (length, rest) = match bytes {
        [1, _, a, b, rest @ ..] => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        [_, _, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return Err(damaged()),
    };
    let (header, data) = rest.split_at_checked(length as usize).ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header);
    let entry = |key: &str, open: char, close: char| header.split_once(key)?.1.split_once(open)?.1.split(close).next();
    let (dtype, shape) = entry("'descr'", '\'', '\'').zip(entry("'shape'", '(', ')')).ok_or_else(damaged)?;
    let sides = shape.split(',').map(str::trim).filter(|side| !side.is_empty()).map(str::parse::<usize>);
    let sides: Vec<usize> = sides.collect::<Result<_, _>>().map_err(|_| damaged())?;
    if sides.iter().filter(|&&side| side != 1).count() > 1 {
        bail!("a field has one number for each vertex or face, and this array has the shape ({})", printable(shape));
    }
    let &[order, kind @ (b'f' | b'i' | b'u' | b'b'), size @ (b'1' | b'2' | b'4' | b'8')] = dtype.as_bytes() else {
        bail!("a field is of plain numbers, and this array is of `{}`", printable(dtype));
    };
    let (size, count) = (usize::from(size - b'0'), sides.into_iter().product::<usize>());
    let value = |bytes: &[u8]| {
        let append = |all: u64, &byte: &u8| all << 8 | u64::from(byte);
        let bits = if order == b'>' { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
        match (kind, size) {
            (b'f', 8) => f64::from_bits(bits) as f32,
            (b'f', 4) => f32::from_bits(bits as u32),
            (b'f', _) => exr::prelude::f16::from_bits(bits as u16).to_f32(),
            (b'i', _) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f32,
            _ => bits as f32,
        }
    };
    Ok(data.get(..count.saturating_mul(size)).ok_or_else(damaged)?.chunks(size).map(value).collect())
}
