//! Subdivision against worked examples, against its own definition by local edits, and on unclean meshes.

use glam::{DAffine3, DVec3, Vec2, Vec3};
use proptest::prelude::*;

use super::cage::Cage;
use super::refine::ChildTopology;
use super::*;
use crate::base::Warnings;
use crate::math::area_normal;
use crate::mesh::fixtures::{bipyramid, bow_tie, cube, grid, mesh, moebius_strip, octahedron, tetrahedron, torus};
use crate::mesh::halfedge::{HalfEdgeMesh, VertexId};
use crate::mesh::{
    Attribute, BoundaryRule, CreaseRule, FaceVaryingRule, Mesh, Semantic, SubdivisionRules, TriangleRule,
};

const AVERAGING: [Scheme; 3] = [Scheme::Loop, Scheme::LoopOriginal, Scheme::CatmullClark];

fn subdivided(mesh: &Mesh, scheme: Scheme, levels: u32) -> Mesh {
    mesh.subdivided(scheme, levels, &mut Warnings::default()).unwrap()
}

fn at_limit(mesh: &Mesh, scheme: Scheme, levels: u32) -> Mesh {
    mesh.subdivided_to_limit(scheme, levels, &mut Warnings::default()).unwrap()
}

fn has_point(mesh: &Mesh, point: impl Into<Vec3> + Copy) -> bool {
    mesh.positions.iter().any(|position| position.distance(point.into()) < 1e-5)
}

fn same_points(a: &Mesh, b: &Mesh) -> bool {
    a.positions.len() == b.positions.len() && a.positions.iter().all(|&point| has_point(b, point))
}

#[test]
fn loop_moves_an_octahedron_by_either_set_of_weights() {
    // The four neighbours cancel, which leaves 1 - 4β: β = 3/32, or (5/8 - 9/64)/4.
    let warren = subdivided(&octahedron(), Scheme::Loop, 1);
    assert_eq!(warren.positions[0], Vec3::X * 5.0 / 8.0);
    assert!(has_point(&warren, [0.375, 0.375, 0.0]));
    assert_eq!(subdivided(&octahedron(), Scheme::LoopOriginal, 1).positions[0], Vec3::X * 33.0 / 64.0);
    // With n = 3, the neighbours sum to -v: 1 - 4 · 3/16.
    assert_eq!(subdivided(&tetrahedron(), Scheme::Loop, 1).positions[0], Vec3::splat(0.25));
}

#[test]
fn catmull_clark_makes_the_textbook_cube() {
    let once = subdivided(&cube(), Scheme::CatmullClark, 1);
    for point in [[5.0 / 9.0; 3], [0.75, 0.75, 0.0], [0.0, 0.0, 1.0]] {
        assert!(has_point(&once, point), "{point:?}");
    }
    assert!(at_limit(&cube(), Scheme::CatmullClark, 0).positions[7].distance(Vec3::splat(0.5)) < 1e-6);
}

