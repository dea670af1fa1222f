//! Text as people's tools save it, and the scanner that every text format is read with.

use std::borrow::Cow;
use std::io::{self, Write};

use glam::{DVec3, Vec3};

use crate::base::limits;
use crate::base::{Error, Result, Warnings, par_map, printable, stop_if_cancelled};

/// About so many bytes of a file are parsed as one job.
pub const PART: usize = if cfg!(any(test, fuzzing)) { 1 << 9 } else { 1 << 19 };

/// UTF-8 or UTF-16, without byte order marks. Bytes that are neither can only be in names, and are read as Latin-1.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let text: Cow<'_, str> = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => str::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
            bytes
                .utf8_chunks()
                .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| byte.into())))
                .collect()
        }),
    };
    // Files joined with `cat` have marks in the middle too.
    if contains(&text, "\u{feff}") { text.replace('\u{feff}', "").into() } else { text }
}

/// Looks through a long text on all threads.
pub fn contains(text: &str, needle: &str) -> bool {
    let text = text.as_bytes();
    let finder = memchr::memmem::Finder::new(needle);
    let is_in_part = |start: usize| finder.find(&text[start..text.len().min(start + PART + needle.len())]).is_some();
    if text.len() <= PART { is_in_part(0) } else { par_map((0..text.len()).step_by(PART), is_in_part).contains(&true) }
}

/// Places an error at the line of `text` that holds a byte. LF, CRLF and a lone CR each end a line.
pub fn locate(error: Error, text: &str, offset: usize) -> Error {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let start = before.rfind(['\n', '\r']).map_or(0, |end| end + 1);
    error.at_line(line_at(text, offset), &text[start..before.len() + after.find(['\n', '\r']).unwrap_or(after.len())])
}

/// The line that holds a byte, counted from 1.
pub fn line_at(text: &str, offset: usize) -> usize {
    let before = &text[..text.floor_char_boundary(offset)];
    1 + before.matches(['\n', '\r']).count() - before.matches("\r\n").count()
}

/// Up to the first word after the first that starts with `#`.
pub fn without_comment(line: &str) -> &str {
    let is_comment = |&at: &usize| line[..at].ends_with(|c| c <= ' ');
    line[..line.match_indices('#').map(|(at, _)| at).find(is_comment).unwrap_or(line.len())]
        .trim_end_matches(|c| c <= ' ')
}

/// Reads words and numbers line by line. A word that starts with `#` begins a comment, and `\` joins the next line.
#[derive(Clone)]
pub struct Scanner<'a> {
    text: &'a str,
    at: usize,
    /// Where the last word began, which errors point to.
    mark: usize,
    /// What positions are measured from, unless that is zero.
    origin: Option<DVec3>,
}

