//! Choosing the times at which a motion is sampled for motion blur.
//!
//! Rays see a motion as poses at even times, with straight lines between them. The number of steps is doubled until
//! those lines stay close to the true motion. Even times alone could miss a motion that repeats in step with them, or a
//! short bounce between two of them. So the motion is also probed at an irrational time and at the times of its keys.

use glam::{DAffine3, DVec3, Vec3};

use crate::base::Result;
use crate::math::{Aabb, turn_between};

/// The most steps that any exposure is cut into.
pub const MOST_STEPS: usize = 1024;

/// The warning for a motion that [`Sampled::is_too_fast`].
pub const TOO_FAST: &str = "something moves too fast for its blur to be exact; lower `animation.shutter`";

/// The share √5 - 2 of the exposure. No whole number of turns ends near it, short of thousands.
const IRRATIONAL_SHARE: f64 = 0.236_067_977_499_789_7;
/// Nothing turns by more than this in one step.
const MOST_TURN: f64 = 5_f64.to_radians();
/// The straight lines may stray by this share of the distance travelled, or by [`SIZE_TOLERANCE`] of the size of the
/// thing that moves, whichever is more.
const TRAVEL_TOLERANCE: f64 = 5e-3;
const SIZE_TOLERANCE: f64 = 2e-3;
/// Lines that stray by this many times the tolerance can be seen to be wrong.
const VISIBLE_ERROR: f64 = 10.0;

/// The state of a moving thing at one time.
pub trait Pose: PartialEq {
    /// The size of the thing.
    fn size(&self) -> f64;

    /// How far the thing is from where it is in the pose `start`.
    fn travel_from(&self, start: &Self) -> f64;

    /// How far this pose is from the linear blend of two others, in multiples of the `tolerance`.
    fn error(&self, from: &Self, to: &Self, share: f64, tolerance: f64) -> f64;

    /// The angle by which the thing turns on its way to the `next` pose.
    fn turn_to(&self, _next: &Self) -> f64 {
        0.0
    }
}

/// How finely one motion may be sampled.
pub struct Sampling {
    /// The number of steps to start with, which is at least 2.
    pub least_steps: usize,
    pub most_steps: usize,
    /// The shares of the exposure at which the motion has keys, in any order.
    pub key_shares: Vec<f64>,
}

/// A motion as rays see it.
pub struct Sampled<P> {
    /// The poses at even times from the opening of the shutter to its closing. It is empty if nothing moves.
    pub poses: Vec<P>,
    /// Whether the most steps that were allowed still leave much of the motion visibly wrong.
    pub is_too_fast: bool,
}

/// A pose between the steps, which the straight lines are compared with.
struct Probe<P> {
    share: f64,
    pose: P,
}

impl Sampling {
    /// Samples a motion, of which `pose_at` gives the pose at a share of the exposure.
    pub fn sample<P: Pose>(self, mut pose_at: impl FnMut(f64) -> Result<P>) -> Result<Sampled<P>> {
        let mut steps = self.least_steps;
        let mut poses = (0..=steps).map(|step| pose_at(step as f64 / steps as f64)).collect::<Result<Vec<P>>>()?;
        let probes = self.probe_shares().into_iter().map(|share| Ok(Probe { share, pose: pose_at(share)? }));
        let probes = probes.collect::<Result<Vec<Probe<P>>>>()?;

        loop {
            let errors = errors(&poses, &probes);
            let turns_far = poses.array_windows().any(|[from, to]| from.turn_to(to) > MOST_TURN);
            let is_close = !turns_far && errors.iter().all(|&error| error <= 1.0);
            if is_close || 2 * steps > self.most_steps {
                // A jump, as when a clip starts again, spoils only the one or two steps around it.
                let wrong_steps = errors.iter().filter(|&&error| error > VISIBLE_ERROR).count();
                let is_too_fast = 16 * wrong_steps > steps;
                if poses.iter().all(|pose| *pose == poses[0]) {
                    poses.clear();
                }
                return Ok(Sampled { poses, is_too_fast });
            }

            let mut finer = Vec::with_capacity(2 * steps + 1);
            for (step, pose) in poses.into_iter().enumerate() {
                finer.push(pose);
                if step < steps {
                    finer.push(pose_at((step as f64 + 0.5) / steps as f64)?);
                }
            }
            poses = finer;
            steps *= 2;
        }
    }

