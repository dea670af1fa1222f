//! Carrying out the requests of a page.

use std::sync::Arc;

use glam::DVec2;

use super::edit::{Edit, ViewMode, add_to_cage};
use super::protocol::{Gesture, Mode, Request, WipeAction};
use super::selection::Selection;
use super::stage::{shown_size, sighting};
use super::tab::{Staleness, Tab};
use super::viewpoint::CameraChoice;
use crate::base::units::with_thousands;
use crate::base::{Error, Result, bail, limits};
use crate::scene::description::Integrator;
use crate::surface::Scheme;

/// A level that would give more triangles is refused, since the session would hang while it is made.
const MOST_TRIANGLES: u128 = 30_000_000;

impl Tab {
    /// An error is the reason why the request is refused.
    pub fn handle(&mut self, request: Request) -> Result<()> {
        match request {
            Request::Hello { window, .. } | Request::Resize { window } => self.resize(window),
            Request::FillWindow { is_on } => {
                self.document.viewpoint.fills_window = is_on;
                self.outdate(Staleness::Scene);
            }
            Request::Mode { mode } => self.set_mode(mode),
            Request::Navigate { step } => self.navigate(step)?,
            Request::Camera { number } => self.attempt(None, |tab| {
                tab.document.viewpoint.camera = number.map_or(CameraChoice::OfScene, CameraChoice::InFile);
                Ok(())
            })?,
            Request::Frame { frame } => {
                self.document.viewpoint.frame = Some(frame.min(limits::FRAME));
                self.outdate(Staleness::Time);
            }
            Request::ChooseObject { object } => self.choose_object(object)?,
            Request::Edit { edit, gesture } => self.attempt(gesture, |tab| tab.edit(edit, gesture))?,
            Request::Wipe { action } => self.attempt(None, |tab| tab.wipe(action))?,
            Request::Boxes { depth } => {
                self.box_depth = depth;
                self.outdate(Staleness::Camera);
            }

            Request::Hover { at, pixel } => {
                let seen = self.cage().ok().zip(self.screen().ok()).zip(at);
                self.hovered = seen.and_then(|((cage, screen), at)| cage.pick(screen, at.into(), pixel));
            }
            Request::Pick { at, pixel, adds } => self.pick(at.into(), pixel, adds)?,
            Request::Select { vertices } => {
                let cage = self.cage()?;
                self.selection.select_numbers(&vertices, &cage)?;
            }
            Request::Step { to } => {
                let cage = self.cage()?;
                self.selection.step(to, &cage)?;
            }
            Request::Operate { operation } => self.attempt(None, |tab| {
                let cage = tab.cage()?;
                let modifier = tab.selection.operate(operation, &cage)?;
                tab.edit_cage(modifier, None)
            })?,
            Request::Drag { by, gesture } => self.attempt(Some(gesture), |tab| {
                let cage = tab.cage()?;
                let modifier = tab.selection.drag(by.into(), tab.screen()?, &cage)?;
                tab.edit_cage(modifier, Some(gesture))
            })?,

            Request::Undo => {
                self.document.history.undo();
                self.outdate(Staleness::Scene);
            }
            Request::Redo => {
                self.document.history.redo();
                self.outdate(Staleness::Scene);
            }
            Request::Revert => {
                let baseline = Arc::clone(&self.document.baseline);
                self.document.history.replace(baseline);
                self.outdate(Staleness::Scene);
            }
            Request::Save => self.save()?,
            Request::Share => self.share()?,
            Request::DownloadMesh { format, is_refined } => self.download_mesh(format, is_refined)?,
        }
        Ok(())
    }

    fn resize(&mut self, window: [u32; 2]) {
        let viewpoint = &mut self.document.viewpoint;
        let window = shown_size(window.map(|side| side.min(limits::IMAGE_SIDE)));
        let has_changed = std::mem::replace(&mut viewpoint.window, window) != window;
        if has_changed && viewpoint.fills_window {
            self.outdate(Staleness::Camera);
        }
    }

