//! What stays the same through all frames of an animation: its framing, its floor, its origin and its dicing.
//!
//! It is found from the whole animation, whichever frames are rendered. So nothing jumps, and
//! a frame has the same bits alone as in a range.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::extent::Extent;
use super::fine::FineSurface;
use super::hull::Hull;
use super::modifiers::RefinedMesh;
use super::objects::LoadedObjects;
use super::timeline::{Timeline, frame_at};
use super::view::{ViewHints, choose_origin, fit_size};
use crate::base::{Error, Result};
use crate::io::Motion;
use crate::math::Aabb;
use crate::scene::Scene;
use crate::scene::description::{LightDesc, SceneDesc, Studio};
use crate::surface::dice::{Rate, Tiling};
use crate::world::View;

/// So many frames decide how finely surfaces are diced.
const MOST_POSES: u32 = 25;
/// The framing takes in every frame, unless they are more than this or would take more work than posing so many vertices.
const MOST_FRAMED: u32 = 4000;
const FRAMING_WORK: usize = 50_000_000;

pub struct Staging {
    hull: Hull,
    pub origin: DVec3,
    /// For each mesh that is diced for the camera, the tiles that suit every pose.
    pub tilings: Vec<Option<Arc<Tiling>>>,
    /// Whether a model's animation is played.
    pub plays_clips: bool,
    /// Whether any mesh or shape moves or changes.
    pub has_motion: bool,
    /// Of the turntable, or else up to the first from which on nothing changes.
    pub frame_count: u32,
}

/// One frame, as far as dicing needs it.
struct Pose {
    desc: SceneDesc,
    hints: ViewHints,
    /// For each mesh that is diced for the camera: its surface, its box and its copies.
    surfaces: Vec<Option<(FineSurface, Aabb, Vec<DAffine3>)>>,
}

impl Staging {
    /// `load` gives the objects of a frame.
    pub fn new(
        scene: &Scene,
        timeline: &Timeline,
        mut load: impl FnMut(&Scene, &SceneDesc) -> Result<LoadedObjects>,
    ) -> Result<Self> {
        let (posed, desc) = timeline.pose(scene, Some(0))?;
        let first = load(&posed, &desc)?;
        let clip_ends = first.played_clips.iter().map(|clip| frame_at(clip.seconds, desc.animation.fps()));
        let last = clip_ends.fold(timeline.last_frame(), u32::max);
        let turn = desc.animation.turntable.map(|own| own.0);
        let plays_clips = !first.played_clips.is_empty();
        let has_motion = plays_clips || timeline.motions(desc.objects.len()).iter().any(|&own| own > Motion::Still);
        let mut hull = Hull::new(first.hints.up_for(&desc));
        let mut bounds = first.rough_bounds;
        hull.include(&first, Motion::Still);

        let spread = |last: u32| (1..MOST_POSES).map(move |step| (last * step).div_ceil(MOST_POSES - 1));
        let turning = spread(turn.map_or(0, |count| count - 1)).filter(|_| first.follow_view());
        let frames: BTreeSet<u32> = spread(last).chain(turning).filter(|&frame| frame > 0).collect();
        let is_framed = has_motion && needs_extent(&desc);
        let further = if is_framed { &framed_frames(timeline, last, &desc, &first) - &frames } else { BTreeSet::new() };
        let mut poses = vec![Pose::new(scene, desc, &first)];
        let first = Some(first).filter(|_| !has_motion);
        for frame in frames {
            let (posed, desc) = timeline.pose(scene, Some(frame))?;
            let objects = match &first {
                Some(first) => first,
                None => &load(&posed, &desc).map_err(|error| error.note(format!("that is at frame {frame}")))?,
            };
            if has_motion {
                hull.include(objects, Motion::Rigid);
                bounds = bounds.union(objects.rough_bounds);
            }
            poses.push(Pose::new(scene, desc, objects));
        }

        // Reading the tracks again would take most of each pose's time.
        let mut without_tracks = scene.clone();
        without_tracks.remove("animation", &["tracks"]);
        for frame in further {
            // What is wrong with a frame is reported when that is rendered.
            if let Ok(objects) =
                timeline.pose(&without_tracks, Some(frame)).and_then(|(posed, desc)| load(&posed, &desc))
            {
                hull.include(&objects, Motion::Rigid);
                bounds = bounds.union(objects.rough_bounds);
            }
        }

        let frame_count = turn.unwrap_or(last + 1);
        let mut staging = Self { hull, origin: DVec3::ZERO, tilings: Vec::new(), plays_clips, has_motion, frame_count };
        let views = poses.iter().map(|pose| staging.view(&pose.desc, &pose.hints)).collect::<Result<Vec<_>>>();
        let views = views.map_err(|error| scene.explain(error))?;
        staging.origin = choose_origin(&views[0], bounds);
        let tilings = (0..poses[0].surfaces.len()).map(|mesh| staging.tiling(mesh, &poses, &views).transpose());
        staging.tilings = tilings.collect::<Result<_>>().map_err(|error| scene.explain(error))?;
        Ok(staging)
    }

