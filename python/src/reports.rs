//! Sheets, datasets and benchmarks.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::de::DeserializeOwned;

use crate::error::refuse;
use crate::options::with_keywords;
use crate::scene::{Scene, options_of};
use crate::work::{Warned, run, run_with_progress};

/// Scenes, each with its name.
type Inputs<'py> = Vec<(String, PyRef<'py, Scene>)>;

fn copied(inputs: Inputs<'_>) -> Vec<(String, halflight::Scene)> {
    inputs.into_iter().map(|(name, scene)| (name, scene.0.clone())).collect()
}

/// Reads the keywords that a function has of its own, and blames the one that is wrong.
fn own_keywords<T: DeserializeOwned>(keywords: &Bound<'_, PyDict>) -> PyResult<T> {
    for (keyword, value) in keywords {
        let alone = PyDict::new(keywords.py());
        alone.set_item(&keyword, value)?;
        if let Err(error) = pythonize::depythonize::<T>(&alone) {
            return Err(refuse(format!("invalid value for `{keyword}=`: {}", with_keywords(&error.to_string()))));
        }
    }
    Ok(pythonize::depythonize(keywords)?)
}

#[pyclass(frozen, module = "halflight._native")]
pub struct Sheet(Arc<halflight::Sheet>);

#[pymethods]
impl Sheet {
    #[staticmethod]
    fn render(
        inputs: Inputs<'_>,
        options: &Bound<'_, PyDict>,
        sheet: &Bound<'_, PyDict>,
        report: &Bound<'_, PyAny>,
    ) -> PyResult<Warned<Self>> {
        let inputs = copied(inputs);
        let options = options_of(options)?;
        let sheet = own_keywords(sheet)?;
        run_with_progress(report, move |progress, warnings| {
            Ok(Self(halflight::Sheet::new(&inputs, &options, &sheet, progress, warnings)?.into()))
        })
    }

    fn panels(&self) -> String {
        self.0.panels_json()
    }

    fn png(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        py.detach(|| self.0.write_png(&mut bytes))?;
        Ok(bytes)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let sheet = self.0.clone();
        run(py, move || sheet.save(path))
    }
}

#[pyclass(frozen, module = "halflight._native")]
pub struct Benchmark(halflight::Benchmark);

#[pymethods]
impl Benchmark {
    #[staticmethod]
    fn measure(
        inputs: Inputs<'_>,
        options: &Bound<'_, PyDict>,
        bench: &Bound<'_, PyDict>,
        report: &Bound<'_, PyAny>,
    ) -> PyResult<Warned<Self>> {
        let inputs = copied(inputs);
        let options = options_of(options)?;
        let bench = own_keywords(bench)?;
        run_with_progress(report, move |progress, warnings| {
            halflight::Benchmark::new(&inputs, &options, &bench, progress, warnings).map(Self)
        })
    }

    fn json(&self) -> String {
        self.0.json()
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn markdown(&self) -> String {
        self.0.markdown()
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let benchmark = self.0.clone();
        run(py, move || benchmark.save(path))
    }
}

/// Renders all views of a scene, and returns the path of their `transforms.json`.
#[pyfunction]
pub fn render_dataset(scene: &Scene, outputs: Vec<PathBuf>, report: &Bound<'_, PyAny>) -> PyResult<Warned<PathBuf>> {
    let scene = scene.0.clone();
    let render = move |progress: &_, warnings: &mut _| halflight::render_dataset(&scene, &outputs, progress, warnings);
    let (transforms, warnings) = run_with_progress(report, render)?;
    Ok((transforms.expect("a cancelled render has returned an error above"), warnings))
}
