//! The expected values come from an independent `f64` prototype of the papers' constructions.

use std::f64::consts::TAU;

use glam::{DAffine3, DMat3, DVec2, DVec3};

use super::evaluate::Evaluator;
use super::jet::SurfaceJet;
use super::pps::{HEIGHT, PseudoSurface, incircle};
use super::rings::Rings;
use super::*;
use crate::Scheme;
use crate::Warnings;
use crate::mesh::Mesh;
use crate::mesh::fixtures::{bow_tie, grid, octahedron, tetrahedron};
use crate::surface::masks::{LoopWeights, Ring, SmoothScheme};
use crate::surface::{Subdivided, SubdividedPoints, Subdivision};
use SurfaceKind::{Loop, LoopOriginal, Pn, PpsLoop, PpsPn};

#[derive(Clone)]
struct Cage {
    points: Vec<[f64; 3]>,
    faces: Vec<[u32; 3]>,
}

/// A closed cage of 18 faces, with valences from 3 to 8.
fn irregular() -> Cage {
    #[rustfmt::skip]
    let points = [
        [10, 0, 0], [5, 9, 1], [-5, 8, 0], [-10, 0, -1], [-5, -9, 0], [5, -8, 1],
        [0, 0, 9], [0, 1, -10], [6, 4, 5], [0, 7, 5], [-6, -3, -5],
    ];
    #[rustfmt::skip]
    let faces = vec![[0, 1, 8], [1, 6, 8], [6, 0, 8], [1, 2, 9], [2, 6, 9], [6, 1, 9], [2, 3, 6], [3, 4, 6], [4, 5, 6],
        [5, 0, 6], [1, 0, 7], [2, 1, 7], [3, 2, 7], [4, 3, 10], [3, 7, 10], [7, 4, 10], [5, 4, 7], [0, 5, 7]];
    Cage { points: points.iter().map(|point| point.map(|tenths| f64::from(tenths) / 10.0)).collect(), faces }
}

fn on_unit_sphere(mesh: &Mesh) -> Cage {
    let points = mesh.positions.iter().map(|point| point.as_dvec3().normalize().into()).collect();
    Cage { points, faces: mesh.faces.as_triangles().to_vec() }
}

fn icosahedron() -> Cage {
    let signs = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(|(a, c)| (a, c * (1.0 + 5_f64.sqrt()) / 2.0));
    let groups = [signs.map(|(a, c)| [0.0, a, c]), signs.map(|(a, c)| [c, 0.0, a]), signs.map(|(a, c)| [a, c, 0.0])];
    let points: Vec<DVec3> = groups.as_flattened().iter().map(|&point| DVec3::from(point).normalize()).collect();
    let is_face = |face: &[u32; 3]| {
        let [a, b, c] = face.map(|vertex| points[vertex as usize]);
        face[0] < face[1].min(face[2]) && a.dot(b).min(b.dot(c)).min(c.dot(a)) > 0.0 && a.cross(b).dot(c) > 0.1
    };
    let faces = (0..12 * 12 * 12).map(|n| [n / 144, n / 12 % 12, n % 12]).filter(is_face).collect();
    Cage { points: points.into_iter().map(DVec3::into).collect(), faces }
}

impl Cage {
    fn surface(&self, kind: SurfaceKind) -> SmoothSurface {
        SmoothSurface::new(kind, &self.points, &self.faces).unwrap()
    }

    fn mesh(&self) -> Mesh {
        Mesh::new(self.points.iter().map(|point| point.map(|x| x as f32)), &self.faces).unwrap()
    }

