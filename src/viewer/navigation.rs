//! Moving a tab's camera.

use glam::{DVec2, DVec3};

use super::orbit::{Orbit, up_of_view};
use super::protocol::{Axis, Navigation};
use super::screen::Screen;
use super::stage::sighting;
use super::tab::{Staleness, Tab};
use super::viewpoint::{CameraChoice, MovedCamera, camera_tracks};
use crate::base::Result;
use crate::compile::CameraSource;
use crate::framing::view_of;
use crate::geometry::Extent;
use crate::resolve::{Aim, CameraPlan, Framing, usual_side};

impl Axis {
    fn direction(self) -> DVec3 {
        [DVec3::X, DVec3::Y, DVec3::Z, DVec3::NEG_X, DVec3::NEG_Y, DVec3::NEG_Z][self as usize]
    }
}

impl Tab {
    /// The camera that the user moves. At first it is the one that the picture was taken with.
    pub fn moved_camera(&self) -> Result<MovedCamera> {
        if let CameraChoice::Moved(moved) = self.document.viewpoint.camera {
            return Ok(moved);
        }
        let compiled = self.compiled()?;
        let facts = &compiled.facts;
        let mut view = compiled.view.transformed(&facts.turn.inverse());
        let screen = Screen(compiled.view);
        if facts.camera_source == CameraSource::File
            && view.aperture == 0.0
            && let Some(seen) = sighting(&compiled, screen, DVec2::ZERO)
        {
            view.focus_distance = screen.depth(seen.point).max(1e-6);
        }
        Ok(MovedCamera {
            orbit: Orbit::of_view(&view, up_of_view(&view, facts.up)),
            scene_up: facts.up,
            row_side: facts.row.as_ref().map(|row| row.axes.z_axis),
        })
    }

    /// Keeps a camera that frames the objects where it is, so that it does not jump as their shape changes. From then on
    /// it counts as moved, and is saved with its position.
    pub fn hold_camera(&mut self) -> Result<()> {
        let is_animated = !camera_tracks(self.document.scene()).is_empty();
        if self.compiled()?.facts.camera_source == CameraSource::Framing && !is_animated {
            self.document.viewpoint.camera = CameraChoice::Moved(self.moved_camera()?);
        }
        Ok(())
    }

    pub fn navigate(&mut self, step: Navigation) -> Result<()> {
        let mut moved = self.moved_camera()?;
        let orbit = &mut moved.orbit;
        match step {
            Navigation::Orbit { by } => orbit.turn(by.into()),
            Navigation::Pan { by } => orbit.pan(by.into()),
            Navigation::Zoom { factor, at } => orbit.zoom(factor, at.into()),
            Navigation::Focus { at } => {
                let compiled = self.compiled()?;
                let Some(seen) = sighting(&compiled, self.screen()?, at.into()) else { return Ok(()) };
                orbit.focus_on(compiled.facts.turn.inverse().transform_point3(seen.point));
            }
            Navigation::FrameAll => *orbit = self.framing(orbit, orbit.side(), orbit.up())?,
            Navigation::Snap { axis } => orbit.snap_to(axis.direction()),
            Navigation::Up { axis } => *orbit = self.framing(orbit, usual_side(axis.direction()), axis.direction())?,
            Navigation::Orthographic { is_on } => orbit.set_orthographic(is_on),
        }
        self.document.viewpoint.camera = CameraChoice::Moved(moved);
        self.outdate(Staleness::Camera);
        Ok(())
    }

    /// The orbit that takes in all objects from a side, with the lens of another.
    fn framing(&self, lens: &Orbit, side: DVec3, up: DVec3) -> Result<Orbit> {
        let compiled = self.compiled()?;
        let turn = compiled.facts.turn;
        let is_orthographic = lens.is_orthographic();
        let side = turn.transform_vector3(side);
        let plan = CameraPlan {
            aim: Aim::Framing(Framing { side, up, fov: lens.fov(), is_orthographic, free_strip: 0.0 }),
            size: self.picture_size(),
            up,
            look_at: Some(compiled.world.geometry.center()),
            height: None,
            aperture: lens.view().aperture,
            f_stop: None,
            zoom: 1.0,
            focus_distance: None,
            focus_object: None,
            clip: [0.0, f64::INFINITY],
            shift: DVec2::ZERO,
            file_aspect: None,
        };
        Ok(Orbit::of_view(&view_of(&plan, &*compiled.world.geometry)?.transformed(&turn.inverse()), up))
    }
}
