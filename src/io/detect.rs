//! Telling model formats apart: by extension, or else by content.

use std::io::Read;
use std::path::Path;

use super::archive::Archive;
use super::{archive, files, stl, text, usd};
use crate::base::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Obj,
    Ply,
    Stl,
    Off,
    Table,
    Pcd,
    Gltf,
    Collada,
    ThreeMf,
    Mitsuba,
    Pbrt,
    Usd,
    Volume,
    Bez,
    Bpt,
    Newell,
    Bzc,
}

const EXTENSIONS: [(&str, Format); 31] = [
    ("obj", Format::Obj),
    ("ply", Format::Ply),
    ("stl", Format::Stl),
    ("off", Format::Off),
    ("xyz", Format::Table),
    ("pts", Format::Table),
    ("csv", Format::Table),
    ("tsv", Format::Table),
    ("txt", Format::Table),
    ("asc", Format::Table),
    ("xyzn", Format::Table),
    ("xyzrgb", Format::Table),
    ("pcd", Format::Pcd),
    ("gltf", Format::Gltf),
    ("glb", Format::Gltf),
    ("dae", Format::Collada),
    ("zae", Format::Collada),
    ("3mf", Format::ThreeMf),
    ("xml", Format::Mitsuba),
    ("pbrt", Format::Pbrt),
    ("usd", Format::Usd),
    ("usda", Format::Usd),
    ("usdc", Format::Usd),
    ("usdz", Format::Usd),
    ("vdb", Format::Volume),
    ("nvdb", Format::Volume),
    ("vol", Format::Volume),
    ("npy", Format::Volume),
    ("bez", Format::Bez),
    ("bpt", Format::Bpt),
    ("bzc", Format::Bzc),
];

/// The number of bytes at the start of a file that its format is guessed from.
const START_BYTES: usize = 1 << 16;

impl Format {
    /// The format of the file at `path`, which holds `bytes`.
    pub fn of(path: &Path, bytes: &[u8]) -> Result<Self> {
        if files::has_extension(path, "gz") && files::has_extension(&path.with_extension(""), "pbrt") {
            return Ok(Self::Pbrt);
        }
        let start = text::decode(&bytes[..bytes.len().min(START_BYTES)]);
        if start.trim().is_empty() && bytes.len() < START_BYTES {
            return Err(Error::new("the file is empty, so it has no faces"));
        }
        if start.starts_with("version https://git-lfs") {
            let error = Error::new("this is a Git LFS pointer, not the model itself");
            return Err(error.help("fetch the model with `git lfs pull`"));
        }

        let format = match (files::by_extension(path, &EXTENSIONS).ok(), Self::guess(&start, bytes)) {
            (Some(Self::Bez | Self::Bpt), Some(Self::Newell)) => Self::Newell,
            (Some(Self::Mitsuba), Some(Self::Collada)) => Self::Collada,
            // Any format may have been saved as .txt.
            (_, Some(guess)) if files::has_extension(path, "txt") && !is_table_after_all(guess, bytes) => guess,
            (Some(format), _) | (None, Some(format)) => format,
            (None, None) => {
                let extensions = EXTENSIONS.map(|(extension, _)| extension).join(", .");
                return Err(Error::new("this file is in no format that halflight reads")
                    .help(format!("the supported formats are .{extensions} and .toml")));
            }
        };
        // Only a binary STL, whose header is free, the grids and the binary containers may start with zero bytes.
        if !matches!(format, Self::Stl | Self::Volume)
            && ![b"glTF", archive::MAGIC, usd::CRATE_MAGIC].iter().any(|magic| bytes.starts_with(magic))
        {
            text::check_is_text(&start)?;
        }
        Ok(format)
    }

    /// Whether a file may be a model that names other files, as far as its start tells.
    pub fn may_name_files(path: &Path) -> bool {
        let mut bytes = Vec::new();
        // A file that cannot be read names nothing.
        _ = std::fs::File::open(path).and_then(|file| file.take(START_BYTES as u64).read_to_end(&mut bytes));
        let mentions = |keyword: &str| text::decode(&bytes).to_lowercase().contains(keyword);
        match Self::of(path, &bytes) {
            Ok(Self::Gltf | Self::Collada | Self::Mitsuba | Self::Pbrt | Self::Usd) => true,
            Ok(Self::Obj) => mentions("mtllib") || mentions("usemtl"),
            Ok(Self::Ply) => mentions("texturefile"),
            _ => false,
        }
    }

    /// The format that a file's content suggests. `start` is the start of `bytes` as text.
    fn guess(start: &str, bytes: &[u8]) -> Option<Self> {
        let first_line = content_lines(start).next()?.to_lowercase();
        let second_line = content_lines(start).nth(1).unwrap_or_default();
        let lists_fields = content_lines(start).take(2).any(|line| line.starts_with("FIELDS "));
        Some(match first_line.as_str() {
            "ply" => Self::Ply,
            _ if lists_fields && start.contains("DATA ") => Self::Pcd,
            _ if bytes.starts_with(archive::MAGIC) => Self::guess_archive(bytes)?,
            _ if bytes.starts_with(b"glTF") || first_line.starts_with('{') => Self::Gltf,
            _ if stl::is_binary(bytes) || first_line.starts_with("solid") => Self::Stl,
            _ if first_line.starts_with('<') && start.contains("<scene version") => Self::Mitsuba,
            _ if first_line.starts_with('<') && start.contains("COLLADA") => Self::Collada,
            _ if first_line.trim_start_matches(['s', 't', 'c', 'n']).starts_with("off") => Self::Off,
            // The patch formats start with a count, and differ in their second line.
            _ if whole_number_count(&first_line) == Some(1) => match whole_number_count(second_line) {
                Some(16) if second_line.contains(',') => Self::Newell,
                Some(2) => Self::Bpt,
                _ => Self::Bez,
            },
            _ if content_lines(start).any(|line| line.split_whitespace().next() == Some("v")) => Self::Obj,
            _ => return None,
        })
    }

    fn guess_archive(bytes: &[u8]) -> Option<Self> {
        let archive = Archive::new(bytes).ok()?;
        if archive.first_with("model").is_some() {
            Some(Self::ThreeMf)
        } else if archive.first_with("dae").is_some() {
            Some(Self::Collada)
        } else {
            None
        }
    }
}

/// The trimmed lines that are neither empty nor comments.
fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// How many words a line has, if all of them are whole numbers.
fn whole_number_count(line: &str) -> Option<usize> {
    let words: Vec<&str> = line.split([',', ' ', '\t']).filter(|word| !word.is_empty()).collect();
    words.iter().all(|word| word.parse::<u32>().is_ok()).then_some(words.len())
}

/// Whether a text that starts like `format` is really a table, under a title or under the count of its points.
fn is_table_after_all(format: Format, bytes: &[u8]) -> bool {
    let text = text::decode(bytes);
    let mut lines = content_lines(&text);
    let first_line = lines.next().unwrap_or_default().to_lowercase();
    match format {
        Format::Off => first_line
            .split_once("off")
            .is_some_and(|(_, rest)| rest.contains(char::is_alphabetic) && !rest.contains('#')),
        Format::Stl => !stl::is_binary(bytes) && !text.to_lowercase().contains("facet"),
        // A patch has 48 numbers. If the count is that of lines with fewer, each line is a point.
        Format::Bez => {
            let is_point = |line: &&str| line.split_whitespace().count() < 48;
            first_line.parse() == Ok(lines.take_while(is_point).count())
        }
        _ => false,
    }
}
