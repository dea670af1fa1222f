//! Cutting a table's text into rows of cells.

use std::borrow::Cow;

use super::cell::is_spreadsheet_error;

/// Stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// Whether a line, or its first cell, begins a comment.
fn is_comment(start: &str) -> bool {
    let word = || start.split(|c: char| c.is_whitespace() || ",;|".contains(c)).next().unwrap_or_default();
    start.starts_with("//") || (start.starts_with('#') && !is_spreadsheet_error(word()))
}

/// The same lines without comments after numbers, and without quotes in the others, where they need not come in pairs.
pub fn with_plain_comments(text: &str) -> Cow<'_, str> {
    if !text.contains(['#', '/']) {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive(['\n', '\r']) {
        let content = line.trim_end_matches(['\n', '\r']);
        let start = content.trim_start();
        if is_comment(start) {
            plain.extend(start.chars().filter(|&c| c != '"'));
        } else if start.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) && !start.contains('"') {
            let begins_comment = |&at: &usize| content[..at].ends_with([' ', '\t']) && is_comment(&content[at..]);
            let end = content.match_indices(['#', '/']).map(|(at, _)| at).find(begins_comment);
            plain += &content[..end.unwrap_or(content.len())];
        } else {
            plain += content;
        }
        plain += &line[content.len()..];
    }
    plain.into()
}

/// Reads one row after another.
pub struct Rows<'a> {
    text: &'a str,
    separator: u8,
    reader: csv::Reader<TabsAsSpaces<'a>>,
    record: csv::StringRecord,
    /// Where the row begins in the text.
    pub start: usize,
}

/// The bytes of a text, in which tabs become spaces if `is_on`.
struct TabsAsSpaces<'a> {
    bytes: &'a [u8],
    is_on: bool,
}

impl std::io::Read for TabsAsSpaces<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if self.is_on {
            buffer[..count].iter_mut().for_each(|byte| *byte = if *byte == b'\t' { b' ' } else { *byte });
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

    /// Moves to the next row, if there is one. Lines without a single character are passed over.
    pub fn advance(&mut self) -> bool {
        let end_of_last = self.reader.position().byte() as usize;
        self.start = self.text.len() - self.text[end_of_last..].trim_start_matches(['\n', '\r']).len();
        // Only bad UTF-8 could fail, and this is text already.
        self.reader.read_record(&mut self.record).unwrap_or(false)
    }

    /// How many lines were passed over on the way to this row, or to the end.
    pub fn empty_lines_before(&self) -> usize {
        let before = &self.text[..self.start];
        let breaks = &before[before.trim_end_matches(['\n', '\r']).len()..];
        let count = breaks.len() - breaks.as_bytes().windows(2).filter(|pair| pair == b"\r\n").count();
        // The first break ends the row before, if there is one.
        count.saturating_sub(usize::from(breaks.len() < before.len()))
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        let is_blank_separated = self.separator == BLANKS;
        let is_padding = move |c: char| c.is_whitespace() || c == '"' || (is_blank_separated && c == ';');
        let cells = self.record.iter().map(move |cell| cell.trim_matches(is_padding));
        cells.filter(move |cell| !(is_blank_separated && cell.is_empty()))
    }

    pub fn is_comment(&self) -> bool {
        is_comment(&self.text[self.start..])
    }

    /// Whether it is `""`, which is how pandas writes the missing value of a lone column.
    pub fn is_one_empty_cell(&self) -> bool {
        self.record.len() == 1 && self.record[0].is_empty() && self.text[self.start..].starts_with('"')
    }
}
