//! Converting the stored work of earlier releases to today's form. No other code knows how their files differ.
//!
//! | Version | How it differs from the next |
//! | --- | --- |
//! | 1 | It has no guides for the denoiser, no count of non-finite samples, and no frames. |
//! | 2 | Its identity lists only some settings. It sums layers that are now traced. Its guides lack the opacity. A frame's stamp is only a hash. |
//!
//! Converted work keeps its version in its [`Identity`], since its samples may converge to a picture that has been
//! corrected since. Whoever combines them with newer samples warns of that.

use std::collections::BTreeSet;

use glam::{Vec3, Vec4};
use serde::Deserialize;
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::identity::{AssetRecord, Identity, REMEDY, Settings, VERSION};
use super::shard_header::ShardHeader;
use crate::film::{Film, GuideSums, OPACITY, Source, TILE_PIXELS, Tile};
use crate::image::{ChannelImage, NamedChannel};
use crate::scene::description::{Integrator, Layer};
use crate::scene::{Outline, Scene};

/// The version of a frame whose stamp names none.
pub const UNVERSIONED_STAMP: u32 = 2;

// Headers

/// The settings that versions 1 and 2 record under the names and with the values that `[render]` has today.
const UNCHANGED_SETTINGS: [&str; 6] = ["filter", "integrator", "region", "seed", "size", "transparent"];
/// The settings that they record as text.
const SETTINGS_AS_TEXT: [&str; 3] = ["ao_distance", "clamp", "noise"];
/// The settings that they record together, as a list under `builder`.
const BUILDER_SETTINGS: [&str; 3] = ["builder", "bins", "leaf_size"];

/// Release 2 gave each picture an estimator from 1 up to this number, according to the features that its scene used.
const LAST_ESTIMATOR: u32 = 5;
/// The estimator of the pictures in which `regularize` blurred something.
const REGULARIZED_ESTIMATOR: u32 = 3;

/// An identity as versions 1 and 2 store it.
#[derive(Deserialize)]
struct EarlierIdentity {
    settings: Value,
    scene: u64,
    /// The name and the hash of each file.
    assets: Vec<(String, Option<u64>)>,
    made_by: String,
    estimator: Option<u32>,
    outline: Option<Outline>,
}

/// Converts the JSON header of a checkpoint or a shard. Returns `None` if it is damaged.
pub(super) fn upgrade_header(mut header: Value, version: u32) -> Option<Value> {
    if version == VERSION {
        return Some(header);
    }
    let fields = header.as_object_mut()?;
    let earlier = EarlierIdentity::deserialize(fields.get("identity")?).ok()?;
    let identity = Identity {
        version,
        settings: upgrade_settings(&earlier, version)?,
        scene: earlier.scene,
        assets: earlier.assets.into_iter().map(|(name, hash)| AssetRecord { name, hash }).collect(),
        made_by: earlier.made_by,
        outline: earlier.outline,
    };
    fields.insert("identity".to_owned(), json!(identity));
    fields.entry("non_finite_samples").or_insert(json!(0));
    fields.entry("has_features").or_insert(json!(false));
    Some(header)
}

/// Settings that the earlier identity does not tell, such as `guiding`, are left out and so are never compared.
fn upgrade_settings(earlier: &EarlierIdentity, version: u32) -> Option<Settings> {
    let recorded = &earlier.settings;
    let estimator = earlier.estimator.unwrap_or(1);
    let mut settings = Settings::from([
        (REMEDY.to_owned(), Value::Null),
        ("output.layers".to_owned(), recorded.get("layers")?.clone()),
        // Today's identities have no estimator, so it only keeps earlier shards apart from one another.
        ("estimator".to_owned(), json!(estimator)),
    ]);
    let mut record = |name: &str, value: Value| settings.insert(format!("render.{name}"), value);

    for name in UNCHANGED_SETTINGS {
        record(name, recorded.get(name)?.clone());
    }
    for name in SETTINGS_AS_TEXT {
        let number = recorded.get(name)?.as_str().map(str::parse::<f64>).transpose().ok()?;
        record(name, json!(number));
    }
    for (place, name) in BUILDER_SETTINGS.into_iter().enumerate() {
        record(name, recorded["builder"].get(place)?.clone());
    }

    if recorded["integrator"] != "path" {
        return Some(settings);
    }
    record("max_bounces", recorded.get("max_bounces")?.clone());
    record("studio", recorded.get("studio")?.clone());
    // These two are recorded only where they were on.
    record("shadow", json!(recorded.get("shadow").is_some()));
    record("multiple_scattering", json!(recorded.get("multiple_scattering").is_some()));
    if version == 1 {
        record("regularize", json!(false));
    } else if estimator == REGULARIZED_ESTIMATOR {
        record("regularize", json!(true));
    }
    Some(settings)
}

