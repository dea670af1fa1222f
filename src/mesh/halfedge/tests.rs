//! Walks and edits on small meshes, and random edits that must keep a mesh valid.

use proptest::prelude::*;

use super::*;
use crate::mesh::attribute::{Attribute, Semantic};
use crate::mesh::fixtures::{bow_tie, cube, grid, mesh, octahedron, tetrahedron, torus};

fn numbers(vertices: impl Iterator<Item = VertexId>) -> Vec<u32> {
    vertices.map(|vertex| vertex.0).collect()
}

#[test]
fn walks_go_counter_clockwise_and_cover_a_boundary_fan() {
    let sheet = HalfEdgeMesh::from(&grid(2));
    assert_eq!(numbers(sheet.corners(FaceId(1))), [1, 2, 5, 4]);
    assert_eq!(numbers(sheet.neighbors(VertexId(1))), [2, 4, 0]);
    assert_eq!(sheet.faces_around(VertexId(1)).collect::<Vec<_>>(), [FaceId(1), FaceId(0)]);
    assert_eq!(numbers(sheet.opposite_sides(VertexId(1)).map(|side| sheet.origin(side))), [2, 5, 4, 3]);
    assert_eq!(numbers(sheet.neighbors(VertexId(4))), [3, 1, 5, 7]);
    assert_eq!(sheet.edges().count(), 12);
    assert_eq!(Mesh::from(&sheet), grid(2));
}

#[test]
fn the_validator_finds_broken_links_and_non_manifolds() {
    let mut broken = HalfEdgeMesh::from(&cube());
    broken.validate().unwrap();
    broken.half_edges[0].twin = broken.half_edges[1].twin;
    assert!(broken.validate().is_err());
    assert_eq!(HalfEdgeMesh::from(&bow_tie()).validate().unwrap_err().cause(), "the faces at v0 are not one fan");
}

#[test]
fn a_flip_joins_the_opposite_corners() {
    let mut pair =
        HalfEdgeMesh::from(&mesh(&[[-1, 0, 0], [0, -1, 0], [0, 1, 0], [1, 0, 0]], &[&[0, 1, 2], &[1, 3, 2]]));
    pair.flip(VertexId(1), VertexId(2)).unwrap();
    assert_eq!(Mesh::from(&pair).faces.corners, [1, 3, 0, 2, 0, 3]);
}

#[test]
fn boundary_edges_split_and_collapse() {
    let mut sheet = HalfEdgeMesh::from(&grid(1).triangulated());
    let middle = sheet.split(VertexId(0), VertexId(1)).unwrap();
    assert_eq!((middle, sheet.position(middle), sheet.faces().count()), (VertexId(4), [0.5, 0.0, 0.0], 3));
    let kept = sheet.collapse(middle, VertexId(1)).unwrap();
    assert_eq!((kept, sheet.position(kept), sheet.faces().count()), (VertexId(1), [0.75, 0.0, 0.0], 2));
    sheet.validate().unwrap();
}

#[test]
fn refusals_name_the_edge_and_the_reason() {
    type Edit = fn(&mut HalfEdgeMesh, VertexId, VertexId) -> crate::base::Result<()>;
    let flip: Edit = HalfEdgeMesh::flip;
    let collapse: Edit = |mesh, a, b| mesh.collapse(a, b).map(drop);
    for (mesh, edit, [a, b], expected) in [
        (grid(1).triangulated(), flip, [0, 1], "cannot flip edge 0,1: it is on a boundary"),
        (tetrahedron(), flip, [0, 1], "cannot flip edge 0,1: edge 2,3 exists already"),
        (cube(), flip, [0, 1], "cannot flip edge 0,1: a face beside it is not a triangle"),
        (cube(), flip, [0, 7], "cannot flip edge 0,7: no edge joins vertices 0 and 7"),
        (cube(), flip, [0, 8], "cannot flip edge 0,8: there is no vertex 8"),
        (grid(1).triangulated(), collapse, [0, 3], "cannot collapse edge 0,3: it crosses from boundary to boundary"),
        (tetrahedron(), collapse, [0, 1], "cannot collapse edge 0,1: vertex 2 would be left without a surface"),
        (
            torus(3, 3).triangulated(),
            collapse,
            [0, 1],
            "cannot collapse edge 0,1: both ends are also joined to vertex 2",
        ),
        (bow_tie(), collapse, [0, 1], "cannot collapse edge 0,1: the faces at vertex 0 are not one fan"),
    ] {
        let error = edit(&mut HalfEdgeMesh::from(&mesh), VertexId(a), VertexId(b)).unwrap_err();
        assert!(error.cause().starts_with(expected), "{error}");
    }
}

