//! What one tab has made of a scene, and how that relates to the file on the disk.
//!
//! The command's flags count as the first edits. They are applied once, so a scene that has been saved with them does
//! not get them again.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::history::History;
use super::keep::free_scene_path;
use super::merge::{Versions, Winner, merge, origins, with_table};
use super::rewrite::rewrite;
use super::viewpoint::{CameraChoice, Viewpoint, camera_tracks};
use crate::base::{Error, Result};
use crate::io::{Asset, files, text};
use crate::scene::Scene;

/// The input as it was last read or written.
#[derive(Clone)]
pub struct SceneFile {
    pub path: PathBuf,
    pub scene: Arc<Scene>,
    /// The bytes of a scene file. A bare model has none.
    pub bytes: Option<Arc<[u8]>>,
    /// The file as it was when it was last looked at, even if it could not be read then.
    pub asset: Asset,
}

impl SceneFile {
    pub fn open(path: &Path) -> Result<Self> {
        let asset = Asset::unread(path);
        let scene = Scene::load(path)?;
        match scene.bare_model() {
            Some(_) => Ok(Self { path: path.to_owned(), scene: scene.into(), bytes: None, asset }),
            None => Self::read(path),
        }
    }

    /// Reads a scene file. The scene is made of the very bytes that are kept, however soon the file changes again.
    fn read(path: &Path) -> Result<Self> {
        let asset = Asset::unread(path);
        let bytes = files::read(path)?;
        let scene = Scene::of_file(path, &text::decode(&bytes))?;
        Ok(Self { path: path.to_owned(), scene: scene.into(), bytes: Some(bytes.into()), asset })
    }

    pub fn is_bare_model(&self) -> bool {
        self.bytes.is_none()
    }

    /// The text that would be saved for a scene.
    pub fn text_for(&self, scene: &Scene) -> Result<String> {
        let Ok(text) = std::str::from_utf8(self.bytes.as_deref().unwrap_or_default()) else {
            let error = Error::new("cannot change it without losing characters, since it is not UTF-8");
            return Err(error.in_file(&self.path).help(text::ENCODING_HELP));
        };
        rewrite(text, &scene.table).map_err(|error| error.in_file(&self.path))
    }

    /// Writes a scene into the file, or into a new one beside a bare model.
    fn write(&self, scene: &Scene) -> Result<Self> {
        let text = self.text_for(scene)?;
        let path = match &self.bytes {
            None => free_scene_path(&self.path),
            // A file that has been deleted has nothing to lose.
            Some(bytes) if !self.path.exists() || files::read(&self.path)? == **bytes => self.path.clone(),
            Some(_) => {
                let error = Error::new("it has changed on the disk, so it was not overwritten").in_file(&self.path);
                return Err(error.help("save again once it has loaded without an error"));
            }
        };
        files::write_atomically(&path, |out| out.write_all(text.as_bytes()))?;
        Self::read(&path)
    }
}

#[derive(Clone)]
pub struct Document {
    pub file: SceneFile,
    /// The scene as it was opened or last saved. Whatever differs from it is unsaved.
    pub baseline: Arc<Scene>,
    pub history: History,
    /// The scene on the left of the wipe.
    pub pinned: Option<Arc<Scene>>,
    pub viewpoint: Viewpoint,
    /// The number of the object that the controls are for.
    pub object: usize,
}

/// Who has changed the file. The camera, the frame and the size that another tab has saved are that tab's alone.
#[derive(Clone, Copy, PartialEq)]
pub enum Author {
    Editor,
    OtherTab,
}

/// A scene with the changes from an `earlier` version of its file to a `newer`.
fn merged(scene: &Scene, earlier: &Scene, newer: &Scene, winner: Winner) -> Result<Scene> {
    let versions = Versions { base: &earlier.table, mine: &scene.table, theirs: &newer.table };
    with_table(newer, &merge(versions, winner))
}

/// What following the file has done to the unsaved edits.
#[derive(PartialEq)]
pub enum Followed {
    KeptAllEdits,
    ReplacedSomeEdits,
}

impl Document {
    pub fn scene(&self) -> &Scene {
        self.history.current()
    }

    pub fn has_unsaved_edits(&self) -> bool {
        self.scene().table != self.baseline.table
    }

    /// The document that a new tab gets: the baseline, seen as this document has it.
    pub fn without_edits(&self) -> Self {
        Self { history: History::new(Arc::clone(&self.baseline)), pinned: None, ..self.clone() }
    }

    /// Saves `complete`, which is the current scene with all that makes its picture.
    pub fn save(&mut self, complete: &Scene) -> Result<()> {
        let file = self.file.write(complete)?;
        let saved = Arc::clone(self.history.current());
        self.rebase(&saved, &file.scene)?;
        self.baseline = Arc::clone(&file.scene);
        self.file = file;
        self.viewpoint.camera = CameraChoice::OfScene;
        Ok(())
    }

    /// Reads the scene file again, unless it is as it was.
    pub fn read_changed_file(&mut self) -> Result<Option<SceneFile>> {
        self.file.asset = Asset::unread(&self.file.path);
        if self.file.is_bare_model() {
            return Ok(None);
        }
        let file = SceneFile::read(&self.file.path)?;
        // A program that writes the file may leave it empty for a while, and the edits must outlast that.
        if file.scene.value("objects").is_none() && self.file.scene.value("objects").is_some() {
            return Err(Error::new("the scene has no objects").in_file(&file.path));
        }
        Ok((file.bytes != self.file.bytes).then_some(file))
    }

    /// Takes in the changes of a newer version of the file. If the file wins over an edit, that is a step to undo.
    pub fn follow(&mut self, file: SceneFile, author: Author) -> Result<Followed> {
        let earlier = std::mem::replace(&mut self.file, file).scene;
        let newer = Arc::clone(&self.file.scene);
        let current = merged(self.scene(), &earlier, &newer, Winner::Theirs)?;
        let object_origins = origins(current.objects(), self.scene().objects());
        self.object = object_origins.iter().position(|&origin| origin == Some(self.object)).unwrap_or(0);
        self.baseline = merged(&self.baseline, &earlier, &newer, Winner::Theirs)?.into();
        self.rebase(&earlier, &newer)?;

        let followed =
            if current.table == self.scene().table { Followed::KeptAllEdits } else { Followed::ReplacedSomeEdits };
        self.history.replace(current.into());
        if author == Author::Editor {
            let has_changed = |key: &str| earlier.value(key) != newer.value(key);
            if has_changed("camera") || camera_tracks(&earlier) != camera_tracks(&newer) {
                self.viewpoint.camera = CameraChoice::OfScene;
            }
            self.viewpoint.fills_window &= !has_changed("render.size") || !newer.is_given("render.size");
            self.viewpoint.frame.take_if(|_| has_changed("animation.frame"));
        }
        Ok(followed)
    }

    /// Gives each step of the history the changes from one scene to a `newer`, except where the step has its own.
    fn rebase(&mut self, earlier: &Scene, newer: &Scene) -> Result<()> {
        for scene in self.history.scenes_mut().chain(&mut self.pinned) {
            *scene = merged(scene, earlier, newer, Winner::Mine)?.into();
        }
        Ok(())
    }
}
