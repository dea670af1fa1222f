//! A scene that the package fills in from Python's values.

use std::path::PathBuf;

use halflight::{Object, SceneOptions};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::error::{raise, refuse};
use crate::mesh::Mesh;
use crate::options::option_of;

#[pyclass(module = "halflight._native")]
pub struct Scene(pub halflight::Scene);

/// Converts dicts, lists, numbers and texts to TOML. An error blames the key or keyword `name`.
fn to_toml<T: DeserializeOwned>(value: &Bound<'_, PyAny>, name: &str) -> PyResult<T> {
    pythonize::depythonize(value).map_err(|error| refuse(format!("a scene cannot hold the value of `{name}`: {error}")))
}

#[pymethods]
impl Scene {
    #[new]
    fn new() -> Self {
        Self(halflight::Scene::new())
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        halflight::Scene::load(path).map(Self).map_err(raise)
    }

    fn add_beside(&mut self, path: PathBuf) -> PyResult<()> {
        self.0.add_beside(path).map_err(raise)
    }

    fn widen_for_row(&mut self) {
        self.0.widen_for_row();
    }

    fn set(&mut self, key: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let value: Value = to_toml(value, key)?;
        self.0.set(key, &value.to_string()).map_err(raise)?;
        Ok(())
    }

    /// Adds a mesh as an object, which has the further `keys` of a scene file.
    fn add(&mut self, mesh: &Mesh, keys: &Bound<'_, PyAny>) -> PyResult<()> {
        let keys: Table = to_toml(keys, "objects")?;
        self.0.add(Object::mesh((*mesh.0).clone()).with_keys(&keys.to_string()).map_err(raise)?);
        Ok(())
    }

    fn apply(&mut self, options: &Bound<'_, PyDict>) -> PyResult<()> {
        options_of(options)?.apply(&mut self.0).map_err(raise)
    }
}

/// Reads keyword arguments as options. One whose value is `None` is left out.
pub fn options_of(keywords: &Bound<'_, PyDict>) -> PyResult<SceneOptions> {
    let mut given = SceneOptions::default();
    for (keyword, value) in keywords {
        let keyword: String = keyword.extract()?;
        let option = option_of(&keyword)?;
        if !value.is_none() {
            given.add(option, to_toml::<Value>(&value, &keyword)?).map_err(raise)?;
        }
    }
    Ok(given)
}
