//! Diced surfaces against whole meshes and closed forms, and their watertightness at random rates.

use std::f64::consts::PI;
use std::sync::Arc;

use fastrand::Rng;
use glam::{DAffine3, DVec2, DVec3, Vec2, Vec3};

use super::*;
use crate::base::Warnings;
use crate::image::{Bitmap, ColorEncoding, MipMap, TexelLayout, Texels, WrapMode};
use crate::mesh::fixtures::{bipyramid, bow_tie, cube, grid, mesh, moebius_strip, octahedron, torus};
use crate::mesh::grid::GridMesh;
use crate::mesh::{
    Attribute, BoundaryRule, CreaseRule, FaceVaryingRule, Faces, Mesh, Semantic, SubdivisionRules, TriangleRule,
};
use crate::surface::displace::{Displacement, DisplacementSource, VectorSpace};
use crate::surface::{Curve, FractalNoise, Patch, Scheme, SubdividedPoints, Subdivision};
use crate::texture::ImageTexture;

const SCHEMES: [Scheme; 7] = [
    Scheme::Loop,
    Scheme::LoopOriginal,
    Scheme::CatmullClark,
    Scheme::Linear,
    Scheme::Pn,
    Scheme::PpsLoop,
    Scheme::PpsPn,
];

fn vector(random: &mut Rng) -> Vec3 {
    Vec3::from([(); 3].map(|()| 2.0 * random.f32() - 1.0))
}

/// The cage with dents, creases of all kinds, two materials, and UVs that have seams along some edges.
fn dressed(mut cage: Mesh, random: &mut Rng) -> Mesh {
    for point in &mut cage.positions {
        *point += 0.1 * vector(random);
    }
    let mut creased = cage.edges().list;
    creased.retain(|_| random.u8(..5) == 0);
    for edge in creased {
        cage.crease(&[edge.ends], [0.4, 1.0, 2.5, 7.0, f32::INFINITY][random.usize(..5)]).unwrap();
    }
    cage.materials = (0..cage.faces.len()).map(|_| random.u32(..2)).collect();
    let uv = |vertex: u32, chart: u32| {
        cage.position(vertex).truncate() * 0.2 + cage.position(vertex).z * 0.1 + 0.3 * chart as f32
    };
    let mut uvs = Vec::new();
    for (face, &chart) in cage.faces().zip(&cage.materials) {
        uvs.extend(face.iter().map(|&vertex| uv(vertex, chart)));
    }
    let corners = (0..uvs.len() as u32).collect();
    cage.set_attribute(Attribute::face_varying(Semantic::TexCoord(0), uvs, corners));
    cage
}

fn pyramid() -> Mesh {
    let points = [[0, 0, 0], [2, 0, 0], [3, 2, 0], [1, 3, 0], [-1, 2, 0], [1, 1, 2]];
    mesh(&points, &[&[4, 3, 2, 1, 0], &[0, 1, 5], &[1, 2, 5], &[2, 3, 5], &[3, 4, 5], &[4, 0, 5]])
}

/// A square displacement map whose texels are a function of their UVs.
fn map(size: usize, mut texel: impl FnMut(Vec2) -> Vec3) -> ImageTexture<Arc<MipMap>> {
    let uv = |at: usize| Vec2::new((at % size) as f32 + 0.5, (size - at / size) as f32 - 0.5) / size as f32;
    let texels = Texels::Floats((0..size * size).flat_map(|at| texel(uv(at)).to_array()).collect());
    let bitmap = Bitmap { size: [size; 2], layout: TexelLayout::Rgb, texels };
    ImageTexture {
        wrap: [WrapMode::Clamp; 2],
        ..ImageTexture::new(MipMap::without_levels(bitmap.into(), ColorEncoding::Linear).into())
    }
}

fn uniform(surface: &Diceable, levels: u32) -> GridMesh {
    surface.dice(&Tiling::uniform(surface, levels).unwrap(), &DAffine3::IDENTITY, CollapsedTriangles::Numbered)
}

