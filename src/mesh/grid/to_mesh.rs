//! Grids as an ordinary mesh, for writing and surveying them.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::tiles::GridMesh;
use crate::mesh::{Attribute, Mesh, NONE, Semantic};

impl GridMesh {
    /// Tiles share the vertices along their borders, and quads that are whole stay quads.
    pub fn to_mesh(&self) -> Mesh {
        let mut mesh = Mesh { convention: self.convention, ..Mesh::default() };
        let mut shared = FxHashMap::default();
        let mut corners = Vec::new();
        for tile in &self.tiles {
            let layout = self.layout(tile);
            let points = self.points(tile).map(Vec3::from).collect::<Vec<_>>();
            let mut vertices = vec![NONE; points.len()];
            let mut add = |point: Vec3| {
                mesh.positions.push(point);
                mesh.positions.len() as u32 - 1
            };
            for own in layout.border.iter().map(|&own| usize::from(own)) {
                let key = (points[own] + 0.0).to_array().map(f32::to_bits);
                vertices[own] = *shared.entry(key).or_insert_with(|| add(points[own]));
            }
            vertices
                .iter_mut()
                .zip(&points)
                .filter(|(vertex, _)| **vertex == NONE)
                .for_each(|(vertex, &point)| *vertex = add(point));
            for face in layout.face_corners.chunks(self.domain.corners()) {
                let point = |corner: usize| points[usize::from(face[corner])];
                let is_whole = |&last: &usize| {
                    point(0) != point(last - 1) && point(last - 1) != point(last) && point(last) != point(0)
                };
                let first = corners.len();
                for last in (2..face.len()).filter(is_whole) {
                    let fan = [face[0], face[last - 1], face[last]];
                    corners.extend(
                        fan[if corners.len() == first { 0 } else { 2 }..]
                            .iter()
                            .map(|&own| tile.first_vertex + u32::from(own)),
                    );
                }
                if corners.len() > first {
                    mesh.faces.push(corners[first..].iter().map(|own| vertices[(own - tile.first_vertex) as usize]));
                    mesh.materials.push(tile.material);
                }
            }
        }
        if mesh.materials.iter().all(|&material| material == NONE) {
            mesh.materials = Vec::new();
        }
        if !self.normals.is_empty() {
            let normals: Vec<Vec3> = self.normals.iter().map(|normal| normal.decode().into()).collect();
            mesh.set_attribute(Attribute::face_varying(Semantic::Normal, normals, corners.clone()));
        }
        for attribute in &self.attributes {
            let of_tile = |(number, tile)| {
                (0..self.layout(tile).points.len() as u16)
                    .flat_map(move |vertex| self.floats(attribute, number, vertex))
            };
            let floats = self.tiles.iter().enumerate().flat_map(of_tile).collect();
            let interpolation = crate::mesh::Interpolation::FaceVarying(corners.clone());
            mesh.set_attribute(Attribute { semantic: attribute.semantic, floats, interpolation });
        }
        mesh
    }
}
