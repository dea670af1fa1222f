//! The JSON Schema of scene files.

use super::description::SceneDesc;

impl SceneDesc {
    /// The JSON Schema of a scene file.
    pub fn schema() -> serde_json::Value {
        let mut schema = schemars::generate::SchemaSettings::draft07()
            .for_deserialize()
            .into_generator()
            .into_root_schema_for::<Self>();
        schemars::transform::Transform::transform(
            &mut schemars::transform::RecursiveTransform(without_null),
            &mut schema,
        );
        let mut schema = schema.to_value();
        // An object's or a field's keys are the common ones and those of its type together, which `additionalProperties` cannot say.
        let keys = |part: &serde_json::Value| {
            part["properties"]
                .as_object()
                .into_iter()
                .flat_map(|properties| properties.keys().cloned())
                .collect::<Vec<_>>()
        };
        for name in ["Object", "Field"] {
            let common = keys(&schema["definitions"][name]);
            for variant in schema["definitions"][name]["oneOf"].as_array_mut().into_iter().flatten() {
                let allowed = [keys(variant), common.clone()].concat();
                variant["propertyNames"] = serde_json::json!({ "enum": allowed });
            }
        }
        schema
    }
}

/// TOML has no null, so an optional key is one that is left out.
fn without_null(schema: &mut schemars::Schema) {
    for key in ["type", "anyOf"] {
        if let Some(serde_json::Value::Array(choices)) = schema.get_mut(key) {
            choices.retain(|choice| choice != "null" && choice["type"] != "null");
        }
    }
    if schema.get("default").is_some_and(serde_json::Value::is_null) {
        schema.remove("default");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_may_be_null_and_optional_keys_keep_their_types() {
        let schema = SceneDesc::schema();
        assert!(!schema.to_string().contains("\"null\""));
        assert_eq!(schema["definitions"]["Camera"]["properties"]["position"]["type"], serde_json::json!(["array"]));
    }
}
