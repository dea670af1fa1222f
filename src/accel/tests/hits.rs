//! Tests of the hits that rays find, with every builder and instruction set.

use std::ops::Range;

use super::brute_force::{assert_agrees, expected_ranges};
use super::*;
use crate::accel::NearestPoint;

#[test]
fn agrees_with_brute_force_on_awkward_scenes() {
    for (seed, count) in [0, 1, 8, 9, 70, 600, 20_000].into_iter().enumerate() {
        let mut random = Rng::with_seed(seed as u64);
        let triangles = awkward_triangles(&mut random, count);
        let rays = awkward_rays(&mut random, if count > 1000 { 8 } else { 32 });
        let exact: Vec<_> = triangles.iter().map(|corners| corners.map(|corner| corner.as_dvec3())).collect();
        let expected = expected_ranges(&rays, &exact, &[]);
        for simd in Simd::available() {
            for options in all_options() {
                let bvh = build_welded(&triangles, &options, simd);
                assert_agrees(&bvh, &rays, &expected, |number, _| exact[number as usize]);
            }
        }
    }
}

#[test]
fn instances_and_shapes_agree_with_brute_force() {
    let mut random = Rng::with_seed(7);
    let mut placement = |size: f32| {
        let scale = size * (point(&mut random).signum() + 0.5 * point(&mut random));
        DAffine3::from_scale_rotation_translation(
            scale.as_dvec3(),
            rotation(&mut random),
            point(&mut random).as_dvec3(),
        )
    };
    let mut shapes = vec![Shape::new(ShapeKind::Plane, placement(0.2))];
    for _ in 0..30 {
        for kind in [ShapeKind::Sphere, ShapeKind::Disk, ShapeKind::Square] {
            shapes.push(Shape::new(kind, placement(0.2)));
        }
    }
    let instances: Vec<_> =
        (0..30).map(|number| Instance { mesh: number % 2, transform: Transform::new(&placement(0.3)) }).collect();

    let triangles = awkward_triangles(&mut random, 200);
    let indices = soup_indices(triangles.len());
    let fixed_ranges = [0..30, 30..90];
    let shared_ranges = [90..95, 95..200];
    let meshes =
        |ranges: &[Range<usize>]| ranges.iter().map(|range| soup_mesh(&triangles, &indices[range.clone()])).collect();
    let corners_of = |number: u32, instance: Option<u32>| {
        let map = instance.map_or(DAffine3::IDENTITY, |instance| instances[instance as usize].transform.to_f64());
        triangles[number as usize].map(|corner| map.transform_point3(corner.as_dvec3()))
    };
    let rays = awkward_rays(&mut random, 40);

    // Twenty shapes stay outside the tree, and ninety go into it.
    for (instances, shapes) in [(&[][..], &shapes[..]), (&instances, &shapes[..20]), (&instances, &shapes[..])] {
        let mut placed_triangles = Vec::from_iter((0..90).map(|number| corners_of(number, None)));
        for (instance, Instance { mesh, .. }) in (0..).zip(instances) {
            let numbers = shared_ranges[*mesh as usize].clone();
            placed_triangles.extend(numbers.map(|number| corners_of(number as u32, Some(instance))));
        }
        let expected = expected_ranges(&rays, &placed_triangles, shapes);

        for simd in Simd::available() {
            let input = BvhInput {
                fixed: meshes(&fixed_ranges),
                shared: meshes(&shared_ranges),
                instances: instances.to_vec(),
                shapes: shapes.to_vec(),
                ..BvhInput::default()
            };
            assert_agrees(&Bvh::build(input, &BuildOptions::default(), simd), &rays, &expected, corners_of);
        }
    }
}

