//! The values of a scalar field, from a table or from NumPy's .npy.

use std::path::Path;

use super::table::field::FieldValues;
use super::table::{self, DecimalMark};
use super::{files, text};
use crate::base::units::grouped;
use crate::base::{Error, Result, bail, printable};
use crate::mesh::{Attribute, Mesh, Semantic};

const NPY_MAGIC: &[u8] = b"\x93NUMPY";

/// Values that are this many times as large as their spread would keep only four digits of it in an `f32`.
const FAR: f64 = 1e3;
/// A spread below this share of the values is only the rounding of an `f64`.
const ROUNDING: f64 = 1e-14;

/// A field that a model is given while it is read, before any vertices are joined or faces dropped.
#[derive(Clone, Copy)]
pub enum FileField<'a> {
    /// Of a PLY or PCD file, or a column of a cloud's table.
    Property(&'a str),
    Values(&'a Scalars),
}

/// What to measure values from, so that large ones such as times keep their differences in an `f32`. It is mostly 0.
pub fn origin_of(values: &[f64]) -> f64 {
    let mut finite: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let Some(last) = finite.len().checked_sub(1) else { return 0.0 };
    let mut quartile = |number: usize| *finite.select_nth_unstable_by(last * number / 4, f64::total_cmp).1;
    let median = quartile(2);
    // The middle half counts, so that a stray 0 among large values changes nothing.
    let spreads = [quartile(3) - quartile(1), quartile(4) - quartile(0)];
    let spread = spreads.into_iter().find(|&spread| spread > ROUNDING * median.abs());
    if spread.is_some_and(|spread| median.abs() > FAR * spread) { median } else { 0.0 }
}

/// A value that is not finite becomes NaN, which stands for none.
pub fn measured(values: &[f64], origin: f64) -> Vec<f32> {
    values.iter().map(|value| if value.is_finite() { (value - origin) as f32 } else { f32::NAN }).collect()
}

pub struct Scalars {
    given: FieldValues,
    /// What the values that a mesh gets are measured from.
    pub origin: f64,
    pub may_be_of_vertices: bool,
    pub may_be_of_faces: bool,
}

impl Scalars {
    /// They may be of either.
    pub fn new(given: FieldValues) -> Self {
        let origin = origin_of(&given.values[usize::from(given.may_start_with_header)..]);
        Self { given, origin, may_be_of_vertices: true, may_be_of_faces: true }
    }

    pub fn len(&self) -> usize {
        self.given.values.len()
    }

    /// The line of their table at which they begin, if text stands above them.
    pub fn first_line(&self) -> Option<usize> {
        self.given.first_line
    }

    /// Gives them to a mesh that has no field, if they are as many as its vertices or faces. Returns whether it has one.
    pub fn attach(&self, mesh: &mut Mesh) -> Result<bool> {
        if mesh.attribute(Semantic::Scalar).is_some() {
            return Ok(true);
        }
        let fits_vertices = |values: &[f64]| self.may_be_of_vertices && values.len() == mesh.positions.len();
        let fits_faces = |values: &[f64]| self.may_be_of_faces && values.len() == mesh.faces.len();
        let fits = |values: &&[f64]| fits_vertices(values) || fits_faces(values);
        let FieldValues { values, with_empty_rows, may_start_with_header, .. } = &self.given;
        let mut readings = std::iter::once(values).chain(with_empty_rows).map(Vec::as_slice).filter(fits);
        let without_header = values.get(1..).filter(|rest| *may_start_with_header && fits(rest));
        let Some(values) = readings.next().or(without_header) else { return Ok(false) };
        if let Some(other) = readings.next() {
            return Err(empty_rows_in_doubt(values.len(), other.len()));
        }
        let floats = measured(values, self.origin);
        mesh.set_attribute(match fits_vertices(values) {
            true => Attribute::per_vertex(Semantic::Scalar, floats),
            false => Attribute::per_face(Semantic::Scalar, &floats, &mesh.faces),
        });
        Ok(true)
    }

    /// From a .npy file or a table, of which `column` may name the one that is meant.
    pub fn parse(bytes: &[u8], path: &Path, column: Option<&str>, decimal_mark: Option<DecimalMark>) -> Result<Self> {
        let given = match bytes.strip_prefix(NPY_MAGIC) {
            Some(_) if column.is_some() => bail!("a .npy file has no columns to choose from"),
            Some(rest) => FieldValues { values: read_npy(rest)?, ..FieldValues::default() },
            None if bytes.starts_with(b"PK\x03\x04") => {
                return Err(Error::new("this is an archive or a workbook")
                    .help("save one array with numpy.save, or the sheet as CSV"));
            }
            None if files::has_extension(path, "npy") => bail!("this is no .npy file"),
            None => table::field::read(&text::decode(bytes), column, decimal_mark)?,
        };
        if given.values.is_empty() { bail!("the file has no numbers") } else { Ok(Self::new(given)) }
    }
}

/// The error for two ways to read a table that both fit the model, with so many values.
fn empty_rows_in_doubt(count: usize, other_count: usize) -> Error {
    let help = "write NaN for each missing value, and delete the other empty rows";
    if count == other_count {
        return Error::new("it is unclear which of the field's empty rows are missing values").help(help);
    }
    let counts = format!("{} values or {}", grouped(count), grouped(other_count));
    Error::new(format!("the field's empty rows may be spacing or missing values, and {counts} both fit the model"))
        .help(format!("{help}; or add `--field-on vertices` or `--field-on faces`, or the field's key `on`"))
}

/// After the magic come a version, the header's length, a Python dictionary as the header, and the data.
fn read_npy(bytes: &[u8]) -> Result<Vec<f64>> {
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
    let size = usize::from(size - b'0');
    let count = sides.into_iter().product::<usize>();
    let value = |bytes: &[u8]| {
        let append = |all: u64, &byte: &u8| all << 8 | u64::from(byte);
        let bits = if order == b'>' { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
        match (kind, size) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', 4) => f32::from_bits(bits as u32).into(),
            (b'f', _) => exr::prelude::f16::from_bits(bits as u16).to_f64(),
            (b'i', _) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            _ => bits as f64,
        }
    };
    Ok(data.get(..count.saturating_mul(size)).ok_or_else(damaged)?.chunks(size).map(value).collect())
}
