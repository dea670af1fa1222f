//! Tensor-product Bézier patches.

use std::sync::Arc;

use glam::{DVec3, UVec2, Vec2};

use super::curve::{CurvePoint, checked_points, de_casteljau};
use super::sample_grid::{SampleGrid, Sheet, SurfaceSample, check_size, stitch};
use crate::base::{Result, bail, limits, par_map};
use crate::mesh::Mesh;

/// A Bézier patch of any degrees. u runs along its rows of control points and v across them, each from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Patch {
    columns: usize,
    points: Vec<DVec3>,
}

/// The Bézier curve across the rows at one u. De Casteljau's algorithm on each row gives one of its control `points`,
/// and one of the `slopes`, which are the control points of the patch's derivative in u.
struct Isocurve {
    u: f64,
    points: Vec<DVec3>,
    slopes: Vec<DVec3>,
}

/// A point of a patch, which has no normal where the two derivatives are parallel or one is zero.
struct PatchPoint {
    position: DVec3,
    normal: Option<DVec3>,
}

impl Isocurve {
    fn evaluate(&self, v: f64, scratch: &mut Vec<DVec3>) -> PatchPoint {
        let CurvePoint { point: position, derivative: along_v } = de_casteljau(&self.points, v, scratch);
        let along_u = de_casteljau(&self.slopes, v, scratch).point;
        let normal = along_u.cross(along_v);
        // Below this, rounding in the derivatives decides the direction.
        let speed = along_u.length().max(along_v.length());
        let is_reliable = normal.length() > 1e-11 * speed * (speed + position.length());
        PatchPoint { position, normal: is_reliable.then(|| normal.normalize()) }
    }
}
impl Patch {
    /// A patch from its control points, row by row, `columns` to a row.
    pub fn new(columns: usize, points: &[[f64; 3]]) -> Result<Self> {
        let rows = points.len() / columns.max(1);
        if rows * columns != points.len() {
            bail!("{} control points do not make rows of {columns}", points.len());
        }
        if ![rows, columns].iter().all(|count| (2..=limits::BEZIER_DEGREE + 1).contains(count)) {
            bail!(
                "a patch has from 2 to {} control points each way, not {rows} by {columns}",
                limits::BEZIER_DEGREE + 1
            );
        }
        Ok(Self { columns, points: checked_points(points)? })
    }

    /// The point at (u, v).
    pub fn point(&self, u: f64, v: f64) -> [f64; 3] {
        self.sample(&self.isocurve(u), v, &mut Vec::new()).position.into()
    }

    /// unit(∂u × ∂v). Where that vanishes, as on a side collapsed to a point, it is taken from just inside.
    pub fn normal(&self, u: f64, v: f64) -> [f64; 3] {
        self.sample(&self.isocurve(u), v, &mut Vec::new()).normal.into()
    }

    /// One mesh of `resolution` × `resolution` quads a patch, with exact normals and with (u, v) as texture
    /// coordinates. Patches that share a side share its vertices, so there are no cracks.
    pub fn tessellate(patches: &[Self], resolution: u32) -> Result<Mesh> {
        check_size(patches.len(), resolution, resolution)?;
        let steps = || (0..=resolution).map(|step| f64::from(step) / f64::from(resolution));
        let grid = |patch: &Self| {
            let columns = steps().map(|u| patch.isocurve(u)).collect::<Vec<_>>();
            let mut scratch = Vec::new();
            let mut samples = Vec::with_capacity(columns.len().pow(2));
            for v in steps() {
                samples.extend(columns.iter().map(|isocurve| patch.sample(isocurve, v, &mut scratch)));
            }
            SampleGrid { columns: columns.len(), samples }
        };
        stitch(&par_map(patches, grid))
    }

    /// The patch as a surface to dice. Four cells along a side are enough to tell whether another patch shares it.
    pub(crate) fn into_sheet(self) -> Sheet {
        let point = move |at: glam::DVec2| self.sample(&self.isocurve(at.x), at.y, &mut Vec::new());
        Sheet { cells: UVec2::splat(4), point: Arc::new(point) }
    }

    /// The sides of the control net.
    pub(crate) fn net(&self) -> impl Iterator<Item = [DVec3; 2]> {
        let along = (1..self.points.len()).filter(|index| index % self.columns != 0).map(|index| [index - 1, index]);
        let across = (self.columns..self.points.len()).map(|index| [index - self.columns, index]);
        along.chain(across).map(|ends| ends.map(|end| self.points[end]))
    }

    fn isocurve(&self, u: f64) -> Isocurve {
        let mut scratch = Vec::new();
        let rows = self.points.chunks(self.columns).map(|row| de_casteljau(row, u, &mut scratch));
        let (points, slopes) = rows.map(|row| (row.point, row.derivative)).unzip();
        Isocurve { u, points, slopes }
    }

    fn sample(&self, isocurve: &Isocurve, v: f64, scratch: &mut Vec<DVec3>) -> SurfaceSample {
        let u = isocurve.u;
        let PatchPoint { position, normal } = isocurve.evaluate(v, scratch);
        // A point without a normal borrows one from ever further towards the middle of the patch.
        let normal_inside =
            |step: f64| self.isocurve(u + step * (0.5 - u)).evaluate(v + step * (0.5 - v), scratch).normal;
        let normal = normal.or_else(|| [1e-5, 1e-3, 1e-1].into_iter().find_map(normal_inside)).unwrap_or_default();
        SurfaceSample { position, normal, uv: Vec2::new(u as f32, v as f32) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// z = x²y over the unit square: degree 2 in u and 1 in v.
    fn saddle() -> Patch {
        Patch::new(3, &[[0., 0., 0.], [0.5, 0., 0.], [1., 0., 0.], [0., 1., 0.], [0.5, 1., 0.], [1., 1., 1.]]).unwrap()
    }

    #[test]
    fn points_and_normals_follow_the_polynomial() {
        assert!(DVec3::from(saddle().point(0.3, 0.8)).distance(DVec3::new(0.3, 0.8, 0.072)) < 1e-15);
        assert!(DVec3::from(saddle().normal(0.3, 0.8)).distance(DVec3::new(-0.48, -0.09, 1.0).normalize()) < 1e-15);
    }

    #[test]
    fn patches_of_different_degrees_share_a_side_in_either_direction() {
        let flap = Patch::new(2, &[[1., 0., 0.], [0., 0., 0.], [1., -1., 0.], [0., -1., 0.]]).unwrap();
        let survey = Patch::tessellate(&[saddle(), flap], 7).unwrap().survey();
        assert_eq!((survey.vertices, survey.components, survey.boundary_edges, survey.flipped_faces), (120, 1, 42, 0));
    }

    #[test]
    fn a_collapsed_side_is_one_vertex_with_the_normal_from_inside() {
        let wedge = Patch::new(2, &[[0.1, 0.1, 0.], [0.1, 0.1, 0.], [0., 1., 0.], [1., 1., 0.]]).unwrap();
        let mesh = Patch::tessellate(&[wedge], 3).unwrap();
        assert_eq!(mesh.survey().face_sizes, [(3, 3), (4, 6)].into());
        assert!(mesh.corner_normals().unwrap().all(|normal| normal == [0.0, 0.0, 1.0]));
    }
}
