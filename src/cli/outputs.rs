//! The names of written files, as results show them.

use std::borrow::Cow;
use std::path::PathBuf;

/// `a.png`, or `a.png and a.exr`.
pub fn listed<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> String {
    names(paths).join(" and ")
}

/// For JSON, which takes only Unicode.
pub fn names<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Vec<Cow<'a, str>> {
    paths.into_iter().map(|path| path.to_string_lossy()).collect()
}
