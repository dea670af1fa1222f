//! All that the server knows of one tab, and compiling the scenes that it shows.

use std::sync::Arc;

use toml::Value;

use super::cage::{Cage, Picked, scene_of_cage};
use super::document::Document;
use super::edit::Controls;
use super::hub::{Hub, Seat, lacks_light};
use super::keep::with_denoising;
use super::outbox::Outbox;
use super::protocol::{Gesture, Mode};
use super::screen::Screen;
use super::selection::Selection;
use super::stage::{Stage, shown_size};
use super::viewpoint::Viewpoint;
use crate::base::{Error, Result, bail};
use crate::compile::{CompiledScene, ObjectFacts};
use crate::scene::Scene;
use crate::world::View;

/// What has changed since the picture was last drawn. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Staleness {
    Fresh,
    Camera,
    Time,
    Scene,
}

/// What a tab goes back to if an edit turns out not to be possible.
pub struct Trial {
    document: Document,
    selection: Selection,
    /// The gesture that may go on before the edit has been tried.
    gesture: Option<Gesture>,
}

impl Trial {
    /// Whether a request goes on with the gesture that made the edit, and so can be tried together with it.
    pub fn is_continued_by(&self, gesture: Option<Gesture>) -> bool {
        gesture.is_some() && gesture == self.gesture
    }
}

/// A cage, with the object's table and the frame that it was loaded for.
struct LoadedCage {
    key: (usize, Option<Value>, Option<u32>),
    cage: Result<Arc<Cage>>,
}

pub struct Tab {
    pub hub: Arc<Hub>,
    pub outbox: Outbox,
    pub session: u64,
    pub document: Document,
    pub mode: Mode,
    pub box_depth: Option<u32>,
    pub selection: Selection,
    pub hovered: Option<Picked>,
    cage: Option<LoadedCage>,

    pub stage: Stage,
    pub pinned_stage: Option<Stage>,
    /// The viewpoint when the picture was last at rest. Drafts are compiled for it, so they need no new geometry.
    settled: Viewpoint,
    pub staleness: Staleness,
    pub trial: Option<Trial>,
    /// Why the scene file cannot be read, and why the scene cannot be compiled.
    pub file_error: Option<String>,
    pub scene_error: Option<String>,
}

impl Tab {
    pub fn new(hub: Arc<Hub>, outbox: Outbox, Seat { number, document, compiler }: Seat) -> Self {
        Self {
            hub,
            outbox,
            session: number,
            settled: document.viewpoint,
            document,
            mode: Mode::default(),
            box_depth: None,
            selection: Selection::default(),
            hovered: None,
            cage: None,
            stage: Stage::new(compiler),
            pinned_stage: None,
            staleness: Staleness::Scene,
            trial: None,
            file_error: None,
            scene_error: None,
        }
    }

    pub fn outdate(&mut self, staleness: Staleness) {
        self.staleness = self.staleness.max(staleness);
    }

    pub fn compiled(&self) -> Result<Arc<CompiledScene>> {
        self.stage.compiled().cloned()
    }

    /// The right side of the wipe, and then the left if there is one.
    pub fn stages(&self) -> impl Iterator<Item = &Stage> {
        [&self.stage].into_iter().chain(&self.pinned_stage)
    }

    pub fn object_facts(&self) -> ObjectFacts {
        self.stage.objects.get(self.document.object).copied().unwrap_or_default()
    }