    /// One step of Loop on the whole mesh. Triangle f leaves 4f + i at corner i, and 4f + 3 in the middle.
    fn step(&self, weights: LoopWeights) -> Self {
        let rings = Rings::new(&self.mesh()).unwrap();
        let at = |vertex: usize| DVec3::from(self.points[vertex]);
        let moved = |(vertex, spokes): (usize, &Vec<u32>)| {
            let pull: DVec3 = rings.neighbors(spokes[0]).map(|neighbor| at(neighbor) - at(vertex)).sum();
            (at(vertex) + weights.beta(spokes.len()) * pull).to_array()
        };
        let mut points: Vec<_> = rings.spokes().iter().enumerate().map(moved).collect();
        let edges = self.mesh().edges();
        for edge in &edges.list {
            let half = |corner: u32| 3.0 * at(rings.vertex(corner)) + at(rings.neighbors(corner).nth(1).unwrap());
            points.push(((half(edge.corners[0]) + half(edge.corners[1])) / 8.0).into());
        }
        let children = |(&[a, b, c], sides): (&[u32; 3], &[u32; 3])| {
            let [ab, bc, ca] = sides.map(|edge| self.points.len() as u32 + edge);
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [bc, ca, ab]]
        };
        Self { points, faces: self.faces.iter().zip(edges.of_corner.as_chunks().0).flat_map(children).collect() }
    }
}

/// Faces of the [`irregular`] cage, each with barycentric coordinates inside it.
fn random_places(count: usize) -> impl Iterator<Item = (usize, DVec3)> {
    let mut random = fastrand::Rng::with_seed(7);
    (0..count).map(move |_| {
        let weights = DVec3::from_array([(); 3].map(|()| 0.01 + random.f64()));
        (random.usize(..18), weights / weights.element_sum())
    })
}

/// The barycentric coordinates whose denominator is `steps`.
fn lattice(steps: u32) -> impl Iterator<Item = DVec3> {
    (0..=steps).flat_map(move |i| {
        (0..=steps - i).map(move |j| DVec3::from([i, j, steps - i - j].map(f64::from)) / f64::from(steps))
    })
}

/// The jets at the same points of every edge, from its two sides.
fn across_edges(cage: &Cage, kind: SurfaceKind) -> Vec<[SurfaceJet; 2]> {
    let surface = cage.surface(kind);
    let edges = cage.mesh().edges();
    let along = |corner: u32, t: f64| {
        let mut weights = [1.0 - t, t, 0.0];
        weights.rotate_right(corner as usize % 3);
        surface.jet(corner as usize / 3, weights.into())
    };
    let places = edges.list.iter().flat_map(|edge| (0..=16).map(|step| (edge.corners, f64::from(step) / 16.0)));
    places.map(|([a, b], t)| [along(a, t), along(b, 1.0 - t)]).collect()
}

#[track_caller]
fn assert_near(found: impl Into<DVec3>, expected: impl Into<DVec3>, tolerance: f64) {
    let found = found.into();
    let expected = expected.into();
    assert!(found.distance(expected) < tolerance, "{found} is not {expected}");
}

#[test]
#[rustfmt::skip]
fn points_and_normals_match_the_test_vectors() {
    let middle = [0.5, 0.3, 0.2];
    let corner = [0.0, 0.0, 1.0];
    let near_corner = [0.1, 0.2, 0.7];
    for (kind, face, weights, position, normal) in [
        (Pn, 1, middle, [0.417219706, 0.616615760, 0.509828325], [0.425330738, 0.539578455, 0.726600891]),
        (LoopOriginal, 1, middle, [0.367499992, 0.471012346, 0.404459943], [0.349650221, 0.632812620, 0.690863887]),
        (LoopOriginal, 6, corner, [0.034563936, 0.063367216, 0.548599981], [-0.137481924, -0.172668579, 0.975338035]),
        (Loop, 12, near_corner, [-0.211770417, 0.218905667, -0.470468875], [-0.190749480, 0.484103997, -0.853966016]),
        (Loop, 6, corner, [0.037500000, 0.068750000, 0.518750000], [-0.137481924, -0.172668579, 0.975338035]),
        (PpsPn, 1, middle, [0.417137634, 0.617917907, 0.508364016], [0.442074173, 0.539796418, 0.716372985]),
        (PpsPn, 6, corner, [-0.001200834, 0.009025716, 0.905611412], [-0.083483937, -0.055236920, 0.994977042]),
        (PpsPn, 7, [0.5, 0.5, 0.0], [-0.832989797, -0.497531625, -0.055041707], [-0.858582585, -0.473722595, 0.196017469]),
        (PpsLoop, 1, middle, [0.368545673, 0.468629905, 0.403644389], [0.341607092, 0.626080222, 0.700948037]),
        (PpsLoop, 12, near_corner, [-0.211504963, 0.223341362, -0.480234103], [-0.210635875, 0.507395555, -0.835573024]),
    ] {
        let point = irregular().surface(kind).evaluate(face, weights).unwrap();
        assert_near(point.position, position, 1e-8);
        assert_near(point.normal, normal, 1e-8);
    }
    let [along_1, along_2] = irregular().surface(PpsPn).evaluate(1, middle).unwrap().derivatives;
    assert_near(along_1, [-0.527799314, -0.943733731, 1.036820969], 1e-8);
    assert_near(along_2, [0.018997372, -0.682818175, 0.502789140], 1e-8);
    let point = irregular().surface(Pn).evaluate(1, middle).unwrap();
    assert_near(point.shading_normal, [0.421933496, 0.621417924, 0.660160502], 1e-8);
}

