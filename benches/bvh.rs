//! Building and traversal, through the public API: `cargo bench --bench bvh`.
#![allow(missing_docs)]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use halflight::{Mesh, Object, Ray, Scene, Scheme, Warnings, World};

/// A mesh of 160,000 triangles with flat normals, so that making its world is little but the build.
fn scene(builder: &str) -> (Scene, u64) {
    let warnings = &mut Warnings::default();
    let cage = Mesh::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/models/jack.obj"), warnings).unwrap();
    let mesh = cage.subdivided(Scheme::CatmullClark, 5, warnings).unwrap().triangulated();
    let triangles = mesh.faces().len() as u64;
    let mut scene = Scene::new();
    scene.add(Object::mesh(mesh)).camera([2.0, 2.0, 4.0], [0.0; 3], 40.0);
    scene.set("objects.0.normals", "flat").unwrap().set("render.builder", builder).unwrap();
    (scene, triangles)
}

fn build(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("build");
    for builder in ["median", "fast", "sah", "sweep", "best"] {
        let (scene, triangles) = scene(builder);
        group.throughput(Throughput::Elements(triangles)).sample_size(10);
        group.bench_function(builder, |bencher| bencher.iter(|| World::new(&scene, &mut Warnings::default()).unwrap()));
    }
}

fn traversal(criterion: &mut Criterion) {
    const RAYS: u32 = 1 << 18;
    let world = World::new(&scene("sah").0, &mut Warnings::default()).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    // In blocks of 4 × 4, as the renderer sends them.
    let slope = |block: u32, within: u32| (4 * block + within) as f32 / 1024.0 - 0.25;
    let from_camera =
        |ray: u32| Ray::new([0.0, 0.0, 5.0], [slope(ray >> 4 & 127, ray & 3), slope(ray >> 11, ray >> 2 & 3), -1.0]);
    let mut point = || [(); 3].map(|()| 2.0 * random.f32() - 1.0);
    let (camera, scattered): (Vec<Ray>, Vec<Ray>) =
        (0..RAYS).map(|ray| (from_camera(ray), Ray::new(point(), point()))).unzip();

    let mut group = criterion.benchmark_group("traversal");
    group.throughput(Throughput::Elements(RAYS.into()));
    group.bench_function("camera", |bencher| bencher.iter(|| world.cast(&camera)));
    group.bench_function("scattered", |bencher| bencher.iter(|| world.cast(&scattered)));
    group.bench_function("shadow", |bencher| bencher.iter(|| world.is_blocked(&scattered)));
}

criterion_group!(benches, build, traversal);
criterion_main!(benches);