#[test]
fn a_split_carries_uvs_materials_and_creases() {
    let mut sheet = grid(1).triangulated();
    let uvs = sheet.positions.iter().map(|position| position.truncate()).collect();
    sheet.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), uvs));
    sheet.materials = vec![3, 5];
    sheet.crease(&[[0, 3]], 2.0).unwrap();
    let mut linked = HalfEdgeMesh::from(&sheet);
    linked.split(VertexId(0), VertexId(3)).unwrap();
    let split = Mesh::from(&linked);
    for (uv, &vertex) in split.corner_uvs().unwrap().zip(&split.faces.corners) {
        assert_eq!(uv, split.position(vertex).truncate().to_array());
    }
    assert_eq!(split.materials, [3, 5, 5, 3]);
    assert_eq!(split.tags.creases, std::collections::BTreeMap::from([([0, 4], 2.0), ([3, 4], 2.0)]));
}

#[test]
fn a_collapse_moves_uvs_to_the_midpoint_and_keeps_the_sharper_of_two_merged_creases() {
    let mut sheet = grid(3).triangulated();
    let uvs = sheet.positions.iter().map(|position| position.truncate()).collect();
    sheet.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), uvs));
    // Vertex 6 is an apex of the edge from 5 to 10, so its edges to those two merge.
    sheet.crease(&[[5, 6]], 3.0).unwrap();
    sheet.crease(&[[6, 10], [10, 11], [5, 10]], 2.0).unwrap();
    let mut linked = HalfEdgeMesh::from(&sheet);
    linked.collapse(VertexId(5), VertexId(10)).unwrap();
    let collapsed = Mesh::from(&linked);
    for (uv, &vertex) in collapsed.corner_uvs().unwrap().zip(&collapsed.faces.corners) {
        assert_eq!(uv, collapsed.position(vertex).truncate().to_array());
    }
    // Vertex 11 has moved down to 10.
    assert_eq!(collapsed.tags.creases, std::collections::BTreeMap::from([([5, 6], 3.0), ([5, 10], 2.0)]));
}
proptest! {
    #![proptest_config(crate::base::testing::seeded(256))]

    #[test]
    fn any_edits_keep_the_mesh_valid_and_its_topology(
        start in 0..6_usize,
        edits in prop::collection::vec((0..4_u8, any::<usize>()), 0..80),
    ) {
        let starts = [octahedron(), cube(), torus(4, 3).triangulated(), grid(3).triangulated(), grid(2), torus(3, 4)];
        let start = starts[start].clone();
        let topology = |mesh: &Mesh| {
            let survey = mesh.survey();
            (survey.euler_number, survey.genus, survey.boundary_loops, survey.unused_vertices)
        };
        let mut linked = HalfEdgeMesh::from(&start);
        for (edit, choice) in edits {
            let edges: Vec<EdgeId> = linked.edges().collect();
            let side = linked.half_edge(edges[choice % edges.len()]);
            let a = linked.origin(side);
            let b = linked.target(side);
            let before = linked.clone();
            let outcome = match edit {
                0 => linked.flip(a, b),
                1 => linked.split(a, b).map(drop),
                _ => linked.collapse(a, b).map(drop),
            };
            prop_assert!(outcome.is_ok() || linked == before);
            linked.validate().unwrap();
        }
        prop_assert_eq!(topology(&Mesh::from(&linked)), topology(&start));
    }
}
