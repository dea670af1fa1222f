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
    /// The cell is empty, or says that there is no value.
    Missing,
    /// A number, with the decimal mark that it proves its table to have, if any.
    Number(f64, Option<DecimalMark>),
    /// A number such as `1,234` or `1.234`, whose value depends on the decimal mark.
    Either {
        with_point: f64,
        with_comma: f64,
    },
    Text,
}

/// The words for a missing value that R, pandas, NumPy, SQL and people write, in any letter case.
const MISSING_MARKS: [&str; 12] = ["n/a", "<na>", "n.a.", "nat", "null", "none", "missing", "-", "--", "–", "—", "?"];
/// Excel's `#N/A` in several languages. Its other errors end in `!` or `?`.
const NOT_AVAILABLE: [&str; 8] = ["#N/A", "#NA", "#NV", "#N/D", "#N/B", "#I/T", "#SAKNAS", "#Н/Д"];
/// The characters that group thousands under either decimal mark.
const GROUP_MARKS: [char; 5] = ['\'', '’', '\u{a0}', '\u{202f}', '\u{2009}'];

/// Whether a word is a spreadsheet's error such as `#DIV/0!`, which is not a comment.
pub fn is_spreadsheet_error(word: &str) -> bool {
    let is_code = |code: &str| code.chars().all(|character| character.is_uppercase() || "/0¡¿!?".contains(character));
    NOT_AVAILABLE.contains(&word) || (word.ends_with(['!', '?']) && word.strip_prefix('#').is_some_and(is_code))
}

impl Cell {
    #[inline]
    pub fn parse(text: &str) -> Self {
        let Ok(number) = fast_float2::parse::<f64, _>(text) else { return Self::parse_unusual(text) };
        if number.is_nan() {
            return Self::Missing;
        }
        let Some(point) = text.bytes().position(|byte| byte == b'.') else { return Self::Number(number, None) };
        // A point before exactly three digits may group thousands.
        if point + 4 == text.len()
            && let Some(with_comma) = read_number(text, DecimalMark::Comma)
        {
            return Self::Either { with_point: number, with_comma };
        }
        Self::Number(number, Some(DecimalMark::Point))
    }

    /// Parses any cell that is not a number as programming languages write one.
    fn parse_unusual(text: &str) -> Self {
        let spells = |word: &str| text.eq_ignore_ascii_case(word);
        // `NA` does not count in every letter case, since `Na` is sodium.
        let is_empty_or_na = matches!(text, "" | "NA" | "na");
        let is_windows_nan = text.contains("nan(") || text.contains(".#");
        if is_empty_or_na || is_windows_nan || MISSING_MARKS.into_iter().any(spells) || is_spreadsheet_error(text) {
            return Self::Missing;
        }
        if spells("true") || spells("false") {
            return Self::Number(f64::from(spells("true")), None);
        }

        let has_mark = text.contains(['.', ',']);
        match (read_number(text, DecimalMark::Point), read_number(text, DecimalMark::Comma)) {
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

/// Reads a number that has this decimal mark, and whose thousands may be grouped.
fn read_number(text: &str, mark: DecimalMark) -> Option<f64> {
    let [decimal_mark, group_mark] = if mark == DecimalMark::Point { ['.', ','] } else { [',', '.'] };
    let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    // A comma at either end separates cells.
    if mark == DecimalMark::Comma && (unsigned.starts_with(',') || unsigned.ends_with(',')) {
        return None;
    }

    let mut plain = if text.starts_with(['-', '−']) { "-".to_owned() } else { String::new() };
    if let Some((whole, fraction)) = unsigned.split_once(decimal_mark) {
        append_ungrouped(&mut plain, whole, group_mark)?;
        plain.push('.');
        // Fortran writes the exponent of a double after a D.
        plain.extend(fraction.chars().map(|letter| if letter.eq_ignore_ascii_case(&'d') { 'e' } else { letter }));
    } else {
        append_ungrouped(&mut plain, unsigned, group_mark)?;
    }
    fast_float2::parse(plain).ok()
}

/// Appends a number's whole part without the marks between its thousands. Returns `None` if a mark is out of place.
fn append_ungrouped(plain: &mut String, whole: &str, group_mark: char) -> Option<()> {
    let are_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = whole.split(|character| character == group_mark || GROUP_MARKS.contains(&character));
    let first = groups.next()?;
    let can_lead = (1..=3).contains(&first.len()) && are_digits(first) && !first.starts_with('0');
    plain.push_str(first);
    for group in groups {
        if !can_lead || group.len() != 3 || !are_digits(group) {
            return None;
        }
        plain.push_str(group);
    }
    Some(())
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
