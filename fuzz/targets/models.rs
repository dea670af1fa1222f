//! Every model reader. The first byte picks the format, and the rest is the file.
#![no_main]

use std::sync::LazyLock;

use halflight::{Mesh, Warnings};

const EXTENSIONS: [&str; 10] = ["obj", "mtl", "ply", "stl", "off", "gltf", "dae", "bez", "bpt", "unknown"];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("user.obj"), "mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n").unwrap();
    folder
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else { return };
    let extension = EXTENSIONS[usize::from(choice) % EXTENSIONS.len()];
    let path = FOLDER.path().join("a").with_extension(extension);
    std::fs::write(&path, bytes).unwrap();
    let model = if extension == "mtl" { FOLDER.path().join("user.obj") } else { path };
    if let Ok(mesh) = Mesh::load(model, &mut Warnings::default()) {
        assert!(mesh.survey().area.is_finite());
    }
});
