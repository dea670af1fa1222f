//! Telling model formats apart: by extension, or else by content.

use std::io::Read;
use std::path::Path;

use super::archive::Archive;
use super::{archive, files, stl, text};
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
    Bez,
    Bpt,
    Newell,
    Bzc,
}

const EXTENSIONS: [(&str, Format); 21] = [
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
    ("bez", Format::Bez),
    ("bpt", Format::Bpt),
    ("bzc", Format::Bzc),
];

impl Format {
    pub fn of(path: &Path, bytes: &[u8]) -> Result<Self> {
        let start = text::decode(&bytes[..bytes.len().min(1 << 16)]);
        if start.trim().is_empty() && bytes.len() < 1 << 16 {
            return Err(Error::new("the file is empty, so it has no faces"));
        }
        if start.starts_with("version https://git-lfs") {
            return Err(
                Error::new("this is a Git LFS pointer, not the model itself").help("fetch it with `git lfs pull`")
            );
        }
        match (files::by_extension(path, &EXTENSIONS), Self::guess(&start, bytes)) {
            (Ok(Self::Bez | Self::Bpt), Some(Self::Newell)) => Ok(Self::Newell),
            // Any format may have been saved as .txt.
            (_, Some(format)) if files::has_extension(path, "txt") && !is_table_after_all(format, bytes) => Ok(format),
            (Ok(format), _) | (Err(_), Some(format)) => Ok(format),
            (Err(_), None) => {
                let extensions = EXTENSIONS.map(|(extension, _)| extension).join(", .");
                Err(Error::new("this is no format that halflight reads")
                    .help(format!("it reads .{extensions} and .toml")))
            }
        }
    }

    /// Whether a file may be a model that names other files, as far as its start tells.
    pub fn may_name_files(path: &Path) -> bool {
        let mut bytes = Vec::new();
        _ = std::fs::File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut bytes));
        let mentions = |keyword: &str| text::decode(&bytes).to_lowercase().contains(keyword);
        match Self::of(path, &bytes) {
            Ok(Self::Gltf | Self::Collada) => true,
            Ok(Self::Obj) => mentions("mtllib") || mentions("usemtl"),
            Ok(Self::Ply) => mentions("texturefile"),
            _ => false,
        }
    }

    fn guess(start: &str, bytes: &[u8]) -> Option<Self> {
        let lines =
            || start.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let first = lines().next()?.to_lowercase();
        let second = lines().nth(1).unwrap_or_default();
        let whole_numbers = |line: &str| {
            let words = line.split([',', ' ', '\t']).filter(|word| !word.is_empty());
            words.map(|word| word.parse::<u32>().ok()).collect::<Option<Vec<u32>>>().map_or(0, |numbers| numbers.len())
        };
        Some(match first.as_str() {
            "ply" => Self::Ply,
            _ if lines().take(2).any(|line| line.starts_with("FIELDS ")) && start.contains("DATA ") => Self::Pcd,
            _ if bytes.starts_with(archive::MAGIC) => {
                let archive = Archive::new(bytes).ok()?;
                archive
                    .first_with("model")
                    .map(|_| Self::ThreeMf)
                    .or(archive.first_with("dae").map(|_| Self::Collada))?
            }
            _ if bytes.starts_with(b"glTF") || first.starts_with('{') => Self::Gltf,
            _ if stl::is_binary(bytes) || first.starts_with("solid") => Self::Stl,
            _ if first.starts_with('<') && start.contains("COLLADA") => Self::Collada,
            _ if first.trim_start_matches(['s', 't', 'c', 'n']).starts_with("off") => Self::Off,
            _ if whole_numbers(&first) == 1 => match whole_numbers(second) {
                16 if second.contains(',') => Self::Newell,
                2 => Self::Bpt,
                _ => Self::Bez,
            },
            _ if lines().any(|line| line.split_whitespace().next() == Some("v")) => Self::Obj,
            _ => return None,
        })
    }
}

/// Whether a text that starts as another `format` does is a table with a title, or with the count of its points.
fn is_table_after_all(format: Format, bytes: &[u8]) -> bool {
    let text = text::decode(bytes);
    let mut lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let first = lines.next().unwrap_or_default().to_lowercase();
    match format {
        Format::Off => {
            first.split_once("off").is_some_and(|(_, rest)| rest.contains(char::is_alphabetic) && !rest.contains('#'))
        }
        Format::Stl => !stl::is_binary(bytes) && !text.to_lowercase().contains("facet"),
        // A patch has 48 numbers, so a line with fewer for each is a point.
        Format::Bez => {
            let is_point = |line: &&str| line.split_whitespace().count() < 48;
            first.parse() == Ok(lines.take_while(is_point).count())
        }
        _ => false,
    }
}
