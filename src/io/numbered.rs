//! Files that are numbered by frame, whose names have a run of `#` for the number.

use std::path::{Path, PathBuf};

use super::files;

/// A path such as `frames/shot_####.png`, cut at its run of `#`.
#[derive(Clone, Debug)]
pub struct NumberedPath {
    folder: PathBuf,
    before: String,
    digits: usize,
    after: String,
}

/// An input that stands for a sequence of numbered files.
pub struct NumberedInput {
    pub pattern: NumberedPath,
    /// The numbers of the files that exist, in order.
    pub numbers: Vec<u32>,
}

impl NumberedPath {
    /// The pattern in a path, if its file name has a `#`. Of several runs, the last one counts.
    pub fn of(path: &Path) -> Option<Self> {
        let (start, after) = path.file_name()?.to_str()?.rsplit_once('#')?;
        let before = start.trim_end_matches('#');
        let folder = path.parent()?.to_owned();
        let digits = start.len() - before.len() + 1;
        Some(Self { folder, before: before.to_owned(), digits, after: after.to_owned() })
    }

    /// The path of the file with this number.
    pub fn at(&self, number: u32) -> PathBuf {
        let Self { folder, before, digits, after } = self;
        folder.join(format!("{before}{number:0digits$}{after}"))
    }

    /// The numbers of the files that exist, in order.
    pub fn existing(&self) -> Vec<u32> {
        let mut numbers: Vec<u32> =
            files::names_in(&self.folder).filter_map(|name| self.number_of(name.to_str()?)).collect();
        numbers.sort_unstable();
        numbers
    }

    /// The number in a file's name, if the name is exactly the one that this pattern gives that number.
    fn number_of(&self, name: &str) -> Option<u32> {
        let number = name.strip_prefix(&self.before)?.strip_suffix(&self.after)?.parse().ok()?;
        (self.at(number).file_name()? == name).then_some(number)
    }

    /// The pattern of an input with the numbers of its files, unless there are none or a file has that very name.
    pub fn of_input(path: &Path) -> Option<NumberedInput> {
        let pattern = Self::of(path)?;
        if path.exists() {
            return None;
        }
        let numbers = pattern.existing();
        (!numbers.is_empty()).then_some(NumberedInput { pattern, numbers })
    }
}
