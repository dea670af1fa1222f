//! Measuring a mesh: its counts, topology, area and volume.

use std::collections::BTreeMap;

use glam::DVec3;

use super::Mesh;
use super::edges::{Edge, EdgeKind, Edges};
use super::faces::{FaceTopology, NONE, Polygons};
use super::sets::DisjointSets;
use crate::math::area_normal;

/// A mesh's counts, topology and size.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Survey {
    /// All vertices, used or not.
    pub vertices: usize,
    /// Vertices of no face.
    pub unused_vertices: usize,
    /// Pairs of vertices that a face joins.
    pub edges: usize,
    /// Polygons.
    pub faces: usize,
    /// The triangles that the faces are cut into.
    pub triangles: usize,
    /// How many faces have each number of corners.
    pub face_sizes: BTreeMap<usize, usize>,
    /// How many used vertices have each number of edges.
    pub valences: BTreeMap<usize, usize>,
    /// Vertices whose valence is not the regular one: 6 (4 on a boundary) among triangles alone, else 4 (3).
    pub extraordinary_vertices: usize,
    /// Groups of faces linked by edges.
    pub components: usize,
    /// Edges of exactly one face.
    pub boundary_edges: usize,
    /// Connected runs of boundary edges.
    pub boundary_loops: usize,
    /// Edges of three or more faces.
    pub non_manifold_edges: usize,
    /// Vertices where separate fans of faces meet.
    pub non_manifold_vertices: usize,
    /// Faces that look the other way than most of their component.
    pub flipped_faces: usize,
    /// Triangles without area.
    pub degenerate_triangles: usize,
    /// Vertices - edges + faces, without the unused vertices.
    pub euler_number: i64,
    /// The handles of all components together, if the mesh is a manifold with two sides.
    pub genus: Option<usize>,
    /// The surface's area.
    pub area: f64,
    /// The volume enclosed, if the mesh is closed. It is negative if the faces look inward.
    pub volume: Option<f64>,
    /// The least and greatest coordinates of the used vertices.
    pub bounds: [[f32; 3]; 2],
}

impl Mesh {
    /// Measures the mesh.
    pub fn survey(&self) -> Survey {
        let mut oriented = self.clone();
        let mut edges = self.edges();
        let flipped_faces = oriented.orient(&edges);
        if flipped_faces > 0 {
            edges = oriented.edges();
        }
        let bounds = self.bounds();
        let mut survey = Survey {
            vertices: self.positions.len(),
            edges: edges.list.len(),
            faces: self.faces.len(),
            face_sizes: histogram(self.faces.iter().map(<[u32]>::len)),
            components: oriented.count_components(&edges),
            boundary_edges: edges.count(EdgeKind::Boundary),
            non_manifold_edges: edges.count(EdgeKind::NonManifold),
            non_manifold_vertices: oriented.count_non_manifold_vertices(&edges),
            flipped_faces,
            bounds: [bounds.min.into(), bounds.max.into()],
            ..Survey::default()
        };
        self.survey_vertices(&edges, &mut survey);

        survey.euler_number = (survey.vertices - survey.unused_vertices + survey.faces) as i64 - survey.edges as i64;
        let is_two_sided = edges.count(EdgeKind::InconsistentWinding) + survey.non_manifold_edges == 0;
        // V - E + F = 2 - 2·genus - boundary loops, for each component.
        let handles = (2 * survey.components as i64 - survey.boundary_loops as i64 - survey.euler_number) / 2;
        if is_two_sided && survey.non_manifold_vertices == 0 {
            survey.genus = usize::try_from(handles).ok();
        }

        // By the divergence theorem, the volume is the sum of the signed tetrahedra from any point to the triangles.
        let cut = oriented.triangulated();
        let center = bounds.center().as_dvec3();
        let mut volume = 0.0;
        survey.triangles = cut.faces.len();
        for corners in (0..survey.triangles).map(|triangle| cut.triangle(triangle)) {
            let normal = area_normal(corners);
            survey.area += normal.length() / 2.0;
            survey.degenerate_triangles += usize::from(normal == DVec3::ZERO);
            volume += normal.dot(corners[0].as_dvec3() - center) / 6.0;
        }
        survey.volume = (is_two_sided && survey.boundary_edges == 0).then_some(volume);
        survey
    }

