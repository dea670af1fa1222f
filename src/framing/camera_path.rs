//! The camera over time, with the turntable that may carry it round the objects.
//!
//! The objects of a turntable stay where they are, so that nothing is built again. All else turns the other way.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::hull::Hull;
use super::motion::MotionSampler;
use super::view::view_of;
use crate::base::Result;
use crate::geometry::Extent;
use crate::graph::{Shutter, Time};
use crate::math::AnimatedTransform;
use crate::resolve::{CameraPlan, ResolvedScene};
use crate::world::View;

/// What a camera frames.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// The objects of a still.
    Still(&'a dyn Extent),
    /// All that the objects sweep out during an animation.
    Animation(&'a Hull),
    /// Objects that are seen from a view that was chosen elsewhere, as in the panels of a comparison.
    SeenFrom(View, &'a dyn Extent),
}

#[derive(Clone, Copy)]
pub struct CameraPath<'a> {
    pub resolved: &'a ResolvedScene,
    pub subject: Subject<'a>,
}

/// A turntable at one time.
struct Turn {
    center: DVec3,
    /// The map that takes the camera and the lights round the objects.
    map: DAffine3,
}

impl<'a> CameraPath<'a> {
    /// How far the objects reach, in a still or in any frame.
    pub fn extent(&self) -> &'a dyn Extent {
        match self.subject {
            Subject::Still(extent) | Subject::SeenFrom(_, extent) => extent,
            Subject::Animation(hull) => hull,
        }
    }

    /// The shutter during which the camera and the lights move. A view that was chosen elsewhere has none.
    pub fn shutter(&self) -> Option<Shutter> {
        if matches!(self.subject, Subject::SeenFrom(..)) { None } else { self.resolved.objects.shutter }
    }

    /// The view at the frame's time.
    pub fn view(&self) -> Result<View> {
        self.view_at(self.resolved.objects.time())
    }

    pub fn view_at(&self, time: Time) -> Result<View> {
        if let Subject::SeenFrom(view, _) = self.subject {
            return Ok(view);
        }
        let plan = self.resolved.camera_at(time)?;
        let (Subject::Animation(hull), Some(turn)) = (self.subject, self.turn(&plan, time)) else {
            return view_of(&plan, self.extent());
        };
        let view = view_of(&plan, &hull.turning(turn.center, plan.up))?;
        Ok(view.transformed(&turn.map))
    }

    /// The scene's up direction at a time, of unit length.
    pub fn up_at(&self, time: Time) -> Result<DVec3> {
        Ok(self.resolved.camera_at(time)?.up)
    }

    /// How far a turntable has taken the camera and the scene's own lights round the objects.
    pub fn turn_at(&self, time: Time) -> Result<DAffine3> {
        if self.resolved.turntable.is_none() {
            return Ok(DAffine3::IDENTITY);
        }
        let turn = self.turn(&self.resolved.camera_at(time)?, time);
        Ok(turn.map_or(DAffine3::IDENTITY, |turn| turn.map))
    }

    /// A point of a turntable's axis, if there is one.
    pub fn turn_center(&self, time: Time) -> Result<Option<DVec3>> {
        Ok(self.turn(&self.resolved.camera_at(time)?, time).map(|turn| turn.center))
    }

    fn turn(&self, plan: &CameraPlan, time: Time) -> Option<Turn> {
        let (Subject::Animation(hull), Some(frames)) = (self.subject, self.resolved.turntable) else { return None };
        let center = plan.look_at.unwrap_or_else(|| hull.center());
        let degrees = -360.0 * (f64::from(time.frame % frames) + time.delay) / f64::from(frames);
        let rotation = DQuat::from_axis_angle(plan.up, degrees.to_radians());
        Some(Turn { center, map: DAffine3::from_rotation_translation(rotation, center - rotation * center) })
    }

    /// How the camera moves while the shutter is open. A zoom counts as a stretch of the camera's space across the view.
    pub fn motion(&self, first: &View, sampler: &mut MotionSampler<'_>) -> Result<Option<AnimatedTransform>> {
        let place_at = |time| {
            let view = self.view_at(time)?;
            let is_alike = view.is_orthographic() == first.is_orthographic();
            let zoom = if is_alike { view.screen_height() / first.screen_height() } else { 1.0 };
            let [right, up, forward] = view.axes;
            Ok(DAffine3::from_mat3_translation(DMat3::from_cols(zoom * right, zoom * up, forward), view.position))
        };
        sampler.motion(|shutter| self.resolved.camera_key_shares(shutter), place_at)
    }

    /// The rotation of a turntable while the shutter is open. It is `None` unless the turntable has turned.
    pub fn turntable_rotation(&self, sampler: &mut MotionSampler<'_>) -> Result<Option<AnimatedTransform>> {
        let rotation_at = |time| Ok(DAffine3::from_mat3(self.turn_at(time)?.matrix3));
        let mut rotations = sampler.places(|_| Vec::new(), rotation_at)?;
        if rotations.is_empty() {
            rotations = vec![rotation_at(self.resolved.objects.time())?; 2];
        }
        let has_turned = rotations.iter().any(|rotation| *rotation != DAffine3::IDENTITY);
        Ok(has_turned.then(|| AnimatedTransform::new(rotations)))
    }
}
