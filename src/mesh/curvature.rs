//! Discrete curvatures at vertices: the cotangent formula and the angle defect, over mixed Voronoi areas.
//!
//! M. Meyer, M. Desbrun, P. Schröder and A. Barr, *Discrete Differential-Geometry Operators for Triangulated
//! 2-Manifolds*, 2003.

use std::f64::consts::TAU;

use glam::DVec3;

use super::polygon_mesh::Mesh;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// Positive where the front side bulges.
    Mean,
    Gaussian,
}

/// Over the triangles at a vertex.
#[derive(Clone, Copy, Default)]
struct Sums {
    area: f64,
    angle: f64,
    normal: DVec3,
    /// Σ (cot α + cot β)(xᵢ - xⱼ), which is 4 A H n.
    laplacian: DVec3,
}

impl Mesh {
    /// A vertex on a border has no curvature of its own, and takes the mean of its neighbours'.
    pub(crate) fn curvatures(&self, curvature: Curvature) -> Vec<f32> {
        let mesh =
            Self { positions: self.positions.clone(), faces: self.faces.clone(), ..Self::default() }.triangulated();
        let mut sums = vec![Sums::default(); mesh.positions.len()];
        for triangle in mesh.faces.as_triangles() {
            let points = triangle.map(|vertex| mesh.position(vertex).as_dvec3());
            let normal = (points[1] - points[0]).cross(points[2] - points[0]);
            let arms = |corner: usize| [1, 2].map(|step| points[(corner + step) % 3] - points[corner]);
            let cotangents = [0, 1, 2].map(arms).map(|[next, last]| next.dot(last) / normal.length());
            for corner in (0..3).filter(|_| normal != DVec3::ZERO) {
                let [next, last] = arms(corner);
                let own = &mut sums[triangle[corner] as usize];
                let [facing_last, facing_next] = [1, 2].map(|step| cotangents[(corner + step) % 3]);
                own.laplacian -= facing_next * next + facing_last * last;
                own.angle += next.angle_between(last);
                own.normal += normal;
                own.area += match () {
                    () if cotangents[corner] < 0.0 => normal.length() / 4.0,
                    () if facing_next.min(facing_last) < 0.0 => normal.length() / 8.0,
                    () => (facing_next * next.length_squared() + facing_last * last.length_squared()) / 8.0,
                };
            }
        }
        let value = |own: &Sums| match curvature {
            Curvature::Mean => own.laplacian.dot(own.normal.normalize_or_zero()) / (4.0 * own.area),
            Curvature::Gaussian => (TAU - own.angle) / own.area,
        };
        let (mut values, edges): (Vec<f32>, _) =
            (sums.iter().map(|own| value(own) as f32).collect(), mesh.edges().list);
        let borders = edges.iter().filter(|edge| !edge.has_two_faces());
        borders.flat_map(|edge| edge.ends).for_each(|vertex| values[vertex as usize] = f32::NAN);
        let mut around = vec![(0.0, 0.0_f32); values.len()];
        for [own, other] in edges.iter().flat_map(|edge| [edge.ends, [edge.ends[1], edge.ends[0]]]) {
            let (sum, count) = &mut around[own as usize];
            let value = values[other as usize];
            if value.is_finite() {
                (*sum, *count) = (*sum + value, *count + 1.0);
            }
        }
        let filled =
            |(value, (sum, count)): (f32, (f32, f32))| if value.is_finite() { value } else { sum / count.max(1.0) };
        values.into_iter().zip(around).map(filled).collect()
    }

    /// The edges at each vertex.
    pub(crate) fn valences(&self) -> Vec<f32> {
        let mut valences = vec![0.0; self.positions.len()];
        self.edges().list.iter().flat_map(|edge| edge.ends).for_each(|vertex| valences[vertex as usize] += 1.0);
        valences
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
        assert!(octahedron().curvatures(Curvature::Gaussian).iter().all(|own| (own - gaussian).abs() < 1e-5));
        assert!(octahedron().curvatures(Curvature::Mean).iter().all(|own| (own - 1.0).abs() < 1e-5));
        assert_eq!(octahedron().valences(), [4.0; 6]);
    }

    #[test]
    fn an_open_cylinder_has_half_a_circles_curvature_up_to_its_rims() {
        let point = |vertex: u32| {
            let (sin, cos) = (std::f32::consts::TAU * (vertex % 64) as f32 / 64.0).sin_cos();
            [2.0 * sin, 0.2 * (vertex / 64) as f32, 2.0 * cos]
        };
        let quad = |own: u32| [own, own / 64 * 64 + (own + 1) % 64, own / 64 * 64 + (own + 1) % 64 + 64, own + 64];
        let cylinder = Mesh::new((0..5 * 64).map(point), (0..4 * 64).map(quad)).unwrap();
        assert!(cylinder.curvatures(Curvature::Mean).iter().all(|own| (own - 0.25).abs() < 1e-3));
        assert!(cylinder.curvatures(Curvature::Gaussian).iter().all(|own| own.abs() < 1e-3));
    }
}
