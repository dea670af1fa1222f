//! What stays the same through all frames of an animation: its framing, its floor, its origin, its row and its dicing.
//!
//! The staging is found from the whole animation, whichever frames are rendered. So nothing jumps, and a frame has the
//! same bits alone as in a range. Only the objects that change are loaded for the frames after the first.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::camera_path::{CameraPath, Subject};
use super::dataset::SizedView;
use super::hull::Hull;
use super::view::choose_origin;
use crate::base::{Error, Result};
use crate::geometry::{DicingTarget, FineSurface, MeshName, PlacedObjects, PlacedScene, RowLayout, Tilings};
use crate::graph::Motion;
use crate::io::{Cache, Loader, unique_key};
use crate::load::{Fits, GraftedModel, Timeline};
use crate::math::{Aabb, debug_hash};
use crate::resolve::{GeometryOptions, ResolvedScene};
use crate::scene::description::Modifier;
use crate::surface::dice::{Pose, Rate};

/// This many frames, evenly spread, decide how finely surfaces are diced.
const DICED_FRAMES: u32 = 25;
/// The framing takes in every frame, unless they are more than this, or would take more work than posing
/// [`FRAMING_WORK`] vertices.
const MOST_FRAMED: usize = 4000;
const FRAMING_WORK: usize = 50_000_000;
/// Placing an object or a copy takes about as long as posing this many vertices.
const WORK_PER_COPY: usize = 300;

#[derive(Default)]
pub struct Staging {
    /// A key that no other staging has.
    pub key: u128,
    hull: Hull,
    pub origin: DVec3,
    pub row: RowLayout,
    pub fits: Fits,
    pub tilings: Tilings,
}

/// Loads other frames of the animation that is being staged.
pub trait FrameLoader {
    /// The whole scene at frame 0.
    fn first_frame(&mut self, loader: &mut Loader) -> Result<PlacedScene>;

    /// The objects of some `numbers` at a frame.
    fn objects_at(
        &mut self,
        frame: u32,
        numbers: &[usize],
        options: &GeometryOptions,
        fits: &Fits,
        loader: &mut Loader,
    ) -> Result<PlacedObjects>;
}

/// All that a staging depends on, but for the files that are read for it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct StagingKey(u128);

impl StagingKey {
    fn new(resolved: &ResolvedScene, timeline: &Timeline) -> Self {
        let lasting_models = resolved.objects.models.iter().filter(|model| !model.is_reloaded);
        let model_keys: Vec<u128> = lasting_models.map(|model| model.key).collect();
        let framing = (resolved.settings.size(), resolved.needs_extent());
        Self(debug_hash(&(timeline.key, model_keys, resolved.geometry, framing)))
    }
}

/// Holds the staging of the last animation.
#[derive(Clone, Default)]
pub struct StagingCache(Cache<StagingKey, Arc<Staging>>);

impl StagingCache {
    /// The staging of the animation that a frame belongs to. A still has none.
    pub fn get(
        &mut self,
        resolved: &ResolvedScene,
        timeline: &Timeline,
        frames: &mut dyn FrameLoader,
        loader: &mut Loader,
    ) -> Result<Option<Arc<Staging>>> {
        if resolved.objects.shutter.is_none() {
            return Ok(None);
        }
        let key = StagingKey::new(resolved, timeline);
        self.0.retain(|&kept, _| kept == key);
        let stage = |loader: &mut Loader| {
            let mut staging = Staging::default();
            if depends_on_other_frames(resolved, timeline)? {
                staging = Survey::new(timeline, frames, loader)?.run()?;
            }
            Ok(Arc::new(Staging { key: unique_key(), ..staging }))
        };
        self.0.get_or_load(key, loader, stage).map(Some)
    }
}

impl Staging {
    /// What the animation's camera frames.
    pub fn subject(&self) -> Subject<'_> {
        Subject::Animation(&self.hull)
    }
}

/// An animation whose camera is fully aimed, near the origin, mostly needs nothing of its other frames.
fn depends_on_other_frames(resolved: &ResolvedScene, timeline: &Timeline) -> Result<bool> {
    let is_tracing = resolved.geometry.purpose.is_tracing();
    let is_diced_for_view = |model: &GraftedModel| {
        model.refinement.value.desc.modifiers.iter().any(Modifier::goes_by_pixels)
            || (is_tracing && !model.materials.displacements.is_empty())
    };
    let is_fitted = resolved.objects.list.iter().any(|object| object.fitting.is_some());
    if resolved.row.is_some() || is_fitted || resolved.objects.models.iter().any(is_diced_for_view) {
        return Ok(true);
    }
    if !is_tracing || resolved.needs_extent() {
        return Ok(is_tracing);
    }
    let camera = CameraPath { resolved, subject: Subject::Animation(&Hull::default()) };
    let first_view = camera.view_at(timeline.shutter(0).opening())?;
    Ok(choose_origin(&first_view, Aabb::EMPTY) != DVec3::ZERO)
}

