//! The tangents that normal maps are baked against: M. Mikkelsen's MikkTSpace.

use bevy_mikktspace::{Geometry, TangentSpace, generate_tangents};
use glam::{Vec2, Vec3};

use super::Mesh;
use super::attribute::{AttributeView, Semantic};
use crate::math::area_normal;

/// The `chosen` triangles of a mesh as the MikkTSpace library reads them, and room for its results.
struct Triangles<'a> {
    mesh: &'a Mesh,
    chosen: Vec<usize>,
    normals: Option<AttributeView<'a, Vec3>>,
    uvs: AttributeView<'a, Vec2>,
    tangents: Vec<[[f32; 4]; 3]>,
}

impl Geometry for Triangles<'_> {
    fn num_faces(&self) -> usize {
        self.chosen.len()
    }

    fn num_vertices_of_face(&self, _: usize) -> usize {
        3
    }

    fn position(&self, face: usize, corner: usize) -> [f32; 3] {
        self.mesh.position(self.mesh.faces.corners[3 * self.chosen[face] + corner]).into()
    }

    fn normal(&self, face: usize, corner: usize) -> [f32; 3] {
        let flat = || area_normal(self.mesh.triangle(self.chosen[face])).normalize_or_zero().as_vec3();
        self.normals.map_or_else(flat, |normals| normals.of_triangle(self.chosen[face])[corner]).into()
    }

    fn tex_coord(&self, face: usize, corner: usize) -> [f32; 2] {
        self.uvs.of_triangle(self.chosen[face])[corner].into()
    }

    fn set_tangent(&mut self, space: Option<TangentSpace>, face: usize, corner: usize) {
        self.tangents[self.chosen[face]][corner] = space.map_or([0.0; 4], |space| space.tangent_encoded());
    }
}

impl Mesh {
    /// A [`Semantic::Tangent`] value for each corner of each triangle, from one set of UVs. Triangles that are not
    /// `wanted` get zeros. The list is empty if no triangle is wanted, or the set is missing.
    pub(crate) fn generate_tangents(&self, set: u8, wanted: impl Fn(usize) -> bool) -> Vec<[[f32; 4]; 3]> {
        let chosen: Vec<usize> = (0..self.faces.len()).filter(|&triangle| wanted(triangle)).collect();
        if chosen.is_empty() {
            return Vec::new();
        }
        let Some(uvs) = self.view(Semantic::TexCoord(set)) else { return Vec::new() };
        let tangents = vec![[[0.0; 4]; 3]; self.faces.len()];
        let mut triangles = Triangles { mesh: self, chosen, normals: self.normals(), uvs, tangents };
        // It fails only for a mesh without faces.
        _ = generate_tangents(&mut triangles);
        triangles.tangents
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Attribute;
    use crate::mesh::fixtures::mesh;

    #[test]
    fn tangents_follow_u_and_their_sign_tells_a_mirrored_map() {
        let mut sheet = mesh(&[[0, 0, 0], [1, 0, 0], [0, 1, 0]], &[&[0, 1, 2]]);
        for (uvs, wanted) in [
            ([Vec2::ZERO, Vec2::X, Vec2::Y], [1.0, 0.0, 0.0, 1.0]),
            ([Vec2::X, Vec2::ZERO, Vec2::ONE], [-1.0, 0.0, 0.0, -1.0]),
            ([Vec2::ZERO, Vec2::Y, Vec2::NEG_X], [0.0, -1.0, 0.0, 1.0]),
        ] {
            sheet.set_attribute(Attribute::per_vertex(Semantic::TexCoord(1), uvs.to_vec()));
            assert_eq!(sheet.generate_tangents(1, |_| true), [[wanted; 3]]);
        }
    }
}
