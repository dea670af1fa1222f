//! The types that a scene file is read into. Their comments are also the help in its JSON Schema.

mod appearance;
mod objects;
mod settings;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

pub use appearance::{Environment, Lamp, MaterialChoice, MaterialDesc, Paint, Pattern};
pub use objects::{Form, Grid, Item, Modifier, Normals, PatchEntry, Path, Pose};
pub use settings::{Bits, Camera, Filter, Integrator, Layer, Output, Settings, Tone};

use crate::base::{Error, Result, printable, suggest};

/// The newest version of the scene format.
const VERSION: i64 = 1;

/// A scene for halflight. Right-handed with +Y up; angles are degrees; paths are relative to this file.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "halflight scene", deny_unknown_fields)]
pub struct Description {
    /// The version of the format, which is 1.
    pub version: Option<u32>,
    pub render: Settings,
    pub output: Output,
    pub camera: Camera,
    pub environment: Option<Environment>,
    /// Materials by name.
    pub materials: BTreeMap<String, MaterialDesc>,
    /// Lights without a surface. An object with `emission` is a light too.
    pub lights: Vec<Lamp>,
    /// What is seen.
    pub objects: Vec<Item>,
}

impl Description {
    /// Comes first, since a newer file may be full of keys that are unknown here.
    pub fn check_version(version: Option<i64>) -> Result<()> {
        match version {
            None | Some(VERSION) => Ok(()),
            Some(other) => {
                Err(Error::new(format!("this halflight reads version {VERSION}, not {other}")).under("version"))
            }
        }
    }

    /// Checks what concerns several keys at once and needs no file, so that it is reported before the slow work.
    pub fn check(&self) -> Result<()> {
        self.render.check(&self.output).map_err(|error| error.under("render"))?;
        self.camera.check().map_err(|error| error.under("camera"))?;
        for (number, item) in self.objects.iter().enumerate() {
            item.check()
                .and_then(|()| self.substance_of(item))
                .map_err(|error| error.under(number).under("objects"))?;
        }
        Ok(())
    }

    pub fn substance_of<'a>(&'a self, item: &'a Item) -> Result<Option<&'a MaterialDesc>> {
        match &item.material {
            None => Ok(None),
            Some(MaterialChoice::Table(substance)) => Ok(Some(substance)),
            Some(MaterialChoice::Text(name)) => self.materials.get(name).map(Some).ok_or_else(|| {
                let choices = self.materials.keys().map(String::as_str);
                Error::new(format!("there is no material `{}`", printable(name)))
                    .help(suggest(name, choices))
                    .under("material")
            }),
        }
    }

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
        // An object's keys are its own and its type's together, which `additionalProperties` cannot say.
        let keys = |part: &serde_json::Value| {
            part["properties"].as_object().into_iter().flat_map(|own| own.keys().cloned()).collect::<Vec<_>>()
        };
        let common = keys(&schema["definitions"]["Object"]);
        for form in schema["definitions"]["Object"]["oneOf"].as_array_mut().into_iter().flatten() {
            let allowed = [keys(form), common.clone()].concat();
            form["propertyNames"] = serde_json::json!({ "enum": allowed });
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