    pub fn controls(&self) -> Controls<'_> {
        Controls {
            baseline: &self.document.baseline,
            sky_maps: &self.hub.sky_maps,
            object: self.document.object,
            is_patches: self.object_facts().is_patches,
        }
    }

    /// The camera as the user has last put it, which may be ahead of the picture.
    pub fn screen(&self) -> Result<Screen> {
        let compiled = self.stage.compiled()?;
        Ok(Screen(self.moved_view().map_or(compiled.view, |view| view.transformed(&compiled.facts.turn))))
    }

    fn moved_view(&self) -> Option<View> {
        self.document.viewpoint.orbit().map(|orbit| orbit.view())
    }

    /// The size that the scene asks for, or the window's if the picture fills that.
    pub fn picture_size(&self) -> [u32; 2] {
        let viewpoint = &self.document.viewpoint;
        if viewpoint.fills_window { viewpoint.window } else { self.stage.size }
    }

    /// The scene that renders to the picture on the screen.
    pub fn complete_scene(&self) -> Result<Scene> {
        with_denoising(self.document.viewpoint.applied_to(self.document.scene())?, self.stage.compiled()?)
    }

    /// The chosen object's cage, if that can be edited.
    pub fn cage(&mut self) -> Result<Arc<Cage>> {
        let object = self.object_facts();
        if !object.has_faces {
            bail!("this object has no cage, so click on a mesh");
        }
        // An edit names vertices by their numbers, and those of patches change with the level.
        if object.is_patches {
            bail!("Bézier patches have no cage; export them as a mesh, and open that");
        }
        self.polygons()
    }

    /// The chosen object before its subdivision, which is loaded when it is first needed.
    pub fn polygons(&mut self) -> Result<Arc<Cage>> {
        let Document { object, viewpoint, .. } = self.document;
        let scene = scene_of_cage(
            &Viewpoint { frame: viewpoint.frame, ..self.settled }.applied_to(self.document.scene())?,
            object,
        )?;
        let key = (object, scene.value(&format!("objects.{object}")).cloned(), viewpoint.frame);
        if self.cage.as_ref().is_none_or(|loaded| loaded.key != key) {
            let cage = Cage::load(self.stage.compiler.clone(), &scene, object, &self.stage.compiled()?.facts);
            if let Ok(cage) = &cage {
                self.selection.elements.retain(|&element| cage.has(element));
                self.hovered.take_if(|hovered| !cage.has(hovered.element));
            }
            self.cage = Some(LoadedCage { key, cage: cage.map(Arc::new) });
        }
        self.cage.as_ref().expect("it has just been loaded").cage.clone()
    }

    pub fn forget_cage(&mut self) {
        self.cage = None;
    }

    /// Makes a change that is taken back, with the reason, if its scene cannot be compiled.
    pub fn attempt(&mut self, gesture: Option<Gesture>, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let before = Trial { document: self.document.clone(), selection: self.selection.clone(), gesture };
        if let Err(error) = change(self) {
            self.restore(before);
            return Err(error);
        }
        // A scene that has an error already would fail whatever the change is.
        if self.scene_error.is_none() {
            self.trial.get_or_insert(before);
        }
        self.outdate(Staleness::Scene);
        Ok(())
    }

    fn restore(&mut self, trial: Trial) {
        self.document = trial.document;
        self.selection = trial.selection;
    }

    /// Brings the stages up to date for a draft of some size. While only the camera moves, nothing is built.
    pub fn prepare_draft(&mut self, size_within: impl FnOnce(&Self) -> [u32; 2]) {
        let staleness = std::mem::replace(&mut self.staleness, Staleness::Fresh);
        let viewpoint = self.document.viewpoint;
        if viewpoint.orbit().is_none() || viewpoint.fills_window != self.settled.fills_window {
            self.settled = viewpoint;
        }
        self.settled.frame = viewpoint.frame;
        if staleness == Staleness::Time {
            self.stage.release();
        }
        let moves_lights = self.scene_error.is_none() && self.stages().any(Stage::has_lights_on_camera);
        if staleness > Staleness::Camera || moves_lights {
            self.compile(Lighting::ForMovedView);
        }
        let size = size_within(self);
        self.aim(self.moved_view(), size);
    }

    /// Brings the stages up to date for the picture at rest, which is that of the complete scene.
    pub fn settle(&mut self) {
        self.settled = self.document.viewpoint;
        self.compile(Lighting::AsInScene);
        // If the scene has an error, its last world is still shown, and that knows nothing of the camera's moves.
        let view = if self.scene_error.is_some() { self.moved_view() } else { None };
        self.aim(view, shown_size(self.picture_size()));
    }

    fn aim(&mut self, view: Option<View>, size: [u32; 2]) {
        for stage in [&mut self.stage].into_iter().chain(&mut self.pinned_stage) {
            stage.aim(view, size);
        }
    }

    /// Compiles the scene. If that fails because of an edit, the edit is taken back.
    fn compile(&mut self, lighting: Lighting) {
        let mut compiled = self.compile_sides(lighting);
        if let (Some(trial), Err(error)) = (self.trial.take(), &compiled) {
            self.outbox.refusal(reason_of(error));
            self.restore(trial);
            self.settled = self.document.viewpoint;
            compiled = self.compile_sides(lighting);
        }
        self.scene_error = compiled.err().map(|error| error.to_string());
    }

    fn compile_sides(&mut self, lighting: Lighting) -> Result<()> {
        let view = if lighting == Lighting::ForMovedView { self.moved_view() } else { None };
        let was_path_traced = self.stage.is_path_traced();
        // If this side fails, the other is not compiled, and its files would count as changed for ever.
        if let Some(pinned_stage) = &mut self.pinned_stage {
            pinned_stage.assets.clear();
        }
        self.stage.compile(&self.shown(self.document.scene())?, view)?;
        // Whoever switches a scene without a light to the path tracer gets the studio in the same step.
        if !was_path_traced && self.trial.is_some() && lacks_light(self.document.scene(), self.stage.compiled()?) {
            self.document.history.amend().put(&["render", "studio"], "softbox")?;
            self.stage.compile(&self.shown(self.document.scene())?, view)?;
        }
        self.document.object = self.document.object.min(self.stage.objects.len().saturating_sub(1));

        let Some(pinned) = &self.document.pinned else {
            self.pinned_stage = None;
            return Ok(());
        };
        let mut scene = self.settled.applied_to(pinned)?;
        share_color_range(&mut scene, self.document.scene(), self.document.object, self.stage.compiled()?)?;
        self.pinned_stage.get_or_insert_with(|| Stage::new(self.stage.compiler.clone())).compile(&scene, view)
    }

    /// A scene as it is compiled: from the settled viewpoint, and with the cage while that is being edited.
    fn shown(&self, scene: &Scene) -> Result<Scene> {
        let mut scene = self.settled.applied_to(scene)?;
        if self.mode == Mode::Edit && self.object_facts().has_faces {
            self.controls().show_cage(true, &mut scene)?;
        }
        Ok(scene)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Lighting {
    AsInScene,
    ForMovedView,
}

/// An error without the file and the key that it begins with. An edit that has been taken back is in neither.
fn reason_of(error: &Error) -> String {
    let message = error.to_string();
    let is_place = |part: &&str| !part.contains(char::is_whitespace);
    Vec::from_iter(message.split(": ").skip_while(is_place)).join(": ")
}

/// Gives a `pinned` scene the colour range of the current one if both show one field, so that their colours compare.
fn share_color_range(pinned: &mut Scene, current: &Scene, object: usize, compiled: &CompiledScene) -> Result<()> {
    let key = format!("objects.{object}.field");
    match &compiled.legends[..] {
        [legend] if pinned.value(&key).is_some() && pinned.value(&key) == current.value(&key) => {
            pinned.put(&["objects", &object.to_string(), "field", "range"], legend.ends().to_vec())
        }
        _ => Ok(()),
    }
}
