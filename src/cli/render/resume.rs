//! Going on with the settings that stored work was begun with, where the scene leaves them to the defaults.

use std::path::{Path, PathBuf};

use crate::base::Result;
use crate::cli::console::Console;
use crate::compile::CompiledScene;
use crate::render::{Identity, checkpoint, shard};
use crate::scene::Scene;

/// The keys that a scene has taken over, each with its value.
#[derive(Default)]
pub struct AdoptedSettings(Vec<(&'static str, String)>);

/// What the work in a checkpoint is of, or else that in a finished shard among the `outputs`.
pub fn stored_identity(checkpoint: &Path, outputs: &[PathBuf]) -> Option<Identity> {
    let of_shard = |path: &PathBuf| shard::read(path).ok().map(|(header, _)| header.identity);
    checkpoint::identity(checkpoint).or_else(|| outputs.iter().find_map(of_shard))
}

impl AdoptedSettings {
    pub fn new(scene: &mut Scene, stored: Option<Identity>) -> Result<Self> {
        stored.map_or(Ok(Self::default()), |stored| stored.carry_on(scene).map(Self))
    }

    /// Names those that make the picture differ from a new render's, and forgets all.
    pub fn announce(&mut self, compiled: &CompiledScene, console: &Console) {
        for (key, value) in self.0.drain(..) {
            let matters = match key {
                "render.multiple_scattering" => compiled.has_microfacets(),
                "render.integrator" | "camera.from_file" => false,
                _ => true,
            };
            if matters {
                console.remark(&format!("this goes on with `{key} = {value}`, as the checkpoint began"));
            }
        }
    }
}
