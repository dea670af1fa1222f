//! Hashes that tell whether two scenes are the same. Checkpoints and shards store them, so they must never change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use toml::Value;
use xxhash_rust::xxh3::xxh3_64;

use super::Scene;

/// The top-level keys that are not part of a scene's content. A render's identity records the settings by itself.
const UNHASHED_KEYS: [&str; 3] = ["render", "output", "version"];
/// An outline goes as deep as `objects.3.radius`.
const MAX_OUTLINE_DEPTH: u32 = 3;
/// An outline that would have more keys than this is made less deep.
const MAX_OUTLINE_KEYS: usize = 1000;

/// A hash for each key of a scene, so that a message can name the key that has changed.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Outline {
    /// The largest number of parts that a key has.
    depth: u32,
    hashes: BTreeMap<String, u64>,
}

impl Outline {
    /// Finds a key whose value differs, or that only one outline has. Outlines of different depths cannot be compared.
    pub fn difference<'a>(&'a self, wanted: &'a Self) -> Option<&'a str> {
        if self.depth != wanted.depth {
            return None;
        }
        let mut keys = self.hashes.keys().chain(wanted.hashes.keys());
        keys.find(|&key| self.hashes.get(key) != wanted.hashes.get(key)).map(String::as_str)
    }
}

impl Scene {
    /// The top-level entries that say what the scene shows.
    fn content(&self) -> impl Iterator<Item = (&String, &Value)> {
        let entries = self.table.as_table().into_iter().flatten();
        entries.filter(|(key, _)| !UNHASHED_KEYS.contains(&key.as_str()))
    }

    /// The hash of the scene without its settings. Comments, spacing and the order of keys make no difference.
    pub(crate) fn content_hash(&self) -> u64 {
        xxh3_64(canonical_table(self.content()).as_bytes())
    }

    /// The deepest outline of the scene that is within the limits.
    pub(crate) fn outline(&self) -> Outline {
        let mut entries: Vec<(String, &Value)> = self.content().map(|(key, value)| (key.clone(), value)).collect();
        let mut depth = 1;
        while depth < MAX_OUTLINE_DEPTH {
            let deeper_entries: Vec<_> = entries.iter().flat_map(|(key, value)| children(key, value)).collect();
            if deeper_entries.len() > MAX_OUTLINE_KEYS {
                break;
            }
            entries = deeper_entries;
            depth += 1;
        }

        let hashes = entries.into_iter().map(|(key, value)| (key, xxh3_64(canonical_text(value).as_bytes())));
        Outline { depth, hashes: hashes.collect() }
    }
}

/// The entries of a table or of a list of tables, with their full keys. Any other value is its own only child.
fn children<'a>(key: &str, value: &'a Value) -> Vec<(String, &'a Value)> {
    match value {
        Value::Table(table) if !table.is_empty() => {
            table.iter().map(|(name, child)| (format!("{key}.{name}"), child)).collect()
        }
        Value::Array(list) if list.first().is_some_and(Value::is_table) => {
            list.iter().enumerate().map(|(number, child)| (format!("{key}.{number}"), child)).collect()
        }
        _ => vec![(key.to_owned(), value)],
    }
}

/// The canonical text of a table, in which the entries are sorted.
fn canonical_table<'a>(entries: impl Iterator<Item = (&'a String, &'a Value)>) -> String {
    let mut texts: Vec<String> =
        entries.map(|(key, value)| format!("{}:{key}={}", key.len(), canonical_text(value))).collect();
    texts.sort_unstable();
    format!("{{{}}}", texts.join(","))
}

/// Text that is equal exactly for equal values. A string starts with its length, so it needs no escapes, and a number
/// is written as the bits of an `f64`, so `1` equals `1.0`.
fn canonical_text(value: &Value) -> String {
    match value {
        Value::Table(table) => canonical_table(table.iter()),
        Value::Array(list) => format!("[{}]", list.iter().map(canonical_text).collect::<Vec<_>>().join(",")),
        Value::String(text) => format!("{}:{text}", text.len()),
        Value::Integer(number) => format!("{:x}", (*number as f64).to_bits()),
        Value::Float(number) => format!("{:x}", number.to_bits()),
        Value::Boolean(truth) => truth.to_string(),
        Value::Datetime(date) => date.to_string(),
    }
}
