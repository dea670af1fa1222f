//! Checkpoints: a film on disk, from which a render can be resumed.
//!
//! All numbers are little-endian. A file holds, in this order:
//!
//! 1. The line `halflight checkpoint`, and the version as a `u32`.
//! 2. A `u32` length, and that many bytes of JSON, which is a [`StoredHeader`].
//! 3. For each tile, a `u32` count of samples and, unless that is 0, the tile's sums as `f64`. If the header says
//!    `has_features`, a second count follows in the same way, with the sums of the denoiser's guides as `f32`.
//! 4. The XXH3-64 checksum of everything before it.

use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::identity::{Identity, VERSION};
use super::migration;
use super::share::Shard;
use crate::base::{Error, Result, Warnings, bail};
use crate::film::{Film, GuideSums, TILE_PIXELS, Tile};
use crate::io::files;

const MAGIC: &[u8] = b"halflight checkpoint\n";

/// The picture and the shard that a checkpoint belongs to.
#[derive(Clone, Debug)]
pub struct CheckpointHeader {
    pub identity: Identity,
    pub shard: Shard,
}

/// The JSON in a checkpoint's file.
#[derive(Deserialize, Serialize)]
struct StoredHeader {
    identity: Identity,
    shard: Shard,
    non_finite_samples: u64,
    #[serde(rename = "has_features")]
    has_guides: bool,
    /// The pixels that are sampled, if the denoiser's margin makes them more than the region.
    #[serde(rename = "window")]
    crop: Option<[u32; 4]>,
}

/// A film with the samples of a checkpoint.
pub struct Restored {
    pub film: Film,
    /// The version of the release that took the oldest of the samples.
    pub version: u32,
}

/// Writes a checkpoint. An earlier one at `path` stays whole until the new one is complete.
pub fn save(path: &Path, header: &CheckpointHeader, film: &Film) -> Result<()> {
    files::write_atomically(path, |out| write(header, film, out))
}

/// Fills an empty film from a checkpoint, which must be of the `wanted` picture and shard.
pub fn restore(path: &Path, wanted: &CheckpointHeader, film: Film, warnings: &mut Warnings) -> Result<Restored> {
    let bytes = files::read(path)?;
    let restored = parse(&bytes, wanted, film).map_err(|error| {
        error.context("cannot resume from this checkpoint").in_file(path).help("leave --resume out to start again")
    })?;
    if restored.version != wanted.identity.version {
        warnings.push(format!(
            "{} holds samples from an earlier release of halflight, in which the scene may have looked different; \
            they are kept, so leave --resume out if you want only new ones",
            path.display()
        ));
    }
    Ok(restored)
}

/// The identity of the render in a checkpoint, or `None` if the file is missing or damaged.
pub fn identity(path: &Path) -> Option<Identity> {
    let bytes = files::read(path).ok()?;
    let header = Reader::open(&bytes).ok()?.header().ok()?;
    Some(header.identity)
}

/// The film's crop, if it has a margin around the region.
fn crop_with_margin(film: &Film, identity: &Identity) -> Option<[u32; 4]> {
    (identity.region() != Some(film.crop)).then_some(film.crop)
}

pub(super) fn write(header: &CheckpointHeader, film: &Film, out: &mut dyn Write) -> io::Result<()> {
    let json = serde_json::to_vec(&StoredHeader {
        identity: header.identity.clone(),
        shard: header.shard,
        non_finite_samples: film.non_finite_samples,
        has_guides: film.has_guides,
        crop: crop_with_margin(film, &header.identity),
    })?;
    let mut checksum = Xxh3::new();
    let mut write_and_hash = |bytes: &[u8]| {
        checksum.update(bytes);
        out.write_all(bytes)
    };

    write_and_hash(&[MAGIC, &VERSION.to_le_bytes(), &(json.len() as u32).to_le_bytes(), &json].concat())?;
    let mut tile_bytes = Vec::new();
    for tile in &film.tiles {
        tile_bytes.clear();
        encode_tile(tile, &mut tile_bytes);
        write_and_hash(&tile_bytes)?;
    }
    out.write_all(&checksum.digest().to_le_bytes())
}

fn encode_tile(tile: &Tile, bytes: &mut Vec<u8>) {
    bytes.extend(tile.samples.to_le_bytes());
    if tile.samples > 0 {
        bytes.extend(tile.sums.iter().flat_map(|sum| sum.to_le_bytes()));
    }
    if let Some(guide_sums) = &tile.guide_sums {
        bytes.extend(guide_sums.samples.to_le_bytes());
        if guide_sums.samples > 0 {
            bytes.extend(guide_sums.sums.as_flattened().iter().flat_map(|sum| sum.to_le_bytes()));
        }
    }
}

