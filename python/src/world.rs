//! A built world, which renders pictures and casts rays.

use std::sync::Arc;

use numpy::PyReadwriteArray1;
use pyo3::prelude::*;

use crate::picture::Picture;
use crate::rays::{HitRecord, Rays};
use crate::scene::Scene;
use crate::work::{Warned, run_with_progress, run_with_warnings};

#[pyclass(frozen, module = "halflight._native")]
pub struct World(Arc<halflight::World>);

#[pymethods]
impl World {
    /// Builds a world, which shares whatever has not changed with an `earlier` one.
    #[staticmethod]
    fn build(py: Python<'_>, scene: &Scene, earlier: Option<&Self>) -> PyResult<Warned<Self>> {
        let scene = scene.0.clone();
        let earlier = earlier.map(|world| world.0.clone());
        run_with_warnings(py, move |warnings| {
            let world = match earlier {
                Some(earlier) => earlier.updated(&scene, warnings)?,
                None => halflight::World::new(&scene, warnings)?,
            };
            Ok(Self(world.into()))
        })
    }

    /// A copy of the scene that the world was built from.
    fn scene(&self) -> Scene {
        Scene(self.0.scene().clone())
    }

    /// Renders the picture, and calls `report` now and then with the share that is done.
    fn render(&self, report: &Bound<'_, PyAny>) -> PyResult<Picture> {
        let world = self.0.clone();
        let (picture, _) = run_with_progress(report, move |progress, _| Ok(world.render_with(progress)))?;
        Ok(Picture(picture.expect("a cancelled render has returned an error above").into()))
    }

    /// Finds the nearest hits. `records` has room for a [`HitRecord`] for each ray.
    fn cast(&self, py: Python<'_>, rays: Rays<'_>, mut records: PyReadwriteArray1<'_, u32>) -> PyResult<()> {
        let records = bytemuck::cast_slice_mut(records.as_slice_mut()?);
        rays.trace_in_parts(py, records, |records, ray| self.0.cast_into(records, ray, HitRecord::new))
    }

    fn is_blocked(&self, py: Python<'_>, rays: Rays<'_>, mut blocked: PyReadwriteArray1<'_, bool>) -> PyResult<()> {
        rays.trace_in_parts(py, blocked.as_slice_mut()?, |blocked, ray| {
            let rays: Vec<_> = (0..blocked.len()).map(ray).collect();
            blocked.copy_from_slice(&self.0.is_blocked(&rays));
        })
    }
}
