//! Grids under every traversal, beside the same triangles in a plain mesh.

use super::*;
use crate::accel::{Bvh, Query};
use crate::load::Purpose;
use crate::math::Ray;
use crate::mesh::fixtures::octahedron;
use crate::world::Culling;

/// A diced and displaced cage, seen from inside. `keys` are further keys of the object, parted by semicolons.
fn bumpy(cage: Mesh, scheme: &str, keys: &str) -> Scene {
    let mut scene = scene(
        "render = { size = [96, 64], samples = 4 }\ncamera = { position = [0.1, 0, 0.05], look_at = [1, 0.3, 0.2], fov = 80 }",
    );
    let modifiers = format!(
        "[{{ type = 'subdivide', scheme = '{scheme}', pixels = 2 }}, {{ type = 'displace', noise = {{}}, scale = 0.1 }}]"
    );
    scene.add(Object::mesh(cage)).set("objects.0.modifiers", &modifiers).unwrap();
    for (key, value) in keys.split(';').filter_map(|key| key.split_once(" = ")) {
        scene.set(&format!("objects.0.{key}"), value).unwrap();
    }
    scene
}

/// The mesh that `halflight mesh` would write for a scene.
fn written(scene: &Scene) -> Mesh {
    let purpose = Purpose::Exporting { is_surveyed: false };
    let placed = Compiler::default().place(scene, purpose, &mut Loader::default()).unwrap();
    placed.objects.into_placed_meshes().join(glam::DVec3::ZERO).unwrap()
}

#[test]
fn no_ray_from_inside_slips_through_a_vertex_or_an_edge_of_grids() {
    let mut random = fastrand::Rng::with_seed(1);
    for (cage, scheme, keys) in [
        (cube(), "catmull-clark", ""),
        (octahedron(), "loop", "scale = [-2, 2, 3]"),
        (cube(), "linear", "rotate = [10, 20, 30]"),
    ] {
        let mut built = compile(&bumpy(cage, scheme, keys));
        let geometry = Arc::get_mut(&mut built.world.geometry).unwrap();
        let mesh = &geometry.meshes[0];
        let map = geometry.transforms(&geometry.uses[0]).next().unwrap();
        let mut rays = Vec::new();
        // Runs of neighbours from one point go as packets, and the others through the stream.
        for run in 0..400 {
            let first = random.usize(..mesh.triangle_numbers() - 64);
            let mut origin = Vec3::ZERO;
            for ray in 0..64 {
                if ray == 0 || run % 2 == 0 {
                    origin = Vec3::from([(); 3].map(|()| 0.1 * random.f32()));
                }
                let [a, b, _] =
                    mesh.corners(first + ray).map(|corner| map.transform_point3(corner.as_dvec3()).as_vec3());
                let target = a.lerp(b, [0.0, 0.5, random.f32()][ray % 3]);
                rays.push(Ray::new(origin, target - origin));
            }
        }

        for simd in Simd::available() {
            let geometry = Arc::get_mut(&mut built.world.geometry).unwrap();
            geometry.bvh = Bvh::build(geometry.bvh_input(), &built.settings.build_options(), simd);
            for query in [Query::Closest, Query::Any] {
                let hits = built.world.trace_all(query, Culling::None, &rays);
                assert_eq!(hits.iter().filter(|hit| hit.is_miss()).count(), 0, "{scheme} {simd:?} {query:?}");
            }
            let mut tracer = crate::accel::Tracer::new(&built.world.geometry.bvh);
            assert!(rays.iter().step_by(7).all(|ray| !tracer.trace_filtered(ray, &mut |_| true).is_miss()));
        }
    }
}

#[test]
fn a_cast_ray_names_the_triangle_of_the_mesh_that_is_written() {
    for (cage, scheme) in [(cube(), "catmull-clark"), (octahedron(), "loop")] {
        let scene = bumpy(cage, scheme, "");
        let world = crate::World::new(&scene, &mut Warnings::default()).unwrap();
        let mesh = written(&scene);
        let fans = mesh.faces().flat_map(|face| face[1..].windows(2).map(|side| [face[0], side[0], side[1]]));
        let centers: Vec<Vec3> =
            fans.map(|corners| corners.map(|corner| mesh.position(corner)).into_iter().sum::<Vec3>() / 3.0).collect();
        assert_eq!(centers.len(), world.compiled.world.geometry.triangles());
        let hits = world.cast(&centers.iter().map(|&center| Ray::new(Vec3::ZERO, center)).collect::<Vec<_>>());
        let seen = || hits.iter().flatten().zip(0..).filter(|(hit, _)| (hit.t - 1.0).abs() < 1e-5);
        assert!(seen().count() > centers.len() * 9 / 10);
        assert_eq!(seen().filter(|(hit, number)| hit.triangle != Some(*number)).count(), 0);
    }
}

#[test]
fn grids_are_lit_textured_and_emit_as_the_same_plain_triangles_do() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/scenes");
    for material in [
        "color = { type = 'checker', colors = [0.1, 0.9], scale = 6 }, emission = 0.3",
        "normal = { type = 'image', file = 'textures/dimples.png' }, roughness = 0.4",
        "alpha = { type = 'checker', colors = [0, 1], scale = 5 }",
        "transmission = 1, roughness = 0",
    ] {
        let text = format!(
            "render = {{ size = [48, 36], samples = 64, studio = true, guiding = false }}\ncamera = {{ position = [2, 2, 3], look_at = [0, 0.5, 0] }}\n\
            [[objects]]\ntype = 'lathe'\nprofile = {{ type = 'bezier', points = [[0, 0], [2, 0.5], [0, 1.5]] }}\n\
            modifiers = [{{ type = 'subdivide', pixels = 1 }}]\nmaterial = {{ type = 'principled', {material} }}"
        );
        let scene = Scene::parse(&text, folder).unwrap();
        let grids = compile(&scene);
        let plain = Compiler::default().with_plain_triangles().compile(&scene, &mut Loader::default()).unwrap();
        assert!(grids.world.geometry.meshes[0].grids().is_some() && plain.world.geometry.meshes[0].grids().is_none());
        let grids = grids.render();
        let plain = plain.render();
        let error = differences(&grids, &plain).sum::<f32>() / reds(&plain).len() as f32;
        assert!(error < 0.02 * mean(&plain), "{material}: {error}");
        assert_within(mean(&grids), mean(&plain), 0.003, material);
    }
}

#[test]
fn only_a_new_camera_or_size_dices_again() {
    let mut scene = bumpy(cube(), "catmull-clark", "");
    let mut compiler = Compiler::default();
    let mut geometry = |scene: &Scene| compiler.compile(scene, &mut Loader::default()).unwrap().world.geometry;
    let first = geometry(&scene);
    assert!(Arc::ptr_eq(&first, &geometry(scene.samples(9).set("render.region", "[1, 2, 3, 4]").unwrap())));
    let larger = geometry(scene.size(192, 128));
    assert!(larger.triangles() > 2 * first.triangles());
    assert!(geometry(scene.camera([0.0, 0.0, 30.0], [0.0; 3], 40.0)).triangles() < first.triangles());
}