/// The surface diced for a camera at `eye` that looks along +Z, with a picture 100 pixels and 90° wide.
fn adaptive(surface: &Diceable, pixels: f64, eye: Vec3) -> GridMesh {
    let camera = DicingCamera {
        pixel_width: 0.02,
        half_size: DVec2::ONE,
        is_orthographic: false,
        aperture: 0.0,
        distance_from_origin: 1.0,
    };
    let bounds = crate::math::Aabb { min: Vec3::splat(-5.0), max: Vec3::splat(5.0) };
    let rate = Rate::new(pixels, camera, bounds, &[DAffine3::from_translation(-eye.as_dvec3())]);
    surface.dice(
        &Tiling::adaptive(&[Pose { surface, rates: &[rate] }]).unwrap(),
        &DAffine3::IDENTITY,
        CollapsedTriangles::Dropped,
    )
}

/// Cuts each face into a fan, as grids do. Ear clipping would cut a quad that is folded over the other way.
fn cut_into_fans(mesh: &mut Mesh) {
    let mut corners = Vec::new();
    let mut sources = Vec::new();
    for (range, face) in mesh.faces.ranges().zip(0..) {
        for last in range.start + 2..range.end {
            corners.extend([range.start, last - 1, last].map(|corner| corner as u32));
            sources.push(face);
        }
    }
    mesh.pick_corners(Faces::uniform(3, corners), &sources);
}

/// Compares each triangle of the grids with the one that has its number in the `whole` mesh. If the surface has a
/// `knot`, its normal there may be zero.
fn assert_same_triangles(grids: &GridMesh, whole: &Mesh, knot: Option<Vec3>, label: &str) {
    assert_eq!(grids.triangle_count(), whole.faces.len());
    for number in 0..grids.triangle_count() {
        let triangle = grids.triangle(number);
        let corners = triangle.corners();
        let normals = triangle.normals().unwrap();
        let uvs = triangle.values::<Vec2>(Semantic::TexCoord(0)).unwrap();

        let face = triangle.number_in_mesh() as usize;
        let expected_corners = whole.triangle(face);
        let expected_normals = whole.normals().unwrap().of_triangle(face);
        let expected_uvs = whole.uvs().unwrap().of_triangle(face);
        assert_eq!(triangle.tile.material, whole.materials[face], "{label}");

        // The two may start at different corners.
        let fits = |turn: &usize| (0..3).all(|at| corners[at].distance(expected_corners[(at + turn) % 3]) < 2e-4);
        let turn = (0..3).find(fits).unwrap_or_else(|| panic!("{label}: {corners:?} {expected_corners:?}"));
        for at in 0..3 {
            let turned = (at + turn) % 3;
            assert!(uvs[at].distance(expected_uvs[turned]) < 1e-3, "{label}");
            let is_knot = normals[at] == Vec3::ZERO && knot.is_some_and(|knot| knot.distance(corners[at]) < 2e-4);
            assert!(is_knot || normals[at].distance(expected_normals[turned]) < 2e-3, "{label}: at {}", corners[at]);
        }
    }
}

#[test]
fn uniform_grids_are_the_triangles_of_the_whole_mesh_with_their_numbers_normals_and_uvs() {
    let mut random = Rng::with_seed(1);
    let cages = [
        ("cube", cube()),
        ("octahedron", octahedron()),
        ("pyramid", pyramid()),
        ("torus", torus(4, 4)),
        ("grid", grid(3)),
        ("bow tie", bow_tie()),
        ("Möbius strip", moebius_strip()),
    ];
    for (name, cage) in cages {
        let cage = dressed(cage, &mut random);
        // The last two schemes need a closed manifold.
        let is_closed_manifold = cage.survey().boundary_edges == 0 && cage.survey().genus.is_some();
        let schemes = if is_closed_manifold { &SCHEMES[..] } else { &SCHEMES[..5] };
        for &scheme in schemes {
            for limit in [false, true] {
                let levels = random.u32(2..if scheme.rule().is_some() { 7 } else { 4 });
                // The limit has no normal at the bow tie's knot.
                let knot = (name == "bow tie" && limit).then_some(cage.positions[0]);
                let points = SubdividedPoints::on_limit_if(limit);
                assert_grids_are_whole_mesh(&cage, Subdivision { scheme, levels, points, later_bytes: 0 }, knot, name);
            }
        }
    }
}

