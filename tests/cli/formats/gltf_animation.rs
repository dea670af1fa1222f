//! `KHR_animation_pointer`, played through a range of frames as users play it.

use serde_json::{Value, json};

use super::assert_color;
use crate::TestDir;

const SKY: [f32; 3] = [1.0; 3];
const RED: [f32; 3] = [1.0, 0.0, 0.0];
const BLUE: [f32; 3] = [0.0, 0.0, 1.0];

/// A pointer, and its value at 0 and at 2 seconds.
type Channel<'a> = (&'a str, &'a [f32], &'a [f32]);

fn unlit(color: [f32; 3]) -> Value {
    json!({
        "pbrMetallicRoughness": { "baseColorFactor": [color[0], color[1], color[2], 1] },
        "extensions": { "KHR_materials_unlit": {} },
    })
}

/// Writes `a.gltf`: a red sheet from -1 to 1 that faces +Z, with a morph target that doubles it. `changes` replace
/// whole top-level keys.
pub fn write_sheet(dir: &TestDir, changes: Value, channels: &[Channel<'_>]) {
    let mut floats = Vec::<f32>::new();
    let mut accessors = Vec::new();
    let mut add = |values: &[f32], width: usize| {
        let kind = ["SCALAR", "VEC2", "VEC3", "VEC4"][width - 1];
        let count = values.len() / width;
        accessors.push(json!({ "bufferView": 0, "byteOffset": 4 * floats.len(), "componentType": 5126, "count": count, "type": kind }));
        floats.extend(values);
        accessors.len() - 1
    };
    let positions = add(&[-1.0, -1.0, 0.0, 1.0, -1.0, 0.0, -1.0, 1.0, 0.0, 1.0, 1.0, 0.0], 3);
    let uvs = add(&[0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0], 2);
    let times = add(&[0.0, 2.0], 1);
    let sampler =
        |(_, from, to): &Channel<'_>| json!({ "input": times, "output": add(&[*from, *to].concat(), from.len()) });
    let samplers: Vec<Value> = channels.iter().map(sampler).collect();
    let channel = |(number, (pointer, ..)): (usize, &Channel<'_>)| json!({ "sampler": number, "target": { "path": "pointer", "extensions": { "KHR_animation_pointer": { "pointer": pointer } } } });
    let channels: Vec<Value> = channels.iter().enumerate().map(channel).collect();
    let primitive = json!({
        "attributes": { "POSITION": positions, "TEXCOORD_0": uvs }, "mode": 5, "material": 0, "targets": [{ "POSITION": positions }],
    });
    let mut blue_primitive = primitive.clone();
    blue_primitive["material"] = 1.into();
    let mut document = json!({
        "asset": { "version": "2.0" },
        "extensionsRequired": ["KHR_animation_pointer"],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [primitive] }, { "primitives": [blue_primitive] }],
        "materials": [unlit(RED), unlit(BLUE)],
        "animations": [{ "samplers": samplers, "channels": channels }],
        "accessors": accessors,
        "bufferViews": [{ "buffer": 0, "byteLength": 4 * floats.len() }],
        "buffers": [{ "uri": "a.bin" }],
    });
    document.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    dir.write("a.bin", floats.iter().flat_map(|float| float.to_le_bytes()).collect::<Vec<u8>>());
    dir.write("a.gltf", document.to_string());
}

/// Renders the frames at 0, 1 and 2 seconds in one run, and compares a column of each.
#[track_caller]
fn assert_frames(dir: &TestDir, scene: &str, column: usize, wanted: [[f32; 3]; 3]) {
    let printed = dir.expect(0, &format!("render {scene} --fps 1 --frames 0-2 -o f_#.exr --quiet"));
    assert_eq!([printed.stdout, printed.stderr], ["", ""]);
    for (frame, wanted) in wanted.into_iter().enumerate() {
        assert_color(dir.column(&format!("f_{frame}.exr"), column), wanted);
        std::fs::remove_file(dir.path(&format!("f_{frame}.exr"))).unwrap();
    }
}

fn with_view() -> TestDir {
    let dir = TestDir::new();
    dir.write_view("file = 'a.gltf'");
    dir
}

