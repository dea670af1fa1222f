//! Which numbers of a table are a field's values.

use super::{DecimalMark, Table, names};
use crate::base::{Error, Result, printable};
use crate::io::text;

const COLUMN_HELP: &str = "`--field-column`, or the field's key `column`";

/// A table's values, with the other ways to read it that only their number can decide between.
#[derive(Debug, Default, PartialEq)]
pub struct FieldValues {
    /// NaN where a cell has none. Empty rows are left out.
    pub values: Vec<f64>,
    /// The same with empty rows as missing values, for each way to tell those from mere spacing.
    pub with_empty_rows: Vec<Vec<f64>>,
    /// Whether the first value may be part of the header: the name `0` that pandas gives a column, or `-` as a unit.
    pub may_start_with_header: bool,
    /// Where the values begin, if text stands above them.
    pub first_line: Option<usize>,
}

/// Those of the `column` with this name or number, or else of the one column or row that can be meant.
pub fn read(text: &str, column: Option<&str>, decimal_mark: Option<DecimalMark>) -> Result<FieldValues> {
    let is_later_column = column.and_then(|column| column.parse::<usize>().ok()).is_some_and(|number| number > 0);
    let table = Table::read(text, decimal_mark, is_later_column)?;
    let column = match column {
        Some(name) => table.column_called(name)?,
        None if table.row_starts.len() == 1 && table.numeric_columns().len() > 1 => return table.one_row(),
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
    /// It may have a label in front.
    fn one_row(&self) -> Result<FieldValues> {
        let first = usize::from(self.columns[0].first_text.is_some() || self.is_index(0));
        let last = self.numeric_columns().pop().unwrap_or(0);
        let line = self.text[self.row_starts[0]..].lines().next().unwrap_or_default();
        // A separator at the end of the line leaves no cell.
        let end =
            if line.trim_end().ends_with(char::from(self.layout.separator)) { last + 1 } else { self.columns.len() };
        let values = (first..end).map(|column| Ok(self.numbers(column)?[0])).collect::<Result<_>>()?;
        Ok(FieldValues { values, ..FieldValues::default() })
    }

    /// The one column that is neither an index nor a coordinate.
    fn value_column(&self) -> Result<usize> {
        let mut candidates = self.numeric_columns();
        let is_index = |column: usize| self.is_index(column) || (column == 0 && self.columns[0].counts_rows());
        let indices: Vec<usize> = candidates.iter().copied().filter(|&column| is_index(column)).collect();
        let axes = self.layout.headings.iter().map(|heading| names::axes(heading));
        let coordinates = axes.filter(|axes| axes[0].and(axes[1]).is_some()).flatten().flatten().collect();
        for left_out in [&indices, &coordinates] {
            if candidates.iter().any(|column| !left_out.contains(column)) {
                candidates.retain(|column| !left_out.contains(column));
            }
        }
        let [column] = candidates[..] else {
            let describe = |&column: &usize| match self.layout.headings.last().map(|heading| &heading[column]) {
                Some(name) if !name.is_empty() => format!("`{name}`"),
                _ => column.to_string(),
            };
            let choices = printable(&candidates.iter().map(describe).collect::<Vec<_>>().join(", "));
            let error = Error::new(format!("a field is one column, and this table has several: {choices}"));
            return Err(self.error_at(0, error.help(format!("choose one by name or number from 0 with {COLUMN_HELP}"))));
        };
        let is_named = |column: usize| self.layout.headings.last().is_some_and(|heading| !heading[column].is_empty());
        if indices.contains(&column) && (column + 1..self.columns.len()).any(is_named) {
            (column + 1..self.columns.len()).try_for_each(|other| self.numbers(other).map(drop))?;
            return Err(self.error_at(0, Error::new("the table has no numbers beside its index")));
        }
        for &index in indices.iter().filter(|&&index| index != column) {
            // A row such as `Total` is refused by its text.
            if let Some(row) = self.numbers(index)?.windows(2).position(|pair| pair[0] > pair[1]) {
                let error = Error::new("the rows are not in the order of their numbers, and values go by row")
                    .help(format!("sort them, or take them as they stand by naming their column with {COLUMN_HELP}"));
                return Err(self.error_at(row + 1, error));
            }
        }
        Ok(column)
    }

    /// A spreadsheet saves an empty cell of a lone column as an empty line. Those between values may always be such,
    /// and those at either end only if the header or another one suggests it.
    fn readings_with_empty_rows(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let count = |place: usize| self.empty_rows.iter().filter(|&&before| before == place).count();
        let leading = count(0);
        let trailing = count(values.len());
        let has_inner = self.empty_rows.len() > leading + trailing;
        let has_leading = leading > 0 && (has_inner || !self.layout.headings.is_empty());
        if !has_inner && !has_leading {
            return Vec::new();
        }
        let mut all = Vec::new();
        let mut empty_rows = self.empty_rows.iter().peekable();
        for place in 0..=values.len() {
            while empty_rows.next_if(|&&before| before == place).is_some() {
                all.push(f64::NAN);
            }
            all.extend(values.get(place));
        }
        let ends = [(0, 0), (leading, 0), (0, trailing), (leading, trailing)];
        let mut ranges: Vec<_> = ends.map(|(start, end)| start..all.len() - end).into();
        ranges.sort_by_key(|range| (range.start, range.end));
        ranges.dedup();
        ranges.into_iter().filter(|range| range.len() > values.len()).map(|range| all[range].to_vec()).collect()
    }

    /// pandas writes every float with a point or an exponent, and that name without.
    fn may_start_with_header(&self) -> bool {
        let line = |&start: &usize| self.text[start..].split(['\n', '\r']).next().unwrap_or_default();
        let mut lines = self.row_starts.iter().map(line);
        let first = lines.next().unwrap_or_default();
        let is_unit = first.contains('-') && !first.contains(char::is_alphanumeric) && !self.layout.headings.is_empty();
        is_unit || (first == "0" && lines.all(|line| line.contains(['.', ',', 'e', '"'])))
    }
}
