//! The BVH against brute force with another algorithm (Möller and Trumbore's, in `f64`), on every code path.

use fastrand::Rng;
use glam::{DAffine3, DQuat, DVec3, Vec3};

use super::shape::Shape;
use super::*;
use crate::accel::shape::ShapeKind;
use crate::math::{Ray, Transform};
use crate::simd::Simd;

fn point(random: &mut Rng) -> Vec3 {
    Vec3::new(random.f32(), random.f32(), random.f32()) * 2.0 - 1.0
}

/// A point of a coarse lattice, where coincidences are the rule.
fn lattice_point(random: &mut Rng) -> Vec3 {
    (point(random) * 4.0).round() / 4.0
}

fn awkward_triangles(random: &mut Rng, count: usize) -> Vec<[Vec3; 3]> {
    let mut triangles: Vec<[Vec3; 3]> = Vec::new();
    while triangles.len() < count {
        let (a, on_lattice) = (point(random), lattice_point(random));
        let triangle = match random.u8(..10) {
            0 => [a, a, a],
            1 => [a, a, point(random)],
            2 => [on_lattice, on_lattice + Vec3::X / 4.0, on_lattice + Vec3::X / 2.0],
            3 => [on_lattice, on_lattice + Vec3::X / 4.0, on_lattice + Vec3::Y / 4.0],
            4 => [on_lattice, on_lattice + Vec3::Y / 4.0, on_lattice + Vec3::Z / 4.0],
            5 if !triangles.is_empty() => triangles[random.usize(..triangles.len())],
            7 | 8 if !triangles.is_empty() => {
                let (other, edge) =
                    (triangles[random.usize(triangles.len().saturating_sub(3)..triangles.len())], random.usize(..3));
                let mut own = [other[(edge + 1) % 3], other[edge], other[edge] + 0.2 * point(random)];
                own.rotate_left(random.usize(..3));
                own
            }
            6 => [a, point(random), a + 0.01 * point(random)],
            _ => [a, a + 0.3 * point(random), a + 0.3 * point(random)],
        };
        triangles.push(triangle);
    }
    triangles
}

/// Runs of 64 rays: packets from a point, a lens, a plane and a surface, scattered rays, rays along the axes, and short rays.
fn awkward_rays(random: &mut Rng, runs: usize) -> Vec<Ray> {
    let mut rays = Vec::new();
    for run in 0..runs {
        let (eye, view) = (2.0 * point(random), point(random));
        rays.extend((0..64).map(|_| match run % 8 {
            5 => Ray::new(eye + 0.02 * point(random), view - eye + 0.03 * point(random)),
            6 => Ray::new(view + 0.02 * point(random), eye),
            7 => Ray::new(view + 0.02 * point(random), Vec3::AXES[run % 3] * eye.x.signum()),
            0 => Ray::new(eye, view - eye + 0.03 * point(random)),
            4 => Ray::new(view + 0.02 * point(random), eye + 0.2 * point(random)).until(1.0),
            1 => Ray::new(point(random), point(random) * 10_f32.powi(random.i32(-6..6))),
            2 => Ray::new(lattice_point(random) + 0.1 * point(random), Vec3::AXES[random.usize(..3)] * view.x.signum()),
            _ => Ray::new(point(random), point(random)).until(random.f32()),
        }));
    }
    rays
}

/// The distance to a triangle that is grown by `margin` of its size.
fn distance(ray: &Ray, [a, b, c]: [DVec3; 3], margin: f64) -> f64 {
    let from_a = ray.origin.as_dvec3() - a;
    let direction = ray.direction.as_dvec3();
    let (p, q) = (direction.cross(c - a), from_a.cross(b - a));
    let [u, v, t] = [from_a.dot(p), direction.dot(q), (c - a).dot(q)].map(|value| value / (b - a).dot(p));
    let inside = u >= -margin && v >= -margin && u + v <= 1.0 + margin;
    if inside && t > 0.0 && t < ray.t_max.into() { t } else { f64::INFINITY }
}