#[test]
fn each_other_polygon_leaves_one_extraordinary_vertex() {
    let pyramid = mesh(
        &[[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [1, 1, 1]],
        &[&[3, 2, 1, 0], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
    );
    let survey = subdivided(&pyramid, Scheme::CatmullClark, 3).survey();
    assert_eq!((survey.face_sizes, survey.extraordinary_vertices), ([(4, 256)].into(), 4 + 4));
}

#[test]
fn two_levels_at_once_are_two_single_ones() {
    let mut creased = cube();
    let edges = Vec::from_iter(creased.edges().list.iter().map(|edge| edge.ends));
    for (edges, sharpness) in edges.chunks(3).zip([0.4, 1.5, 2.5]) {
        creased.crease(edges, sharpness).unwrap();
    }
    let points = [[0, 0, 0], [2, 0, 0], [0, 2, 1], [0, -2, 0], [0, 0, 2], [3, 2, 0], [2, 3, 1], [9, 9, 9]];
    let fins = mesh(&points, &[&[0, 1, 2], &[1, 0, 3], &[0, 1, 4], &[2, 1, 5, 6]]);
    // The last has faces for several jobs.
    let large = subdivided(&octahedron(), Scheme::Loop, 5);
    for cage in [creased, fins, bow_tie(), large] {
        for scheme in AVERAGING {
            let split = scheme.split(&cage);
            let rule = scheme.rule();
            let level = Cage::new(&cage, scheme, &mut Warnings::default()).unwrap().level;
            let single = level.refined(split, rule, ChildTopology::Build).refined(split, rule, ChildTopology::Skip);
            let both = subdivided(&cage, scheme, 2);
            assert!(single.faces == both.faces && single.points.len() == both.positions.len());
            assert!(single.points.iter().zip(&both.positions).all(|(a, b)| a.distance(*b) < 1e-6), "{scheme}");
        }
    }
}

#[test]
fn a_boundary_follows_its_own_curve() {
    for scheme in AVERAGING {
        let once = subdivided(&grid(1), scheme, 1);
        assert_eq!(once.positions[0], Vec3::new(0.125, 0.125, 0.0));
        assert!(has_point(&once, [0.5, 0.0, 0.0]));
        assert!(at_limit(&grid(1), scheme, 2).positions[0].distance(Vec3::new(1.0, 1.0, 0.0) / 6.0) < 1e-6);
    }
}

#[test]
fn a_fully_creased_cube_stays_a_cube_with_flat_normals() {
    let mut creased = cube();
    creased.crease_by_angle(45.0, f32::INFINITY).unwrap();
    for scheme in AVERAGING {
        let fine = at_limit(&creased, scheme, 2).triangulated();
        assert!((fine.survey().volume.unwrap() - 8.0).abs() < 1e-5);
        assert_eq!(fine.tags.creases.len(), 48);
        for triangle in 0..fine.faces.len() {
            let flat = area_normal(fine.triangle(triangle)).normalize().as_vec3();
            assert!(fine.normals().unwrap().of_triangle(triangle).iter().all(|n| n.distance(flat) < 1e-5));
        }
    }
}

#[test]
fn a_fractional_crease_blends_the_sharp_and_smooth_results() {
    let with = |sharpness| {
        let mut creased = cube();
        creased.crease(&[[0, 1], [1, 3], [3, 2], [2, 0], [0, 4]], sharpness).unwrap();
        subdivided(&creased, Scheme::CatmullClark, 1)
    };
    let mut blend = with(0.0);
    let quarter = with(0.25);
    blend.morph(&with(f32::INFINITY), 0.25).unwrap();
    assert!(same_points(&blend, &quarter) && quarter.tags.creases.is_empty());
    // The five creases have two halves each.
    assert_eq!(Vec::from_iter(with(2.5).tags.creases.into_values()), [1.5; 10]);
}

fn with_rules(mut mesh: Mesh, rules: SubdivisionRules) -> Mesh {
    mesh.set_subdivision_rules(rules);
    mesh
}

#[test]
fn a_sharp_corner_stays_for_as_many_levels_as_its_sharpness() {
    let corner_after = |sharpness: f32, subdivide: fn(&Mesh, Scheme, u32) -> Mesh, levels: u32| {
        let mut cage = cube();
        cage.sharpen_corners(&[7], sharpness).unwrap();
        subdivide(&cage, Scheme::CatmullClark, levels).positions[7].x
    };
    // A smooth corner of the cube moves to 5/9.
    assert!((corner_after(0.25, subdivided, 1) - (0.25 + 0.75 * 5.0 / 9.0)).abs() < 1e-6);
    assert_eq!([corner_after(2.0, subdivided, 2), corner_after(f32::INFINITY, at_limit, 3)], [1.0; 2]);
    assert!(corner_after(2.0, subdivided, 3) < 1.0);
}

#[test]
fn a_hole_shapes_its_neighbours_and_the_boundary_rules_pin_or_drop() {
    let mut holed = cube();
    holed.make_holes(&[0]).unwrap();
    let fine = subdivided(&holed, Scheme::CatmullClark, 2);
    assert!(fine.faces.len() == 5 * 16 && same_points(&fine, &subdivided(&cube(), Scheme::CatmullClark, 2)));
    assert!(fine.faces.corners.iter().all(|&vertex| fine.position(vertex).z > -0.7));

    let under = |boundary| {
        subdivided(&with_rules(grid(3), SubdivisionRules { boundary, ..Default::default() }), Scheme::CatmullClark, 1)
    };
    assert_eq!(under(BoundaryRule::EdgeOnly).positions[0], Vec3::new(0.125, 0.125, 0.0));
    assert_eq!(under(BoundaryRule::EdgeAndCorner).positions[0], Vec3::ZERO);
    assert_eq!(under(BoundaryRule::None).survey().bounds, [[1.0, 1.0, 0.0], [2.0, 2.0, 0.0]]);
}

#[test]
fn chaikins_rule_smooths_sharpness_along_a_crease() {
    let mut cage = with_rules(cube(), SubdivisionRules { creasing: CreaseRule::Chaikin, ..Default::default() });
    cage.crease(&[[0, 1]], 2.0).unwrap();
    cage.crease(&[[1, 3]], 6.0).unwrap();
    // At vertex 1 each half takes a quarter of the other crease: 3 - 1 and 5 - 1.
    let halves = subdivided(&cage, Scheme::CatmullClark, 1).tags.creases;
    let mut sharpnesses = Vec::from_iter(halves.into_values());
    sharpnesses.sort_by(f32::total_cmp);
    assert_eq!(sharpnesses, [1.0, 2.0, 4.0, 5.0]);
}

#[test]
fn the_smooth_triangle_rule_draws_edges_towards_their_faces() {
    // The middle of an edge is at 1 on an axis, and the mean of its two face points at 1/3.
    let cage = with_rules(tetrahedron(), SubdivisionRules { triangles: TriangleRule::Smooth, ..Default::default() });
    assert!(has_point(&subdivided(&cage, Scheme::CatmullClark, 1), [0.06 + 0.94 / 3.0, 0.0, 0.0]));
}

#[test]
fn each_face_varying_rule_keeps_more_of_the_uvs_linear() {
    // Four faces share their UVs, which are their positions with the middle of one side and the centre pushed out.
    let mut cage = grid(2);
    let mut uvs: Vec<Vec2> = cage.positions.iter().map(|position| position.truncate()).collect();
    uvs[1].y = -0.8;
    uvs[4] += 1.0;
    cage.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), uvs.clone()));
    let moved = |face_varying| {
        let fine = subdivided(
            &with_rules(cage.clone(), SubdivisionRules { face_varying, ..Default::default() }),
            Scheme::CatmullClark,
            1,
        );
        let by_vertex = fine.uvs().unwrap().by_vertex(&fine.faces, fine.positions.len()).unwrap();
        [0, 1, 4].map(|vertex| by_vertex[vertex] != uvs[vertex])
    };
    assert_eq!(moved(FaceVaryingRule::None), [true, true, true]);
    assert_eq!(moved(FaceVaryingRule::CornersOnly), [false, true, true]);
    assert_eq!(moved(FaceVaryingRule::Boundaries), [false, false, true]);
    assert_eq!(moved(FaceVaryingRule::All), [false, false, false]);
}

