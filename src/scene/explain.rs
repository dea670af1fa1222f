//! The way back from a key of a scene to the line or flag that set it.

use std::path::PathBuf;

use toml::de::{DeTable, DeValue};

use super::Scene;
use super::advice::advice;
use crate::base::{Error, printable};
use crate::io::text;

impl Scene {
    /// Gives an error that arose under some key the name of that key, and the line that holds it.
    pub(crate) fn explain(&self, mut error: Error) -> Error {
        let keys = error.take_keys();
        error = self.value_at(&keys).and_then(|value| advice(&keys, value)).into_iter().fold(error, Error::help);
        let (offset, is_written) = self.text.as_deref().and_then(|text| offset_of(text, &keys)).unzip();
        let is_changed = self
            .changed
            .keys()
            .any(|changed| keys.starts_with(changed) || (changed.starts_with(&keys) && is_written != Some(true)));
        let source = self.text.as_deref().zip(offset).filter(|_| !is_changed);
        if error.file().is_some() {
            let line = source.map(|(text, offset)| text::line_at(text, offset));
            return match self.file.as_deref().zip(line) {
                Some((file, line)) => error.note(format!("named at {}:{line}", file.display())),
                None => error,
            };
        }
        // A bare model's one object and its modifiers are the tool's own doing, so their keys would mean nothing.
        let is_implied = self.bare_model().is_some() && keys.first().is_some_and(|key| key == "objects");
        let shown = if is_implied {
            keys.get(if keys.get(2).is_some_and(|key| key == "modifiers") { 4 } else { 2 }..).unwrap_or_default()
        } else {
            &keys
        };
        if !shown.is_empty() {
            error = error.context(printable(&shown.join(".")));
        }
        match (source, &self.file) {
            (Some((text, offset)), Some(file)) => text::locate(error, text, offset).in_file(file),
            (Some((text, offset)), None) => text::locate(error, text, offset),
            (None, _) if is_implied && let Some(file) = self.model_beside(&keys) => error.in_file(&file),
            (None, Some(file)) if !is_changed || is_implied => error.in_file(file),
            (None, _) => error,
        }
    }

    /// The file of the object that some keys lie under, unless that is the first.
    fn model_beside(&self, keys: &[String]) -> Option<PathBuf> {
        let object = self.value_at(keys.get(..2).filter(|keys| keys[1] != "0")?)?;
        Some(self.folder.join(object.get("file")?.as_str()?))
    }
}

/// Where the deepest of `keys` that the text has is written, and whether that is the last of them.
fn offset_of(text: &str, keys: &[String]) -> Option<(usize, bool)> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let mut value = &root;
    let mut offset = None;
    for key in keys {
        let found = match value {
            DeValue::Table(table) => {
                table.iter().find(|(own, _)| own.get_ref() == key).map(|(own, value)| (own.span(), value))
            }
            DeValue::Array(list) => {
                key.parse().ok().and_then(|number: usize| list.get(number)).map(|entry| (entry.span(), entry))
            }
            _ => None,
        };
        let Some((span, next)) = found else { return offset.zip(Some(false)) };
        (value, offset) = (next.get_ref(), Some(span.start));
    }
    offset.zip(Some(true))
}
