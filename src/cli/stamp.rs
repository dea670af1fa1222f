//! The stamp in the header of a finished frame. It tells which picture the frame is, which version rendered it, how it
//! is to be shown, and which files it was made from.
//!
//! A stamp is ASCII, so it reads the same in PNG, JPEG and EXR. Each part has a marker before it and `;` after it.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use rustc_hash::FxHashMap;

use crate::base::{Error, Result, printable};
use crate::film::OutputEncoding;
use crate::io::Asset;
use crate::render::{ShardHeader, VERSION, migration};

const PICTURE_MARKER: &str = "halflight frame ";
const VERSION_MARKER: &str = "halflight version ";
const SOURCES_MARKER: &str = "halflight sources ";

/// A hash is written as this many hexadecimal digits.
const HASH_DIGITS: usize = 16;
/// A JPEG's comment holds less than 64 KiB, so sources beyond this many bytes are not listed.
const MAX_SOURCES_LENGTH: usize = 48_000;
/// A stamp is looked for within this many bytes of a file's start.
const HEADER_LENGTH: u64 = 1 << 16;

/// A shard keeps its sources in a JSON string, which must need no escapes of its own.
const ESCAPED_IN_NAMES: &AsciiSet = &CONTROLS.add(b';').add(b'%').add(b',').add(b'"').add(b'\\');

/// The parts of a stamp that identify the picture.
#[derive(Clone, Copy)]
pub struct Stamp {
    picture_hash: u64,
    /// The version of the release that took the oldest of the frame's samples.
    pub version: u32,
}

impl Stamp {
    /// The stamp of a frame that was rendered whole.
    pub fn new(header: &ShardHeader) -> Self {
        Self { picture_hash: header.picture_hash(), version: header.identity.version }
    }

    /// The stamp of a frame that was merged from shards. Its hash is no picture's, so `--resume` renders it again.
    pub fn merged(version: u32) -> Self {
        Self { picture_hash: 0, version }
    }

    /// Reads a file's stamp. Returns `None` if the file is missing, or is not a frame that halflight finished.
    pub fn read(path: &Path) -> Option<Self> {
        let header = read_header(path)?;
        let picture_hash = u64::from_str_radix(find_part(&header, PICTURE_MARKER)?.get(..HASH_DIGITS)?, 16).ok()?;
        let version = match find_part(&header, VERSION_MARKER) {
            Some(text) => text.parse().ok()?,
            None => migration::UNVERSIONED_STAMP,
        };
        Some(Self { picture_hash, version })
    }

    /// Whether the stamped frame is this picture.
    pub fn is_of(self, header: &ShardHeader) -> bool {
        let has_earlier_hash = || migration::earlier_picture_hashes(header).any(|hash| hash == self.picture_hash);
        self.picture_hash == header.picture_hash() || (self.version < VERSION && has_earlier_hash())
    }

    /// The whole text for a frame's header.
    pub fn to_text(self, encoding: &OutputEncoding, sources: &Sources) -> String {
        let Self { picture_hash, version } = self;
        let style = encoding.to_text();
        let sources = sources.to_text();
        format!("{PICTURE_MARKER}{picture_hash:016x}; {VERSION_MARKER}{version}; {style} {sources}")
    }
}

/// The hash of each file that a frame was made from, by the file's path from the scene's folder.
pub struct Sources(BTreeMap<String, u64>);

impl Sources {
    /// Lists the assets whose content was read. One that lies outside the scene's `folder` goes by its name alone.
    pub fn new<'a>(folder: &Path, assets: impl IntoIterator<Item = &'a Asset>) -> Self {
        let mut hashes = BTreeMap::new();
        for asset in assets {
            let name = match asset.path.strip_prefix(folder) {
                Ok(relative_path) if relative_path.is_relative() => Some(relative_path.as_os_str()),
                _ => asset.path.file_name(),
            };
            if let (Some(name), Some(hash)) = (name, asset.hash) {
                hashes.insert(name.to_string_lossy().into_owned(), hash);
            }
        }
        Self(hashes)
    }

    /// The part of a stamp that lists the sources.
    pub fn to_text(&self) -> String {
        let mut text = SOURCES_MARKER.to_owned();
        for (name, hash) in &self.0 {
            let entry = format!("{}={hash:016x},", utf8_percent_encode(name, ESCAPED_IN_NAMES));
            if text.len() + entry.len() <= MAX_SOURCES_LENGTH {
                text += &entry;
            }
        }
        text + ";"
    }

    /// The sources that a frame, or a shard of a frame, lists. A picture from another program has none.
    pub fn of_file(path: &Path) -> Self {
        let parse_entry = |entry: &str| {
            let (name, hash) = entry.rsplit_once('=')?;
            let name = percent_decode_str(name).decode_utf8_lossy().into_owned();
            Some((name, u64::from_str_radix(hash, 16).ok()?))
        };
        let list = read_part(path, SOURCES_MARKER).unwrap_or_default();
        Self(list.split(',').filter_map(parse_entry).collect())
    }
}

/// Whether a file is the finished frame of the `wanted` picture.
pub fn is_finished(path: &Path, wanted: &ShardHeader) -> bool {
    Stamp::read(path).is_some_and(|stamp| stamp.is_of(wanted))
}

/// Whether a file is a frame that halflight finished.
pub fn is_frame(path: &Path) -> bool {
    Stamp::read(path).is_some()
}

/// The exposure, tone curve and background that a frame was rendered with, which the pixels of an EXR do not tell.
pub fn encoding_of(path: &Path) -> Option<OutputEncoding> {
    OutputEncoding::find_in(&read_header(path)?)
}

/// Refuses frames, or shards of frames, that were made from different versions of one file.
pub fn check_same_sources(frames: &[PathBuf]) -> Result<()> {
    /// The first frame that lists a source, and the hash that it lists.
    struct FirstUse<'a> {
        frame: &'a Path,
        hash: u64,
    }

    let mut first_uses: FxHashMap<String, FirstUse<'_>> = FxHashMap::default();
    for frame in frames {
        for (name, hash) in Sources::of_file(frame).0 {
            let first_use = first_uses.entry(name.clone()).or_insert(FirstUse { frame, hash });
            if hash != first_use.hash {
                let cause = format!(
                    "this frame was rendered from another version of {} than {} was",
                    printable(&name),
                    first_use.frame.display()
                );
                let fix = "render the frames again with --resume, or join them as they are with --allow-mixed";
                return Err(Error::new(cause).in_file(frame).help(fix));
            }
        }
    }
    Ok(())
}

fn read_header(path: &Path) -> Option<Vec<u8>> {
    let mut header = Vec::new();
    std::fs::File::open(path).ok()?.take(HEADER_LENGTH).read_to_end(&mut header).ok()?;
    Some(header)
}

/// The text from after a marker up to the next `;`.
fn find_part(header: &[u8], marker: &str) -> Option<String> {
    let start = memchr::memmem::find(header, marker.as_bytes())? + marker.len();
    let part = header[start..].split(|&byte| byte == b';').next()?;
    Some(String::from_utf8_lossy(part).into_owned())
}

fn read_part(path: &Path, marker: &str) -> Option<String> {
    find_part(&read_header(path)?, marker)
}
