//! What a bare model looks like when nothing is set.

use serde_json::json;

use super::{TestDir, assert_within, mean, project};

const SMALL: &str = "--size 48x36 --samples 8";
const TRIANGLE: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";

impl TestDir {
    /// The green of each pixel of a PNG, and what the command said on stderr.
    fn first_picture(&self, arguments: &str) -> (Vec<u8>, String) {
        let stderr = self.expect(0, &format!("render {arguments} -o first.png")).stderr;
        let picture = image::open(self.path("first.png")).unwrap().into_rgb8();
        (picture.pixels().map(|pixel| pixel[1]).collect(), stderr)
    }

    /// A glTF file of a two-sided grey cube from -1 to 1, with a camera that looks along -Z from a point.
    fn write_room(&self, camera: [f32; 3]) {
        let corners = (0..8).flat_map(|bits| [0, 1, 2].map(|axis| if bits >> axis & 1 == 1 { 1.0_f32 } else { -1.0 }));
        let quads = [[0_u8, 4, 6, 2], [5, 1, 3, 7], [0, 1, 5, 4], [6, 7, 3, 2], [1, 0, 2, 3], [4, 5, 7, 6]];
        let indices = quads.into_iter().flat_map(|[a, b, c, d]| [a, b, c, a, c, d]);
        self.write("room.bin", Vec::from_iter(corners.flat_map(f32::to_le_bytes).chain(indices)));
        let room = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0, 1] }],
            "nodes": [{ "mesh": 0 }, { "camera": 0, "translation": camera }],
            "cameras": [{ "type": "perspective", "perspective": { "yfov": 1.2, "znear": 0.001 } }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1, "material": 0 }] }],
            "materials": [{ "doubleSided": true, "pbrMetallicRoughness": { "baseColorFactor": [0.5, 0.5, 0.5, 1], "metallicFactor": 0 } }],
            "buffers": [{ "uri": "room.bin", "byteLength": 132 }],
            "bufferViews": [{ "buffer": 0, "byteLength": 96 }, { "buffer": 0, "byteOffset": 96, "byteLength": 36 }],
            "accessors": [
                { "bufferView": 0, "componentType": 5126, "count": 8, "type": "VEC3" },
                { "bufferView": 1, "componentType": 5121, "count": 36, "type": "SCALAR" },
            ],
        });
        self.write("room.gltf", room.to_string());
    }
}

#[test]
fn a_model_that_brings_materials_or_colours_is_shown_with_them() {
    let dir = TestDir::new();
    dir.write("red.mtl", "newmtl red\nKd 1 0 0\n");
    dir.write("painted.obj", format!("mtllib red.mtl\nusemtl red\n{TRIANGLE}f 1 2 3\n"));
    dir.write("unused.obj", format!("mtllib red.mtl\n{TRIANGLE}f 1 2 3\n"));
    dir.write("coloured.obj", TRIANGLE.replace('\n', " 1 0 0\n") + "f 1 2 3\n");
    dir.write("cloud.xyz", "0 0 0 255 0 0\n1 1 1 0 200 0\n");
    for (models, integrator) in [
        ("painted.obj", "path"),
        ("coloured.obj", "path"),
        ("cloud.xyz", "path"),
        ("jack.obj painted.obj", "path"),
        ("jack.obj", "normal"),
        ("unused.obj", "normal"),
        ("painted.obj --integrator normal", "normal"),
    ] {
        assert_eq!(dir.json(&format!("render {models} {SMALL} -o a.png"))["integrator"], integrator, "{models}");
    }
    let bare = dir.first_picture(&format!("painted.obj {SMALL}"));
    assert_eq!(bare, (dir.first_picture(&format!("painted.obj {SMALL} --integrator path")).0, String::new()));
}

#[test]
fn a_white_model_is_darker_than_its_background() {
    let dir = TestDir::new();
    let (greens, _) = dir.first_picture(
        "jack.obj --subdivide catmull-clark:2 --color white --no-shadow --size 64x48 --denoise -o a.exr",
    );
    let alphas = &dir.exr("a.exr")["A"].values;
    let greens_where_alpha_is =
        |wanted: f32| greens.iter().zip(alphas).filter(move |&(_, &alpha)| alpha == wanted).map(|(&green, _)| green);
    assert!(greens_where_alpha_is(0.0).all(|green| green == 255));
    let brightest = greens_where_alpha_is(1.0).max().unwrap();
    assert!((200..=243).contains(&brightest), "{brightest}");
}