#[inline(always)]
fn is_blank(byte: u8) -> bool {
    byte <= b' ' && byte != b'\n' && byte != b'\r'
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, mark: 0, origin: None }
    }

    pub fn measuring_from(self, origin: DVec3) -> Self {
        Self { origin: Some(origin).filter(|&origin| origin != DVec3::ZERO), ..self }
    }

    /// Scanners for one stretch of whole lines after another, from here to the end. A short text has none.
    pub fn parts(&self) -> Vec<Self> {
        let mut parts = Vec::new();
        let mut at = self.at;
        while self.text.len() - self.at > 2 * PART && at < self.text.len() {
            let bytes = self.text.as_bytes();
            let least = self.text.len().min(at + PART);
            let is_end =
                |&end: &usize| bytes[..end - 1].iter().rfind(|&&byte| byte > b' ' || byte == b'\n') != Some(&b'\\');
            let end = memchr::memchr_iter(b'\n', &bytes[least..]).map(|end| least + end + 1).find(is_end);
            let end = end.unwrap_or(bytes.len());
            parts.push(Self { text: &self.text[..end], at: std::mem::replace(&mut at, end), ..*self });
        }
        parts
    }

    /// Goes on from where one of its parts has got to.
    pub fn take_over(&mut self, part: &Self) {
        (self.at, self.mark) = (part.at, part.mark);
    }

    /// What is left of the text.
    #[inline(always)]
    pub fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    pub fn mark(&self) -> usize {
        self.mark
    }

    pub fn last_word(&self) -> &'a str {
        self.text[self.mark..].split(|c| c <= ' ').next().unwrap_or_default()
    }

    /// Moves to the end of this line, whatever is on it.
    pub fn skip_line(&mut self) {
        self.at += memchr::memchr2(b'\n', b'\r', self.rest()).unwrap_or(self.rest().len());
    }

    /// Passes over `length` bytes if the word ends there.
    #[inline(always)]
    pub fn take(&mut self, length: usize) -> bool {
        let ends = self
            .rest()
            .get(length)
            .is_none_or(|&byte| byte <= b' ' || (byte == b'\\' && self.continuation(self.at + length).is_some()));
        self.at += if ends { length } else { 0 };
        ends
    }

    /// Moves to the next word of this line, if there is one.
    #[inline(always)]
    pub fn has_word(&mut self) -> bool {
        while let Some(&byte) = self.text.as_bytes().get(self.at) {
            match byte {
                b'\n' | b'\r' | b'#' => return false,
                _ if is_blank(byte) => self.at += 1,
                b'\\' if let Some(next_line) = self.continuation(self.at) => self.at = next_line,
                _ => {
                    self.mark = self.at;
                    return true;
                }
            }
        }
        false
    }

    /// Where the next line starts, if only blanks follow the backslash at `at`.
    fn continuation(&self, at: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let end = at + 1 + bytes[at + 1..].iter().take_while(|&&byte| is_blank(byte)).count();
        match bytes[end..] {
            [b'\r', b'\n', ..] => Some(end + 2),
            [b'\r' | b'\n', ..] => Some(end + 1),
            [] => Some(end),
            _ => None,
        }
    }

    /// Moves to the next word on this or a later line, if there is one.
    #[inline(always)]
    pub fn has_more(&mut self) -> bool {
        while !self.has_word() {
            match self.rest().first() {
                None => return false,
                Some(b'#') => self.skip_line(),
                Some(_) => self.at += 1,
            }
        }
        true
    }

    /// The next word of this line.
    #[inline]
    pub fn word(&mut self) -> Option<&'a str> {
        self.has_word().then(|| {
            let length = self.rest().iter().take_while(|&&byte| byte > b' ').count();
            let joins = self.rest()[length - 1] == b'\\' && self.continuation(self.at + length - 1).is_some();
            self.at += length - usize::from(joins);
            &self.text[self.mark..self.at]
        })
    }

    /// The next word on this or a later line.
    #[inline]
    pub fn next_word(&mut self) -> Option<&'a str> {
        self.has_more().then(|| self.word()).flatten()
    }

    /// The words left on this line, with the spaces between them. The first may start with `#`.
    pub fn rest_of_line(&mut self) -> &'a str {
        self.has_word();
        let start = self.at;
        self.at += self.rest().iter().take_while(|&&byte| byte == b'#').count();
        let mut end = self.at;
        while self.word().is_some() {
            end = self.at;
        }
        &self.text[start..end]
    }

    /// The same with any comment after it, which may yet be part of a name. See [`without_comment`].
    pub fn whole_rest_of_line(&mut self) -> &'a str {
        self.has_word();
        let start = self.at;
        self.rest_of_line();
        self.skip_line();
        self.text[start..self.at].trim_end_matches(|c| c <= ' ')
    }

    /// The next word of this line as a number, or `None` if it is something else. It may be infinite or NaN.
    #[inline(always)]
    pub fn try_number<T: fast_float2::FastFloat>(&mut self) -> Option<T> {
        if !self.has_word() {
            return None;
        }
        match fast_float2::parse_partial(self.rest()) {
            Ok((number, length)) if self.take(length) => Some(number),
            _ => self.unusual_number(),
        }
    }

    #[cold]
    fn unusual_number<T: fast_float2::FastFloat>(&mut self) -> Option<T> {
        let word = self.word()?;
        // Windows prints NaN as `-nan(ind)` or `1.#QNAN`.
        if word.contains("nan(") || word.trim_start_matches(['-', '+']).starts_with("1.#") {
            return fast_float2::parse("nan").ok();
        }
        let (whole, fraction) = word.split_once(',')?;
        let is_decimal =
            whole.ends_with(|c: char| c.is_ascii_digit()) && fraction.starts_with(|c: char| c.is_ascii_digit());
        fast_float2::parse(format!("{whole}.{fraction}")).ok().filter(|_| is_decimal)
    }

    /// The next word of this line, which must be a number.
    #[inline(always)]
    pub fn number<T: fast_float2::FastFloat>(&mut self, what: &str) -> Result<T> {
        let is_present = self.has_word();
        self.try_number().ok_or_else(|| self.expected(what, is_present))
    }

    /// The next word of this line, which must be a whole number from 0.
    #[inline]
    pub fn count(&mut self, what: &str) -> Result<usize> {
        stop_if_cancelled();
        let word = self.word();
        word.and_then(|word| word.parse().ok()).ok_or_else(|| self.expected(what, word.is_some()))
    }

    #[inline(always)]
    fn coordinates<T: fast_float2::FastFloat>(&mut self) -> Result<[T; 3]> {
        Ok([self.number("a number for x")?, self.number("a number for y")?, self.number("a number for z")?])
    }

    #[inline(always)]
    pub fn position(&mut self) -> Result<Vec3> {
        let position = self.any_position()?;
        if limits::is_coordinate(position) { Ok(position) } else { Err(self.place(limits::bad_position(position))) }
    }

    /// The same, but it may be NaN or of any size.
    #[inline(always)]
    pub fn any_position(&mut self) -> Result<Vec3> {
        stop_if_cancelled();
        Ok(match self.origin {
            None => Vec3::from(self.coordinates()?),
            Some(origin) => (DVec3::from(self.coordinates()?) - origin).as_vec3(),
        })
    }

    /// The error for a last word that is not `what`, or for the lack of one.
    #[cold]
    pub fn expected(&self, what: &str, is_present: bool) -> Error {
        match (is_present, self.rest().trim_ascii().is_empty()) {
            (true, _) => self.error(format!("expected {what}, but found `{}`", printable(self.last_word()))),
            (false, true) => {
                self.error(format!("expected {what}, but the file ends")).help("it may have been cut short")
            }
            (false, false) => self.error(format!("expected {what}, but the line ends")),
        }
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.place(Error::new(cause))
    }

    /// Places an error at the last word's line.
    pub fn place(&self, error: Error) -> Error {
        locate(error, self.text, self.mark)
    }

    /// Gives the warning that is the same for every format.
    pub fn finish(mut self, warnings: &mut Warnings) {
        if self.has_more() {
            let line = line_at(self.text, self.mark);
            warnings.push(format!(
                "all from line {line} on was ignored, since it is more than the counts announce; correct them"
            ));
        }
    }
}