#[test]
fn no_ray_leaks_through_corners_or_edges() {
    for (surface, scale, shift) in
        [(cube(16), 1.0, 0.0), (ball(16), 1.0, 0.0), (ball(16), 0.01, 30.0), (ball(16), 1e6, -3e6)]
    {
        let place = |point: Vec3| scale * point + shift;
        let triangles = Vec::from_iter(surface.iter().map(|corners| corners.map(place)));

        // From the first two origins, which are lattice points, some rays run inside the faces of boxes.
        let mut rays = Vec::new();
        for origin in [Vec3::ZERO, Vec3::new(0.25, -0.5, 0.125), Vec3::new(0.313, 0.117, -0.271)].map(place) {
            for &[a, b, c] in &triangles {
                let targets = [a, b, c, (a + b) / 2.0, a.lerp(c, 0.3), b.lerp(c, 0.9), b, a];
                rays.extend(targets.map(|target| Ray::new(origin, target - origin)));
            }
        }

        for simd in Simd::available() {
            for builder in Builder::ALL {
                let bvh = build_welded(&triangles, &default_options(builder), simd);
                for query in [Query::Closest, Query::Any] {
                    let leaks = trace(&bvh, query, &rays).iter().filter(|hit| hit.is_miss()).count();
                    assert_eq!(leaks, 0, "{simd:?} {builder:?} {query:?} {scale}");
                }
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
        let hits = trace(&build_welded(&floor, &BuildOptions::default(), simd), Query::Closest, &rays);
        assert!(rays.iter().zip(hits).all(|(ray, hit)| hit.is_miss() == (ray.direction.y > 0.0)));
    }
}

#[test]
fn a_ray_passes_over_its_skip_prim_and_nothing_else() {
    let floors = [1.0, 2.0, 3.0].map(|y| [Vec3::new(-9.0, y, -9.0), Vec3::new(9.0, y, -9.0), Vec3::new(0.0, y, 9.0)]);
    for simd in Simd::available() {
        let bvh = build_welded(&floors, &BuildOptions::default(), simd);
        let skip_prim = trace(&bvh, Query::Closest, &[Ray::new([0.0; 3], Vec3::Y)])[0].skip_prim();
        let rays: Vec<Ray> =
            (0..17).map(|step| Ray { skip_prim, ..Ray::new([0.001 * step as f32, 0.0, 0.0], Vec3::Y) }).collect();
        assert!(trace(&bvh, Query::Closest, &rays).iter().all(|hit| hit.t == 2.0));
        for (end, is_open) in [(1.5, true), (2.5, false)] {
            let rays: Vec<Ray> = rays.iter().map(|ray| ray.until(end)).collect();
            assert!(trace(&bvh, Query::Any, &rays).iter().all(|hit| hit.is_miss() == is_open));
        }
    }
}

#[test]
fn unsound_rays_miss() {
    let triangles = cube(4);
    let unsound = [
        Ray::new([0.0; 3], [0.0; 3]),
        Ray::new([f32::NAN, 0.0, 0.0], [1.0; 3]),
        Ray::new([0.0; 3], [1.0, f32::NAN, 1.0]),
        Ray::new([0.0; 3], [f32::INFINITY, 1.0, 1.0]),
        Ray::new([0.0; 3], [1.0; 3]).until(f32::NAN),
        Ray::new([0.0; 3], [1.0; 3]).until(-1.0),
    ];
    for simd in Simd::available() {
        let bvh = build_welded(&triangles, &BuildOptions::default(), simd);
        assert!(unsound.iter().all(|&ray| trace(&bvh, Query::Closest, &[ray; 65]).iter().all(Hit::is_miss)));
    }
}

#[test]
fn flushing_denormals_changes_no_hit() {
    let mut random = Rng::with_seed(9);
    let triangles = awkward_triangles(&mut random, 3000);
    let rays = awkward_rays(&mut random, 64);
    for simd in Simd::available() {
        for builder in Builder::ALL {
            let hits = || trace(&build_welded(&triangles, &default_options(builder), simd), Query::Closest, &rays);
            assert!(crate::simd::testing::with_denormals_flushed(hits) == hits(), "{simd:?} {builder:?}");
        }
    }
}

#[test]
fn rays_visit_near_children_first_and_drop_those_behind_a_hit() {
    // Each ray hits the first of 4096 sheets, from either side, and so needs one leaf.
    let sheet = |z: f32| [Vec3::new(-9.0, -9.0, z), Vec3::new(9.0, -9.0, z), Vec3::new(0.0, 9.0, z)];
    let sheets = Vec::from_iter((0..4096).map(|number| sheet(number as f32)));
    let rays = [Ray::new([0.1, 0.2, -1.0], Vec3::Z), Ray::new([0.1, 0.2, 4096.0], Vec3::NEG_Z)];
    for simd in Simd::available() {
        let bvh = build_welded(&sheets, &BuildOptions::default(), simd);
        let mut tracer = Tracer::new(&bvh);
        for query in [Query::Closest, Query::Any] {
            let mut visits = [Visits::default(); 2];
            tracer.trace_counting(query, &rays, &mut [Hit::MISS; 2], &mut visits);
            assert!(visits.iter().all(|visits| visits.leaves == 1), "{simd:?} {query:?}: {visits:?}");
        }
        for ray in &rays {
            let mut offers = 0;
            tracer.trace_filtered(ray, &mut |_| {
                offers += 1;
                true
            });
            assert!((1..=8).contains(&offers), "{simd:?}: the filter was asked {offers} times");
        }
    }
}

#[test]
fn the_nearest_point_of_a_cube_is_found_from_all_around() {
    let mut triangles = cube(6);
    for (number, corners) in triangles.iter_mut().enumerate() {
        corners.rotate_left(number % 3);
    }
    let bvh = build_welded(&triangles, &BuildOptions::default(), fastest_simd());
    let mut random = Rng::with_seed(8);
    for _ in 0..200 {
        // Outside a cube, the nearest point has the coordinates clamped.
        let outside = 2.0 * point(&mut random).normalize();
        let NearestPoint { triangle, weights } = bvh.nearest_point(outside).unwrap();
        let [a, b, c] = triangles[triangle as usize];
        let found = weights.x * a + weights.y * b + weights.z * c;
        assert!(found.distance(outside.clamp(Vec3::NEG_ONE, Vec3::ONE)) < 1e-3, "{outside}: {found}");
    }
}
