//! Reading the rows below a table's header into columns of numbers.

use super::cell::{Cell, DecimalMark};
use super::layout::Layout;
use super::rows::{BLANKS, Rows};
use crate::base::units::counted;
use crate::base::{Error, Result, printable, stop_if_cancelled};
use crate::io::text;

pub const DECIMAL_HELP: &str =
    "say which with `--decimal comma` or `--decimal point`, or with the object's key `decimal`";

/// A cell that is kept for an error message.
#[derive(Clone)]
pub struct QuotedCell {
    pub row: usize,
    pub text: String,
}

#[derive(Clone, Default)]
pub struct Column {
    /// The value in each row, or NaN where the cell has no number.
    pub values: Vec<f64>,
    pub first_text: Option<QuotedCell>,
    pub has_numbers: bool,
}

/// The signs of a table's decimal mark that its cells give.
#[derive(Default)]
struct DecimalEvidence {
    /// Whether some cell can only have a decimal point.
    has_point: bool,
    /// Whether some cell can only have a decimal comma.
    has_comma: bool,
    /// The first cell such as `1.234`, which either mark would suit.
    doubtful_point: Option<QuotedCell>,
    /// The first cell such as `1,234`.
    doubtful_comma: Option<QuotedCell>,
}

#[derive(Default)]
pub struct Body {
    pub columns: Vec<Column>,
    /// The offset in the text of each row.
    pub row_starts: Vec<usize>,
    /// For each row in which all cells are empty, the number of other rows that come before it.
    pub empty_rows: Vec<usize>,
    evidence: DecimalEvidence,
}

impl Body {
    /// Reads the rows with the user's decimal mark, or else with the one that the cells show.
    pub fn read(text: &str, layout: &Layout, decimal_mark: Option<DecimalMark>) -> Result<Self> {
        let body = Self::read_with(text, layout, decimal_mark.unwrap_or(DecimalMark::Point))?;
        if decimal_mark.is_none() && body.needs_decimal_comma(text, layout)? {
            return Self::read_with(text, layout, DecimalMark::Comma);
        }
        Ok(body)
    }

    /// Whether there are doubtful cells, and the rest of the table shows that its decimal mark is the comma.
    fn needs_decimal_comma(&self, text: &str, layout: &Layout) -> Result<bool> {
        let DecimalEvidence { has_point, has_comma, doubtful_point, doubtful_comma } = &self.evidence;
        let undecided = match (has_point, has_comma) {
            (true, false) => None,
            (false, true) => return Ok(doubtful_point.is_some() || doubtful_comma.is_some()),
            (true, true) => doubtful_comma.as_ref().or(doubtful_point.as_ref()),
            // Spreadsheets separate cells with semicolons in the locales that have a decimal comma.
            (false, false) if layout.separator == b';' && layout.width > 1 && doubtful_point.is_none() => {
                return Ok(doubtful_comma.is_some());
            }
            (false, false) => doubtful_comma.as_ref(),
        };
        let Some(cell) = undecided else { return Ok(false) };
        let cause = format!("`{}` may have a decimal mark, or one that groups its thousands", printable(&cell.text));
        Err(text::locate(Error::new(cause).help(DECIMAL_HELP), text, self.row_starts[cell.row]))
    }

    /// `decimal_mark` decides the cells that either mark would suit.
    fn read_with(text: &str, layout: &Layout, decimal_mark: DecimalMark) -> Result<Self> {
        let mut body = Self { columns: vec![Column::default(); layout.width], ..Self::default() };
        let mut rows = Rows::new(text, layout.separator);
        let mut cells = Vec::new();
        loop {
            stop_if_cancelled();
            let has_row = rows.advance();
            if layout.width == 1 {
                // In a lone column, an empty line is an empty cell.
                body.empty_rows.extend(std::iter::repeat_n(body.row_starts.len(), rows.empty_lines_before()));
            }
            if !has_row {
                return Ok(body);
            }
            if rows.is_comment() {
                continue;
            }

            cells.clear();
            cells.extend(rows.cells().map(Cell::parse));
            let is_full_of_numbers = cells.len() == layout.width && cells.iter().all(|cell| cell.is_number());
            if !is_full_of_numbers && rows.is_empty() {
                if cells.len().max(1) == layout.width {
                    body.empty_rows.push(body.row_starts.len());
                }
                continue;
            }
            if rows.start < layout.body_start {
                body.empty_rows.clear();
                continue;
            }
            if !is_full_of_numbers {
                if is_between_joined_files(&rows, &cells, layout) {
                    continue;
                }
                check_shape(&rows, layout).map_err(|error| text::locate(error, text, rows.start))?;
                cells.resize(layout.width, Cell::Missing);
            }
            body.add_row(&rows, &cells, decimal_mark);
        }
    }

    fn add_row(&mut self, rows: &Rows<'_>, cells: &[Cell], decimal_mark: DecimalMark) {
        let row = self.row_starts.len();
        let evidence = &mut self.evidence;
        for (index, (column, &cell)) in self.columns.iter_mut().zip(cells).enumerate() {
            let quote = || QuotedCell { row, text: rows.cells().nth(index).unwrap_or_default().to_owned() };
            column.has_numbers |= cell.is_number();
            column.values.push(match cell {
                Cell::Number(value, mark) => {
                    evidence.has_point |= mark == Some(DecimalMark::Point);
                    evidence.has_comma |= mark == Some(DecimalMark::Comma);
                    value
                }
                Cell::Either { with_point, with_comma } => {
                    // The cell's mark makes the number smaller when it is taken as the decimal one.
                    let has_comma = with_comma.abs() < with_point.abs();
                    let first = if has_comma { &mut evidence.doubtful_comma } else { &mut evidence.doubtful_point };
                    first.get_or_insert_with(quote);
                    if decimal_mark == DecimalMark::Point { with_point } else { with_comma }
                }
                Cell::Missing => f64::NAN,
                Cell::Text => {
                    column.first_text.get_or_insert_with(quote);
                    f64::NAN
                }
            });
        }
        self.row_starts.push(rows.start);
    }
}

/// Whether a row repeats the header, or is the count of a further scan in a file that began with a count.
fn is_between_joined_files(rows: &Rows<'_>, cells: &[Cell], layout: &Layout) -> bool {
    let is_count = layout.has_count_line && layout.width >= 3 && matches!(cells, [Cell::Number(_, None)]);
    let repeats = |heading: &Vec<String>| rows.cells().eq(heading.iter().map(String::as_str));
    is_count || (cells.contains(&Cell::Text) && layout.headings.iter().any(repeats))
}

/// Refuses a row with too many cells or too few, or one that has swallowed the rows after it.
fn check_shape(rows: &Rows<'_>, layout: &Layout) -> Result<()> {
    if rows.has_unclosed_quote() {
        return Err(
            Error::new("a cell of this row opens a quote that is never closed").help("close or delete the `\"`")
        );
    }
    let width = layout.width;
    let count = rows.cells().count();
    // Spreadsheets leave out the empty cells at the end of a row.
    let may_be_short = (layout.separator != BLANKS && !layout.headings.is_empty()) || rows.is_one_empty_cell();
    let has_surplus = rows.cells().skip(width).any(|text| !text.is_empty());
    if has_surplus || (count < width && !may_be_short) {
        return Err(Error::new(format!("this row has {}, and the others have {width}", counted(count, "cell"))));
    }
    Ok(())
}
