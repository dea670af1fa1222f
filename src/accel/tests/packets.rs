//! Tests of packet traversal. A packet must find the hits that its rays find alone.
//!
//! The stream finishes any ray that a packet leaves, so right hits do not show that packets ran at all. Each test
//! therefore also counts the rays that were left to the stream.

use super::*;

/// The number of rays in a packet.
const PACKET: usize = 64;

/// The result of tracing a batch with packets allowed.
struct Traced {
    hits: Vec<Hit>,
    /// The number of rays that entered the tree's box, and that no packet finished.
    left_to_stream: usize,
}

/// Traces rays with packets and without, and panics unless the hits agree.
fn trace_and_compare(bvh: &Bvh, query: Query, rays: &[Ray]) -> Traced {
    let mut tracer = Tracer::new(bvh);
    let mut hits_alone = vec![Hit::MISS; rays.len()];
    tracer.trace_counting(query, rays, &mut hits_alone, &mut vec![Visits::default(); rays.len()]);
    let mut hits = vec![Hit::MISS; rays.len()];
    tracer.trace(query, rays, &mut hits);

    for (together, alone) in hits.iter().zip(&hits_alone) {
        let context = || format!("{:?} {query:?}: {together:?} against {alone:?}", bvh.simd());
        assert_eq!(together.is_miss(), alone.is_miss(), "{}", context());
        if query == Query::Any || alone.is_miss() {
            continue;
        }
        assert!((together.t - alone.t).abs() <= 1e-4 * alone.t, "{}", context());
        // Where triangles meet, either may be named.
        let is_clear_of_edges = alone.u.min(alone.v).min(1.0 - alone.u - alone.v) > 0.02;
        if is_clear_of_edges {
            assert_eq!(together.primitive(), alone.primitive(), "{}", context());
            assert!((together.u - alone.u).hypot(together.v - alone.v) < 1e-3, "{}", context());
        }
    }
    Traced { hits, left_to_stream: tracer.incoherent.len() }
}

/// The rays of a camera at (0, 6, 0) that looks straight down, through 64 × 64 pixels in strips of 16 × 4, as the
/// renderer sends them. The picture reaches `half_width` to each side on the plane y = -1, where the lens is focused.
fn camera_rays(half_width: f32, lens_radius: f32) -> Vec<Ray> {
    let mut random = Rng::with_seed(1);
    let on_plane = |pixel: usize| half_width * ((pixel as f32 + 0.5) / 32.0 - 1.0);
    let mut rays = Vec::new();
    for strip in 0..64 {
        for pixel in 0..PACKET {
            let column = 16 * (strip % 4) + pixel % 16;
            let row = 4 * (strip / 4) + pixel / 16;
            let origin = (lens_radius * point(&mut random)).with_y(6.0);
            rays.push(Ray::new(origin, Vec3::new(on_plane(column), -1.0, on_plane(row)) - origin));
        }
    }
    rays
}

/// A coarse unit ball on a square floor at y = -1.
fn ball_on_floor(simd: Simd) -> Bvh {
    let mut triangles = ball(4);
    let [a, b, c, d] = [[-9.0, -9.0], [-9.0, 9.0], [9.0, 9.0], [9.0, -9.0]].map(|[x, z]| Vec3::new(x, -1.0, z));
    triangles.extend([[a, b, c], [a, c, d]]);
    build_welded(&triangles, &BuildOptions::default(), simd)
}

#[test]
fn camera_rays_are_finished_in_packets() {
    for simd in Simd::available() {
        let bvh = ball_on_floor(simd);
        for lens_radius in [0.0, 0.05] {
            let Traced { hits, left_to_stream } =
                trace_and_compare(&bvh, Query::Closest, &camera_rays(1.5, lens_radius));
            assert_eq!(left_to_stream, 0, "{simd:?} {lens_radius}");
            assert!(hits.iter().all(|hit| !hit.is_miss()));
            // The floor is at t = 1, and the ball hides about half of it.
            let on_ball = hits.iter().filter(|hit| hit.t < 0.99).count();
            assert!((1700..2100).contains(&on_ball), "{on_ball}");
        }
    }
}

