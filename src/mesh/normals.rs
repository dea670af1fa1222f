//! Shading normals.

use glam::{DVec3, Vec3};

use super::Mesh;
use super::attribute::{Attribute, Semantic};

impl Mesh {
    /// Replaces the stored normals by area-weighted ones.
    ///
    /// Shading stays hard across infinitely sharp creases, and across folds of more than `hard_angle` degrees.
    pub fn compute_normals(&mut self, hard_angle: Option<f64>) {
        self.set_attribute(self.smooth_normals(hard_angle));
    }

    pub(crate) fn smooth_normals(&self, hard_angle: Option<f64>) -> Attribute {
        if hard_angle.is_none() && self.creases.values().all(|sharpness| sharpness.is_finite()) {
            return Attribute::per_vertex(
                Semantic::Normal,
                self.area_weighted(&self.faces.corners, self.positions.len()),
            );
        }
        let is_fold = hard_angle.map(|degrees| self.folds(degrees));
        let (fans, count) = self.edges().fans(&self.faces, |edge| {
            self.creases.get(&edge.ends) != Some(&f32::INFINITY)
                && !is_fold.as_ref().is_some_and(|is_fold| is_fold(edge))
        });
        Attribute::face_varying(Semantic::Normal, self.area_weighted(&fans, count), fans)
    }

    /// Brings stored normals to unit length, and puts area-weighted ones wherever they are zero or NaN.
    pub(crate) fn completed_normals(&self, mut stored: Attribute) -> Attribute {
        stored
            .values_mut()
            .iter_mut()
            .for_each(|normal: &mut Vec3| *normal = normal.as_dvec3().normalize_or_zero().as_vec3());
        let given = stored.view::<Vec3>(&self.faces);
        if !given.by_corner().any(|normal| normal == Vec3::ZERO) {
            return stored;
        }
        let index = |(&index, &vertex): (&u32, &u32)| {
            if given.values[index as usize] == Vec3::ZERO { given.values.len() as u32 + vertex } else { index }
        };
        let indices = given.indices.iter().zip(&self.faces.corners).map(index).collect();
        let computed = self.area_weighted(&self.faces.corners, self.positions.len());
        Attribute::face_varying(Semantic::Normal, [given.values, &computed].concat(), indices)
    }

    /// For each group of corners, the unit sum of their faces' normals weighted by area, or zero where that cancels.
    fn area_weighted(&self, group_of_corner: &[u32], groups: usize) -> Vec<Vec3> {
        let mut sums = vec![DVec3::ZERO; groups];
        for corners in self.faces.ranges() {
            let normal = self.face_normal(&self.faces.corners[corners.clone()]);
            group_of_corner[corners].iter().for_each(|&group| sums[group as usize] += normal);
        }
        sums.iter().map(|sum| sum.normalize_or_zero().as_vec3()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::area_normal;
    use crate::mesh::fixtures::{cube, mesh};

    #[test]
    fn larger_triangles_weigh_more() {
        // Areas 3 facing +Z and 1 facing +Y meet along the x axis.
        let roof = mesh(&[[0, 0, 0], [2, 0, 0], [0, 3, 0], [0, 0, 1]], &[&[0, 1, 2], &[1, 0, 3]]);
        assert!(
            roof.smooth_normals(None).values_mut::<Vec3>()[0].distance(Vec3::new(0.0, 1.0, 3.0).normalize()) < 1e-7
        );
    }

    #[test]
    fn a_hard_angle_keeps_a_cubes_faces_flat() {
        let cube = cube().triangulated();
        let normals = cube.smooth_normals(Some(30.0));
        for triangle in 0..12 {
            let flat = area_normal(cube.triangle(triangle)).normalize().as_vec3();
            assert_eq!(normals.view::<Vec3>(&cube.faces).of_triangle(triangle), [flat; 3]);
        }
    }

    #[test]
    fn polygons_keep_their_corners() {
        let mut cube = cube();
        cube.compute_normals(None);
        let outward =
            cube.faces().flatten().map(|&vertex| (cube.position(vertex) - cube.bounds().center()).normalize());
        assert!(
            cube.corner_normals().unwrap().zip(outward).all(|(found, wanted)| wanted.distance(found.into()) < 1e-6)
        );
    }

    #[test]
    fn unusable_stored_normals_are_computed() {
        let flat = mesh(&[[0, 0, 0], [1, 0, 0], [0, 1, 0]], &[&[0, 1, 2]]);
        let normals =
            flat.completed_normals(Attribute::per_vertex(Semantic::Normal, vec![Vec3::NAN, Vec3::ZERO, 5.0 * Vec3::X]));
        assert_eq!(normals.view::<Vec3>(&flat.faces).of_triangle(0), [Vec3::Z, Vec3::Z, Vec3::X]);
    }
}
