//! The rig: the camera and the lights that have no surface, and how they move while the shutter is open.

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::blur::MOST_STEPS;
use super::extent::Extent;
use super::shot::Shot;
use super::studio::{add_sun, softbox_frame};
use super::view::{ViewHints, fit_size};
use crate::base::Result;
use crate::io::Projection;
use crate::math::{AnimatedTransform, frame_along};
use crate::scene::description::{EnvironmentDesc, LightDesc, SceneDesc, Studio};
use crate::world::View;

/// The rig at one time, with the studio's lights among the scene's.
pub struct RigPose {
    pub view: View,
    pub up: DVec3,
    pub lights: Vec<LightDesc>,
    pub environment: Option<EnvironmentDesc>,
    /// From the axes of the environment's map to the scene's.
    pub sky_frame: DMat3,
    pub has_softboxes: bool,
    /// How far a turntable has taken the camera round the objects.
    turn: DMat3,
}

impl RigPose {
    /// `turn` is that of a turntable's camera.
    fn new(mut desc: SceneDesc, hints: &ViewHints, view: View, turn: DMat3) -> Self {
        let up = hints.up_for(&desc);
        let studio = desc.render.studio;
        // The soft boxes are a sky, and there can be only one.
        let is_replaced = desc.environment.is_some() || !(desc.lights.is_empty() || desc.summary.is_studio_asked_for);
        let has_softboxes = studio == Studio::Softbox && !is_replaced;
        if studio == Studio::Sun {
            add_sun(&mut desc, &view, up);
        }
        let sky_frame = match studio {
            Studio::Softbox if has_softboxes => softbox_frame(&view, up),
            Studio::Softbox => turn * frame_along(up),
            _ => turn,
        };
        Self { view, up, lights: desc.lights, environment: desc.environment, sky_frame, has_softboxes, turn }
    }
}

/// Its poses at even times over the open shutter. Without motion blur there is one.
pub struct Rig(Vec<RigPose>);

impl Rig {
    pub fn still(desc: &SceneDesc, hints: &ViewHints, view: View) -> Self {
        Self(vec![RigPose::new(desc.without_objects(), hints, view, DMat3::IDENTITY)])
    }

    pub fn of_shot(shot: &Shot<'_>, hints: &ViewHints, extent: &dyn Extent) -> Result<Self> {
        let pose = |step: usize| {
            let share = step as f64 / MOST_STEPS as f64;
            let mut desc = if step == 0 { shot.desc.without_objects() } else { shot.later_rig(share)? };
            let hints = &hints.at(share);
            fit_size(&shot.scene, &mut desc, hints);
            let view = shot.view(&desc, hints, extent)?;
            let turn = shot.staging.as_ref().and_then(|staging| staging.turn_lights(&mut desc, hints));
            Ok(RigPose::new(desc, hints, view, turn.unwrap_or(DMat3::IDENTITY)))
        };
        let last = if shot.desc.animation.shutter().is_some() { MOST_STEPS } else { 0 };
        (0..=last).map(pose).collect::<Result<_>>().map(Self)
    }

    pub fn first(&self) -> &RigPose {
        &self.0[0]
    }

    /// A zoom stretches the camera's space across.
    pub fn camera_motion(&self, origin: DVec3) -> Option<AnimatedTransform> {
        let first = &self.first().view;
        let is_orthographic = |view: &View| matches!(view.projection, Projection::Orthographic(_));
        let place = |RigPose { view, .. }: &RigPose| {
            let is_alike = is_orthographic(view) == is_orthographic(first);
            let zoom = if is_alike { view.screen_height() / first.screen_height() } else { 1.0 };
            let [right, up, forward] = view.axes;
            DAffine3::from_mat3_translation(DMat3::from_cols(zoom * right, zoom * up, forward), view.position)
        };
        motion_through(self.0.iter().map(place).collect(), origin)
    }

    /// `None` unless a turntable has turned.
    pub fn turntable(&self) -> Option<AnimatedTransform> {
        let mut turns = Vec::from_iter(self.0.iter().map(|pose| DAffine3::from_mat3(pose.turn)));
        turns.resize(turns.len().max(2), turns[0]);
        turns.iter().any(|turn| *turn != DAffine3::IDENTITY).then(|| AnimatedTransform::new(turns))
    }

    pub fn light_motion(&self, light: usize, origin: DVec3) -> Option<AnimatedTransform> {
        let aim = |pose: &RigPose| match pose.lights[light] {
            LightDesc::Point { position, .. } => (position.into(), DVec3::Z),
            LightDesc::Spot { position, look_at, .. } => {
                (position.into(), DVec3::from(look_at) - DVec3::from(position))
            }
            LightDesc::Sun { from, .. } => (origin, from.0),
        };
        aimed_motion(self.0.iter().map(aim), origin)
    }

    pub fn environment_motion(&self) -> Option<AnimatedTransform> {
        let place = |RigPose { environment, sky_frame, .. }: &RigPose| {
            let degrees = environment.as_ref().map_or(0.0, |environment| environment.rotate);
            DAffine3::from_mat3(*sky_frame * DMat3::from_rotation_y(degrees.to_radians()))
        };
        motion_through(self.0.iter().map(place).collect(), DVec3::ZERO)
    }
}

/// The motion of something round that has these positions and axes in turn.
pub fn aimed_motion(aims: impl Iterator<Item = (DVec3, DVec3)>, origin: DVec3) -> Option<AnimatedTransform> {
    // Turning on from the last axis, and not from the first, leaves no jump half a turn later.
    let mut last = None;
    let mut rotation = DQuat::IDENTITY;
    let place = |(position, axis): (DVec3, DVec3)| {
        let axis = axis.normalize_or(DVec3::Z);
        if let Some(last) = last.replace(axis).filter(|&last| last != axis) {
            rotation = (DQuat::from_rotation_arc(last, axis) * rotation).normalize();
        }
        DAffine3::from_rotation_translation(rotation, position)
    };
    motion_through(aims.map(place).collect(), origin)
}

/// How something moves from the first of its places, in coordinates from the `origin`. `None` if it stays.
fn motion_through(places: Vec<DAffine3>, origin: DVec3) -> Option<AnimatedTransform> {
    let local = |place: &DAffine3| DAffine3::from_translation(-origin) * *place;
    let back = local(&places[0]).inverse();
    places
        .iter()
        .any(|place| *place != places[0])
        .then(|| AnimatedTransform::new(places.iter().map(|place| local(place) * back)))
}
