//! The first step of compiling: which frame of a scene is meant, and what all its frames share.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::assets::AssetResolver;
use super::budget::MemoryBudget;
use super::extent::Extent;
use super::keys::animation_key;
use super::no_effect::keys_for_frames;
use super::object_cache::ObjectCache;
use super::staging::Staging;
use super::timeline::Timeline;
use super::view::ViewHints;
use crate::base::Result;
use crate::io::{Cache, Loader};
use crate::scene::Scene;
use crate::scene::description::{Modifier, ObjectDesc, SceneDesc};
use crate::world::View;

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
    pub fn blurs_objects(&self) -> bool {
        self.desc.animation.shutter().is_some() && self.staging.as_ref().is_some_and(|own| own.has_motion)
    }

    /// The same at a share of the open shutter.
    pub fn later(&self, share: f64) -> Result<Self> {
        let animation = &self.desc.animation;
        let timeline = self.timeline.clone().unwrap_or_default();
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

    /// Its description without the objects, a share of the open shutter later.
    pub fn later_rig(&self, share: f64) -> Result<SceneDesc> {
        let is_tracked = self.timeline.as_ref().is_some_and(|timeline| timeline.moves_rig());
        let mut desc = if is_tracked { self.later(share)?.desc } else { self.desc.without_objects() };
        desc.animation.delay = share * desc.animation.shutter().unwrap_or(0.0);
        desc.objects.clear();
        Ok(desc)
    }

    /// The view of a description of it. A still's framing camera takes in the `extent`.
    pub fn view(&self, desc: &SceneDesc, hints: &ViewHints, extent: &dyn Extent) -> Result<View> {
        let staged = self.staging.as_ref().map(|staging| staging.view(desc, hints));
        staged.unwrap_or_else(|| View::new(desc, hints, extent)).map_err(|error| self.scene.explain(error))
    }

    /// Checks that its tracks give sound values in these frames. Without any, they are all its own.
    pub fn check_frames(&self, frames: Option<RangeInclusive<u32>>) -> Result<RangeInclusive<u32>> {
        let frames = frames.unwrap_or(0..=self.staging.as_ref().map_or(0, |staging| staging.frame_count - 1));
        if let Some(timeline) = self.timeline.as_ref().filter(|timeline| !timeline.is_empty()) {
            let mut changing = *frames.start()..=timeline.last_frame().min(*frames.end());
            changing.try_for_each(|frame| timeline.pose(self.original, Some(frame)).map(drop))?;
        }
        Ok(frames)
    }
}

impl ShotCache {
    /// The scene at its frame, if it changes with time.
    pub fn shot<'a>(
        &mut self,
        scene: &'a Scene,
        budget: MemoryBudget,
        loader: &mut Loader,
        objects: &mut ObjectCache,
    ) -> Result<Shot<'a>> {
        let original = scene;
        let desc = scene.describe()?;
        let frame = desc.animation.frame.map(|frame| frame.0);
        let new_timeline = |loader: &mut Loader| {
            Timeline::new(scene, &desc, &mut AssetResolver { folder: &scene.folder, loader, models: None })
                .map(Arc::new)
        };
        if frame.is_none() {
            keys_for_frames(&desc).filter(|_| budget.is_for_rays()).for_each(|warning| loader.warnings.push(warning));
            let timeline = new_timeline(loader)?;
            let posed = (!timeline.is_empty()).then(|| timeline.pose(scene, None)).transpose()?;
            let (scene, desc) = posed.map_or((Cow::Borrowed(scene), desc), |(scene, desc)| (Cow::Owned(scene), desc));
            return Ok(Shot { scene, desc, original, timeline: None, staging: None });
        }
        let key = animation_key(scene, &desc);
        self.timelines.retain(|&own, _| own == key);
        self.stagings.retain(|&own, _| own == key);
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
                Staging::new(scene, &timeline, |scene, desc| objects.load(scene, desc, Some(&timeline), budget, loader))
            };
            shot.staging = Some(self.stagings.get_or_load(key, loader, |loader| stage(loader).map(Arc::new))?);
        }
        Ok(shot)
    }
}