#[test]
fn limit_points_and_normals_are_the_same_from_any_level() {
    let mut open = bipyramid(5);
    open.faces.corners.truncate(27);
    for (cage, scheme) in
        [&open, &cube(), &torus(3, 4)].into_iter().flat_map(|cage| AVERAGING.map(|scheme| (cage, scheme)))
    {
        let coarse = at_limit(cage, scheme, 0);
        let fine = at_limit(cage, scheme, 3);
        let fine_normals: Vec<[f32; 3]> = fine.corner_normals().unwrap().collect();
        for (&vertex, normal) in coarse.faces.corners.iter().zip(coarse.corner_normals().unwrap()) {
            let corner = fine.faces.corners.iter().position(|&fine_vertex| fine_vertex == vertex).unwrap();
            assert!(coarse.position(vertex).distance(fine.position(vertex)) < 1e-5);
            assert!(Vec3::from(normal).distance(fine_normals[corner].into()) < 1e-3, "{scheme}, vertex {vertex}");
        }
    }
}

#[test]
fn uv_charts_keep_their_outlines_and_faces_their_materials() {
    let mut cage = cube();
    let square = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y];
    let charts = (0..6).flat_map(|face| square.map(|corner| corner + Vec2::new(2.0 * face as f32, 0.0)));
    cage.set_attribute(Attribute::face_varying(Semantic::TexCoord(0), charts.collect(), (0..24).collect()));
    cage.materials = (0..6).collect();
    for scheme in [Scheme::Loop, Scheme::CatmullClark, Scheme::Linear, Scheme::Pn] {
        let fine = subdivided(&cage, scheme, 2).triangulated();
        let mut areas = [0.0; 6];
        assert_eq!(fine.survey().boundary_edges, 0);
        for (triangle, &material) in fine.materials.iter().enumerate() {
            let [a, b, c] = fine.uvs().unwrap().of_triangle(triangle);
            assert_eq!(((a + b + c).x / 6.0) as u32, material);
            areas[material as usize] += (b - a).perp_dot(c - a).abs() / 2.0;
        }
        assert!(areas.iter().all(|area| (area - 1.0).abs() < 1e-5), "{scheme}: {areas:?}");
    }
}

