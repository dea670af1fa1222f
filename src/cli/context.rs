//! The context of a command: its console, and the record of the files that it reads and writes.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use super::console::{Console, begin_step};
use super::guard::{FileGuard, Role};
use super::stamp::Sources;
use crate::base::Result;
use crate::io::{Asset, Loader, files};
use crate::report::Watcher;
use crate::scene::Scene;

/// Where files go when no `-o` says otherwise.
pub const OUTPUT_FOLDER: &str = "output";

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

    /// Lets files change between loads, as `--watch` expects them to.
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

    /// The sources of a frame: the scene file, and the `assets` that the frame was loaded from.
    pub fn sources(&self, scene: &Scene, assets: &[Asset]) -> Sources {
        Sources::new(&scene.folder, self.scene_file.borrow().iter().chain(assets))
    }

    /// Declares files that the command reads.
    pub fn declare_inputs(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        paths.into_iter().try_for_each(|path| self.guard.borrow_mut().add_input(path.as_ref()))
    }

    /// Declares a file that the command will write.
    pub fn declare_output(&self, path: &Path, role: Role) -> Result<()> {
        self.guard.borrow_mut().add_output(path, role)
    }

    /// Declares the `given` files of `-o`, or else `default_name` in the output folder.
    ///
    /// Returns each path with the format that `format_of` finds for it.
    pub fn declare_outputs<Format>(
        &self,
        given: &[PathBuf],
        default_name: &str,
        format_of: impl Fn(&Path) -> Result<Format>,
    ) -> Result<Vec<(PathBuf, Format)>> {
        let mut paths = given.to_vec();
        if paths.is_empty() {
            let folder = Path::new(OUTPUT_FOLDER);
            files::make_folder(folder)?;
            paths.push(folder.join(default_name));
        }

        let mut outputs = Vec::new();
        for path in paths {
            let format = format_of(&path)?;
            self.declare_output(&path, Role::Output)?;
            outputs.push((path, format));
        }
        Ok(outputs)
    }

    /// Runs `work` under a progress bar. Then prints its warnings, and declares the files that it read.
    pub fn working<T>(
        &self,
        task: &'static str,
        work: impl FnOnce(&mut Loader, &ProgressBar) -> Result<T>,
    ) -> Result<T> {
        let mut loader = Loader { keeps_versions: !self.follows_changes.get(), ..Loader::default() };
        let result = work(&mut loader, &self.console.bar(task));
        self.console.warn_all(&loader.warnings);
        let result = result?;

        self.declare_inputs(&loader.mentioned)?;
        let mut guard = self.guard.borrow_mut();
        guard.add_assets(&loader.assets)?;
        if loader.keeps_versions {
            guard.check_unchanged(&loader.assets)?;
        }
        Ok(result)
    }

    /// [`Self::working`] for work that tells of its steps.
    pub fn reporting<T>(
        &self,
        task: &'static str,
        work: impl FnOnce(&mut Loader, Watcher<'_>) -> Result<T>,
    ) -> Result<T> {
        self.working(task, |loader, bar| {
            work(loader, Watcher { begin_step: &|step, steps| begin_step(bar, step, steps), should_stop: &|| false })
        })
    }

    /// [`Self::working`] for work that only loads files.
    pub fn loading<T>(&self, work: impl FnOnce(&mut Loader) -> Result<T>) -> Result<T> {
        self.working("loading", |loader, _| work(loader))
    }
}
