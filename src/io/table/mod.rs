//! Tables of numbers, as spreadsheets, pandas, NumPy, R and CloudCompare save them.
//!
//! `rows` cuts the text into cells, `layout` finds the separator and the header, and `body` reads the numbers into
//! columns. `cloud` and `field` then decide which columns are a point cloud or a scalar field.

mod body;
mod cell;
pub mod cloud;
mod colors;
pub mod field;
mod layout;
mod names;
mod rows;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use cell::DecimalMark;

use super::text;
use crate::base::units::counted;
use crate::base::{Error, Result, printable, suggest};
use body::{Body, DECIMAL_HELP};
use layout::{Hints, Layout};

/// The user's settings for the things that a table cannot always tell by itself.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct TableOptions<'a> {
    /// A name for each column of a cloud, in place of its header's.
    pub columns: &'a [String],
    pub decimal_mark: Option<DecimalMark>,
}

/// A table of at least one row.
struct Table<'a> {
    text: Cow<'a, str>,
    layout: Layout,
    body: Body,
}

impl<'a> Table<'a> {
    fn read(text: &'a str, hints: Hints) -> Result<Self> {
        text::check_is_text(text)?;
        let text = rows::with_plain_comments(text);
        let layout = Layout::of(&text, hints).ok_or_else(|| no_numbers(&text))?;
        if layout.is_comma_in_doubt {
            let cause = "each row may be one number with a decimal comma, or the row's number and a value";
            return Err(text::locate(Error::new(cause).help(DECIMAL_HELP), &text, layout.body_start));
        }
        let body = Body::read(&text, &layout, hints.decimal_mark)?;
        if body.row_starts.is_empty() {
            return Err(Error::new("the file has no numbers below its header"));
        }
        Ok(Self { text, layout, body })
    }

    fn width(&self) -> usize {
        self.body.columns.len()
    }

    fn row_count(&self) -> usize {
        self.body.row_starts.len()
    }

    /// The rows that may name the columns, starting with the one nearest to the numbers.
    fn headings(&self) -> impl Iterator<Item = &[String]> {
        self.layout.headings.iter().rev().map(Vec::as_slice)
    }

    fn error_at(&self, row: usize, error: Error) -> Error {
        text::locate(error, &self.text, self.body.row_starts[row])
    }

    /// A column's values, with NaN for each cell that has no number.
    fn values(&self, column: usize) -> &[f64] {
        &self.body.columns[column].values
    }

    /// Refuses a column that has text in it.
    fn check_is_numeric(&self, column: usize) -> Result<()> {
        match &self.body.columns[column].first_text {
            Some(cell) => {
                Err(self.error_at(cell.row, Error::new(format!("`{}` is not a number", printable(&cell.text)))))
            }
            None => Ok(()),
        }
    }

    /// The [values](Self::values) of a column that must not have text in it.
    fn numbers(&self, column: usize) -> Result<&[f64]> {
        self.check_is_numeric(column)?;
        Ok(self.values(column))
    }

    /// The columns that hold any number.
    fn numeric_columns(&self) -> Vec<usize> {
        (0..self.width()).filter(|&column| self.body.columns[column].has_numbers).collect()
    }

    /// Whether a column goes up by one from row to row, as an index does.
    fn counts_rows(&self, column: usize) -> bool {
        let values = self.values(column);
        values.len() > 1 && values[0].fract() == 0.0 && values.windows(2).all(|pair| pair[0] + 1.0 == pair[1])
    }

    /// Whether a column's name says that it numbers the rows. pandas leaves that name empty.
    fn is_named_as_index(&self, column: usize) -> bool {
        self.headings().any(|heading| {
            let is_empty_corner = column == 0 && heading[0].is_empty() && !heading[1..].iter().any(String::is_empty);
            is_empty_corner || names::is_index(&heading[column])
        })
    }

    /// The column with this name, with or without its unit and in any letter case, or else with this number from 0.
    fn column_called(&self, wanted: &str) -> Result<usize> {
        let find = |matches: &dyn Fn(&str) -> bool| {
            self.headings().find_map(|heading| heading.iter().position(|name| matches(name)))
        };
        let plain = names::plain(wanted);
        let exactly = find(&|name| name == wanted);
        let loosely = find(&|name| !plain.is_empty() && names::plain(name) == plain);
        let by_number = wanted.parse().ok().filter(|&number| number < self.width());
        exactly.or(loosely).or(by_number).ok_or_else(|| self.no_such_column(wanted))
    }

    fn no_such_column(&self, wanted: &str) -> Error {
        let help = match self.headings().next() {
            Some(heading) if !wanted.is_ascii() && heading.iter().any(|name| text::has_lost_characters(name)) => {
                text::ENCODING_HELP.to_owned()
            }
            Some(heading) => printable(&suggest(wanted, heading.iter().map(String::as_str))),
            None => format!("it has no header, and {} counted from 0", counted(self.width(), "column")),
        };
        Error::new(format!("the table has no column `{}`", printable(wanted))).help(help)
    }
}

/// The error for a table without numbers. It points to the first line with a digit, which is likely the one at fault.
fn no_numbers(text: &str) -> Error {
    let error = Error::new("the file has no numbers");
    match text.find(|character: char| character.is_ascii_digit()) {
        Some(digit) => text::locate(error.help("a cell holds one number, without a unit"), text, digit),
        None => error,
    }
}
