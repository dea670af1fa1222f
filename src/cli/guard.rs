//! Keeping a command from writing over its own inputs.
//!
//! Every command declares here the files that it reads and those that it will write, in either order.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::stamp;
use crate::base::{Error, Result, par_map};
use crate::io::{Asset, MeshFormat, ModelFile, files};

/// The kind of content that an output has. Two outputs of different roles cannot share a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Output,
    Checkpoint,
    Hits,
    Table,
    Chart,
    JobTemplate,
    Cameras,
}

/// The files that a command reads and writes.
#[derive(Default)]
pub struct FileGuard {
    /// The version of each input that the command first saw, by the path as it was named.
    versions: FxHashMap<PathBuf, Asset>,
    /// The inputs that exist, by their canonical paths.
    inputs: FxHashMap<PathBuf, Input>,
    /// The outputs, by their canonical paths.
    outputs: FxHashMap<PathBuf, Output>,
    /// Whether an output will replace a file that could be a companion: a model's texture, material library or buffer.
    may_replace_companion: bool,
}

struct Input {
    /// Whether the file has been opened, so that the files which it names are declared too.
    are_companions_known: bool,
}

struct Output {
    /// The path as it was named, for messages.
    path: PathBuf,
    role: Role,
}

fn overwrites_input(output: &Path) -> Error {
    Error::new("this is a file that the work reads or names, so it cannot be written")
        .in_file(output)
        .help("choose another name")
}

/// The canonical path of an output, which need not exist yet.
fn canonical_output(path: &Path) -> PathBuf {
    if let Ok(canonical) = path.canonicalize() {
        return canonical;
    }
    match (Path::new(".").join(files::folder_of(path)).canonicalize(), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path.to_owned(),
    }
}

impl FileGuard {
    /// Declares a file that the command reads or names. One that does not exist has nothing to lose.
    pub fn add_input(&mut self, path: &Path) -> Result<()> {
        if self.versions.contains_key(path) {
            return Ok(());
        }
        if let Ok(canonical) = path.canonicalize() {
            if let Some(output) = self.outputs.get(&canonical) {
                return Err(overwrites_input(&output.path));
            }
            self.inputs.entry(canonical).or_insert(Input { are_companions_known: false });
        }
        self.versions.insert(path.to_owned(), Asset::unread(path));
        Ok(())
    }

    /// Declares the files that a load has read or looked for.
    pub fn add_assets(&mut self, assets: &[Asset]) -> Result<()> {
        for asset in assets {
            self.add_input(&asset.path)?;
            let is_first_reading = asset.hash.is_some() && self.versions[&asset.path].hash.is_none();
            if is_first_reading && let Ok(canonical) = asset.path.canonicalize() {
                self.inputs.insert(canonical, Input { are_companions_known: true });
            }
        }
        if self.may_replace_companion {
            self.add_companions_of_unopened()?;
        }
        Ok(())
    }

    /// Declares the companions of the models that no load has opened, such as the other files of a sequence, or a
    /// model that a flag has replaced.
    fn add_companions_of_unopened(&mut self) -> Result<()> {
        let mut unopened = Vec::new();
        for (path, input) in &mut self.inputs {
            if !input.are_companions_known {
                input.are_companions_known = true;
                unopened.push(path.clone());
            }
        }
        let companions = par_map(&unopened, |path| ModelFile::companions(path));
        companions.iter().flatten().try_for_each(|path| self.add_input(path))
    }

    /// Refuses another version of a file than the one that the command began with. The assets must be declared.
    pub fn check_unchanged(&mut self, assets: &[Asset]) -> Result<()> {
        for asset in assets {
            let Some(first_version) = self.versions.get_mut(&asset.path) else { continue };
            if !asset.is_same_version(first_version) {
                let cause = "this file has changed since the work began, and two versions must not be mixed";
                return Err(Error::new(cause).in_file(&asset.path).help("run the command again"));
            }
            first_version.hash = first_version.hash.or(asset.hash);
        }
        Ok(())
    }

    /// Declares a file that the command will write, and makes sure that it can, so no work is lost to a mistyped folder.
    pub fn add_output(&mut self, path: &Path, role: Role) -> Result<()> {
        files::check_writable(path)?;
        let canonical = canonical_output(path);
        if self.inputs.contains_key(&canonical) {
            return Err(overwrites_input(path));
        }

        // A mesh, a checkpoint or a frame that halflight has rendered is no model's companion.
        if !self.may_replace_companion && role != Role::Checkpoint && path.exists() {
            self.may_replace_companion = MeshFormat::of(path).is_err() && !stamp::is_frame(path);
        }

        match self.outputs.insert(canonical, Output { path: path.to_owned(), role }) {
            Some(earlier) if earlier.role != role => {
                Err(Error::new("this file cannot also be an output of another kind").in_file(path))
            }
            _ => Ok(()),
        }
    }
}
