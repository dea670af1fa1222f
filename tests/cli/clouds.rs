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
        "<COLLADA><library_geometries><geometry id='g'><mesh>{}{}\
        <vertices id='v'><input semantic='POSITION' source='#p'/>\
        </vertices><{element} count='1'><input semantic='VERTEX' source='#v' offset='0'/>\
        <input semantic='COLOR' source='#c' offset='0'/><p>0 1</p></{element}></mesh></geometry></library_geometries>\
        <library_visual_scenes><visual_scene id='s'><node><instance_geometry url='#g'/></node></visual_scene>\
        </library_visual_scenes><scene><instance_visual_scene url='#s'/></scene></COLLADA>",
        source("p", "-0.5 0 0 0.5 0 0"),
        source("c", "1 0 0 0 0 1")
    )
}

/// The area that an object of radius 0.2 covers in a picture. The object must be red on the left and blue on the right.
fn area(dir: &TestDir, keys: &str, name: &str, text: impl AsRef<[u8]>) -> f32 {
    dir.write(name, text);
    let scene = format!(
        "render = {{ size = [80, 40], filter = 'box', transparent = true }}\nenvironment.color = 1
        camera = {{ position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 1 }}
        objects = [{{ {keys}, file = '{name}', radius = 0.2 }}]"
    );
    dir.write("s.toml", scene);
    assert_eq!(dir.expect(0, "render s.toml -o s.exr").stderr, "", "{name}");
    let exr = dir.exr("s.exr");
    let redness = |x: usize| exr["R"].values[20 * 80 + x] - exr["B"].values[20 * 80 + x];
    assert!(redness(18) > 0.6 && redness(61) < -0.6, "{name}: {} {}", redness(18), redness(61));
    exr["A"].values.iter().sum::<f32>() / 1600.0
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

/// A PCD file's header for the two points and a gap between them.
fn pcd_header(fields: &str, encoding: &str) -> String {
    format!(
        "# .PCD v0.7\nVERSION .7\n{fields}\nWIDTH 3\nHEIGHT 1\nVIEWPOINT 0 0 9 1 0 0 0\nPOINTS 3\nDATA {encoding}\n"
    )
}

#[test]
fn a_pcd_file_gives_its_points_in_every_encoding() {
    let dir = TestDir::new();
    let fields = "FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1";
    let colors: [u32; 3] = [0xff_0000, 0, 0x00_00ff];
    let [red, _, blue] = colors.map(f32::from_bits);
    let as_floats = pcd_header(fields, "ascii") + &format!("-0.5 0 0 {red:e}\nnan nan nan 0\n0.5 0 0 {blue:e}\n");
    let as_integers = pcd_header("FIELDS x y z rgba\nSIZE 4 4 4 4\nTYPE F F F U", "ascii")
        + "-0.5 0 0 4294901760\r\nnan nan nan 0\r\n0.5 0 0 4278190335";

    let xs = [-0.5, f64::NAN, 0.5];
    let padded = "FIELDS x y z _ rgb\nSIZE 8 2 4 1 4\nTYPE F I F U F\nCOUNT 1 1 1 3 1";
    let point =
        |number: usize| [&xs[number].to_le_bytes()[..], &[0; 6], &[7; 3], &colors[number].to_le_bytes()].concat();
    let binary = [pcd_header(padded, "binary").into_bytes(), point(0), point(1), point(2)].concat();

    // The LZF stream has 13 literal bytes for every x and a zero, a copy of 23 more zeros from 1 back,
    // and 12 literal bytes of colour.
    let x_bytes = xs.map(|x| (x as f32).to_le_bytes());
    let packed =
        [&[12], x_bytes.as_flattened(), &[0, 0xe0, 23 - 9, 0, 11], colors.map(u32::to_le_bytes).as_flattened()]
            .concat();
    let lengths = [packed.len() as u32, 48].map(u32::to_le_bytes);
    let compressed = [pcd_header(fields, "binary_compressed").as_bytes(), lengths.as_flattened(), &packed].concat();

    for bytes in [as_floats.into_bytes(), as_integers.into_bytes(), binary, compressed] {
        assert!((area(&dir, "type = 'points'", "a.pcd", &bytes) / (2.0 * PI * 0.04) - 1.0).abs() < 0.01);
        assert_eq!(dir.json("info a.pcd")["points"], 2);
        dir.write("a.pcd", &bytes[..bytes.len() - 16]);
        dir.refuses(1, "info a.pcd", "cut short");
    }
}

/// A PLY cloud with these float properties after the position.
fn ply_cloud(properties: &str, rows: &str) -> String {
    let properties: String =
        format!("x y z {properties}").split(' ').map(|name| format!("property float {name}\n")).collect();
    format!("ply\nformat ascii 1.0\nelement vertex {}\n{properties}end_header\n{rows}", rows.lines().count())
}

#[test]
fn a_cloud_shows_its_colour_however_it_is_stored_and_leaves_its_gaps_out() {
    let dir = TestDir::new();
    // The sRGB colour (200, 90, 40) is (0.5776, 0.1022, 0.0212), and 0.5 + 0.28209 f_dc for a splat.
    let words = PLY.replace("uchar", "ushort").replace("vertex 2", "vertex 1") + "end_header\n";
    for (name, text) in [
        (
            "splat.ply",
            ply_cloud("f_dc_0 f_dc_1 f_dc_2 opacity", "0 0 0 1.00787 -0.52131 -1.21639 9\n0 0 1 0 0 0 -30\n"),
        ),
        ("gap.ply", ply_cloud("red green blue", "nan nan nan 0 0 0\n0 0 0 200 90 40\n0 0 inf 0 0 0\n")),
        ("words.ply", words.clone() + "0 0 0 51400 23130 10280\n"),
        ("bytes.ply", words + "0 0 0 200 90 40\n"),
        ("words.xyz", "0 0 0 51400 23130 10280\n".into()),
        ("gap.csv", "x,y,z,r,g,b\nNaN,NaN,NaN,0,0,0\n0,0,0,200,90,40\n".into()),
        ("nine.xyz", "0 0 0 -0.6 0 0.8 200 90 40\n".into()),
        ("rgba.xyz", "0 0 0 200 90 40 255\n0 0 -900 50 140 220 255\n".into()),
    ] {
        dir.write(name, text);
        let scene = format!(
            "render = {{ size = [4, 4], samples = 64 }}\nenvironment.color = 1
            camera = {{ position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 0.1 }}
            objects = [{{ type = 'points', file = '{name}', radius = 0.25 }}]"
        );
        dir.write("s.toml", scene);
        assert_eq!(dir.expect(0, "render s.toml -o s.exr").stderr, "", "{name}");
        let exr = dir.exr("s.exr");
        for (channel, expected) in [("R", 0.5776), ("G", 0.1022), ("B", 0.0212)] {
            let mean = exr[channel].values.iter().sum::<f32>() / 16.0;
            assert!((mean - expected).abs() < 0.02, "{name}: {channel} is {mean}");
        }
    }
}

#[test]
fn a_ply_vertex_may_be_nan_unless_a_face_uses_it() {
    let dir = TestDir::new();
    let faces = "element face 1\nproperty list uchar int vertex_indices\nend_header";
    let start = ply_cloud("quality", "nan nan nan 0\nnan nan nan 0\n0 0 0 0\n2 0 0 0\n2 1 0 0\n0 1 0 0\n")
        .replace("end_header", faces);
    dir.write("a.ply", format!("{start}4 2 3 4 5\n"));
    let info = dir.json("info a.ply --triangulate --split 4,5");
    assert_eq!((&info["area"], &info["bounds"]), (&json!(2.0), &json!([[0.0, 0.0, 0.0], [2.0, 1.0, 0.0]])));
    dir.write("a.ply", format!("{start}4 0 3 4 5\n"));
    dir.refuses(1, "info a.ply", "not finite");
}

#[test]
fn info_describes_a_file_without_faces() {
    let dir = TestDir::new();
    dir.write("a.ply", format!("{PLY}end_header\n{ROWS}"));
    dir.write("a.obj", format!("{OBJ}l 1 2\n"));
    for (name, points, segments) in [("a.ply", 2, 0), ("a.obj", 0, 1)] {
        let info = dir.json(&format!("info {name}"));
        assert_eq!([&info["faces"], &info["points"], &info["line_segments"]], [0, points, segments]);
        assert_eq!(info["bounds"], json!([[-0.5, 0.0, 0.0], [0.5, 0.0, 0.0]]));
        for flags in ["", "--json"] {
            dir.refuses(1, &format!("mesh {name} -o b.obj {flags}"), "no faces");
        }
    }
    assert!(dir.expect(0, "info a.ply").stdout.starts_with("points  2\n"));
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
        let mean = |name: &str| exr[name].values.iter().sum::<f32>() / 6400.0;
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
