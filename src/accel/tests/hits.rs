//! What rays hit, on every code path.

use super::*;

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
fn flushing_denormals_changes_no_hit() {
    let mut random = Rng::with_seed(9);
    let triangles = awkward_triangles(&mut random, 3000);
    let rays = awkward_rays(&mut random, 64);
    for (simd, options) in Simd::available().flat_map(|simd| all_options().step_by(4).map(move |o| (simd, o))) {
        let hits = || trace(&build_soup(&triangles, &options, simd), Query::Closest, &rays);
        assert!(crate::simd::testing::with_denormals_flushed(hits) == hits(), "{simd:?} {options:?}");
    }
}
