//! Meshes, their half-edges and their smooth surfaces. Arrays are flat, and the package gives them their shapes.

use std::path::PathBuf;
use std::sync::Arc;

use halflight::{Scheme, SurfaceKind, VertexId, Warnings};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::work::{Error, Warned, briefly, raise, run};

/// Ctrl-C is looked for after so many points of a smooth surface.
const POINTS_AT_ONCE: usize = 1 << 16;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A copy, in rows of N.
fn rows<T: numpy::Element + Copy, const N: usize>(array: &PyReadonlyArray1<'_, T>) -> PyResult<Vec<[T; N]>> {
    Ok(array.as_slice()?.as_chunks().0.to_vec())
}

#[pyclass(frozen, module = "halflight._native")]
pub struct Mesh(pub Arc<halflight::Mesh>);

impl Mesh {
    fn made(
        py: Python<'_>,
        make: impl FnOnce(&mut Warnings) -> halflight::Result<halflight::Mesh> + Send + 'static,
    ) -> PyResult<Warned<Self>> {
        run(py, |warnings| make(warnings).map(|mesh| Self(mesh.into())))
    }

    /// A copy that `change` has made another mesh of.
    fn changed(
        &self,
        py: Python<'_>,
        change: impl FnOnce(halflight::Mesh) -> halflight::Result<halflight::Mesh> + Send + 'static,
    ) -> PyResult<Self> {
        let mesh = self.0.clone();
        Ok(Self::made(py, move |_| change((*mesh).clone()))?.0)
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
        let make = move |_: &mut _| {
            let faces = starts.windows(2).map(|ends| corners.get(ends[0] as usize..ends[1] as usize).unwrap_or(&[]));
            halflight::Mesh::new(positions, faces)
        };
        Ok(Self::made(py, make)?.0)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Warned<Self>> {
        Self::made(py, |warnings| halflight::Mesh::load(path, warnings))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let mesh = self.0.clone();
        run(py, move |_| mesh.save(path)).map(drop)
    }

    fn positions<'py>(&self, py: Python<'py>) -> Array<'py, f32> {
        PyArray1::from_slice(py, self.0.positions().as_flattened())
    }

    fn has_faces(&self) -> bool {
        self.0.faces().len() > 0
    }

    /// All corners, and how many each face has.
    fn faces<'py>(&self, py: Python<'py>) -> [Array<'py, u32>; 2] {
        let sizes = self.0.faces().map(|face| face.len() as u32);
        [PyArray1::from_iter(py, self.0.faces().flatten().copied()), PyArray1::from_iter(py, sizes)]
    }

    fn corner_values<'py>(&self, py: Python<'py>, name: &str) -> Option<Array<'py, f32>> {
        Some(match name {
            "uvs" => PyArray1::from_iter(py, self.0.corner_uvs()?.flatten()),
            "normals" => PyArray1::from_iter(py, self.0.corner_normals()?.flatten()),
            _ => PyArray1::from_iter(py, self.0.corner_colors()?.flatten()),
        })
    }

    fn with_values(&self, py: Python<'_>, name: String, values: PyReadonlyArray1<'_, f32>) -> PyResult<Self> {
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
        Self::made(py, move |warnings| subdivide(&mesh, scheme, levels, warnings))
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

    fn welded(&self, py: Python<'_>, distance: f64) -> PyResult<Self> {
        self.changed(py, move |mut mesh| mesh.weld(distance).map(|()| mesh))
    }

    fn smoothed(&self, py: Python<'_>, factor: f64, iterations: u32) -> PyResult<Self> {
        self.changed(py, move |mut mesh| mesh.smooth(factor, iterations).map(|()| mesh))
    }

    /// As JSON.
    fn survey(&self, py: Python<'_>) -> PyResult<String> {
        let mesh = self.0.clone();
        Ok(run(py, move |_| Ok(serde_json::json!(mesh.survey()).to_string()))?.0)
    }
}

#[pyclass(module = "halflight._native")]
pub struct HalfEdgeMesh(halflight::HalfEdgeMesh);

#[pymethods]
impl HalfEdgeMesh {
    #[new]
    fn new(py: Python<'_>, mesh: &Mesh) -> PyResult<Self> {
        let mesh = mesh.0.clone();
        Ok(run(py, move |_| Ok(Self((&*mesh).into())))?.0)
    }

    fn to_mesh(&self) -> Mesh {
        Mesh(Arc::new((&self.0).into()))
    }

    fn flip(&mut self, a: u32, b: u32) -> PyResult<()> {
        self.0.flip(VertexId(a), VertexId(b)).map_err(raise)
    }

    fn split(&mut self, a: u32, b: u32) -> PyResult<u32> {
        Ok(self.0.split(VertexId(a), VertexId(b)).map_err(raise)?.0)
    }

    fn collapse(&mut self, a: u32, b: u32) -> PyResult<u32> {
        Ok(self.0.collapse(VertexId(a), VertexId(b)).map_err(raise)?.0)
    }

    /// The two ends of each.
    fn edges<'py>(&self, py: Python<'py>) -> Array<'py, u32> {
        let sides = self.0.edges().map(|edge| self.0.half_edge(edge));
        PyArray1::from_iter(py, sides.flat_map(|side| [self.0.origin(side).0, self.0.target(side).0]))
    }

    fn position(&self, vertex: u32) -> PyResult<[f32; 3]> {
        Ok(self.0.position(self.vertex(vertex)?))
    }

    fn neighbors(&self, vertex: u32) -> PyResult<Vec<u32>> {
        Ok(self.0.neighbors(self.vertex(vertex)?).map(|other| other.0).collect())
    }

    fn is_on_boundary(&self, vertex: u32) -> PyResult<bool> {
        Ok(self.0.is_on_boundary(self.vertex(vertex)?))
    }
}

impl HalfEdgeMesh {
    fn vertex(&self, number: u32) -> PyResult<VertexId> {
        let vertex = Some(VertexId(number)).filter(|&vertex| self.0.has_vertex(vertex));
        vertex.ok_or_else(|| Error::new_err(format!("there is no vertex {number}")))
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
            _ => return Err(Error::new_err("the surfaces are `pn`, `loop`, `loop-original`, `pps-pn` and `pps-loop`")),
        };
        let mesh = mesh.0.clone();
        Ok(run(py, move |_| halflight::SmoothSurface::of_mesh(kind, &mesh).map(|own| Self(own.into())))?.0)
    }

    /// For each point its position, normal, shading normal and two derivatives.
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
            points.extend(briefly(py, part)?.map_err(raise)?);
        }
        Ok(PyArray1::from_vec(py, points.into_flattened().into_flattened()))
    }
}
