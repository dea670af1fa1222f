//! Meshes, their half-edges and their smooth surfaces. Arrays are flat, and the package gives them their shapes.

use std::path::PathBuf;
use std::sync::Arc;

use halflight::{Scheme, SurfaceKind, VertexId};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::error::{raise, refuse};
use crate::work::{Warned, run, run_briefly, run_with_warnings};

/// Python's signal handlers get a turn after this many points of a smooth surface.
const POINTS_AT_ONCE: usize = 1 << 16;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A copy of a flat array, in rows of `N`.
fn rows<T: numpy::Element + Copy, const N: usize>(array: &PyReadonlyArray1<'_, T>) -> PyResult<Vec<[T; N]>> {
    Ok(array.as_slice()?.as_chunks().0.to_vec())
}

#[pyclass(frozen, module = "halflight._native")]
pub struct Mesh(pub Arc<halflight::Mesh>);

impl Mesh {
    fn wrap(mesh: halflight::Mesh) -> Self {
        Self(mesh.into())
    }

    /// The mesh that `change` makes of a copy of this one.
    fn changed(
        &self,
        py: Python<'_>,
        change: impl FnOnce(halflight::Mesh) -> halflight::Result<halflight::Mesh> + Send + 'static,
    ) -> PyResult<Self> {
        let mesh = self.0.clone();
        run(py, move || change((*mesh).clone()).map(Self::wrap))
    }
}

#[pymethods]
impl Mesh {
    /// Face i has the `corners` from `starts[i]` up to `starts[i + 1]`.
    #[new]
    fn new(
        py: Python<'_>,
        positions: PyReadonlyArray1<'_, f32>,
        corners: PyReadonlyArray1<'_, u32>,
        starts: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Self> {
        let positions = rows(&positions)?;
        let corners = corners.as_slice()?.to_vec();
        let starts = starts.as_slice()?.to_vec();
        run(py, move || {
            let faces = starts.windows(2).map(|ends| corners.get(ends[0] as usize..ends[1] as usize).unwrap_or(&[]));
            halflight::Mesh::new(positions, faces).map(Self::wrap)
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Warned<Self>> {
        run_with_warnings(py, |warnings| halflight::Mesh::load(path, warnings).map(Self::wrap))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<Warned<()>> {
        let mesh = self.0.clone();
        run_with_warnings(py, move |warnings| mesh.save_with(path, warnings))
    }

    fn positions<'py>(&self, py: Python<'py>) -> Array<'py, f32> {
        PyArray1::from_slice(py, self.0.positions().as_flattened())
    }

    fn has_faces(&self) -> bool {
        self.0.faces().len() > 0
    }

    fn vertex_count(&self) -> usize {
        self.0.positions().len()
    }

    /// The vertex at each corner, face after face.
    fn corners<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        PyArray1::from_iter(py, self.0.faces().flatten().copied())
    }

    /// The number of corners of each face.
    fn face_sizes<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        PyArray1::from_iter(py, self.0.faces().map(|face| face.len() as u32))
    }

    /// The attribute `uvs`, `normals` or `colors` at each corner.
    fn corner_values<'py>(&self, py: Python<'py>, name: &str) -> Option<Array<'py, f32>> {
        Some(match name {
            "uvs" => PyArray1::from_iter(py, self.0.corner_uvs()?.flatten()),
            "normals" => PyArray1::from_iter(py, self.0.corner_normals()?.flatten()),
            _ => PyArray1::from_iter(py, self.0.corner_colors()?.flatten()),
        })
    }

    /// A copy with the attribute `uvs`, `normals`, `colors` or `values`.
    fn with_attribute(&self, py: Python<'_>, name: String, values: PyReadonlyArray1<'_, f32>) -> PyResult<Self> {
        let values = values.as_slice()?.to_vec();
        self.changed(py, move |mesh| match name.as_str() {
            "uvs" => mesh.with_uvs(values.as_chunks().0),
            "normals" => mesh.with_normals(values.as_chunks().0),
            "colors" => mesh.with_colors(values.as_chunks().0),
            _ => mesh.with_values(&values),
        })
    }

    fn subdivided(&self, py: Python<'_>, scheme: &str, levels: u32, limit: bool) -> PyResult<Warned<Self>> {
        let mesh = self.0.clone();
        let scheme = scheme.parse::<Scheme>().map_err(raise)?;
        let subdivide = if limit { halflight::Mesh::subdivided_to_limit } else { halflight::Mesh::subdivided };
        run_with_warnings(py, move |warnings| subdivide(&mesh, scheme, levels, warnings).map(Self::wrap))
    }

    fn triangulated(&self, py: Python<'_>) -> PyResult<Self> {
        self.changed(py, |mesh| Ok(mesh.triangulated()))
    }

    fn creased(&self, py: Python<'_>, edges: PyReadonlyArray1<'_, u32>, sharpness: f32) -> PyResult<Self> {
        let edges = rows(&edges)?;
        self.changed(py, move |mut mesh| mesh.crease(&edges, sharpness).map(|()| mesh))
    }

    fn creased_by_angle(&self, py: Python<'_>, degrees: f64, sharpness: f32) -> PyResult<Self> {
        self.changed(py, move |mut mesh| mesh.crease_by_angle(degrees, sharpness).map(|()| mesh))
    }

    fn with_corners(&self, py: Python<'_>, vertices: PyReadonlyArray1<'_, u32>, sharpness: f32) -> PyResult<Self> {
        let vertices = vertices.as_slice()?.to_vec();
        self.changed(py, move |mut mesh| mesh.sharpen_corners(&vertices, sharpness).map(|()| mesh))
    }

    fn with_holes(&self, py: Python<'_>, faces: PyReadonlyArray1<'_, u32>) -> PyResult<Self> {
        let faces = faces.as_slice()?.to_vec();
        self.changed(py, move |mut mesh| mesh.make_holes(&faces).map(|()| mesh))
    }

    /// The rules of subdivision, as JSON.
    fn rules(&self) -> String {
        serde_json::json!(self.0.subdivision_rules()).to_string()
    }

    fn with_rules(&self, py: Python<'_>, rules: &Bound<'_, PyAny>) -> PyResult<Self> {
        let rules = pythonize::depythonize(rules).map_err(|error| refuse(format!("there is no such rule: {error}")))?;
        self.changed(py, move |mut mesh| {
            mesh.set_subdivision_rules(rules);
            Ok(mesh)
        })
    }

    fn welded(&self, py: Python<'_>, distance: f64) -> PyResult<Self> {
        self.changed(py, move |mut mesh| mesh.weld(distance).map(|()| mesh))
    }

    fn smoothed(&self, py: Python<'_>, factor: f64, iterations: u32) -> PyResult<Self> {
        self.changed(py, move |mut mesh| mesh.smooth(factor, iterations).map(|()| mesh))
    }

    /// The mesh's counts and measures, as JSON.
    fn survey(&self, py: Python<'_>) -> PyResult<String> {
        let mesh = self.0.clone();
        run(py, move || Ok(serde_json::json!(mesh.survey()).to_string()))
    }
}

