//! From the document to its checked description.

use toml::Value;

use super::description::{SceneDesc, ShapeDesc};
use super::deserialize;
use super::document::Scene;
use crate::base::{Error, Result, printable, suggest};

impl Scene {
    pub(crate) fn describe(&self) -> Result<SceneDesc> {
        self.describe_unexplained().map_err(|error| self.explain(error))
    }

    /// An error still has its keys, and no line.
    pub(crate) fn describe_unexplained(&self) -> Result<SceneDesc> {
        SceneDesc::check_version(self.table.get("version").and_then(Value::as_integer))?;
        let description: SceneDesc = deserialize::read(&self.table)?;
        description.check().map(|()| description.summarized(self.is_given("render.studio")))
    }

    /// The numbers of all objects but planes.
    pub(crate) fn bounded_objects(&self) -> Result<Vec<usize>> {
        let objects = self.describe()?.objects;
        Ok((0..objects.len()).filter(|&object| !matches!(objects[object].shape, ShapeDesc::Plane { .. })).collect())
    }

    /// The objects that a flag is for: the one chosen, or else all bare models or a scene's one mesh.
    pub(crate) fn pick_objects(&self, choice: Option<&str>) -> Result<Vec<usize>> {
        if choice.is_some() || self.bare_model().is_none() {
            return self.pick_object(choice).map(|object| vec![object]);
        }
        let objects = self.describe()?.objects;
        let is_model = |shape: &ShapeDesc| {
            matches!(shape, ShapeDesc::Mesh { .. } | ShapeDesc::Points { .. } | ShapeDesc::Lines { .. })
        };
        Ok((0..objects.len()).filter(|&object| object == 0 || is_model(&objects[object].shape)).collect())
    }

    /// The number of the mesh object with this name or number. Without one, the scene must have a single mesh object.
    pub(crate) fn pick_object(&self, choice: Option<&str>) -> Result<usize> {
        let objects = self.describe()?.objects;
        let meshes = || objects.iter().enumerate().filter(|(_, object)| object.shape.is_mesh());
        let names: Vec<String> =
            meshes().map(|(number, object)| object.name.clone().unwrap_or(number.to_string())).collect();
        let named = |choice: &str| {
            meshes()
                .find(|(_, object)| object.name.as_deref() == Some(choice))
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
}