#[test]
fn flipped_faces_change_nothing_but_give_a_warning() {
    let mut spoilt = cube();
    let mut warnings = Warnings::default();
    spoilt.reverse_faces(|face| face == 4);
    assert_eq!(
        spoilt.subdivided(Scheme::CatmullClark, 2, &mut warnings).unwrap(),
        subdivided(&cube(), Scheme::CatmullClark, 2)
    );
    assert_eq!(
        warnings.as_slice(),
        ["subdivision turned over 1 flipped face; repair the model if the surface looks wrong there"]
    );
}

#[test]
fn a_face_without_area_and_an_unused_vertex_need_no_warning() {
    let points = [[0.0; 3], [1.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 1.0, 0.0], [9.0; 3]];
    let cage = Mesh::new(points, [[0, 1, 3], [1, 0, 2]]).unwrap();
    let mut warnings = Warnings::default();
    assert_eq!(cage.subdivided(Scheme::Loop, 2, &mut warnings).unwrap().positions[4], Vec3::splat(9.0));
    assert!(warnings.as_slice().is_empty());
}

#[test]
fn a_bow_tie_keeps_its_knot_and_a_one_sided_strip_its_single_rim() {
    let mut warnings = Warnings::default();
    assert_eq!(bow_tie().subdivided(Scheme::Loop, 3, &mut warnings).unwrap().positions[0], Vec3::ZERO);
    let [warning] = warnings.as_slice() else { panic!("there must be one warning") };
    assert!(warning.starts_with("subdivision held 1 non-manifold vertex in place;"), "{warning}");
    assert_eq!(subdivided(&moebius_strip(), Scheme::CatmullClark, 2).survey().boundary_edges, 4 * 6);
}

#[test]
fn splitting_a_cubes_diagonals_restores_its_symmetry() {
    let is_symmetric = |cage: &Mesh| {
        let fine = subdivided(cage, Scheme::Loop, 2);
        [DVec3::X, DVec3::Y].into_iter().all(|axis| {
            let mut turned = fine.clone();
            turned.transform(&DAffine3::from_axis_angle(axis, std::f64::consts::FRAC_PI_2));
            same_points(&turned, &fine)
        })
    };
    let mut split = HalfEdgeMesh::from(&cube().triangulated());
    for face in cube().faces() {
        split.split(VertexId(face[0]), VertexId(face[2])).unwrap();
    }
    assert!(!is_symmetric(&cube().triangulated()));
    assert!(is_symmetric(&Mesh::from(&split)));
}

#[test]
fn too_many_levels_are_refused_with_their_size() {
    let error = cube().subdivided(Scheme::Loop, 14, &mut Warnings::default()).unwrap_err();
    assert!(error.cause().contains("3,221,225,472 triangles"), "{error}");
    assert!(cube().subdivided(Scheme::Loop, u32::MAX, &mut Warnings::default()).is_err());
}