// Defaults

/// A setting whose default has changed, with the value that it had before.
#[derive(Clone, Copy)]
pub struct EarlierDefault {
    pub key: &'static str,
    /// The value as `--set` takes it.
    pub value: &'static str,
}

/// A bare model was seen through its own camera, however little that showed.
const FILE_CAMERA: EarlierDefault = EarlierDefault { key: "camera.from_file", value: "true" };
/// A bare model showed its normals, even if it had materials.
const NORMALS: EarlierDefault = EarlierDefault { key: "render.integrator", value: "\"normal\"" };
/// In release 1, a bare model stood in the sun.
const SUN_STUDIO: EarlierDefault = EarlierDefault { key: "render.studio", value: "true" };
const EIGHT_BOUNCES: EarlierDefault = EarlierDefault { key: "render.max_bounces", value: "8" };
/// Release 1 had only single scattering.
const SINGLE_SCATTERING: EarlierDefault = EarlierDefault { key: "render.multiple_scattering", value: "false" };
/// Release 1 never blurred caustics.
const SHARP_CAUSTICS: EarlierDefault = EarlierDefault { key: "render.regularize", value: "false" };
/// The studio never darkened a white model.
const FIXED_EXPOSURE: EarlierDefault = EarlierDefault { key: "output.exposure", value: "0.0" };

/// Every default that has changed. Each comes before those that depend on it.
pub const EARLIER_DEFAULTS: [EarlierDefault; 7] =
    [FILE_CAMERA, NORMALS, SUN_STUDIO, EIGHT_BOUNCES, SINGLE_SCATTERING, SHARP_CAUSTICS, FIXED_EXPOSURE];

/// The sets of defaults that an earlier release may have rendered a scene with. Where only a hash is left of that
/// render, each set is tried in turn.
pub const EARLIER_DEFAULT_SETS: [&[EarlierDefault]; 4] = [
    &[],
    &[FILE_CAMERA, EIGHT_BOUNCES, FIXED_EXPOSURE],
    &[FILE_CAMERA, NORMALS],
    &[FILE_CAMERA, SUN_STUDIO, EIGHT_BOUNCES, SINGLE_SCATTERING, SHARP_CAUSTICS, FIXED_EXPOSURE],
];

impl EarlierDefault {
    /// Whether an earlier release would have used this default for a scene.
    pub fn applies_to(self, scene: &Scene) -> bool {
        if scene.is_given(self.key) {
            return false;
        }
        let is_bare_model = scene.bare_model().is_some();
        if self.key == FILE_CAMERA.key {
            let is_placed = ["camera.position", "camera.from"].into_iter().any(|key| scene.value(key).is_some());
            return is_bare_model && !is_placed && scene.value(self.key) == Some(&true.into());
        }
        is_bare_model || ![NORMALS.key, SUN_STUDIO.key].contains(&self.key)
    }

    /// Whether a render's settings have this value. `None` if they do not record the setting.
    pub fn is_in(self, settings: &Settings) -> Option<bool> {
        if self.key == FILE_CAMERA.key {
            return Some(settings.get(REMEDY)?.is_null());
        }
        Some(*settings.get(self.key)? == self.value.parse::<Value>().ok()?)
    }
}

// Hashes

/// Release 2 looked at no more than this many frames to frame an animation.
const MAX_POSES: usize = 50;
/// Animations with more model files than this are not searched for, since that would take too long.
const MAX_MOVING_MODELS: usize = 32;

