//! Packets, against their rays traced alone.

use super::*;

#[test]
fn a_packet_loses_no_ray_to_odd_neighbours() {
    let triangles = closed_surface(16, |p| p.normalize());
    let mut random = Rng::with_seed(5);
    // From just inside the sphere: rays along the axes, of any length of direction, and unsound ones.
    let mut rays = Vec::new();
    for run in 0..300 {
        let start = 0.9 * point(&mut random).normalize();
        let way = lattice_point(&mut random).round();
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
fn a_packet_finds_what_its_rays_find_alone() {
    let mut random = Rng::with_seed(9);
    let mut in_packets = 0;
    for (scale, shift) in [(1.0, 0.0), (1e-5, 0.0), (1e5, 0.0), (1.0, 300.0)] {
        let place = |point: Vec3| scale * point + shift;
        let ball = closed_surface(24, |p| place(p.normalize()));
        let cube = closed_surface(3, |p| 0.3 * scale * p);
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
            let from = 2.0 * point(&mut random);
            let to = ball[random.usize(..ball.len())][0];
            let [start, end] = [[0.0, 0.0], [0.0, 0.01], [0.0, 0.3], [0.03, 0.0], [0.03, 0.01], [0.01, 1.0]][run % 6];
            rays.extend((0..64).map(|_| {
                let origin = place(from + start * point(&mut random));
                let to = to + end * scale * point(&mut random);
                let ray = Ray::new(origin, to - if run % 5 == 0 { place(from) } else { origin });
                if run % 7 < 3 { ray.until(0.5 + random.f32()) } else { ray }
            }));
        }
        for (simd, query) in Simd::available().flat_map(|simd| [(simd, Query::Closest), (simd, Query::Any)]) {
            let fixed = vec![mesh(&ball, &indices[0])];
            let shared = vec![mesh(&cube, &indices[1])];
            let input = BvhInput { fixed, shared, instances: instances.clone(), ..BvhInput::default() };
            let bvh = Bvh::build(input, &BuildOptions::default(), simd);
            let mut tracer = Tracer::new(&bvh);
            let [mut together, mut alone] = [(); 2].map(|()| vec![Hit::MISS; rays.len()]);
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
fn packets_enter_instances() {
    let triangles = closed_surface(2, |p| p);
    let indices = soup_indices(48);
    let shared = vec![BvhMesh::Indexed(Triangles { positions: triangles.as_flattened(), indices: &indices })];
    let place = |x| Instance { mesh: 0, transform: Transform::new(&DAffine3::from_translation(DVec3::X * x)) };
    let input = BvhInput { shared, instances: vec![place(0.0), place(5.0)], ..BvhInput::default() };
    let bvh = Bvh::build(input, &BuildOptions::default(), Simd::selected().unwrap());
    for (query, spacing) in [(Query::Closest, 0.0), (Query::Closest, 1e-3), (Query::Any, 1e-3)] {
        let ray = |n: f32| Ray::new([5.0 + spacing * n, 0.0, 9.0], [0.01, 0.01 + 1e-3 * n, -1.0]);
        let rays = Vec::from_iter((0..64).map(|n| ray(n as f32)));
        let mut hits = [Hit::MISS; 64];
        let mut tracer = Tracer::new(&bvh);
        tracer.trace(query, &rays, &mut hits);
        assert!(tracer.incoherent.is_empty() && hits.iter().all(|hit| hit.instance == 1), "{query:?}");
    }
}
