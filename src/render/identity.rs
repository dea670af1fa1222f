//! The identity of a render: everything that decides the values of its samples.
//!
//! Checkpoints and shards store an identity, so that samples of different pictures are never added together. The
//! settings in it are the whole of `[render]` and `[output]`, so a new key is part of it without any change here.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::base::printable;
use crate::compile::CompiledScene;
use crate::io::Asset;
use crate::scene::description::{Integrator, Layer, RenderSettings};
use crate::scene::{Outline, Scene};

/// The version of checkpoints, shards and frame stamps.
///
/// A release raises it if it changes their layout, a setting's default, or the picture that any scene converges to.
/// `migration.rs` then converts the files of the version before.
pub const VERSION: u32 = 3;

/// The values of settings by their keys in a scene, such as `render.seed`.
pub type Settings = BTreeMap<String, Value>;

/// The entry of [`Settings`] that tells how a useless view through a file's camera was mended. No scene has this key.
pub(super) const REMEDY: &str = "remedy";

/// The settings that are compared before the rest, because the defaults of others follow from them. If the size differs
/// then so does the region, but it is the size that a message should name.
const COMPARED_FIRST: [&str; 4] = [REMEDY, "render.integrator", "render.size", "render.studio"];

/// The settings that are left out unless they are given, which keeps the hashes of work that is older than they are.
const RECORDED_ONLY_IF_GIVEN: [&str; 3] = ["render.sweep", "render.medium_bounces", "output.depth_scale"];

/// Whether a setting may differ between runs that add samples to one picture. These are the only exceptions.
fn may_differ_between_runs(key: &str, compiled: &CompiledScene) -> bool {
    match key {
        // A later run may take more samples. A time limit is no setting: it only ends a run sooner.
        "render.samples" => true,
        // These apply to the finished sums. Shards must agree on them, which `ShardHeader` checks.
        "render.denoise" | "output.exposure" | "output.white_balance" | "output.tone" => true,
        "output.png_bits" | "output.exr_bits" | "output.jpeg_quality" => true,
        // The background is also applied at the end, unless it tints the studio's floor.
        "output.background" => {
            let has_floor = compiled.integrator == Integrator::Path && compiled.settings.catches_shadow();
            !has_floor || compiled.settings.transparent
        }
        // Only rough metal, rough glass and the like scatter light more than once.
        "render.multiple_scattering" => !compiled.has_microfacets(),
        _ => false,
    }
}

/// The settings that decide the samples. Defaults are filled in, so stating a default makes no difference.
fn resolved_settings(compiled: &CompiledScene) -> Settings {
    let render = RenderSettings { region: Some(compiled.settings.region_or_whole()), ..compiled.settings.clone() };
    let mut output = compiled.output.clone();
    output.layers.retain(|&layer| layer != Layer::Noisy);
    output.layers.sort_unstable();
    output.layers.dedup();

    let mut settings = Settings::from([(REMEDY.to_owned(), json!(compiled.remedy))]);
    for (table_name, table) in [("render", json!(render)), ("output", json!(output))] {
        for (name, value) in table.as_object().into_iter().flatten() {
            settings.insert(format!("{table_name}.{name}"), value.clone());
        }
    }
    settings.retain(|key, _| !may_differ_between_runs(key, compiled));
    settings
}

/// A file that a render read. Its folder is left out, since that may differ from machine to machine.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct AssetRecord {
    pub name: String,
    /// The hash of the content, or `None` if the content was not needed.
    pub hash: Option<u64>,
}

impl AssetRecord {
    fn new(asset: &Asset) -> Self {
        Self { name: asset.path.file_name().unwrap_or_default().to_string_lossy().into_owned(), hash: asset.hash }
    }
}

/// The scene, the files and the settings that a picture is rendered from.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Identity {
    /// The [`VERSION`] of the release that took the oldest of the samples.
    pub version: u32,
    pub(super) settings: Settings,
    /// The hash of the scene without its settings.
    pub(super) scene: u64,
    /// The files in the order in which they were read.
    pub(super) assets: Vec<AssetRecord>,
    /// The release and the SIMD path, for whoever inspects a file. They are not compared.
    pub(super) made_by: String,
    /// The hashes of the scene's keys, which serve only to name the key that has changed.
    pub(super) outline: Option<Outline>,
}

