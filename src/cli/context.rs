//! What every command works with: the console, and the files that it reads and writes.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use super::console::Console;
use super::guard::{FileGuard, Role};
use super::stamp::Sources;
use crate::base::{Error, Result};
use crate::io::{Asset, Loader};
use crate::scene::Scene;

/// Where files go when no `-o` says otherwise.
const OUTPUT_FOLDER: &str = "output";

pub struct Context {
    pub console: Console,
    guard: RefCell<FileGuard>,
    /// Whether each load takes the files as they are by then. Otherwise the command sees one version of each.
    follows_changes: Cell<bool>,
    /// The scene file as it was read, with a hash of its keys and values.
    scene_file: RefCell<Option<Asset>>,
}

impl Context {
    pub fn new(console: Console) -> Self {
        Self { console, guard: RefCell::default(), follows_changes: false.into(), scene_file: RefCell::default() }
    }

    pub fn follow_changes(&self) {
        self.follows_changes.set(true);
    }

    /// Reads the command's scene file or bare model.
    pub fn load_scene(&self, path: &Path) -> Result<Scene> {
        let scene = Scene::load(path)?;
        if scene.bare_model().is_none() {
            // Comments, spacing and the order of keys make no other version.
            let mut content = serde_json::json!(scene.table);
            content.sort_all_objects();
            let mut asset = Asset::unread(path);
            asset.hash = Some(xxhash_rust::xxh3::xxh3_64(content.to_string().as_bytes()));
            self.scene_file.replace(Some(asset));
        }
        Ok(scene)
    }

    /// The scene file, and the `assets` that a frame of it was loaded from.
    pub fn sources(&self, scene: &Scene, assets: &[Asset]) -> Sources {
        Sources::new(&scene.folder, self.scene_file.borrow().iter().chain(assets))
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
        let mut loader = Loader { keeps_versions: !self.follows_changes.get(), ..Loader::default() };
        let result = work(&mut loader, &self.console.bar(task));
        loader.warnings.as_slice().iter().for_each(|warning| self.console.warn(warning));
        let result = result?;
        self.inputs(&loader.mentioned)?;
        let mut guard = self.guard.borrow_mut();
        guard.add_assets(&loader.assets)?;
        if loader.keeps_versions {
            guard.check_unchanged(&loader.assets)?;
        }
        Ok(result)
    }

    pub fn loading<T>(&self, work: impl FnOnce(&mut Loader) -> Result<T>) -> Result<T> {
        self.working("loading", |loader, _| work(loader))
    }
}
