//! The scanner that reads the words and numbers of every text format.

use fast_float2::FastFloat;
use glam::{DVec3, Vec3};

use super::{CUT_SHORT_HELP, PART_BYTES, line_at, locate};
use crate::base::{Error, Result, Warnings, limits, printable, stop_if_cancelled};

/// Reads words and numbers line by line. A word that starts with `#` begins a comment, and `\` joins the next line.
#[derive(Clone)]
pub struct Scanner<'a> {
    text: &'a str,
    /// The offset of the next byte to read.
    offset: usize,
    /// The offset at which the last word began, which errors point to.
    word_start: usize,
    /// The point that positions are measured from, unless that is zero.
    origin: Option<DVec3>,
    /// Whether this is one of the [parts](Self::parts) of a text.
    is_part: bool,
}

/// Whether a byte separates words without ending the line.
#[inline(always)]
fn is_blank(byte: u8) -> bool {
    byte <= b' ' && byte != b'\n' && byte != b'\r'
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0, word_start: 0, origin: None, is_part: false }
    }

    /// Makes the scanner subtract `origin` from the positions that it reads.
    pub fn measuring_from(self, origin: DVec3) -> Self {
        Self { origin: (origin != DVec3::ZERO).then_some(origin), ..self }
    }

    /// Cuts the rest of the text into parts of whole lines, with a scanner for each. A short text gives no parts.
    ///
    /// The errors of a part name no line, since counting the lines before each part would take quadratic time.
    pub fn parts(&self) -> Vec<Self> {
        let mut parts = Vec::new();
        if self.rest().len() <= 2 * PART_BYTES {
            return parts;
        }
        let mut start = self.offset;
        while start < self.text.len() {
            let end = self.line_start_after(self.text.len().min(start + PART_BYTES));
            parts.push(Self { text: &self.text[..end], offset: start, is_part: true, ..*self });
            start = end;
        }
        parts
    }

    /// The start of the first line after `offset` that no backslash joins to the line before, or else the text's end.
    fn line_start_after(&self, offset: usize) -> usize {
        let bytes = self.text.as_bytes();
        for line_feed in memchr::memchr_iter(b'\n', &bytes[offset..]) {
            let line_end = offset + line_feed;
            let last_visible = bytes[..line_end].iter().rfind(|&&byte| byte > b' ' || byte == b'\n');
            if last_visible != Some(&b'\\') {
                return line_end + 1;
            }
        }
        bytes.len()
    }

    /// Continues from the place that one of this scanner's [parts](Self::parts) has reached.
    pub fn take_over(&mut self, part: &Self) {
        self.offset = part.offset;
        self.word_start = part.word_start;
    }

    /// The bytes that have not been read yet.
    #[inline(always)]
    pub fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.offset..]
    }

    /// The offset at which the last word began.
    pub fn word_start(&self) -> usize {
        self.word_start
    }

    pub fn last_word(&self) -> &'a str {
        self.text[self.word_start..].split(|character| character <= ' ').next().unwrap_or_default()
    }

    /// Moves to the end of this line, even if that ends in a backslash.
    pub fn skip_line(&mut self) {
        self.offset += memchr::memchr2(b'\n', b'\r', self.rest()).unwrap_or(self.rest().len());
    }

    /// Passes over the words that are left on this line and on the lines that are joined to it.
    #[inline]
    pub fn skip_words(&mut self) {
        while self.word().is_some() {}
    }

    /// Passes over `length` bytes if the word ends there, and returns whether it does.
    #[inline(always)]
    pub fn take(&mut self, length: usize) -> bool {
        let word_ends = match self.rest().get(length) {
            None => true,
            Some(&byte) => byte <= b' ' || (byte == b'\\' && self.continuation(self.offset + length).is_some()),
        };
        self.offset += if word_ends { length } else { 0 };
        word_ends
    }

    /// Moves to the next word of this line, and returns whether there is one.
    #[inline(always)]
    pub fn has_word(&mut self) -> bool {
        while let Some(&byte) = self.text.as_bytes().get(self.offset) {
            match byte {
                b'\n' | b'\r' | b'#' => return false,
                _ if is_blank(byte) => self.offset += 1,
                b'\\' if let Some(next_line) = self.continuation(self.offset) => self.offset = next_line,
                _ => {
                    self.word_start = self.offset;
                    return true;
                }
            }
        }
        false
    }

    /// The start of the next line, if only blanks follow the backslash at the given offset.
    fn continuation(&self, backslash: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let blanks = bytes[backslash + 1..].iter().take_while(|&&byte| is_blank(byte)).count();
        let end = backslash + 1 + blanks;
        match bytes[end..] {
            [b'\r', b'\n', ..] => Some(end + 2),
            [b'\r' | b'\n', ..] => Some(end + 1),
            [] => Some(end),
            _ => None,
        }
    }

    /// Moves to the next word on this or a later line, and returns whether there is one.
    #[inline(always)]
    pub fn has_more(&mut self) -> bool {
        while !self.has_word() {
            match self.rest().first() {
                None => return false,
                Some(b'#') => self.skip_line(),
                Some(_) => self.offset += 1,
            }
        }
        true
    }

    /// The next word of this line.
    #[inline]
    pub fn word(&mut self) -> Option<&'a str> {
        if !self.has_word() {
            return None;
        }
        let length = self.rest().iter().take_while(|&&byte| byte > b' ').count();
        let joins_next_line = self.rest()[length - 1] == b'\\' && self.continuation(self.offset + length - 1).is_some();
        self.offset += length - usize::from(joins_next_line);
        Some(&self.text[self.word_start..self.offset])
    }

    /// The next word on this or a later line.
    #[inline]
    pub fn next_word(&mut self) -> Option<&'a str> {
        if self.has_more() { self.word() } else { None }
    }

    /// The words left on this line, with the spaces between them. The first may start with `#`.
    pub fn rest_of_line(&mut self) -> &'a str {
        self.has_word();
        let start = self.offset;
        self.offset += self.rest().iter().take_while(|&&byte| byte == b'#').count();
        let mut end = self.offset;
        while self.word().is_some() {
            end = self.offset;
        }
        &self.text[start..end]
    }

    /// The rest of this line with its comment, which may turn out to be part of a name.
    /// [`without_comment`](super::without_comment) removes the comment.
    pub fn whole_rest_of_line(&mut self) -> &'a str {
        self.has_word();
        let start = self.offset;
        self.rest_of_line();
        self.skip_line();
        self.text[start..self.offset].trim_end_matches(|character| character <= ' ')
    }

    /// The next word of this line as a number, which may be infinite or NaN. Any other word gives `None`.
    #[inline(always)]
    pub fn try_number<T: FastFloat>(&mut self) -> Option<T> {
        if !self.has_word() {
            return None;
        }
        match fast_float2::parse_partial(self.rest()) {
            Ok((number, length)) if self.take(length) => Some(number),
            _ => self.unusual_number(),
        }
    }

    /// Reads a number with a decimal comma, or NaN as Windows prints it: `-nan(ind)` or `1.#QNAN`.
    #[cold]
    fn unusual_number<T: FastFloat>(&mut self) -> Option<T> {
        let word = self.word()?;
        if word.contains("nan(") || word.trim_start_matches(['-', '+']).starts_with("1.#") {
            return fast_float2::parse("nan").ok();
        }
        let (whole, fraction) = word.split_once(',')?;
        let is_digit = |character: char| character.is_ascii_digit();
        if !whole.ends_with(is_digit) || !fraction.starts_with(is_digit) {
            return None;
        }
        fast_float2::parse(format!("{whole}.{fraction}")).ok()
    }

    /// The next word of this line, which must be a number. `wanted` describes it for the error.
    #[inline(always)]
    pub fn number<T: FastFloat>(&mut self, wanted: &str) -> Result<T> {
        if !self.has_word() {
            return Err(self.missing_word(wanted));
        }
        self.try_number().ok_or_else(|| self.wrong_word(wanted))
    }

    /// The next word of this line, which must be a whole number from 0. `wanted` describes it for the error.
    #[inline]
    pub fn count(&mut self, wanted: &str) -> Result<usize> {
        stop_if_cancelled();
        let word = self.required_word(wanted)?;
        word.parse().map_err(|_| self.wrong_word(wanted))
    }

    /// The next word on this or a later line, which must be a whole number from 0.
    #[inline]
    pub fn next_count(&mut self, wanted: &str) -> Result<usize> {
        self.has_more();
        self.count(wanted)
    }

    /// The next word of this line, which must be there. `wanted` describes it for the error.
    #[inline]
    pub fn required_word(&mut self, wanted: &str) -> Result<&'a str> {
        self.word().ok_or_else(|| self.missing_word(wanted))
    }

    /// Reads a word of this line that names one of the `choices`, in any letter case.
    pub fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        let word = self.word();
        for &(name, value) in choices {
            if word.is_some_and(|word| word.eq_ignore_ascii_case(name)) {
                return Ok(value);
            }
        }
        let names: Vec<String> = choices.iter().map(|(name, _)| format!("`{name}`")).collect();
        let wanted = names.join(" or ");
        Err(if word.is_some() { self.wrong_word(&wanted) } else { self.missing_word(&wanted) })
    }

    #[inline(always)]
    fn coordinates<T: FastFloat>(&mut self) -> Result<[T; 3]> {
        Ok([self.number("a number for x")?, self.number("a number for y")?, self.number("a number for z")?])
    }

    /// Reads a position that is finite and within the limit for coordinates.
    #[inline(always)]
    pub fn position(&mut self) -> Result<Vec3> {
        let position = self.any_position()?;
        if limits::is_coordinate(position) { Ok(position) } else { Err(self.locate(limits::bad_position(position))) }
    }

    /// Reads a position that may be NaN or of any size.
    #[inline(always)]
    pub fn any_position(&mut self) -> Result<Vec3> {
        stop_if_cancelled();
        Ok(match self.origin {
            None => Vec3::from(self.coordinates()?),
            Some(origin) => (DVec3::from(self.coordinates()?) - origin).as_vec3(),
        })
    }

    /// The error for a last word that is not the `wanted` one.
    #[cold]
    pub fn wrong_word(&self, wanted: &str) -> Error {
        self.error(format!("expected {wanted}, but found `{}`", printable(self.last_word())))
    }

    /// The error for a line or a file that ends before the `wanted` word.
    #[cold]
    pub fn missing_word(&self, wanted: &str) -> Error {
        if self.rest().trim_ascii().is_empty() {
            self.error(format!("expected {wanted}, but the file ends")).help(CUT_SHORT_HELP)
        } else {
            self.error(format!("expected {wanted}, but the line ends"))
        }
    }

    /// An error at the last word's line.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.locate(Error::new(cause))
    }

    /// Places an error at the last word's line.
    pub fn locate(&self, error: Error) -> Error {
        if self.is_part { error } else { locate(error, self.text, self.word_start) }
    }

    /// Warns if the text goes on after all that its header has announced.
    pub fn finish(mut self, warnings: &mut Warnings) {
        if self.has_more() {
            let line = line_at(self.text, self.word_start);
            warnings.push(format!(
                "everything from line {line} on was ignored, since it is more than the counts announce; \
                 correct the counts in the header"
            ));
        }
    }
}
