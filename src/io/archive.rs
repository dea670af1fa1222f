//! ZIP archives, which are the containers of 3MF and of zipped COLLADA.

use std::io::{Cursor, Read};
use std::path::Path;

use rustc_hash::FxHashMap;
use zip::ZipArchive;

use super::loader::missing_file_warning;
use super::{files, text};
use crate::base::units::bytes;
use crate::base::{Error, Result, Warnings, bail, limits, printable};
use crate::graph::ImageSource;

pub const MAGIC: &[u8] = b"PK\x03\x04";

/// The most that an archive may unpack to, as a multiple of its size. Models and images pack to a thirtieth at best.
const MAX_RATIO: u64 = 200;
/// Any archive may unpack to this many bytes, whatever its ratio.
const HARMLESS_BYTES: u64 = 64 << 20;

pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// Each entry's name in lower case, with `/` between its parts, in the archive's order.
    names: Vec<String>,
    /// The number of the entry of each name.
    numbers: FxHashMap<String, usize>,
    /// The number of the first entry of each name without its folders.
    by_bare_name: FxHashMap<String, usize>,
    /// How many more bytes the archive may unpack to. Entries can overlap, so all of them count together.
    budget: u64,
    /// The images that have been unpacked, by the numbers of their entries.
    images: FxHashMap<usize, ImageSource>,
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot unpack the archive: {}", printable(&error.to_string()))).help(text::CUT_SHORT_HELP)
}

/// A path in the form of [`Archive::names`], without `.` and `..`.
fn normalized(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/").to_lowercase()
}

/// A path without its folders.
fn bare_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl<'a> Archive<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut names = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut by_bare_name = FxHashMap::default();
        for number in 0..zip.len() {
            let entry = zip.by_index_raw(number).map_err(damaged)?;
            let name = normalized(&String::from_utf8_lossy(entry.name_raw()));
            by_bare_name.entry(bare_name(&name).to_owned()).or_insert(number);
            numbers.insert(name.clone(), number);
            names.push(name);
        }
        let budget = (MAX_RATIO * bytes.len() as u64).clamp(HARMLESS_BYTES, limits::UNPACKED_BYTES);
        Ok(Self { zip, names, numbers, by_bare_name, budget, images: FxHashMap::default() })
    }

    /// The name of the topmost entry with this extension, apart from the metadata that macOS adds.
    pub fn first_with(&self, extension: &str) -> Option<String> {
        self.all_with(extension).min_by_key(|name| name.matches('/').count()).cloned()
    }

    /// The names of the entries with an extension.
    pub fn all_with(&self, extension: &str) -> impl Iterator<Item = &String> {
        let fits =
            move |name: &&String| files::has_extension(Path::new(name), extension) && !name.starts_with("__macosx");
        self.names.iter().filter(fits)
    }

    /// Refuses an archive whose entries together would unpack to more than it may.
    pub fn check_unpacked_size(&self) -> Result<()> {
        match self.zip.decompressed_size() {
            Some(size) if size > self.budget.into() => {
                bail!(
                    "it would unpack to {}; the limit for this archive is {}",
                    bytes(size as f64),
                    bytes(self.budget as f64)
                )
            }
            _ => Ok(()),
        }
    }

    /// The number of the entry that a URI names, percent-encoded or not.
    fn find(&self, uri: &str) -> Option<usize> {
        let decoded = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        [&*decoded, uri].into_iter().find_map(|name| self.numbers.get(&normalized(name)).copied())
    }

    fn unpack(&mut self, number: usize) -> Result<Vec<u8>> {
        let entry = self.zip.by_index(number).map_err(damaged)?;
        let size = entry.size();
        let Some(left) = self.budget.checked_sub(size) else {
            bail!(
                "`{}` would unpack to {}; the limit for this archive is {}",
                printable(&self.names[number]),
                bytes(size as f64),
                bytes(self.budget as f64)
            )
        };
        // Memory is needed for the bytes, and for the tree of XML that they may become.
        limits::check("unpacked bytes", size.into(), limits::UNPACKED_BYTES, 8)?;
        let mut data = Vec::new();
        entry.take(size + 1).read_to_end(&mut data).map_err(damaged)?;
        self.budget = left;
        if data.len() as u64 == size {
            Ok(data)
        } else {
            Err(damaged("an entry does not have the size that it claims"))
        }
    }

    /// The text of an entry, or `None` if there is no such entry.
    pub fn read_text(&mut self, uri: &str) -> Result<Option<String>> {
        let bytes = self.read(uri)?;
        Ok(bytes.map(|bytes| text::decode(&bytes).into_owned()))
    }

    /// The bytes of an entry, or `None` if there is no such entry.
    pub fn read(&mut self, uri: &str) -> Result<Option<Vec<u8>>> {
        self.find(uri).map(|number| self.unpack(number)).transpose()
    }

    /// Finds a texture from `folder`, from the archive's root, or else by its bare name. A missing one gives a warning.
    pub fn image(&mut self, folder: &str, uri: &str, warnings: &mut Warnings) -> Result<Option<ImageSource>> {
        let bare = normalized(&percent_encoding::percent_decode_str(bare_name(uri)).decode_utf8_lossy());
        let by_path = self.find(&format!("{folder}/{uri}")).or_else(|| self.find(uri));
        let Some(number) = by_path.or(self.by_bare_name.get(&bare).copied()) else {
            warnings.push(missing_file_warning("texture", uri));
            return Ok(None);
        };
        if !self.images.contains_key(&number) {
            let image = ImageSource::embedded(&self.unpack(number)?);
            self.images.insert(number, image);
        }
        Ok(self.images.get(&number).cloned())
    }
}
