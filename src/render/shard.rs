//! One picture in parts, for several machines.
//!
//! A shard renders whole tiles, so merging only copies pixels. Its file is an EXR of full size that is empty elsewhere,
//! with a [`ShardHeader`] as JSON in its header. Version 2 may add the denoiser's channels, and a margin around a
//! region. Version 3 has the opacity among those channels.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::identity::{Identity, rendered_with};
use super::migration::complete_channels;
use super::renderer::Renderer;
use super::share::Shard;
use crate::base::{Error, Result, Warnings, bail, limits, printable};
use crate::denoise::FEATURES;
use crate::film::{OutputEncoding, Picture, is_feature, tile_corners, window_indices};
use crate::image::{ChannelImage, Crop};
use crate::io::{exr, files};
use crate::math::mix_bits;
use crate::scene::description::Integrator;
use crate::simd::Simd;

const VERSION: u32 = 3;

/// What a shard's file says about itself.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ShardHeader {
    version: u32,
    pub shard: Shard,
    /// For a frame of an animation, the files that it was made from, as text that is found near the file's start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sources: Option<String>,
    pub identity: Identity,
    window: [u32; 4],
    samples: u32,
    #[serde(rename = "style")]
    encoding: OutputEncoding,
    /// Not so if the render was interrupted.
    pub is_finished: bool,
    /// Of the channels' values, in the order of their names.
    checksum: u64,
    #[serde(default)]
    non_finite_samples: u64,
}

fn checksum(planes: &ChannelImage) -> u64 {
    let mut channels: Vec<_> = planes.channels.iter().collect();
    channels.sort_by_key(|(name, _)| name);
    let of_channel = |values: &[f32]| {
        xxhash_rust::xxh3::xxh3_64(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
    };
    channels.iter().fold(0, |all, (_, values)| mix_bits(all ^ of_channel(values)))
}

impl ShardHeader {
    pub fn new(shard: Shard, identity: Identity, renderer: &Renderer<'_>) -> Self {
        Self {
            version: VERSION,
            shard,
            sources: None,
            identity,
            window: renderer.sampled_window(),
            samples: renderer.samples,
            encoding: renderer.encoding.clone(),
            is_finished: true,
            checksum: 0,
            non_finite_samples: 0,
        }
    }

    /// Whether a file is this very shard, with all its samples.
    pub fn is_finished_at(&self, path: &Path) -> bool {
        read(path).is_ok_and(|(own, _)| own.shard == self.shard && own.is_finished && own.difference(self).is_none())
    }

    /// Makes a picture a shard's file. It stays in 32 bits, whatever the merged one is to have.
    pub fn attach(&self, picture: &mut Picture) {
        let json = serde_json::json!(Self {
            checksum: checksum(&picture.planes),
            non_finite_samples: picture.non_finite_samples,
            ..self.clone()
        })
        .to_string();
        // EXR text is not Unicode, so anything beyond ASCII is escaped.
        let escape = |unit: u16| if unit < 128 { char::from(unit as u8).to_string() } else { format!("\\u{unit:04x}") };
        picture.planes.metadata = Some(json.encode_utf16().map(escape).collect());
        picture.encoding.is_half_exr = false;
    }

    /// The same for all shards of one picture, and for no others. Farms name folders by it, so it must never change.
    pub fn picture_hash(&self) -> u64 {
        let common = json!({
            "version": 1,
            "shard": Shard { index: 0, ..self.shard },
            "identity": self.identity.to_stable_json(),
            "window": self.window,
            "samples": self.samples,
            "style": self.encoding,
            "is_finished": true,
            "checksum": 0,
        });
        xxh3_64(common.to_string().as_bytes())
    }

    /// Why this shard is not part of the same picture as `wanted`, as a clause.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        self.identity.difference(&wanted.identity).or(match () {
            () if self.shard.count != wanted.shard.count => {
                Some(format!("it is one of {} shards, not of {}", self.shard.count, wanted.shard.count))
            }
            () if self.samples != wanted.samples => {
                Some(format!("it was rendered with {} samples, not {}", self.samples, wanted.samples))
            }
            () => {
                let keys = |header: &Self| header.encoding.keys().into_iter().chain([("region", json!(header.window))]);
                let differing = keys(self).zip(keys(wanted)).find(|(own, other)| own != other);
                differing.map(|((key, own), (_, other))| rendered_with(key, &own, &other))
            }
        })
    }
}

/// Whether an EXR image says that it is a shard, sound or not.
pub fn is_shard(planes: &ChannelImage) -> bool {
    planes.metadata.as_ref().is_some_and(|metadata| metadata.starts_with('{'))
}

/// A shard's header and pixels, if the file is sound.
pub fn read(path: &Path) -> Result<(ShardHeader, ChannelImage)> {
    files::read(path).and_then(|bytes| parse(&bytes)).map_err(|error| error.in_file(path))
}

