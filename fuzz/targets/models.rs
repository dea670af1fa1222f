//! Every model and image reader. The first byte picks the format, and the rest is the file.
#![no_main]

use std::io::Write;
use std::sync::LazyLock;

use halflight::{Mesh, Scene, Warnings, World};

/// The kinds of file. `model` is the part inside a 3MF file, whose checksum a fuzzer could never get right.
const EXTENSIONS: &[&str] = &[
    "obj", "mtl", "ply", "stl", "off", "gltf", "dae", "bez", "bpt", "unknown", "bzc", "3mf", "zae", "model", "image",
    "xyz", "pcd", "txt", "pbrt", "xml", "serialized", "sdfgrid", "ellipsoids", "linearcurve", "usda", "usdc", "usdz",
    "mtlx", "json", "colmap", "vdb", "nvdb", "vol", "npy",
];

/// The folder for the files. Its `user.obj` uses the material `a` of `a.mtl`.
static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let user = "mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n";
    std::fs::write(folder.path().join("user.obj"), user).unwrap();
    folder
});

/// Renders a tiny picture of an object with these keys, both still and with motion blur.
fn render(object: &str) {
    let text = format!(
        "render = {{ size = [4, 4], samples = 1, studio = 'softbox' }}\n\
        camera.from_file = true\n\
        objects = [{{ {object} }}]"
    );
    for animation in ["", "animation = { frame = 1, fps = 2, shutter = 0.5 }"] {
        let scene = Scene::parse(&format!("{text}\n{animation}"), FOLDER.path()).unwrap();
        if let Ok(world) = World::new(&scene, &mut Warnings::default()) {
            world.render();
        }
    }
}

/// Renders a box through the first camera of a file.
fn render_view(file: &str) {
    let text = format!(
        "render = {{ size = [4, 4], samples = 1, studio = 'softbox' }}\n\
        output.layers = ['flow', 'depth']\n\
        views = {{ file = '{file}', number = 0 }}\n\
        objects = [{{ type = 'box' }}]"
    );
    if let Ok(world) = World::new(&Scene::parse(&text, FOLDER.path()).unwrap(), &mut Warnings::default()) {
        world.render();
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else { return };
    let extension = EXTENSIONS[usize::from(choice) % EXTENSIONS.len()];
    let path = FOLDER.path().join("a").with_extension(extension);
    if extension == "model" {
        let mut zip = zip::ZipWriter::new(std::fs::File::create(&path).unwrap());
        zip.start_file("a.model", zip::write::SimpleFileOptions::DEFAULT).unwrap();
        zip.write_all(bytes).unwrap();
    } else {
        std::fs::write(&path, bytes).unwrap();
    }
    match extension {
        "bzc" => render("type = 'tube', radius = 1, path = { type = 'bezier', file = 'a.bzc' }"),
        "pbrt" | "xml" => render(&format!("type = 'mesh', file = 'a.{extension}'")),
        "serialized" | "sdfgrid" | "ellipsoids" | "linearcurve" => {
            let shape = format!("<shape type='{extension}'><string name='filename' value='a.{extension}'/></shape>");
            std::fs::write(FOLDER.path().join("user.xml"), format!("<scene>{shape}</scene>")).unwrap();
            render("type = 'mesh', file = 'user.xml'");
        }
        "json" => render_view("a.json"),
        "colmap" => {
            let mut parts = bytes.splitn(2, |&byte| byte == 0);
            for name in ["cameras.txt", "images.txt"] {
                std::fs::write(FOLDER.path().join(name), parts.next().unwrap_or_default()).unwrap();
            }
            render_view("images.txt");
        }
        "mtlx" => {
            let stage = "#usda 1.0\ndef \"looks\" (references = @a.mtlx@</MaterialX/Materials>) {}\n\
                def Cube \"cube\" {\nrel material:binding = </looks/a>\n}\n";
            std::fs::write(FOLDER.path().join("user.usda"), stage).unwrap();
            render("type = 'mesh', file = 'user.usda'");
        }
        "image" => render(
            "type = 'sphere', radius = 1, \
            material = { type = 'diffuse', color = { type = 'image', file = 'a.image' } }",
        ),
        _ => {
            let name = if extension == "mtl" { "user.obj".to_owned() } else { format!("a.{extension}") };
            if let Ok(mesh) = Mesh::load(FOLDER.path().join(&name), &mut Warnings::default()) {
                assert!(mesh.survey().area.is_finite());
                render(&format!("type = 'mesh', file = '{name}'"));
            }
            for kind in ["points", "lines"] {
                render(&format!("type = '{kind}', file = '{name}'"));
            }
        }
    }
});