#[test]
fn shadow_rays_are_finished_in_packets() {
    // The rays leave a patch of the floor beside the ball, across the edge of the ball's shadow.
    let patch = Vec3::new(-2.0, 0.0, 1.0);
    let to_floor = Vec::from_iter(camera_rays(0.5, 0.0).iter().map(|ray| Ray::new(ray.origin + patch, ray.direction)));
    for simd in Simd::available() {
        let bvh = ball_on_floor(simd);
        let on_floor = trace(&bvh, Query::Closest, &to_floor);
        let mut random = Rng::with_seed(3);
        for light_size in [0.0, 0.5] {
            let mut rays = Vec::new();
            for (ray, hit) in to_floor.iter().zip(&on_floor) {
                // Starting just under the floor, a ray is blocked unless it skips the triangle that it leaves.
                let origin = Vec3::from(ray.at(hit.t)).with_y(-1.0001);
                let light = Vec3::new(8.0, 3.0, 0.0) + light_size * point(&mut random);
                rays.push(Ray { skip_prim: hit.skip_prim(), ..Ray::new(origin, light - origin).until(1.0) });
            }

            let Traced { hits, left_to_stream } = trace_and_compare(&bvh, Query::Any, &rays);
            assert_eq!(left_to_stream, 0, "{simd:?} {light_size}");
            let lit = hits.iter().filter(|hit| hit.is_miss()).count();
            assert!((400..rays.len() - 400).contains(&lit), "{lit}");
        }
    }
}

#[test]
fn a_packet_gives_up_among_triangles_smaller_than_the_gaps_between_its_rays() {
    // The floor has about sixteen quads for each ray that meets it.
    let rays = camera_rays(5.0, 0.0);
    let at = |i: i32, j: i32| Vec3::new(i as f32 / 25.0, -1.0, j as f32 / 25.0);
    let mut triangles = Vec::new();
    for i in 0..64 {
        for j in 0..64 {
            triangles.extend([[at(i, j), at(i + 1, j), at(i + 1, j + 1)], [at(i, j), at(i + 1, j + 1), at(i, j + 1)]]);
        }
    }
    for simd in Simd::available() {
        let bvh = build_welded(&triangles, &BuildOptions::default(), simd);
        let Traced { hits, left_to_stream } = trace_and_compare(&bvh, Query::Closest, &rays);
        let on_floor = hits.iter().filter(|hit| !hit.is_miss()).count();
        assert_eq!(on_floor, 16 * 16);
        assert!(left_to_stream > on_floor / 2, "{simd:?}: {left_to_stream}");
    }
}

#[test]
fn no_frustum_culls_a_speck_that_only_one_ray_hits() {
    for lens_radius in [0.0, 0.05] {
        // The specks of the outermost rays lie on the very sides of the frusta.
        let rays = &camera_rays(1.5, lens_radius)[..PACKET];
        for (index, ray) in rays.iter().enumerate() {
            let center = Vec3::from(ray.at(0.5));
            let speck = [Vec3::X, Vec3::Z, -Vec3::X - Vec3::Z].map(|corner| center + 1e-4 * corner);
            // Four copies, out of sight and far apart, give the tree a wide box.
            let triangles = Vec::from_iter((0..5).map(|step| speck.map(|corner| corner + 4.0 * step as f32)));

            // Under a node the speck meets the whole frustum, and in a leaf at the root it meets those of the groups.
            for leaf_size in [1, 8] {
                let options = BuildOptions { leaf_size, ..BuildOptions::default() };
                let Traced { hits, .. } =
                    trace_and_compare(&build_welded(&triangles, &options, fastest_simd()), Query::Closest, rays);
                assert!(!hits[index].is_miss(), "{lens_radius} {index} {leaf_size}");
            }
        }
    }
}

#[test]
fn a_packet_finds_the_nearer_half_of_a_folded_pair() {
    // The two triangles share the edge from a to c, and lie one over the other.
    let a = Vec3::new(-3.0, 0.0, -9.0);
    let c = Vec3::new(-3.0, 0.0, 9.0);
    let rays = &camera_rays(1.5, 0.0)[..PACKET];
    for height in [-0.5, 0.5] {
        let triangles = [[a, Vec3::new(9.0, height, 0.0), c], [a, c, Vec3::new(9.0, -height, 0.0)]];
        let bvh = build_welded(&triangles, &BuildOptions::default(), fastest_simd());
        assert_eq!(bvh.triangles.len(), 1);
        let Traced { hits, left_to_stream } = trace_and_compare(&bvh, Query::Closest, rays);
        assert_eq!(left_to_stream, 0);
        assert!(hits.iter().all(|hit| !hit.is_miss() && hit.primitive_number() == u32::from(height < 0.0)));
    }
}

