//! Collecting the values of the options that a user gives.

use serde::Serialize;
use toml::Value;

use super::option::{Effect, SceneOption, Syntax};
use crate::base::{Error, Result, bail, printable};

/// Options with their values, ready to be [applied](Self::apply) to a [`Scene`](crate::Scene).
///
/// ```
/// use halflight::{Object, Scene, SceneOption, SceneOptions};
///
/// let mut options = SceneOptions::default();
/// options.add(SceneOption::named("size")?, [64, 48])?;
/// options.add(SceneOption::named("look")?, "gold")?;
///
/// let mut scene = Scene::new();
/// options.apply(scene.add(Object::sphere([0.0; 3], 1.0)))?;
/// # Ok::<(), halflight::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SceneOptions {
    /// In the order in which they were given.
    pub(super) given: Vec<Given>,
}

#[derive(Clone, Debug)]
pub(super) struct Given {
    pub option: &'static SceneOption,
    pub value: Value,
}

impl SceneOptions {
    /// Gives an option a value, which may have any of these forms:
    ///
    /// - The text that would follow the command's flag, such as `"800x600"`.
    /// - A number, a list of numbers or a `bool`, which is read as that text would be.
    /// - A list of texts or of lists, which repeats an option that can be repeated.
    /// - A map, which is taken as the table of a scene file. For `set` and `define` it maps names to their
    ///   values.
    pub fn add(&mut self, option: &'static SceneOption, value: impl Serialize) -> Result<()> {
        let value = Value::try_from(value).map_err(|error| Error::new(error.to_string()))?;
        self.add_value(option, value)
    }

    fn add_value(&mut self, option: &'static SceneOption, value: Value) -> Result<()> {
        match (value, option.effect) {
            (Value::Table(table), Effect::Assignment) => {
                table.iter().try_for_each(|(key, value)| self.add_text(option, &format!("{key}={value}")))
            }
            (Value::Table(table), Effect::ObjectEntry(_)) => {
                table.iter().try_for_each(|(name, value)| self.add_text(option, &format!("{name}={}", as_text(value))))
            }
            (table @ Value::Table(_), Effect::Key(_) | Effect::ObjectKey(_)) => self.add_parsed(option, table),
            (Value::Array(entries), _) if option.is_repeatable() && !is_one_value(option, &entries) => {
                entries.into_iter().try_for_each(|entry| self.add_value(option, entry))
            }
            (value, _) => self.add_text(option, &as_text(&value)),
        }
    }

    pub(super) fn add_text(&mut self, option: &'static SceneOption, text: &str) -> Result<()> {
        let explain =
            |error: Error| error.context(format!("invalid value '{}' for `--{}`", printable(text), option.name));
        match option.parse(text).map_err(explain)? {
            Some(value) => self.add_parsed(option, value),
            None => Ok(()),
        }
    }

    /// Adds a value that [`SceneOption::parse`] has returned.
    pub(crate) fn add_parsed(&mut self, option: &'static SceneOption, value: Value) -> Result<()> {
        for earlier in self.given.iter().map(|given| given.option) {
            if option.conflicts_with == Some(earlier.name) || earlier.conflicts_with == Some(option.name) {
                bail!("`--{}` cannot be used with `--{}`", earlier.name, option.name);
            }
        }

        if let Effect::SubdivisionKey(key) = option.effect {
            let Some(Value::Table(subdivision)) = self.last_value_mut("subdivide") else {
                bail!("--{} must follow a --subdivide", option.name);
            };
            subdivision.insert(key.to_owned(), value);
        } else if let (Syntax::List(..), Value::Array(entries)) = (option.syntax, &value)
            && let Some(Value::Array(earlier)) = self.last_value_mut(option.name)
        {
            earlier.extend_from_slice(entries);
        } else {
            self.given.push(Given { option, value });
        }
        Ok(())
    }

    fn last_value_mut(&mut self, name: &str) -> Option<&mut Value> {
        self.given.iter_mut().rfind(|given| given.option.name == name).map(|given| &mut given.value)
    }

    /// The value that the option with this name was given last.
    pub(crate) fn value(&self, name: &str) -> Option<&Value> {
        self.given.iter().rfind(|given| given.option.name == name).map(|given| &given.value)
    }

    /// The name or number that `object` was given.
    pub(crate) fn object(&self) -> Option<&str> {
        self.value("object")?.as_str()
    }

    /// The key and the value's text of each `set`.
    pub(super) fn assignments(&self) -> impl Iterator<Item = (&str, &str)> {
        let assignments = self.given.iter().filter(|given| matches!(given.option.effect, Effect::Assignment));
        assignments.filter_map(|given| given.value.as_str()?.split_once('='))
    }

    /// Whether an option sets this key of the scene, such as `render.samples`.
    pub(crate) fn sets_key(&self, key: &str) -> bool {
        self.given.iter().any(|given| matches!(given.option.effect, Effect::Key(set_key) if set_key == key))
            || self.assignments().any(|(set_key, _)| set_key.trim() == key)
    }
}

/// Whether a list is one value of a repeatable option, as an edge's two numbers are, and not a value for each repeat.
fn is_one_value(option: &SceneOption, entries: &[Value]) -> bool {
    match entries.first() {
        None => matches!(option.syntax, Syntax::List(..)),
        Some(first) => first.is_integer() || first.is_float(),
    }
}

/// A value as it would be typed after a flag.
fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        // Rust leaves out the fraction of a whole number, so 24.0 can stand for 24.
        Value::Float(number) => number.to_string(),
        Value::Array(entries) => entries.iter().map(as_text).collect::<Vec<_>>().join(","),
        value => value.to_string(),
    }
}
