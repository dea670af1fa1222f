//! Choosing the folder for a farm's shards, scripts and logs.
//!
//! Each picture gets a folder of its own, named after its hash. So a changed scene neither mixes with the shards of the
//! old one nor destroys them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::base::Result;
use crate::cli::render::Resumer;
use crate::render::{ShardHeader, VERSION, migration};
use crate::scene::Scene;

/// The folder of `--work`, which holds a folder for each picture.
pub struct WorkFolder<'a> {
    pub path: &'a Path,
    /// The files that the tasks write themselves. Tasks with other outputs have other scripts, so these count too.
    pub direct_outputs: &'a [String],
}

impl WorkFolder<'_> {
    /// The folder for a scene's picture. If an earlier release began that picture, this is the folder that it used, and
    /// the scene gets the settings that it used.
    pub fn picture_folder(&self, scene: &mut Scene, frame: Option<u32>, resumer: &mut Resumer<'_>) -> Result<PathBuf> {
        let hash = self.folder_hash(resumer.header(scene, frame)?.picture_hash());
        let folder = self.path.join(format!("v{VERSION}-{hash:016x}"));
        let earlier_folders = self.earlier_folders();
        if folder.exists() || earlier_folders.is_empty() {
            return Ok(folder);
        }

        let earlier_hash_of = |header: &ShardHeader| {
            let mut hashes = migration::earlier_picture_hashes(header).map(|hash| self.folder_hash(hash));
            hashes.find(|hash| earlier_folders.contains_key(hash))
        };
        let found = resumer.find_by_hash(scene, frame, |header| earlier_hash_of(header).is_some())?;
        let Some(adoption) = found else { return Ok(folder) };
        let Some(hash) = earlier_hash_of(&adoption.header) else { return Ok(folder) };
        let earlier_folder = earlier_folders[&hash].clone();
        resumer.apply(adoption, scene, "the farm");
        resumer.context.console.warn(&format!(
            "an earlier release of halflight began this farm, and new tasks may give the scene another look; \
            its work is kept, so delete {} if you want all of it rendered again",
            earlier_folder.display()
        ));
        Ok(earlier_folder)
    }

    fn folder_hash(&self, picture_hash: u64) -> u64 {
        self.direct_outputs.iter().fold(picture_hash, |hash, path| xxh3_64_with_seed(path.as_bytes(), hash))
    }

    /// The folders that earlier releases made here, by their hashes.
    fn earlier_folders(&self) -> BTreeMap<u64, PathBuf> {
        let mut folders = BTreeMap::new();
        for entry in self.path.read_dir().into_iter().flatten().flatten() {
            if let Some(hash) = migration::hash_of_earlier_folder(&entry.file_name().to_string_lossy()) {
                folders.insert(hash, entry.path());
            }
        }
        folders
    }
}