#[test]
fn packets_enter_instances() {
    let triangles = cube(2);
    let indices = soup_indices(triangles.len());
    let instance_at = |x| Instance { mesh: 0, transform: Transform::new(&DAffine3::from_translation(DVec3::X * x)) };
    let input = BvhInput {
        shared: vec![soup_mesh(&triangles, &indices)],
        instances: vec![instance_at(0.0), instance_at(5.0)],
        ..BvhInput::default()
    };
    let bvh = Bvh::build(input, &BuildOptions::default(), fastest_simd());
    for (query, spacing) in [(Query::Closest, 0.0), (Query::Closest, 1e-3), (Query::Any, 1e-3)] {
        let ray = |step: f32| Ray::new([5.0 + spacing * step, 0.0, 9.0], [0.01, 0.01 + 1e-3 * step, -1.0]);
        let rays = Vec::from_iter((0..PACKET).map(|step| ray(step as f32)));
        let Traced { hits, left_to_stream } = trace_and_compare(&bvh, query, &rays);
        assert_eq!(left_to_stream, 0, "{query:?}");
        assert!(hits.iter().all(|hit| hit.instance == 1), "{query:?}");
    }
}

#[test]
fn a_packet_loses_no_ray_to_odd_neighbours() {
    // The rays start just inside a ball. They run along axes and diagonals, their directions have any length, and some
    // are unsound.
    let mut random = Rng::with_seed(5);
    let mut rays = Vec::new();
    for run in 0..300 {
        let start = 0.9 * point(&mut random).normalize();
        let heading = lattice_point(&mut random).round();
        for lane in 0..PACKET {
            let scatter = [0.0, 1e-9, 0.1][run % 3] * point(&mut random);
            let direction = (heading + scatter) * 10_f32.powi(random.i32(-4..4));
            let direction = if lane == run % 100 { Vec3::NAN } else { direction };
            rays.push(Ray::new(start + 0.01 * point(&mut random), direction));
        }
    }

    for simd in Simd::available() {
        let bvh = build_welded(&ball(16), &BuildOptions::default(), simd);
        let Traced { hits, left_to_stream } = trace_and_compare(&bvh, Query::Any, &rays);
        assert!(left_to_stream < rays.len() / 2, "{simd:?}: {left_to_stream}");
        for (ray, hit) in rays.iter().zip(hits) {
            let is_sound = ray.direction.abs().max_element() > 0.0;
            assert_eq!(!hit.is_miss(), is_sound, "{simd:?} {ray:?}");
        }
    }
}

#[test]
fn packets_of_any_form_find_the_hits_of_their_rays_at_any_scale() {
    // The radii of the clouds that a packet's origins and its targets lie in. The rays spread from a point, meet at a
    // focus or at a lamp, or run side by side.
    const FORMS: [[f32; 2]; 6] = [[0.0, 0.0], [0.0, 0.01], [0.0, 0.3], [0.03, 0.0], [0.03, 0.01], [0.01, 1.0]];

    let mut random = Rng::with_seed(9);
    for (scale, shift) in [(1.0, 0.0), (1e-5, 0.0), (1e5, 0.0), (1.0, 300.0)] {
        let place = |point: Vec3| scale * point + shift;
        let ball = closed_surface(24, |point| place(point.normalize()));
        let cube = closed_surface(3, |point| 0.3 * scale * point);
        let ball_indices = soup_indices(ball.len());
        let cube_indices = soup_indices(cube.len());
        let instances = Vec::from_iter((0..12).map(|_| {
            let map = DAffine3::from_rotation_translation(rotation(&mut random), place(point(&mut random)).as_dvec3());
            Instance { mesh: 0, transform: Transform::new(&map) }
        }));

        let mut rays = Vec::new();
        for run in 0..120 {
            let from = 2.0 * point(&mut random);
            let to = ball[random.usize(..ball.len())][0];
            let [origin_radius, target_radius] = FORMS[run % FORMS.len()];
            let ignores_origins = run % 5 == 0;
            let ends_early = run % 7 < 3;
            for _ in 0..PACKET {
                let origin = place(from + origin_radius * point(&mut random));
                let target = to + target_radius * scale * point(&mut random);
                let ray = Ray::new(origin, target - if ignores_origins { place(from) } else { origin });
                rays.push(if ends_early { ray.until(0.5 + random.f32()) } else { ray });
            }
        }

        for simd in Simd::available() {
            let input = BvhInput {
                fixed: vec![soup_mesh(&ball, &ball_indices)],
                shared: vec![soup_mesh(&cube, &cube_indices)],
                instances: instances.clone(),
                ..BvhInput::default()
            };
            let bvh = Bvh::build(input, &BuildOptions::default(), simd);
            for query in [Query::Closest, Query::Any] {
                let Traced { left_to_stream, .. } = trace_and_compare(&bvh, query, &rays);
                // The widest forms come apart, and shadow packets then pause. Without packets, nearly every ray is
                // left.
                assert!(left_to_stream < rays.len() * 3 / 4, "{scale} {shift} {simd:?} {query:?}: {left_to_stream}");
            }
        }
    }
}