impl Identity {
    /// The identity of a new render of `scene`, which was compiled from `assets`.
    pub fn new(scene: &Scene, assets: &[Asset], compiled: &CompiledScene) -> Self {
        Self {
            version: VERSION,
            settings: resolved_settings(compiled),
            scene: scene.content_hash(),
            assets: assets.iter().map(AssetRecord::new).collect(),
            made_by: format!("halflight {} on {}", env!("CARGO_PKG_VERSION"), compiled.world.simd().name()),
            outline: Some(scene.outline()),
        }
    }

    /// The settings that decide the samples.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The width and height of the whole picture. A damaged file may lack them.
    pub fn size(&self) -> Option<[u32; 2]> {
        Deserialize::deserialize(self.settings.get("render.size")?).ok()
    }

    /// The left, top, width and height of the part that is rendered. A damaged file may lack them.
    pub fn region(&self) -> Option<[u32; 4]> {
        Deserialize::deserialize(self.settings.get("render.region")?).ok()
    }

    /// The parts that tell one picture from another, in a form that can be hashed.
    pub(super) fn to_hashed_json(&self) -> Value {
        json!({ "settings": self.settings, "scene": self.scene, "assets": self.hashes_by_file_name() })
    }

    /// Says how this stored identity differs from the `wanted` one, in a clause such as "it was rendered with seed 1,
    /// not 0". The versions may differ: whoever combines the samples warns of that.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        self.scene_difference(wanted)
            .or_else(|| self.setting_difference(wanted))
            .or_else(|| self.asset_difference(wanted))
    }

    fn scene_difference(&self, wanted: &Self) -> Option<String> {
        if self.scene == wanted.scene {
            return None;
        }
        let mut clause = "it is of another scene, or the scene has changed".to_owned();
        if let (Some(stored_outline), Some(wanted_outline)) = (&self.outline, &wanted.outline)
            && let Some(key) = stored_outline.difference(wanted_outline)
        {
            clause += &format!(" at `{}`", printable(key));
        }
        Some(clause)
    }

    /// A setting is compared if both identities record it.
    fn setting_difference(&self, wanted: &Self) -> Option<String> {
        let keys = COMPARED_FIRST.into_iter().chain(RECORDED_ONLY_IF_GIVEN);
        for key in keys.chain(self.settings.keys().map(String::as_str)) {
            let if_missing = RECORDED_ONLY_IF_GIVEN.contains(&key).then_some(&Value::Null);
            let [Some(stored_value), Some(wanted_value)] =
                [self, wanted].map(|identity| identity.settings.get(key).or(if_missing))
            else {
                continue;
            };
            if stored_value == wanted_value {
                continue;
            }
            if key == REMEDY {
                return Some("it was rendered with another `camera.from_file`".to_owned());
            }
            return Some(rendered_with(key, stored_value, wanted_value));
        }
        None
    }

    /// How often and in which order the files were read makes no difference.
    fn asset_difference(&self, wanted: &Self) -> Option<String> {
        let stored_files = self.hashes_by_file_name();
        let wanted_files = wanted.hashes_by_file_name();
        // Another release may read more or fewer of a scene's files, so then only those that both read are compared.
        let reads_same_files = self.version == wanted.version;

        for (name, stored_hashes) in &stored_files {
            let Some(wanted_hashes) = wanted_files.get(name) else { continue };
            let agrees = if reads_same_files {
                stored_hashes == wanted_hashes
            } else {
                stored_hashes.is_subset(wanted_hashes) || wanted_hashes.is_subset(stored_hashes)
            };
            if !agrees {
                return Some(format!("it was rendered with another version of {}", printable(name)));
            }
        }
        if reads_same_files && stored_files.keys().any(|name| !wanted_files.contains_key(name)) {
            return Some("it was rendered from other files".to_owned());
        }
        None
    }

    /// One name has several hashes if files in different folders share it.
    fn hashes_by_file_name(&self) -> BTreeMap<&str, BTreeSet<u64>> {
        let mut hashes = BTreeMap::<&str, BTreeSet<u64>>::new();
        for asset in &self.assets {
            hashes.entry(&asset.name).or_default().extend(asset.hash);
        }
        hashes
    }
}

/// The clause that names a setting which differs. It leaves out the table, so `render.seed` becomes `seed`.
pub(super) fn rendered_with(key: &str, stored: &Value, wanted: &Value) -> String {
    let name = key.split_once('.').map_or(key, |(_table, name)| name);
    format!("it was rendered with {} {}, not {}", printable(name), spell(stored), spell(wanted))
}

