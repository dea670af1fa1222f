//! Keeping track of the files that a scene depends on.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_64;

use super::{files, text};
use crate::base::{Error, Result, Warnings, printable};

/// A file of more bytes than this is hashed on another thread while it is parsed.
const LONG_FILE: usize = 1 << 23;

/// A file that a scene depends on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Asset {
    pub path: PathBuf,
    /// The hash of the file's bytes, or `None` if the file was only looked for.
    pub hash: Option<u64>,
    /// The stamp is taken before reading, so that a change during the reading shows. A missing file has none.
    stamp: Option<FileStamp>,
}

impl Asset {
    /// A file whose content is not read here.
    pub fn unread(path: &Path) -> Self {
        Self { path: path.to_owned(), hash: None, stamp: FileStamp::of(path) }
    }

    pub fn has_changed(&self) -> bool {
        FileStamp::of(&self.path) != self.stamp
    }

    /// Whether the file is as it was at an `earlier` look. Hashes decide if both have one, and otherwise stamps do.
    pub fn is_same_version(&self, earlier: &Self) -> bool {
        match (self.hash, earlier.hash) {
            (Some(hash), Some(earlier_hash)) => hash == earlier_hash,
            (Some(_), None) => self.stamp == earlier.stamp,
            (None, _) => self.stamp.is_some() == earlier.stamp.is_some(),
        }
    }
}

/// The metadata that tells whether a file has changed, without reading the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct FileStamp {
    modified: SystemTime,
    length: u64,
}

impl FileStamp {
    fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        Some(Self { modified: metadata.modified().ok()?, length: metadata.len() })
    }
}

/// Reads files, and records which ones it has read and the warnings that they gave.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    pub assets: Vec<Asset>,
    /// Files that a model names but the picture does not depend on. They are still not to be overwritten.
    pub mentioned: Vec<PathBuf>,
    pub warnings: Warnings,
    pub finder: files::Finder,
    /// Whether a [`Cache`](super::Cache) keeps its results even if their files change, as it must from one frame of an
    /// animation to the next.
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

    /// Reads a file and records it as an asset.
    pub fn read(&mut self, path: &Path) -> Result<Vec<u8>> {
        let asset = self.add_asset(path);
        let bytes = files::read(path)?;
        self.assets[asset].hash = Some(xxh3_64(&bytes));
        Ok(bytes)
    }

    /// Reads a file and parses it, naming it in the error and the warnings.
    pub fn parse<T>(&mut self, path: &Path, parse: impl FnOnce(&[u8], &Path, &mut Self) -> Result<T>) -> Result<T> {
        let asset = self.add_asset(path);
        let bytes = files::read(path)?;

        let mut hash = 0;
        let run = |loader: &mut Self| loader.about(path, |loader| parse(&bytes, path, loader));
        // One hash cannot be divided among threads, so a long one runs beside the parser.
        let parsed = if bytes.len() > LONG_FILE {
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

    /// Records a file, as yet without a hash, and returns its index among the assets.
    fn add_asset(&mut self, path: &Path) -> usize {
        self.assets.push(Asset::unread(path));
        self.assets.len() - 1
    }

    /// Runs `work`, naming `path` in its error and its warnings.
    pub fn about<T>(&mut self, path: &Path, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let earlier_warnings = std::mem::take(&mut self.warnings);
        let result = work(self);
        let new_warnings = std::mem::replace(&mut self.warnings, earlier_warnings);
        self.warnings.extend_about(path.display(), &new_warnings);
        result.map_err(|error| error.in_file(path))
    }

    /// [Looks for](Self::look_for) a file that a model can do without, and warns if it is missing. `kind` is a noun
    /// such as "texture".
    pub fn find(&mut self, kind: &str, folder: &Path, name: &str) -> Result<Option<PathBuf>> {
        let found = self.look_for(folder, name)?;
        if found.is_none() {
            self.warnings.push(missing_file_warning(kind, name));
        }
        Ok(found)
    }

    /// [Locates](files::Finder::locate) a file, and records it as an asset whether or not it is there.
    ///
    /// It is an error if the file seems to be there, but the model spells its name in an encoding that is not read.
    pub fn look_for(&mut self, folder: &Path, name: &str) -> Result<Option<PathBuf>> {
        let found = self.finder.locate(folder, name);
        self.add_asset(found.as_ref().unwrap_or(&folder.join(name)));
        if found.is_none() && text::has_lost_characters(name) && files::has_lookalike(folder, name) {
            let cause = format!("the file name `{}` is not written in UTF-8, so it cannot be read", printable(name));
            return Err(Error::new(cause).help("save the model and its material library with the encoding UTF-8"));
        }
        Ok(found)
    }

    /// Records a file that a model names but nothing reads, if the file is there.
    pub fn mention(&mut self, folder: &Path, name: &str) {
        self.mentioned.extend(self.finder.locate(folder, name));
    }
}

/// The warning for a file that a model names and that is not there. `kind` is a noun such as "texture".
pub fn missing_file_warning(kind: &str, name: &str) -> String {
    let fix = if text::has_lost_characters(name) {
        "save the file that names it with the encoding UTF-8"
    } else {
        "put it beside the model"
    };
    format!("the {kind} `{}` is missing; {fix}", printable(name))
}
