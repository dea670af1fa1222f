//! Merging shards into the picture that one machine would have rendered.
//!
//! A shard renders whole tiles, so merging only copies pixels.

use std::path::{Path, PathBuf};

use super::shard::{self, ShardFile};
use super::shard_header::ShardHeader;
use super::share::Shard;
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::denoise::GUIDE_CHANNELS;
use crate::film::{OutputEncoding, Picture, crop_indices, is_denoiser_channel, tile_corners};
use crate::image::{ChannelImage, Crop};
use crate::scene::description::Integrator;
use crate::simd::Simd;

/// Whether a merged picture is denoised.
#[derive(Clone, Copy, PartialEq)]
pub enum Denoising {
    /// Only if the shards were rendered with `render.denoise`.
    AsRendered,
    Always,
}

/// The result of a merge.
pub struct Merged {
    pub picture: Picture,
    /// The version of the release that took the oldest of the samples.
    pub version: u32,
}

/// Merges the shards of one picture. Each of them must be given exactly once.
pub fn merge(paths: &[PathBuf], denoising: Denoising, warnings: &mut Warnings) -> Result<Merged> {
    let Some(first_path) = paths.first() else { bail!("there are no shards to merge") };
    let ShardFile { header: first, planes: mut whole, .. } = shard::read(first_path)?;
    let denoise = denoising == Denoising::Always || first.encoding.denoise;
    let encoding = OutputEncoding { denoise, ..first.encoding.clone() };
    if denoise && encoding.integrator != Integrator::Path {
        return Err(Error::new("only a path-traced picture can be denoised").in_file(first_path));
    }

    whole.crop = first.identity.size().and_then(|size| Crop::new(first.crop, size));
    if whole.crop.is_some() && denoise && !first.encoding.denoise {
        warnings.push(
            "the region has no margin, so near its edges it differs from the whole picture; render its shards with --denoise",
        );
    }
    keep_needed_channels(&mut whole, &encoding);

    let mut roster = Roster::new(first.shard.count);
    let mut non_finite_samples = 0_u64;
    for path in paths {
        let mut part = shard::read(path)?;
        keep_needed_channels(&mut part.planes, &encoding);
        if denoise && !GUIDE_CHANNELS.iter().all(|guide| part.planes.has_channel(guide)) {
            return Err(Error::new("this shard lacks the channels that the denoiser needs")
                .in_file(path)
                .help("render it again with --denoise, or merge without --denoise"));
        }
        roster.admit(&part.header, path).map_err(|error| error.in_file(path))?;
        if !channel_names(&part.planes).eq(channel_names(&whole)) {
            return Err(foreign_shard(first_path, "it has other channels").in_file(path));
        }
        copy_tiles(&part, &mut whole);
        non_finite_samples = non_finite_samples.saturating_add(part.non_finite_samples);
    }
    roster.check_complete()?;
    let version = roster.oldest_version(warnings);

    let region = match first.identity.region() {
        Some(region) if contains(first.crop, region) => region,
        _ => first.crop,
    };
    let picture = Picture { planes: whole, encoding, non_finite_samples };
    Ok(Merged { picture: picture.finish(first.crop, region, Simd::selected()?), version })
}

/// A shard that has been read, without its pixels.
struct Admitted<'a> {
    header: ShardHeader,
    path: &'a Path,
}

/// The shards that have been read so far.
struct Roster<'a> {
    /// The file of each shard, by its index.
    paths: Vec<Option<&'a Path>>,
    /// The first shard with each distinct identity. Comparing with one shard would not do: a shard of an earlier
    /// release records fewer settings, and so may agree with two shards that disagree with each other.
    distinct: Vec<Admitted<'a>>,
}

impl<'a> Roster<'a> {
    fn new(shard_count: u32) -> Self {
        Self { paths: vec![None; shard_count as usize], distinct: Vec::new() }
    }

    /// Adds a shard, unless it is foreign, unfinished or repeated.
    fn admit(&mut self, header: &ShardHeader, path: &'a Path) -> Result<()> {
        for admitted in &self.distinct {
            if let Some(difference) = header.difference(&admitted.header) {
                return Err(foreign_shard(admitted.path, &difference));
            }
        }
        if !header.is_finished {
            bail!("shard {} was interrupted; finish it with --resume", header.shard);
        }
        let Some(slot) = self.paths.get_mut(header.shard.index as usize) else {
            bail!("this shard changed while it was being merged");
        };
        if let Some(earlier_path) = slot.replace(path) {
            bail!("shard {} is repeated: {} is the same one", header.shard, earlier_path.display());
        }
        if self.distinct.iter().all(|admitted| admitted.header.identity != header.identity) {
            self.distinct.push(Admitted { header: header.clone(), path });
        }
        Ok(())
    }

    fn check_complete(&self) -> Result<()> {
        let count = self.paths.len() as u32;
        let missing_indices = (0..count).filter(|&index| self.paths[index as usize].is_none());
        let missing: Vec<String> = missing_indices.map(|index| Shard { index, count }.to_string()).collect();
        match &missing[..] {
            [] => Ok(()),
            [shard] => bail!("shard {shard} is missing"),
            shards => bail!("shards {} are missing", printable(&shards.join(", "))),
        }
    }

    /// Returns the lowest version among the shards, and warns if they do not all have that version.
    fn oldest_version(&mut self, warnings: &mut Warnings) -> u32 {
        self.distinct.sort_by_key(|admitted| admitted.header.identity.version);
        let oldest = &self.distinct[0];
        let newest = &self.distinct[self.distinct.len() - 1];
        if oldest.header.identity.version != newest.header.identity.version {
            warnings.push(format!(
                "{} was rendered by an earlier release of halflight than {}, and the scene may look different now; \
                if tiles show in the picture, delete the earlier shards and render them again",
                oldest.path.display(),
                newest.path.display()
            ));
        }
        oldest.header.identity.version
    }
}

fn foreign_shard(other_path: &Path, difference: &str) -> Error {
    Error::new(format!("this shard does not go with {}: {difference}", other_path.display()))
}

/// Drops the denoiser's channels from a picture that will not be denoised.
fn keep_needed_channels(planes: &mut ChannelImage, encoding: &OutputEncoding) {
    if !encoding.denoise {
        planes.channels.retain(|channel| !is_denoiser_channel(&channel.name));
    }
}

fn channel_names(planes: &ChannelImage) -> impl Iterator<Item = &String> {
    planes.channels.iter().map(|channel| &channel.name)
}

/// Copies the tiles that a shard rendered into the whole picture, which has the same size and channels.
fn copy_tiles(part: &ShardFile, whole: &mut ChannelImage) {
    let crop = part.header.crop;
    for (corner, tile) in tile_corners(crop).zip(0..) {
        if !part.header.shard.owns(tile) {
            continue;
        }
        for pixel in crop_indices(corner, crop).flatten() {
            for (whole_channel, part_channel) in whole.channels.iter_mut().zip(&part.planes.channels) {
                whole_channel.values[pixel] = part_channel.values[pixel];
            }
        }
    }
}

/// Whether `inner` is not empty and lies within `outer`. Each is left, top, width and height.
fn contains(outer: [u32; 4], inner: [u32; 4]) -> bool {
    let end = |crop: [u32; 4], axis: usize| u64::from(crop[axis]) + u64::from(crop[axis + 2]);
    (0..2).all(|axis| outer[axis] <= inner[axis] && inner[axis + 2] > 0 && end(inner, axis) <= end(outer, axis))
}
