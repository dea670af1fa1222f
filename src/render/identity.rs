//! What a render is of. Checkpoints and shards carry it, so that work on different pictures is never mixed.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::base::printable;
use crate::compile::CompiledScene;
use crate::io::Asset;
use crate::scene::{Outline, Scene};

/// Numbers what samples converge to. A change that gives any scene another converged picture raises it; one that only
/// gives other noise does not.
const ESTIMATOR: u32 = 1;

/// That of the files which name none.
fn first_estimator() -> u32 {
    1
}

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
    #[serde(default = "first_estimator")]
    estimator: u32,
    /// Only for naming what has changed.
    #[serde(default)]
    outline: Option<Outline>,
}

impl Identity {
    pub fn new(scene: &Scene, assets: &[Asset], compiled: &CompiledScene) -> Self {
        let settings = &compiled.settings;
        let settings = [
            ("size", json!(settings.size)),
            ("region", json!(settings.window())),
            ("integrator", json!(compiled.integrator)),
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
            ("layers", json!(compiled.output.layers.iter().collect::<std::collections::BTreeSet<_>>())),
        ];
        let asset =
            |asset: &Asset| (asset.path.file_name().unwrap_or_default().to_string_lossy().into_owned(), asset.hash);
        Self {
            settings: settings.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
            scene: scene.content_hash(),
            assets: assets.iter().map(asset).collect(),
            made_by: format!("halflight {} on {}", env!("CARGO_PKG_VERSION"), compiled.world.simd().name()),
            estimator: ESTIMATOR,
            outline: Some(scene.outline()),
        }
    }

    /// Of the whole picture.
    pub fn size(&self) -> Option<[u32; 2]> {
        Deserialize::deserialize(self.settings.get("size")?).ok()
    }

    /// What tells pictures apart, as JSON. Farms name folders by its hash, so for one picture it must never change.
    pub fn to_stable_json(&self) -> Value {
        let mut json = json!({ "settings": self.settings, "scene": self.scene, "assets": self.assets, "made_by": "" });
        if self.estimator != first_estimator() {
            json["estimator"] = self.estimator.into();
        }
        json
    }

    /// How this stored identity differs from the `wanted` one, as a clause.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        if self.scene != wanted.scene {
            let key = self.outline.as_ref().zip(wanted.outline.as_ref()).and_then(|(own, other)| own.difference(other));
            let place = key.map_or(String::new(), |key| format!(" at `{}`", printable(key)));
            return Some(format!("it is of another scene, or the scene has changed{place}"));
        }
        let estimators = || {
            let (own, other) = (self.estimator, wanted.estimator);
            (own != other).then(|| {
                format!("its samples are from estimator {own}, and converge to another picture than those of {other}")
            })
        };
        self.setting_difference(wanted).or_else(|| self.asset_difference(wanted)).or_else(estimators)
    }

    /// Settings newer than this identity do not count.
    fn setting_difference(&self, wanted: &Self) -> Option<String> {
        // Another size gives another region too, and is the one to name.
        let mut settings = self.settings.get_key_value("size").into_iter().chain(&self.settings);
        settings.find_map(|(name, own)| {
            let other = wanted.settings.get(name).filter(|&other| other != own)?;
            let part = ["builder", "bins", "leaf_size"]
                .into_iter()
                .enumerate()
                .find(|&(part, _)| name == "builder" && own[part] != other[part]);
            Some(part.map_or_else(
                || rendered_with(name, own, other),
                |(part, name)| rendered_with(name, &own[part], &other[part]),
            ))
        })
    }

    /// How often a file was read does not count.
    fn asset_difference(&self, wanted: &Self) -> Option<String> {
        let distinct = |identity: &Self| {
            let mut seen = FxHashSet::default();
            identity.assets.iter().filter(|&asset| seen.insert(asset)).cloned().collect::<Vec<_>>()
        };
        let (own, other) = (distinct(self), distinct(wanted));
        match own.iter().zip(&other).find(|(own, other)| own != other) {
            Some((_, (name, _))) => Some(format!("it was rendered with another version of {}", printable(name))),
            None => (own.len() != other.len()).then(|| "it was rendered from other files".to_owned()),
        }
    }
}

/// The clause for a key that differs.
pub fn rendered_with(key: &str, stored: &Value, wanted: &Value) -> String {
    let spell = |value: &Value| {
        if value.is_null() { "none".to_owned() } else { printable(&value.to_string().replace('"', "")) }
    };
    format!("it was rendered with {} {}, not {}", printable(key), spell(stored), spell(wanted))
}