/// The hashes that versions 1 and 2 may have given a picture, in a frame's stamp or in the name of a farm's folder.
///
/// They hashed two things that cannot be known today: the estimator, and how often each file was read. So there is a
/// hash for each possibility.
pub fn earlier_picture_hashes(header: &ShardHeader) -> impl Iterator<Item = u64> {
    let start = format!(
        r#"{{"version":1,"shard":{{"index":0,"count":{}}},"identity":{{"settings":{},"scene":{},"assets":"#,
        header.shard.count,
        json!(earlier_settings(header)),
        header.identity.scene
    );
    let end = format!(
        r#"}},"window":{},"samples":{},"style":{},"is_finished":true,"checksum":0}}"#,
        json!(header.crop),
        header.samples,
        json!(header.encoding)
    );
    earlier_asset_lists(&header.identity.assets).flat_map(move |assets| {
        let hash_with = |estimator: u32| {
            let estimator = if estimator == 1 { String::new() } else { format!(r#","estimator":{estimator}"#) };
            xxh3_64(format!(r#"{start}[{assets}],"made_by":""{estimator}{end}"#).as_bytes())
        };
        Vec::from_iter((1..=LAST_ESTIMATOR).map(hash_with))
    })
}

/// The lists of files that an earlier release may have read, each as the entries of a JSON array.
///
/// For a still, that is today's list. For an animation, release 2 listed the models once for each pose that it looked
/// at, and then the images.
fn earlier_asset_lists(assets: &[AssetRecord]) -> impl Iterator<Item = String> + use<> {
    let mut entries: Vec<String> = assets.iter().map(|asset| json!([asset.name, asset.hash]).to_string()).collect();
    let todays_list = entries.join(",");
    let mut seen = BTreeSet::new();
    entries.retain(|entry| seen.insert(entry.clone()));

    let animated_lists = (1..=entries.len().min(MAX_MOVING_MODELS)).flat_map(move |model_count| {
        let (models, images) = entries.split_at(model_count);
        let models = models.join(",");
        let images: String = images.iter().flat_map(|image| [",", image]).collect();
        (1..=MAX_POSES).map(move |pose_count| vec![models.as_str(); pose_count].join(",") + &images)
    });
    std::iter::once(todays_list).chain(animated_lists)
}

/// The hash in the name of a farm's folder, if version 1 or 2 made the folder. They named it by the hash alone.
pub fn hash_of_earlier_folder(name: &str) -> Option<u64> {
    u64::from_str_radix(name, 16).ok()
}

/// A picture's settings as versions 1 and 2 would have recorded them.
fn earlier_settings(header: &ShardHeader) -> Settings {
    let settings = &header.identity.settings;
    let setting = |name: &str| settings.get(&format!("render.{name}")).cloned().unwrap_or_default();
    let mut earlier = Settings::new();
    let mut record = |name: &str, value: Value| earlier.insert(name.to_owned(), value);

    for name in UNCHANGED_SETTINGS {
        record(name, setting(name));
    }
    for name in SETTINGS_AS_TEXT {
        record(name, json!(setting(name).as_f64().map(|number| number.to_string())));
    }
    record("builder", json!(BUILDER_SETTINGS.map(setting)));
    record("layers", json!(settings.get("output.layers")));

    if header.encoding.integrator != Integrator::Path {
        record("max_bounces", json!(setting("max_bounces").as_u64().unwrap_or(8)));
        record("studio", json!(setting("studio") != false));
        return earlier;
    }
    record("max_bounces", setting("max_bounces"));
    record("studio", setting("studio"));
    if setting("multiple_scattering") == true {
        record("multiple_scattering", json!(true));
    }
    if setting("shadow") == true {
        let background = Vec3::from(header.encoding.background).min(Vec3::ONE);
        let floor_color = if header.encoding.is_transparent { Vec3::splat(0.55) } else { 0.48 * background + 0.07 };
        record("shadow", json!(floor_color.to_string()));
    }
    earlier
}

// Layers

/// The sums of a pixel in versions 1 and 2, if any layer shows first hits. They begin as today's do, with the colour and
/// the albedo, and today's guide normal is the next three.
const SUMS_WITH_LAYERS: usize = 14;
const NORMAL_SUMS: usize = 8;
/// The depth and the object's number are those of the sample nearest to the pixel's centre.
const DEPTH_VALUE: usize = 12;
const OBJECT_VALUE: usize = 13;

/// Gives the tiles of an empty film as many sums as a checkpoint stores.
pub(super) fn widen_tiles(film: &mut Film, version: u32) {
    if sums_all_layers(film, version) {
        for tile in &mut film.tiles {
            tile.sums.resize(TILE_PIXELS * SUMS_WITH_LAYERS, 0.0);
        }
    }
}

fn sums_all_layers(film: &Film, version: u32) -> bool {
    version <= 2 && film.layers.iter().any(|&layer| layer != Layer::Noisy)
}

/// Turns the sums of layers that are now traced into finished channels, and leaves each pixel `todays_sums`.
pub(super) fn upgrade_layers(film: &mut Film, todays_sums: usize, version: u32) {
    if !sums_all_layers(film, version) {
        return;
    }
    let layers = [Layer::Normal, Layer::Depth, Layer::Object];
    let names = layers.iter().flat_map(|layer| layer.channels()).map(|&name| name.to_owned()).collect();
    film.restored_channels = film.assemble(
        names,
        || (),
        |(), tile| {
            let stored =
                |offset: usize| std::array::from_fn(|pixel| tile.sums[pixel * SUMS_WITH_LAYERS + offset] as f32);
            let normal = (NORMAL_SUMS..).take(3).map(|offset| tile.channel(Source::Mean(offset)));
            normal.chain([DEPTH_VALUE, OBJECT_VALUE].map(stored)).collect()
        },
    );
    for tile in &mut film.tiles {
        tile.sums = tile.sums.chunks(SUMS_WITH_LAYERS).flat_map(|sums| &sums[..todays_sums]).copied().collect();
    }
}

// The denoiser's guides

/// The place of the opacity among a pixel's sums of guides. Version 2 stores only the sums before it.
const OPACITY_SUM: usize = 16;
/// The place of the inverse distance among those sums.
const NEARNESS_SUM: usize = 12;

fn lacks_opacity(version: u32) -> bool {
    version <= 2
}

/// Estimates the share of a pixel that objects fill. They are taken to fill a pixel that is opaque and has colour. Any
/// other pixel in which something was hit is taken to show a shadow catcher.
fn estimated_opacity(color: Vec4, nearness: f32) -> f32 {
    let is_object = color.w == 1.0 && color.truncate().element_sum() > 0.0;
    if is_object || nearness == 0.0 { color.w } else { 0.0 }
}

/// How many of today's sums of guides a checkpoint stores for each pixel.
pub(super) fn stored_guide_sums(todays_sums: usize, version: u32) -> usize {
    if lacks_opacity(version) { OPACITY_SUM } else { todays_sums }
}

/// Fills in the sums of guides that a checkpoint does not store. The tile's own sums have been read.
pub(super) fn upgrade_guides(guide_sums: &mut GuideSums, tile: &Tile, version: u32) {
    if !lacks_opacity(version) {
        return;
    }
    let [red, green, blue, alpha] = [0, 1, 2, 3].map(|offset| tile.channel(Source::Mean(offset)));
    for (pixel, sums) in guide_sums.sums.iter_mut().enumerate() {
        let color = Vec4::new(red[pixel], green[pixel], blue[pixel], alpha[pixel]);
        sums[OPACITY_SUM] = guide_sums.samples as f32 * estimated_opacity(color, sums[NEARNESS_SUM]);
    }
}

/// Adds the channels of guides that a shard does not store, if it has the others. Channels stay sorted by name.
pub(super) fn upgrade_channels(planes: &mut ChannelImage, version: u32) {
    if !lacks_opacity(version) {
        return;
    }
    let channel = |name: &str| planes.channel(name);
    let [Some(red), Some(green), Some(blue), Some(alpha), Some(nearness)] =
        ["R", "G", "B", "A", "denoise.nearness"].map(channel)
    else {
        return;
    };
    let mut opacity = Vec::with_capacity(alpha.len());
    for pixel in 0..alpha.len() {
        let color = Vec4::new(red[pixel], green[pixel], blue[pixel], alpha[pixel]);
        opacity.push(estimated_opacity(color, nearness[pixel]));
    }
    planes.channels.push(NamedChannel { name: OPACITY.to_owned(), values: opacity });
    planes.channels.sort_by(|first, second| first.name.cmp(&second.name));
}
