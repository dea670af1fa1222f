//! Errors in the TOML itself, with the fix for the common ones.

use crate::base::{Error, printable};
use crate::io::text;

pub fn syntax_error(error: &toml::de::Error, text: &str) -> Error {
    let offset = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
    let line = text[text[..offset].rfind('\n').map_or(0, |end| end + 1)..].lines().next().unwrap_or_default();
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    let has_bare_point = value
        .split(['[', ']', ',', ' ', '-'])
        .any(|word| word.parse::<f64>().is_ok() && (word.starts_with('.') || word.ends_with('.')));
    let hints = [
        (line.contains('\\'), "write paths with `/`, or put them in 'single quotes'"),
        (line.contains(['“', '”', '‘', '’']), "use straight quotes"),
        (value.starts_with('#'), "put a colour in quotes: \"#rrggbb\""),
        (has_bare_point, "a number needs a digit on both sides of its point, as in 0.5"),
    ];
    let error = text::locate(Error::new(printable(error.message())), text, offset);
    match hints.into_iter().find(|&(applies, _)| applies) {
        Some((_, hint)) => error.help(hint),
        None => error,
    }
}
