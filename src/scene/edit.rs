//! Changing a scene's keys, which is all that flags and code do to it.

use std::path::Path;

use rustc_hash::FxHashMap;
use toml::{Table, Value};

use super::description::CameraDesc;
use super::document::Scene;
use crate::base::{Error, Result, bail, printable};
use crate::io::files;
use crate::surface::{Scheme, SubdividedPoints};

fn name_of(entry: &Value) -> Option<&str> {
    entry.get("name")?.as_str()
}

/// The number of the entry with this name. `hints` spare the search, and are renewed where one proves wrong.
fn find_named(list: &[Value], name: &str, hints: &mut FxHashMap<String, usize>) -> Option<usize> {
    let is_right = |&number: &usize| list.get(number).and_then(name_of) == Some(name);
    hints.get(name).copied().filter(is_right).or_else(|| {
        let names =
            list.iter().enumerate().rev().filter_map(|(number, entry)| Some((name_of(entry)?.to_owned(), number)));
        hints.extend(names);
        hints.get(name).copied().filter(is_right)
    })
}

/// A value as it is typed on a command line: TOML, but text needs no quotes and a list of numbers no brackets.
fn parse_value(text: &str) -> Result<Value> {
    match text.parse::<Value>() {
        Ok(value) => return Ok(value),
        Err(error) if text.starts_with(['[', '{', '"']) => bail!("{}", error.message()),
        Err(_) => {}
    }
    if let Ok(truth) = text.to_ascii_lowercase().parse::<bool>() {
        return Ok(truth.into());
    }
    match format!("[{text}]").parse() {
        Ok(list) if !text.is_empty() => Ok(list),
        _ => Ok(text.into()),
    }
}

