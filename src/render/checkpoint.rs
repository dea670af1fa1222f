//! A film on disk, to go on from.
//!
//! Version 1, little-endian: the magic line, a `u32` version, a `u32` length and that much JSON header, then for each
//! tile a `u32` count of samples and, unless that is 0, its sums as `f64`. Last comes the XXH3-64 of all before it.

use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::shard::Shard;
use super::{Film, Identity};
use crate::base::{Error, Result, Warnings, bail};
use crate::io::files;

const MAGIC: &[u8] = b"halflight checkpoint\n";
const VERSION: u32 = 1;

/// Which work a checkpoint belongs to.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Header {
    pub identity: Identity,
    pub shard: Shard,
}

pub fn save(path: &Path, header: &Header, film: &Film) -> Result<()> {
    files::write_atomically(path, |out| {
        let json = serde_json::to_vec(header)?;
        let mut checksum = Xxh3::new();
        let mut bytes = Vec::new();
        let mut write = |bytes: &[u8]| {
            checksum.update(bytes);
            out.write_all(bytes)
        };
        write(&[MAGIC, &VERSION.to_le_bytes(), &(json.len() as u32).to_le_bytes(), &json].concat())?;
        for tile in &film.tiles {
            bytes.clear();
            bytes.extend(tile.samples.to_le_bytes());
            if tile.samples > 0 {
                bytes.extend(tile.sums.iter().flat_map(|sum| sum.to_le_bytes()));
            }
            write(&bytes)?;
        }
        out.write_all(&checksum.digest().to_le_bytes())
    })
}

/// Fills an empty film from a checkpoint of the same work.
pub fn restore(path: &Path, wanted: &Header, film: Film, warnings: &mut Warnings) -> Result<Film> {
    let bytes = files::read(path)?;
    let start_over = "leave --resume out to start again";
    parse(&bytes, wanted, film, warnings)
        .map_err(|error| error.context("cannot resume from it").in_file(path).help(start_over))
}

fn parse(bytes: &[u8], wanted: &Header, mut film: Film, warnings: &mut Warnings) -> Result<Film> {
    let damaged = || Error::new("it is damaged");
    let Some(mut rest) = bytes.strip_prefix(MAGIC) else { bail!("it is no checkpoint, or is damaged") };
    let mut take = |length: usize| rest.split_off(..length).ok_or_else(damaged);
    let number = |bytes: &[u8]| u32::from_le_bytes(bytes.as_chunks().0[0]);
    // Every version ends in this checksum, so damage is not mistaken for a newer version.
    if bytes.split_last_chunk().is_none_or(|(content, checksum)| xxh3_64(content) != u64::from_le_bytes(*checksum)) {
        bail!("it is damaged: its checksum does not match");
    }
    match number(take(4)?) {
        VERSION => {}
        version => bail!("it has format version {version}, and this halflight reads only up to {VERSION}"),
    }
    let length = number(take(4)?);
    let Header { identity, shard } = serde_json::from_slice(take(length as usize)?).map_err(|_| damaged())?;
    if let Some(difference) = identity.difference(&wanted.identity) {
        bail!("{difference}");
    }
    if shard != wanted.shard {
        bail!("it is of shard {shard}, not {}", wanted.shard);
    }
    for tile in &mut film.tiles {
        tile.samples = number(take(4)?);
        let sums = take(if tile.samples > 0 { 8 * tile.sums.len() } else { 0 })?.as_chunks().0;
        tile.sums.iter_mut().zip(sums).for_each(|(sum, &bytes)| *sum = f64::from_le_bytes(bytes));
    }
    if rest.len() != size_of::<u64>() {
        return Err(damaged());
    }
    if identity.made_by != wanted.identity.made_by {
        warnings.push(format!(
            "the checkpoint was made by {}, so the last bits may differ from an unbroken render's",
            identity.made_by
        ));
    }
    Ok(film)
}
