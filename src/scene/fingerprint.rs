//! Telling whether two scenes are the same. Checkpoints and shards store the hash, so it must never change.

use toml::Value;

use super::Scene;

impl Scene {
    /// A hash of everything but `[render]` and `[output]`. Comments, spacing and the order of keys make no difference.
    pub(crate) fn content_hash(&self) -> u64 {
        let mut content = self.table.as_table().cloned().unwrap_or_default();
        content.retain(|key, _| !["render", "output", "version"].contains(&key));
        xxhash_rust::xxh3::xxh3_64(spell(&content.into()).as_bytes())
    }
}

fn spell(value: &Value) -> String {
    match value {
        Value::Table(table) => {
            let mut entries: Vec<String> =
                table.iter().map(|(key, value)| format!("{}:{key}={}", key.len(), spell(value))).collect();
            entries.sort();
            format!("{{{}}}", entries.join(","))
        }
        Value::Array(list) => format!("[{}]", list.iter().map(spell).collect::<Vec<_>>().join(",")),
        Value::String(text) => format!("{}:{text}", text.len()),
        Value::Integer(number) => format!("{:x}", (*number as f64).to_bits()),
        Value::Float(number) => format!("{:x}", number.to_bits()),
        Value::Boolean(truth) => truth.to_string(),
        Value::Datetime(date) => date.to_string(),
    }
}
