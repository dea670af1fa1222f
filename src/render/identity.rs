//! What a render is of. Checkpoints and shards carry it, so that work on different pictures is never mixed.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::estimator::{estimator, first_estimator};
use crate::base::{Result, printable};
use crate::compile::CompiledScene;
use crate::io::Asset;
use crate::scene::description::{Integrator, Studio};
use crate::scene::{Outline, Scene};

/// The one setting that an identity has only while it is on and makes a difference, since it came later than the first.
const MULTIPLE_SCATTERING: &str = "multiple_scattering";

/// The same for what was done about a file's camera.
const REMEDY: &str = "remedy";
/// The limit of the stored work whose scene stated none. Pictures that are not path traced keep it in their identity.
pub const EARLIER_MAX_BOUNCES: u32 = 8;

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
        let is_path = compiled.integrator == Integrator::Path;
        // Only a picture that has this floor names it, so that those from before it keep their identity.
        let floor =
            (is_path && settings.catches_shadow()).then(|| ("shadow", json!(compiled.floor_color().to_string())));
        let max_bounces = settings.max_bounces.map(|bounces| bounces.0).or((!is_path).then_some(EARLIER_MAX_BOUNCES));
        let settings = [
            ("size", json!(settings.size)),
            ("region", json!(settings.window())),
            ("integrator", json!(compiled.integrator)),
            ("max_bounces", json!(max_bounces)),
            ("filter", json!(settings.filter)),
            ("seed", json!(settings.seed)),
            // As text, since JSON readers may round numbers.
            ("clamp", json!(settings.clamp.map(|clamp| clamp.0.to_string()))),
            ("noise", json!(settings.noise.map(|noise| noise.0.to_string()))),
            ("ao_distance", json!(settings.ao_distance.map(|distance| distance.0.to_string()))),
            ("transparent", json!(settings.transparent)),
            (
                "studio",
                if is_path && settings.studio == Studio::Softbox {
                    json!("softbox")
                } else {
                    json!(settings.studio != Studio::Off)
                },
            ),
            ("builder", json!((settings.builder, settings.bins, settings.leaf_size))),
            (
                "layers",
                json!(compiled.output.layers.iter().filter(|layer| layer.is_sampled()).collect::<BTreeSet<_>>()),
            ),
        ];
        let asset =
            |asset: &Asset| (asset.path.file_name().unwrap_or_default().to_string_lossy().into_owned(), asset.hash);
        let scatters = compiled.has_microfacets() && compiled.settings.multiple_scattering;
        let remedy = compiled.remedy.map(|remedy| (REMEDY, json!(remedy)));
        let settings =
            settings.into_iter().chain(scatters.then(|| (MULTIPLE_SCATTERING, json!(true)))).chain(floor).chain(remedy);
        Self {
            settings: settings.map(|(name, value)| (name.to_owned(), value)).collect(),
            scene: scene.content_hash(),
            assets: assets.iter().map(asset).collect(),
            made_by: format!("halflight {} on {}", env!("CARGO_PKG_VERSION"), compiled.world.simd().name()),
            estimator: estimator(scene, compiled),
            outline: Some(scene.outline()),
        }
    }

    /// Of the whole picture.
    pub fn size(&self) -> Option<[u32; 2]> {
        Deserialize::deserialize(self.settings.get("size")?).ok()
    }

    pub fn region(&self) -> Option<[u32; 4]> {
        Deserialize::deserialize(self.settings.get("region")?).ok()
    }

    /// What tells pictures apart, as JSON. Farms name folders by its hash, so for one picture it must never change.
    pub fn to_stable_json(&self) -> Value {
        let mut json = json!({ "settings": self.settings, "scene": self.scene, "assets": self.assets, "made_by": "" });
        if self.estimator != first_estimator() {
            json["estimator"] = self.estimator.into();
        }
        json
    }

    pub fn is_path_traced(&self) -> bool {
        self.settings.get("integrator") == Some(&json!(Integrator::Path))
    }

    /// Gives a scene the settings that this render was begun with, where the scene leaves them to defaults that may have
    /// changed since. Returns each key with its value.
    pub fn carry_on(&self, scene: &mut Scene) -> Result<Vec<(&'static str, String)>> {
        let stored = |key: &str| self.settings.get(key).cloned().unwrap_or_default();
        let is_path = self.is_path_traced();
        let is_bare = scene.bare_model().is_some();
        let is_placed = ["camera.position", "camera.from"].iter().any(|key| scene.value(key).is_some());
        let has_own_camera = scene.value("camera.from_file") == Some(&true.into()) && !is_placed;
        let mut adopted = Vec::new();
        for (key, value, applies) in [
            ("render.integrator", stored("integrator"), is_bare && stored("integrator") == json!(Integrator::Normal)),
            ("render.studio", json!(true), is_path && is_bare && stored("studio") == json!(true)),
            ("render.max_bounces", stored("max_bounces"), is_path && stored("max_bounces").is_u64()),
            ("render.multiple_scattering", json!(false), is_path && stored(MULTIPLE_SCATTERING).is_null()),
            ("camera.from_file", json!(true), is_bare && has_own_camera && stored(REMEDY).is_null()),
        ] {
            if applies && !scene.is_given(key) {
                scene.set(key, &value.to_string())?;
                adopted.push((key, value.to_string()));
            }
        }
        Ok(adopted)
    }

    /// Whether its samples are of a picture that has been corrected since.
    pub fn is_outdated_by(&self, wanted: &Self) -> bool {
        self.estimator < wanted.estimator
    }

    /// How this stored identity differs from the `wanted` one, as a clause.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        let own = self.estimator;
        let other = wanted.estimator;
        let estimators =
            || format!("its samples are from estimator {own}, and converge to another picture than those of {other}");
        self.input_difference(wanted).or_else(|| (own != other).then(estimators))
    }

    /// The same, for all that the user decides.
    pub fn input_difference(&self, wanted: &Self) -> Option<String> {
        if self.scene != wanted.scene {
            let key = self.outline.as_ref().zip(wanted.outline.as_ref()).and_then(|(own, other)| own.difference(other));
            let place = key.map_or(String::new(), |key| format!(" at `{}`", printable(key)));
            return Some(format!("it is of another scene, or the scene has changed{place}"));
        }
        let [own, other] = [self, wanted].map(|identity| json!(identity.settings.contains_key(MULTIPLE_SCATTERING)));
        let scattering = || (own != other).then(|| rendered_with(MULTIPLE_SCATTERING, &own, &other));
        let [own, other] = [self, wanted].map(|identity| json!(identity.settings.contains_key("shadow")));
        let shadow = || (own != other).then(|| rendered_with("shadow", &own, &other));
        let is_mended_alike = self.settings.get(REMEDY) == wanted.settings.get(REMEDY);
        let camera = || (!is_mended_alike).then(|| "it was rendered with another `camera.from_file`".to_owned());
        camera()
            .or_else(|| self.setting_difference(wanted))
            .or_else(shadow)
            .or_else(|| self.asset_difference(wanted))
            .or_else(scattering)
    }

    /// Settings newer than this identity do not count.
    fn setting_difference(&self, wanted: &Self) -> Option<String> {
        // Another size gives another region too, and is the one to name.
        let mut settings = self.settings.get_key_value("size").into_iter().chain(&self.settings);
        settings.find_map(|(name, own)| {
            let other = wanted.settings.get(name).filter(|&other| other != own)?;
            if name == "shadow" {
                return Some("it was rendered over another background, which tints the floor".to_owned());
            }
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

    /// How often and in which order files were read does not count. Another estimator may read others too.
    fn asset_difference(&self, wanted: &Self) -> Option<String> {
        let hashes = |identity: &Self| {
            let mut by_name = BTreeMap::<String, BTreeSet<u64>>::new();
            identity.assets.iter().for_each(|(name, hash)| by_name.entry(name.clone()).or_default().extend(hash));
            by_name
        };
        let own = hashes(self);
        let other = hashes(wanted);
        let is_alike = self.estimator == wanted.estimator;
        let differs = |name: &&String| {
            let both = own.get(*name).zip(other.get(*name));
            both.is_some_and(|(own, other)| {
                own != other && (is_alike || !(own.is_subset(other) || other.is_subset(own)))
            })
        };
        match own.keys().find(differs) {
            Some(name) => Some(format!("it was rendered with another version of {}", printable(name))),
            None => (is_alike && !own.keys().all(|name| other.contains_key(name)))
                .then(|| "it was rendered from other files".to_owned()),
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