pub(super) fn parse(bytes: &[u8], wanted: &CheckpointHeader, mut film: Film) -> Result<Restored> {
    let mut reader = Reader::open(bytes)?;
    let stored = reader.header()?;
    if let Some(difference) = stored.identity.difference(&wanted.identity) {
        bail!("{difference}");
    }
    if stored.shard != wanted.shard {
        bail!("it is of shard {}, not {}", stored.shard, wanted.shard);
    }
    if stored.crop != crop_with_margin(&film, &wanted.identity) {
        let with_or_without = if stored.crop.is_some() { "with" } else { "without" };
        bail!("its region was rendered {with_or_without} the margin that --denoise takes");
    }

    let todays_sums = film.tiles.first().map_or(0, Tile::sums_per_pixel);
    migration::widen_tiles(&mut film, reader.version);
    for tile in &mut film.tiles {
        reader.read_sums(tile)?;
        if stored.has_guides {
            let guide_sums = reader.guide_sums(tile)?;
            // A render that is not denoised has no use for them.
            if tile.guide_sums.is_some() {
                tile.guide_sums = Some(guide_sums);
            }
        }
    }
    migration::upgrade_layers(&mut film, todays_sums, reader.version);
    film.non_finite_samples = stored.non_finite_samples;
    if !reader.unread.is_empty() || !film.tiles.iter().all(Tile::is_sound) {
        return Err(damaged());
    }
    Ok(Restored { film, version: stored.identity.version })
}

fn damaged() -> Error {
    Error::new("it is damaged")
}

/// Reads the parts of a checkpoint in their order.
struct Reader<'a> {
    /// The version of the file's layout.
    version: u32,
    /// The bytes that are left, without the checksum.
    unread: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Checks the checksum, and reads as far as the version.
    fn open(bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            bail!("it is damaged, or it is another kind of file");
        }
        // Every version ends in this checksum, so damage is not mistaken for a newer version.
        let (content, checksum) = bytes.split_last_chunk().ok_or_else(damaged)?;
        if xxh3_64(content) != u64::from_le_bytes(*checksum) {
            bail!("it is damaged: its checksum does not match");
        }

        let after_magic = content.strip_prefix(MAGIC).ok_or_else(damaged)?;
        let (version, unread) = after_magic.split_first_chunk().ok_or_else(damaged)?;
        let version = u32::from_le_bytes(*version);
        if !(1..=VERSION).contains(&version) {
            bail!("it has format version {version}, and this halflight reads only up to {VERSION}");
        }
        Ok(Self { version, unread })
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.unread.split_off(..length).ok_or_else(damaged)
    }

    /// Takes `count` numbers of `BYTES` bytes each.
    fn take_numbers<const BYTES: usize>(&mut self, count: usize) -> Result<&'a [[u8; BYTES]]> {
        Ok(self.take(count * BYTES)?.as_chunks().0)
    }

    fn count(&mut self) -> Result<u32> {
        Ok(u32::from_le_bytes(self.take_numbers(1)?[0]))
    }

    fn header(&mut self) -> Result<StoredHeader> {
        let length = self.count()?;
        let json = serde_json::from_slice(self.take(length as usize)?).map_err(|_| damaged())?;
        let json = migration::upgrade_header(json, self.version).ok_or_else(damaged)?;
        StoredHeader::deserialize(json).map_err(|_| damaged())
    }

    fn read_sums(&mut self, tile: &mut Tile) -> Result<()> {
        tile.samples = self.count()?;
        if tile.samples > 0 {
            let stored_sums = self.take_numbers(tile.sums.len())?;
            for (sum, &bytes) in tile.sums.iter_mut().zip(stored_sums) {
                *sum = f64::from_le_bytes(bytes);
            }
        }
        Ok(())
    }

    /// Reads the denoiser's guides of a tile whose sums have been read.
    fn guide_sums(&mut self, tile: &Tile) -> Result<GuideSums> {
        let mut guide_sums = GuideSums { samples: self.count()?, ..GuideSums::new(TILE_PIXELS) };
        if guide_sums.samples == 0 {
            return Ok(guide_sums);
        }
        for pixel_sums in &mut guide_sums.sums {
            let stored_sums = self.take_numbers(migration::stored_guide_sums(pixel_sums.len(), self.version))?;
            for (sum, &bytes) in pixel_sums.iter_mut().zip(stored_sums) {
                *sum = f32::from_le_bytes(bytes);
            }
        }
        migration::upgrade_guides(&mut guide_sums, tile, self.version);
        Ok(guide_sums)
    }
}
