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

    /// Whether it is the file as it was at an `earlier` look. Bytes count where both have read them, and else times.
    pub fn is_same_version(&self, earlier: &Self) -> bool {
        match (self.hash, earlier.hash) {
            (Some(hash), Some(earlier_hash)) => hash == earlier_hash,
            (Some(_), None) => self.stamp == earlier.stamp,
            (None, _) => self.stamp.is_some() == earlier.stamp.is_some(),
        }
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
    /// Files that a model names but the picture does not depend on. They are still not to be overwritten.
    pub mentioned: Vec<PathBuf>,
    pub warnings: Warnings,
    pub finder: files::Finder,
    /// Whether a [`Cache`](super::Cache) goes on with what it has loaded even if the files change, as it must from
    /// one frame of an animation to the next.
    pub keeps_versions: bool,
}

impl Loader {
    /// Runs `work` with a loader whose warnings go to `warnings`.
    pub fn with<T>(warnings: &mut Warnings, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut loader = Self { warnings: std::mem::take(warnings), ..Self::default() };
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
        let (asset, bytes) = self.open(path)?;
        let mut hash = 0;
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

    /// [Locates](files::Finder::locate) a file that a model can do without, and warns if it is missing.
    pub fn find(&mut self, what: &str, folder: &Path, name: &str) -> Option<PathBuf> {
        let found = self.look_for(folder, name);
        if found.is_none() {
            self.warnings.push(format!("the {what} `{}` is missing", printable(name)));
        }
        found
    }

    /// The same without the warning.
    pub fn look_for(&mut self, folder: &Path, name: &str) -> Option<PathBuf> {
        let found = self.finder.locate(folder, name);
        self.assets.push(Asset::unread(found.as_ref().unwrap_or(&folder.join(name))));
        found
    }

    /// Notes a file that a model names but nothing reads, if it is there.
    pub fn mention(&mut self, folder: &Path, name: &str) {
        self.mentioned.extend(self.finder.locate(folder, name));
    }
}
