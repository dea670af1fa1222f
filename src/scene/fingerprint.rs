//! Telling whether two scenes are the same. Checkpoints and shards store the hash, so it must never change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use toml::Value;
use xxhash_rust::xxh3::xxh3_64;

use super::Scene;

/// An outline with more keys than this is made less deep.
const MAX_OUTLINE_KEYS: usize = 1000;

/// A hash for each key of a scene, from which a changed one can be named.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Outline {
    depth: u32,
    hashes: BTreeMap<String, u64>,
}

impl Outline {
    /// A key that differs, or that only one of the two has.
    pub fn difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let mut keys = self.hashes.keys().chain(other.hashes.keys()).filter(|_| self.depth == other.depth);
        keys.find(|&key| self.hashes.get(key) != other.hashes.get(key)).map(String::as_str)
    }
}

impl Scene {
    /// Everything but `[render]` and `[output]`.
    fn content(&self) -> impl Iterator<Item = (&String, &Value)> {
        let entries = self.table.as_table().into_iter().flatten();
        entries.filter(|(key, _)| !["render", "output", "version"].contains(&key.as_str()))
    }

    /// Comments, spacing and the order of keys make no difference.
    pub(crate) fn content_hash(&self) -> u64 {
        xxh3_64(spell_table(self.content()).as_bytes())
    }

    /// As deep as `objects.3.radius`, unless that is too many keys.
    pub(crate) fn outline(&self) -> Outline {
        let mut entries: Vec<(String, &Value)> = self.content().map(|(key, value)| (key.clone(), value)).collect();
        let mut depth = 1;
        while depth < 3 {
            let deeper: Vec<_> = entries.iter().flat_map(|(key, value)| children(key, value)).collect();
            if deeper.len() > MAX_OUTLINE_KEYS {
                break;
            }
            (entries, depth) = (deeper, depth + 1);
        }
        Outline {
            depth,
            hashes: entries.into_iter().map(|(key, value)| (key, xxh3_64(spell(value).as_bytes()))).collect(),
        }
    }
}

/// The entries of a table or of a list of tables. Any other value stands for itself.
fn children<'a>(key: &str, value: &'a Value) -> Vec<(String, &'a Value)> {
    match value {
        Value::Table(table) if !table.is_empty() => {
            table.iter().map(|(own, value)| (format!("{key}.{own}"), value)).collect()
        }
        Value::Array(list) if list.first().is_some_and(Value::is_table) => {
            list.iter().enumerate().map(|(number, value)| (format!("{key}.{number}"), value)).collect()
        }
        _ => vec![(key.to_owned(), value)],
    }
}

fn spell_table<'a>(entries: impl Iterator<Item = (&'a String, &'a Value)>) -> String {
    let mut entries: Vec<String> =
        entries.map(|(key, value)| format!("{}:{key}={}", key.len(), spell(value))).collect();
    entries.sort_unstable();
    format!("{{{}}}", entries.join(","))
}

fn spell(value: &Value) -> String {
    match value {
        Value::Table(table) => spell_table(table.iter()),
        Value::Array(list) => format!("[{}]", list.iter().map(spell).collect::<Vec<_>>().join(",")),
        Value::String(text) => format!("{}:{text}", text.len()),
        Value::Integer(number) => format!("{:x}", (*number as f64).to_bits()),
        Value::Float(number) => format!("{:x}", number.to_bits()),
        Value::Boolean(truth) => truth.to_string(),
        Value::Datetime(date) => date.to_string(),
    }
}
