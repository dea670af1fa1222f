//! Tests of the trees that the builders make.

use super::*;
use crate::accel::node::{NodeRef, Tree};

fn sah_cost(triangles: &[[Vec3; 3]], builder: Builder) -> f64 {
    build_welded(triangles, &default_options(builder), fastest_simd()).statistics().sah_cost
}

/// 5000 small triangles all through a cube.
fn cloud() -> Vec<[Vec3; 3]> {
    let mut random = Rng::with_seed(6);
    let small_triangle = |_| {
        let corner = point(&mut random);
        [corner, corner + 0.03 * point(&mut random), corner + 0.03 * point(&mut random)]
    };
    (0..5000).map(small_triangle).collect()
}

/// The [`cloud`], and one triangle that crosses it from corner to corner.
fn cloud_and_sail() -> Vec<[Vec3; 3]> {
    let mut triangles = cloud();
    triangles.push([Vec3::NEG_ONE, Vec3::ONE, Vec3::new(1.0, 0.9, 1.0)]);
    triangles
}

#[test]
fn identical_and_exponentially_spread_triangles_keep_the_tree_shallow() {
    let unit = [Vec3::X, Vec3::Y, Vec3::Z];
    let identical = vec![unit; 20_000];
    let spread = (0..5000).map(|step| unit.map(|corner| corner * 1.01_f32.powi(step - 2500))).collect();
    for triangles in [identical, spread] {
        for options in all_options() {
            let bvh = build_welded(&triangles, &options, fastest_simd());
            assert!(bvh.depth < 64, "{options:?}: {}", bvh.depth);
            assert!(!trace(&bvh, Query::Closest, &[Ray::new([0.0; 3], [1.0; 3])])[0].is_miss());
        }
    }
}

#[test]
fn the_tree_is_the_same_on_any_number_of_threads() {
    let triangles = awkward_triangles(&mut Rng::with_seed(3), 40_000);
    for builder in Builder::ALL {
        let nodes_on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let bvh = pool.install(|| build_welded(&triangles, &default_options(builder), fastest_simd()));
            bvh.nodes.iter().map(|node| (node.planes, node.children)).collect::<Vec<_>>()
        };
        assert!(nodes_on(1) == nodes_on(5), "{builder:?}");
    }
}

#[test]
fn every_builder_matches_an_octree_over_a_shuffled_lattice() {
    // The box of one triangle fills each cell of a 16³ lattice.
    let mut triangles = Vec::from_iter((0..4096).map(|index| {
        let corner = Vec3::new((index % 16) as f32, (index / 16 % 16) as f32, (index / 256) as f32);
        Vec3::AXES.map(|axis| corner + axis)
    }));
    Rng::with_seed(1).shuffle(&mut triangles);
    // Each level of an octree has eight times the boxes of the level above, with a quarter of the area each.
    let octree_cost = 1.0 + 2.0 + 4.0 + 8.0;

    for builder in Builder::ALL {
        let cost = sah_cost(&triangles, builder);
        assert!(cost < 1.02 * octree_cost, "{builder:?}: {cost}");
    }
}

#[test]
fn spatial_splits_pay_on_long_diagonal_needles() {
    // A diagonal that is cut into k pieces has boxes of 1/k the area in all, and the budget allows k = 4.
    let mut random = Rng::with_seed(4);
    let needle = |_| {
        let from = point(&mut random);
        let to = point(&mut random);
        [from, to, to + 1e-3 * point(&mut random)]
    };
    let needles: Vec<_> = (0..2000).map(needle).collect();
    let whole = sah_cost(&needles, Builder::Sah);
    let cut = sah_cost(&needles, Builder::Best);
    assert!(cut < 0.8 * whole, "{cut} against {whole}");
}

#[test]
fn no_builder_that_takes_longer_makes_a_dearer_tree() {
    // A few long diagonal needles run through many small triangles.
    let mut random = Rng::with_seed(4);
    let triangle = |number: usize| {
        let from = point(&mut random);
        let to = if number.is_multiple_of(200) { point(&mut random) } else { from + 0.02 * point(&mut random) };
        [from, to, to + 0.02 * point(&mut random)]
    };
    let triangles: Vec<_> = (0..8000).map(triangle).collect();
    let costs @ [_, fast, sah, sweep, best] = Builder::ALL.map(|builder| sah_cost(&triangles, builder));
    assert!(sah < fast && sweep <= sah && best < sah, "{costs:?}");
}