    /// Of the poses in which a mesh has the faces that it has at first.
    fn tiling(&self, mesh: usize, poses: &[Pose], views: &[View]) -> Option<Result<Arc<Tiling>>> {
        let (first, ..) = poses[0].surfaces[mesh].as_ref()?;
        let mut rates: Vec<(&FineSurface, Vec<Rate>)> = Vec::new();
        for (pose, view) in poses.iter().zip(views) {
            let Some(Some((fine, bounds, copies))) = pose.surfaces.get(mesh) else { continue };
            let rate = fine.rate(*bounds, copies, view, self.origin, pose.desc.render.size());
            match rates.last_mut() {
                Some((last, rates)) if last.surface.is_same(&fine.surface) => rates.extend(rate),
                _ if fine.surface.faces_key() == first.surface.faces_key() => {
                    rates.push((fine, rate.into_iter().collect()))
                }
                _ => {}
            }
        }
        let rates: Vec<_> = rates.iter().map(|(fine, rates)| (&fine.surface, &rates[..])).collect();
        Some(first.adaptive(&rates).map(Arc::new).map_err(|error: Error| error.under(first.object).under("objects")))
    }

    /// The point that a turntable turns about, and its axis.
    fn axis(&self, desc: &SceneDesc, hints: &ViewHints) -> (DVec3, DVec3) {
        let middle = || self.hull.corners().map_or(DVec3::ZERO, |[min, max]| min.midpoint(max));
        (desc.camera.look_at.map_or_else(middle, DVec3::from), hints.up_for(desc))
    }

    /// The objects of a turntable stay where they are, so that nothing is built again. All else turns the other way.
    fn turn(&self, desc: &SceneDesc, hints: &ViewHints) -> Option<DAffine3> {
        let count = desc.animation.turntable?.0;
        let frame = desc.animation.frame?.0;
        let (center, axis) = self.axis(desc, hints);
        let degrees = -360.0 * (f64::from(frame % count) + desc.animation.delay) / f64::from(count);
        let rotation = DQuat::from_axis_angle(axis, degrees.to_radians());
        Some(DAffine3::from_rotation_translation(rotation, center - rotation * center))
    }

    pub fn extent(&self) -> &dyn Extent {
        &self.hull
    }

    pub fn view(&self, desc: &SceneDesc, hints: &ViewHints) -> Result<View> {
        let Some(map) = self.turn(desc, hints) else { return View::new(desc, hints, &self.hull) };
        let (center, axis) = self.axis(desc, hints);
        let view = View::new(desc, hints, &self.hull.turning(center, axis))?;
        Ok(View { position: map.transform_point3(view.position), axes: view.axes.map(|own| map.matrix3 * own), ..view })
    }

    /// Takes the lights along with a turntable's camera. Returns the turn, for the environment to follow.
    pub fn turn_lights(&self, desc: &mut SceneDesc, hints: &ViewHints) -> Option<DMat3> {
        let map = self.turn(desc, hints)?;
        let turned = |point: &mut [f64; 3]| *point = map.transform_point3((*point).into()).into();
        for light in &mut desc.lights {
            match light {
                LightDesc::Point { position, .. } => turned(position),
                LightDesc::Spot { position, look_at, .. } => [position, look_at].into_iter().for_each(turned),
                LightDesc::Sun { from, .. } => from.0 = map.matrix3 * from.0,
            }
        }
        Some(map.matrix3)
    }
}

/// Whether the camera or the floor goes by how far the objects reach.
fn needs_extent(SceneDesc { camera, render, .. }: &SceneDesc) -> bool {
    let is_aimed = camera.position.is_some() && camera.look_at.is_some();
    !is_aimed || render.studio != Studio::Off || render.catches_shadow()
}

/// The frames after the first that the framing takes in: all up to the `last`, or else the keys' and an even spread.
fn framed_frames(timeline: &Timeline, last: u32, desc: &SceneDesc, objects: &LoadedObjects) -> BTreeSet<u32> {
    let vertices = |refined: &RefinedMesh| {
        refined.capsules.as_ref().map_or(refined.mesh.positions.len(), |capsules| capsules.loose.len())
    };
    let moving: usize = objects.meshes.iter().filter(|refined| refined.motion > Motion::Still).map(vertices).sum();
    let copies: usize = objects.placements.iter().map(|placement| placement.transforms.len()).sum();
    // Placing an object or a copy takes about as long as posing some hundred vertices.
    let work = moving + 300 * (desc.objects.len() + copies);
    let count = (FRAMING_WORK / work.max(1)).clamp(MOST_POSES as usize, MOST_FRAMED as usize);
    if last as usize <= count {
        return (1..=last).collect();
    }
    // Steps of the golden ratio cannot fall in time with a motion that repeats.
    let spread = (1..=count).map(|step| ((step as f64 * 0.618_033_988_75).fract() * f64::from(last)).ceil() as u32);
    let keys = timeline.key_frames().filter(|frame| (1..=last).contains(frame));
    spread.chain(keys.take(MOST_FRAMED as usize)).collect()
}

impl Pose {
    fn new(scene: &Scene, mut desc: SceneDesc, objects: &LoadedObjects) -> Self {
        fit_size(scene, &mut desc, &objects.hints);
        desc.objects.clear();
        let surface = |mesh: usize| {
            let refined = &objects.meshes[mesh];
            let fine = refined.fine.clone().filter(FineSurface::follows_view)?;
            Some((fine, refined.mesh.bounds(), objects.copies_of(mesh))).filter(|own| !own.2.is_empty())
        };
        Self { desc, hints: objects.hints.clone(), surfaces: (0..objects.meshes.len()).map(surface).collect() }
    }
}
