//! From the document to its checked description, and finding objects in that.

use toml::Value;

use super::description::{ObjectDesc, SceneDesc, ShapeDesc};
use super::deserialize;
use super::document::Scene;
use crate::base::{Error, Result, printable, suggest};

impl Scene {
    pub(crate) fn describe(&self) -> Result<SceneDesc> {
        self.describe_unexplained().map_err(|error| self.explain(error))
    }

    /// Like [`Self::describe`], but an error still has its keys, and no line.
    pub(crate) fn describe_unexplained(&self) -> Result<SceneDesc> {
        SceneDesc::check_version(self.table.get("version").and_then(Value::as_integer))?;
        let description: SceneDesc = deserialize::read(&self.table)?;
        description.check()?;
        Ok(description)
    }

    /// The numbers of all objects but planes.
    pub(crate) fn bounded_objects(&self) -> Result<Vec<usize>> {
        self.objects_that(|_, object| !matches!(object.shape(), ShapeDesc::Plane { .. }))
    }

    /// The objects that a flag is for: the one chosen, or else all bare models or a scene's one mesh.
    pub(crate) fn pick_objects(&self, choice: Option<&str>) -> Result<Vec<usize>> {
        if choice.is_some() || self.bare_model().is_none() {
            return Ok(vec![self.pick_object(choice)?]);
        }
        self.objects_that(|number, object| {
            number == 0 || matches!(object.shape(), ShapeDesc::Mesh { .. }) || object.shape().is_points_or_lines()
        })
    }

    fn objects_that(&self, pass: impl Fn(usize, &ObjectDesc) -> bool) -> Result<Vec<usize>> {
        let objects = self.describe()?.objects;
        Ok((0..objects.len()).filter(|&number| pass(number, &objects[number])).collect())
    }

    /// The number of the mesh object with this name or number. Without one, the scene must have a single mesh object.
    pub(crate) fn pick_object(&self, choice: Option<&str>) -> Result<usize> {
        let objects = self.describe()?.objects;
        let meshes: Vec<usize> = (0..objects.len()).filter(|&number| objects[number].shape().is_mesh()).collect();
        let cause = match (choice, &meshes[..]) {
            (None, &[only]) => return Ok(only),
            (None, []) => "the scene has no mesh object".to_owned(),
            (None, _) => "the scene has several mesh objects; pick one with --object".to_owned(),
            (Some(choice), _) => {
                // A name is never a number, so the two cannot be confused.
                let is_chosen =
                    |number: usize| objects[number].name.as_deref() == Some(choice) || number.to_string() == choice;
                if let Some(&number) = meshes.iter().find(|&&number| is_chosen(number)) {
                    return Ok(number);
                }
                format!("no mesh object is called `{}`", printable(choice))
            }
        };
        let names: Vec<String> =
            meshes.iter().map(|&number| objects[number].name.clone().unwrap_or(number.to_string())).collect();
        let help = suggest(choice.unwrap_or_default(), names.iter().map(String::as_str));
        Err(self.explain(Error::new(cause).help(help)))
    }
}