fn pseudo_surface() -> PseudoSurface {
    let Evaluator::Pps(pps) = irregular().surface(PpsPn).evaluator else { panic!("this is a PPS") };
    pps
}

/// The transition map from the chart of `from` to that of its neighbour `to`.
fn transition(rings: &Rings, from: usize, to: usize, place: DVec2) -> DVec2 {
    let valence = |vertex: usize| rings.spokes()[vertex].len();
    let heading = |a: usize, b| {
        TAU * rings.spokes()[a].iter().position(|&spoke| rings.target(spoke) == b).unwrap() as f64 / valence(a) as f64
    };
    let bend =
        |point: DVec2, stretch: f64, widen: f64| stretch * point.length() * DVec2::from_angle(widen * point.to_angle());
    let turned = DVec2::from_angle(-heading(from, to)).rotate(place);
    let mirrored = DVec2::X - bend(turned, HEIGHT / incircle(valence(from)), valence(from) as f64 / 6.0);
    let bent_back = bend(mirrored, incircle(valence(to)) / HEIGHT, 6.0 / valence(to) as f64);
    DVec2::from_angle(heading(to, from)).rotate(bent_back)
}

#[test]
fn charts_match_the_test_vectors() {
    let pps = pseudo_surface();
    assert_eq!(pps.rings.neighbors(pps.rings.spokes()[6][0]).collect::<Vec<_>>(), [0, 8, 1, 9, 2, 3, 4, 5]);
    let expected = [
        [-0.05, -0.433012702, 0.727830375],
        [0.139385648, 0.651474792, 0.319450048],
        [-0.387649466, 0.114285714, 0.162771702],
    ];
    for (corner, expected) in (3..).zip(expected) {
        let chart = pps.chart_point(corner, DVec3::new(0.5, 0.3, 0.2));
        assert_near(chart.place.extend(chart.weight), expected, 1e-8);
    }
    assert!(transition(&pps.rings, 6, 8, DVec2::new(0.3, 0.4)).distance(DVec2::new(-0.236644725, -0.208978009)) < 1e-8);
}

#[test]
fn transition_maps_invert_compose_and_give_the_same_surface_from_any_chart() {
    let pps = pseudo_surface();
    for (face, weights) in random_places(300) {
        let corners =
            (3 * face as u32..).take(3).map(|corner| (pps.rings.vertex(corner), pps.chart_point(corner, weights)));
        let charts: Vec<_> = corners.filter(|(_, chart)| chart.weight > 0.0).collect();
        assert!((1.0 - 1e-12..=1.265).contains(&charts.iter().map(|(_, chart)| chart.weight).sum::<f64>()));
        let map = |from, to, place| if from == to { place } else { transition(&pps.rings, from, to, place) };
        for (v, start) in &charts {
            let mut sum = DVec3::ZERO;
            let mut total = 0.0;
            for (u, chart) in &charts {
                let place = map(*v, *u, start.place);
                assert!(place.distance(chart.place) < 1e-12);
                assert!(charts.iter().all(|(w, _)| map(*u, *w, place).distance(map(*v, *w, start.place)) < 1e-12));
                let weight = pps::bump(place.length() / incircle(pps.rings.spokes()[*u].len())).value;
                sum += weight * pps.patch_jet(*u, place).position;
                total += weight;
            }
            assert_near(sum / total, pps.jet(face, weights).position, 1e-12);
        }
    }
}

