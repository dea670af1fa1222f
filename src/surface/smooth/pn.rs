//! Cubic triangles shaped by their corners' normals alone.
//!
//! A. Vlachos, J. Peters, C. Boyd and J. Mitchell, *Curved PN Triangles*, 2001.

use glam::DVec3;

use super::jet::{Jet, SurfaceJet};

#[derive(Clone, Debug)]
pub struct PnTriangles {
    points: Vec<DVec3>,
    /// At each vertex, the unit sum of its faces' unit normals.
    normals: Vec<DVec3>,
    triangles: Vec<[u32; 3]>,
}

impl PnTriangles {
    pub fn new(points: Vec<DVec3>, triangles: Vec<[u32; 3]>) -> Self {
        let mut normals = vec![DVec3::ZERO; points.len()];
        for triangle in &triangles {
            let [a, b, c] = triangle.map(|vertex| points[vertex as usize]);
            let normal = (b - a).cross(c - a).normalize_or_zero();
            for &vertex in triangle {
                normals[vertex as usize] += normal;
            }
        }
        Self { points, normals: normals.into_iter().map(DVec3::normalize_or_zero).collect(), triangles }
    }

    fn at_corners(&self, face: usize, values: &[DVec3]) -> [DVec3; 3] {
        self.triangles[face].map(|vertex| values[vertex as usize])
    }

    /// The cubic Bézier triangle G(b) = Σ bᵢ³ Pᵢ + 3 Σ bᵢ² bⱼ Eᵢⱼ + 6 b₀b₁b₂ C. It has the corners Pᵢ, two control
    /// points Eᵢⱼ on each edge, and the centre C = Σ Eᵢⱼ / 4 - Σ Pᵢ / 6.
    pub fn jet(&self, face: usize, weights: DVec3) -> SurfaceJet {
        let points = self.at_corners(face, &self.points);
        let normals = self.at_corners(face, &self.normals);
        let b = Jet::barycentrics(weights);
        let mut jet = SurfaceJet::default();
        let mut center = DVec3::ZERO;
        for i in 0..3 {
            jet.add(b[i] * b[i] * b[i], points[i]);
            center -= points[i] / 6.0;
            for j in [(i + 1) % 3, (i + 2) % 3] {
                // A third of the way along the edge, dropped onto the corner's tangent plane.
                let edge = points[j] - points[i];
                let on_edge = points[i] + (edge - edge.dot(normals[i]) * normals[i]) / 3.0;
                jet.add(3.0 * b[i] * b[i] * b[j], on_edge);
                center += on_edge / 4.0;
            }
        }
        jet.add(6.0 * b[0] * b[1] * b[2], center);
        jet
    }

    /// The paper's quadratic normal. Unlike the cubic's true normal, it is continuous across edges.
    pub fn shading_normal(&self, face: usize, b: DVec3) -> DVec3 {
        let points = self.at_corners(face, &self.points);
        let normals = self.at_corners(face, &self.normals);
        let term = |i: usize| {
            // Mirroring the mean normal across the edge's middle lets the edge bend both ways.
            let j = (i + 1) % 3;
            let along = (points[j] - points[i]).normalize_or_zero();
            let sum = normals[i] + normals[j];
            b[i] * b[i] * normals[i] + b[i] * b[j] * (sum - 2.0 * along.dot(sum) * along).normalize_or_zero()
        };
        (0..3).map(term).sum::<DVec3>().normalize_or_zero()
    }
}