fn assert_grids_are_whole_mesh(cage: &Mesh, subdivision: Subdivision, knot: Option<Vec3>, name: &str) {
    let Subdivision { scheme, levels, points, .. } = subdivision;
    let warnings = &mut Warnings::default();
    let mut whole = cage.subdivide_with(subdivision, warnings).unwrap().mesh;
    cut_into_fans(&mut whole);
    whole.complete_normals();
    let grids = uniform(&Diceable::subdivided(cage, scheme, points, warnings).unwrap(), levels);
    assert_same_triangles(&grids, &whole, knot, &format!("{name}, {scheme}:{levels}, {points:?}"));
}

#[test]
fn grids_follow_corners_holes_and_every_rule() {
    use FaceVaryingRule::{All, CornersOnly, CornersPlus1, CornersPlus2};
    let mut random = Rng::with_seed(3);
    for round in 0..30 {
        let mut cage = dressed([cube(), pyramid(), grid(4)][round % 3].clone(), &mut random);
        for sharpness in [0.5, 2.5, f32::INFINITY] {
            cage.sharpen_corners(&[random.u32(..6)], sharpness).unwrap();
        }
        let points = SubdividedPoints::on_limit_if(random.bool());
        cage.set_subdivision_rules(SubdivisionRules {
            boundary: BoundaryRule::EdgeAndCorner,
            face_varying: [FaceVaryingRule::None, CornersOnly, CornersPlus1, CornersPlus2, All][round % 5],
            creasing: [CreaseRule::Uniform, CreaseRule::Chaikin][random.usize(..2)],
            triangles: TriangleRule::Smooth,
        });
        let scheme = [Scheme::CatmullClark, Scheme::LoopOriginal][round % 2];
        let subdivision = Subdivision { scheme, levels: random.u32(2..7), points, later_bytes: 0 };
        assert_grids_are_whole_mesh(&cage, subdivision, None, &format!("round {round}"));

        // Only at the limit has the whole mesh the normals at the rim of a hole. Otherwise it has lost the faces for them.
        cage.make_holes(&[random.u32(..5)]).unwrap();
        cage.tags.rules.boundary = BoundaryRule::None;
        let on_limit = Subdivision { points: SubdividedPoints::OnLimit, ..subdivision };
        assert_grids_are_whole_mesh(&cage, on_limit, None, &format!("round {round}, with holes"));
    }
}

#[test]
fn closed_cages_stay_closed_at_any_rates_and_under_any_displacement() {
    let mut random = Rng::with_seed(2);
    let mut most_levels = 0;
    for round in 0..84 {
        let cages = [cube(), octahedron(), pyramid(), torus(5, 4), bipyramid(random.u32(3..12))];
        let cage = dressed(cages[round % cages.len()].clone(), &mut random);
        let scheme = SCHEMES[round % 7];
        let warnings = &mut Warnings::default();
        let surface = if scheme == Scheme::Linear {
            Diceable::flat(&cage, warnings)
        } else {
            Diceable::subdivided(&cage, scheme, SubdividedPoints::OnLimit, warnings)
        };
        let mut surface = surface.unwrap();
        let rough = map(random.usize(2..40), |_| vector(&mut random));
        let mut sources = vec![
            DisplacementSource::Height(rough.clone()),
            DisplacementSource::Vector(rough.clone(), VectorSpace::Tangent),
            DisplacementSource::Vector(rough, VectorSpace::Object),
            DisplacementSource::Noise(FractalNoise { size: 0.3, octaves: 3, gain: 0.5, seed: 1 }),
        ];
        sources.retain(|_| random.u8(..3) == 0);
        for source in sources {
            surface.displacements.push(Displacement::new(source, 0.05 * random.f32(), 0.5, random.bool().then_some(1)));
        }
        let eye = cage.positions[0] * random.f32() + vector(&mut random);
        let grids = adaptive(&surface, 6.0 * 8_f64.powf(random.f64()), eye);
        let levels: std::collections::BTreeSet<u8> = grids.tiles.iter().map(|tile| tile.level).collect();
        most_levels = most_levels.max(levels.len());
        let survey = grids.to_mesh().survey();
        let label = format!("round {round}, {scheme}, levels {levels:?}");
        assert_eq!([survey.boundary_edges, survey.non_manifold_edges, survey.flipped_faces], [0; 3], "{label}");
        assert_eq!(survey.euler_number, cage.survey().euler_number, "{label}");
        assert_eq!(survey.triangles, grids.triangle_count() - grids.collapsed_count(), "{label}");
    }
    assert!(most_levels >= 5, "{most_levels}");
}

