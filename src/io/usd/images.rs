//! Finding the images that a stage names, on disk or in a package.

use std::path::Path;

use openusd::ar;
use rustc_hash::FxHashMap;

use crate::base::Result;
use crate::graph::ImageSource;
use crate::io::archive::Archive;
use crate::io::files;
use crate::io::loader::Loader;

/// The part of a file's name that stands for the number of a tile.
pub const UDIM: &str = "<UDIM>";
/// The tiles lie in rows of ten, from this number on.
const FIRST_TILE: u16 = 1001;
const TILE_COUNT: u16 = 200;

#[derive(Default)]
pub struct Images {
    /// The bytes of each package, by its path.
    packages: FxHashMap<String, Vec<u8>>,
    found: FxHashMap<String, Option<ImageSource>>,
}

/// The name of an asset without its folders, for a message.
pub fn file_name(asset: &str) -> &str {
    asset.trim_end_matches(']').rsplit(['/', '\\', '[']).next().unwrap_or(asset)
}

impl Images {
    pub fn find(&mut self, asset: &str, loader: &mut Loader) -> Result<Option<ImageSource>> {
        if let Some(known) = self.found.get(asset) {
            return Ok(known.clone());
        }
        let image = match ar::split_package_relative_path_outer(asset) {
            Some((package, inner)) => {
                self.package(&package, loader)?.read(&inner)?.map(|bytes| ImageSource::embedded(&bytes))
            }
            None => loader.look_for(files::folder_of(Path::new(asset)), file_name(asset))?.map(ImageSource::File),
        };
        self.found.insert(asset.to_owned(), image.clone());
        Ok(image)
    }

    fn package(&mut self, path: &str, loader: &mut Loader) -> Result<Archive<'_>> {
        if !self.packages.contains_key(path) {
            self.packages.insert(path.to_owned(), loader.read(Path::new(path))?);
        }
        Archive::new(&self.packages[path])
    }

    /// The images that a name with [`UDIM`] stands for, each with its column and its row.
    pub fn find_tiles(&mut self, pattern: &str, loader: &mut Loader) -> Result<Vec<([u16; 2], ImageSource)>> {
        let mut tiles = Vec::new();
        for tile in 0..TILE_COUNT {
            let asset = pattern.replace(UDIM, &(FIRST_TILE + tile).to_string());
            if ar::is_package_relative_path(&asset) || Path::new(&asset).is_file() {
                tiles.extend(self.find(&asset, loader)?.map(|image| ([tile % 10, tile / 10], image)));
            }
        }
        Ok(tiles)
    }
}
