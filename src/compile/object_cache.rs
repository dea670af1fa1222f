//! The models and meshes that one scene's objects leave for the next.

use super::assets::{AssetResolver, ModelCache};
use super::budget::MemoryBudget;
use super::objects::{LoadedObjects, MeshCache, Playback};
use super::timeline::Timeline;
use crate::base::Result;
use crate::io::{Cache, Loader};
use crate::scene::Scene;
use crate::scene::description::SceneDesc;

#[derive(Clone, Default)]
pub struct ObjectCache {
    /// Parsed models take about as much memory again as the meshes made of them, so they are kept only on request.
    pub models: Option<ModelCache>,
    /// For the frames of an animation in which something moves.
    pub meshes: MeshCache,
}

impl ObjectCache {
    /// With a `timeline`, the objects are those of one frame of many.
    pub fn load(
        &mut self,
        scene: &Scene,
        desc: &SceneDesc,
        timeline: Option<&Timeline>,
        budget: MemoryBudget,
        loader: &mut Loader,
    ) -> Result<LoadedObjects> {
        let playback =
            timeline.map(|timeline| Playback { motions: timeline.motions(desc.objects.len()), kept: &mut self.meshes });
        if playback.is_some() {
            self.models.get_or_insert_default();
        }
        let mut resolver = AssetResolver { folder: &scene.folder, loader, models: self.models.as_mut() };
        let objects = LoadedObjects::new(scene, desc, budget, playback, &mut resolver);
        if timeline.is_some() {
            self.models.iter_mut().for_each(Cache::sweep);
        }
        self.meshes.sweep();
        let mut objects = objects?;
        if let Some(row) = &desc.row {
            let find = || objects.row(row, desc, scene.bare_model().is_some());
            let maps = timeline.map_or_else(find, |timeline| timeline.row.get_or_init(find).clone());
            objects.rearrange(&maps);
        }
        Ok(objects)
    }
}
