//! Discrete curvatures at vertices: the cotangent formula and the angle defect, over mixed Voronoi areas.
//!
//! M. Meyer, M. Desbrun, P. Schröder and A. Barr, *Discrete Differential-Geometry Operators for Triangulated
//! 2-Manifolds*, 2003.

use std::f64::consts::TAU;

use glam::DVec3;

use super::edges::Edge;
use super::polygon_mesh::Mesh;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// Positive where the front side bulges.
    Mean,
    Gaussian,
}

/// Sums over the triangles around one vertex.
#[derive(Clone, Copy, Default)]
struct Sums {
    /// The mixed Voronoi area A: the part of the triangles that belongs to the vertex.
    area: f64,
    angle: f64,
    normal: DVec3,
    /// Σ (cot α + cot β)(xᵢ - xⱼ), which is 4 A H n.
    laplacian: DVec3,
}

impl Sums {
    fn curvature(&self, curvature: Curvature) -> f32 {
        let value = match curvature {
            Curvature::Mean => self.laplacian.dot(self.normal.normalize_or_zero()) / (4.0 * self.area),
            Curvature::Gaussian => (TAU - self.angle) / self.area,
        };
        value as f32
    }
}

impl Mesh {
    /// The curvature at each vertex. It is not defined on a boundary, where a vertex takes the mean of its neighbours'.
    pub(crate) fn curvatures(&self, curvature: Curvature) -> Vec<f32> {
        let mesh =
            Self { positions: self.positions.clone(), faces: self.faces.clone(), ..Self::default() }.triangulated();
        let mut values: Vec<f32> = sums_at_vertices(&mesh).iter().map(|sums| sums.curvature(curvature)).collect();
        let edges = mesh.edges().list;
        for edge in &edges {
            if !edge.has_two_faces() {
                for end in edge.ends {
                    values[end as usize] = f32::NAN;
                }
            }
        }
        fill_from_neighbors(&mut values, &edges);
        values
    }

    /// The number of edges at each vertex, as a scalar field.
    pub(crate) fn valences(&self) -> Vec<f32> {
        self.edges().valences(self.positions.len()).into_iter().map(|valence| valence as f32).collect()
    }
}

fn sums_at_vertices(mesh: &Mesh) -> Vec<Sums> {
    let mut at_vertices = vec![Sums::default(); mesh.positions.len()];
    for triangle in mesh.faces.as_triangles() {
        let points = triangle.map(|vertex| mesh.position(vertex).as_dvec3());
        let normal = (points[1] - points[0]).cross(points[2] - points[0]);
        if normal == DVec3::ZERO {
            continue;
        }
        let double_area = normal.length();
        let arms = |corner: usize| [1, 2].map(|step| points[(corner + step) % 3] - points[corner]);
        let cotangents = [0, 1, 2].map(arms).map(|[to_next, to_prev]| to_next.dot(to_prev) / double_area);

        for corner in 0..3 {
            let [to_next, to_prev] = arms(corner);
            // Each arm is weighted by the cotangent of the angle opposite it.
            let next_weight = cotangents[(corner + 2) % 3];
            let prev_weight = cotangents[(corner + 1) % 3];
            let sums = &mut at_vertices[triangle[corner] as usize];
            sums.laplacian -= next_weight * to_next + prev_weight * to_prev;
            sums.angle += to_next.angle_between(to_prev);
            sums.normal += normal;
            // Voronoi cells reach outside an obtuse triangle. There the obtuse corner gets half, and the others a
            // quarter.
            sums.area += if cotangents[corner] < 0.0 {
                double_area / 4.0
            } else if next_weight.min(prev_weight) < 0.0 {
                double_area / 8.0
            } else {
                (next_weight * to_next.length_squared() + prev_weight * to_prev.length_squared()) / 8.0
            };
        }
    }
    at_vertices
}

/// Replaces each value that is not finite by the mean of its finite neighbours, or by 0 if it has none.
fn fill_from_neighbors(values: &mut [f32], edges: &[Edge]) {
    let mut sums = vec![0.0; values.len()];
    let mut counts = vec![0.0_f32; values.len()];
    for edge in edges {
        let [a, b] = edge.ends.map(|end| end as usize);
        for [vertex, neighbor] in [[a, b], [b, a]] {
            if values[neighbor].is_finite() {
                sums[vertex] += values[neighbor];
                counts[vertex] += 1.0;
            }
        }
    }
    for (vertex, value) in values.iter_mut().enumerate() {
        if !value.is_finite() {
            *value = sums[vertex] / counts[vertex].max(1.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::fixtures::octahedron;

    #[test]
    fn an_octahedrons_vertices_share_the_whole_defect() {
        // Each has a sixth of the area 4√3, a defect of 2π/3, and the mean curvature of the unit sphere.
        let gaussian = (TAU / 3.0 / (4.0 * 3_f64.sqrt() / 6.0)) as f32;
        assert!(octahedron().curvatures(Curvature::Gaussian).iter().all(|value| (value - gaussian).abs() < 1e-5));
        assert!(octahedron().curvatures(Curvature::Mean).iter().all(|value| (value - 1.0).abs() < 1e-5));
        assert_eq!(octahedron().valences(), [4.0; 6]);
    }

    #[test]
    fn an_open_cylinder_has_half_a_circles_curvature_up_to_its_rims() {
        let point = |vertex: u32| {
            let (sin, cos) = (std::f32::consts::TAU * (vertex % 64) as f32 / 64.0).sin_cos();
            [2.0 * sin, 0.2 * (vertex / 64) as f32, 2.0 * cos]
        };
        let quad = |first: u32| {
            let next = first / 64 * 64 + (first + 1) % 64;
            [first, next, next + 64, first + 64]
        };
        let cylinder = Mesh::new((0..5 * 64).map(point), (0..4 * 64).map(quad)).unwrap();
        assert!(cylinder.curvatures(Curvature::Mean).iter().all(|value| (value - 0.25).abs() < 1e-3));
        assert!(cylinder.curvatures(Curvature::Gaussian).iter().all(|value| value.abs() < 1e-3));
    }
}
