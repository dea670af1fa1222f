//! Opening the layers of a stage for the `openusd` crate. It trusts its input, and its parser takes less than Pixar's
//! and names no line.

use std::cell::RefCell;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use memchr::memmem;
use openusd::ar::{Asset, DefaultResolver, ResolvedPath, Resolver};
use openusd::usda::parser::Parser;

use super::crate_file::{self, CRATE_MAGIC};
use super::materialx;
use crate::base::{Error, Result, bail, limits, printable};
use crate::io::archive::{self, Archive};
use crate::io::{files, text};

/// A prim takes one pair of brackets, and two more if it lies in a variant.
const BRACKET_DEPTH: usize = 3 * limits::PRIM_DEPTH;
const EMPTY_LAYER: &[u8] = b"#usda 1.0";
const LAYER_EXTENSIONS: [&str; 3] = ["usdc", "usda", "usd"];

/// The crate chooses its reader by the extension, so a MaterialX document is shown to it with this added to its name.
const AS_TEXT_LAYER: &str = ".usda";

fn is_materialx(path: &Path) -> bool {
    files::has_extension(path, "mtlx")
}

/// Its clones share one record of the layers that were opened.
#[derive(Clone)]
pub struct Layers {
    opened: Rc<RefCell<Vec<PathBuf>>>,
    /// The crate first parses the whole root layer just for its expression variables. That opens it so many times.
    openings_for_variables: usize,
}

impl Layers {
    pub fn new(root: &Path) -> Self {
        // A `.usd` file is opened once more, to tell text from binary.
        let openings_for_variables = if files::has_extension(root, "usd") { 2 } else { 1 };
        Self { opened: Rc::default(), openings_for_variables }
    }

    /// The first fault of the layers that were opened, with its file and its line. They are read again for this.
    pub fn check(&self, root: &Path) -> Result<()> {
        let mut paths = self.opened.take();
        paths.dedup();
        let whole_root = root.canonicalize().unwrap_or_default();
        let as_named = paths.iter().map(|path| if *path == whole_root { root } else { path.as_path() });
        for path in as_named {
            check_layer(path).map_err(|error| error.in_file(path))?;
        }
        Ok(())
    }
}

pub fn damaged() -> Error {
    Error::new("this USD file is damaged").help(text::CUT_SHORT_HELP)
}

fn check_layer(path: &Path) -> Result<()> {
    // A layer in a package is no file, and keeps the error of the crate.
    let Ok(bytes) = files::read(path) else { return Ok(()) };
    let Some(prepared) = prepare(&bytes, path)? else { return Ok(()) };
    let mut parser = Parser::new(&prepared);
    let Err(cause) = parser.parse() else { return Ok(()) };
    let line = parser.last_error_highlight().map_or(1, |place| place.line);
    let error = Error::new(format!("cannot read this as USD: {}", printable(&format!("{cause:#}"))));
    Err(error.at_line(line, text::decode(&bytes).lines().nth(line - 1).unwrap_or_default()))
}

/// Refuses a layer or a package that would end the process. A text layer gives the text for the parser.
fn prepare(bytes: &[u8], path: &Path) -> Result<Option<String>> {
    if is_materialx(path) {
        return materialx::to_layer(&text::decode(bytes)).map(Some);
    }
    if bytes.starts_with(CRATE_MAGIC) {
        return if crate_file::is_sound(bytes) { Ok(None) } else { Err(damaged()) };
    }
    if bytes.starts_with(archive::MAGIC) {
        return check_package(bytes).map(|()| None);
    }
    prepare_text(&text::decode(bytes)).map(Some)
}

fn check_package(bytes: &[u8]) -> Result<()> {
    let mut archive = Archive::new(bytes)?;
    archive.check_unpacked_size()?;
    let names: Vec<String> =
        LAYER_EXTENSIONS.iter().flat_map(|extension| archive.all_with(extension)).cloned().collect();
    if names.is_empty() {
        bail!("this package holds no USD layer");
    }
    for name in names {
        let layer = archive.read(&name)?.unwrap_or_default();
        if layer.starts_with(archive::MAGIC) {
            bail!("the layer `{}` is itself a package, which is not supported", printable(&name));
        }
        prepare(&layer, Path::new(&name))?;
    }
    Ok(())
}

impl Resolver for Layers {
    fn create_identifier(&self, asset_path: &str, anchor: Option<&ResolvedPath>) -> String {
        DefaultResolver::new().create_identifier(asset_path, anchor)
    }

    fn resolve(&self, asset_path: &str) -> Option<ResolvedPath> {
        let path = DefaultResolver::new().resolve(asset_path)?;
        Some(if is_materialx(&path) { ResolvedPath::new(format!("{path}{AS_TEXT_LAYER}")) } else { path })
    }

