//! Grids as an ordinary mesh, for writing and surveying them.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::layout::GridLayout;
use super::tiles::{GridAttribute, GridMesh};
use crate::math::position_key;
use crate::mesh::{Attribute, Interpolation, Mesh, NONE, Semantic};

impl GridMesh {
    /// The surface as polygons. Tiles share the vertices along their borders, and quads that are whole stay quads.
    pub fn to_mesh(&self) -> Mesh {
        let mut mesh = Mesh { convention: self.convention, ..Mesh::default() };
        let mut border_vertices = FxHashMap::default();
        // For each corner of the mesh, its vertex in the grids, which is the index of its attributes.
        let mut grid_vertices = Vec::new();
        let mut polygon = Vec::new();
        for tile in &self.tiles {
            let layout = self.layout(tile);
            let points: Vec<Vec3> = self.points(tile).map(Vec3::from).collect();
            let mesh_vertices = add_vertices(layout, &points, &mut border_vertices, &mut mesh.positions);
            for face in layout.face_corners.chunks(self.domain.corner_count()) {
                keep_whole_triangles(face, &points, &mut polygon);
                if !polygon.is_empty() {
                    grid_vertices.extend(polygon.iter().map(|&vertex| tile.first_vertex + u32::from(vertex)));
                    mesh.faces.push(polygon.iter().map(|&vertex| mesh_vertices[usize::from(vertex)]));
                    mesh.materials.push(tile.material);
                }
            }
        }

        if mesh.materials.iter().all(|&material| material == NONE) {
            mesh.materials = Vec::new();
        }
        if !self.normals.is_empty() {
            let normals: Vec<Vec3> = self.normals.iter().map(|normal| normal.decode().into()).collect();
            mesh.set_attribute(Attribute::face_varying(Semantic::Normal, normals, grid_vertices.clone()));
        }
        for attribute in &self.attributes {
            let interpolation = Interpolation::FaceVarying(grid_vertices.clone());
            mesh.set_attribute(Attribute {
                semantic: attribute.semantic,
                floats: self.decode(attribute),
                interpolation,
            });
        }
        mesh
    }

    /// The floats of an attribute at every vertex of every tile.
    fn decode(&self, attribute: &GridAttribute) -> Vec<f32> {
        let mut floats = Vec::new();
        for (number, tile) in self.tiles.iter().enumerate() {
            for vertex in 0..self.layout(tile).points.len() as u16 {
                floats.extend(self.floats(attribute, number, vertex));
            }
        }
        floats
    }
}

/// Adds a tile's `points` to a mesh's `positions`, and returns their numbers there. A point of the border is added only
/// if no earlier tile had it. `border_vertices` holds those by their positions.
fn add_vertices(
    layout: &GridLayout,
    points: &[Vec3],
    border_vertices: &mut FxHashMap<[u32; 3], u32>,
    positions: &mut Vec<Vec3>,
) -> Vec<u32> {
    let mut add = |point: Vec3| {
        positions.push(point);
        positions.len() as u32 - 1
    };
    let mut numbers = vec![NONE; points.len()];
    for &vertex in &layout.border {
        let point = points[usize::from(vertex)];
        numbers[usize::from(vertex)] = *border_vertices.entry(position_key(point)).or_insert_with(|| add(point));
    }
    for (number, &point) in numbers.iter_mut().zip(points) {
        if *number == NONE {
            *number = add(point);
        }
    }
    numbers
}

/// Sets `polygon` to the part of a triangle or quad that is left when its collapsed triangles are taken away.
fn keep_whole_triangles(face: &[u16], points: &[Vec3], polygon: &mut Vec<u16>) {
    polygon.clear();
    for last in 2..face.len() {
        let triangle = [face[0], face[last - 1], face[last]];
        let [a, b, c] = triangle.map(|vertex| points[usize::from(vertex)]);
        if a == b || b == c || c == a {
            continue;
        }
        if polygon.is_empty() {
            polygon.extend(triangle);
        } else {
            polygon.push(face[last]);
        }
    }
}
