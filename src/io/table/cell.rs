//! One cell of a table: a number as any locale writes it, a mark for a missing one, or text.

use schemars::JsonSchema;
use serde::Deserialize;

/// What stands between a number's whole part and its fraction. The other one may group its thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    /// It is empty, or says that there is no value.
    Missing,
    /// With the decimal mark that it proves its table to have, if any.
    Number(f64, Option<DecimalMark>),
    /// Such as `1,234` and `1.234`, whose value depends on the decimal mark.
    Either {
        with_point: f64,
        with_comma: f64,
    },
    Text,
}

/// As R, pandas, NumPy, SQL and people write them, in any letter case.
const MISSING_MARKS: [&str; 12] = ["n/a", "<na>", "n.a.", "nat", "null", "none", "missing", "-", "--", "–", "—", "?"];
/// Excel's `#N/A` in several languages. Its other errors end in `!` or `?`.
const NOT_AVAILABLE: [&str; 8] = ["#N/A", "#NA", "#NV", "#N/D", "#N/B", "#I/T", "#SAKNAS", "#Н/Д"];
/// Beside the mark that is not the decimal one, these group thousands.
const GROUP_MARKS: [char; 5] = ['\'', '’', '\u{a0}', '\u{202f}', '\u{2009}'];

/// Whether it is a spreadsheet's error such as `#DIV/0!`, which is no comment.
pub fn is_spreadsheet_error(word: &str) -> bool {
    let is_code = |code: &str| code.chars().all(|c| c.is_uppercase() || "/0¡¿!?".contains(c));
    NOT_AVAILABLE.contains(&word) || (word.ends_with(['!', '?']) && word.strip_prefix('#').is_some_and(is_code))
}

impl Cell {
    #[inline]
    pub fn parse(text: &str) -> Self {
        match fast_float2::parse::<f64, _>(text) {
            Ok(number) if number.is_nan() => Self::Missing,
            Ok(number) => match text.bytes().position(|byte| byte == b'.') {
                None => Self::Number(number, None),
                Some(point) if point + 4 != text.len() => Self::Number(number, Some(DecimalMark::Point)),
                Some(_) => match read_number(text, ',', '.') {
                    Some(with_comma) => Self::Either { with_point: number, with_comma },
                    None => Self::Number(number, Some(DecimalMark::Point)),
                },
            },
            Err(_) => Self::parse_unusual(text),
        }
    }

    fn parse_unusual(text: &str) -> Self {
        let is = |word: &str| text.eq_ignore_ascii_case(word);
        // `Na` is sodium, and the last two are NaN as Windows prints it.
        let is_missing = matches!(text, "" | "NA" | "na") || text.contains("nan(") || text.contains(".#");
        if is_missing || MISSING_MARKS.into_iter().any(is) || is_spreadsheet_error(text) {
            return Self::Missing;
        }
        if is("true") || is("false") {
            return Self::Number(f64::from(is("true")), None);
        }
        let has_mark = text.contains(['.', ',']);
        match (read_number(text, '.', ','), read_number(text, ',', '.')) {
            (Some(number), Some(_)) if !has_mark => Self::Number(number, None),
            (Some(with_point), Some(with_comma)) => Self::Either { with_point, with_comma },
            (Some(number), None) => Self::Number(number, Some(DecimalMark::Point)),
            (None, Some(number)) => Self::Number(number, Some(DecimalMark::Comma)),
            (None, None) => Self::Text,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Number(..) | Self::Either { .. })
    }
}

/// A number with this decimal mark, whose thousands may be grouped.
fn read_number(text: &str, decimal_mark: char, group_mark: char) -> Option<f64> {
    let digits = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let (whole, fraction) = digits.split_once(decimal_mark).unwrap_or((digits, ""));
    let mut groups = whole.split(|c| c == group_mark || GROUP_MARKS.contains(&c));
    let first_group = groups.next()?;
    let mut plain = if text.starts_with(['-', '−']) { format!("-{first_group}") } else { first_group.to_owned() };
    for group in groups {
        let are_digits = first_group.bytes().chain(group.bytes()).all(|byte| byte.is_ascii_digit());
        if !are_digits || group.len() != 3 || !(1..=3).contains(&first_group.len()) || first_group.starts_with('0') {
            return None;
        }
        plain += group;
    }
    // A comma at either end separates cells.
    if decimal_mark == ',' && (digits.starts_with(',') || digits.ends_with(',')) {
        return None;
    }
    if whole.len() < digits.len() {
        plain.push('.');
    }
    // Fortran writes the exponent of a double after a D.
    plain.extend(fraction.chars().map(|c| if c == 'D' || c == 'd' { 'e' } else { c }));
    fast_float2::parse(plain).ok()
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn a_number_tells_what_it_can_of_its_decimal_mark() {
        for (text, cell) in [
            ("12", Cell::Number(12.0, None)),
            ("1'200", Cell::Number(1200.0, None)),
            ("0.125", Cell::Number(0.125, Some(Point))),
            ("1,234.5", Cell::Number(1234.5, Some(Point))),
            ("1.5D+02", Cell::Number(150.0, Some(Point))),
            ("−0,125", Cell::Number(-0.125, Some(Comma))),
            ("1,5E-1", Cell::Number(0.15, Some(Comma))),
            ("1.234.567", Cell::Number(1_234_567.0, Some(Comma))),
            ("1\u{a0}234,5", Cell::Number(1234.5, Some(Comma))),
            ("1,250", Cell::Either { with_point: 1250.0, with_comma: 1.25 }),
            ("-1.250", Cell::Either { with_point: -1.25, with_comma: -1250.0 }),
            ("#DIV/0!", Cell::Missing),
            ("NA", Cell::Missing),
            ("Na", Cell::Text),
            ("1,2,3", Cell::Text),
            ("1.2.2024", Cell::Text),
        ] {
            assert_eq!(Cell::parse(text), cell, "{text}");
        }
    }
}