    fn resolve_for_new_asset(&self, asset_path: &str) -> Option<ResolvedPath> {
        DefaultResolver::new().resolve_for_new_asset(asset_path)
    }

    fn open_asset(&self, path: &ResolvedPath) -> io::Result<Box<dyn Asset>> {
        let document = path.to_string().strip_suffix(AS_TEXT_LAYER).map(ResolvedPath::new);
        let path = document.as_ref().filter(|document| is_materialx(document)).unwrap_or(path);
        let bytes = DefaultResolver::new().open_asset(path)?.read_all()?;
        self.opened.borrow_mut().push(path.to_path_buf());
        let is_for_variables = self.opened.borrow().len() <= self.openings_for_variables;
        if is_for_variables && bytes.starts_with(EMPTY_LAYER) && memmem::find(&bytes, b"expressionVariables").is_none()
        {
            return Ok(Box::new(Cursor::new(EMPTY_LAYER.to_vec())));
        }
        let prepared = prepare(&bytes, path).map_err(|error| io::Error::other(error.cause().to_owned()))?;
        Ok(Box::new(Cursor::new(prepared.map_or(bytes, String::into_bytes))))
    }
}

/// Gives numbers such as `.5` and `5.` the zero that the parser needs. Brackets that are nested deeply enough to
/// overflow its stack are refused.
fn prepare_text(layer: &str) -> Result<String> {
    let bytes = layer.as_bytes();
    let mut prepared = String::with_capacity(layer.len());
    let mut copied = 0;
    // With blanks after it, the parser would take the first line for a comment.
    if let Some(header) = layer.lines().next().filter(|line| line.starts_with('#')) {
        prepared.push_str(header.trim_end());
        copied = header.len();
    }
    let mut depth: usize = 0;
    let mut offset = 0;
    while let Some(&byte) = bytes.get(offset) {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b'"' | b'\'' | b'@' | b'<' | b'#' | b'/' => offset += opaque_length(&bytes[offset..]) - 1,
            b'.' => {
                if let Some(gap) = missing_zero(bytes, offset) {
                    prepared.push_str(&layer[copied..gap]);
                    prepared.push('0');
                    copied = gap;
                }
            }
            _ => {}
        }
        if depth > BRACKET_DEPTH {
            let error = Error::new(format!("the brackets are nested deeper than the limit of {BRACKET_DEPTH}"));
            return Err(text::locate(error, layer, offset));
        }
        offset += 1;
    }
    prepared.push_str(&layer[copied..]);
    Ok(prepared)
}

/// Where a zero must go, if the full stop at an offset is a number's, and has a digit on one side only.
fn missing_zero(bytes: &[u8], stop: usize) -> Option<usize> {
    let follows_digit = bytes[..stop].last().is_some_and(u8::is_ascii_digit);
    let next = bytes.get(stop + 1).copied().unwrap_or(b' ');
    match (follows_digit, next.is_ascii_digit()) {
        (false, true) => Some(stop),
        // In `st1.timeSamples` the digit ends a name.
        (true, false) if !next.is_ascii_alphabetic() => Some(stop + 1),
        _ => None,
    }
}

/// The length of the string, path or comment at the start of some bytes. It is 1 if they start with none.
fn opaque_length(bytes: &[u8]) -> usize {
    const DELIMITERS: [(&str, &str); 10] = [
        ("\"\"\"", "\"\"\""),
        ("'''", "'''"),
        ("@@@", "@@@"),
        ("\"", "\""),
        ("'", "'"),
        ("@", "@"),
        ("<", ">"),
        ("#", "\n"),
        ("//", "\n"),
        ("/*", "*/"),
    ];
    let Some((opening, closing)) = DELIMITERS.iter().find(|(opening, _)| bytes.starts_with(opening.as_bytes())) else {
        return 1;
    };
    let has_escapes = matches!(*opening, "\"" | "'");
    let mut offset = opening.len();
    while offset < bytes.len() && !bytes[offset..].starts_with(closing.as_bytes()) {
        offset += if has_escapes && bytes[offset] == b'\\' { 2 } else { 1 };
    }
    offset + closing.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_numbers_get_a_zero() {
        let kept = "\"a\\\".5\" @./1.@ </a.5> # .5\n st1.connect";
        assert_eq!(
            prepare_text(&format!("(.5, -.25, 5., 1.5) {kept}")).unwrap(),
            format!("(0.5, -0.25, 5.0, 1.5) {kept}")
        );
        assert_eq!(prepare_text("#usda 1.0 \t\n(.5)").unwrap(), "#usda 1.0\n(0.5)");
    }
}
