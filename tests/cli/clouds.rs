//! Points as balls and lines as tubes.

use std::f32::consts::PI;

use base64::Engine;
use serde_json::json;

use crate::TestDir;

const PLY: &str = "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n\
    property uchar red\nproperty uchar green\nproperty uchar blue\n";
const ROWS: &str = "-0.5 0 0 255 0 0\n0.5 0 0 0 0 255\n";
const OBJ: &str = "v -0.5 0 0 1 0 0\nv 0.5 0 0 0 0 1\n";

fn gltf(mode: u32) -> String {
    let floats = [-0.5, 0.0, 0.0, 0.5, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0].map(f32::to_le_bytes);
    let uri = format!(
        "data:application/octet-stream;base64,{}",
        base64::prelude::BASE64_STANDARD.encode(floats.as_flattened())
    );
    let accessor =
        |offset| json!({ "bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 2, "type": "VEC3" });
    let file = json!({
        "asset": { "version": "2.0" }, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "mode": mode, "attributes": { "POSITION": 0, "COLOR_0": 1 } }] }],
        "accessors": [accessor(0), accessor(24)], "bufferViews": [{ "buffer": 0, "byteLength": 48 }],
        "buffers": [{ "byteLength": 48, "uri": uri }],
    });
    file.to_string()
}

fn collada(element: &str) -> String {
    let source = |name: &str, numbers: &str| {
        format!(
            "<source id='{name}'><float_array id='{name}s' count='6'>{numbers}</float_array><technique_common>\
            <accessor source='#{name}s' count='2' stride='3'/></technique_common></source>"
        )
    };
    format!(
        "<COLLADA><library_geometries><geometry id='g'><mesh>{}{}<vertices id='v'><input semantic='POSITION' source='#p'/>\
        </vertices><{element} count='1'><input semantic='VERTEX' source='#v' offset='0'/>\
        <input semantic='COLOR' source='#c' offset='0'/><p>0 1</p></{element}></mesh></geometry></library_geometries>\
        <library_visual_scenes><visual_scene id='s'><node><instance_geometry url='#g'/></node></visual_scene>\
        </library_visual_scenes><scene><instance_visual_scene url='#s'/></scene></COLLADA>",
        source("p", "-0.5 0 0 0.5 0 0"),
        source("c", "1 0 0 0 0 1")
    )
}

/// The area that an object of radius 0.2 covers. It must be red on the left and blue on the right.
fn area(dir: &TestDir, keys: &str, name: &str, text: &str) -> f32 {
    dir.write(name, text);
    let scene = format!(
        "render = {{ size = [80, 40], filter = 'box', transparent = true }}\nenvironment.color = 1
        camera = {{ position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 1 }}
        objects = [{{ {keys}, file = '{name}', radius = 0.2 }}]"
    );
    dir.write("s.toml", scene);
    assert_eq!(dir.expect(0, "render s.toml -o s.exr")[1], "", "{name}");
    let exr = dir.exr("s.exr");
    let redness = |x: usize| exr["R"].1[20 * 80 + x] - exr["B"].1[20 * 80 + x];
    assert!(redness(18) > 0.6 && redness(61) < -0.6, "{name}: {} {}", redness(18), redness(61));
    exr["A"].1.iter().sum::<f32>() / 1600.0
}

#[test]
fn every_format_that_holds_points_gives_balls_in_their_colours() {
    let dir = TestDir::new();
    for (name, text) in [
        ("a.ply", format!("{PLY}end_header\n{ROWS}")),
        ("a.obj", OBJ.into()),
        ("p.obj", format!("{OBJ}p 1 2\n")),
        ("a.off", format!("COFF\n2 0 0\n{ROWS}")),
        ("a.xyz", format!("x,y,z,r,g,b\n{}", ROWS.replace(' ', ","))),
        ("a.pts", "2\n-0.5 0 0 -1200 255 0 0\n0.5 0 0 30 0 0 255\n".into()),
        ("a.gltf", gltf(0)),
    ] {
        let keys = if name == "p.obj" { "type = 'mesh', loose = true" } else { "type = 'points'" };
        assert!((area(&dir, keys, name, &text) / (2.0 * PI * 0.04) - 1.0).abs() < 0.01, "{name}");
        assert_eq!(dir.json(&format!("render {name} --size 8x8"))["capsules"], 2, "{name}");
    }
}

#[test]
fn every_format_that_holds_lines_gives_tubes_in_their_colours() {
    let dir = TestDir::new();
    for (name, text) in [
        ("a.ply", format!("{PLY}element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n{ROWS}0 1\n")),
        ("a.obj", format!("{OBJ}l 1 -1\n")),
        ("a.off", format!("COFF\n2 1 0\n{ROWS}2 0 1\n")),
        ("lines.gltf", gltf(1)),
        ("strip.gltf", gltf(3)),
        ("lines.dae", collada("lines")),
        ("strips.dae", collada("linestrips")),
    ] {
        assert!((area(&dir, "type = 'lines'", name, &text) / (0.4 + PI * 0.04) - 1.0).abs() < 0.01, "{name}");
        assert_eq!(dir.json(&format!("render {name} --size 8x8"))["capsules"], 1, "{name}");
    }
}

#[test]
fn a_bare_cloud_is_covered_by_balls_of_about_its_spacing_at_any_scale() {
    let dir = TestDir::new();
    for spacing in [1e-3, 50.0] {
        let point =
            |number: u32| format!("{} {} 0\n", f64::from(number % 60) * spacing, f64::from(number / 60) * spacing);
        dir.write("a.xyz", String::from_iter((0..3600).map(point)));
        let camera =
            format!("{{orthographic=true,height={0},position=[{0},{0},{0}],look_at=[{0},{0},0]}}", 20.0 * spacing);
        dir.expect(0, &format!("render a.xyz --size 80x80 --set camera={camera} -o s.exr"));
        let exr = dir.exr("s.exr");
        // Balls that touch cover π / 4, and the normals of far larger ones would all face the camera.
        let mean = |name: &str| exr[name].1.iter().sum::<f32>() / 6400.0;
        assert!(mean("A") > 0.7 && mean("B") < 0.97, "{} {}", mean("A"), mean("B"));
    }
}

#[test]
fn bad_points_and_lines_are_refused_with_their_place() {
    let dir = TestDir::new();
    for (name, text, words) in [
        ("a.xyz", "0 0 0\n1 1\n", "a.xyz:2"),
        ("b.xyz", "0 0 0\n\n1 nan 1\n", "b.xyz:3"),
        ("c.xyz", "# scan\nx y z\nn/a 0 0\n1 1 1\n", "c.xyz:3"),
        ("a.obj", "v 0 0 0\nl 1 2\n", "a.obj:2"),
        ("s.toml", "objects = [{ type = 'lines', vertices = [[0, 0, 0]], polylines = [[0, 1]] }]", "vertex 1"),
    ] {
        dir.write(name, text);
        dir.refuses(1, &format!("render {name} -o s.png"), words);
    }
}
