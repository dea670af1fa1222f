//! Subdivision, and loading OBJ beside tobj: `cargo bench --bench meshes`. `OBJ=FILE` loads a file of your own.
#![allow(missing_docs)]

use std::path::PathBuf;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use halflight::{Mesh, Scheme, Warnings};

fn cage() -> Mesh {
    Mesh::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/models/jack.obj"), &mut Warnings::default()).unwrap()
}

fn subdivision(criterion: &mut Criterion) {
    let cage = cage();
    let mut group = criterion.benchmark_group("subdivide 6 times");
    for scheme in [Scheme::Loop, Scheme::CatmullClark] {
        group.bench_function(scheme.to_string(), |bencher| {
            bencher.iter(|| cage.subdivided(scheme, 6, &mut Warnings::default()).unwrap())
        });
    }
}

fn loading(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let path = std::env::var_os("OBJ").map(PathBuf::from).unwrap_or_else(|| {
        let path = folder.path().join("jack.obj");
        cage().subdivided_to_limit(Scheme::Loop, 5, &mut Warnings::default()).unwrap().save(&path).unwrap();
        path
    });
    let mut group = criterion.benchmark_group("load OBJ");
    group.throughput(Throughput::Bytes(path.metadata().unwrap().len())).sample_size(20);
    group.bench_function("halflight", |bencher| bencher.iter(|| Mesh::load(&path, &mut Warnings::default()).unwrap()));
    group.bench_function("tobj", |bencher| {
        bencher.iter(|| tobj::load_obj(&path, &tobj::LoadOptions::default()).unwrap())
    });
}

criterion_group!(benches, subdivision, loading);
criterion_main!(benches);
