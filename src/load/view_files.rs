//! Reading the cameras that a dataset takes from a file.

use std::path::PathBuf;
use std::sync::Arc;

use super::assets::AssetResolver;
use super::loaded_scene::SceneSource;
use crate::base::Result;
use crate::io::cameras::{self, CalibratedCamera};
use crate::io::{Cache, Loader};

/// The size of the pictures of NeRF's own datasets, whose files state none.
const USUAL_SIZE: [u32; 2] = [800, 800];

/// Keeps the cameras of a file, by its path and the size of those that state none. COLMAP's lists can be very long.
#[derive(Clone, Default)]
pub struct ViewFileCache(Cache<(PathBuf, [u32; 2]), Arc<[CalibratedCamera]>>);

impl ViewFileCache {
    /// The cameras of the scene's `views.file`, if it has that key.
    pub fn get(&mut self, source: SceneSource<'_>, loader: &mut Loader) -> Result<Option<Arc<[CalibratedCamera]>>> {
        let Some(name) = source.timeline.views.as_ref().and_then(|views| views.file.as_ref()) else { return Ok(None) };
        let size = if source.is_given("render.size") { source.timeline.render.value.size() } else { USUAL_SIZE };
        let found = AssetResolver { folder: &source.scene.folder, loader }.find(name);
        let path = found.map_err(|error| error.under("views"))?;

        let read = |loader: &mut Loader| cameras::read(&path, size, loader).map(Arc::from);
        let listed = self.0.get_or_load((path.clone(), size), loader, read);
        self.0.sweep();
        listed.map(Some).map_err(|error| error.under("file").under("views"))
    }
}
