//! Deciding which numbers of a table are a scalar field's values.

use super::layout::Hints;
use super::rows::Rows;
use super::{DecimalMark, Table, names};
use crate::base::{Error, Result, printable};
use crate::io::text;

const COLUMN_HELP: &str = "`--field-column`, or the field's key `column`";

/// A table's values, with the other ways to read it. Only the size of the model can decide between those.
#[derive(Debug, Default, PartialEq)]
pub struct FieldValues {
    /// The values, with NaN for a cell that has none. Empty rows are left out.
    pub values: Vec<f64>,
    /// The values with empty rows as missing ones, for each way to tell those rows from mere spacing.
    pub with_empty_rows: Vec<Vec<f64>>,
    /// Whether the first value may be part of the header: the name `0` that pandas gives a column, or `-` as a unit.
    pub may_start_with_header: bool,
    /// The line at which the values begin, if text stands above them.
    pub first_line: Option<usize>,
}

/// Reads the `column` with this name or number, or else the one column or row that can be meant.
pub fn read(text: &str, column: Option<&str>, decimal_mark: Option<DecimalMark>) -> Result<FieldValues> {
    let is_later_column = column.and_then(|column| column.parse::<usize>().ok()).is_some_and(|number| number > 0);
    let table = Table::read(text, Hints { decimal_mark, has_several_columns: is_later_column })?;
    let column = match column {
        Some(name) => table.column_called(name)?,
        None if table.row_count() == 1 && table.numeric_columns().len() > 1 => return table.one_row(),
        None => table.value_column()?,
    };
    let values = table.numbers(column)?.to_vec();
    Ok(FieldValues {
        with_empty_rows: table.readings_with_empty_rows(&values),
        may_start_with_header: table.may_start_with_header(),
        first_line: (!table.layout.headings.is_empty()).then(|| text::line_at(&table.text, table.layout.body_start)),
        values,
    })
}

impl Table<'_> {
    /// The values of a table of a single row, which may have a label in front.
    fn one_row(&self) -> Result<FieldValues> {
        let has_label = self.body.columns[0].first_text.is_some() || self.is_named_as_index(0);
        // Separators at the end of the line leave no values, but a mark such as `NA` there is a missing one.
        let mut row = Rows::new(&self.text[self.body.row_starts[0]..], self.layout.separator);
        row.advance();
        let cells: Vec<&str> = row.cells().collect();
        let end = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);

        let values = (usize::from(has_label)..end).map(|column| Ok(self.numbers(column)?[0])).collect::<Result<_>>()?;
        Ok(FieldValues { values, ..FieldValues::default() })
    }

    /// The one column that is neither an index nor a coordinate.
    fn value_column(&self) -> Result<usize> {
        let mut candidates = self.numeric_columns();
        let is_index = |&column: &usize| self.is_named_as_index(column) || (column == 0 && self.counts_rows(0));
        let indices: Vec<usize> = candidates.iter().copied().filter(is_index).collect();
        // Either kind is a candidate after all if there is no other.
        for unlikely in [&indices, &self.coordinate_columns()] {
            if candidates.iter().any(|column| !unlikely.contains(column)) {
                candidates.retain(|column| !unlikely.contains(column));
            }
        }
        let [column] = candidates[..] else { return Err(self.several_columns(&candidates)) };

        let later_columns = column + 1..self.width();
        if indices.contains(&column) && later_columns.clone().any(|later| self.name_of(later).is_some()) {
            for later in later_columns {
                self.check_is_numeric(later)?;
            }
            return Err(self.error_at(0, Error::new("the table has no numbers beside its index")));
        }
        for index in indices {
            if index != column {
                self.check_order(index)?;
            }
        }
        Ok(column)
    }

    /// The columns that a header names as x, y and z, if it names at least x and y.
    fn coordinate_columns(&self) -> Vec<usize> {
        let mut columns = Vec::new();
        for heading in self.headings() {
            if let [Some(x), Some(y), z] = names::axes(heading) {
                columns.extend([x, y].into_iter().chain(z));
            }
        }
        columns
    }

    fn name_of(&self, column: usize) -> Option<&str> {
        let name = &self.headings().next()?[column];
        (!name.is_empty()).then_some(name)
    }

    fn several_columns(&self, candidates: &[usize]) -> Error {
        let describe = |&column: &usize| self.name_of(column).map_or(column.to_string(), |name| format!("`{name}`"));
        let choices = printable(&candidates.iter().map(describe).collect::<Vec<_>>().join(", "));
        let error = Error::new(format!("a field is one column, and this table has several: {choices}"));
        self.error_at(0, error.help(format!("choose one by name or number from 0 with {COLUMN_HELP}")))
    }

    /// Refuses a table that is not sorted by its `index` column. A row such as `Total` is refused for its text.
    fn check_order(&self, index: usize) -> Result<()> {
        let Some(row) = self.numbers(index)?.windows(2).position(|pair| pair[0] > pair[1]) else { return Ok(()) };
        let error = Error::new("the rows are not in the order of their numbers, and values go by row")
            .help(format!("sort them, or take them as they stand by naming their column with {COLUMN_HELP}"));
        Err(self.error_at(row + 1, error))
    }

    /// The ways to read empty rows as missing values, since a spreadsheet saves an empty cell of a lone column as an
    /// empty line. Rows between values may always be such cells. Those at either end may be only if a header or another
    /// empty row suggests it.
    fn readings_with_empty_rows(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let empty_rows = &self.body.empty_rows;
        let count_before = |row: usize| empty_rows.iter().filter(|&&next_row| next_row == row).count();
        let leading = count_before(0);
        let trailing = count_before(values.len());
        let has_inner = empty_rows.len() > leading + trailing;
        let follows_header = leading > 0 && !self.layout.headings.is_empty();
        if !has_inner && !follows_header {
            return Vec::new();
        }

        let mut with_gaps = Vec::new();
        let mut pending = empty_rows.iter().peekable();
        for row in 0..=values.len() {
            while pending.next_if(|&&next_row| next_row == row).is_some() {
                with_gaps.push(f64::NAN);
            }
            with_gaps.extend(values.get(row));
        }

        // The empty rows at each end are either all spacing or all missing values.
        let mut starts = vec![0, leading];
        let mut ends = vec![with_gaps.len() - trailing, with_gaps.len()];
        starts.dedup();
        ends.dedup();
        let mut readings = Vec::new();
        for &start in &starts {
            for &end in &ends {
                if end - start > values.len() {
                    readings.push(with_gaps[start..end].to_vec());
                }
            }
        }
        readings
    }

    /// Whether the first value may be `-` as a unit, or the name `0` that pandas gives a column. pandas writes every
    /// float with a point or an exponent, and that name without.
    fn may_start_with_header(&self) -> bool {
        let line_at = |&start: &usize| self.text[start..].split(['\n', '\r']).next().unwrap_or_default();
        let mut lines = self.body.row_starts.iter().map(line_at);
        let first = lines.next().unwrap_or_default();
        let is_unit = first.contains('-') && !first.contains(char::is_alphanumeric) && !self.layout.headings.is_empty();
        is_unit || (first == "0" && lines.all(|line| line.contains(['.', ',', 'e', '"'])))
    }
}
