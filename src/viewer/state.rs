//! All that the page shows beside the picture, as JSON.

use serde_json::{Value, json};

use super::cage::Element;
use super::protocol::Mode;
use super::screen::Screen;
use super::tab::Tab;
use super::viewpoint::CameraChoice;
use crate::base::units::milliseconds;
use crate::compile::CompiledScene;
use crate::graph::Projection;
use crate::io::files;
use crate::scene::Scene;

/// The page lists no more objects and warnings than this. Any object can still be chosen by a click.
const MOST_OBJECTS: usize = 200;
const MOST_WARNINGS: usize = 50;

impl Tab {
    pub fn state(&mut self) -> Value {
        let document = &self.document;
        let path = &document.file.path;
        let mut state = json!({
            "type": "state",
            "session": self.session,
            "name": path.file_name().unwrap_or_default().to_string_lossy(),
            "stem": files::stem_of_input(path),
            "is_bare_model": document.file.is_bare_model(),
            "has_unsaved_edits": document.has_unsaved_edits(),
            "replaces_tracks": document.viewpoint.replaces_tracks_of(document.scene()),
            "can_undo": document.history.can_undo(),
            "can_redo": document.history.can_redo(),
            "error": self.file_error.as_ref().or(self.scene_error.as_ref()),
            "warnings": Vec::from_iter(self.stage.warnings.iter().take(MOST_WARNINGS)),
            "sky_maps": self.hub.sky_maps,
        });
        if let (Ok(compiled), Ok(screen)) = (self.compiled(), self.screen()) {
            state["scene"] = self.scene_state(&compiled, screen);
            if self.mode == Mode::Edit {
                state["cage"] = self.cage_state(screen);
            }
        }
        state
    }

    fn scene_state(&self, compiled: &CompiledScene, screen: Screen) -> Value {
        let document = &self.document;
        let facts = &compiled.facts;
        let viewpoint = &document.viewpoint;
        let scenes = [document.history.current()].into_iter().chain(&document.pinned);
        let sides =
            scenes.zip(self.stages()).filter_map(|(scene, stage)| Some(self.side(scene, stage.compiled().ok()?)));
        let listed = (0..facts.objects.len()).filter(|&number| number < MOST_OBJECTS || number == document.object);
        json!({
            "sides": Vec::from_iter(sides),
            "objects": Vec::from_iter(listed.map(|number| json!([number, object_name(document.scene(), number)]))),
            "object": document.object,
            "has_faces": self.object_facts().has_faces,
            "is_patches": self.object_facts().is_patches,
            "camera": match viewpoint.camera {
                CameraChoice::OfScene => json!("scene"),
                CameraChoice::InFile(number) => json!(number),
                CameraChoice::Moved(_) => json!("moved"),
            },
            "camera_names": facts.camera_names,
            "axes": screen.0.axes.map(|axis| axis.to_array()),
            "up": viewpoint.orbit().map_or(facts.up, |orbit| orbit.up()).to_array(),
            "is_orthographic": matches!(screen.0.projection, Projection::Orthographic(_)),
            "size": self.picture_size(),
            "fills_window": viewpoint.fills_window,
            "frame": viewpoint.frame.or(document.scene().frame().ok().flatten()).unwrap_or(0),
            "frame_count": facts.frame_count,
            "fps": facts.fps,
        })
    }

    /// The controls of one side of the wipe, with the counts and the times of its geometry.
    fn side(&self, scene: &Scene, compiled: &CompiledScene) -> Value {
        let geometry = &compiled.world.geometry;
        let of_object = geometry.uses.iter().filter(|mesh_use| mesh_use.object == self.document.object);
        json!({
            "controls": self.controls().values(scene, compiled),
            "faces": of_object.map(|mesh_use| geometry.meshes[mesh_use.mesh].face_count).sum::<usize>(),
            "triangles": geometry.triangles(),
            "refine_ms": milliseconds(compiled.facts.times.refining),
            "build_ms": milliseconds(compiled.facts.times.building),
        })
    }

    fn cage_state(&mut self, screen: Screen) -> Value {
        let cage = match self.cage() {
            Ok(cage) => cage,
            Err(error) => return json!({ "error": error.cause() }),
        };
        let describe = |&element: &Element| cage.describe(element, self.selection.copy, screen);
        json!({
            "vertex_count": cage.mesh.positions.len(),
            "face_count": cage.mesh.faces.len(),
            "selected": Vec::from_iter(self.selection.elements.iter().map(describe)),
            "hovered": self.hovered.map(|hovered| cage.describe(hovered.element, hovered.copy, screen)),
        })
    }
}

/// An object's name, or else its file or its type.
fn object_name(scene: &Scene, number: usize) -> &str {
    let text_of = |key: &str| scene.value(&format!("objects.{number}.{key}"))?.as_str();
    ["name", "file", "type"].into_iter().find_map(text_of).unwrap_or_default()
}
