//! A film on disk, to go on from.
//!
//! Version 3, little-endian: the magic line, a `u32` version, a `u32` length and that much JSON header, then each tile.
//! That is a `u32` count of samples and, unless that is 0, its sums as `f64`. If the header says `has_features`,
//! another count and those sums as `f32` follow in the same way. Last comes the XXH3-64 of all before it. Version 1 has
//! no features, and those of version 2 lack the opacity.

use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::identity::Identity;
use super::migration::{EARLIER_FEATURE_SUMS, complete_features};
use super::share::Shard;
use crate::base::{Error, Result, Warnings, bail};
use crate::film::{FeatureSums, Film, TILE_PIXELS, Tile};
use crate::io::files;

const MAGIC: &[u8] = b"halflight checkpoint\n";
const VERSION: u32 = 3;

/// Which work a checkpoint belongs to.
#[derive(Clone, Debug)]
pub struct CheckpointHeader {
    pub identity: Identity,
    pub shard: Shard,
}

/// The JSON in the file.
#[derive(Deserialize, Serialize)]
struct StoredHeader {
    identity: Identity,
    shard: Shard,
    #[serde(default)]
    non_finite_samples: u64,
    #[serde(default)]
    has_features: bool,
    /// What is sampled, if a margin for the denoiser makes that more than the region.
    #[serde(default)]
    window: Option<[u32; 4]>,
}

pub fn save(path: &Path, header: &CheckpointHeader, film: &Film) -> Result<()> {
    files::write_atomically(path, |out| write(header, film, out))
}

fn with_margin(film: &Film, identity: &Identity) -> Option<[u32; 4]> {
    Some(film.window).filter(|&window| identity.region() != Some(window))
}

pub(super) fn write(header: &CheckpointHeader, film: &Film, out: &mut dyn std::io::Write) -> std::io::Result<()> {
    let CheckpointHeader { identity, shard } = header.clone();
    let &Film { non_finite_samples, has_features, .. } = film;
    let window = with_margin(film, &identity);
    let json = serde_json::to_vec(&StoredHeader { identity, shard, non_finite_samples, has_features, window })?;
    let mut checksum = Xxh3::new();
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        out.write_all(bytes)
    };
    put(&[MAGIC, &VERSION.to_le_bytes(), &(json.len() as u32).to_le_bytes(), &json].concat())?;
    let mut bytes = Vec::new();
    for tile in &film.tiles {
        bytes.clear();
        bytes.extend(tile.samples.to_le_bytes());
        if tile.samples > 0 {
            bytes.extend(tile.sums.iter().flat_map(|sum| sum.to_le_bytes()));
        }
        if let Some(features) = &tile.features {
            bytes.extend(features.samples.to_le_bytes());
            let sums = features.sums.as_flattened().iter().filter(|_| features.samples > 0);
            bytes.extend(sums.flat_map(|sum| sum.to_le_bytes()));
        }
        put(&bytes)?;
    }
    out.write_all(&checksum.digest().to_le_bytes())
}

/// Fills an empty film from a checkpoint of the same work.
pub fn restore(path: &Path, wanted: &CheckpointHeader, film: Film, warnings: &mut Warnings) -> Result<Film> {
    let bytes = files::read(path)?;
    let start_over = "leave --resume out to start again";
    parse(&bytes, wanted, film, warnings)
        .map_err(|error| error.context("cannot resume from it").in_file(path).help(start_over))
}

/// What a checkpoint is of, if it can be read.
pub fn identity(path: &Path) -> Option<Identity> {
    split(&files::read(path).ok()?).ok().map(|(_, header, _)| header.identity)
}

fn damaged() -> Error {
    Error::new("it is damaged")
}

fn number(bytes: &[u8]) -> u32 {
    u32::from_le_bytes(bytes.as_chunks().0[0])
}

/// The version, the header, and all that follows it.
fn split(bytes: &[u8]) -> Result<(u32, StoredHeader, &[u8])> {
    let Some(mut rest) = bytes.strip_prefix(MAGIC) else { bail!("it is no checkpoint, or is damaged") };
    let mut take = |length: usize| rest.split_off(..length).ok_or_else(damaged);
    // Every version ends in this checksum, so damage is not mistaken for a newer version.
    if bytes.split_last_chunk().is_none_or(|(content, checksum)| xxh3_64(content) != u64::from_le_bytes(*checksum)) {
        bail!("it is damaged: its checksum does not match");
    }
    let version = number(take(4)?);
    if !(1..=VERSION).contains(&version) {
        bail!("it has format version {version}, and this halflight reads only up to {VERSION}");
    }
    let length = number(take(4)?);
    let header = serde_json::from_slice(take(length as usize)?).map_err(|_| damaged())?;
    Ok((version, header, rest))
}

pub(super) fn parse(bytes: &[u8], wanted: &CheckpointHeader, mut film: Film, warnings: &mut Warnings) -> Result<Film> {
    let (version, StoredHeader { identity, shard, non_finite_samples, has_features, window }, mut rest) = split(bytes)?;
    let mut take = |length: usize| rest.split_off(..length).ok_or_else(damaged);
    // Stored work must open, even if its picture has been corrected since.
    let is_outdated = identity.is_outdated_by(&wanted.identity);
    let difference = if is_outdated { Identity::input_difference } else { Identity::difference };
    if let Some(difference) = difference(&identity, &wanted.identity) {
        bail!("{difference}");
    }
    if shard != wanted.shard {
        bail!("it is of shard {shard}, not {}", wanted.shard);
    }
    if window != with_margin(&film, &wanted.identity) {
        let way = if window.is_some() { "with" } else { "without" };
        bail!("its region was rendered {way} the margin that --denoise takes");
    }
    for tile in &mut film.tiles {
        tile.samples = number(take(4)?);
        let sums = take(if tile.samples > 0 { 8 * tile.sums.len() } else { 0 })?.as_chunks().0;
        tile.sums.iter_mut().zip(sums).for_each(|(sum, &bytes)| *sum = f64::from_le_bytes(bytes));
        if has_features {
            let mut features = FeatureSums { samples: number(take(4)?), ..FeatureSums::new(TILE_PIXELS) };
            for sums in features.sums.iter_mut().take(if features.samples > 0 { TILE_PIXELS } else { 0 }) {
                let count = if version < 3 { EARLIER_FEATURE_SUMS } else { sums.len() };
                let stored = take(4 * count)?.as_chunks().0;
                sums.iter_mut().zip(stored).for_each(|(sum, &bytes)| *sum = f32::from_le_bytes(bytes));
            }
            if version < 3 {
                complete_features(&mut features, tile);
            }
            tile.features = tile.features.take().and(Some(features));
        }
    }
    film.non_finite_samples = non_finite_samples;
    if rest.len() != size_of::<u64>() || !film.tiles.iter().all(Tile::is_sound) {
        return Err(damaged());
    }
    if is_outdated {
        warnings.push("the checkpoint's samples are from before a correction to how this scene looks, and mix with the new ones; leave --resume out to start again");
    }
    Ok(film)
}
