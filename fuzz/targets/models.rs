//! Every model reader. The first byte picks the format, and the rest is the file.
#![no_main]

use std::sync::LazyLock;

use halflight::{Mesh, Scene, Warnings, World};

const EXTENSIONS: [&str; 11] = ["obj", "mtl", "ply", "stl", "off", "gltf", "dae", "bez", "bpt", "unknown", "bzc"];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let user = "mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
    std::fs::write(folder.path().join("user.obj"), user).unwrap();
    folder
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else { return };
    let extension = EXTENSIONS[usize::from(choice) % EXTENSIONS.len()];
    let path = FOLDER.path().join("a").with_extension(extension);
    std::fs::write(&path, bytes).unwrap();
    if extension == "bzc" {
        let tube = "[[objects]]\ntype = 'tube'\nradius = 1\npath = { type = 'bezier', file = 'a.bzc' }";
        _ = World::new(&Scene::parse(tube, FOLDER.path()).unwrap(), &mut Warnings::default());
        return;
    }
    let model = if extension == "mtl" { FOLDER.path().join("user.obj") } else { path };
    if let Ok(mesh) = Mesh::load(model, &mut Warnings::default()) {
        assert!(mesh.survey().area.is_finite());
    }
});
