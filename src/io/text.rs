//! Decoding text files, placing errors in them, and writing numbers as text.

mod scanner;

use std::borrow::Cow;
use std::io::{self, Write};

use glam::{DVec3, Vec3};

pub use scanner::Scanner;

use crate::base::{Error, Result, par_map, stop_if_cancelled};

/// The approximate number of bytes that one thread parses as one job. Tests use small parts to reach their borders.
pub const PART_BYTES: usize = if cfg!(any(test, fuzzing)) { 1 << 9 } else { 1 << 19 };

pub const BYTE_ORDER_MARK: char = '\u{feff}';

/// The fix for any fault that comes from a file's encoding.
pub const ENCODING_HELP: &str = "save the file with the encoding UTF-8";

/// The help for any file that ends before its contents do.
pub const CUT_SHORT_HELP: &str = "the file may have been cut short; copy or export it again";

/// Decodes UTF-8, or the UTF-16 that a byte order mark announces. Bytes that are not valid become U+FFFD.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_rs::UTF_8.decode(bytes).0
}

/// Whether [`decode`] met bytes of another encoding, such as Latin-1, in this text.
pub fn has_lost_characters(text: &str) -> bool {
    text.contains(char::REPLACEMENT_CHARACTER)
}

/// The ASCII characters of a name, which are the same in every encoding that extends ASCII.
pub fn ascii_part(name: &str) -> String {
    name.chars().filter(char::is_ascii).collect()
}

/// Refuses a text that starts with several zero bytes. The [`Scanner`] takes those for blanks, so it would read the
/// `10` of a UTF-16 file without a byte order mark as `1 0`.
pub fn check_is_text(text: &str) -> Result<()> {
    let zero_bytes = text.bytes().take(8).filter(|&byte| byte == 0).count();
    if zero_bytes >= 4 {
        return Err(Error::new("the file holds binary data, or UTF-16 without a byte order mark").help(ENCODING_HELP));
    }
    Ok(())
}

/// Whether `text` holds `needle`. A long text is searched on all threads.
pub fn contains(text: &str, needle: &str) -> bool {
    let text = text.as_bytes();
    let finder = memchr::memmem::Finder::new(needle);
    let is_in_part = |start: usize| {
        let end = text.len().min(start + PART_BYTES + needle.len());
        finder.find(&text[start..end]).is_some()
    };
    if text.len() <= PART_BYTES {
        return is_in_part(0);
    }
    par_map((0..text.len()).step_by(PART_BYTES), is_in_part).contains(&true)
}

/// Places an error at the line of `text` that holds the byte at `offset`. LF, CRLF and a lone CR each end a line.
///
/// A fault of the line's encoding is pointed out, since an editor does not show it.
pub fn locate(error: Error, text: &str, offset: usize) -> Error {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let start = before.rfind(['\n', '\r']).map_or(0, |line_break| line_break + 1);
    let end = before.len() + after.find(['\n', '\r']).unwrap_or(after.len());
    let line = &text[start..end];

    let error = error.at_line(line_at(text, offset), line);
    if line.contains(BYTE_ORDER_MARK) {
        error.note("this line holds an invisible byte order mark, as joined files do; delete it")
    } else if line.contains('\u{a0}') {
        error.note("this line holds a no-break space, as text from a web page may; replace it by a plain space")
    } else if has_lost_characters(line) || line.trim_end_matches('\0').contains('\0') {
        error.note(format!("this line is not valid text; {ENCODING_HELP}"))
    } else {
        error
    }
}

/// The number of the line that holds the byte at `offset`, counted from 1.
pub fn line_at(text: &str, offset: usize) -> usize {
    let before = &text[..text.floor_char_boundary(offset)];
    1 + before.matches(['\n', '\r']).count() - before.matches("\r\n").count()
}

/// A line without its comment, which begins at a `#` that follows a blank.
pub fn without_comment(line: &str) -> &str {
    let is_blank = |character: char| character <= ' ';
    let mut hash_signs = line.match_indices('#').map(|(offset, _)| offset);
    let comment_start = hash_signs.find(|&offset| line[..offset].ends_with(is_blank));
    line[..comment_start.unwrap_or(line.len())].trim_end_matches(is_blank)
}

/// Writes a number after a separator, with the fewest digits that read back exactly.
pub fn write_number(out: &mut impl Write, separator: &str, number: impl ryu::Float) -> io::Result<()> {
    out.write_all(separator.as_bytes())?;
    out.write_all(ryu::Buffer::new().format(number).trim_end_matches(".0").as_bytes())
}

/// Writes a line of a keyword and numbers, with a space before each number.
pub fn write_numbers(out: &mut impl Write, keyword: &str, numbers: &[f32]) -> io::Result<()> {
    out.write_all(keyword.as_bytes())?;
    for &number in numbers {
        write_number(out, " ", number)?;
    }
    out.write_all(b"\n")
}

/// Writes the coordinates of `origin + position`, each after its separator. Only a coordinate that is measured from a
/// far origin needs the digits of an `f64`.
pub fn write_position(out: &mut impl Write, separators: [&str; 3], position: Vec3, origin: DVec3) -> io::Result<()> {
    stop_if_cancelled();
    for (axis, separator) in separators.into_iter().enumerate() {
        if origin[axis] == 0.0 {
            write_number(out, separator, position[axis])?;
        } else {
            write_number(out, separator, origin[axis] + f64::from(position[axis]))?;
        }
    }
    Ok(())
}

/// Writes a whole number after a separator.
pub fn write_index(out: &mut impl Write, separator: &str, index: u32) -> io::Result<()> {
    stop_if_cancelled();
    out.write_all(separator.as_bytes())?;
    out.write_all(itoa::Buffer::new().format(index).as_bytes())
}

/// A text as the content of an XML element, or as the value of an attribute.
pub fn xml_escaped(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    escaped.replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_found_wherever_it_lies_among_the_parts() {
        for start in PART_BYTES - 8..PART_BYTES + 2 {
            let text = " ".repeat(start) + "needle";
            assert!(contains(&text, "needle") && !contains(&text, "needles"), "{start}");
        }
    }

    #[test]
    fn no_lines_are_counted_for_the_error_of_a_part() {
        let text = "word\n".repeat(PART_BYTES);
        let mut whole = Scanner::new(&text);
        let last_part = whole.parts().pop().unwrap();
        assert_eq!(last_part.error("wrong").line(), None);

        whole.take_over(&last_part);
        whole.next_word();
        assert_eq!(whole.error("wrong").line(), Some(PART_BYTES + 1 - last_part.rest().len() / "word\n".len()));
    }
}