#[test]
fn the_pps_and_the_loop_limit_are_smooth_across_edges() {
    for [a, b] in [PpsPn, PpsLoop, Loop].into_iter().flat_map(|kind| across_edges(&irregular(), kind)) {
        assert_near(a.position, b.position, 1e-12);
        assert_near(a.normal(), b.normal(), 1e-10);
    }
}

#[test]
fn derivatives_match_central_differences() {
    for surface in [Pn, Loop, PpsPn, PpsLoop].map(|kind| irregular().surface(kind)) {
        for ((face, weights), axis) in random_places(100).zip([0, 1].into_iter().cycle()) {
            let step = 1e-6 * (DVec3::AXES[axis + 1] - DVec3::X);
            let difference = surface.jet(face, weights + step).position - surface.jet(face, weights - step).position;
            assert_near(difference / 2e-6, surface.jet(face, weights).derivatives[axis], 1e-6);
        }
    }
}

#[test]
fn the_pps_over_loop_commutes_with_affine_maps() {
    let map = DAffine3::from_mat3_translation(
        DMat3::from_cols_array(&[2.0, 0.3, 0.0, -1.0, 1.0, 0.5, 0.2, 0.0, 3.0]),
        DVec3::ONE,
    );
    let mut moved = irregular();
    for point in &mut moved.points {
        *point = map.transform_point3((*point).into()).into();
    }
    let before = irregular().surface(PpsLoop);
    let after = moved.surface(PpsLoop);
    for (face, weights) in random_places(100) {
        let expected = map.transform_point3(before.jet(face, weights).position);
        assert_near(after.jet(face, weights).position, expected, 1e-9);
    }
}

/// The child of a triangle that holds a point, and the point's barycentrics in it.
fn descend(face: usize, b: DVec3) -> (usize, DVec3) {
    match (0..3).find(|&i| b[i] >= 0.5) {
        Some(i) => (4 * face + i, 2.0 * b - DVec3::AXES[i]),
        None => (4 * face + 3, 1.0 - 2.0 * b),
    }
}

#[test]
fn the_loop_limit_matches_five_global_steps_and_the_masks() {
    for (kind, weights) in [(Loop, LoopWeights::Warren), (LoopOriginal, LoopWeights::Original)] {
        let surface = irregular().surface(kind);
        let fine = (0..5).fold(irregular(), |cage, _| cage.step(weights));
        let rings = Rings::new(&fine.mesh()).unwrap();
        for (face, b) in (0..18).flat_map(|face| lattice(32).map(move |b| (face, b))) {
            let (triangle, at_corner) = (0..5).fold((face, b), |(face, b), _| descend(face, b));
            let corner = (3 * triangle + at_corner.max_position()) as u32;
            let vertex = DVec3::from(fine.points[rings.vertex(corner)]);
            let near = rings.neighbors(corner).map(|neighbor| DVec3::from(fine.points[neighbor]) - vertex).collect();
            let limit = Ring { near, far: Vec::new() }.interior_limit(SmoothScheme::Loop(weights));
            assert_near(surface.jet(face, b).position, vertex + limit.offset, 1e-12);
            assert_near(surface.jet(face, b).normal(), limit.normal(), 1e-10);
        }
    }
}

#[test]
fn the_loop_limit_matches_thirty_local_steps() {
    let Evaluator::Loop(limit) = irregular().surface(Loop).evaluator else { panic!("this is a Loop surface") };
    for (face, weights) in random_places(100) {
        let mut triangle = limit.triangle(face);
        let mut b = weights;
        for _ in 0..30 {
            let (child, inside) = descend(0, b);
            triangle = limit.child(&triangle, child);
            b = inside;
        }
        let [first, second, third] = triangle.map(|corner| corner.point);
        assert_near(first + b.y * (second - first) + b.z * (third - first), limit.jet(face, weights).position, 1e-12);
    }
}