impl Scene {
    /// Sets a key such as `camera.fov` or `objects.0.scale` to a value written in TOML. Text needs no quotes.
    /// An entry of a list goes by its number from 0, or by its `name`. The number after the last, or `+`, adds one.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        let keys: Vec<&str> = key.split('.').map(str::trim).collect();
        let value =
            parse_value(value.trim()).map_err(|error| error.context(format!("cannot set `{}`", printable(key))))?;
        let keys = self.with_new_entries(&keys)?;
        self.put(&keys.iter().map(String::as_str).collect::<Vec<_>>(), value)?;
        Ok(self)
    }

    /// Adds the entries that the keys ask for at the ends of lists, and returns the keys with their numbers.
    fn with_new_entries(&mut self, keys: &[&str]) -> Result<Vec<String>> {
        const LISTS: [&str; 5] = ["objects", "lights", "modifiers", "instances", "tracks"];
        let mut known: Vec<String> = keys.iter().map(|&key| key.to_owned()).collect();
        for depth in 1..keys.len() {
            // A material may be called anything, so its name is never that of a list.
            if keys[0] == "materials" || !LISTS.contains(&keys[depth - 1]) {
                continue;
            }
            let list: Vec<&str> = known[..depth].iter().map(String::as_str).collect();
            let length = self.slot(&list)?.0.as_array().map_or(0, Vec::len);
            if keys[depth] == "+" || keys[depth].parse() == Ok(length) {
                known[depth] = self.push(&list, Table::new())?.to_string();
            }
        }
        Ok(known)
    }

    /// Sets the value at `keys`, making the tables on the way there.
    pub(crate) fn put(&mut self, keys: &[&str], value: impl Into<Value>) -> Result<()> {
        let (slot, path) = self.slot(keys)?;
        *slot = value.into();
        self.note_change(path);
        Ok(())
    }

    /// Removes the last of the `keys` from the table that the others lead to. Returns whether it was there.
    pub(crate) fn remove(&mut self, keys: &[&str]) -> bool {
        let Some((last, leading)) = keys.split_last() else { return false };
        let table = leading.iter().try_fold(&mut self.table, |value, &key| match value {
            Value::Array(list) => {
                let number = key.parse().ok().or_else(|| find_named(list, key, &mut self.name_hints))?;
                list.get_mut(number)
            }
            other => other.get_mut(key),
        });
        let Some(Value::Table(table)) = table else { return false };
        let was_there = table.contains_key(*last);
        // Unlike `remove`, this keeps the order of the other keys.
        table.retain(|key, _| key != *last);
        was_there
    }

    /// Takes away a key such as `camera.fov`, which must be there.
    pub(crate) fn unset(&mut self, key: &str) -> Result<()> {
        let keys: Vec<&str> = key.split('.').map(str::trim).collect();
        let (true, Some((&last, leading))) = (self.remove(&keys), keys.split_last()) else {
            bail!("cannot unset `{}`: the scene has no such key", printable(key));
        };
        let mut path = self.numbered_keys(leading)?;
        path.push(last.to_owned());
        self.unset.push(path);
        Ok(())
    }

    /// The way to a key, with names turned into numbers. If the key is not there, it is left as an empty table.
    pub(crate) fn numbered_keys(&mut self, keys: &[&str]) -> Result<Vec<String>> {
        self.slot(keys).map(|(_, path)| path)
    }

    /// Adds to the list at `keys`, and returns the new entry's number.
    pub(crate) fn push(&mut self, keys: &[&str], value: impl Into<Value>) -> Result<usize> {
        let (slot, mut path) = self.slot(keys)?;
        if slot.as_table().is_some_and(Table::is_empty) {
            *slot = Value::Array(Vec::new());
        }
        let Value::Array(list) = slot else { bail!("`{}` is not a list", path.join(".")) };
        let number = list.len();
        list.push(value.into());
        path.push(number.to_string());
        self.note_change(path);
        Ok(number)
    }

    fn note_change(&mut self, path: Vec<String>) {
        if let Some(entry @ [_, number]) = path.first_chunk()
            && let (Some(name), Ok(number)) = (self.value_at(entry).and_then(name_of), number.parse())
        {
            self.name_hints.entry(name.to_owned()).or_insert(number);
        }
        self.change_count += 1;
        self.changed.insert(path, self.change_count);
    }

    /// The value at `keys`, made an empty table if there is none, and its path with names turned into numbers.
    fn slot(&mut self, keys: &[&str]) -> Result<(&mut Value, Vec<String>)> {
        let mut slot = &mut self.table;
        let mut path = Vec::new();
        for &key in keys {
            let refuse = |cause: String| {
                let wanted = printable(&keys.join("."));
                let here = printable(&path.join("."));
                Error::new(format!("cannot set `{wanted}`: `{here}` {cause}"))
            };
            let (next, key) = match slot {
                Value::Table(table) => (table.entry(key).or_insert(Table::new().into()), key.to_owned()),
                Value::Array(list) => {
                    let number = key.parse().ok().or_else(|| find_named(list, key, &mut self.name_hints));
                    let number = number.filter(|&number| number < list.len()).ok_or_else(|| {
                        refuse(format!("has no such entry; there are {}, counted from 0", list.len()))
                    })?;
                    (&mut list[number], number.to_string())
                }
                _ => return Err(refuse("is a single value".to_owned())),
            };
            slot = next;
            path.push(key);
        }
        Ok((slot, path))
    }

    /// What has been set since loading, as `key=value` for [`Self::set`] to repeat, and then each key that is gone.
    pub(crate) fn changes(&self) -> Vec<String> {
        let mut changed: Vec<_> = self.changed.iter().collect();
        changed.sort_by_key(|&(_, order)| order);
        let assignments =
            changed.iter().filter_map(|(keys, _)| Some(format!("{}={}", keys.join("."), self.value_at(keys)?)));

        // A table that is set as a whole already lacks the key.
        let is_in_set_table =
            |keys: &[String]| (1..keys.len()).any(|length| self.changed.contains_key(&keys[..length]));
        let gone = self.unset.iter().filter(|keys| self.value_at(keys).is_none() && !is_in_set_table(keys));
        assignments.chain(gone.map(|keys| keys.join("."))).collect()
    }

    /// Sets another bare model in a row beside those that were [loaded](Self::load).
    pub fn add_beside(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let is_bare = |scene: &Self| scene.bare_model().is_some();
        if let Some(scene) = [&Self::load(path)?, self].into_iter().find(|scene| !is_bare(scene)) {
            let error = Error::new("only models can stand side by side, and this is a scene");
            return Err(error.in_file(scene.file.as_deref().unwrap_or(path)).help("in a scene, [row] does that"));
        }
        let file = files::relative_to(&self.folder, path).to_string_lossy().into_owned();
        self.push(&["objects"], toml::toml! { type = "mesh" file = file })?;
        self.put(&["camera", "from_file"], false)?;
        self.put(&["row"], Table::new())
    }

    /// Chooses one picture of a series: a view if the scene has `views`, and otherwise a frame.
    pub(crate) fn choose_picture(&mut self, number: u32) -> Result<()> {
        self.put(&if self.has_views() { ["views", "number"] } else { ["animation", "frame"] }, number)
    }

    /// Whether the scene is a dataset.
    pub(crate) fn has_views(&self) -> bool {
        self.table.get("views").is_some()
    }

    /// The entries of `objects`.
    pub(crate) fn objects(&self) -> &[Value] {
        self.table.get("objects").and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn modifiers(&self, object: usize) -> Modifiers<'_> {
        let written = self.objects().get(object).and_then(|object| object.get("modifiers")?.as_array());
        Modifiers::of(written.map_or(&[], Vec::as_slice))
    }

    /// Changes the list of an object's modifiers.
    pub(crate) fn edit_modifiers(&mut self, object: usize, edit: impl FnOnce(&mut Vec<Value>)) -> Result<()> {
        let mut modifiers = self.modifiers(object).to_vec();
        edit(&mut modifiers);
        self.put(&["objects", &object.to_string(), "modifiers"], modifiers)
    }

    /// The same scene with `scheme` at a `level`, in place of a subdivision that ends an object's modifiers or is only
    /// displaced after.
    pub(crate) fn with_subdivision(
        &self,
        object: usize,
        scheme: Scheme,
        level: Level,
        points: SubdividedPoints,
    ) -> Result<Self> {
        let scheme = scheme.to_string();
        let modifiers = self.modifiers(object);
        let pixels = modifiers.subdivision.and_then(|replaced| replaced.get("pixels").cloned()).unwrap_or(1.into());
        let mut subdivision = match level {
            Level::Uniform(levels) => toml::toml! { type = "subdivide" scheme = scheme levels = levels },
            Level::Auto => toml::toml! { type = "subdivide" scheme = scheme pixels = pixels },
        };
        if level != Level::Auto && points == SubdividedPoints::OnLimit {
            subdivision.insert("limit".to_owned(), true.into());
        }
        let mut scene = self.clone();
        scene.set_modifiers(object, Modifiers { subdivision: Some(&subdivision.into()), ..modifiers })?;
        Ok(scene)
    }

    /// Replaces an object's modifiers. If there are none, the key goes. Tracks follow their modifiers, or go with them.
    pub(crate) fn set_modifiers(&mut self, object: usize, modifiers: Modifiers<'_>) -> Result<()> {
        self.renumber_tracks(object, &self.modifiers(object).numbers_in(modifiers))?;
        let keys = ["objects", &object.to_string(), "modifiers"];
        let list = modifiers.to_vec();
        if list.is_empty() {
            self.remove(&keys);
            return Ok(());
        }
        self.put(&keys, list)
    }

    /// Takes away the keys that place the camera, and some `further` ones.
    pub(crate) fn unplace_camera(&mut self, further: &[&str]) {
        for key in CameraDesc::PLACING_KEYS.iter().chain(further) {
            self.remove(&["camera", key]);
        }
    }

    /// The entries of `animation.tracks`.
    pub(crate) fn tracks(&self) -> &[Value] {
        self.value("animation.tracks").and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }

    /// Gives the tracks of an object's modifiers the new `numbers` of those.
    fn renumber_tracks(&mut self, object: usize, numbers: &[Option<usize>]) -> Result<()> {
        let name = self.value(&format!("objects.{object}")).and_then(name_of);
        let is_the_object = |key: &str| key.parse() == Ok(object) || Some(key) == name;
        let mut tracks = Vec::new();
        for track in self.tracks() {
            let mut track = track.clone();
            let key = track.get("key").and_then(Value::as_str).unwrap_or_default().to_owned();
            if let ["objects", owner, "modifiers", modifier, ref rest @ ..] =
                Vec::from_iter(key.split('.').map(str::trim))[..]
                && is_the_object(owner)
                && let Some(number) = modifier.parse().ok().and_then(|number: usize| numbers.get(number))
            {
                let Some(number) = number else { continue };
                track["key"] = [&["objects", owner, "modifiers", &number.to_string()], rest].concat().join(".").into();
            }
            tracks.push(track);
        }
        if tracks == self.tracks() { Ok(()) } else { self.put(&["animation", "tracks"], tracks) }
    }
}