    /// The irrational share, and the keys' shares. Of more keys than steps could follow, an even selection serves.
    fn probe_shares(&self) -> Vec<f64> {
        let mut shares = self.key_shares.clone();
        shares.sort_by(f64::total_cmp);
        shares.dedup();
        let stride = shares.len().div_ceil(self.most_steps).max(1);
        shares.into_iter().step_by(stride).chain([IRRATIONAL_SHARE]).collect()
    }
}

/// How far the straight lines stray at each probe and near each inner pose, in multiples of the tolerance.
fn errors<P: Pose>(poses: &[P], probes: &[Probe<P>]) -> Vec<f64> {
    let known = poses.iter().chain(probes.iter().map(|probe| &probe.pose));
    let travel = known.map(|pose| pose.travel_from(&poses[0])).fold(0.0, f64::max);
    let tolerance = (TRAVEL_TOLERANCE * travel).max(SIZE_TOLERANCE * poses[0].size()).max(f64::MIN_POSITIVE);

    let steps = poses.len() - 1;
    let at_probes = probes.iter().map(|probe| {
        let place = probe.share * steps as f64;
        let step = (place as usize).min(steps - 1);
        probe.pose.error(&poses[step], &poses[step + 1], place - step as f64, tolerance)
    });
    // A smooth curve strays a quarter as far from the chord of one step as from the chord of two.
    let at_poses = poses.array_windows().map(|[before, pose, after]| pose.error(before, after, 0.5, tolerance) / 4.0);
    at_probes.chain(at_poses).collect()
}

/// The place of something that keeps its shape, up to an affine map.
#[derive(Clone, Copy, PartialEq)]
pub struct RigidPose {
    pub map: DAffine3,
    center: DVec3,
    size: f64,
}

impl RigidPose {
    /// The pose of a thing that fills some `bounds` in its own coordinates.
    pub fn new(map: DAffine3, bounds: Aabb) -> Self {
        let center = map.transform_point3(bounds.center().as_dvec3());
        let size = (map.matrix3.abs() * bounds.size().as_dvec3()).length();
        Self { map, center, size }
    }

    /// The pose of a camera, a light or the sky, which has no size.
    pub fn of_frame(map: DAffine3) -> Self {
        // Any rounding of a position that does not move must count as no motion.
        let rounding = 1e-9 * map.translation.length();
        Self { map, center: map.translation, size: rounding }
    }
}

impl Pose for RigidPose {
    fn size(&self) -> f64 {
        self.size
    }

    fn travel_from(&self, start: &Self) -> f64 {
        self.center.distance(start.center)
    }

    fn error(&self, from: &Self, to: &Self, share: f64, tolerance: f64) -> f64 {
        let mut longest_axis = f64::MIN_POSITIVE;
        let mut axis_error: f64 = 0.0;
        for axis in 0..3 {
            let [actual, start, end] = [self, from, to].map(|pose| pose.map.matrix3.col(axis));
            longest_axis = longest_axis.max(start.length()).max(end.length());
            axis_error = axis_error.max(actual.distance(start.lerp(end, share)));
        }
        let center_error = self.center.distance(from.center.lerp(to.center, share));
        (center_error / tolerance).max(axis_error / (SIZE_TOLERANCE * longest_axis))
    }

    fn turn_to(&self, next: &Self) -> f64 {
        if self.map.matrix3 == next.map.matrix3 { 0.0 } else { turn_between(&self.map, &next.map) }
    }
}

/// The positions of the vertices of a mesh that deforms.
#[derive(Clone, PartialEq)]
pub struct VertexPose(pub Vec<Vec3>);

impl Pose for VertexPose {
    fn size(&self) -> f64 {
        let bounds = Aabb::around(self.0.iter().copied());
        // Far from the origin, the rounding of an `f32` must not count as an error.
        let rounding = 4.0 * f64::from(f32::EPSILON * bounds.max_abs()) / SIZE_TOLERANCE;
        f64::from(bounds.size().length()).max(rounding)
    }

    fn travel_from(&self, start: &Self) -> f64 {
        let squares = self.0.iter().zip(&start.0).map(|(position, start)| position.distance_squared(*start));
        f64::from(squares.fold(0.0, f32::max).sqrt())
    }

    fn error(&self, from: &Self, to: &Self, share: f64, tolerance: f64) -> f64 {
        let blends = from.0.iter().zip(&to.0).map(|(start, end)| start.lerp(*end, share as f32));
        let squares = self.0.iter().zip(blends).map(|(position, blend)| position.distance_squared(blend));
        f64::from(squares.fold(0.0, f32::max).sqrt()) / tolerance
    }
}
