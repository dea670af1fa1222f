//! Keeping a scene's geometry for the next frame or the next version of the scene.

use std::time::Duration;

use super::build::BuiltGeometry;
use crate::base::Result;
use crate::graph::Shutter;
use crate::io::{Cache, Loader};
use crate::math::debug_hash;
use crate::resolve::ResolvedScene;

/// All that a geometry depends on, but for the camera and for the files that modifiers read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GeometryKey {
    /// A hash of the objects, the options and the row.
    content: u128,
    /// The key of the staging that the frames of an animation share. A still has none.
    staging: Option<u128>,
}

impl GeometryKey {
    pub fn new(resolved: &ResolvedScene, staging: Option<u128>) -> Self {
        let objects = &resolved.objects;
        let object_keys: Vec<u128> = objects.list.iter().map(|object| object.key).collect();
        // The objects' keys have the values of their tracks at the frame's time, but not what a clip or a blur makes of it.
        let plays_clips = objects.models.iter().any(|model| model.facts.played.is_some());
        let is_blurred = objects.open_shutter().is_some() && objects.changes();
        let shutter: Option<Shutter> = if plays_clips || is_blurred { objects.shutter } else { None };
        // An animation's row is laid out once, by its staging.
        let row = if staging.is_some() { None } else { resolved.row.as_ref() };
        Self { content: debug_hash(&(object_keys, resolved.geometry, row, shutter)), staging }
    }
}

#[derive(Clone)]
struct Entry {
    built: BuiltGeometry,
    /// A hash of the camera that the geometry was built for.
    camera: u128,
}

/// Holds the last geometry that was built.
#[derive(Clone, Default)]
pub struct GeometryCache(Cache<GeometryKey, Entry>);

impl GeometryCache {
    /// The geometry of a key, if it is kept and its files have not changed. It must also suit the present camera:
    /// `suits` gets the geometry, and the hash of the camera that it was built for.
    pub fn get(
        &mut self,
        key: GeometryKey,
        suits: impl FnOnce(&BuiltGeometry, u128) -> bool,
        loader: &mut Loader,
    ) -> Option<BuiltGeometry> {
        if !self.0.get(&key).is_some_and(|entry| suits(&entry.built, entry.camera)) {
            return None;
        }
        let entry = self.0.reuse(&key, loader)?;
        Some(BuiltGeometry { build_time: Duration::ZERO, ..entry.built })
    }

    /// Replaces what is kept by what `build` makes. That is given the geometry of the same animation's last frame.
    pub fn rebuild(
        &mut self,
        key: GeometryKey,
        camera: u128,
        loader: &mut Loader,
        build: impl FnOnce(Option<BuiltGeometry>, &mut Loader) -> Result<BuiltGeometry>,
    ) -> Result<BuiltGeometry> {
        let is_same_animation = |kept: &GeometryKey| key.staging.is_some() && kept.staging == key.staging;
        self.0.retain(|kept, _| is_same_animation(kept));
        let previous = self.0.take_current().pop().map(|entry| entry.built);
        let entry = self.0.get_or_load(key, loader, |loader| Ok(Entry { built: build(previous, loader)?, camera }))?;
        Ok(entry.built)
    }
}