/// A surface that is diced for the camera, as it is in one frame.
#[derive(Clone)]
struct DicedSurface {
    fine: FineSurface,
    /// The box of its stand-in.
    bounds: Aabb,
    /// The number of its first object, and where all its copies stand.
    object: usize,
    copies: Vec<DAffine3>,
}

type DicedSurfaces = BTreeMap<MeshName, DicedSurface>;

/// Looks at one frame of an animation after another.
struct Survey<'a> {
    timeline: &'a Timeline,
    frames: &'a mut dyn FrameLoader,
    loader: &'a mut Loader,
    first: PlacedScene,
    /// The numbers of the objects that move or deform.
    changing: Vec<usize>,
    staging: Staging,
    rough_bounds: Aabb,
}

impl<'a> Survey<'a> {
    fn new(timeline: &'a Timeline, frames: &'a mut dyn FrameLoader, loader: &'a mut Loader) -> Result<Self> {
        let mut first = frames.first_frame(loader)?;
        let row = first.objects.lay_out(first.resolved.row.as_ref());
        first.objects.arrange(row.clone());

        let mut hull = Hull::new(first.resolved.camera_at(first.resolved.objects.time())?.up);
        hull.include(&first.objects, Motion::Still);
        let changing = first.resolved.objects.list.iter().filter(|object| object.changes);
        Ok(Self {
            changing: changing.map(|object| object.number).collect(),
            staging: Staging { hull, row, fits: first.objects.fits.clone(), ..Staging::default() },
            rough_bounds: first.objects.rough_bounds,
            timeline,
            frames,
            loader,
            first,
        })
    }

    fn run(mut self) -> Result<Staging> {
        let is_changing = |object: usize| self.changing.binary_search(&object).is_ok();
        let still_surfaces = diced_surfaces(&self.first.objects, |object| !is_changing(object));
        let mut poses = BTreeMap::from([(0, diced_surfaces(&self.first.objects, is_changing))]);
        for frame in self.diced_frames() {
            let objects = self.include_frame(frame).map_err(|error| error.note(format!("that is at frame {frame}")))?;
            poses.insert(frame, diced_surfaces(&objects, |_| true));
        }
        for frame in self.framed_frames().into_iter().filter(|frame| !poses.contains_key(frame)) {
            // What is wrong with one of these frames is reported when that frame is rendered.
            _ = self.include_frame(frame);
        }

        let camera = CameraPath { resolved: &self.first.resolved, subject: self.staging.subject() };
        let view_at = |frame: u32| camera.view_at(self.timeline.shutter(frame).opening());
        let origin = choose_origin(&view_at(0)?, self.rough_bounds);
        let size = self.first.resolved.settings.size();
        let mut targets = Vec::new();
        for (frame, changing_surfaces) in poses {
            let target = DicingTarget { view: view_at(frame)?, origin, size };
            targets.push((target, merged(still_surfaces.clone(), changing_surfaces)));
        }
        Ok(Staging { origin, tilings: tilings(&targets)?, ..self.staging })
    }

    /// Loads the changing objects of a frame, and widens the hull by them.
    fn include_frame(&mut self, frame: u32) -> Result<PlacedObjects> {
        if self.changing.is_empty() {
            return Ok(PlacedObjects::default());
        }
        let options = &self.first.resolved.geometry;
        let mut objects = self.frames.objects_at(frame, &self.changing, options, &self.staging.fits, self.loader)?;
        objects.arrange(self.staging.row.clone());
        self.staging.hull.include(&objects, Motion::Rigid);
        self.rough_bounds = self.rough_bounds.union(objects.rough_bounds);
        Ok(objects)
    }

    /// The frames after the first that decide the dicing: a spread over the motion, and one over the turntable.
    fn diced_frames(&self) -> BTreeSet<u32> {
        let spread = |last: u32| (1..DICED_FRAMES).map(move |step| (last * step).div_ceil(DICED_FRAMES - 1));
        let mut frames: BTreeSet<u32> = spread(self.first.resolved.last_frame).collect();
        if let Some(turn) = self.first.resolved.turntable
            && self.first.objects.meshes.iter().any(|refined| refined.follows_view())
        {
            frames.extend(spread(turn - 1));
        }
        frames.remove(&0);
        frames
    }

