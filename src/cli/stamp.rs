//! What a finished frame says in its header: which picture it is, what it was made from, and how it is to be shown.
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

const PICTURE: &str = "halflight frame ";
const STYLE: &str = "halflight style ";
const SOURCES: &str = "halflight sources ";

/// A JPEG's comment holds less than 64 KiB, so sources beyond this many bytes go unlisted.
const MAX_SOURCES_LENGTH: usize = 48_000;
/// A header lies within so many bytes of a file's start.
const HEADER_LENGTH: u64 = 1 << 16;

const ESCAPED_IN_STYLE: &AsciiSet = &CONTROLS.add(b';').add(b'%');
/// A shard keeps its sources in a JSON string, which must need no escapes of its own.
const ESCAPED_IN_NAMES: &AsciiSet = &ESCAPED_IN_STYLE.add(b',').add(b'"').add(b'\\');

/// The hash of each file that a frame was made from, by its path from the scene's folder.
pub struct Sources(BTreeMap<String, u64>);

impl Sources {
    pub fn new<'a>(folder: &Path, assets: impl IntoIterator<Item = &'a Asset>) -> Self {
        let entry = |asset: &Asset| {
            let name = asset.path.strip_prefix(folder).ok().filter(|name| name.is_relative());
            let name = name.or(asset.path.file_name().map(Path::new))?;
            Some((name.to_string_lossy().into_owned(), asset.hash?))
        };
        Self(assets.into_iter().filter_map(entry).collect())
    }

    /// Their part of a stamp.
    pub fn to_text(&self) -> String {
        let mut text = SOURCES.to_owned();
        for (name, hash) in &self.0 {
            let entry = format!("{}={hash:016x},", utf8_percent_encode(name, ESCAPED_IN_NAMES));
            if text.len() + entry.len() <= MAX_SOURCES_LENGTH {
                text += &entry;
            }
        }
        text + ";"
    }

    /// Those that a frame or a frame's shard lists. A picture from elsewhere has none.
    pub fn of_file(path: &Path) -> Self {
        let entry = |text: &str| {
            let (name, hash) = text.rsplit_once('=')?;
            Some((percent_decode_str(name).decode_utf8_lossy().into_owned(), u64::from_str_radix(hash, 16).ok()?))
        };
        Self(read_part(path, SOURCES).unwrap_or_default().split(',').filter_map(entry).collect())
    }
}

/// The whole stamp of a frame.
pub fn new(picture_hash: u64, encoding: &OutputEncoding, sources: &Sources) -> String {
    let style = serde_json::json!(encoding).to_string();
    let style = utf8_percent_encode(&style, ESCAPED_IN_STYLE);
    format!("{PICTURE}{picture_hash:016x}; {STYLE}{style}; {}", sources.to_text())
}

/// Whether a file is the finished frame of that picture.
pub fn is_finished(path: &Path, picture_hash: u64) -> bool {
    read_part(path, PICTURE).is_some_and(|text| text.starts_with(&format!("{picture_hash:016x}")))
}

pub fn is_frame(path: &Path) -> bool {
    read_part(path, PICTURE).is_some()
}

/// How a frame was to be shown, which an EXR's pixels do not tell.
pub fn encoding_of(path: &Path) -> Option<OutputEncoding> {
    serde_json::from_str(&percent_decode_str(&read_part(path, STYLE)?).decode_utf8_lossy()).ok()
}

fn read_part(path: &Path, marker: &str) -> Option<String> {
    let mut header = Vec::new();
    std::fs::File::open(path).ok()?.take(HEADER_LENGTH).read_to_end(&mut header).ok()?;
    let start = memchr::memmem::find(&header, marker.as_bytes())? + marker.len();
    let part = header[start..].split(|&byte| byte == b';').next()?;
    Some(String::from_utf8_lossy(part).into_owned())
}

/// Refuses frames, or shards of frames, that were made from different versions of one file.
pub fn check_same_sources(paths: &[PathBuf]) -> Result<()> {
    let mut first_seen: FxHashMap<String, (u64, &Path)> = FxHashMap::default();
    for path in paths {
        for (name, hash) in Sources::of_file(path).0 {
            let &mut (first_hash, first_path) = first_seen.entry(name.clone()).or_insert((hash, path));
            if hash != first_hash {
                let cause = format!(
                    "this frame was rendered from another version of {} than {} was",
                    printable(&name),
                    first_path.display()
                );
                let fix = "render the frames again with --resume, or join them as they are with --allow-mixed";
                return Err(Error::new(cause).in_file(path).help(fix));
            }
        }
    }
    Ok(())
}
