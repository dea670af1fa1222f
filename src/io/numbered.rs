//! Files that are numbered by frame, whose names have a run of `#` for the number.

use std::path::{Path, PathBuf};

use super::files;

#[derive(Clone, Debug)]
pub struct NumberedPath {
    folder: PathBuf,
    before: String,
    digits: usize,
    after: String,
}

impl NumberedPath {
    /// The last run in the file's name counts.
    pub fn of(path: &Path) -> Option<Self> {
        let (start, after) = path.file_name()?.to_str()?.rsplit_once('#')?;
        let before = start.trim_end_matches('#');
        let folder = path.parent()?.to_owned();
        let digits = start.len() - before.len() + 1;
        Some(Self { folder, before: before.to_owned(), digits, after: after.to_owned() })
    }

    pub fn at(&self, number: u32) -> PathBuf {
        let Self { folder, before, digits, after } = self;
        folder.join(format!("{before}{number:0digits$}{after}"))
    }

    /// The numbers of the files that there are, in order.
    pub fn existing(&self) -> Vec<u32> {
        let number = |entry: std::fs::DirEntry| {
            let name = entry.file_name();
            let number = name.to_str()?.strip_prefix(&self.before)?.strip_suffix(&self.after)?.parse().ok()?;
            (self.at(number).file_name() == Some(&name)).then_some(number)
        };
        let entries = Path::new(".").join(files::folder_of(&self.at(0))).read_dir();
        let mut numbers: Vec<u32> = entries.into_iter().flatten().flatten().filter_map(number).collect();
        numbers.sort_unstable();
        numbers
    }

    /// The files that an input stands for, unless one has that very name.
    pub fn of_input(path: &Path) -> Option<(Self, Vec<u32>)> {
        let numbered = Self::of(path).filter(|_| !path.exists())?;
        Some(numbered.existing()).filter(|numbers| !numbers.is_empty()).map(|numbers| (numbered, numbers))
    }
}
