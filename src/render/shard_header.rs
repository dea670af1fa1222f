//! The description of a finished picture, or of one shard of it.

use serde::{Deserialize, Serialize};
use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::identity::{Identity, Settings, rendered_with};
use super::renderer::Renderer;
use super::share::Shard;
use crate::film::OutputEncoding;

/// A render's identity, together with the settings that may change while it is resumed but that all of its shards must
/// share. A whole picture is described as shard 0 of 1.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ShardHeader {
    pub shard: Shard,
    /// For a frame of an animation, the files that it was made from, spelt as in a frame's stamp. They are looked for
    /// near the start of the file, so they come before the identity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sources: Option<String>,
    pub identity: Identity,
    /// The pixels that are sampled: the region, and the denoiser's margin around it.
    #[serde(rename = "window")]
    pub(super) crop: [u32; 4],
    pub(super) samples: u32,
    #[serde(rename = "style")]
    pub encoding: OutputEncoding,
    /// False if the render was interrupted before its last sample.
    pub is_finished: bool,
}

impl ShardHeader {
    /// Describes one shard of the picture that `renderer` makes.
    pub fn new(shard: Shard, identity: Identity, renderer: &Renderer<'_>) -> Self {
        Self {
            shard,
            sources: None,
            identity,
            crop: renderer.sampled_crop(),
            samples: renderer.samples,
            encoding: renderer.encoding.clone(),
            is_finished: true,
        }
    }

    /// The settings of the identity, and the exposure, whose default depends on the scene.
    pub fn settings(&self) -> Settings {
        let mut settings = self.identity.settings().clone();
        settings.insert("output.exposure".to_owned(), json!(self.encoding.exposure));
        settings
    }

    /// A hash that all shards of one picture share. It names a farm's folder and identifies a finished frame, so it
    /// must keep its value for as long as the version does.
    pub fn picture_hash(&self) -> u64 {
        let picture = json!({
            "shards": self.shard.count,
            "identity": self.identity.to_hashed_json(),
            "window": self.crop,
            "samples": self.samples,
            "style": self.encoding,
        });
        xxh3_64(picture.to_string().as_bytes())
    }

    /// Says in a clause why this shard is not part of the same picture as `wanted`.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        if let Some(difference) = self.identity.difference(&wanted.identity) {
            return Some(difference);
        }
        if self.shard.count != wanted.shard.count {
            return Some(format!("it is one of {} shards, not of {}", self.shard.count, wanted.shard.count));
        }
        if self.samples != wanted.samples {
            return Some(format!("it was rendered with {} samples, not {}", self.samples, wanted.samples));
        }
        for ((key, stored_value), (_, wanted_value)) in self.encoding.keys().into_iter().zip(wanted.encoding.keys()) {
            if stored_value != wanted_value {
                return Some(rendered_with(key, &stored_value, &wanted_value));
            }
        }
        if self.crop != wanted.crop {
            return Some(rendered_with("region", &json!(self.crop), &json!(wanted.crop)));
        }
        None
    }
}
