//! Tables of numbers, as spreadsheets, pandas, NumPy, R and CloudCompare save them. Clouds and fields are both read so.

mod cell;
pub mod cloud;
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
use crate::base::{Error, Result, printable, stop_if_cancelled, suggest};
use cell::Cell;
use layout::Layout;
use rows::{BLANKS, Rows};

/// What the user has said of a table, where it cannot tell by itself.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct TableOptions<'a> {
    /// A name for each column of a cloud, in place of its header's.
    pub columns: &'a [String],
    pub decimal_mark: Option<DecimalMark>,
}

#[derive(Clone, Default)]
struct Column {
    /// NaN where a cell has no number.
    values: Vec<f64>,
    /// The row and the content of its first cell that is text.
    first_text: Option<(usize, String)>,
    has_numbers: bool,
}

impl Column {
    /// Whether it goes up by one from row to row, as an index does.
    fn counts_rows(&self) -> bool {
        let is_whole = self.values.len() > 1 && self.values[0].fract() == 0.0;
        is_whole && self.values.windows(2).all(|pair| pair[0] + 1.0 == pair[1])
    }
}

/// What the cells of a table say of its decimal mark.
#[derive(Default)]
struct DecimalEvidence {
    has_point: bool,
    has_comma: bool,
    /// The first cells such as `1.234` and such as `1,234`, each with where its row begins.
    doubtful_point: Option<(usize, String)>,
    doubtful_comma: Option<(usize, String)>,
}

struct Table<'a> {
    text: Cow<'a, str>,
    layout: Layout,
    columns: Vec<Column>,
    /// Where each row begins in the text.
    row_starts: Vec<usize>,
    /// For each row in which all cells are empty, how many others come before it.
    empty_rows: Vec<usize>,
}

const DECIMAL_HELP: &str = "say which with `--decimal comma` or `--decimal point`, or with the object's key `decimal`";

impl<'a> Table<'a> {
    fn read(text: &'a str, decimal_mark: Option<DecimalMark>, has_several_columns: bool) -> Result<Self> {
        let text = rows::with_plain_comments(text);
        let layout = Layout::of(&text, decimal_mark, has_several_columns).ok_or_else(|| no_numbers(&text))?;
        if layout.is_comma_in_doubt {
            let cause = "each row may be one number with a decimal comma, or the row's number and a value";
            return Err(text::locate(Error::new(cause).help(DECIMAL_HELP), &text, layout.body_start));
        }
        let mut table = Self { text, layout, columns: Vec::new(), row_starts: Vec::new(), empty_rows: Vec::new() };
        let evidence = table.read_body(decimal_mark.unwrap_or(DecimalMark::Point))?;
        if decimal_mark.is_none() && table.needs_decimal_comma(evidence)? {
            table.read_body(DecimalMark::Comma)?;
        }
        Ok(table)
    }

    /// Whether there are cells such as `1,234`, and the comma in them is a decimal one.
    fn needs_decimal_comma(&self, evidence: DecimalEvidence) -> Result<bool> {
        let DecimalEvidence { has_point, has_comma, doubtful_point, doubtful_comma } = evidence;
        let doubt = match (has_point, has_comma) {
            (true, false) => None,
            (false, true) => return Ok(doubtful_point.or(doubtful_comma).is_some()),
            (true, true) => doubtful_comma.or(doubtful_point),
            // Semicolons separate cells where the comma is taken.
            (false, false) if self.layout.separator == b';' && self.layout.width > 1 && doubtful_point.is_none() => {
                return Ok(doubtful_comma.is_some());
            }
            (false, false) => doubtful_comma,
        };
        let Some((start, cell)) = doubt else { return Ok(false) };
        let cause = format!("`{}` may have a decimal mark, or one that groups its thousands", printable(&cell));
        Err(text::locate(Error::new(cause).help(DECIMAL_HELP), &self.text, start))
    }