fn trace(bvh: &Bvh, query: Query, rays: &[Ray]) -> Vec<Hit> {
    let mut hits = vec![Hit::MISS; rays.len()];
    Tracer::new(bvh).trace(query, rays, &mut hits);
    hits
}

fn soup_indices(count: usize) -> Vec<[u32; 3]> {
    (0..count as u32).map(|index| [3 * index, 3 * index + 1, 3 * index + 2]).collect()
}

fn build_soup(triangles: &[[Vec3; 3]], options: &BuildOptions, simd: Simd) -> Bvh {
    // Corners that lie together are one vertex, so that triangles pair up.
    let (positions, mut first) = (triangles.as_flattened(), std::collections::HashMap::new());
    let mut joined =
        |vertex: u32| *first.entry(positions[vertex as usize].to_array().map(f32::to_bits)).or_insert(vertex);
    let indices = Vec::from_iter(soup_indices(triangles.len()).into_iter().map(|corners| corners.map(&mut joined)));
    let fixed = vec![BvhMesh::Indexed(Triangles { positions, indices: &indices })];
    Bvh::build(BvhInput { fixed, ..BvhInput::default() }, options, simd)
}

/// For each ray, the range that its distance may lie in, given that rounding decides hits on an edge.
fn brute_force(rays: &[Ray], triangles: &[[DVec3; 3]], shapes: &[Shape]) -> Vec<[f64; 2]> {
    let nearest = |ray: &Ray, margin| {
        let on_shapes = shapes.iter().filter_map(|shape| shape.intersect(ray)).map(f64::from);
        triangles.iter().map(|&corners| distance(ray, corners, margin)).chain(on_shapes).fold(f64::INFINITY, f64::min)
    };
    let slack = |ray: &Ray| 2e-4 / f64::from(ray.direction.length());
    rays.iter().map(|ray| [nearest(ray, 1e-3) - slack(ray), nearest(ray, -1e-3) + slack(ray)]).collect()
}

fn assert_agrees(bvh: &Bvh, rays: &[Ray], expected: &[[f64; 2]], corners_of: impl Fn(u32, Option<u32>) -> [DVec3; 3]) {
    let closest = trace(bvh, Query::Closest, rays);
    let any = trace(bvh, Query::Any, rays);
    let mut tracer = Tracer::new(bvh);
    for (((ray, &[least, most]), hit), any) in rays.iter().zip(expected).zip(closest).zip(any) {
        let filtered = tracer.trace_filtered(ray, &mut |_| true);
        assert!((least..=most).contains(&filtered.t.into()), "{ray:?}: {filtered:?} is not within {least}..{most}");
        assert!(hit.is_miss() || tracer.trace_filtered(ray, &mut |other| other.t > hit.t).t > hit.t);
        assert!((least..=most).contains(&hit.t.into()), "{ray:?}: {hit:?} is not within {least}..{most}");
        assert_eq!(any.is_miss(), hit.is_miss(), "{ray:?}");
        if let Some(Primitive::Triangle { number, instance }) = hit.primitive() {
            let named = distance(ray, corners_of(number, instance), 1e-3);
            assert!((named - f64::from(hit.t)).abs() * f64::from(ray.direction.length()) < 2e-4, "{ray:?}: {hit:?}");
            let [a, b, c] = corners_of(number, instance);
            let point = a + f64::from(hit.u) * (b - a) + f64::from(hit.v) * (c - a);
            assert!(point.as_vec3().distance(ray.at(hit.t).into()) < 5e-4, "{ray:?}: {hit:?}");
        }
    }
}

fn all_options() -> impl Iterator<Item = BuildOptions> {
    let settings = [(32, 8), (2, 1), (64, 3), (11, 4)];
    Builder::ALL
        .into_iter()
        .flat_map(move |builder| settings.map(|(bins, leaf_size)| BuildOptions { builder, bins, leaf_size }))
}

