//! Keeping the models that have been read, for the next frame or the next version of a scene.

use std::sync::Arc;

use super::model::{Model, ModelRequest};
use crate::base::Result;
use crate::graph::Animated;
use crate::io::{Cache, Loader};

/// Whether a caller needs the meshes of a model, or could do with its nodes, cameras, lights and materials alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshNeed {
    Required,
    IfKept,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ModelKey {
    /// The hash of a [`ModelRequest`].
    pub request: u128,
    /// The object that asks for another model in each frame, if one does. Only its latest model is kept.
    pub reloaded_by: Option<usize>,
}

#[derive(Clone)]
pub struct KeptModel {
    pub model: Arc<Model>,
    /// False once the meshes have been [released](ModelCache::release_meshes).
    pub has_meshes: bool,
}

#[derive(Clone, Default)]
pub struct ModelCache(Cache<ModelKey, KeptModel>);

impl ModelCache {
    pub(super) fn get(
        &mut self,
        key: ModelKey,
        request: &ModelRequest<'_>,
        need: MeshNeed,
        loader: &mut Loader,
    ) -> Result<KeptModel> {
        if key.reloaded_by.is_some() {
            self.0.retain(|kept, _| *kept == key || kept.reloaded_by != key.reloaded_by);
        }
        if need == MeshNeed::Required && self.0.get(&key).is_some_and(|kept| !kept.has_meshes) {
            self.0.remove(&key);
        }
        self.0.get_or_load(key, loader, |loader| {
            Ok(KeptModel { model: request.read(key.request, loader)?.into(), has_meshes: true })
        })
    }

    /// Lets go of all meshes, so that the geometry can take them over without a copy. The rest of each model is kept,
    /// since that is all that another camera, material or light needs.
    pub fn release_meshes(&mut self) {
        for kept in self.0.values_mut().filter(|kept| kept.has_meshes) {
            let model = Arc::make_mut(&mut kept.model);
            model.graph.meshes.fill(Animated::default());
            model.field_values = None;
            kept.has_meshes = false;
        }
    }

    /// Frees the models that were not asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.0.sweep();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::load::{LoadOptions, Purpose, SceneSource, TimelineCache, load_scene};
    use crate::scene::Scene;

    #[test]
    fn a_model_whose_meshes_were_released_is_read_again_only_if_they_are_required() {
        let scene = &Scene::parse("objects = [{ type = 'box' }]", "").unwrap();
        let loader = &mut Loader::default();
        let (timeline, shutter) = TimelineCache::default().get(scene, loader).unwrap();
        let mut lacks_meshes = |cache: &mut ModelCache, mesh_need| {
            let options = LoadOptions { shutter, purpose: Purpose::Tracing, joins_parts: false, mesh_need };
            load_scene(SceneSource { scene, timeline: &timeline }, options, cache, loader).unwrap().objects.lacks_meshes
        };
        let cache = &mut ModelCache::default();
        assert!(!lacks_meshes(cache, MeshNeed::IfKept));
        cache.release_meshes();
        assert!(lacks_meshes(cache, MeshNeed::IfKept));
        assert!(!lacks_meshes(cache, MeshNeed::Required));
    }
}
