//! Times the builders and traversal through the public API: `cargo bench --bench bvh`.
#![allow(missing_docs)]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use halflight::{Mesh, Object, Ray, Scene, Scheme, Warnings, World};

/// A mesh of 160,000 triangles.
fn model() -> Mesh {
    let warnings = &mut Warnings::default();
    let cage = Mesh::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/models/jack.obj"), warnings).unwrap();
    cage.subdivided(Scheme::CatmullClark, 5, warnings).unwrap().triangulated()
}

/// A scene with flat normals, so that making its world is little more than building the BVH.
fn scene(mesh: Mesh, builder: &str) -> Scene {
    let mut scene = Scene::new();
    scene.add(Object::mesh(mesh)).camera([2.0, 2.0, 4.0], [0.0; 3], 40.0);
    scene.set("objects.0.normals", "flat").unwrap().set("render.builder", builder).unwrap();
    scene
}

fn build(criterion: &mut Criterion) {
    let mesh = model();
    let mut group = criterion.benchmark_group("build");
    group.throughput(Throughput::Elements(mesh.faces().len() as u64)).sample_size(10);
    for builder in ["median", "fast", "sah", "sweep", "best"] {
        let scene = scene(mesh.clone(), builder);
        group.bench_function(builder, |bencher| bencher.iter(|| World::new(&scene, &mut Warnings::default()).unwrap()));
    }
}

/// The number of pixels along each side of the camera's picture.
const SIDE: u32 = 512;
const RAYS: u32 = SIDE * SIDE;

/// The ray through one pixel. Pixels are numbered in blocks of 4 × 4, so that consecutive rays are neighbours.
fn camera_ray(pixel: u32) -> Ray {
    let block = pixel / 16;
    let column = 4 * (block % (SIDE / 4)) + pixel % 4;
    let row = 4 * (block / (SIDE / 4)) + pixel / 4 % 4;
    let slope = |position: u32| 0.5 * (position as f32 / SIDE as f32 - 0.5);
    Ray::new([0.0, 0.0, 5.0], [slope(column), slope(row), -1.0])
}

fn traversal(criterion: &mut Criterion) {
    let world = World::new(&scene(model(), "sah"), &mut Warnings::default()).unwrap();
    let camera: Vec<Ray> = (0..RAYS).map(camera_ray).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut point = || -> [f32; 3] { std::array::from_fn(|_| 2.0 * random.f32() - 1.0) };
    let scattered: Vec<Ray> = (0..RAYS).map(|_| Ray::new(point(), point())).collect();

    let mut group = criterion.benchmark_group("traversal");
    group.throughput(Throughput::Elements(RAYS.into()));
    group.bench_function("camera", |bencher| bencher.iter(|| world.cast(&camera)));
    group.bench_function("scattered", |bencher| bencher.iter(|| world.cast(&scattered)));
    group.bench_function("shadow", |bencher| bencher.iter(|| world.is_blocked(&scattered)));
}

criterion_group!(benches, build, traversal);
criterion_main!(benches);