#[test]
fn agrees_with_brute_force_on_awkward_scenes() {
    for (seed, count) in [0, 1, 8, 9, 70, 600, 20_000].into_iter().enumerate() {
        let mut random = Rng::with_seed(seed as u64);
        let triangles = awkward_triangles(&mut random, count);
        let rays = awkward_rays(&mut random, if count > 1000 { 8 } else { 32 });
        let exact: Vec<_> = triangles.iter().map(|corners| corners.map(|corner| corner.as_dvec3())).collect();
        let expected = brute_force(&rays, &exact, &[]);
        for (simd, options) in Simd::available().flat_map(|simd| all_options().map(move |options| (simd, options))) {
            assert_agrees(&build_soup(&triangles, &options, simd), &rays, &expected, |number, _| {
                exact[number as usize]
            });
        }
    }
}

#[test]
fn instances_and_shapes_agree_with_brute_force() {
    let mut random = Rng::with_seed(7);
    let mut placement = |size: f32| {
        let scale = size * (point(&mut random).signum() + 0.5 * point(&mut random));
        let turn = DQuat::from_scaled_axis(point(&mut random).as_dvec3());
        DAffine3::from_scale_rotation_translation(scale.as_dvec3(), turn, point(&mut random).as_dvec3())
    };
    let forms = [ShapeKind::Sphere, ShapeKind::Disk, ShapeKind::Square].into_iter().cycle().take(90);
    let forms = std::iter::once(ShapeKind::Plane).chain(forms);
    let shapes: Vec<Shape> = forms.map(|form| Shape::new(form, placement(0.2))).collect();
    let instances: Vec<_> =
        (0..30).map(|n| Instance { mesh: n % 2, transform: Transform::new(&placement(0.3)) }).collect();
    // Two fixed meshes, then two shared ones.
    let triangles = awkward_triangles(&mut random, 200);
    let ranges = [0..30, 30..90, 90..95, 95..200];
    let indices = soup_indices(triangles.len());
    let meshes =
        ranges.clone().map(|range| Triangles { positions: triangles.as_flattened(), indices: &indices[range] });
    let corners_of = |number: u32, instance: Option<u32>| {
        let map = instance.map_or(DAffine3::IDENTITY, |instance| instances[instance as usize].transform.to_f64());
        triangles[number as usize].map(|corner| map.transform_point3(corner.as_dvec3()))
    };
    let rays = awkward_rays(&mut random, 40);

    // A few shapes stay outside the tree, and many go into it.
    for (used, shapes) in [(0, &shapes[..]), (instances.len(), &shapes[..20]), (instances.len(), &shapes[..])] {
        let placed =
            (0..used).flat_map(|n| ranges[2 + n % 2].clone().map(move |number| (number as u32, Some(n as u32))));
        let all: Vec<_> = (0..90).map(|number| (number, None)).chain(placed).map(|(n, i)| corners_of(n, i)).collect();
        let expected = brute_force(&rays, &all, shapes);
        for simd in Simd::available() {
            let fixed = meshes[..2].iter().copied().map(BvhMesh::Indexed).collect();
            let shared = meshes[2..].iter().copied().map(BvhMesh::Indexed).collect();
            let contents = BvhInput {
                fixed,
                shared,
                instances: instances[..used].to_vec(),
                shapes: shapes.to_vec(),
                ..BvhInput::default()
            };
            assert_agrees(&Bvh::build(contents, &BuildOptions::default(), simd), &rays, &expected, corners_of);
        }
    }
}

/// A cube from -1 to 1 whose faces are grids of triangles, each point moved by `warp`.
fn closed_surface(steps: usize, warp: impl Fn(Vec3) -> Vec3) -> Vec<[Vec3; 3]> {
    let mut triangles = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let at = |i: usize, j: usize| {
            let mut coordinates = [side, 2.0 * i as f32 / steps as f32 - 1.0, 2.0 * j as f32 / steps as f32 - 1.0];
            coordinates.rotate_right(axis);
            warp(coordinates.into())
        };
        for (i, j) in (0..steps).flat_map(|i| (0..steps).map(move |j| (i, j))) {
            triangles.extend([[at(i, j), at(i + 1, j), at(i + 1, j + 1)], [at(i, j), at(i + 1, j + 1), at(i, j + 1)]]);
        }
    }
    triangles
}

