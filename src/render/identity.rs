//! What a render is of. Checkpoints and shards carry it, so that work on different pictures is never mixed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Renderer;
use crate::io::Asset;
use crate::scene::{Scene, World};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Identity {
    /// Whatever in `[render]` and `[output]` decides the value of a sample.
    settings: BTreeMap<String, Value>,
    /// A hash of the rest of the scene.
    scene: u64,
    /// Each file's name and hash, in the order read. Folders may differ from machine to machine.
    assets: Vec<(String, Option<u64>)>,
    /// The version and the SIMD path. Another gives an equally good picture, but maybe not the same bits.
    pub made_by: String,
}

impl Identity {
    pub fn new(scene: &Scene, assets: &[Asset], world: &World, renderer: &Renderer<'_>) -> Self {
        let settings = &renderer.settings;
        let settings = [
            ("size", json!(settings.size)),
            ("region", json!(settings.window())),
            ("integrator", json!(world.integrator)),
            ("max_bounces", json!(settings.max_bounces)),
            ("filter", json!(settings.filter)),
            ("seed", json!(settings.seed)),
            // As text, since JSON readers may round numbers.
            ("clamp", json!(settings.clamp.map(|clamp| clamp.0.to_string()))),
            ("noise", json!(settings.noise.map(|noise| noise.0.to_string()))),
            ("ao_distance", json!(settings.ao_distance.map(|distance| distance.0.to_string()))),
            ("transparent", json!(settings.transparent)),
            ("studio", json!(settings.studio)),
            ("builder", json!((settings.builder, settings.bins, settings.leaf_size))),
            ("layers", json!(world.output.layers.iter().collect::<std::collections::BTreeSet<_>>())),
        ];
        let asset =
            |asset: &Asset| (asset.path.file_name().unwrap_or_default().to_string_lossy().into_owned(), asset.hash);
        Self {
            settings: settings.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
            scene: scene.content_hash(),
            assets: assets.iter().map(asset).collect(),
            made_by: format!("halflight {} on {}", env!("CARGO_PKG_VERSION"), world.bvh.simd().name()),
        }
    }

    /// How this stored identity differs from the `wanted` one, as a clause. Settings newer than it do not count.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        let spell = |value: &Value| {
            if value.is_null() {
                "none".to_owned()
            } else {
                crate::base::printable(&value.to_string().replace('"', ""))
            }
        };
        // Another size gives another region too, and is the one to name.
        let setting = (self.settings.get_key_value("size").into_iter().chain(&self.settings))
            .find_map(|(name, own)| Some((name, own, wanted.settings.get(name).filter(|&other| other != own)?)));
        let asset = self.assets.iter().zip(&wanted.assets).find(|(own, other)| own != other);
        match (setting, asset) {
            _ if self.scene != wanted.scene => Some("it is of another scene, or the scene has changed".to_owned()),
            (Some((name, own, other)), _) => {
                Some(format!("it was rendered with {name} {}, not {}", spell(own), spell(other)))
            }
            (None, Some((_, (name, _)))) => {
                Some(format!("it was rendered with another version of {}", crate::base::printable(name)))
            }
            (None, None) => {
                (self.assets.len() != wanted.assets.len()).then(|| "it was rendered from other files".to_owned())
            }
        }
    }
}
