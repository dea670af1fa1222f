//! A Mitsuba scene as plugins with named properties, once its includes and parameters are put in.

use std::cell::Cell;
use std::path::PathBuf;

use glam::{DAffine3, DVec3};

use crate::base::{Error, Result, Warnings, printable};
use crate::io::files;
use crate::io::loader::Loader;
use crate::io::whole_scene::spectrum::SampledSpectrum;
use crate::io::whole_scene::{Notes, Place, SourceText};
use crate::math::Rgb;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PluginId(pub usize);

/// A byte of one of a document's sources.
#[derive(Clone, Copy)]
pub struct Position {
    pub source: usize,
    pub offset: usize,
}

pub enum Value {
    Boolean(bool),
    Number(f64),
    Text(String),
    Vector(DVec3),
    Color(Rgb),
    Spectrum(SampledSpectrum),
    Transform(DAffine3),
    Plugin(PluginId),
    /// The id of a plugin, until all plugins are known.
    Reference(String),
}

pub struct Property {
    /// The name as version 3 spells it. A plugin within another need not have one.
    pub name: String,
    pub value: Value,
    pub position: Position,
    pub is_read: Cell<bool>,
}

pub struct PluginData {
    /// The element's tag, such as `bsdf`.
    pub category: String,
    /// Its `type`, such as `roughplastic`.
    pub kind: String,
    pub id: Option<String>,
    pub properties: Vec<Property>,
    pub position: Position,
    /// Whether its file is of a version before 2, some of whose defaults differ.
    pub is_legacy: bool,
}

#[derive(Default)]
pub struct Document {
    pub sources: Vec<SourceText<'static>>,
    /// The scene itself comes first.
    pub plugins: Vec<PluginData>,
    /// The folders in which files are looked for, before that of the file which names them.
    pub folders: Vec<PathBuf>,
    pub notes: Notes,
}

impl Document {
    pub fn scene(&self) -> Plugin<'_> {
        Plugin { document: self, id: PluginId(0) }
    }

    pub fn place(&self, position: Position) -> Place<'_> {
        Place { source: &self.sources[position.source], offset: position.offset }
    }

    /// The file of a name that stands at a `place`, or `None` if it is not there.
    pub fn look_for(&self, name: &str, place: Place<'_>, loader: &mut Loader) -> Result<Option<PathBuf>> {
        let including_folder = files::folder_of(&place.source.path);
        let mut folders = self.folders.iter().map(PathBuf::as_path).chain([including_folder]);
        let exact = folders.find(|folder| folder.join(name).is_file());
        let scene_folder = files::folder_of(&self.sources[0].path);
        loader.look_for(exact.unwrap_or(scene_folder), name).map_err(|error| place.locate(error))
    }

    pub fn into_warnings(self) -> Warnings {
        self.notes.into_warnings()
    }
}

/// One plugin of a document. Asking for a property marks it as read.
#[derive(Clone, Copy)]
pub struct Plugin<'d> {
    document: &'d Document,
    pub id: PluginId,
}