#[test]
fn no_ray_leaks_through_corners_or_edges() {
    for (round, scale, shift) in [(false, 1.0, 0.0), (true, 1.0, 0.0), (true, 0.01, 30.0), (true, 1e6, -3e6)] {
        let place = |p: Vec3| scale * p + shift;
        let triangles = closed_surface(16, |p| place(if round { p.normalize() } else { p }));
        // From the lattice points, rays run inside the faces of boxes.
        let origins = [Vec3::ZERO, Vec3::new(0.25, -0.5, 0.125), Vec3::new(0.313, 0.117, -0.271)].map(place);
        let targets =
            || triangles.iter().flat_map(|&[a, b, c]| [a, b, c, (a + b) / 2.0, a.lerp(c, 0.3), b.lerp(c, 0.9), b, a]);
        let rays: Vec<Ray> =
            origins.iter().flat_map(|&from| targets().map(move |to| Ray::new(from, to - from))).collect();
        for (simd, options) in Simd::available().flat_map(|simd| all_options().step_by(4).map(move |o| (simd, o))) {
            let bvh = build_soup(&triangles, &options, simd);
            for query in [Query::Closest, Query::Any] {
                assert_eq!(trace(&bvh, query, &rays).iter().filter(|hit| hit.is_miss()).count(), 0, "{simd:?} {scale}");
            }
        }
    }
}

#[test]
fn a_ray_starting_a_hair_from_a_huge_triangle_knows_its_side() {
    let floor = [[Vec3::new(-1e5, 0.0, -1e5), Vec3::new(1e5, 0.0, -1e5), Vec3::new(0.0, 0.0, 1e5)]];
    let mut random = Rng::with_seed(2);
    let rays: Vec<Ray> = (0..500).map(|_| Ray::new(point(&mut random).with_y(1e-7), point(&mut random))).collect();
    for simd in Simd::available() {
        let hits = trace(&build_soup(&floor, &BuildOptions::default(), simd), Query::Closest, &rays);
        assert!(rays.iter().zip(hits).all(|(ray, hit)| hit.is_miss() == (ray.direction.y > 0.0)));
    }
}

#[test]
fn a_ray_passes_over_its_skip_prim_and_nothing_else() {
    let floors = [1.0, 2.0, 3.0].map(|y| [Vec3::new(-9.0, y, -9.0), Vec3::new(9.0, y, -9.0), Vec3::new(0.0, y, 9.0)]);
    for simd in Simd::available() {
        let bvh = build_soup(&floors, &BuildOptions::default(), simd);
        let skip_prim = trace(&bvh, Query::Closest, &[Ray::new([0.0; 3], Vec3::Y)])[0].skip_prim();
        let rays: Vec<Ray> =
            (0..17).map(|n| Ray { skip_prim, ..Ray::new([0.001 * n as f32, 0.0, 0.0], Vec3::Y) }).collect();
        assert!(trace(&bvh, Query::Closest, &rays).iter().all(|hit| hit.t == 2.0));
        for (end, is_open) in [(1.5, true), (2.5, false)] {
            let rays: Vec<Ray> = rays.iter().map(|ray| ray.until(end)).collect();
            assert!(trace(&bvh, Query::Any, &rays).iter().all(|hit| hit.is_miss() == is_open));
        }
    }
}

