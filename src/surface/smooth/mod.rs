//! Smooth surfaces over a triangle mesh, which can be evaluated anywhere.

mod jet;
mod loop_limit;
mod pn;
mod pps;
mod rings;
mod sampling;
#[cfg(test)]
mod tests;

use glam::DVec3;

use super::curve::checked_points;
use super::masks::LoopWeights;
use crate::base::{Result, bail};
use crate::mesh::Mesh;
use loop_limit::LoopLimit;
use pn::PnTriangles;
use pps::PseudoSurface;
use rings::Rings;

/// Which surface a [`SmoothSurface`] is. All but `Pn` need a closed, oriented manifold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SurfaceKind {
    /// Curved point-normal triangles. They pass through the vertices, and meet at an angle along the edges.
    Pn,
    /// The limit of [`Scheme::Loop`](crate::Scheme::Loop).
    Loop,
    /// The limit of [`Scheme::LoopOriginal`](crate::Scheme::LoopOriginal).
    LoopOriginal,
    /// The parametric pseudo-surface fitted to `Pn`.
    PpsPn,
    /// The parametric pseudo-surface fitted to `LoopOriginal`.
    PpsLoop,
}

/// A surface with one curved triangle for each face of a mesh.
#[derive(Clone, Debug)]
pub struct SmoothSurface {
    faces: usize,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Pn(PnTriangles),
    Loop(LoopLimit),
    Pps(PseudoSurface),
}

/// A point of a [`SmoothSurface`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SurfacePoint {
    /// Where it is.
    pub position: [f64; 3],
    /// The derivatives in b₁ and b₂, with b₀ = 1 - b₁ - b₂.
    /// At a vertex whose valence is not 6, only their plane counts.
    pub derivatives: [[f64; 3]; 2],
    /// The unit outward normal, or zero where the surface has none.
    pub normal: [f64; 3],
    /// For PN triangles, the quadratic normal that is continuous across edges. For the others, `normal`.
    pub shading_normal: [f64; 3],
}

/// A position with its derivatives in b₁ and b₂.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    pub position: DVec3,
    pub slopes: [DVec3; 2],
}

impl Frame {
    pub fn normal(&self) -> DVec3 {
        self.slopes[0].cross(self.slopes[1]).normalize_or_zero()
    }
}

impl SmoothSurface {
    /// The surface over counter-clockwise triangles.
    pub fn new(kind: SurfaceKind, positions: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<Self> {
        let points = checked_points(positions)?;
        let cage = Mesh::new(points.iter().map(|point| point.as_vec3().into()), triangles)?;
        if cage.faces.len() != triangles.len() {
            bail!("a triangle uses one vertex twice");
        }
        Self::over(kind, points, &cage)
    }

    /// The surface over a mesh. Its faces are numbered as those of [`Mesh::triangulated`].
    pub fn of_mesh(kind: SurfaceKind, mesh: &Mesh) -> Result<Self> {
        Self::of_cage(kind, &mesh.clone().triangulated())
    }

    pub(super) fn of_cage(kind: SurfaceKind, cage: &Mesh) -> Result<Self> {
        Self::over(kind, cage.positions.iter().map(|position| position.as_dvec3()).collect(), cage)
    }

    fn over(kind: SurfaceKind, points: Vec<DVec3>, cage: &Mesh) -> Result<Self> {
        let pn = |points| PnTriangles::new(points, cage.faces.as_triangles().to_vec());
        let limit = |points, rings, weights| LoopLimit { points, rings, weights };
        let rings =
            |name: &str| Rings::new(cage).map_err(|error| error.context(format!("{name} needs a closed manifold")));
        let form = match kind {
            SurfaceKind::Pn => Form::Pn(pn(points)),
            SurfaceKind::Loop => Form::Loop(limit(points, rings("the Loop limit surface")?, LoopWeights::Warren)),
            SurfaceKind::LoopOriginal => {
                Form::Loop(limit(points, rings("the Loop limit surface")?, LoopWeights::Original))
            }
            SurfaceKind::PpsPn => {
                let (rings, guide) = (rings("the PPS")?, pn(points));
                Form::Pps(PseudoSurface::fit(rings, |face, weights| guide.frame(face, weights).position)?)
            }
            SurfaceKind::PpsLoop => {
                let guide = limit(points, rings("the PPS")?, LoopWeights::Original);
                Form::Pps(PseudoSurface::fit(guide.rings.clone(), |face, weights| guide.frame(face, weights).position)?)
            }
        };
        Ok(Self { faces: cage.faces.len(), form })
    }

    /// The point of a face at barycentric coordinates, which must be 0 or more and sum to 1.
    pub fn evaluate(&self, face: usize, barycentrics: [f64; 3]) -> Result<SurfacePoint> {
        let weights = DVec3::from(barycentrics);
        if face >= self.faces {
            bail!("there is no face {face}; the surface has {}", self.faces);
        }
        if !(weights.min_element() >= -1e-9 && (weights.element_sum() - 1.0).abs() <= 1e-6) {
            bail!("barycentric coordinates must be 0 or more and sum to 1, unlike {barycentrics:?}");
        }
        let frame = self.frame(face, weights);
        let shading_normal = match &self.form {
            Form::Pn(pn) => pn.shading_normal(face, weights),
            Form::Loop(_) | Form::Pps(_) => frame.normal(),
        };
        Ok(SurfacePoint {
            position: frame.position.into(),
            derivatives: frame.slopes.map(DVec3::into),
            normal: frame.normal().into(),
            shading_normal: shading_normal.into(),
        })
    }

    fn frame(&self, face: usize, weights: DVec3) -> Frame {
        match &self.form {
            Form::Pn(pn) => pn.frame(face, weights),
            Form::Loop(limit) => limit.frame(face, weights),
            Form::Pps(pps) => pps.frame(face, weights),
        }
    }
}
