//! The values of a scalar field, and how a mesh gets them.

use std::path::Path;

use super::table::field::FieldValues;
use super::table::{self, DecimalMark};
use super::{archive, files, npy, text};
use crate::base::units::with_thousands;
use crate::base::{Error, Result, bail};
use crate::graph::SceneGraph;
use crate::mesh::{Attribute, Mesh, Semantic};

/// Values that are this many times as large as their spread would keep only four digits of it in an `f32`.
const FAR: f64 = 1e3;
/// A spread below this share of the values is only the rounding of an `f64`.
const ROUNDING: f64 = 1e-14;

/// A field that a model is given while it is read, before any vertices are joined or faces dropped.
#[derive(Clone, Copy)]
pub enum FileField<'a> {
    /// The name of a property of a PLY or PCD file, or of a column of a cloud's table.
    Property(&'a str),
    Values(&'a ScalarValues),
}

impl<'a> FileField<'a> {
    pub fn property(self) -> Option<&'a str> {
        match self {
            Self::Property(name) => Some(name),
            Self::Values(_) => None,
        }
    }
}

/// A model of a format that can hold a field as one of its properties.
pub struct ModelWithField {
    pub model: SceneGraph,
    /// The value that such a field is measured from, or 0.
    pub field_origin: f64,
}

/// The value to measure a field from, so that large values such as times keep their differences in an `f32`.
/// For most fields it is 0.
pub fn origin_of(values: &[f64]) -> f64 {
    let mut finite: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let Some(last) = finite.len().checked_sub(1) else { return 0.0 };
    let mut quartile = |number: usize| *finite.select_nth_unstable_by(last * number / 4, f64::total_cmp).1;
    let median = quartile(2);
    // The interquartile range comes first, so that a stray 0 among large values changes nothing.
    let spreads = [quartile(3) - quartile(1), quartile(4) - quartile(0)];
    let spread = spreads.into_iter().find(|&spread| spread > ROUNDING * median.abs());
    if spread.is_some_and(|spread| median.abs() > FAR * spread) { median } else { 0.0 }
}

/// The values less their origin. A value that is not finite becomes NaN, which stands for a missing one.
pub fn measured(values: &[f64], origin: f64) -> Vec<f32> {
    values.iter().map(|value| if value.is_finite() { (value - origin) as f32 } else { f32::NAN }).collect()
}

/// The values of a scalar field that is not yet attached to a mesh.
pub struct ScalarValues {
    given: FieldValues,
    /// The value that is subtracted from these before a mesh gets them.
    pub origin: f64,
    pub may_be_of_vertices: bool,
    pub may_be_of_faces: bool,
}

impl ScalarValues {
    /// Values that may belong to either the vertices or the faces.
    pub fn new(given: FieldValues) -> Self {
        let origin = origin_of(&given.values[usize::from(given.may_start_with_header)..]);
        Self { given, origin, may_be_of_vertices: true, may_be_of_faces: true }
    }

    /// Reads a .npy file or a table. `column` may name the column of a table that is meant.
    pub fn parse(bytes: &[u8], path: &Path, column: Option<&str>, decimal_mark: Option<DecimalMark>) -> Result<Self> {
        let given = match bytes.strip_prefix(npy::MAGIC) {
            Some(_) if column.is_some() => bail!("a .npy file has no columns to choose from"),
            Some(after_magic) => {
                FieldValues { values: npy::Array::parse(after_magic)?.to_list()?, ..FieldValues::default() }
            }
            None if bytes.starts_with(archive::MAGIC) => {
                return Err(Error::new("this is an archive or a workbook")
                    .help("save one array with numpy.save, or the sheet as CSV"));
            }
            None if files::has_extension(path, "npy") => bail!("this is not a .npy file; save it with numpy.save"),
            None => table::field::read(&text::decode(bytes), column, decimal_mark)?,
        };
        if given.values.is_empty() {
            bail!("the file has no numbers");
        }
        Ok(Self::new(given))
    }

    pub fn len(&self) -> usize {
        self.given.values.len()
    }

    /// The line of the table at which the values begin, if text stands above them.
    pub fn first_line(&self) -> Option<usize> {
        self.given.first_line
    }

    /// Gives the values to a mesh that has no field, if they are as many as its vertices or its faces.
    /// Returns whether the mesh has a field afterwards.
    pub fn attach(&self, mesh: &mut Mesh) -> Result<bool> {
        if mesh.attribute(Semantic::ScalarField).is_some() {
            return Ok(true);
        }
        let fits_vertices = |count: usize| self.may_be_of_vertices && count == mesh.positions.len();
        let fits_faces = |count: usize| self.may_be_of_faces && count == mesh.faces.len();
        let Some(values) = self.reading_that_fits(|count| fits_vertices(count) || fits_faces(count))? else {
            return Ok(false);
        };

        let floats = measured(values, self.origin);
        let field = if fits_vertices(values.len()) {
            Attribute::per_vertex(Semantic::ScalarField, floats)
        } else {
            Attribute::per_face(Semantic::ScalarField, &floats, &mesh.faces)
        };
        mesh.set_attribute(field);
        Ok(true)
    }

    /// The one way to read the table that gives a number of values that `fits`.
    fn reading_that_fits(&self, fits: impl Fn(usize) -> bool) -> Result<Option<&[f64]>> {
        let FieldValues { values, with_empty_rows, may_start_with_header, .. } = &self.given;
        let mut fitting = std::iter::once(values).chain(with_empty_rows).filter(|reading| fits(reading.len()));
        match (fitting.next(), fitting.next()) {
            (Some(first), Some(second)) => Err(empty_rows_in_doubt(first.len(), second.len())),
            (Some(reading), None) => Ok(Some(reading)),
            (None, _) if *may_start_with_header && fits(values.len() - 1) => Ok(Some(&values[1..])),
            (None, _) => Ok(None),
        }
    }
}

/// The error for two ways to read a table that both fit the model, given the number of values of each.
fn empty_rows_in_doubt(first_count: usize, second_count: usize) -> Error {
    let help = "write NaN for each missing value, and delete the other empty rows";
    if first_count == second_count {
        return Error::new("it is unclear which of the field's empty rows are missing values").help(help);
    }
    let counts = format!("{} values or {}", with_thousands(first_count), with_thousands(second_count));
    Error::new(format!("the field's empty rows may be spacing or missing values, and {counts} both fit the model"))
        .help(format!("{help}; or add `--field-on vertices` or `--field-on faces`, or the field's key `on`"))
}
