//! Errors in the TOML itself, with the fix for the common ones.

use crate::base::{Error, printable};
use crate::io::text;

pub fn syntax_error(error: &toml::de::Error, text: &str) -> Error {
    let offset = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
    let line_start = text[..offset].rfind('\n').map_or(0, |end| end + 1);
    let line = text[line_start..].lines().next().unwrap_or_default();

    let error = text::locate(Error::new(printable(error.message())), text, offset);
    match likely_fix(line) {
        Some(fix) => error.help(fix),
        None => error,
    }
}

fn likely_fix(line: &str) -> Option<&'static str> {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let has_bare_point = |word: &str| word.parse::<f64>().is_ok() && (word.starts_with('.') || word.ends_with('.'));
    if line.contains('\\') {
        Some("write paths with `/`, or put them in 'single quotes'")
    } else if line.contains(['“', '”', '‘', '’']) {
        Some("use straight quotes")
    } else if value.starts_with('#') {
        Some("put a colour in quotes: \"#rrggbb\"")
    } else if value.split(['[', ']', ',', ' ', '-']).any(has_bare_point) {
        Some("a number needs a digit on both sides of its point, as in 0.5")
    } else {
        None
    }
}