#[test]
fn a_packet_loses_no_ray_to_odd_neighbours() {
    let triangles = closed_surface(16, |p| p.normalize());
    let mut random = Rng::with_seed(5);
    // From just inside the sphere: rays along the axes, of any length of direction, and unsound ones.
    let mut rays = Vec::new();
    for run in 0..300 {
        let (start, way) = (0.9 * point(&mut random).normalize(), lattice_point(&mut random).round());
        rays.extend((0..64).map(|lane| {
            let scatter = [0.0, 1e-9, 0.1][run % 3] * point(&mut random);
            let direction = (way + scatter) * 10_f32.powi(random.i32(-4..4));
            Ray::new(start + 0.01 * point(&mut random), if lane == run % 100 { Vec3::NAN } else { direction })
        }));
    }
    for simd in Simd::available() {
        let hits = trace(&build_soup(&triangles, &BuildOptions::default(), simd), Query::Any, &rays);
        assert!(rays.iter().zip(hits).all(|(ray, hit)| hit.is_miss() != (ray.direction.abs().max_element() > 0.0)));
    }
}

#[test]
fn unsound_rays_miss() {
    let triangles = closed_surface(4, |p| p);
    let unsound = [
        Ray::new([0.0; 3], [0.0; 3]),
        Ray::new([f32::NAN, 0.0, 0.0], [1.0; 3]),
        Ray::new([0.0; 3], [1.0, f32::NAN, 1.0]),
        Ray::new([0.0; 3], [f32::INFINITY, 1.0, 1.0]),
        Ray::new([0.0; 3], [1.0; 3]).until(f32::NAN),
        Ray::new([0.0; 3], [1.0; 3]).until(-1.0),
    ];
    for simd in Simd::available() {
        let bvh = build_soup(&triangles, &BuildOptions::default(), simd);
        assert!(unsound.iter().all(|&ray| trace(&bvh, Query::Closest, &[ray; 65]).iter().all(Hit::is_miss)));
    }
}

#[test]
fn identical_and_exponentially_spread_triangles_keep_the_tree_shallow() {
    let unit = [Vec3::X, Vec3::Y, Vec3::Z];
    let spread: Vec<_> = (0..5000).map(|n| unit.map(|corner| corner * 1.01_f32.powi(n - 2500))).collect();
    for (triangles, options) in [vec![unit; 20_000], spread].iter().flat_map(|t| all_options().map(move |o| (t, o))) {
        let bvh = build_soup(triangles, &options, Simd::selected().unwrap());
        assert!(bvh.depth < 64, "{options:?}: {}", bvh.depth);
        assert!(!trace(&bvh, Query::Closest, &[Ray::new([0.0; 3], [1.0; 3])])[0].is_miss());
    }
}

#[test]
fn the_tree_is_the_same_on_any_number_of_threads() {
    let triangles = awkward_triangles(&mut Rng::with_seed(3), 40_000);
    for options in all_options().step_by(4) {
        let [one, five] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let bvh = pool.install(|| build_soup(&triangles, &options, Simd::selected().unwrap()));
            bvh.nodes.iter().map(|node| (node.planes, node.children)).collect::<Vec<_>>()
        });
        assert!(one == five, "{options:?}");
    }
}

#[test]
fn spatial_splits_pay_on_long_diagonal_needles() {
    // A diagonal cut into k pieces has boxes of 1/k the area in all, and there is room for k = 4.
    let mut random = Rng::with_seed(4);
    let needle = |_| {
        let [from, to] = [point(&mut random), point(&mut random)];
        [from, to, to + 1e-3 * point(&mut random)]
    };
    let needles: Vec<_> = (0..2000).map(needle).collect();
    let [plain, cut] = [Builder::Sah, Builder::Best].map(|builder| {
        let options = BuildOptions { builder, ..BuildOptions::default() };
        build_soup(&needles, &options, Simd::selected().unwrap()).statistics().sah_cost
    });
    assert!(cut < 0.8 * plain, "{cut} against {plain}");
}

