//! The file of a shard, which is one machine's part of a picture.
//!
//! It is an EXR of the picture's full size, which is empty outside the shard's tiles. Its header holds a
//! [`StoredHeader`] as JSON. A path-traced shard may also have the denoiser's channels, and a margin around its region.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::identity::VERSION;
use super::migration;
use super::shard_header::ShardHeader;
use crate::base::{Error, Result, limits, printable};
use crate::film::Picture;
use crate::image::ChannelImage;
use crate::io::{exr, files};
use crate::math::mix_bits;

/// The JSON in a shard's file.
#[derive(Deserialize, Serialize)]
struct StoredHeader {
    /// The version of the file's layout.
    version: u32,
    #[serde(flatten)]
    header: ShardHeader,
    /// The checksum of the channels' values.
    checksum: u64,
    non_finite_samples: u64,
}

/// The content of a shard's file.
pub struct ShardFile {
    pub header: ShardHeader,
    pub planes: ChannelImage,
    /// The number of samples that were left out because they were NaN or infinite.
    pub non_finite_samples: u64,
}

/// Turns a picture into a shard's file. A shard always keeps 32 bits, even if the merged picture is to have 16.
pub fn attach_header(header: &ShardHeader, picture: &mut Picture) {
    let stored = StoredHeader {
        version: VERSION,
        header: header.clone(),
        checksum: checksum(&picture.planes),
        non_finite_samples: picture.non_finite_samples,
    };
    picture.planes.metadata = Some(json!(stored).to_string());
    picture.encoding.is_half_exr = false;
}

/// Whether an EXR image claims to be a shard. It may still be damaged.
pub fn is_shard(planes: &ChannelImage) -> bool {
    planes.metadata.as_ref().is_some_and(|metadata| metadata.starts_with('{'))
}

/// Whether a file is the `wanted` shard, with all of its samples.
pub fn is_finished(path: &Path, wanted: &ShardHeader) -> bool {
    let Ok(ShardFile { header, .. }) = read(path) else { return false };
    header.shard == wanted.shard && header.is_finished && header.difference(wanted).is_none()
}

/// Reads a shard of any version, and checks that it is not damaged.
pub fn read(path: &Path) -> Result<ShardFile> {
    let bytes = files::read(path)?;
    parse(&bytes).map_err(|error| error.in_file(path))
}

fn parse(bytes: &[u8]) -> Result<ShardFile> {
    let damaged = || Error::new("this shard is damaged").help("render it again");

    let mut planes = exr::read(bytes)?;
    let Ok(json) = serde_json::from_str::<Value>(&planes.metadata.take().unwrap_or_default()) else {
        return Err(Error::new("this image is not a shard").help("`halflight render --shard I/N` writes shards"));
    };
    let Some(version) = (1..=VERSION).find(|&version| json["version"] == version) else {
        let found = printable(&json["version"].to_string());
        let cause = format!("this shard has format version {found}, and this halflight reads only up to {VERSION}");
        return Err(Error::new(cause).help("merge it with the release that rendered it, or a newer one"));
    };

    let json = migration::upgrade_header(json, version).ok_or_else(damaged)?;
    let stored = StoredHeader::deserialize(json).map_err(|_| damaged())?;
    if !describes(&stored, &planes) {
        return Err(damaged());
    }
    migration::upgrade_channels(&mut planes, version);
    Ok(ShardFile { header: stored.header, planes, non_finite_samples: stored.non_finite_samples })
}

/// Whether a header is possible, and belongs to these pixels.
fn describes(stored: &StoredHeader, planes: &ChannelImage) -> bool {
    let [left, top, width, height] = stored.header.crop;
    let has_size = left.max(top) < limits::IMAGE_SIDE && planes.size == [width as usize, height as usize];
    let has_colors = ["R", "G", "B", "A"].into_iter().all(|name| planes.has_channel(name));
    stored.header.shard.is_valid() && has_size && has_colors && stored.checksum == checksum(planes)
}

/// Hashes the values of all channels, in the order of the channels' names.
fn checksum(planes: &ChannelImage) -> u64 {
    let mut channels: Vec<_> = planes.channels.iter().collect();
    channels.sort_by_key(|channel| &channel.name);
    let mut checksum = 0;
    for channel in channels {
        let bytes: Vec<u8> = channel.values.iter().flat_map(|value| value.to_le_bytes()).collect();
        checksum = mix_bits(checksum ^ xxh3_64(&bytes));
    }
    checksum
}