#[test]
fn a_mesh_of_quads_takes_28_bytes_a_triangle_in_its_leaves() {
    let triangles = ball(16);
    let bvh = build_welded(&triangles, &BuildOptions::default(), fastest_simd());
    assert_eq!(bvh.triangles.bytes(), 28 * triangles.len() + 32);
}

#[test]
fn the_box_of_a_turned_ball_holds_it_with_less_than_half_the_room_to_spare() {
    let triangles = ball(16);
    let bvh = build_welded(&triangles, &BuildOptions::default(), fastest_simd());
    let tree = Tree { nodes: Vec::new(), root: bvh.root, bounds: bvh.bounds, depth: 0 };
    let spare_room = |bounds: Aabb| (bounds.size() - 2.0).element_sum();

    let mut random = Rng::with_seed(2);
    let mut tight_spare = 0.0;
    let mut loose_spare = 0.0;
    for _ in 0..50 {
        let map = DAffine3::from_rotation_translation(rotation(&mut random), DVec3::X);
        let loose = bvh.bounds.transformed(&map);
        let tight = instance_bounds::instance_bounds(&tree, &bvh.nodes, &[map.as_affine3a()], loose);
        let corners = triangles.as_flattened().iter().map(|corner| map.transform_point3(corner.as_dvec3()).as_vec3());
        assert_eq!(tight.union(Aabb::around(corners)), tight);
        tight_spare += spare_room(tight);
        loose_spare += spare_room(loose);
    }
    assert!(tight_spare < loose_spare / 2.0, "{tight_spare} against {loose_spare}");
}

#[test]
fn small_shapes_never_push_large_ones_into_the_tree() {
    const LARGE: u32 = 6;
    let sphere = |number| {
        let radius = if number < LARGE { 9.0 } else { 0.1 };
        Shape::new(ShapeKind::Sphere, DAffine3::from_scale(DVec3::splat(radius)))
    };
    for count in [7, 13, 100, 5000] {
        let input = BvhInput { shapes: (0..count).map(sphere).collect(), ..BvhInput::default() };
        let bvh = Bvh::build(input, &BuildOptions::default(), fastest_simd());
        // The small shapes stay outside too while they are few.
        let outside = if count < 100 { count } else { LARGE };
        assert!(bvh.root_shapes.iter().map(|shape| shape.number).eq(0..outside), "{count}");
    }
}

#[test]
fn sah_cuts_up_a_large_triangle_and_no_others() {
    let stored = |triangles: &[_]| build_welded(triangles, &BuildOptions::default(), fastest_simd()).triangles.len();
    assert_eq!(stored(&cloud()), 5000);
    let with_sail = stored(&cloud_and_sail());
    assert!((5003..=5500).contains(&with_sail), "{with_sail}");
}

#[test]
fn a_mesh_that_deforms_is_not_cut_up() {
    let triangles = cloud_and_sail();
    let indices = soup_indices(triangles.len());
    let later_positions = [triangles.as_flattened().to_vec()];
    for builder in Builder::ALL {
        let mut input = BvhInput {
            shared: vec![soup_mesh(&triangles, &indices)],
            instances: vec![Instance { mesh: 0, transform: Transform::new(&DAffine3::IDENTITY) }],
            ..BvhInput::default()
        };
        input.motion.meshes.insert(0, &later_positions);
        let bvh = Bvh::build(input, &default_options(builder), fastest_simd());
        assert_eq!(bvh.triangles.len(), triangles.len(), "{builder:?}");
    }
}

#[test]
fn reinsertion_leaves_no_node_unused_and_keeps_the_depth_true() {
    /// Appends the depth of each node under `child`.
    fn list_depths(bvh: &Bvh, child: NodeRef, depth: u32, depths: &mut Vec<u32>) {
        if child.is_node() {
            depths.push(depth);
            for grandchild in bvh.nodes[child.as_node()].children {
                list_depths(bvh, grandchild, depth + 1, depths);
            }
        }
    }

    for options in all_options() {
        let bvh = build_welded(&cloud_and_sail(), &options, fastest_simd());
        let mut depths = Vec::new();
        list_depths(&bvh, bvh.root, 1, &mut depths);
        assert_eq!(depths.len(), bvh.nodes.len(), "{options:?}");
        assert_eq!(depths.into_iter().max(), Some(bvh.depth), "{options:?}");
    }
}
