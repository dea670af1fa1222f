//! Cutting a few faces out of a level, with the ring of faces that their subdivision depends on.

use std::ops::Range;

use glam::Vec3;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::level::{Level, SharpEdge, SharpVertex, Topology};
use crate::mesh::NONE;

impl Level {
    /// The vertices at the corners of a range of faces.
    fn vertices_of(&self, faces: Range<u32>) -> &[u32] {
        let first = self.faces.range(faces.start as usize).start;
        let end = self.faces.range(faces.end as usize - 1).end;
        &self.faces.corners[first..end]
    }

    /// An edge's entry among the sharp ones, if it has one. They must be sorted by their numbers.
    pub fn sharp_edge(&self, edge: u32) -> Option<&SharpEdge> {
        let index = self.sharp.binary_search_by_key(&edge, |sharp| sharp.edge).ok()?;
        Some(&self.sharp[index])
    }

    /// The `inner` faces, followed by all others that share a vertex with them.
    pub fn with_surrounding_faces(&self, inner: Range<u32>) -> Vec<u32> {
        let mut is_inner_vertex = vec![false; self.points.len()];
        for &vertex in self.vertices_of(inner.clone()) {
            is_inner_vertex[vertex as usize] = true;
        }
        let mut faces: Vec<u32> = inner.clone().collect();
        for (face, vertices) in (0..).zip(self.faces.iter()) {
            if !inner.contains(&face) && vertices.iter().any(|&vertex| is_inner_vertex[vertex as usize]) {
                faces.push(face);
            }
        }
        faces
    }

    /// A level of only these `faces`, measured from `origin`. The faces must all have the same size.
    ///
    /// The first `inner_count` faces must have all their neighbours in the list. Their vertices subdivide as they do in
    /// the whole level, and the other vertices are held in place.
    pub fn extract(&self, faces: &[u32], inner_count: u32, origin: Vec3) -> Self {
        let size = self.faces.range(0).len() as u32;
        let corner_count = size as usize * faces.len();
        let new_faces: FxHashMap<u32, u32> = faces.iter().copied().zip(0..).collect();
        let new_corner = |old: u32| new_faces.get(&(old / size)).map_or(NONE, |face| face * size + old % size);
        let old_and_new_corners = || faces.iter().flat_map(|face| face * size..(face + 1) * size).zip(0..);
        let list = || Vec::with_capacity(corner_count);
        let mut topology = Topology { twins: list(), edges: list(), edge_corners: list(), vertex_corners: list() };

        // Vertices are numbered as they are met, so those of the inner faces come first.
        let mut new_vertices = FxHashMap::with_capacity_and_hasher(corner_count, FxBuildHasher);
        let mut points = Vec::with_capacity(corner_count);
        let mut corners = list();
        let mut inner_vertex_count = 0;
        let mut sharp_vertices = Vec::new();
        for (old, corner) in old_and_new_corners() {
            let old_vertex = self.vertex(old);
            let vertex = *new_vertices.entry(old_vertex).or_insert_with(|| {
                if corner < inner_count * size {
                    topology.vertex_corners.push(new_corner(self.topology.vertex_corners[old_vertex as usize]));
                    let old_sharp = self.sharpness_at(old_vertex).iter();
                    sharp_vertices.extend(old_sharp.map(|&old| SharpVertex { vertex: inner_vertex_count, ..old }));
                    inner_vertex_count += 1;
                } else {
                    topology.vertex_corners.push(NONE);
                }
                points.push(self.point(old) - origin);
                points.len() as u32 - 1
            });
            corners.push(vertex);
        }

        // A sharp edge matters only if it touches an inner vertex.
        let mut new_edges = FxHashMap::with_capacity_and_hasher(corner_count, FxBuildHasher);
        let mut sharp = Vec::new();
        for (old, corner) in old_and_new_corners() {
            topology.twins.push(new_corner(self.topology.twins[old as usize]));
            let old_edge = self.topology.edges[old as usize];
            let edge = *new_edges.entry(old_edge).or_insert_with(|| {
                let edge = topology.edge_corners.len() as u32;
                if let Some(old_sharp) = self.sharp_edge(old_edge) {
                    let mut new_sharp =
                        SharpEdge { edge, ends: old_sharp.ends.map(|end| new_vertices[&end]), ..*old_sharp };
                    if new_sharp.ends[0] > new_sharp.ends[1] {
                        new_sharp.ends.reverse();
                        new_sharp.halves.reverse();
                    }
                    if new_sharp.ends[0] < inner_vertex_count {
                        sharp.push(new_sharp);
                    }
                }
                topology.edge_corners.push(corner);
                edge
            });
            topology.edges.push(edge);
        }

        let faces = self.faces.with_corners(corners);
        Self { points, faces, topology, sharp, sharp_vertices, rules: self.rules }
    }
}
