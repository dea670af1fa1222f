//! Writing pictures: the limits of their formats, and the names of the files as results show them.

use std::borrow::Cow;
use std::path::PathBuf;

use super::console::Console;
use crate::base::units::with_thousands;
use crate::base::{Error, Result, par_map};
use crate::film::Picture;
use crate::io::files;

/// Refuses a picture that is too large for the format of one of its files, so that it is not rendered in vain.
pub fn check_size(paths: &[PathBuf], size: [u32; 2]) -> Result<()> {
    let longer_side = size[0].max(size[1]);
    for path in paths {
        let narrow_format = files::by_extension(path, &[("jpg", "JPEG"), ("jpeg", "JPEG"), ("gif", "GIF")]);
        if let Ok(format) = narrow_format
            && longer_side > u16::MAX.into()
        {
            let cause =
                format!("a {format} has at most 65,535 pixels along a side, not {}", with_thousands(longer_side));
            return Err(Error::new(cause).in_file(path).help("write a .png, or choose a smaller --size"));
        }
    }
    Ok(())
}

/// Tries every path even after a failure, so that as much as possible is kept, and returns the first error.
pub fn save_to_all(picture: &Picture, paths: &[PathBuf], console: &Console) -> Result<()> {
    for warning in paths.iter().filter_map(|path| picture.warning_for(path)) {
        console.warn(&warning);
    }
    par_map(paths, |path| picture.save(path)).into_iter().collect()
}

/// The paths as a closing line lists them: `a.png`, or `a.png and a.exr`.
pub fn listed<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> String {
    names(paths).join(" and ")
}

/// The paths as text for JSON, which takes only Unicode.
pub fn names<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Vec<Cow<'a, str>> {
    paths.into_iter().map(|path| path.to_string_lossy()).collect()
}