/// Loop subdivision by local edits and the definition's weights.
fn split_then_flip(cage: &Mesh) -> Mesh {
    let old = HalfEdgeMesh::from(cage);
    let mut linked = HalfEdgeMesh::from(cage);
    let at = |vertex: VertexId| Vec3::from(old.position(vertex));
    let moved = |vertex| {
        let ring: Vec<Vec3> = old.neighbors(vertex).map(at).collect();
        let weight = if ring.len() == 3 { 3.0 / 16.0 } else { 3.0 / (8.0 * ring.len() as f32) };
        if old.is_on_boundary(vertex) {
            0.75 * at(vertex) + (ring[0] + ring[ring.len() - 1]) / 8.0
        } else {
            (1.0 - ring.len() as f32 * weight) * at(vertex) + weight * ring.iter().sum::<Vec3>()
        }
    };
    let mut positions: Vec<Vec3> = old.vertices().map(moved).collect();

    // Split every old edge, and then flip each new edge that joins a new vertex to an old one.
    let mut to_flip = Vec::new();
    for side in old.edges().map(|edge| old.half_edge(edge)) {
        let a = old.origin(side);
        let b = old.target(side);
        let apex = |side| at(old.origin(old.prev(side)));
        let ends = at(a) + at(b);
        positions.push(old.twin(side).map_or(ends / 2.0, |twin| (3.0 * ends + apex(side) + apex(twin)) / 8.0));
        let middle = linked.split(a, b).unwrap();
        let is_old_apex =
            |&neighbor: &VertexId| neighbor != a && neighbor != b && (neighbor.0 as usize) < cage.positions.len();
        to_flip.extend(linked.neighbors(middle).filter(is_old_apex).map(|apex| (middle, apex)));
    }
    for (middle, apex) in to_flip {
        linked.flip(middle, apex).unwrap();
    }
    Mesh { positions, ..Mesh::from(&linked) }
}

proptest! {
    #![proptest_config(crate::base::testing::seeded(48))]

    #[test]
    fn loop_equals_split_then_flip(
        start in 0..3_usize,
        flips in prop::collection::vec((0..16_u32, 0..16_u32), 0..60),
        seed: u64,
    ) {
        let mut linked = HalfEdgeMesh::from(&[bipyramid(9), torus(4, 4), grid(3)][start].clone().triangulated());
        for (a, b) in flips {
            // Most pairs are no edge, and are refused.
            _ = linked.flip(VertexId(a), VertexId(b));
        }
        let mut cage = Mesh::from(&linked);
        let mut random = fastrand::Rng::with_seed(seed);
        for position in &mut cage.positions {
            *position += Vec3::new(random.f32(), random.f32(), random.f32());
        }

        let fast = subdivided(&cage, Scheme::Loop, 2);
        let slow = split_then_flip(&split_then_flip(&cage));
        let centers = |mesh: &Mesh| Mesh {
            positions: (0..mesh.faces.len()).map(|face| mesh.triangle(face).iter().sum::<Vec3>() / 3.0).collect(),
            ..Mesh::default()
        };
        prop_assert!(same_points(&fast, &slow) && same_points(&centers(&fast), &centers(&slow)));
    }

    #[test]
    fn any_tangle_of_faces_subdivides_within_its_hull_and_without_cracks(
        points in prop::collection::vec(prop::array::uniform3(-1.0..1.0_f32), 8),
        faces in prop::collection::vec(prop::collection::vec(0..7_u32, 3..6), 4..14),
    ) {
        let cage = Mesh::new(points, faces).unwrap();
        for (cage, scheme) in [(cage.clone().triangulated(), Scheme::Loop), (cage, Scheme::CatmullClark)] {
            prop_assume!(cage.faces.len() > 0);
            let fine = at_limit(&cage, scheme, 2);
            prop_assert!(fine.positions.iter().all(|position| position.abs().max_element() <= 1.0));
            prop_assert!(fine.corner_normals().unwrap().all(|normal| Vec3::from(normal).is_finite()));
            prop_assert_eq!(fine.survey().boundary_edges, 4 * cage.survey().boundary_edges);
        }
    }
}

