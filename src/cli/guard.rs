//! Sparing inputs. Every command declares here what it reads and what it will write, in either order.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::{Error, Result};
use crate::io::files;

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
    /// As they were named, so that each is resolved once.
    named_inputs: FxHashSet<PathBuf>,
    inputs: FxHashSet<PathBuf>,
    /// By resolved path, with the path as it was named.
    outputs: FxHashMap<PathBuf, (PathBuf, Role)>,
}

fn overwrites_input(output: &Path) -> Error {
    Error::new("this is a file that the work reads, so it cannot be written")
        .in_file(output)
        .help("choose another name")
}

impl FileGuard {
    /// A file that does not exist has nothing to lose.
    pub fn add_input(&mut self, path: &Path) -> Result<()> {
        let Some(resolved) = self.named_inputs.insert(path.to_owned()).then(|| path.canonicalize().ok()).flatten()
        else {
            return Ok(());
        };
        if let Some((output, _)) = self.outputs.get(&resolved) {
            self.named_inputs.remove(path);
            return Err(overwrites_input(output));
        }
        self.inputs.insert(resolved);
        Ok(())
    }

    /// Also makes sure that it can be written, so that no work is lost to a mistyped folder.
    pub fn add_output(&mut self, path: &Path, role: Role) -> Result<()> {
        files::check_writable(path)?;
        let beside = || Some(Path::new(".").join(files::folder_of(path)).canonicalize().ok()?.join(path.file_name()?));
        let resolved = path.canonicalize().ok().or_else(beside).unwrap_or_else(|| path.to_owned());
        if self.inputs.contains(&resolved) {
            return Err(overwrites_input(path));
        }
        match self.outputs.insert(resolved, (path.to_owned(), role)) {
            Some((_, earlier)) if earlier != role => {
                Err(Error::new("this cannot also be an output of another kind").in_file(path))
            }
            _ => Ok(()),
        }
    }
}