#[pyclass(module = "halflight._native")]
pub struct HalfEdgeMesh(halflight::HalfEdgeMesh);

#[pymethods]
impl HalfEdgeMesh {
    #[new]
    fn new(py: Python<'_>, mesh: &Mesh) -> PyResult<Self> {
        let mesh = mesh.0.clone();
        run(py, move || Ok(Self((&*mesh).into())))
    }

    fn to_mesh(&self) -> Mesh {
        Mesh::wrap((&self.0).into())
    }

    fn flip(&mut self, start: u32, end: u32) -> PyResult<()> {
        self.0.flip(VertexId(start), VertexId(end)).map_err(raise)
    }

    fn split(&mut self, start: u32, end: u32) -> PyResult<u32> {
        Ok(self.0.split(VertexId(start), VertexId(end)).map_err(raise)?.0)
    }

    fn collapse(&mut self, start: u32, end: u32) -> PyResult<u32> {
        Ok(self.0.collapse(VertexId(start), VertexId(end)).map_err(raise)?.0)
    }

    /// The two vertices of each edge.
    fn edges<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        let sides = self.0.edges().map(|edge| self.0.half_edge(edge));
        PyArray1::from_iter(py, sides.flat_map(|side| [self.0.origin(side).0, self.0.target(side).0]))
    }

    fn position(&self, vertex: u32) -> PyResult<[f32; 3]> {
        Ok(self.0.position(self.vertex(vertex)?))
    }

    fn neighbors(&self, vertex: u32) -> PyResult<Vec<u32>> {
        Ok(self.0.neighbors(self.vertex(vertex)?).map(|neighbor| neighbor.0).collect())
    }

    fn is_on_boundary(&self, vertex: u32) -> PyResult<bool> {
        Ok(self.0.is_on_boundary(self.vertex(vertex)?))
    }
}

impl HalfEdgeMesh {
    /// The vertex with this number, which must exist.
    fn vertex(&self, number: u32) -> PyResult<VertexId> {
        if !self.0.has_vertex(VertexId(number)) {
            return Err(refuse(format!("there is no vertex {number}")));
        }
        Ok(VertexId(number))
    }
}

#[pyclass(frozen, module = "halflight._native")]
pub struct SmoothSurface(Arc<halflight::SmoothSurface>);

#[pymethods]
impl SmoothSurface {
    #[new]
    fn new(py: Python<'_>, mesh: &Mesh, kind: &str) -> PyResult<Self> {
        let kind = match kind.to_ascii_lowercase().as_str() {
            "pn" => SurfaceKind::Pn,
            "loop" => SurfaceKind::Loop,
            "loop-original" => SurfaceKind::LoopOriginal,
            "pps-pn" => SurfaceKind::PpsPn,
            "pps-loop" => SurfaceKind::PpsLoop,
            _ => return Err(refuse("the kinds of surface are `pn`, `loop`, `loop-original`, `pps-pn` and `pps-loop`")),
        };
        let mesh = mesh.0.clone();
        run(py, move || Ok(Self(halflight::SmoothSurface::of_mesh(kind, &mesh)?.into())))
    }

    /// Five vectors for each point: the position, normal, shading normal and two derivatives.
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        faces: PyReadonlyArray1<'_, u32>,
        barycentrics: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<Array<'py, f64>> {
        let faces = faces.as_slice()?.to_vec();
        let barycentrics: Vec<[f64; 3]> = rows(&barycentrics)?;
        let evaluate = |(&face, &barycentrics): (&u32, &[f64; 3])| {
            let point = self.0.evaluate(face as usize, barycentrics)?;
            Ok([point.position, point.normal, point.shading_normal, point.derivatives[0], point.derivatives[1]])
        };
        let mut points = Vec::with_capacity(faces.len());
        for (faces, barycentrics) in faces.chunks(POINTS_AT_ONCE).zip(barycentrics.chunks(POINTS_AT_ONCE)) {
            let part = || faces.par_iter().zip(barycentrics).map(evaluate).collect::<halflight::Result<Vec<_>>>();
            points.extend(run_briefly(py, part)?.map_err(raise)?);
        }
        Ok(PyArray1::from_vec(py, points.into_flattened().into_flattened()))
    }
}
