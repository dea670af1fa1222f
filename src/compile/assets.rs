//! Finding the files that a scene names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::{Error, Result, printable};
use crate::io::{Cache, Loader, ModelFile, ModelOptions, TableOptions};

pub type ModelCache = Cache<PathBuf, Arc<ModelFile>>;

pub struct AssetResolver<'a> {
    pub folder: &'a Path,
    pub loader: &'a mut Loader,
    /// Where parsed models are kept, if they are.
    pub models: Option<&'a mut ModelCache>,
}

impl AssetResolver<'_> {
    /// Errors are placed under the key `file`.
    pub fn read<T>(&mut self, name: &str, parse: impl FnOnce(&[u8], &Path, &mut Loader) -> Result<T>) -> Result<T> {
        self.find(name).and_then(|path| self.loader.parse(&path, parse)).map_err(|error| error.under("file"))
    }

    /// As [`ModelFile::parse_with`]. Only one that is read without options is kept.
    pub fn model(&mut self, path: &Path, options: ModelOptions<'_>) -> Result<(ModelFile, f64)> {
        let is_plain = options.field.is_none() && options.table == TableOptions::default();
        match &mut self.models {
            Some(models) if is_plain => {
                let parse = |loader: &mut Loader| loader.parse(path, ModelFile::parse).map(Arc::new);
                Ok((Arc::unwrap_or_clone(models.get_or_load(path.to_owned(), self.loader, parse)?), 0.0))
            }
            _ => self.loader.parse(path, |bytes, path, loader| ModelFile::parse_with(bytes, path, options, loader)),
        }
    }

    pub fn find(&mut self, name: &str) -> Result<PathBuf> {
        let expected = self.folder.join(name.replace('\\', "/"));
        match self.loader.finder.locate(self.folder, name) {
            Some(path) if path == expected || path == self.folder.join(name) => Ok(path),
            Some(path) => {
                self.loader.warnings.push(format!(
                    "`{}` is missing, so {} was used; correct the path",
                    printable(name),
                    path.display()
                ));
                Ok(path)
            }
            None if name.contains(char::is_control) => {
                Err(Error::new(format!("a backslash has turned into an escape in \"{}\"", printable(name)))
                    .help("write paths with `/`, or put them in 'single quotes'"))
            }
            None => {
                // Reading it is what makes the loader watch for it.
                let reason =
                    self.loader.read(&expected).err().map(|error| error.cause().to_owned()).unwrap_or_default();
                Err(Error::new(format!("{}: {reason}", expected.display()))
                    .help("paths are relative to the scene file"))
            }
        }
    }
}