    /// The frames after the first that the framing takes in: all, or else those of the keys and an even spread.
    fn framed_frames(&self) -> BTreeSet<u32> {
        if self.changing.is_empty() || !self.first.resolved.needs_extent() {
            return BTreeSet::new();
        }
        let last = self.first.resolved.last_frame;
        let count = (FRAMING_WORK / self.work_per_frame()).clamp(DICED_FRAMES as usize, MOST_FRAMED);
        if last as usize <= count {
            return (1..=last).collect();
        }
        // Steps of the golden ratio cannot fall in time with a motion that repeats.
        let spread = (1..=count).map(|step| ((step as f64 * 0.618_033_988_75).fract() * f64::from(last)).ceil() as u32);
        let of_keys = self.timeline.key_frames().filter(|frame| (1..=last).contains(frame));
        spread.chain(of_keys.take(MOST_FRAMED)).collect()
    }

    /// The work of loading the changing objects once, as a number of vertices.
    fn work_per_frame(&self) -> usize {
        let objects = &self.first.objects;
        let is_changing = |object: &usize| self.changing.binary_search(object).is_ok();
        let moving_meshes = objects.meshes.iter().filter(|refined| refined.motion > Motion::Still);
        let vertices: usize = moving_meshes.map(|refined| refined.vertices().positions.len()).sum();
        let placements = objects.placements.iter().filter(|placement| is_changing(&placement.object));
        let mesh_copies: usize = placements.map(|placement| placement.transforms.len()).sum();
        let shapes = objects.shape_objects.iter().filter(|object| is_changing(object)).count();
        vertices + WORK_PER_COPY * (self.changing.len() + mesh_copies + shapes)
    }
}

/// The surfaces that are diced for the camera, with the copies that the `chosen` objects make of them.
fn diced_surfaces(objects: &PlacedObjects, chosen: impl Fn(usize) -> bool) -> DicedSurfaces {
    let mut surfaces = DicedSurfaces::new();
    for placement in objects.placements.iter().filter(|placement| chosen(placement.object)) {
        let refined = &objects.meshes[placement.mesh];
        let Some(fine) = refined.fine.as_ref().filter(|fine| fine.follows_view()) else { continue };
        let surface = surfaces.entry(refined.provenance.name).or_insert_with(|| DicedSurface {
            fine: fine.clone(),
            bounds: refined.mesh.bounds(),
            object: refined.provenance.object,
            copies: Vec::new(),
        });
        surface.copies.extend(&placement.transforms);
    }
    surfaces
}

/// Objects that stand still may share a mesh with some that move.
fn merged(mut surfaces: DicedSurfaces, more: DicedSurfaces) -> DicedSurfaces {
    for (name, surface) in more {
        match surfaces.get_mut(&name) {
            Some(shared) => shared.copies.extend(surface.copies),
            None => drop(surfaces.insert(name, surface)),
        }
    }
    surfaces
}

/// For each surface, the tiles that suit the views of a dataset, of which an even choice is looked at.
pub fn tilings_for_views(objects: &PlacedObjects, views: &[SizedView], origin: DVec3) -> Result<Tilings> {
    let surfaces = diced_surfaces(objects, |_| true);
    let chosen = views.iter().step_by(views.len().div_ceil(DICED_FRAMES as usize));
    tilings(&Vec::from_iter(
        chosen.map(|&SizedView { view, size }| (DicingTarget { view, origin, size }, surfaces.clone())),
    ))
}

/// For each surface, the tiles that suit all the frames in which it has the faces that it has at first.
fn tilings(frames: &[(DicingTarget, DicedSurfaces)]) -> Result<Tilings> {
    let names: BTreeSet<MeshName> = frames.iter().flat_map(|(_, surfaces)| surfaces.keys().copied()).collect();
    let mut tilings = Tilings::new();
    for name in names {
        let mut appearances =
            frames.iter().filter_map(|(target, surfaces)| Some((target, surfaces.get(&name)?))).peekable();
        let Some(&(_, first)) = appearances.peek() else { continue };

        // Each pose of the surface, with the rate that each of its frames needs.
        let mut poses: Vec<(&FineSurface, Vec<Rate>)> = Vec::new();
        for (target, DicedSurface { fine, bounds, copies, .. }) in appearances {
            let rate = fine.rate(*bounds, copies, target);
            match poses.last_mut() {
                Some((last, rates)) if last.surface.is_copy_of(&fine.surface) => rates.extend(rate),
                _ if fine.surface.faces_key() == first.fine.surface.faces_key() => {
                    poses.push((fine, Vec::from_iter(rate)))
                }
                _ => {}
            }
        }
        let poses: Vec<_> = poses.iter().map(|(fine, rates)| Pose { surface: &fine.surface, rates }).collect();
        let tiling =
            first.fine.adaptive_tiling(&poses).map_err(|error: Error| error.under(first.object).under("objects"))?;
        tilings.insert(name, tiling.into());
    }
    Ok(tilings)
}