    /// Fills in the counts that follow from valences and from boundaries.
    fn survey_vertices(&self, edges: &Edges, survey: &mut Survey) {
        let valences = edges.valences(survey.vertices);
        let mut on_boundary = vec![false; survey.vertices];
        let loops = DisjointSets::new(survey.vertices);
        for &Edge { ends: [a, b], kind, .. } in &edges.list {
            if kind == EdgeKind::Boundary {
                on_boundary[a as usize] = true;
                on_boundary[b as usize] = true;
                loops.join(a, b);
            }
        }

        let regular_valence = |vertex: usize| match (self.faces.are_all(3), on_boundary[vertex]) {
            (true, false) => 6,
            (true, true) | (false, false) => 4,
            (false, true) => 3,
        };
        let is_first_of_loop = |&vertex: &usize| on_boundary[vertex] && loops.find(vertex as u32) == vertex as u32;
        let used = || (0..survey.vertices).filter(|&vertex| valences[vertex] > 0);
        survey.unused_vertices = survey.vertices - used().count();
        survey.valences = histogram(used().map(|vertex| valences[vertex] as usize));
        survey.extraordinary_vertices = used().filter(|&vertex| valences[vertex] != regular_valence(vertex)).count();
        survey.boundary_loops = used().filter(is_first_of_loop).count();
    }

    fn count_components(&self, edges: &Edges) -> usize {
        let polygons = Polygons::new(&self.faces);
        let pieces = DisjointSets::new(self.faces.len());
        for (&edge, corner) in edges.of_corner.iter().zip(0..) {
            pieces.join(polygons.face(corner), polygons.face(edges.list[edge as usize].corners[0]));
        }
        pieces.into_partition().count
    }

    /// The number of vertices at which separate fans of faces meet.
    fn count_non_manifold_vertices(&self, edges: &Edges) -> usize {
        let mut first_fans = vec![NONE; self.positions.len()];
        let mut has_several_fans = vec![false; self.positions.len()];
        for (&vertex, fan) in self.faces.corners.iter().zip(edges.fans(&self.faces, |_| true).set_of) {
            let vertex = vertex as usize;
            if first_fans[vertex] == NONE {
                first_fans[vertex] = fan;
            } else if first_fans[vertex] != fan {
                has_several_fans[vertex] = true;
            }
        }
        has_several_fans.iter().filter(|&&has_several| has_several).count()
    }
}

fn histogram(values: impl Iterator<Item = usize>) -> BTreeMap<usize, usize> {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_default() += 1;
    }
    counts
}

#[cfg(test)]
mod tests {
    use crate::mesh::fixtures::{bow_tie, cube, grid, moebius_strip, torus};

    #[test]
    fn a_cube_is_a_closed_ball_with_eight_extraordinary_corners() {
        let mut cube = cube();
        cube.reverse_faces(|face| face == 2);
        let survey = cube.survey();
        assert_eq!((survey.area, survey.volume, survey.genus), (24.0, Some(8.0), Some(0)));
        assert_eq!((survey.edges, survey.extraordinary_vertices, survey.flipped_faces), (12, 8, 1));
    }

    #[test]
    fn genus_counts_handles_and_allows_for_boundaries() {
        let torus = torus(5, 4).survey();
        let sheet = grid(3).survey();
        assert_eq!((torus.genus, torus.extraordinary_vertices), (Some(1), 0));
        assert_eq!((sheet.genus, sheet.boundary_loops, sheet.boundary_edges, sheet.volume), (Some(0), 1, 12, None));
    }

    #[test]
    fn bow_ties_and_one_sided_strips_have_no_genus() {
        let bow_tie = bow_tie().survey();
        assert_eq!((bow_tie.genus, bow_tie.non_manifold_vertices, bow_tie.components), (None, 1, 2));
        assert_eq!(moebius_strip().survey().genus, None);
    }
}
