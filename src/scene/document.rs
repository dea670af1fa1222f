//! A scene as a TOML table, which flags and code can change before it is checked.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::{Table, Value};

use super::explain::syntax_error;
use super::{Description, deserialize};
use crate::base::{Error, Result, bail, printable, suggest};
use crate::io::{files, text};
use crate::mesh::Mesh;
use crate::surface::Scheme;

/// What to render: the content of a scene file, which code can make or change as well.
///
/// Nothing is checked or loaded until a [`World`](crate::World) is made of it.
#[derive(Clone, Debug)]
pub struct Scene {
    pub(super) table: Value,
    /// The scene file or bare model, which errors name.
    pub(super) file: Option<PathBuf>,
    /// What paths are relative to.
    pub(crate) folder: PathBuf,
    /// The scene file's text. A bare model has none.
    pub(super) text: Option<Arc<str>>,
    /// The keys that were set afterwards.
    pub(super) changed: Vec<Vec<String>>,
    /// Meshes that code supplied, each with its object's number.
    pub(super) meshes: Vec<(usize, Arc<Mesh>)>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            table: Table::new().into(),
            file: None,
            folder: PathBuf::new(),
            text: None,
            changed: Vec::new(),
            meshes: Vec::new(),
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
        let is_small = || path.metadata().is_ok_and(|metadata| metadata.len() < 1 << 20);
        let is_named = files::has_extension(path, "toml");
        if is_named || is_small() {
            let text = text::decode(&files::read(path)?).into_owned();
            if is_named || text.split(['\n', '\r']).any(|line| line.trim_start().starts_with("[[objects]]")) {
                return Ok(Self {
                    file: Some(path.to_owned()),
                    ..Self::parse(&text, folder).map_err(|error| error.in_file(path))?
                });
            }
        }
        path.metadata().map_err(|error| Error::io("read it", path, &error))?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let table = toml::toml! {
            render = { integrator = "normal", studio = true }
            camera = { from_file = true }
            objects = [{ type = "mesh", file = name }]
        };
        Ok(Self { table: table.into(), file: Some(path.to_owned()), folder: folder.to_owned(), ..Self::default() })
    }

    /// A scene from TOML text. Paths in it are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let table: Table = toml::from_str(&text).map_err(|error| syntax_error(&error, &text))?;
        Ok(Self { table: table.into(), folder: folder.as_ref().to_owned(), text: Some(text.into()), ..Self::default() })
    }

    /// Sets a key such as `camera.fov` or `objects.0.scale` to a value written in TOML. Text needs no quotes.
    /// An entry of a list goes by its number from 0, or by its `name`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        let keys: Vec<&str> = key.split('.').map(str::trim).collect();
        let value = value.trim();
        let value = match value.parse::<Value>() {
            Err(error) if value.starts_with(['[', '{', '"']) => {
                bail!("cannot set `{}`: {}", printable(key), error.message())
            }
            // A list of numbers needs no brackets.
            parsed => parsed
                .or_else(|_| format!("[{value}]").parse())
                .ok()
                .filter(|_| !value.is_empty())
                .unwrap_or_else(|| value.into()),
        };
        self.put(&keys, value)?;
        Ok(self)
    }

    pub(crate) fn put(&mut self, keys: &[&str], value: impl Into<Value>) -> Result<()> {
        let (slot, path) = self.slot(keys)?;
        *slot = value.into();
        self.changed.retain(|earlier| *earlier != path);
        self.changed.push(path);
        Ok(())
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
        self.changed.push(path);
        Ok(number)
    }

    /// The value at `keys`, made an empty table if there is none, and its path with names turned into numbers.
    fn slot(&mut self, keys: &[&str]) -> Result<(&mut Value, Vec<String>)> {
        let (mut slot, mut path) = (&mut self.table, Vec::new());
        for &key in keys {
            let refuse = |cause: String| {
                Error::new(format!(
                    "cannot set `{}`: `{}` {cause}",
                    printable(&keys.join(".")),
                    printable(&path.join("."))
                ))
            };
            let (next, key) = match slot {
                Value::Table(table) => (table.entry(key).or_insert(Table::new().into()), key.to_owned()),
                Value::Array(list) => {
                    let named = list.iter().position(|entry| entry.get("name").and_then(Value::as_str) == Some(key));
                    let number = named.or(key.parse().ok()).filter(|&number| number < list.len());
                    let number = number.ok_or_else(|| {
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

    pub(super) fn value_at(&self, keys: &[String]) -> Option<&Value> {
        keys.iter().try_fold(&self.table, |value, key| value.get(key).or_else(|| value.get(key.parse::<usize>().ok()?)))
    }

    /// What has been set since loading, as `key=value` for [`Self::set`] to repeat.
    pub(crate) fn changes(&self) -> Vec<String> {
        self.changed.iter().filter_map(|keys| Some(format!("{}={}", keys.join("."), self.value_at(keys)?))).collect()
    }

    /// The number of the mesh object with this name or number. Without one, the scene must have a single mesh object.
    pub(crate) fn pick_object(&self, choice: Option<&str>) -> Result<usize> {
        let objects = self.describe()?.objects;
        let meshes = || objects.iter().enumerate().filter(|(_, item)| item.form.is_mesh());
        let names: Vec<String> =
            meshes().map(|(number, item)| item.name.clone().unwrap_or(number.to_string())).collect();
        let named = |choice: &str| {
            meshes()
                .find(|(_, item)| item.name.as_deref() == Some(choice))
                .or_else(|| meshes().find(|(number, _)| number.to_string() == choice))
        };
        let (found, cause) = match choice {
            Some(choice) => (named(choice), format!("no mesh object is called `{}`", printable(choice))),
            None if names.is_empty() => (None, "the scene has no mesh object".to_owned()),
            None => (
                meshes().next().filter(|_| names.len() == 1),
                "the scene has several mesh objects; pick one with --object".to_owned(),
            ),
        };
        let help = || suggest(choice.unwrap_or_default(), names.iter().map(String::as_str));
        found.map(|(number, _)| number).ok_or_else(|| self.explain(Error::new(cause).help(help())))
    }

    /// Changes the list of an object's modifiers.
    pub(crate) fn edit_modifiers(&mut self, object: usize, edit: impl FnOnce(&mut Vec<Value>)) -> Result<()> {
        let written = self.table.get("objects").and_then(|objects| objects.get(object)?.get("modifiers")?.as_array());
        let mut modifiers = written.cloned().unwrap_or_default();
        edit(&mut modifiers);
        self.put(&["objects", &object.to_string(), "modifiers"], modifiers)
    }

    /// The same scene with `scheme` at `levels` in place of a subdivision that ends an object's modifiers.
    pub(crate) fn with_subdivision(&self, object: usize, scheme: Scheme, levels: u32, limit: bool) -> Result<Self> {
        let (mut scene, scheme) = (self.clone(), scheme.to_string());
        scene.edit_modifiers(object, |modifiers| {
            modifiers.pop_if(|last| last.get("type").and_then(Value::as_str) == Some("subdivide"));
            modifiers.push(toml::toml! { type = "subdivide" scheme = scheme levels = levels limit = limit }.into());
        })?;
        Ok(scene)
    }

    /// The model, if the scene stands for a bare one.
    pub(crate) fn bare_model(&self) -> Option<&Path> {
        self.file.as_deref().filter(|_| self.text.is_none())
    }

    pub(crate) fn describe(&self) -> Result<Description> {
        let read = || {
            Description::check_version(self.table.get("version").and_then(Value::as_integer))?;
            let description: Description = deserialize::read(&self.table)?;
            description.check().map(|()| description)
        };
        read().map_err(|error| self.explain(error))
    }
}