#[test]
fn no_builder_that_takes_longer_makes_a_dearer_tree() {
    // A few long diagonal needles through many small triangles.
    let mut random = Rng::with_seed(4);
    let triangle = |number: usize| {
        let from = point(&mut random);
        let to = if number.is_multiple_of(200) { point(&mut random) } else { from + 0.02 * point(&mut random) };
        [from, to, to + 0.02 * point(&mut random)]
    };
    let triangles: Vec<_> = (0..8000).map(triangle).collect();
    let [plain, swept, best] = [Builder::Sah, Builder::Sweep, Builder::Best].map(|builder| {
        let options = BuildOptions { builder, ..BuildOptions::default() };
        build_soup(&triangles, &options, Simd::selected().unwrap()).statistics().sah_cost
    });
    assert!(swept <= plain && best < plain, "{swept} and {best} against {plain}");
}

#[test]
fn a_mesh_of_quads_takes_28_bytes_a_triangle_in_its_leaves() {
    let triangles = closed_surface(16, |p| p.normalize());
    let bvh = build_soup(&triangles, &BuildOptions::default(), Simd::selected().unwrap());
    assert_eq!(bvh.triangles.bytes(), 28 * triangles.len() + 32);
}

#[test]
fn flushing_denormals_changes_no_hit() {
    let mut random = Rng::with_seed(9);
    let (triangles, rays) = (awkward_triangles(&mut random, 3000), awkward_rays(&mut random, 64));
    for (simd, options) in Simd::available().flat_map(|simd| all_options().step_by(4).map(move |o| (simd, o))) {
        let hits = || trace(&build_soup(&triangles, &options, simd), Query::Closest, &rays);
        assert!(crate::simd::testing::with_denormals_flushed(hits) == hits(), "{simd:?} {options:?}");
    }
}

#[test]
fn a_packet_finds_what_its_rays_find_alone() {
    let mut random = Rng::with_seed(9);
    let mut in_packets = 0;
    for (scale, shift) in [(1.0, 0.0), (1e-5, 0.0), (1e5, 0.0), (1.0, 300.0)] {
        let place = |point: Vec3| scale * point + shift;
        let (ball, cube) = (closed_surface(24, |p| place(p.normalize())), closed_surface(3, |p| 0.3 * scale * p));
        let indices = [ball.len(), cube.len()].map(soup_indices);
        let mesh = |own, indices| BvhMesh::Indexed(Triangles { positions: <[[Vec3; 3]]>::as_flattened(own), indices });
        let instances = Vec::from_iter((0..12).map(|_| {
            let turn = DQuat::from_scaled_axis(point(&mut random).as_dvec3());
            let map = DAffine3::from_rotation_translation(turn, place(point(&mut random)).as_dvec3());
            Instance { mesh: 0, transform: Transform::new(&map) }
        }));
        // Rays that spread from a point, meet at a focus or at a lamp, or run side by side, at several widths.
        let mut rays = Vec::new();
        for run in 0..120 {
            let (from, to) = (2.0 * point(&mut random), ball[random.usize(..ball.len())][0]);
            let [start, end] = [[0.0, 0.0], [0.0, 0.01], [0.0, 0.3], [0.03, 0.0], [0.03, 0.01], [0.01, 1.0]][run % 6];
            rays.extend((0..64).map(|_| {
                let (origin, to) = (place(from + start * point(&mut random)), to + end * scale * point(&mut random));
                let ray = Ray::new(origin, to - if run % 5 == 0 { place(from) } else { origin });
                if run % 7 < 3 { ray.until(0.5 + random.f32()) } else { ray }
            }));
        }
        for (simd, query) in Simd::available().flat_map(|simd| [(simd, Query::Closest), (simd, Query::Any)]) {
            let (fixed, shared) = (vec![mesh(&ball, &indices[0])], vec![mesh(&cube, &indices[1])]);
            let input = BvhInput { fixed, shared, instances: instances.clone(), ..BvhInput::default() };
            let bvh = Bvh::build(input, &BuildOptions::default(), simd);
            let (mut tracer, [mut together, mut alone]) =
                (Tracer::new(&bvh), [(); 2].map(|()| vec![Hit::MISS; rays.len()]));
            tracer.trace_counting(query, &rays, &mut alone, &mut vec![Visits::default(); rays.len()]);
            tracer.trace(query, &rays, &mut together);
            in_packets = in_packets.max(rays.len() - tracer.incoherent.len());
            for (a, b) in together.iter().zip(&alone) {
                assert_eq!(a.is_miss(), b.is_miss(), "{scale} {shift} {simd:?} {query:?}");
                if query == Query::Closest && !a.is_miss() {
                    assert!((a.t - b.t).abs() <= 1e-4 * b.t, "{a:?} {b:?}");
                    // Where triangles meet, either may be named.
                    let is_inner = b.u.min(b.v).min(1.0 - b.u - b.v) > 0.02;
                    assert!(!is_inner || (a.primitive() == b.primitive() && (a.u - b.u).hypot(a.v - b.v) < 1e-3));
                }
            }
        }
    }
    assert!(in_packets > 120 * 32);
}