#[test]
fn the_pps_distance_from_its_guide_and_the_pn_crease_angle_match_the_prototype() {
    for (cage, to_pn, to_loop, crease) in [
        (on_unit_sphere(&tetrahedron()), 0.098664, 0.019131, 93.4),
        (on_unit_sphere(&octahedron()), 0.033754, 0.007030, 46.0),
        (icosahedron(), 0.012172, 0.004306, 15.8),
        (irregular(), 0.134344, 0.042985, 42.2),
    ] {
        for (kinds, expected) in [([PpsPn, Pn], to_pn), ([PpsLoop, LoopOriginal], to_loop)] {
            let [pps, guide] = kinds.map(|kind| cage.surface(kind));
            let places = (0..cage.faces.len()).flat_map(|face| lattice(6).map(move |b| (face, b)));
            let apart = places
                .map(|(face, b)| pps.jet(face, b).position.distance(guide.jet(face, b).position))
                .fold(0.0, f64::max);
            assert!((apart - expected).abs() < 1e-5, "{apart} is not {expected}");
        }
        let sides = across_edges(&cage, Pn);
        for [a, b] in &sides {
            assert_near(a.position, b.position, 1e-12);
        }
        let sharpest = sides.iter().map(|[a, b]| a.normal().angle_between(b.normal()).to_degrees()).fold(0.0, f64::max);
        assert!((sharpest - crease).abs() < 0.05, "{sharpest} is not {crease}");
    }
}

#[test]
fn polishing_finds_the_point_that_a_ray_was_aimed_at() {
    let subdivision =
        Subdivision { scheme: Scheme::PpsPn, levels: 3, points: SubdividedPoints::AtLevel, later_bytes: 0 };
    let Subdivided { mesh, surface } =
        irregular().mesh().subdivide_with(subdivision, &mut Warnings::default()).unwrap();
    let surface = surface.unwrap();
    for (face, weights) in random_places(200) {
        let target = surface.jet(face, weights);
        let origin = target.position + target.normal();
        let direction = -target.normal();
        // Start from the nearest vertex of the tessellation, which may belong to another face.
        let distance = |&corner: &usize| mesh.position(mesh.faces.corners[corner]).as_dvec3().distance(target.position);
        let corner = (0..mesh.faces.corners.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap();
        let polished = surface.polish(3, corner / 3, DVec3::AXES[corner % 3], origin, direction).unwrap();
        assert_near(polished.position, target.position, 1e-8);
    }
}

#[test]
fn the_pps_refuses_open_and_pinched_meshes() {
    let refusal =
        |mesh: Mesh| mesh.subdivided(Scheme::PpsLoop, 1, &mut Warnings::default()).unwrap_err().cause().to_owned();
    assert_eq!(refusal(grid(1)), "the PPS needs a closed manifold: this mesh has 4 boundary edges, such as 0,1");
    assert_eq!(refusal(bow_tie()), "the PPS needs a closed manifold: separate fans of faces meet at vertex 0");
    assert!(irregular().surface(Pn).evaluate(18, [1.0, 0.0, 0.0]).is_err());
    assert!(irregular().surface(Pn).evaluate(0, [f64::NAN, 0.0, 0.0]).is_err());
}

#[test]
fn pn_triangles_over_polygons_pass_through_the_corners_of_their_triangulation() {
    let cube = crate::mesh::fixtures::cube();
    let surface = SmoothSurface::of_mesh(Pn, &cube).unwrap();
    let cut = cube.triangulated();
    for face in 0..12 {
        let corner = surface.evaluate(face, [0.0, 1.0, 0.0]).unwrap().position;
        assert!(cut.triangle(face)[1].as_dvec3().distance(corner.into()) < 1e-12);
    }
}