#[test]
fn edges_are_about_as_long_as_asked_in_view_and_longer_outside() {
    let floor = mesh(&[[-4, -1, -4], [-4, -1, 8], [4, -1, 8], [4, -1, -4]], &[&[0, 1, 2, 3]]);
    let grids = adaptive(&Diceable::flat(&floor, &mut Warnings::default()).unwrap(), 0.5, Vec3::ZERO);
    let asked = 0.5 * 0.02;
    let mut tiles_in_view = 0;
    let mut ratios_behind = Vec::new();
    for tile in &grids.tiles {
        let center = grids.points(tile).nth(144).unwrap();
        let edge = 12.0 / (1 << tile.level) as f32;
        if center.z > center.x.abs().max(1.0) {
            assert!((0.45..1.5).contains(&(edge / (asked * center.z))), "{center} {edge}");
            tiles_in_view += 1;
        } else if center.z < -1.0 {
            // The picture's corners are √3 times as far away as they are deep.
            let ratio = edge / (asked * center.length() / 3_f32.sqrt());
            assert!((1.0..4.0 * 1.5).contains(&ratio), "{center} {edge}");
            ratios_behind.push(ratio);
        }
    }
    assert!(tiles_in_view > 10 && ratios_behind.len() > 1, "{tiles_in_view} and {ratios_behind:?}");
    // Behind the camera, edges may be 4 times as long. A tile takes the rate of its nearest point, rounded to a power
    // of two, so its edges are shorter than that. Without coarsening, none would be over √2 times as long.
    let mean_ratio = ratios_behind.iter().sum::<f32>() / ratios_behind.len() as f32;
    assert!(mean_ratio > 2.0, "{ratios_behind:?}");
}

#[test]
fn what_displacement_brings_into_view_is_fine() {
    // A wall behind the camera, pushed through it to a distance of 1.
    let wall = mesh(&[[-1, -1, -9], [1, -1, -9], [1, 1, -9], [-1, 1, -9]], &[&[0, 1, 2, 3]]);
    let mut surface = Diceable::flat(&wall, &mut Warnings::default()).unwrap();
    surface.displacements.push(Displacement::new(DisplacementSource::Height(map(1, |_| Vec3::ONE)), 10.0, 0.0, None));
    // It then fills the 100 pixels, and 128 is the nearest power of two.
    assert!(adaptive(&surface, 1.0, Vec3::ZERO).tiles.iter().all(|tile| tile.level == 7));
}