#[test]
fn the_box_of_a_turned_ball_holds_it_with_less_than_half_the_room_to_spare() {
    let ball = closed_surface(16, |p| p.normalize());
    let bvh = build_soup(&ball, &BuildOptions::default(), Simd::selected().unwrap());
    let tree = node::Tree { nodes: Vec::new(), root: bvh.root, bounds: bvh.bounds, depth: 0 };
    let mut random = Rng::with_seed(2);
    let mut spare = [0.0; 2];
    for _ in 0..50 {
        let map = DAffine3::from_rotation_translation(DQuat::from_scaled_axis(point(&mut random).as_dvec3()), DVec3::X);
        let loose = bvh.bounds.transformed(&map);
        let placed = instance_bounds::instance_bounds(&tree, &bvh.nodes, &[map.as_affine3a()], loose);
        let corners = ball.as_flattened().iter().map(|corner| map.transform_point3(corner.as_dvec3()).as_vec3());
        assert!(placed.union(crate::math::Aabb::around(corners)) == placed);
        spare.iter_mut().zip([placed, loose]).for_each(|(sum, own)| *sum += (own.size() - 2.0).element_sum());
    }
    assert!(spare[0] < spare[1] / 2.0, "{spare:?}");
}

#[test]
fn packets_enter_instances() {
    let (triangles, indices) = (closed_surface(2, |p| p), soup_indices(48));
    let shared = vec![BvhMesh::Indexed(Triangles { positions: triangles.as_flattened(), indices: &indices })];
    let place = |x| Instance { mesh: 0, transform: Transform::new(&DAffine3::from_translation(DVec3::X * x)) };
    let input = BvhInput { shared, instances: vec![place(0.0), place(5.0)], ..BvhInput::default() };
    let bvh = Bvh::build(input, &BuildOptions::default(), Simd::selected().unwrap());
    for (query, spacing) in [(Query::Closest, 0.0), (Query::Closest, 1e-3), (Query::Any, 1e-3)] {
        let ray = |n: f32| Ray::new([5.0 + spacing * n, 0.0, 9.0], [0.01, 0.01 + 1e-3 * n, -1.0]);
        let (rays, mut hits) = (Vec::from_iter((0..64).map(|n| ray(n as f32))), [Hit::MISS; 64]);
        let mut tracer = Tracer::new(&bvh);
        tracer.trace(query, &rays, &mut hits);
        assert!(tracer.incoherent.is_empty() && hits.iter().all(|hit| hit.instance == 1), "{query:?}");
    }
}

#[test]
fn small_shapes_never_push_large_ones_into_the_tree() {
    for count in [7, 13, 100, 5000] {
        let scale = |number| DVec3::splat(if number < 6 { 9.0 } else { 0.1 });
        let shapes =
            (0..count).map(|number| Shape::new(ShapeKind::Sphere, DAffine3::from_scale(scale(number)))).collect();
        let bvh =
            Bvh::build(BvhInput { shapes, ..BvhInput::default() }, &BuildOptions::default(), Simd::selected().unwrap());
        assert!(bvh.root_shapes.iter().map(|shape| shape.number).take(6).eq(0..6), "{count}");
    }
}