    /// Fills the columns. `decimal_mark` decides the cells that either one would suit.
    fn read_body(&mut self, decimal_mark: DecimalMark) -> Result<DecimalEvidence> {
        let Layout { separator, width, body_start, ref headings, .. } = self.layout;
        let mut columns = vec![Column::default(); width];
        let mut row_starts = Vec::new();
        let mut empty_rows = Vec::new();
        let mut evidence = DecimalEvidence::default();
        // Spreadsheets leave out the empty cells at the end of a row.
        let may_be_short = separator != BLANKS && !headings.is_empty();
        let mut rows = Rows::new(&self.text, separator);
        let mut cells = Vec::new();
        loop {
            stop_if_cancelled();
            let has_row = rows.advance();
            if width == 1 {
                empty_rows.extend(std::iter::repeat_n(row_starts.len(), rows.empty_lines_before()));
            }
            if !has_row {
                break;
            }
            if rows.is_comment() {
                continue;
            }
            cells.clear();
            cells.extend(rows.cells().map(Cell::parse));
            let is_full_of_numbers = cells.len() == width && cells.iter().all(|cell| cell.is_number());
            if !is_full_of_numbers && !rows.is_one_empty_cell() && rows.cells().all(str::is_empty) {
                empty_rows.extend((cells.len().max(1) == width).then_some(row_starts.len()));
                continue;
            }
            if rows.start < body_start {
                empty_rows.clear();
                continue;
            }
            if !is_full_of_numbers {
                if self.is_between_parts(&rows, &cells) {
                    continue;
                }
                let has_surplus = rows.cells().skip(width).any(|text| !text.is_empty());
                if has_surplus || (cells.len() < width && !may_be_short && !rows.is_one_empty_cell()) {
                    let cause = format!("this row has {}, and the others have {width}", counted(cells.len(), "cell"));
                    return Err(text::locate(Error::new(cause), &self.text, rows.start));
                }
                cells.resize(width, Cell::Missing);
            }
            for (number, (column, &cell)) in columns.iter_mut().zip(&cells).enumerate() {
                let content = || rows.cells().nth(number).unwrap_or_default().to_owned();
                column.has_numbers |= cell.is_number();
                column.values.push(match cell {
                    Cell::Number(value, mark) => {
                        evidence.has_point |= mark == Some(DecimalMark::Point);
                        evidence.has_comma |= mark == Some(DecimalMark::Comma);
                        value
                    }
                    Cell::Either { with_point, with_comma } => {
                        let has_comma = with_comma.abs() < with_point.abs();
                        let first = if has_comma { &mut evidence.doubtful_comma } else { &mut evidence.doubtful_point };
                        first.get_or_insert_with(|| (rows.start, content()));
                        if decimal_mark == DecimalMark::Point { with_point } else { with_comma }
                    }
                    Cell::Missing => f64::NAN,
                    Cell::Text => {
                        column.first_text.get_or_insert_with(|| (row_starts.len(), content()));
                        f64::NAN
                    }
                });
            }
            row_starts.push(rows.start);
        }
        self.columns = columns;
        self.row_starts = row_starts;
        self.empty_rows = empty_rows;
        Ok(evidence)
    }

    /// Whether a row is the count of a further scan, or the header again, as in files that were joined.
    fn is_between_parts(&self, rows: &Rows<'_>, cells: &[Cell]) -> bool {
        let is_count = self.layout.width >= 3 && matches!(cells, [Cell::Number(_, None)]);
        let is_header = |heading: &Vec<String>| rows.cells().eq(heading.iter().map(String::as_str));
        is_count || (cells.contains(&Cell::Text) && self.layout.headings.iter().any(is_header))
    }

    fn error_at(&self, row: usize, error: Error) -> Error {
        text::locate(error, &self.text, self.row_starts[row])
    }

    /// A column's values, with NaN for the missing ones. Text in it is refused.
    fn numbers(&self, column: usize) -> Result<&[f64]> {
        match &self.columns[column].first_text {
            Some((row, text)) => Err(self.error_at(*row, Error::new(format!("`{}` is no number", printable(text))))),
            None => Ok(&self.columns[column].values),
        }
    }

    /// The columns that hold any number.
    fn numeric_columns(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| self.columns[column].has_numbers).collect()
    }

    /// Whether its name says that a column numbers the rows. pandas leaves that name empty.
    fn is_index(&self, column: usize) -> bool {
        self.layout.headings.iter().any(|heading| {
            let is_empty_corner = column == 0 && heading[0].is_empty() && !heading[1..].iter().any(String::is_empty);
            is_empty_corner || names::is_index(&heading[column])
        })
    }

    /// The column with this name, with or without its unit and in any letter case, or else of this number from 0.
    fn column_called(&self, wanted: &str) -> Result<usize> {
        let headings = || self.layout.headings.iter().rev();
        let find = |matches: &dyn Fn(&str) -> bool| {
            headings().find_map(|heading| heading.iter().position(|name| matches(name)))
        };
        let plain = names::plain(wanted);
        let named =
            find(&|name| name == wanted).or_else(|| find(&|name| !plain.is_empty() && names::plain(name) == plain));
        named.or(wanted.parse().ok().filter(|&number| number < self.columns.len())).ok_or_else(|| {
            let help = match headings().next() {
                Some(heading) => printable(&suggest(wanted, heading.iter().map(String::as_str))),
                None => format!("it has no header, and {} counted from 0", counted(self.columns.len(), "column")),
            };
            Error::new(format!("the table has no column `{}`", printable(wanted))).help(help)
        })
    }
}

/// It points to the first line that has a digit, which is likely the one at fault.
fn no_numbers(text: &str) -> Error {
    let error = Error::new("the file has no numbers");
    match text.find(|c: char| c.is_ascii_digit()) {
        Some(digit) => text::locate(error.help("a cell holds one number, without a unit"), text, digit),
        None => error,
    }
}
