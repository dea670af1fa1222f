//! Sparing inputs. Every command declares here what it reads and what it will write, in either order.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::stamp;
use crate::base::{Error, Result, par_map};
use crate::io::{Asset, MeshFormat, ModelFile, files};

/// What a file is written as. Two of different roles cannot share a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Output,
    Checkpoint,
    Hits,
    Table,
    Chart,
    JobTemplate,
}

#[derive(Default)]
pub struct FileGuard {
    /// By the path as it was named, so that each is resolved once. It is the version that the command first saw.
    named_inputs: FxHashMap<PathBuf, Asset>,
    /// By resolved path, with whether the file was opened, so that the files which it names in turn are known.
    inputs: FxHashMap<PathBuf, bool>,
    /// By resolved path, with the path as it was named.
    outputs: FxHashMap<PathBuf, (PathBuf, Role)>,
    /// Whether an output will replace a file that a model could name as its texture, material library or buffer.
    may_replace_companion: bool,
}

fn overwrites_input(output: &Path) -> Error {
    Error::new("this is a file that the work reads or names, so it cannot be written")
        .in_file(output)
        .help("choose another name")
}

impl FileGuard {
    /// A file that does not exist has nothing to lose.
    pub fn add_input(&mut self, path: &Path) -> Result<()> {
        if self.named_inputs.contains_key(path) {
            return Ok(());
        }
        if let Ok(resolved) = path.canonicalize() {
            if let Some((output, _)) = self.outputs.get(&resolved) {
                return Err(overwrites_input(output));
            }
            self.inputs.entry(resolved).or_insert(false);
        }
        self.named_inputs.insert(path.to_owned(), Asset::unread(path));
        Ok(())
    }

    /// Declares the files that a load has read or looked for, and those that the models which it left out name.
    pub fn add_assets(&mut self, assets: &[Asset]) -> Result<()> {
        for asset in assets {
            self.add_input(&asset.path)?;
            let is_first_reading = asset.hash.is_some() && self.named_inputs[&asset.path].hash.is_none();
            if is_first_reading && let Ok(resolved) = asset.path.canonicalize() {
                self.inputs.insert(resolved, true);
            }
        }
        if self.may_replace_companion { self.add_companions_of_unopened() } else { Ok(()) }
    }

    /// The other files of a sequence, and a model that a flag has replaced, have textures too.
    fn add_companions_of_unopened(&mut self) -> Result<()> {
        let mut unopened = Vec::new();
        for (path, is_opened) in &mut self.inputs {
            if !std::mem::replace(is_opened, true) {
                unopened.push(path.clone());
            }
        }
        let companions = par_map(&unopened, |path| ModelFile::companions(path));
        companions.iter().flatten().try_for_each(|path| self.add_input(path))
    }

    /// Refuses another version of a file than the one that the command began with. The assets must be declared.
    pub fn check_unchanged(&mut self, assets: &[Asset]) -> Result<()> {
        for asset in assets {
            let Some(first) = self.named_inputs.get_mut(&asset.path) else { continue };
            if !asset.is_same_version(first) {
                return Err(Error::new(
                    "this file has changed since the work began, and two versions must not be mixed",
                )
                .in_file(&asset.path)
                .help("run the command again"));
            }
            first.hash = first.hash.or(asset.hash);
        }
        Ok(())
    }

    /// Also makes sure that it can be written, so that no work is lost to a mistyped folder.
    pub fn add_output(&mut self, path: &Path, role: Role) -> Result<()> {
        files::check_writable(path)?;
        let beside = || Some(Path::new(".").join(files::folder_of(path)).canonicalize().ok()?.join(path.file_name()?));
        let resolved = path.canonicalize().ok().or_else(beside).unwrap_or_else(|| path.to_owned());
        if self.inputs.contains_key(&resolved) {
            return Err(overwrites_input(path));
        }
        if !self.may_replace_companion && role != Role::Checkpoint && path.exists() {
            self.may_replace_companion = MeshFormat::of(path).is_err() && !stamp::is_frame(path);
        }
        match self.outputs.insert(resolved, (path.to_owned(), role)) {
            Some((_, earlier)) if earlier != role => {
                Err(Error::new("this cannot also be an output of another kind").in_file(path))
            }
            _ => Ok(()),
        }
    }
}
