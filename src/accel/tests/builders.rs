//! The trees that the builders make.

use super::*;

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

/// Small triangles all through a cube, and one that crosses it from corner to corner.
fn cloud_and_sail() -> Vec<[Vec3; 3]> {
    let mut random = Rng::with_seed(6);
    let mut triangles = Vec::from_iter((0..5000).map(|_| {
        let at = point(&mut random);
        [at, at + 0.03 * point(&mut random), at + 0.03 * point(&mut random)]
    }));
    triangles.push([Vec3::NEG_ONE, Vec3::ONE, Vec3::new(1.0, 0.9, 1.0)]);
    triangles
}

#[test]
fn sah_cuts_up_a_large_triangle_and_no_others() {
    let triangles = cloud_and_sail();
    let simd = Simd::selected().unwrap();
    let items = |triangles| build_soup(triangles, &BuildOptions::default(), simd).triangles.len();
    assert_eq!(items(&triangles[..5000]), 5000);
    assert!((5003..=5500).contains(&items(&triangles)), "{}", items(&triangles));
}

#[test]
fn a_mesh_that_deforms_is_not_cut_up() {
    let triangles = cloud_and_sail();
    let indices = soup_indices(5001);
    let later = [triangles.as_flattened().to_vec()];
    for builder in Builder::ALL {
        let mut input = BvhInput {
            shared: vec![BvhMesh::Indexed(Triangles { positions: triangles.as_flattened(), indices: &indices })],
            instances: vec![Instance { mesh: 0, transform: Transform::new(&DAffine3::IDENTITY) }],
            ..BvhInput::default()
        };
        input.motion.meshes.insert(0, &later);
        let bvh = Bvh::build(input, &BuildOptions { builder, ..BuildOptions::default() }, Simd::selected().unwrap());
        assert_eq!(bvh.triangles.len(), 5001, "{builder:?}");
    }
}

#[test]
fn reinsertion_leaves_no_node_unused_and_keeps_the_depth_true() {
    /// The nodes below and the depth.
    fn walk(bvh: &Bvh, child: node::NodeRef) -> [usize; 2] {
        if !child.is_node() {
            return [0; 2];
        }
        let below = bvh.nodes[child.as_node()].entries().map(|own| walk(bvh, own.0));
        below.fold([1; 2], |[count, depth], own| [count + own[0], depth.max(own[1] + 1)])
    }
    for options in all_options() {
        let bvh = build_soup(&cloud_and_sail(), &options, Simd::selected().unwrap());
        let [count, depth] = walk(&bvh, bvh.root);
        assert!(count == bvh.nodes.len() && depth == bvh.depth as usize, "{options:?}");
    }
}
