//! How far a mesh is from the surface that refining it leads to.

use glam::{DAffine3, Vec3};

use crate::accel::{BuildOptions, Bvh, BvhInput, BvhMesh, NearestPoint, Triangles};
use crate::base::{Result, par_map};
use crate::mesh::Mesh;
use crate::mesh::grid::GridMesh;
use crate::simd::Simd;

/// Larger meshes are measured at about this many vertices, and in as many faces.
const MOST_PROBES: usize = 6000;

/// A fine mesh with its vertices on the surface, and the surface's normals at them.
pub struct LimitSurface {
    mesh: Mesh,
    bvh: Bvh,
}

impl LimitSurface {
    pub fn new(mesh: Mesh) -> Result<Self> {
        let mesh = mesh.triangulated();
        let triangles = Triangles { positions: &mesh.positions, indices: mesh.faces.as_triangles() };
        let input = BvhInput { fixed: vec![BvhMesh::Indexed(triangles)], ..BvhInput::default() };
        let bvh = Bvh::build(input, &BuildOptions::default(), Simd::selected()?);
        Ok(Self { mesh, bvh })
    }

    pub fn distance(&self, point: Vec3) -> f64 {
        let Some(NearestPoint { triangle, weights }) = self.bvh.nearest_point(point) else { return 0.0 };
        let arms = self.mesh.triangle(triangle as usize).map(|corner| corner - point);
        let flat: Vec3 = (0..3).map(|i| weights[i] * arms[i]).sum();
        // To second order the surface lies halfway between the triangle and its corners' tangent planes.
        let normals = self.mesh.normals().map_or([Vec3::ZERO; 3], |normals| normals.of_triangle(triangle as usize));
        let correction: Vec3 = (0..3).map(|i| weights[i] * (arms[i] - flat).dot(normals[i]) * normals[i] / 2.0).sum();
        (flat + correction).length().into()
    }

    /// The greatest distance from the surface over a mesh's vertices, the middles of its edges and its triangles' centres.
    pub fn greatest_distance(&self, mesh: &Mesh) -> f64 {
        let mesh =
            Mesh { positions: mesh.positions.clone(), faces: mesh.faces.clone(), ..Mesh::default() }.triangulated();
        // The cage's own vertices come first, and stray furthest.
        let mut first_vertices: Vec<u32> =
            mesh.faces.corners.iter().copied().filter(|&vertex| (vertex as usize) < MOST_PROBES).collect();
        first_vertices.sort_unstable();
        first_vertices.dedup();

        let mut probes: Vec<Vec3> = first_vertices.iter().map(|&vertex| mesh.position(vertex)).collect();
        for triangle in probed_triangles(mesh.faces.len()) {
            probes.extend(probes_in(mesh.triangle(triangle)));
        }
        self.greatest_among(&probes)
    }

    pub fn greatest_among(&self, probes: &[Vec3]) -> f64 {
        let greatest = |probes: &[Vec3]| probes.iter().map(|&point| self.distance(point)).fold(0.0, f64::max);
        par_map(probes.chunks(256), greatest).into_iter().fold(0.0, f64::max)
    }
}

/// An even selection of triangles. The stride is odd, so that it takes both halves of quads.
fn probed_triangles(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by((count / MOST_PROBES) | 1)
}

fn probes_in([a, b, c]: [Vec3; 3]) -> [Vec3; 5] {
    [a, a.midpoint(b), b.midpoint(c), c.midpoint(a), (a + b + c) / 3.0]
}

/// The points at which grids are measured, moved by a `map`.
pub fn grid_probes(grids: &GridMesh, map: &DAffine3) -> Vec<Vec3> {
    let probes =
        probed_triangles(grids.triangle_count()).flat_map(|triangle| probes_in(grids.triangle(triangle).corners()));
    probes.map(|point| map.transform_point3(point.as_dvec3()).as_vec3()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::fixtures::{cube, octahedron};
    use crate::{Scheme, SmoothSurface, SurfaceKind, Warnings};

    #[test]
    fn a_cubes_corner_is_half_its_radius_from_the_catmull_clark_limit() {
        let surface =
            LimitSurface::new(cube().subdivided_to_limit(Scheme::CatmullClark, 4, &mut Warnings::default()).unwrap())
                .unwrap();
        assert!((surface.greatest_distance(&cube()) - 3_f64.sqrt() / 2.0).abs() < 1e-4);
    }

    #[test]
    fn points_off_the_exact_loop_surface_are_as_far_as_they_were_moved() {
        let cage = octahedron();
        let surface =
            LimitSurface::new(cage.subdivided_to_limit(Scheme::Loop, 5, &mut Warnings::default()).unwrap()).unwrap();
        let points: Vec<[f64; 3]> = cage.positions.iter().map(|point| point.as_dvec3().into()).collect();
        let exact = SmoothSurface::new(SurfaceKind::Loop, &points, cage.faces.as_triangles()).unwrap();
        for (face, height) in (0..8).zip([0.0, 1e-4, -1e-3, 0.05].into_iter().cycle()) {
            let point = exact.evaluate(face, [0.31, 0.13, 0.56]).unwrap();
            let moved = glam::DVec3::from(point.position) + height * glam::DVec3::from(point.normal);
            // The triangles alone are up to 3e-4 below the surface. Far off, the nearest triangle lies a little aside.
            assert!((surface.distance(moved.as_vec3()) - height.abs()).abs() < 1e-5 + 1e-3 * height.abs());
        }
    }
}
