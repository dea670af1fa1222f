//! Keeping track of the files that a scene depends on.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_64;

use super::files;
use crate::base::{Result, Warnings, printable};

/// A file that a scene depends on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Asset {
    pub path: PathBuf,
    /// Of its bytes, or `None` if it was only looked for.
    pub hash: Option<u64>,
    /// Taken before reading, so that a change during the reading shows.
    stamp: Option<(SystemTime, u64)>,
}

impl Asset {
    /// A file whose content is not read here.
    pub fn unread(path: &Path) -> Self {
        Self { path: path.to_owned(), hash: None, stamp: stamp(path) }
    }

    pub fn has_changed(&self) -> bool {
        stamp(&self.path) != self.stamp
    }
}

/// When a file was last changed, and its size.
fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    path.metadata().and_then(|metadata| Ok((metadata.modified()?, metadata.len()))).ok()
}

/// Reads files, and remembers which, with the warnings about them.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    pub assets: Vec<Asset>,
    pub warnings: Warnings,
}

impl Loader {
    /// Runs `work` with a loader whose warnings go to `warnings`.
    pub fn with<T>(warnings: &mut Warnings, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut loader = Self { assets: Vec::new(), warnings: std::mem::take(warnings) };
        let result = work(&mut loader);
        *warnings = loader.warnings;
        result
    }

    pub fn read(&mut self, path: &Path) -> Result<Vec<u8>> {
        let (asset, bytes) = self.open(path)?;
        self.assets[asset].hash = Some(xxh3_64(&bytes));
        Ok(bytes)
    }

    /// Reads a file and parses it, naming it in the error and the warnings.
    pub fn parse<T>(&mut self, path: &Path, parse: impl FnOnce(&[u8], &Path, &mut Self) -> Result<T>) -> Result<T> {
        let ((asset, bytes), mut hash) = (self.open(path)?, 0);
        let run = |loader: &mut Self| loader.about(path, |loader| parse(&bytes, path, loader));
        // A hash cannot be shared out, so a long one runs beside the parser.
        let parsed = if bytes.len() > 1 << 23 {
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| hash = xxh3_64(&bytes));
                run(self)
            })
        } else {
            hash = xxh3_64(&bytes);
            run(self)
        };
        self.assets[asset].hash = Some(hash);
        parsed
    }

    /// A file's place among the assets, where it has no hash yet, and its bytes.
    fn open(&mut self, path: &Path) -> Result<(usize, Vec<u8>)> {
        self.assets.push(Asset::unread(path));
        Ok((self.assets.len() - 1, files::read(path)?))
    }

    /// Runs `work`, naming `path` in its error and its warnings.
    pub fn about<T>(&mut self, path: &Path, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let earlier = std::mem::take(&mut self.warnings);
        let result = work(self);
        let own = std::mem::replace(&mut self.warnings, earlier);
        self.warnings.extend_about(path.display(), &own);
        result.map_err(|error| error.in_file(path))
    }

    /// [Locates](files::locate) a file that a model can do without, and warns if it is missing.
    pub fn find(&mut self, what: &str, folder: &Path, name: &str) -> Option<PathBuf> {
        let found = files::locate(folder, name);
        self.assets.push(Asset::unread(found.as_ref().unwrap_or(&folder.join(name))));
        if found.is_none() {
            self.warnings.push(format!("the {what} `{}` is missing", printable(name)));
        }
        found
    }
}
