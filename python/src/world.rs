//! Scenes, worlds, rays and pictures.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use halflight::{Object, Progress, Ray, RayHit};
use numpy::ndarray::ArrayView2;
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::mesh::Mesh;
use crate::work::{Error, Warned, briefly, raise, run, watched};

/// Ctrl-C is looked for after so many.
const RAYS_AT_ONCE: usize = 1 << 21;

#[pyclass(module = "halflight._native")]
pub struct Scene(halflight::Scene);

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

    /// The value is TOML.
    fn set(&mut self, key: &str, value: &str) -> PyResult<()> {
        self.0.set(key, value).map(drop).map_err(raise)
    }

    fn add(&mut self, mesh: &Mesh, keys: &str) -> PyResult<()> {
        self.0.add(Object::mesh((*mesh.0).clone()).with_keys(keys).map_err(raise)?);
        Ok(())
    }
}

#[pyclass(frozen, module = "halflight._native")]
pub struct World(Arc<halflight::World>);

/// Rows of three, at any strides.
#[derive(FromPyObject)]
enum Vectors<'py> {
    Single(PyReadonlyArray2<'py, f32>),
    Double(PyReadonlyArray2<'py, f64>),
}

enum VectorsView<'a> {
    Single(ArrayView2<'a, f32>),
    Double(ArrayView2<'a, f64>),
}

impl Vectors<'_> {
    fn view(&self) -> VectorsView<'_> {
        match self {
            Self::Single(array) => VectorsView::Single(array.as_array()),
            Self::Double(array) => VectorsView::Double(array.as_array()),
        }
    }
}

impl VectorsView<'_> {
    #[inline]
    fn row(&self, row: usize) -> [f32; 3] {
        match self {
            Self::Single(view) => [view[[row, 0]], view[[row, 1]], view[[row, 2]]],
            Self::Double(view) => [view[[row, 0]] as f32, view[[row, 1]] as f32, view[[row, 2]] as f32],
        }
    }
}

/// The package has the same as a structured type.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct HitRecord {
    t: f32,
    object: i32,
    triangle: i32,
    normal: [f32; 3],
    shading_normal: [f32; 3],
    barycentrics: [f32; 3],
    uv: [f32; 2],
}

impl HitRecord {
    #[inline]
    fn new(hit: Option<RayHit>) -> Self {
        let Some(RayHit { t, object, triangle, normal, shading_normal, barycentrics, uv, .. }) = hit else {
            return Self { t: f32::INFINITY, object: -1, triangle: -1, ..bytemuck::Zeroable::zeroed() };
        };
        let triangle = triangle.map_or(-1, |triangle| triangle as i32);
        Self { t, object: object as i32, triangle, normal, shading_normal, barycentrics, uv }
    }
}

type RayArrays<'py> = (Vectors<'py>, Vectors<'py>, PyReadonlyArray1<'py, f32>);

/// Has `trace` fill the `results` part by part, from the ray of each one's number in its part.
fn trace_parts<T: Send>(
    py: Python<'_>,
    (origins, directions, t_max): &RayArrays<'_>,
    results: &mut [T],
    trace: impl Fn(&mut [T], &(dyn Fn(usize) -> Ray + Sync)) + Sync,
) -> PyResult<()> {
    let origins = origins.view();
    let directions = directions.view();
    let t_max = t_max.as_array();
    let is_bad = AtomicBool::new(false);
    for (part, results) in results.chunks_mut(RAYS_AT_ONCE).enumerate() {
        let ray = |number: usize| {
            let row = part * RAYS_AT_ONCE + number;
            let origin = origins.row(row);
            let direction = directions.row(row);
            if !origin.iter().chain(&direction).fold(!t_max[row].is_nan(), |all, part| all & part.is_finite()) {
                is_bad.store(true, Ordering::Relaxed);
            }
            Ray::new(origin, direction).until(t_max[row])
        };
        briefly(py, || trace(results, &ray))?;
    }
    if is_bad.into_inner() {
        Err(Error::new_err("a ray has a NaN, or an infinite origin or direction"))
    } else {
        Ok(())
    }
}

#[pymethods]
impl World {
    /// It shares what it can with an `earlier` one.
    #[staticmethod]
    fn build(py: Python<'_>, scene: &Scene, earlier: Option<&Self>) -> PyResult<Warned<Self>> {
        let scene = scene.0.clone();
        let earlier = earlier.map(|own| own.0.clone());
        run(py, move |warnings| {
            let world = match earlier {
                Some(earlier) => earlier.updated(&scene, warnings),
                None => halflight::World::new(&scene, warnings),
            };
            world.map(|world| Self(world.into()))
        })
    }

    fn scene(&self) -> Scene {
        Scene(self.0.scene().clone())
    }

    /// `report` is called now and then with the share that is done.
    fn render(&self, py: Python<'_>, report: &Bound<'_, PyAny>) -> PyResult<Picture> {
        let world = self.0.clone();
        let progress = Arc::new(Progress::default());
        let shared = progress.clone();
        let tick = || report.call1((progress.share(),)).map(drop);
        // A tile with many samples is one long job, within which only the progress is looked at.
        let picture = watched(py, move || world.render_with(&shared), tick, || progress.cancel());
        Ok(Picture(picture?.expect("nothing had cancelled it").into()))
    }

    /// `records` has the bytes of a [`HitRecord`] for each ray.
    fn cast(&self, py: Python<'_>, rays: RayArrays<'_>, mut records: PyReadwriteArray1<'_, u32>) -> PyResult<()> {
        let records = bytemuck::cast_slice_mut(records.as_slice_mut()?);
        trace_parts(py, &rays, records, |records, ray| self.0.cast_into(records, ray, HitRecord::new))
    }

    fn is_blocked(
        &self,
        py: Python<'_>,
        rays: RayArrays<'_>,
        mut blocked: PyReadwriteArray1<'_, bool>,
    ) -> PyResult<()> {
        trace_parts(py, &rays, blocked.as_slice_mut()?, |blocked, ray| {
            blocked.copy_from_slice(&self.0.is_blocked(&Vec::from_iter((0..blocked.len()).map(ray))))
        })
    }
}

#[pyclass(frozen, module = "halflight._native")]
pub struct Picture(Arc<halflight::Picture>);

#[pymethods]
impl Picture {
    fn size(&self) -> [usize; 2] {
        self.0.size()
    }

    fn display_pixels<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let picture = self.0.clone();
        Ok(PyArray1::from_vec(py, run(py, move |_| Ok(picture.display_pixels()))?.0.into_flattened()))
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
        let encode = move |_: &mut _| {
            let mut bytes = Vec::new();
            Ok(picture.write_png(&mut bytes).map(|()| bytes))
        };
        Ok(run(py, encode)?.0?)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let picture = self.0.clone();
        run(py, move |_| picture.save(path)).map(drop)
    }
}
