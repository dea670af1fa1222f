//! The way back from a key of a scene to the line or flag that set it.

use std::path::PathBuf;

use toml::Value;
use toml::de::{DeTable, DeValue};

use super::Scene;
use super::advice::advice;
use crate::base::{Error, printable};
use crate::io::text;

/// Where a scene's text has some keys.
struct Location {
    /// The offset of the deepest of the keys that the text has.
    offset: usize,
    /// Whether the text has all of the keys.
    is_exact: bool,
}

impl Scene {
    /// Gives an error that arose under some key the name of that key, and the line that holds it.
    pub(crate) fn explain(&self, mut error: Error) -> Error {
        let keys = error.take_keys();
        if let Some(fix) = self.value_at(&keys).and_then(|value| advice(&keys, value)) {
            error = error.help(fix);
        }
        let location = self.text.as_deref().and_then(|text| locate(text, &keys));
        let is_changed = self.is_changed(&keys, location.as_ref());
        let source = if is_changed { None } else { self.text.as_deref().zip(location) };

        // The error is in another file, which the scene only names.
        if error.file().is_some() {
            let Some((file, (text, location))) = self.file.as_deref().zip(source) else { return error };
            return error.note(format!("named at {}:{}", file.display(), text::line_at(text, location.offset)));
        }

        // A bare model's one object and its modifiers are the tool's own doing, so their keys would mean nothing.
        let is_implied = self.bare_model().is_some() && keys.first().is_some_and(|key| key == "objects");
        let hidden_keys = match keys.get(2) {
            _ if !is_implied => 0,
            Some(key) if key == "modifiers" => 4,
            _ => 2,
        };
        if keys.len() > hidden_keys {
            error = error.context(printable(&keys[hidden_keys..].join(".")));
        }

        if let Some((text, location)) = source {
            error = text::locate(error, text, location.offset);
        }
        let file = match (is_implied, is_changed) {
            (true, _) => self.model_beside(&keys).or(self.file.clone()),
            (false, true) => None,
            (false, false) => self.file.clone(),
        };
        match file {
            Some(file) => error.in_file(&file),
            None => error,
        }
    }

    /// Whether a flag or code is to blame for the value at some keys, and not the scene's text.
    fn is_changed(&self, keys: &[String], location: Option<&Location>) -> bool {
        let is_written = location.is_some_and(|location| location.is_exact);
        self.changed.keys().any(|changed| keys.starts_with(changed) || (changed.starts_with(keys) && !is_written))
    }

    /// The file of the object that some keys lie under, unless that is the first object.
    fn model_beside(&self, keys: &[String]) -> Option<PathBuf> {
        let object_keys @ [_, number] = keys.first_chunk()?;
        if number == "0" {
            return None;
        }
        let file = self.value_at(object_keys)?.get("file").and_then(Value::as_str)?;
        Some(self.folder.join(file))
    }
}

fn locate(text: &str, keys: &[String]) -> Option<Location> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let mut value = &root;
    let mut offset = None;
    for key in keys {
        let found = match value {
            DeValue::Table(table) => {
                let entry = table.iter().find(|(written, _)| written.get_ref() == key);
                entry.map(|(written, value)| (written.span(), value))
            }
            DeValue::Array(list) => {
                let entry = key.parse().ok().and_then(|number: usize| list.get(number));
                entry.map(|entry| (entry.span(), entry))
            }
            _ => None,
        };
        let Some((span, next)) = found else { return Some(Location { offset: offset?, is_exact: false }) };
        value = next.get_ref();
        offset = Some(span.start);
    }
    Some(Location { offset: offset?, is_exact: true })
}