#[test]
fn each_attribute_goes_through_every_operation_with_its_own_seams() {
    // The first set has a chart for each face. The second has no seam, and equals the position.
    let mut sheet = grid(3).triangulated();
    let per_face = (0..54).map(|corner| Vec2::splat((corner / 3) as f32)).collect();
    sheet.set_attribute(Attribute::face_varying(Semantic::TexCoord(0), per_face, (0..54).collect()));
    let flat = sheet.positions.iter().map(|position| position.truncate()).collect();
    sheet.set_attribute(Attribute::per_vertex(Semantic::TexCoord(1), flat));
    let mut linked = HalfEdgeMesh::from(&sheet);
    let middle = linked.split(VertexId(5), VertexId(10)).unwrap();
    linked.flip(VertexId(0), VertexId(5)).and_then(|()| linked.collapse(middle, VertexId(10))).unwrap();
    let mut mesh = Mesh::from(&linked);
    mesh.append(&sheet);
    mesh.reverse_faces(|_| true);
    let mesh = subdivided(&mesh, Scheme::Linear, 2);
    let flat = mesh.attribute(Semantic::TexCoord(1)).unwrap().view::<Vec2>(&mesh.faces).by_corner();
    assert!(flat.eq(mesh.faces.corners.iter().map(|&vertex| mesh.position(vertex).truncate())));
    let per_face = |triangle| mesh.uvs().unwrap().of_triangle(triangle);
    assert!((0..mesh.faces.len()).map(per_face).all(|[a, b, c]| a == b && b == c && a.fract() == Vec2::ZERO));
}

#[test]
fn creases_beyond_a_seam_count_for_its_values() {
    // The seam runs along x = 2, through vertex 12 in the middle. The left chart has that vertex pushed out to x = 3.
    let left_x_after = |creasing, face_varying, creases: &[([u32; 2], f32)], levels| {
        let mut cage = with_rules(grid(4), SubdivisionRules { creasing, face_varying, ..Default::default() });
        let mut uvs: Vec<Vec2> = cage.positions.iter().map(|position| position.truncate()).collect();
        uvs.extend(uvs.clone().iter().map(|uv| uv + 100.0));
        uvs[12].x = 3.0;
        let corners = (0..).zip(&cage.faces.corners);
        let indices = corners.map(|(corner, vertex)| if corner / 4 % 4 < 2 { *vertex } else { vertex + 25 }).collect();
        cage.set_attribute(Attribute::face_varying(Semantic::TexCoord(0), uvs, indices));
        for &(edge, sharpness) in creases {
            cage.crease(&[edge], sharpness).unwrap();
        }
        let fine = subdivided(&cage, Scheme::CatmullClark, levels);
        let at_corners = fine.uvs().unwrap().by_corner().zip(&fine.faces.corners);
        at_corners.filter(|(_, vertex)| **vertex == 12).map(|(uv, _)| uv[0]).fold(f32::INFINITY, f32::min)
    };

    // The curve of the seam moves it to 2.75. The crease on the right holds it by half, and that on the seam not at all.
    let beside = [([12, 13], 0.5), ([12, 17], 0.9)];
    let held = left_x_after(CreaseRule::Uniform, FaceVaryingRule::CornersPlus1, &beside, 1);
    assert!((held - 2.875).abs() < 1e-6, "{held}");

    // While the crease on the seam lasts, OpenSubdiv holds the value for the whole level.
    let outlasted = [([12, 13], 0.5), ([12, 17], 1.5)];
    assert_eq!(left_x_after(CreaseRule::Uniform, FaceVaryingRule::CornersPlus1, &outlasted, 1), 3.0);

    // By Chaikin's rule the crease on the left lasts, with 3/4 of 1/2 and 1/4 of 8, less 1, so the value stays twice.
    let across = [([11, 12], 0.5), ([12, 13], 8.0)];
    assert_eq!(left_x_after(CreaseRule::Chaikin, FaceVaryingRule::CornersOnly, &across, 2), 3.0);
}
