//! A scene as a TOML table, which flags and code can change before it is checked.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use toml::{Table, Value};

use super::description::FrameNumber;
use super::deserialize;
use super::syntax::syntax_error;
use crate::base::{Error, Result};
use crate::io::{Keyed, NumberedPath, files, text};
use crate::math::debug_hash;
use crate::mesh::Mesh;

/// What to render: the content of a scene file, which code can make or change as well.
///
/// Nothing is checked or loaded until a [`World`](crate::World) is made of it.
#[derive(Clone, Debug)]
pub struct Scene {
    pub(crate) table: Value,
    /// The scene file or bare model, which errors name.
    pub(crate) file: Option<PathBuf>,
    /// The folder that paths are relative to.
    pub(crate) folder: PathBuf,
    /// The scene file's text. A bare model has none.
    pub(super) text: Option<Arc<str>>,
    /// The keys that were set afterwards, each with its place in the order of changes.
    pub(super) changed: FxHashMap<Vec<String>, u64>,
    /// The keys that a user has taken away.
    pub(super) unset: Vec<Vec<String>>,
    pub(super) change_count: u64,
    /// Where an entry of each name was last seen in its list.
    pub(super) name_hints: FxHashMap<String, usize>,
    /// Meshes that code supplied, by their object's number.
    pub(crate) meshes: BTreeMap<usize, Keyed<Mesh>>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            table: Table::new().into(),
            file: None,
            folder: PathBuf::new(),
            text: None,
            changed: FxHashMap::default(),
            unset: Vec::new(),
            change_count: 0,
            name_hints: FxHashMap::default(),
            meshes: BTreeMap::new(),
        }
    }
}

impl Scene {
    /// An empty scene. Paths in it are relative to the current folder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a scene file, or makes a scene that shows a bare model.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = files::folder_of(path);
        if files::has_extension(path, "exr") {
            let error = Error::new("this is a picture, and no scene or model").in_file(path);
            return Err(error.help("`halflight tone` exposes it again, and `--sky` lights a model with it"));
        }
        let is_small = || path.metadata().is_ok_and(|metadata| metadata.len() < 1 << 20);
        let is_named = files::has_extension(path, "toml");
        if is_named || is_small() {
            let text = text::decode(&files::read(path)?).into_owned();
            if is_named || text.split(['\n', '\r']).any(|line| line.trim_start().starts_with("[[objects]]")) {
                return Self::of_file(path, &text);
            }
        }
        if NumberedPath::of_input(path).is_none() {
            path.metadata().map_err(|error| Error::io("read it", path, &error))?;
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let table = toml::toml! {
            render = { studio = "softbox" }
            camera = { from_file = true }
            objects = [{ type = "mesh", file = name }]
        };
        Ok(Self { table: table.into(), file: Some(path.to_owned()), folder: folder.to_owned(), ..Self::default() })
    }

    /// The scene that a file with this text holds.
    pub(crate) fn of_file(path: &Path, text: &str) -> Result<Self> {
        let scene = Self::parse(text, files::folder_of(path)).map_err(|error| error.in_file(path))?;
        Ok(Self { file: Some(path.to_owned()), ..scene })
    }

    /// A scene from TOML text. Paths in it are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let table: Table = toml::from_str(&text).map_err(|error| syntax_error(&error, &text))?;
        Ok(Self { table: table.into(), folder: folder.as_ref().to_owned(), text: Some(text.into()), ..Self::default() })
    }

    /// The value at some keys, of which those into a list are numbers.
    pub(crate) fn value_at(&self, keys: &[String]) -> Option<&Value> {
        keys.iter().try_fold(&self.table, |value, key| value.get(key).or_else(|| value.get(key.parse::<usize>().ok()?)))
    }

    /// Whether the user gave a key such as `camera.fov`, in the file or afterwards.
    pub(crate) fn is_given(&self, key: &str) -> bool {
        self.value(key).is_some() && (self.bare_model().is_none() || self.was_set(key))
    }

    /// The value of a key such as `camera.fov`.
    pub(crate) fn value(&self, key: &str) -> Option<&Value> {
        self.value_at(&Vec::from_iter(key.split('.').map(str::to_owned)))
    }

    /// Whether a flag or code set this very key.
    pub(crate) fn was_set(&self, key: &str) -> bool {
        self.changed.contains_key(&key.split('.').map(str::to_owned).collect::<Vec<_>>())
    }

    /// The scene's own file, and those of its `file` keys that exist, whether or not they are needed.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let mut pending = vec![&self.table];
        let mut names = FxHashSet::default();
        while let Some(value) = pending.pop() {
            names.extend(value.get("file").and_then(Value::as_str));
            pending.extend(value.as_table().into_iter().flat_map(Table::values));
            pending.extend(value.as_array().into_iter().flatten().filter(|entry| entry.is_table()));
        }
        let mut finder = files::Finder::default();
        names.into_iter().filter_map(|name| finder.locate(&self.folder, name)).chain(self.file.clone()).collect()
    }

    /// The frame that is to be shown, which a still does not have.
    pub(crate) fn frame(&self) -> Result<Option<u32>> {
        let Some(frame) = self.value("animation.frame") else { return Ok(None) };
        let frame: FrameNumber = deserialize::read(frame).map_err(|error| error.under("frame").under("animation"))?;
        Ok(Some(frame.0))
    }

    /// A hash of each of the scene's top tables. The frame does not count, so all frames of an animation have the same.
    pub(crate) fn table_hashes(&self) -> BTreeMap<&str, u128> {
        let mut hashes = BTreeMap::new();
        for (name, value) in self.table.as_table().into_iter().flatten() {
            let hash = match value {
                Value::Table(animation) if name == "animation" => {
                    debug_hash(&animation.iter().filter(|(key, _)| *key != "frame").collect::<Vec<_>>())
                }
                _ => debug_hash(value),
            };
            hashes.insert(name.as_str(), hash);
        }
        hashes
    }

    /// The model, if the scene stands for a bare one.
    pub(crate) fn bare_model(&self) -> Option<&Path> {
        if self.text.is_none() { self.file.as_deref() } else { None }
    }
}
