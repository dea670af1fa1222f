//! One interface to all smooth surfaces.

use glam::{DVec2, DVec3};

use super::jet::SurfaceJet;
use super::loop_limit::LoopLimit;
use super::pn::PnTriangles;
use super::pps::PseudoSurface;
use super::rings::Rings;
use crate::base::{Result, bail};
use crate::mesh::Mesh;
use crate::surface::curve::checked_points;
use crate::surface::masks::LoopWeights;
use crate::surface::sample_grid::OrientedPoint;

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
    pub(super) evaluator: Evaluator,
}

#[derive(Clone, Debug)]
pub(super) enum Evaluator {
    Pn(PnTriangles),
    Loop(LoopLimit),
    Pps(PseudoSurface),
}

/// A point of a [`SmoothSurface`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SurfacePoint {
    /// The point's position.
    pub position: [f64; 3],
    /// The derivatives in b₁ and b₂, with b₀ = 1 - b₁ - b₂.
    /// At a vertex whose valence is not 6, only their plane counts.
    pub derivatives: [[f64; 3]; 2],
    /// The unit outward normal, or zero where the surface has none.
    pub normal: [f64; 3],
    /// For PN triangles, the quadratic normal that is continuous across edges. For the others, `normal`.
    pub shading_normal: [f64; 3],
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

    pub(crate) fn of_cage(kind: SurfaceKind, cage: &Mesh) -> Result<Self> {
        Self::over(kind, cage.positions.iter().map(|position| position.as_dvec3()).collect(), cage)
    }

    fn over(kind: SurfaceKind, points: Vec<DVec3>, cage: &Mesh) -> Result<Self> {
        let pn = |points| PnTriangles::new(points, cage.faces.as_triangles().to_vec());
        let closed_rings =
            |name: &str| Rings::new(cage).map_err(|error| error.context(format!("{name} needs a closed manifold")));
        let evaluator = match kind {
            SurfaceKind::Pn => Evaluator::Pn(pn(points)),
            SurfaceKind::Loop | SurfaceKind::LoopOriginal => {
                let weights = if kind == SurfaceKind::Loop { LoopWeights::Warren } else { LoopWeights::Original };
                Evaluator::Loop(LoopLimit { points, rings: closed_rings("the Loop limit surface")?, weights })
            }
            SurfaceKind::PpsPn => {
                let rings = closed_rings("the PPS")?;
                let guide = pn(points);
                Evaluator::Pps(PseudoSurface::fit(rings, |face, weights| guide.jet(face, weights).position)?)
            }
            SurfaceKind::PpsLoop => {
                let rings = closed_rings("the PPS")?;
                let guide = LoopLimit { points, rings: rings.clone(), weights: LoopWeights::Original };
                Evaluator::Pps(PseudoSurface::fit(rings, |face, weights| guide.jet(face, weights).position)?)
            }
        };
        Ok(Self { faces: cage.faces.len(), evaluator })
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
        let jet = self.jet(face, weights);
        let shading_normal = match &self.evaluator {
            Evaluator::Pn(pn) => pn.shading_normal(face, weights),
            Evaluator::Loop(_) | Evaluator::Pps(_) => jet.normal(),
        };
        Ok(SurfacePoint {
            position: jet.position.into(),
            derivatives: jet.derivatives.map(DVec3::into),
            normal: jet.normal().into(),
            shading_normal: shading_normal.into(),
        })
    }

    /// The point of a face at which the second and third corner have the barycentric coordinates `at`.
    pub(in crate::surface) fn oriented_point(&self, face: usize, at: DVec2) -> OrientedPoint {
        let jet = self.jet(face, DVec3::new(1.0 - at.x - at.y, at.x, at.y));
        OrientedPoint { position: jet.position, normal: jet.normal() }
    }

    pub(super) fn jet(&self, face: usize, weights: DVec3) -> SurfaceJet {
        match &self.evaluator {
            Evaluator::Pn(pn) => pn.jet(face, weights),
            Evaluator::Loop(limit) => limit.jet(face, weights),
            Evaluator::Pps(pps) => pps.jet(face, weights),
        }
    }
}
