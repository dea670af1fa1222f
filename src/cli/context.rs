//! What every command works with: the console, and the files that it reads and writes.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use super::console::Console;
use super::guard::{FileGuard, Role};
use crate::base::{Error, Result};
use crate::io::Loader;

/// Where files go when no `-o` says otherwise.
const OUTPUT_FOLDER: &str = "output";

pub struct Context {
    pub console: Console,
    guard: RefCell<FileGuard>,
}

impl Context {
    pub fn new(console: Console) -> Self {
        Self { console, guard: RefCell::default() }
    }

    /// Declares files that the command reads.
    pub fn inputs(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        paths.into_iter().try_for_each(|path| self.guard.borrow_mut().add_input(path.as_ref()))
    }

    /// Declares a file that the command will write.
    pub fn output(&self, path: &Path, role: Role) -> Result<()> {
        self.guard.borrow_mut().add_output(path, role)
    }

    /// Declares the files of `-o`, or else `usual` in the output folder. `format` must take them.
    pub fn outputs<T>(
        &self,
        given: &[PathBuf],
        usual: &str,
        format: impl Fn(&Path) -> Result<T>,
    ) -> Result<Vec<(PathBuf, T)>> {
        let usual = [Path::new(OUTPUT_FOLDER).join(usual)];
        if given.is_empty() {
            std::fs::create_dir_all(OUTPUT_FOLDER)
                .map_err(|error| Error::io("make the folder", Path::new(OUTPUT_FOLDER), &error))?;
        }
        let declare = |path: &PathBuf| {
            let format = format(path)?;
            self.output(path, Role::Output).map(|()| (path.clone(), format))
        };
        if given.is_empty() { &usual } else { given }.iter().map(declare).collect()
    }

    /// Runs `work` under a progress bar. Then prints its warnings, and declares the files that it read.
    pub fn working<T>(
        &self,
        task: &'static str,
        work: impl FnOnce(&mut Loader, &ProgressBar) -> Result<T>,
    ) -> Result<T> {
        let mut loader = Loader::default();
        let result = work(&mut loader, &self.console.bar(task));
        loader.warnings.as_slice().iter().for_each(|warning| self.console.warn(warning));
        let result = result?;
        self.inputs(loader.assets.iter().map(|asset| &asset.path)).map(|()| result)
    }

    pub fn loading<T>(&self, work: impl FnOnce(&mut Loader) -> Result<T>) -> Result<T> {
        self.working("loading", |loader, _| work(loader))
    }
}
