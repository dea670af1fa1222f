//! A tab and its files: following their changes, saving, and exporting.

use serde_json::json;

use super::cage::scene_of_cage;
use super::document::{Author, Followed};
use super::keep::{command, mesh_file, spelled_out};
use super::merge::changes;
use super::protocol::DownloadFormat;
use super::tab::{Staleness, Tab};
use super::viewpoint::CameraChoice;
use crate::base::{Result, bail};
use crate::io::{Loader, files};
use crate::scene::Scene;

impl Tab {
    /// Takes in a change of the scene file, or of any file that it names.
    pub fn follow_files(&mut self) {
        self.forget_cage();
        self.outdate(Staleness::Scene);
        self.file_error = self.follow_scene_file().err().map(|error| error.to_string());
    }

    fn follow_scene_file(&mut self) -> Result<()> {
        let Some(file) = self.document.read_changed_file()? else { return Ok(()) };
        let author = self.hub.author_of(&file);
        // The camera that another tab has saved must not move this one's.
        if author == Author::OtherTab
            && file.scene.value("camera") != self.document.file.scene.value("camera")
            && let Ok(moved) = self.moved_camera()
        {
            self.document.viewpoint.camera = CameraChoice::Moved(moved);
        }
        if self.document.follow(file, author)? == Followed::ReplacedSomeEdits {
            self.outbox.notice("The file has changed something that you had changed here. Undo brings yours back.");
        }
        Ok(())
    }

    /// The scene that a scene file must hold to give the picture.
    fn scene_to_save(&self) -> Result<Scene> {
        let scene = self.complete_scene()?;
        if self.document.file.is_bare_model() { spelled_out(scene, self.stage.compiled()?) } else { Ok(scene) }
    }

    pub fn save(&mut self) -> Result<()> {
        if self.scene_error.is_some() {
            bail!("the scene has an error, so it was not saved");
        }
        let scene = self.scene_to_save()?;
        let changed = changes(&self.document.file.scene.table, &scene.table);
        let keys = Vec::from_iter(changed.iter().map(|change| change.keys.join(".")));
        self.hub.save(&mut self.document, &scene)?;
        self.file_error = None;
        self.outdate(Staleness::Scene);
        // The flags are saved too, and one that was meant for a quick look should not get in unseen.
        let what =
            if keys.is_empty() { "Nothing had changed".to_owned() } else { format!("Changed: {}", keys.join(", ")) };
        self.outbox.notice(&format!("Saved {}\n{what}", self.document.file.path.display()));
        Ok(())
    }

    pub fn command(&self) -> Result<String> {
        let file = &self.document.file;
        Ok(command(&file.path, &file.scene, &self.complete_scene()?))
    }

    pub fn share(&self) -> Result<()> {
        let toml =
            self.document.file.text_for(&self.scene_to_save()?).unwrap_or_else(|error| format!("# {}", error.cause()));
        self.outbox.reply(&json!({ "type": "share", "command": self.command()?, "toml": toml }));
        Ok(())
    }

    pub fn download_mesh(&self, format: DownloadFormat, is_refined: bool) -> Result<()> {
        let object = self.document.object;
        let complete = self.complete_scene()?;
        let scene = if is_refined { complete } else { scene_of_cage(&complete, object)? };
        let mut loader = Loader::default();
        let bytes = mesh_file(self.stage.compiler.clone(), &scene, object, format, &mut loader)?;
        let stem = files::stem_of_input(&self.document.file.path);
        let kind = if is_refined { "surface" } else { "cage" };
        self.outbox.download(&format!("{stem}-{kind}.{}", format.extension()), bytes);
        for warning in loader.warnings.as_slice().iter().filter(|warning| !self.stage.warnings.contains(warning)) {
            self.outbox.notice(warning);
        }
        Ok(())
    }
}
