//! A rendered picture. Its arrays are flat, and the package gives them their shapes.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::work::run;

#[pyclass(frozen, module = "halflight._native")]
pub struct Picture(pub Arc<halflight::Picture>);

#[pymethods]
impl Picture {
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