#[test]
fn a_displaced_square_is_the_graph_of_its_map_and_has_its_normals() {
    let mut square = mesh(&[[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], &[&[0, 1, 2, 3]]);
    // u runs along Y and v along X, so the UVs are mirrored.
    let uvs = square.positions.iter().map(|point| 0.25 + 0.5 * Vec2::new(point.y, point.x)).collect();
    square.set_attribute(Attribute::per_vertex::<Vec2>(Semantic::TexCoord(0), uvs));
    let height = |uv: Vec2| (6.0 * uv.x).sin() * uv.y;
    let lifted = || map(512, |uv| Vec3::new(0.5, -1.0, height(uv)));
    for (source, shift) in [
        (DisplacementSource::Height(map(512, |uv| Vec3::splat(height(uv)))), Vec3::ZERO),
        (DisplacementSource::Vector(lifted(), VectorSpace::Object), Vec3::new(0.1, -0.2, 0.0)),
        (DisplacementSource::Vector(lifted(), VectorSpace::Tangent), Vec3::new(-0.2, 0.1, 0.0)),
    ] {
        let displacement = Displacement::new(source, 0.2, 0.0, None);
        for cage in [square.clone(), square.clone().triangulated()] {
            let mut surface = Diceable::flat(&cage, &mut Warnings::default()).unwrap();
            surface.displacements.push(displacement.clone());
            let mut whole = cage.subdivided(Scheme::Linear, 6, &mut Warnings::default()).unwrap();
            whole.displace(&surface.displacements);
            let uv_under = |point: Vec3| 0.25 + 0.5 * Vec2::new(point.y - shift.y, point.x - shift.x);
            let is_on_graph = |point: Vec3| (0.2 * height(uv_under(point)) - point.z).abs() < 1e-4;
            assert!(whole.positions.iter().all(|&point| is_on_graph(point)));

            let grids = uniform(&surface, 6);
            for number in 0..grids.triangle_count() {
                let [point, ..] = grids.triangle(number).corners();
                let [normal, ..] = grids.triangle(number).normals().unwrap();
                let uv = uv_under(point);
                let expected = Vec3::new(-0.1 * (6.0 * uv.x).sin(), -0.6 * (6.0 * uv.x).cos() * uv.y, 1.0).normalize();
                assert!(is_on_graph(point) && expected.distance(normal) < 2e-3, "{point} {normal}");
            }
        }
    }
}

#[test]
fn lathes_tubes_and_patches_are_closed_and_enclose_their_true_volumes() {
    let spindle = Curve::bezier(&[[0.0, 0.0, 0.0], [1.0, 0.5, 0.0], [0.0, 1.0, 0.0]]).unwrap();
    // Its length is √2 + asinh 1, and a tube's volume is that times its cross-section (Pappus).
    let parabola = Curve::bezier(&[[-1.0, 0.5, 0.0], [0.0, -0.5, 0.0], [1.0, 0.5, 0.0]]).unwrap();
    // Two sheets of z = ±4x(1 - x)y(1 - y), with their rims in common.
    let cushion = |sign: f64| {
        let point = |at: usize| {
            let [x, y] = if sign > 0.0 { [at % 3, at / 3] } else { [at / 3, at % 3] };
            [x as f64 / 2.0, y as f64 / 2.0, if at == 4 { sign } else { 0.0 }]
        };
        Patch::new(3, &(0..9).map(point).collect::<Vec<_>>()).unwrap().into_sheet()
    };
    for (sheets, volume) in [
        (spindle.lathe_sheets(), 2.0 * PI / 15.0),
        (parabola.tube_sheets(0.2, true), PI * 0.04 * (2_f64.sqrt() + 1_f64.asinh())),
        (vec![cushion(1.0), cushion(-1.0)], 2.0 / 9.0),
    ] {
        let mut surface = Diceable::of_sheets(sheets).unwrap();
        let eye = Vec3::new(0.2, 0.3, -0.8);
        let survey = adaptive(&surface, 0.5, eye).to_mesh().survey();
        assert_eq!((survey.boundary_edges, survey.flipped_faces, survey.genus), (0, 0, Some(0)));
        assert!((survey.volume.unwrap() / volume - 1.0).abs() < 3e-3, "{:?} {volume}", survey.volume);
        let ramp = DisplacementSource::Height(map(9, |uv| Vec3::splat(uv.x)));
        surface.displacements.push(Displacement::new(ramp, 0.05, 0.0, None));
        assert_eq!(adaptive(&surface, 2.0, eye).to_mesh().survey().boundary_edges, 0);
    }
}

#[test]
fn the_nearest_copy_sets_the_rate_among_any_number() {
    let surface =
        Diceable::subdivided(&cube(), Scheme::CatmullClark, SubdividedPoints::OnLimit, &mut Warnings::default())
            .unwrap();
    let camera = DicingCamera {
        pixel_width: 0.002,
        half_size: DVec2::ONE,
        is_orthographic: false,
        aperture: 0.0,
        distance_from_origin: 0.0,
    };
    let count = |depths: &[f64]| {
        let copies: Vec<_> = depths.iter().map(|&depth| DAffine3::from_translation(depth * DVec3::Z)).collect();
        let rate = Rate::new(1.0, camera, cube().bounds(), &copies);
        Tiling::adaptive(&[Pose { surface: &surface, rates: &[rate] }]).unwrap().triangle_count()
    };
    let crowd: Vec<f64> = (0..5000).map(|copy| 50.0 + f64::from(copy)).chain([6.0]).collect();
    assert!(count(&crowd) == count(&[6.0]) && count(&[6.0]) > 16 * count(&[50.0]));
}
