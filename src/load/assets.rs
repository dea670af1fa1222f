//! Finding the files that a scene names.

use std::path::{Path, PathBuf};

use crate::base::{Error, Result, printable};
use crate::io::{Loader, files};

/// Finds and reads files by the names that a scene gives them.
pub struct AssetResolver<'a> {
    /// The folder that the names are relative to.
    pub folder: &'a Path,
    pub loader: &'a mut Loader,
}

impl AssetResolver<'_> {
    /// Finds a file and parses it. An error is placed under the key `file`.
    pub fn read<T>(&mut self, name: &str, parse: impl FnOnce(&[u8], &Path, &mut Loader) -> Result<T>) -> Result<T> {
        let path = self.find(name)?;
        self.loader.parse(&path, parse).map_err(|error| error.under("file"))
    }

    /// The path of a file, which may differ from its name in letter case or folder. An error is placed under the key
    /// `file`.
    pub fn find(&mut self, name: &str) -> Result<PathBuf> {
        let expected = self.folder.join(name.replace('\\', "/"));
        let Some(path) = self.loader.finder.locate(self.folder, name) else {
            return Err(self.missing(name, &expected).under("file"));
        };
        if path != expected && path != self.folder.join(name) {
            let [expected, found] = [&expected, &path].map(|path| std::path::absolute(path).unwrap_or_default());
            let fix = format!("write it as `{}`", files::relative_to(self.folder, &path).display());
            self.warn(format!("there is no {}, so {} was used instead; {fix}", expected.display(), found.display()));
        }
        Ok(path)
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.loader.warnings.push(warning);
    }

    fn missing(&mut self, name: &str, expected: &Path) -> Error {
        if name.contains(char::is_control) {
            return Error::new(format!("a backslash has turned into an escape in \"{}\"", printable(name)))
                .help("write paths with `/`, or put them in 'single quotes'");
        }
        // Trying to read the file is what makes the loader watch for it.
        let reason = self.loader.read(expected).err().map(|error| error.cause().to_owned()).unwrap_or_default();
        let error = Error::new(format!("{}: {reason}", expected.display()));
        if !Path::new(name).is_file() {
            return error.help("paths are relative to the scene file");
        }
        let from_scene = files::relative_to(self.folder, Path::new(name));
        error.help(format!("paths are relative to the scene or the model, so write `{}`", from_scene.display()))
    }
}
