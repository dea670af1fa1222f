//! The files that a command writes.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::base::{Error, Result};
use crate::io::files;

/// Where files go when no `-o` says otherwise.
const OUTPUT_FOLDER: &str = "output";

/// The files to write, or else `usual` in the output folder. All are known to be writable, and `format` takes them.
pub fn outputs<T>(given: &[PathBuf], usual: &str, format: impl Fn(&Path) -> Result<T>) -> Result<Vec<(PathBuf, T)>> {
    let usual = [Path::new(OUTPUT_FOLDER).join(usual)];
    if given.is_empty() {
        std::fs::create_dir_all(OUTPUT_FOLDER)
            .map_err(|error| Error::io("make the folder", Path::new(OUTPUT_FOLDER), &error))?;
    }
    let check = |path: &PathBuf| {
        Ok((path.clone(), format(path).and_then(|format| files::check_writable(path).map(|()| format))?))
    };
    if given.is_empty() { &usual } else { given }.iter().map(check).collect()
}

/// `a.png`, or `a.png and a.exr`.
pub fn listed<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> String {
    names(paths).join(" and ")
}

/// For JSON, which takes only Unicode.
pub fn names<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Vec<Cow<'a, str>> {
    paths.into_iter().map(|path| path.to_string_lossy()).collect()
}
