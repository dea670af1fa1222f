//! How the camera, the lights and the sky move while the shutter is open.

use glam::{DAffine3, DQuat, DVec3};

use crate::base::{Result, Warnings};
use crate::graph::{MOST_STEPS, RigidPose, Sampled, Sampling, Shutter, TOO_FAST, Time};
use crate::math::AnimatedTransform;

/// These things are few and cheap to pose, so their motion starts out with many steps.
const LEAST_STEPS: usize = 32;

/// Samples the motion of things that have no surface.
pub struct MotionSampler<'a> {
    /// The frame's shutter. Without one, or if it does not open, nothing moves.
    pub shutter: Option<Shutter>,
    /// The point of the scene that the geometry is measured from.
    pub origin: DVec3,
    pub warnings: &'a mut Warnings,
}

impl MotionSampler<'_> {
    /// The places of something at even times over the exposure, or none if it stays where it is.
    ///
    /// `key_shares` gives the shares of the exposure at which its motion has keys.
    pub fn places(
        &mut self,
        key_shares: impl FnOnce(Shutter) -> Vec<f64>,
        mut place_at: impl FnMut(Time) -> Result<DAffine3>,
    ) -> Result<Vec<DAffine3>> {
        let Some(shutter) = self.shutter.filter(|shutter| shutter.is_open()) else { return Ok(Vec::new()) };
        let sampling = Sampling { least_steps: LEAST_STEPS, most_steps: MOST_STEPS, key_shares: key_shares(shutter) };
        let Sampled { poses, is_too_fast } =
            sampling.sample(|share| place_at(shutter.at(share)).map(RigidPose::of_frame))?;
        if is_too_fast {
            self.warnings.push(TOO_FAST);
        }
        Ok(poses.into_iter().map(|pose| pose.map).collect())
    }

    /// How something moves from where it stands when the shutter opens, in the geometry's coordinates.
    pub fn motion(
        &mut self,
        key_shares: impl FnOnce(Shutter) -> Vec<f64>,
        place_at: impl FnMut(Time) -> Result<DAffine3>,
    ) -> Result<Option<AnimatedTransform>> {
        let places = self.places(key_shares, place_at)?;
        Ok(self.motion_through(&places))
    }

    /// The same for something that is round about an axis, as a light is, so that only the axis tells how it turns.
    /// `aim_at` gives its position and its axis.
    pub fn aimed_motion(
        &mut self,
        key_shares: impl FnOnce(Shutter) -> Vec<f64>,
        mut aim_at: impl FnMut(Time) -> Result<[DVec3; 2]>,
    ) -> Result<Option<AnimatedTransform>> {
        let mut places = self.places(key_shares, |time| {
            let [position, axis] = aim_at(time)?;
            let axis = axis.normalize_or(DVec3::Z);
            Ok(DAffine3::from_cols(axis, axis, axis, position))
        })?;

        // Turning on from the last axis, and not from the first, leaves no jump half a turn later.
        let mut last_axis = None;
        let mut rotation = DQuat::IDENTITY;
        for place in &mut places {
            let axis = place.matrix3.z_axis;
            if let Some(last) = last_axis.replace(axis)
                && last != axis
            {
                rotation = (DQuat::from_rotation_arc(last, axis) * rotation).normalize();
            }
            *place = DAffine3::from_rotation_translation(rotation, place.translation);
        }
        Ok(self.motion_through(&places))
    }

    fn motion_through(&self, places: &[DAffine3]) -> Option<AnimatedTransform> {
        let local = |place: &DAffine3| DAffine3::from_translation(-self.origin) * *place;
        let from_start = local(places.first()?).inverse();
        Some(AnimatedTransform::new(places.iter().map(|place| local(place) * from_start)))
    }
}
