//! Cutting a table's text into rows of cells.

use std::borrow::Cow;

use super::cell::is_spreadsheet_error;

/// The separator that stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// Whether a line, or its first cell, begins a comment.
fn is_comment(start: &str) -> bool {
    let word = || {
        start.split(|character: char| character.is_whitespace() || ",;|".contains(character)).next().unwrap_or_default()
    };
    start.starts_with("//") || (start.starts_with('#') && !is_spreadsheet_error(word()))
}

/// The text with comments that cannot confuse the CSV reader: those after numbers are removed, and those on lines of
/// their own lose their quotes, which need not come in pairs. The lines keep their numbers.
pub fn with_plain_comments(text: &str) -> Cow<'_, str> {
    if !text.contains(['#', '/']) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive(['\n', '\r']) {
        let content = line.trim_end_matches(['\n', '\r']);
        let line_break = &line[content.len()..];
        let trimmed = content.trim_start();
        let starts_with_number = trimmed.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first));
        if is_comment(trimmed) {
            plain.extend(trimmed.chars().filter(|&character| character != '"'));
        } else if starts_with_number && !trimmed.contains('"') {
            plain += without_trailing_comment(content);
        } else {
            plain += content;
        }
        plain += line_break;
    }
    plain.into()
}

fn without_trailing_comment(line: &str) -> &str {
    for (offset, _) in line.match_indices(['#', '/']) {
        let (before, after) = line.split_at(offset);
        if before.ends_with([' ', '\t']) && is_comment(after) {
            return before;
        }
    }
    line
}

/// Reads one row after another.
pub struct Rows<'a> {
    text: &'a str,
    separator: u8,
    reader: csv::Reader<TabsAsSpaces<'a>>,
    record: csv::StringRecord,
    /// The offset in the text at which the current row begins.
    pub start: usize,
}

/// The bytes of a text, in which tabs become spaces if `is_on`, since the CSV reader takes just one separator.
struct TabsAsSpaces<'a> {
    bytes: &'a [u8],
    is_on: bool,
}

impl std::io::Read for TabsAsSpaces<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if self.is_on {
            for byte in &mut buffer[..count] {
                if *byte == b'\t' {
                    *byte = b' ';
                }
            }
        }
        Ok(count)
    }
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, separator: u8) -> Self {
        let bytes = TabsAsSpaces { bytes: text.as_bytes(), is_on: separator == BLANKS };
        let reader =
            csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(bytes);
        Self { text, separator, reader, record: csv::StringRecord::new(), start: 0 }
    }

    /// Moves to the next row, and returns whether there is one. Lines without a single character are passed over.
    pub fn advance(&mut self) -> bool {
        let end_of_last = self.reader.position().byte() as usize;
        self.start = self.text.len() - self.text[end_of_last..].trim_start_matches(['\n', '\r']).len();
        // Only bad UTF-8 could fail, and this is text already.
        self.reader.read_record(&mut self.record).unwrap_or(false)
    }

    /// The number of lines that were passed over on the way to this row, or to the end of the text.
    pub fn empty_lines_before(&self) -> usize {
        let before = &self.text[..self.start];
        let breaks = &before[before.trim_end_matches(['\n', '\r']).len()..];
        let count = breaks.len() - breaks.as_bytes().windows(2).filter(|pair| pair == b"\r\n").count();
        // The first break ends the row before, if there is one.
        count.saturating_sub(usize::from(breaks.len() < before.len()))
    }

    /// The cells of the current row, without the blanks and quotes around them.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        let is_blank_separated = self.separator == BLANKS;
        let is_padding = move |character: char| {
            character.is_whitespace() || character == '"' || (is_blank_separated && character == ';')
        };
        let cells = self.record.iter().map(move |cell| cell.trim_matches(is_padding));
        cells.filter(move |cell| !(is_blank_separated && cell.is_empty()))
    }

    pub fn is_comment(&self) -> bool {
        is_comment(&self.text[self.start..])
    }

    /// Whether the row holds nothing but separators and blanks.
    pub fn is_empty(&self) -> bool {
        !self.is_one_empty_cell() && self.cells().all(str::is_empty)
    }

    /// Whether the row runs on over further lines to the end of the text, for want of a closing quote.
    pub fn has_unclosed_quote(&self) -> bool {
        if (self.reader.position().byte() as usize) < self.text.len() {
            return false;
        }
        let row = self.text[self.start..].trim_end();
        row.contains(['\n', '\r']) && row.matches('"').count() % 2 == 1
    }

    /// Whether the row is `""`, which is how pandas writes a missing value in a lone column.
    pub fn is_one_empty_cell(&self) -> bool {
        self.record.len() == 1 && self.record[0].is_empty() && self.text[self.start..].starts_with('"')
    }
}