    fn set_mode(&mut self, mode: Mode) {
        let earlier = std::mem::replace(&mut self.mode, mode);
        self.hovered = None;
        if (earlier == Mode::Edit) != (mode == Mode::Edit) {
            // The cage counts among what a camera frames, so showing it would move the camera.
            _ = self.hold_camera();
            self.outdate(Staleness::Scene);
        } else if earlier == Mode::Bvh || mode == Mode::Bvh {
            self.outdate(Staleness::Camera);
        }
    }

    fn choose_object(&mut self, object: usize) -> Result<()> {
        if object >= self.compiled()?.facts.objects.len() {
            bail!("there is no object {object}");
        }
        self.document.object = object;
        self.selection = Selection::default();
        self.hovered = None;
        if self.mode == Mode::Edit {
            self.outdate(Staleness::Scene);
        }
        Ok(())
    }

    /// Picks an element of the cage while that is edited, and otherwise the object that is seen.
    fn pick(&mut self, place: DVec2, pixel: f64, adds: bool) -> Result<()> {
        let screen = self.screen()?;
        if self.mode == Mode::Edit
            && let Some(picked) = self.cage().ok().and_then(|cage| cage.pick(screen, place, pixel))
        {
            self.selection.pick(picked, adds);
            return Ok(());
        }
        if !adds {
            self.selection.elements.clear();
        }
        let compiled = self.compiled()?;
        let object = sighting(&compiled, screen, place).map(|seen| seen.object);
        match object.filter(|&object| object != self.document.object && object < compiled.facts.objects.len()) {
            Some(object) => self.choose_object(object),
            None => Ok(()),
        }
    }

    fn edit(&mut self, edit: Edit, gesture: Option<Gesture>) -> Result<()> {
        if let Edit::Subdivision { scheme, level: Some(level), .. } = edit {
            self.check_level(scheme, level)?;
        }
        if matches!(edit, Edit::Subdivision { .. } | Edit::Cage { .. }) {
            self.hold_camera()?;
        }
        let needs_path = edit.needs_light() && self.compiled()?.integrator != Integrator::Path;
        let mut history = self.document.history.clone();
        let controls = self.controls();
        history.edit(gesture, |scene| {
            // A gesture that goes on starts again from the scene before it, which may have had another view.
            if needs_path || (edit.needs_light() && scene.value("render.integrator").is_some()) {
                controls.apply(Edit::View { view: ViewMode::Plain(Integrator::Path) }, scene)?;
            }
            controls.apply(edit, scene)
        })?;
        self.document.history = history;
        Ok(())
    }

    fn check_level(&mut self, scheme: Option<Scheme>, level: u32) -> Result<()> {
        // Without a cage nothing can be foreseen, and the limits of any render still hold.
        let Ok(cage) = self.polygons() else { return Ok(()) };
        let controls = self.controls();
        let triangles = match scheme {
            Some(scheme) => scheme.triangle_count(&cage.mesh, level),
            None if controls.is_patches => {
                let resolution = u128::from(controls.resolution(self.document.scene()));
                Scheme::Loop.triangle_count(&cage.mesh, level) / (resolution * resolution)
            }
            None => 0,
        };
        if triangles > MOST_TRIANGLES {
            let cause = format!(
                "level {level} would make {} triangles, and the viewer takes {}",
                with_thousands(triangles),
                with_thousands(MOST_TRIANGLES)
            );
            return Err(Error::new(cause).help("`auto` makes just as many as the picture can show"));
        }
        Ok(())
    }

    fn edit_cage(&mut self, modifier: toml::Table, gesture: Option<Gesture>) -> Result<()> {
        self.hold_camera()?;
        self.hovered = None;
        let object = self.document.object;
        self.document.history.edit(gesture, |scene| add_to_cage(scene, object, modifier))
    }

    fn wipe(&mut self, action: WipeAction) -> Result<()> {
        self.hold_camera()?;
        let current = Arc::clone(self.document.history.current());
        match action {
            WipeAction::Pin => {
                self.document.pinned = Some(current);
                self.pinned_stage = None;
            }
            WipeAction::End => self.document.pinned = None,
            WipeAction::Swap => {
                let Some((pinned, stage)) = self.document.pinned.as_mut().zip(self.pinned_stage.as_mut()) else {
                    bail!("pin a setting first");
                };
                std::mem::swap(stage, &mut self.stage);
                self.document.history.replace(std::mem::replace(pinned, current));
            }
        }
        Ok(())
    }
}
