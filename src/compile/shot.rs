//! The first step of compiling: which frame of a scene is meant, and what all its frames share.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::assets::AssetResolver;
use super::budget::MemoryBudget;
use super::keys::animation_key;
use super::objects::LoadedObjects;
use super::staging::Staging;
use super::timeline::Timeline;
use crate::base::Result;
use crate::io::{Cache, Loader};
use crate::scene::Scene;
use crate::scene::description::{Modifier, ObjectDesc, SceneDesc};

/// One frame of a scene, or a still.
pub struct Shot<'a> {
    pub scene: Cow<'a, Scene>,
    pub desc: SceneDesc,
    /// Before any track has changed it.
    original: &'a Scene,
    /// Both are there for a frame alone.
    pub timeline: Option<Arc<Timeline>>,
    pub staging: Option<Arc<Staging>>,
}

/// Those of the last animation, by its [`animation_key`].
#[derive(Clone, Default)]
pub struct ShotCache {
    timelines: Cache<u128, Arc<Timeline>>,
    stagings: Cache<u128, Arc<Staging>>,
}

impl Shot<'_> {
    /// The same at a share of the open shutter.
    pub fn later(&self, share: f64) -> Result<Self> {
        let (animation, timeline) = (&self.desc.animation, self.timeline.clone().unwrap_or_default());
        let delay = share * animation.shutter().unwrap_or(0.0);
        let (posed, desc) = timeline.pose_after(self.original, animation.frame.map(|frame| frame.0), delay)?;
        Ok(Self {
            scene: Cow::Owned(posed),
            desc,
            original: self.original,
            timeline: Some(timeline),
            staging: self.staging.clone(),
        })
    }

    /// Checks that the tracks of its `scene` give sound values in these frames. Without any, they are all its own.
    pub fn check_frames(&self, scene: &Scene, frames: Option<RangeInclusive<u32>>) -> Result<RangeInclusive<u32>> {
        let frames = frames.unwrap_or(0..=self.staging.as_ref().map_or(0, |staging| staging.frame_count - 1));
        if let Some(timeline) = self.timeline.as_ref().filter(|timeline| !timeline.is_empty()) {
            let mut changing = *frames.start()..=timeline.last_frame().min(*frames.end());
            changing.try_for_each(|frame| timeline.pose(scene, Some(frame)).map(drop))?;
        }
        Ok(frames)
    }
}

impl ShotCache {
    /// The scene at its frame, if it changes with time. `load` gives the objects of any frame.
    pub fn shot<'a>(
        &mut self,
        scene: &'a Scene,
        budget: MemoryBudget,
        loader: &mut Loader,
        mut load: impl FnMut(&Scene, &SceneDesc, &Timeline, &mut Loader) -> Result<LoadedObjects>,
    ) -> Result<Shot<'a>> {
        let (original, desc) = (scene, scene.describe()?);
        let frame = desc.animation.frame.map(|frame| frame.0);
        let new_timeline = |loader: &mut Loader| {
            Timeline::new(scene, &desc, &mut AssetResolver { folder: &scene.folder, loader, models: None })
                .map(Arc::new)
        };
        if frame.is_none() {
            let is_for_frames = [
                ("animation.shutter", desc.animation.shutter.is_some_and(|shutter| shutter.0 > 0.0)),
                ("animation.turntable", desc.animation.turntable.is_some()),
                ("clip", desc.objects.iter().any(|object| object.clip.is_some())),
            ];
            for (key, _) in is_for_frames.into_iter().filter(|own| own.1 && budget.is_for_rays()) {
                loader.warnings.push(format!("`{key}` has no effect on a still; --frame or --frames shows it"));
            }
            let timeline = new_timeline(loader)?;
            let posed = (!timeline.is_empty()).then(|| timeline.pose(scene, None)).transpose()?;
            let (scene, desc) = posed.map_or((Cow::Borrowed(scene), desc), |(scene, desc)| (Cow::Owned(scene), desc));
            return Ok(Shot { scene, desc, original, timeline: None, staging: None });
        }
        let key = animation_key(scene, &desc);
        self.timelines.extract(|&own, _| own == key);
        self.stagings.extract(|&own, _| own == key);
        let timeline = self.timelines.get_or_load(key, loader, new_timeline)?;
        let (posed, desc) = timeline.pose(scene, frame)?;
        let mut shot =
            Shot { scene: Cow::Owned(posed), desc, original, timeline: Some(timeline.clone()), staging: None };
        // Without rays, only dicing needs to know of the other frames.
        let is_diced = |object: &ObjectDesc| {
            object.modifiers.iter().any(|own| matches!(own, Modifier::Subdivide { pixels: Some(_), .. }))
        };
        if budget.is_for_rays() || shot.desc.objects.iter().any(is_diced) {
            let mut stage = |loader: &mut Loader| {
                Staging::new(scene, &timeline, |scene, desc| load(scene, desc, &timeline, loader))
            };
            shot.staging = Some(self.stagings.get_or_load(key, loader, |loader| stage(loader).map(Arc::new))?);
        }
        Ok(shot)
    }
}
