//! ZIP archives, which 3MF and zipped COLLADA are.

use std::io::{Cursor, Read};
use std::path::Path;

use rustc_hash::FxHashMap;
use zip::ZipArchive;

use super::files;
use super::loader::Loader;
use super::materials::ImageSource;
use crate::base::units::bytes;
use crate::base::{Error, Result, bail, limits, printable};

pub const MAGIC: &[u8] = b"PK\x03\x04";

/// Models and images pack to a thirtieth at best. Below the floor any ratio is harmless.
const MAX_RATIO: u64 = 200;
const FLOOR: u64 = 64 << 20;

pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// Each entry's name in lower case, with `/` between its parts, in the archive's order.
    names: Vec<String>,
    numbers: FxHashMap<String, usize>,
    /// The first entry of each name without its folders.
    by_bare_name: FxHashMap<String, usize>,
    /// How many more bytes it may unpack to. Entries can overlap, so all count together.
    budget: u64,
    images: FxHashMap<usize, ImageSource>,
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot unpack the archive: {}", printable(&error.to_string())))
        .help("it may have been cut short")
}

/// Without `.` and `..`, in the form of [`Archive::names`].
fn normalized(name: &str) -> String {
    let mut parts = Vec::new();
    for part in name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")) {
        if part == ".." { _ = parts.pop() } else { parts.push(part) }
    }
    parts.join("/").to_lowercase()
}

impl<'a> Archive<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let count = zip.len();
        let name =
            |number| Ok(normalized(&String::from_utf8_lossy(zip.by_index_raw(number).map_err(damaged)?.name_raw())));
        let names: Vec<String> = (0..count).map(name).collect::<Result<_>>()?;
        let budget = (MAX_RATIO * bytes.len() as u64).clamp(FLOOR, limits::UNPACKED_BYTES);
        let bare = |(number, name): (usize, &String)| (name.rsplit('/').next().unwrap_or(name).to_owned(), number);
        let by_bare_name = names.iter().enumerate().rev().map(bare).collect();
        Ok(Self {
            zip,
            numbers: names.iter().cloned().zip(0..).collect(),
            by_bare_name,
            names,
            budget,
            images: FxHashMap::default(),
        })
    }

    /// The name of the topmost entry with this extension.
    pub fn first_with(&self, extension: &str) -> Option<String> {
        let fitting = self
            .names
            .iter()
            .filter(|name| files::has_extension(Path::new(name), extension) && !name.starts_with("__macosx"));
        fitting.min_by_key(|name| name.matches('/').count()).cloned()
    }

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
        // The bytes, and the tree of XML that they may be.
        limits::check("unpacked bytes", size.into(), limits::UNPACKED_BYTES, 8)?;
        let mut data = Vec::new();
        entry.take(size + 1).read_to_end(&mut data).map_err(damaged)?;
        self.budget = left;
        if data.len() as u64 == size { Ok(data) } else { Err(damaged("an entry is not of the size that it claims")) }
    }

    /// `None` if there is no such entry.
    pub fn read(&mut self, uri: &str) -> Result<Option<Vec<u8>>> {
        self.find(uri).map(|number| self.unpack(number)).transpose()
    }

    /// Finds a texture from the entry in `folder` that names it, or else by its bare name. A missing one is warned of.
    pub fn image(&mut self, folder: &str, uri: &str, loader: &mut Loader) -> Result<Option<ImageSource>> {
        let bare = normalized(
            &percent_encoding::percent_decode_str(uri.rsplit(['/', '\\']).next().unwrap_or(uri)).decode_utf8_lossy(),
        );
        let anywhere = || self.by_bare_name.get(&bare).copied();
        let Some(number) = self.find(&format!("{folder}/{uri}")).or_else(|| self.find(uri)).or_else(anywhere) else {
            loader.warnings.push(format!("the texture `{}` is missing", printable(uri)));
            return Ok(None);
        };
        if !self.images.contains_key(&number) {
            let image = ImageSource::embedded(&self.unpack(number)?);
            self.images.insert(number, image);
        }
        Ok(self.images.get(&number).cloned())
    }
}