#[test]
fn pointers_move_and_morph_nodes() {
    let dir = TestDir::new();
    let half_turn = std::f32::consts::FRAC_1_SQRT_2;
    let root = 2_f64.sqrt();
    let channels: [(Channel<'_>, _); 6] = [
        (("/nodes/0/translation", &[0.0; 3], &[4.0, 0.0, 0.0]), [[1.0, -1.0, 0.0], [3.0, 1.0, 0.0]]),
        (("/nodes/0/scale", &[1.0; 3], &[3.0, 1.0, 1.0]), [[-2.0, -1.0, 0.0], [2.0, 1.0, 0.0]]),
        (
            ("/nodes/0/rotation", &[0.0, 0.0, 0.0, 1.0], &[0.0, 0.0, half_turn, half_turn]),
            [[-root, -root, 0.0], [root, root, 0.0]],
        ),
        (("/nodes/0/weights", &[0.0], &[1.0]), [[-1.5, -1.5, 0.0], [1.5, 1.5, 0.0]]),
        (("/nodes/0/weights/0", &[0.0], &[1.0]), [[-1.5, -1.5, 0.0], [1.5, 1.5, 0.0]]),
        (("/meshes/0/weights", &[0.0], &[1.0]), [[-1.5, -1.5, 0.0], [1.5, 1.5, 0.0]]),
    ];
    for (channel, bounds) in channels {
        write_sheet(&dir, json!({}), &[channel]);
        dir.assert_bounds("a.gltf --fps 1 --frame 1", bounds);
    }
    write_sheet(&dir, json!({}), &[("/materials/7/alphaCutoff", &[0.0], &[1.0])]);
    dir.refuses(1, "info a.gltf --frame 1", "there is no material 7");
}

#[test]
fn pointers_change_factors_and_move_textures() {
    let dir = with_view();
    let factor = "/materials/0/pbrMetallicRoughness/baseColorFactor";
    write_sheet(&dir, json!({}), &[(factor, &[1.0, 0.0, 0.0, 1.0], &[0.0, 0.0, 1.0, 1.0])]);
    assert_frames(&dir, "view.toml", 1, [RED, [0.5, 0.0, 0.5], BLUE]);

    let texel = |x: u32, _| image::Rgb(if x < 4 { [255_u8, 0, 0] } else { [0, 0, 255] });
    image::RgbImage::from_fn(8, 1, texel).save(dir.path("halves.png")).unwrap();
    let mut material = unlit([1.0; 3]);
    material["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": 0 });
    let changes =
        json!({ "materials": [material], "textures": [{ "source": 0 }], "images": [{ "uri": "halves.png" }] });
    let offset = "/materials/0/pbrMetallicRoughness/baseColorTexture/extensions/KHR_texture_transform/offset";
    write_sheet(&dir, changes, &[(offset, &[0.0, 0.0], &[1.0, 0.0])]);
    assert_frames(&dir, "view.toml", 1, [RED, BLUE, RED]);
}

#[test]
fn pointers_hide_and_show_nodes() {
    let dir = with_view();
    let [first, second] = [0, 2].map(|node| format!("/nodes/{node}/extensions/KHR_node_visibility/visible"));
    let nodes = json!({ "nodes": [{ "children": [1] }, { "mesh": 0 }, { "mesh": 1 }] });
    write_sheet(&dir, nodes, &[(&first, &[1.0], &[0.0]), (&second, &[0.0], &[1.0])]);
    assert_frames(&dir, "view.toml", 1, [RED, RED, BLUE]);
    write_sheet(&dir, json!({}), &[(&first, &[1.0], &[0.0])]);
    assert_frames(&dir, "view.toml", 1, [RED, RED, SKY]);
    write_sheet(&dir, json!({}), &[(&first, &[0.0], &[1.0])]);
    assert_frames(&dir, "view.toml", 1, [SKY, SKY, RED]);
}

#[test]
fn pointers_dim_a_light_which_keeps_its_direction_under_a_scale_of_zero() {
    let dir = with_view();
    let matte = json!({ "pbrMetallicRoughness": { "metallicFactor": 0 }, "extensions": { "KHR_materials_specular": { "specularFactor": 0 } } });
    // 60° about X, so that white shows half of the irradiance over π.
    let turned = json!({ "rotation": [0.5, 0, 0, 0.75_f64.sqrt()], "scale": [0, 0, 0], "children": [2] });
    let changes = json!({
        "materials": [matte],
        "nodes": [{ "mesh": 0 }, turned, { "extensions": { "KHR_lights_punctual": { "light": 0 } } }],
        "extensions": { "KHR_lights_punctual": { "lights": [{ "type": "directional" }] } },
    });
    let intensity = "/extensions/KHR_lights_punctual/lights/0/intensity";
    write_sheet(&dir, changes, &[(intensity, &[std::f32::consts::PI], &[0.0])]);
    assert_frames(&dir, "view.toml --set environment.color=0", 1, [[0.5; 3], [0.25; 3], [0.0; 3]]);
}

#[test]
fn pointers_zoom_a_camera() {
    let dir = TestDir::new();
    let changes = json!({
        "nodes": [{ "mesh": 0 }, { "camera": 0, "translation": [0, 0, 2] }],
        "cameras": [{ "type": "perspective", "perspective": { "yfov": 0.5, "znear": 0.1 } }],
    });
    // At 90° the sheet fills the middle half of the picture.
    let right_angle = std::f32::consts::FRAC_PI_2;
    write_sheet(&dir, changes, &[("/cameras/0/perspective/yfov", &[0.1], &[right_angle])]);
    let scene = "render = { size = [8, 8], filter = 'box' }\nenvironment = { color = 1 }\ncamera = { name = 0 }\n";
    dir.write("zoom.toml", format!("{scene}objects = [{{ type = 'mesh', file = 'a.gltf' }}]"));
    assert_frames(&dir, "zoom.toml", 1, [RED, RED, SKY]);
}
