//! A rendered picture. Its arrays are flat, and the package gives them their shapes.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::scene::options_of;
use crate::work::{Warned, run, run_with_warnings};

#[pyclass(frozen, module = "halflight._native")]
pub struct Picture(pub Arc<halflight::Picture>);

#[pymethods]
impl Picture {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        run(py, move || Ok(Self(halflight::Picture::load(path)?.into())))
    }

    fn toned(&self, options: &Bound<'_, PyDict>) -> PyResult<Warned<Self>> {
        let picture = self.0.clone();
        let given = options_of(options)?;
        run_with_warnings(options.py(), move |warnings| Ok(Self(picture.toned(&given, warnings)?.into())))
    }

    fn camera(&self) -> Option<&str> {
        self.0.camera()
    }

    fn names(&self, layer: &Bound<'_, PyAny>) -> Option<Vec<String>> {
        self.0.names(pythonize::depythonize(layer).ok()?)
    }

    fn size(&self) -> [usize; 2] {
        self.0.size()
    }

    fn display_pixels<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let picture = self.0.clone();
        let pixels = run(py, move || Ok(picture.display_pixels()))?;
        Ok(PyArray1::from_vec(py, pixels.into_flattened()))
    }

    fn channel_names(&self) -> Vec<&str> {
        self.0.channel_names().collect()
    }

    fn channel<'py>(&self, py: Python<'py>, name: &str) -> Option<Bound<'py, PyArray1<f32>>> {
        Some(PyArray1::from_slice(py, self.0.channel(name)?))
    }

    fn non_finite_samples(&self) -> u64 {
        self.0.non_finite_samples()
    }

    fn png(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let picture = self.0.clone();
        let encode = move || {
            let mut bytes = Vec::new();
            Ok(picture.write_png(&mut bytes).map(|()| bytes))
        };
        Ok(run(py, encode)??)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let picture = self.0.clone();
        run(py, move || picture.save(path))
    }
}