impl<'d> Plugin<'d> {
    fn data(self) -> &'d PluginData {
        &self.document.plugins[self.id.0]
    }

    pub fn document(self) -> &'d Document {
        self.document
    }

    pub fn category(self) -> &'d str {
        &self.data().category
    }

    pub fn kind(self) -> &'d str {
        &self.data().kind
    }

    /// The `id` that the file gives the plugin.
    pub fn name(self) -> Option<&'d str> {
        self.data().id.as_deref()
    }

    pub fn is_legacy(self) -> bool {
        self.data().is_legacy
    }

    pub fn place(self) -> Place<'d> {
        self.document.place(self.data().position)
    }

    fn property(self, name: &str) -> Option<&'d Property> {
        self.data().properties.iter().rfind(|property| property.name == name)
    }

    /// The place of a property, or else that of the plugin.
    pub fn place_of(self, name: &str) -> Place<'d> {
        self.document.place(self.property(name).map_or(self.data().position, |property| property.position))
    }

    pub fn has(self, name: &str) -> bool {
        self.property(name).is_some()
    }

    pub fn value(self, name: &str) -> Option<&'d Value> {
        let property = self.property(name)?;
        property.is_read.set(true);
        Some(&property.value)
    }

    pub fn wrong_type(self, name: &str, wanted: &str) -> Error {
        self.place_of(name).error(format!("`{name}` must be {wanted}"))
    }

    /// A property that must be of the type which `pick` takes, if it is there.
    fn typed<T>(self, name: &str, wanted: &str, pick: impl Fn(&'d Value) -> Option<T>) -> Result<Option<T>> {
        self.value(name).map(|value| pick(value).ok_or_else(|| self.wrong_type(name, wanted))).transpose()
    }

    pub fn number(self, name: &str) -> Result<Option<f64>> {
        self.typed(name, "a <float> or an <integer>", |value| {
            if let Value::Number(number) = value { Some(*number) } else { None }
        })
    }

    pub fn number_or(self, name: &str, default: f64) -> Result<f64> {
        Ok(self.number(name)?.unwrap_or(default))
    }

    /// A whole number from 1 up to `most`.
    pub fn count(self, name: &str, most: u32) -> Result<Option<u32>> {
        match self.number(name)? {
            Some(number) if !(1.0..=f64::from(most)).contains(&number) => {
                Err(self.wrong_type(name, &format!("from 1 to {most}")))
            }
            number => Ok(number.map(|number| number as u32)),
        }
    }

    pub fn flag(self, name: &str, default: bool) -> Result<bool> {
        let pick = |value: &Value| if let Value::Boolean(truth) = value { Some(*truth) } else { None };
        Ok(self.typed(name, "a <boolean>", pick)?.unwrap_or(default))
    }

    pub fn text(self, name: &str) -> Result<Option<&'d str>> {
        self.typed(name, "a <string>", |value| if let Value::Text(text) = value { Some(text.as_str()) } else { None })
    }

    pub fn required_text(self, name: &str) -> Result<&'d str> {
        self.text(name)?.ok_or_else(|| self.place().error(format!("this <{}> needs a `{name}`", self.category())))
    }

    pub fn vector(self, name: &str) -> Result<Option<DVec3>> {
        self.typed(name, "a <point> or a <vector>", |value| {
            if let Value::Vector(vector) = value { Some(*vector) } else { None }
        })
    }

    pub fn transform(self, name: &str) -> Result<DAffine3> {
        let pick = |value: &Value| if let Value::Transform(map) = value { Some(*map) } else { None };
        Ok(self.typed(name, "a <transform>", pick)?.unwrap_or_default())
    }

    pub fn plugin(self, id: PluginId) -> Self {
        Self { id, ..self }
    }

    /// The plugins of one category within this one, whatever their names.
    pub fn children(self, category: &str) -> impl Iterator<Item = Self> {
        self.data().properties.iter().filter_map(move |property| {
            let Value::Plugin(id) = property.value else { return None };
            let child = self.plugin(id);
            if child.category() != category {
                return None;
            }
            property.is_read.set(true);
            Some(child)
        })
    }

    pub fn child(self, category: &str) -> Option<Self> {
        self.children(category).next()
    }

    /// Marks properties as read that make no difference to the picture.
    pub fn pass_over(self, names: &[&str]) {
        for name in names {
            self.value(name);
        }
    }

    pub fn pass_over_all(self) {
        for property in &self.data().properties {
            property.is_read.set(true);
        }
    }

    pub fn warn(self, warning: impl Into<String>) {
        self.document.notes.warn(self.place(), warning);
    }

    /// Warns that the plugin is shown as a `stand_in`. Nothing more is said of its properties.
    pub fn substitute(self, stand_in: &str) {
        self.document.notes.substitute(self.place(), self.category(), self.kind(), stand_in);
        self.pass_over_all();
    }

    pub fn warn_of_unread(self) {
        for property in self.data().properties.iter().filter(|property| !property.is_read.get()) {
            let name = match property.value {
                Value::Plugin(id) if property.name.is_empty() => format!("<{}>", self.plugin(id).category()),
                _ => format!("`{}`", printable(&property.name)),
            };
            let warning = format!("{name} in the {} `{}` was left out", self.category(), printable(self.kind()));
            self.document.notes.warn(self.document.place(property.position), warning);
        }
    }
}