/// Writes a number after a separator, with the fewest digits that read back as the same.
pub fn write_number(out: &mut impl Write, separator: &str, number: impl ryu::Float) -> io::Result<()> {
    out.write_all(separator.as_bytes())?;
    out.write_all(ryu::Buffer::new().format(number).trim_end_matches(".0").as_bytes())
}

/// Writes numbers with a space before each, and ends the line.
pub fn write_numbers(out: &mut impl Write, keyword: &str, numbers: &[f32]) -> io::Result<()> {
    out.write_all(keyword.as_bytes())?;
    numbers.iter().try_for_each(|&number| write_number(out, " ", number))?;
    out.write_all(b"\n")
}

/// Writes a position's coordinates, each after its separator. Only one that is far away needs the digits of an `f64`.
pub fn write_position(out: &mut impl Write, separators: [&str; 3], position: Vec3, origin: DVec3) -> io::Result<()> {
    stop_if_cancelled();
    (0..3).try_for_each(|axis| match origin[axis] {
        0.0 => write_number(out, separators[axis], position[axis]),
        far => write_number(out, separators[axis], far + f64::from(position[axis])),
    })
}

/// Writes a whole number after a separator.
pub fn write_index(out: &mut impl Write, separator: &str, index: u32) -> io::Result<()> {
    stop_if_cancelled();
    out.write_all(separator.as_bytes())?;
    out.write_all(itoa::Buffer::new().format(index).as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_found_wherever_it_lies_among_the_parts() {
        for start in PART - 8..PART + 2 {
            let text = " ".repeat(start) + "needle";
            assert!(contains(&text, "needle") && !contains(&text, "needles"), "{start}");
        }
    }
}
