//! Universal Scene Description: `.usda`, `.usdc` and `.usdz`.
//!
//! `compose` has the `openusd` crate put the layers together, and copies the result into the plain data of `prim`.
//! `translate` walks those prims to make the scene graph, with the help of one module for each kind of prim.

mod bindings;
mod cameras;
mod compose;
mod crate_file;
mod curves;
mod images;
mod instancers;
mod layers;
mod lights;
mod materials;
mod materialx;
mod meshes;
mod network;
mod prim;
mod primvars;
mod shapes;
mod skeletons;
mod transforms;
mod translate;
mod unsupported;
mod values;
mod volumes;
mod write;
mod write_materials;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use crate_file::CRATE_MAGIC;
pub use write::{write_package, write_text};

use super::loader::Loader;
use crate::base::Result;
use crate::graph::{Clip, Clips, SceneGraph};
use compose::Playback;

/// `variants` are the names of variant sets, each with the variant that the user has chosen.
pub fn read(path: &Path, variants: &[(String, String)], loader: &mut Loader) -> Result<SceneGraph> {
    let stage = compose::open(path, variants, Playback::Still, loader)?;
    let mut graph = translate::translate(&stage, loader)?;
    if let Some(seconds) = stage.seconds {
        let clips = [Clip { name: "stage".to_owned(), seconds }];
        graph.clips = Some(Arc::new(StageAnimation { path: path.to_owned(), variants: variants.to_vec(), clips }));
    }
    Ok(graph)
}

/// The time samples of a stage. A still needs none of them, so they are read only when they are played.
struct StageAnimation {
    path: PathBuf,
    variants: Vec<(String, String)>,
    clips: [Clip; 1],
}

impl Clips for StageAnimation {
    fn list(&self) -> &[Clip] {
        &self.clips
    }

    fn play(self: Arc<Self>, graph: &mut SceneGraph, _: usize, period: Option<f64>) -> Result<()> {
        // The first reading has recorded the files and given the warnings.
        let loader = &mut Loader::default();
        let stage = compose::open(&self.path, &self.variants, Playback::Played { period }, loader)?;
        *graph = translate::translate(&stage, loader)?;
        Ok(())
    }
}