#[test]
fn a_files_camera_that_sees_nothing_of_use_is_mended_or_explained() {
    let dir = TestDir::new();
    dir.write_room([0.0, 0.0, 4.0]);
    let (good, stderr) = dir.first_picture(&format!("room.gltf {SMALL}"));
    assert_eq!(stderr, "");
    let (framed, _) = dir.first_picture(&format!("room.gltf {SMALL} --set camera.from_file=false"));
    assert_ne!(good, framed);
    for camera in [[0.0, 0.0, 90.0], [0.0, 0.0, -3.0], [5.4, 3.6, 3.0]] {
        dir.write_room(camera);
        let (picture, stderr) = dir.first_picture(&format!("room.gltf {SMALL}"));
        assert!(picture == framed && stderr.contains("was framed instead"), "{camera:?}: {stderr}");
        assert!(dir.first_picture(&format!("room.gltf {SMALL} --frame 0")).1.contains("sees little or nothing"));
    }

    dir.write_room([0.0, 0.0, 0.9]);
    let (lit, stderr) = dir.first_picture(&format!("room.gltf {SMALL}"));
    assert!(stderr.contains("a lamp was put"), "{stderr}");
    // Only the lamp's highlight may be white.
    assert!(lit.iter().all(|&green| green > 50) && lit.iter().filter(|&&green| green > 250).count() < lit.len() / 20);
    let (dark, stderr) = dir.first_picture(&format!("room.gltf {SMALL} --set camera.from_file=true"));
    assert!(dark.iter().all(|&green| green == 0) && stderr.contains("the picture is black"), "{stderr}");
    let outside = "--set render.studio=softbox --set 'lights.+={type=\"point\",position=[0,5,0],intensity=99}'";
    assert!(dir.first_picture(&format!("room.gltf {SMALL} {outside}")).1.contains("a lamp was put"));

    dir.write_room([0.0, 0.0, 1.1]);
    assert!(dir.first_picture(&format!("room.gltf {SMALL}")).1.contains("only a small part"));
}

/// The number of different normals among the pixels, each from one sample.
fn normals_shown(dir: &TestDir, arguments: &str) -> usize {
    let stderr = dir.expect(0, &format!("render {arguments} --size 96x48 --samples 1 --layers normal -o a.exr")).stderr;
    assert_eq!(stderr, "");
    let layers = dir.exr("a.exr");
    let rounded = |axis: &str, pixel: usize| (100.0 * layers[axis].values[pixel]).round() as i32;
    let normals = (0..96 * 48).map(|pixel| ["normal.X", "normal.Y", "normal.Z"].map(|axis| rounded(axis, pixel)));
    std::collections::BTreeSet::from_iter(normals.filter(|normal| *normal != [0; 3])).len()
}

#[test]
fn solids_with_flat_faces_are_crisp_unless_normals_are_shown() {
    let dir = TestDir::new();
    assert_eq!(normals_shown(&dir, "cube.obj -i clay"), 3);
    for arguments in ["", "-i clay --normals smooth", "-i clay --subdivide loop:1"] {
        assert!(normals_shown(&dir, &format!("cube.obj {arguments}")) > 100);
    }
    // An icosahedron's edges fold by 42°, and at most half of its twenty faces are seen.
    std::fs::copy(project("tests/pictures/icosahedron.obj"), dir.path("icosahedron.obj")).unwrap();
    assert!((6..=10).contains(&normals_shown(&dir, "icosahedron.obj -i clay")));
}

#[test]
fn models_in_a_row_are_shaded_by_one_rule() {
    let dir = TestDir::new();
    dir.expect(0, "mesh jack.obj --subdivide catmull-clark:1 -o rounder.obj");
    let picture = |models: &str, rule: &str| dir.first_picture(&format!("{models} -i clay --size 96x48 {rule}")).0;
    let hard = "--set objects.0.hard_angle=30.5";
    assert_ne!(picture("rounder.obj", ""), picture("rounder.obj", hard));
    assert_eq!(picture("rounder.obj cube.obj", ""), picture("rounder.obj cube.obj", hard));
}

#[test]
fn a_studio_that_was_asked_for_stays_beside_a_candle() {
    let dir = TestDir::new();
    let scene = |flame: &str| {
        format!(
            "render = {{ studio = 'softbox' }}\ncamera = {{ position = [0, 1, 4], look_at = [0, 0, 0], fov = 10 }}\n\
            [[objects]]\ntype = 'sphere'\nradius = 1\n{flame}"
        )
    };
    let unlit = mean(&dir.channel(&scene(""), SMALL, "G"));
    for flame in [
        "[[objects]]\ntype = 'sphere'\nradius = 0.01\ncenter = [0, 1.1, 0]\nemission = 9",
        "[[lights]]\ntype = 'point'\nposition = [0, 1.1, 0]\nintensity = 0.001",
    ] {
        assert_within(mean(&dir.channel(&scene(flame), SMALL, "G")), unlit, 0.02, flame);
    }
}

#[test]
fn a_denoised_outline_over_its_shadow_has_no_dark_dots() {
    let dir = TestDir::new();
    let scene = "render = { studio = 'softbox' }\nobjects = [{ type = 'cylinder', base = [-1, 0, 0], top = [1, 0, 0], radius = 0.4 }]";
    dir.write("log.toml", scene);
    let (converged, _) = dir.first_picture("log.toml --size 128x96 --samples 1024");
    let (denoised, _) = dir.first_picture("log.toml --size 128x96 --samples 16 --denoise");
    let darkest = converged.iter().zip(denoised).map(|(converged, denoised)| converged.saturating_sub(denoised)).max();
    assert!(darkest < Some(35), "{darkest:?} grey levels too dark");
}