fn spell(value: &Value) -> String {
    if value.is_null() { "none".to_owned() } else { printable(&value.to_string().replace('"', "")) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::Compiler;
    use crate::io::Loader;
    use crate::render::{Renderer, Shard, ShardHeader};
    use crate::scene::description::OutputSettings;

    const ROUGH_METAL: &str = "render.size = [4, 4]\nenvironment.color = 1\n\
        objects = [{ type = 'sphere', radius = 1, material = { type = 'metal', roughness = 0.5 } }]";

    /// Every setting accepts one of these, and has another default.
    #[rustfmt::skip]
    const TRIED_VALUES: [&str; 12] =
        ["true", "false", "2", "16", "pink", "[2, 2]", "[1, 1, 2, 2]", "['depth']", "ao", "box", "fast", "agx"];

    /// The header of a render with some keys set, or `None` if the scene refuses one of the values.
    fn header_with(changes: &[(&str, &str)]) -> Option<ShardHeader> {
        let mut scene = Scene::parse(ROUGH_METAL, "").unwrap();
        for (key, value) in changes {
            scene.set(key, value).unwrap();
        }
        let compiled = Compiler::default().compile(&scene, &mut Loader::default()).ok()?;
        Some(ShardHeader::new(Shard::WHOLE, Identity::new(&scene, &[], &compiled), &Renderer::new(&compiled)))
    }

    fn identity_with(changes: &[(&str, &str)]) -> Identity {
        header_with(changes).unwrap().identity
    }

    fn keys_of_the_schema() -> Vec<String> {
        let tables =
            [("render", schemars::schema_for!(RenderSettings)), ("output", schemars::schema_for!(OutputSettings))];
        let mut keys = Vec::new();
        for (table_name, schema) in tables {
            let properties = schema.as_value()["properties"].as_object().unwrap();
            keys.extend(properties.keys().map(|name| format!("{table_name}.{name}")));
        }
        keys
    }

    #[test]
    fn every_key_of_the_schema_keeps_shards_apart_and_only_the_exceptions_let_a_render_resume() {
        let usual = header_with(&[]).unwrap();
        let mut resumable_keys = Vec::new();
        for key in keys_of_the_schema() {
            let mut headers = TRIED_VALUES.iter().filter_map(|value| header_with(&[(&key, value)]));
            let changed = headers.find(|header| header.difference(&usual).is_some());
            let changed = changed.unwrap_or_else(|| panic!("no value in TRIED_VALUES makes `{key}` count"));

            let (_table, name) = key.split_once('.').unwrap();
            let clause = changed.difference(&usual).unwrap();
            assert!(clause.contains(name), "{key}: {clause}");
            assert_ne!(changed.picture_hash(), usual.picture_hash(), "{key}");
            if changed.identity.difference(&usual.identity).is_none() {
                resumable_keys.push(key);
            }
        }
        assert_eq!(
            resumable_keys.join(" "),
            "render.samples render.denoise output.exposure output.white_balance output.tone output.background \
            output.png_bits output.exr_bits output.jpeg_quality"
        );
    }

    #[test]
    fn stating_a_default_or_reordering_the_layers_changes_nothing() {
        let stated = identity_with(&[
            ("render.integrator", "path"),
            ("render.region", "[0, 0, 4, 4]"),
            ("render.regularize", "false"),
            ("render.shadow", "false"),
            ("output.layers", "['depth', 'noisy', 'albedo', 'depth']"),
        ]);
        assert_eq!(stated, identity_with(&[("output.layers", "['albedo', 'depth']")]));
    }

    #[test]
    fn the_background_counts_only_where_it_tints_the_floor() {
        let difference_of_backgrounds = |transparent: &str| {
            let [white, red] = ["white", "red"].map(|color| {
                identity_with(&[
                    ("render.shadow", "true"),
                    ("render.transparent", transparent),
                    ("output.background", color),
                ])
            });
            white.difference(&red)
        };
        assert!(difference_of_backgrounds("false").unwrap().contains("background"));
        assert_eq!(difference_of_backgrounds("true"), None);
    }

    #[test]
    fn an_identity_is_read_back_as_it_was_written() {
        let identity = identity_with(&[
            ("render.clamp", "0.30000000000000004"),
            ("render.shadow", "true"),
            ("output.background", "pink"),
        ]);
        assert_eq!(serde_json::from_str::<Identity>(&json!(identity).to_string()).unwrap(), identity);
    }
}