fn parse(bytes: &[u8]) -> Result<(ShardHeader, ChannelImage)> {
    let mut planes = exr::read(bytes)?;
    let no_shard = || Error::new("this is no shard").help("`halflight render --shard I/N` writes them");
    let json: serde_json::Value =
        planes.metadata.take().and_then(|json| serde_json::from_str(&json).ok()).ok_or_else(no_shard)?;
    if !(1..=VERSION).any(|version| json["version"] == version) {
        bail!(
            "this shard has format version {}, and this halflight reads only up to {VERSION}",
            printable(&json["version"].to_string())
        );
    }
    let header = ShardHeader::deserialize(json).ok().filter(|header| {
        let [left, top, width, height] = header.window;
        let has_colors =
            ["R", "G", "B", "A"].iter().all(|wanted| planes.channels.iter().any(|(name, _)| name == wanted));
        let fits = left.max(top) < limits::IMAGE_SIDE && planes.size == [width as usize, height as usize];
        header.shard.is_sound() && has_colors && fits && header.checksum == checksum(&planes)
    });
    let header = header.ok_or_else(|| Error::new("this shard is damaged").help("render it again"))?;
    if header.version < 3 {
        complete_channels(&mut planes);
    }
    Ok((header, planes))
}

/// Of two windows, each left, top, width and height.
fn contains(outer: [u32; 4], inner: [u32; 4]) -> bool {
    let end = |window: [u32; 4], axis: usize| u64::from(window[axis]) + u64::from(window[axis + 2]);
    (0..2).all(|axis| outer[axis] <= inner[axis] && inner[axis + 2] > 0 && end(inner, axis) <= end(outer, axis))
}

/// The picture that one machine would have rendered. Every shard must be there once. It is denoised if the shards were
/// rendered for that, or if asked to `denoise`.
pub fn merge(paths: &[PathBuf], denoise: bool, warnings: &mut Warnings) -> Result<Picture> {
    let Some(first_path) = paths.first() else { bail!("there are no shards to merge") };
    let (first, mut whole) = read(first_path)?;
    let encoding = OutputEncoding { denoise: denoise || first.encoding.denoise, ..first.encoding.clone() };
    let region = first.identity.region().filter(|&region| contains(first.window, region)).unwrap_or(first.window);
    if encoding.denoise && encoding.integrator != Integrator::Path {
        return Err(Error::new("only a path-traced picture can be denoised").in_file(first_path));
    }
    whole.crop = first.identity.size().and_then(|size| Crop::new(first.window, size));
    if whole.crop.is_some() && !first.encoding.denoise && denoise {
        warnings.push(
            "the region has no margin, so near its edges it differs from the whole picture; render its shards with --denoise",
        );
    }
    let is_wanted = |(name, _): &(String, _)| encoding.denoise || !is_feature(name);
    whole.channels.retain(is_wanted);
    let mut non_finite_samples = 0_u64;
    let mut sources: Vec<Option<&Path>> = vec![None; first.shard.count as usize];
    for path in paths {
        let (header, mut part) = read(path)?;
        part.channels.retain(is_wanted);
        if encoding.denoise && !FEATURES.iter().all(|feature| part.channels.iter().any(|(name, _)| name == feature)) {
            return Err(Error::new("this shard lacks the channels that the denoiser needs")
                .in_file(path)
                .help("render it again with --denoise, or merge without that"));
        }
        let refuse = |cause: String| Err(Error::new(cause).in_file(path));
        let is_alike =
            part.channels.iter().map(|channel| &channel.0).eq(whole.channels.iter().map(|channel| &channel.0));
        if let Some(difference) = header.difference(&first).or((!is_alike).then(|| "it has other channels".to_owned()))
        {
            return refuse(format!("this shard does not go with {}: {difference}", first_path.display()));
        } else if !header.is_finished {
            return refuse(format!("shard {} was interrupted; finish it with --resume", header.shard));
        } else if let Some(earlier) = sources[header.shard.index as usize].replace(path) {
            return refuse(format!("shard {} is repeated: {} is the same one", header.shard, earlier.display()));
        }
        non_finite_samples = non_finite_samples.saturating_add(header.non_finite_samples);
        let own = tile_corners(header.window).zip(0..).filter(|&(_, tile)| header.shard.owns(tile));
        for place in own.flat_map(|(corner, _)| window_indices(corner, header.window).flatten()) {
            whole.channels.iter_mut().zip(&part.channels).for_each(|(whole, part)| whole.1[place] = part.1[place]);
        }
    }
    let missing: Vec<String> = (0..first.shard.count)
        .filter(|&index| sources[index as usize].is_none())
        .map(|index| Shard { index, ..first.shard }.to_string())
        .collect();
    match &missing[..] {
        [] => {
            Ok(Picture { planes: whole, encoding, non_finite_samples }.finish(first.window, region, Simd::selected()?))
        }
        [one] => bail!("shard {one} is missing"),
        several => bail!("shards {} are missing", printable(&several.join(", "))),
    }
}
