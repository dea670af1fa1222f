//! Meshes whose attributes all belong to their vertices, as most renderers and file formats keep them.

use glam::Vec3;

use super::attribute::{Attribute, Indexed, Interpolation, Semantic, deduplicate};
use super::normals::Smoothing;
use super::polygon_mesh::Mesh;
use crate::base::par_find;

impl Mesh {
    /// Gives each vertex one value of each attribute, by splitting the vertices at seams.
    pub(crate) fn split_at_seams(&mut self) {
        if self.attributes.iter().any(|attribute| attribute.interpolation != Interpolation::Vertex) {
            *self = self.part(&Vec::from_iter(0..self.faces.len()));
        }
    }

    /// Some of the faces over just the vertices that they use, which are split at seams. Materials are left behind.
    pub(crate) fn part(&self, faces: &[usize]) -> Self {
        let corners = || faces.iter().flat_map(|&face| self.faces.range(face));
        // Corners stay together for as long as they agree in one list of indices after another.
        let mut vertices = deduplicate(corners().map(|corner| (self.faces.corners[corner], corner)));
        for attribute in &self.attributes {
            if let Interpolation::FaceVarying(indices) = &attribute.interpolation {
                let keys = vertices.indices.into_iter().zip(corners());
                vertices = deduplicate(keys.map(|(vertex, corner)| ((vertex, indices[corner]), corner)));
            }
        }
        let Indexed { values: first_corners, indices } = vertices;

        let positions = first_corners.iter().map(|&corner| self.position(self.faces.corners[corner])).collect();
        let mut part = Self { positions, ..Self::default() };
        let mut indices = indices.into_iter();
        for &face in faces {
            part.faces.push(indices.by_ref().take(self.faces.range(face).len()));
        }
        for attribute in &self.attributes {
            let width = attribute.semantic.width();
            let of_corners = attribute.interpolation.indices(&self.faces);
            let value = |&corner: &usize| &attribute.floats[width * of_corners[corner] as usize..][..width];
            let floats = first_corners.iter().flat_map(value).copied().collect();
            part.attributes.push(Attribute {
                semantic: attribute.semantic,
                floats,
                interpolation: Interpolation::Vertex,
            });
        }
        part
    }

    /// Stores at each vertex the mean of its faces' normals, each weighted by the face's angle there.
    ///
    /// G. Thürmer and C. Wüthrich, *Computing Vertex Normals from Polygonal Facets*, 1998.
    pub(crate) fn set_angle_weighted_normals(&mut self) {
        let mut normals = vec![Vec3::ZERO; self.positions.len()];
        for face in self.faces.iter() {
            let normal = self.face_normal(face).normalize_or_zero().as_vec3();
            let edge = |from: usize| {
                (self.position(face[(from + 1) % face.len()]) - self.position(face[from])).normalize_or_zero()
            };
            let mut arriving = edge(face.len() - 1);
            for (corner, &vertex) in face.iter().enumerate() {
                let leaving = edge(corner);
                normals[vertex as usize] += normal * (-arriving.dot(leaving)).clamp(-1.0, 1.0).acos();
                arriving = leaving;
            }
        }
        for normal in &mut normals {
            *normal = normal.normalize_or_zero();
        }
        self.set_attribute(Attribute::per_vertex(Semantic::Normal, normals));
    }

    /// Turns over each face that looks away from the normals at its corners.
    pub(crate) fn orient_by_normals(&mut self) {
        let Some(normals) = self.normals() else { return };
        let looks_away = |face: usize| {
            let stated: Vec3 = self.faces.range(face).map(|corner| normals.of_corner(corner)).sum();
            self.face_normal(self.faces.vertices(face)).dot(stated.as_dvec3()) < 0.0
        };
        if par_find(self.faces.len(), looks_away).is_some() {
            let chosen: Vec<bool> = (0..self.faces.len()).map(looks_away).collect();
            self.reverse_faces(|face| chosen[face]);
        }
    }

    /// Makes the back of each face its front.
    pub(crate) fn turn_inside_out(&mut self) {
        self.reverse_faces(|_| true);
        for normal in self.values_mut::<Vec3>(Semantic::Normal) {
            *normal = -*normal;
        }
    }

    /// Whether the mesh says that all of its faces are shaded flat.
    pub(crate) fn is_all_flat(&self) -> bool {
        let smoothing = self.attribute(Semantic::Smoothing);
        self.normals().is_none() && smoothing.is_some_and(|smoothing| smoothing.floats == [Smoothing::Flat.encode()])
    }
}
