//! Reading rays from NumPy's arrays and writing hits to them, without a copy of either.

use std::sync::atomic::{AtomicBool, Ordering};

use halflight::{Ray, RayHit};
use numpy::ndarray::ArrayView2;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::error::refuse;
use crate::work::run_briefly;

/// Python's signal handlers get a turn after this many rays.
const RAYS_AT_ONCE: usize = 1 << 21;

/// An array of the shape (n, 3), with any strides.
#[derive(FromPyObject)]
enum Vectors<'py> {
    Single(PyReadonlyArray2<'py, f32>),
    Double(PyReadonlyArray2<'py, f64>),
}

/// A view of [`Vectors`] that threads can share without the GIL.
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

/// One hit, laid out as the package's `HIT_RECORD`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct HitRecord {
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
    pub fn new(hit: Option<RayHit>) -> Self {
        let Some(RayHit { t, object, triangle, normal, shading_normal, barycentrics, uv, .. }) = hit else {
            return Self { t: f32::INFINITY, object: -1, triangle: -1, ..bytemuck::Zeroable::zeroed() };
        };
        let triangle = triangle.map_or(-1, |triangle| triangle as i32);
        Self { t, object: object as i32, triangle, normal, shading_normal, barycentrics, uv }
    }
}

/// A row for each ray, taken from the attributes of the package's `_Rays`.
#[derive(FromPyObject)]
pub struct Rays<'py> {
    origins: Vectors<'py>,
    directions: Vectors<'py>,
    t_max: PyReadonlyArray1<'py, f32>,
}

impl Rays<'_> {
    /// Fills `results` part by part. `trace` gets one part, and a function that gives the ray of each index in it.
    pub fn trace_in_parts<T: Send>(
        &self,
        py: Python<'_>,
        results: &mut [T],
        trace: impl Fn(&mut [T], &(dyn Fn(usize) -> Ray + Sync)) + Sync,
    ) -> PyResult<()> {
        let origins = self.origins.view();
        let directions = self.directions.view();
        let t_max = self.t_max.as_array();

        let has_bad_ray = AtomicBool::new(false);
        for (part, results) in results.chunks_mut(RAYS_AT_ONCE).enumerate() {
            let ray = |index: usize| {
                let row = part * RAYS_AT_ONCE + index;
                let origin = origins.row(row);
                let direction = directions.row(row);
                // Unlike `all`, a fold with `&` has no branches.
                let is_finite =
                    origin.iter().chain(&direction).fold(true, |so_far, number| so_far & number.is_finite());
                if !is_finite | t_max[row].is_nan() {
                    has_bad_ray.store(true, Ordering::Relaxed);
                }
                Ray::new(origin, direction).until(t_max[row])
            };
            run_briefly(py, || trace(results, &ray))?;
        }

        if has_bad_ray.into_inner() {
            return Err(refuse("a ray has a NaN, or an infinite origin or direction"));
        }
        Ok(())
    }
}