/// An object's modifiers, parted at the subdivision that ends them or is only displaced after.
#[derive(Clone, Copy, Default)]
pub struct Modifiers<'s> {
    pub of_cage: &'s [Value],
    pub subdivision: Option<&'s Value>,
    pub displacements: &'s [Value],
}

impl<'s> Modifiers<'s> {
    pub fn of(list: &'s [Value]) -> Self {
        let last = list.iter().rposition(|modifier| !has_type(modifier, "displace"));
        let (before, displacements) = list.split_at(last.map_or(0, |last| last + 1));
        match before.split_last() {
            Some((last, of_cage)) if has_type(last, "subdivide") => {
                Self { of_cage, subdivision: Some(last), displacements }
            }
            _ => Self { of_cage: before, subdivision: None, displacements },
        }
    }

    /// For each modifier, the number of the one in the same place of a `changed` list, if that has one.
    fn numbers_in(self, changed: Modifiers<'_>) -> Vec<Option<usize>> {
        let lengths =
            |parts: Modifiers<'_>| [parts.of_cage.len(), parts.subdivision.iter().len(), parts.displacements.len()];
        let mut numbers = Vec::new();
        let mut start = 0;
        for (length, changed_length) in lengths(self).into_iter().zip(lengths(changed)) {
            numbers.extend((0..length).map(|place| (place < changed_length).then_some(start + place)));
            start += changed_length;
        }
        numbers
    }

    pub fn to_vec(self) -> Vec<Value> {
        self.of_cage.iter().chain(self.subdivision).chain(self.displacements).cloned().collect()
    }
}

/// Whether a table's `type` is this one, in any letter case.
pub fn has_type(table: &Value, kind: &str) -> bool {
    table.get("type").and_then(Value::as_str).is_some_and(|name| name.eq_ignore_ascii_case(kind))
}

/// How finely a comparison or a benchmark subdivides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Uniform(u32),
    /// To suit the camera.
    Auto,
}

impl Level {
    pub fn uniform(self) -> Option<u32> {
        if let Self::Uniform(level) = self { Some(level) } else { None }
    }
}

impl std::fmt::Display for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.uniform().map_or("auto".to_owned(), |level| level.to_string()).fmt(f)
    }
}

impl serde::Serialize for Level {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match *self {
            Self::Uniform(level) => serializer.serialize_u32(level),
            Self::Auto => serializer.serialize_str("auto"),
        }
    }
}
