//! The animation clips of glTF models: on nodes, skins and morph targets, in stills and under motion blur.

use base64::Engine;
use serde_json::{Value, json};

use crate::motion::assert_corner;
use crate::{TestDir, assert_within, mean};

/// An animation of one channel.
pub struct Clip<'a> {
    path: &'a str,
    interpolation: &'a str,
    values: &'a [f32],
}

/// How the triangle of [`write_gltf`] follows the animated node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binding {
    AsChild,
    BySkin,
}

/// Writes `m.gltf`: a triangle at node 1, below node 0. Node 0 is also the one joint of its skin, if it has one.
pub fn write_gltf(dir: &TestDir, binding: Binding, times: &[f32], clips: &[Clip<'_>]) {
    let mut bytes = Vec::<u8>::new();
    let mut accessors = Vec::new();
    let mut add = |kind: &str, width: usize, values: &[f32]| {
        accessors.push(json!({ "bufferView": 0, "byteOffset": bytes.len(), "componentType": 5126, "type": kind, "count": values.len() / width }));
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        accessors.len() - 1
    };
    let attributes = json!({
        "POSITION": add("VEC3", 3, &[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]),
        "JOINTS_0": add("VEC4", 4, &[0.0; 12]),
        "WEIGHTS_0": add("VEC4", 4, &[1.0, 0.0, 0.0, 0.0].repeat(3)),
    });
    let target = add("VEC3", 3, &[0.0, 0.0, 8.0].repeat(3));
    let times = add("SCALAR", 1, times);
    let mut clip = |&Clip { path, interpolation, values }: &Clip<'_>| {
        let (kind, width, node) = match path {
            "weights" => ("SCALAR", 1, 1),
            "rotation" => ("VEC4", 4, 0),
            _ => ("VEC3", 3, 0),
        };
        let sampler = json!({ "input": times, "output": add(kind, width, values), "interpolation": interpolation });
        json!({ "name": format!("{path}-{interpolation}"), "samplers": [sampler], "channels": [{ "sampler": 0, "target": { "node": node, "path": path } }] })
    };
    let animations: Vec<Value> = clips.iter().map(&mut clip).collect();
    let uri = format!("data:application/octet-stream;base64,{}", base64::prelude::BASE64_STANDARD.encode(&bytes));
    let document = json!({
        "asset": { "version": "2.0" },
        "nodes": [{ "children": [1] }, { "mesh": 0, "skin": (binding == Binding::BySkin).then_some(0) }],
        "skins": [{ "joints": [0] }],
        "meshes": [{ "primitives": [{ "attributes": attributes, "targets": [{ "POSITION": target }] }] }],
        "buffers": [{ "uri": uri }],
        "bufferViews": [{ "buffer": 0, "byteLength": bytes.len() }],
        "accessors": accessors,
        "animations": animations,
    });
    dir.write("m.gltf", document.to_string());
}

pub const CLIP_TIMES: [f32; 2] = [0.0, 2.0];
pub const CLIPS: [Clip<'_>; 6] = [
    Clip { path: "translation", interpolation: "LINEAR", values: &[0.0, 0.0, 0.0, 4.0, 0.0, 0.0] },
    Clip { path: "scale", interpolation: "STEP", values: &[2.0, 2.0, 2.0, 0.0, 0.0, 0.0] },
    Clip { path: "rotation", interpolation: "LINEAR", values: &[0.0, 0.0, 0.0, 1.0, 0.0, 0.866_025_4, 0.0, 0.5] },
    Clip { path: "weights", interpolation: "LINEAR", values: &[0.0, 1.0] },
    Clip { path: "weights", interpolation: "CUBICSPLINE", values: &[9.0, 0.0, 1.0, 0.0, 1.0, 9.0] },
    Clip { path: "scale", interpolation: "LINEAR", values: &[1.0; 3] },
];

#[test]
fn a_models_clips_play_by_name_on_nodes_skins_and_weights() {
    let dir = TestDir::new();
    for binding in [Binding::AsChild, Binding::BySkin] {
        write_gltf(&dir, binding, &CLIP_TIMES, &CLIPS);
        for (flags, greatest) in [
            ("", [1.0, 1.0, 0.0]),
            ("--frame 12", [2.0, 1.0, 0.0]),
            ("--frame 60", [5.0, 1.0, 0.0]),
            ("--frame 60 --set objects.0.repeat=true --subdivide linear:1", [2.0, 1.0, 0.0]),
            ("--frame 47 --clip 1", [2.0, 2.0, 0.0]),
            ("--frame 12 --clip rotation-LINEAR", [30_f64.to_radians().cos(), 1.0, 0.0]),
            ("--frame 1 --fps 2 --clip weights-LINEAR", [1.0, 1.0, 2.0]),
            ("--frame 12 --clip weights-CUBICSPLINE", [1.0, 1.0, 8.0 * (5.0 / 32.0 + 2.0 * 9.0 / 64.0)]),
        ] {
            assert_corner(&dir, &format!("m.gltf {flags}"), 1, greatest);
        }
        dir.expect(0, "render m.gltf --clip 1 --frames 47-48 --size 8x8 -o f_#.png");
    }
    assert_eq!(dir.json("info m.gltf")["clips"][3], json!({ "name": "weights-LINEAR", "seconds": 2.0 }));
    dir.refuses(1, "render m.gltf --clip walk --frames all -o a.gif", "`translation-LINEAR`, `scale-STEP`");
    dir.refuses(1, "info m.gltf --clip 5 --frame 1", "2 times but 1 values");
}

#[test]
fn a_step_that_is_set_on_a_frame_shows_on_that_frame() {
    let dir = TestDir::new();
    let values: Vec<f32> = (0..12_u8).flat_map(|key| [f32::from(key), 0.0, 0.0]).collect();
    // As an `f32`, about half of these times lie just after their frames.
    let times: Vec<f32> = (0..12_u8).map(|key| f32::from(key) / 24.0).collect();
    write_gltf(&dir, Binding::AsChild, &times, &[Clip { path: "translation", interpolation: "STEP", values: &values }]);
    for frame in 0..12 {
        assert_corner(&dir, &format!("m.gltf --frame {frame}"), 0, [f64::from(frame), 0.0, 0.0]);
    }
}

/// The alphas of a row of 64 pixels just above the X axis from -1 to 7, in one frame of a second with an open shutter.
fn blurred_row(dir: &TestDir, object_keys: &str, frame: u32) -> Vec<f32> {
    let scene = format!(
        "render = {{ size = [64, 1], samples = 1024, filter = 'box' }}\nanimation = {{ fps = 1, shutter = 1 }}\n\
        camera = {{ position = [3, 0.0625, 5], look_at = [3, 0.0625, 0], orthographic = true, height = 0.125 }}\n\
        objects = [{{ type = 'mesh', file = 'm.gltf', {object_keys} }}]"
    );
    dir.channel(&scene, &format!("--frame {frame}"), "A")
}

#[test]
fn neither_a_step_nor_the_restart_of_a_clip_leaves_a_streak() {
    let dir = TestDir::new();
    let there = [0.0, 0.0, 0.0, 4.0, 0.0, 0.0];
    for binding in [Binding::AsChild, Binding::BySkin] {
        // The step comes as the shutter closes. The pixels from 16 to 40 lie between the triangle's two places.
        write_gltf(&dir, binding, &[0.0, 1.0], &[Clip { path: "translation", interpolation: "STEP", values: &there }]);
        let alphas = blurred_row(&dir, "", 0);
        assert!(alphas[9] == 1.0 && alphas[16..40] == [0.0; 24], "{binding:?}: {alphas:?}");

        // In the clip's last frame the triangle goes from 2 to 4, and never back to 0.
        write_gltf(
            &dir,
            binding,
            &[0.0, 2.0],
            &[Clip { path: "translation", interpolation: "LINEAR", values: &there }],
        );
        let alphas = blurred_row(&dir, "repeat = true", 1);
        assert!(alphas[..24] == [0.0; 24], "{binding:?}: {alphas:?}");
        assert_within(mean(&alphas[32..40]), 0.9375 / 2.0, 0.02, "the middle of the streak");
    }
}

#[test]
fn a_joint_that_turns_fast_sweeps_an_arc_and_not_its_chord() {
    let dir = TestDir::new();
    let times = [0.0, 0.25, 0.5, 0.75, 1.0];
    let half_angles = times.map(|time: f32| time * std::f32::consts::PI);
    let one_turn = half_angles.map(|angle| [0.0, 0.0, angle.sin(), angle.cos()]);
    let clip = Clip { path: "rotation", interpolation: "LINEAR", values: one_turn.as_flattened() };
    write_gltf(&dir, Binding::BySkin, &times, &[clip]);
    // Up to a radius of 0.7 the triangle is a quarter of a disk. These pixels lie within 0.64.
    for alpha in &blurred_row(&dir, "", 0)[3..13] {
        assert!((alpha - 0.25).abs() < 0.03, "{alpha}");
    }
}

#[test]
fn noise_stays_on_a_posed_surface() {
    let dir = TestDir::new();
    write_gltf(&dir, Binding::BySkin, &CLIP_TIMES, &CLIPS);
    let camera = "--set camera.position=2,0,20 --set camera.look_at=2,0,0";
    for subdivision in ["linear:5", "linear:auto"] {
        let [first, later] = [0, 12].map(|frame| {
            dir.json(&format!("info m.gltf --subdivide {subdivision} --displace noise:0.3 {camera} --frame {frame}"))
        });
        for (corner, axis) in [(0, 2), (1, 2), (1, 0)] {
            let shift =
                later["bounds"][corner][axis].as_f64().unwrap() - first["bounds"][corner][axis].as_f64().unwrap();
            assert!((shift - f64::from(axis == 0)).abs() < 1e-4, "{subdivision}: {first} {later}");
        }
    }
}

#[test]
fn a_modifier_works_once_on_a_mesh_that_a_model_places_many_times() {
    let dir = TestDir::new();
    write_gltf(&dir, Binding::AsChild, &CLIP_TIMES, &[]);
    let mut document: Value = serde_json::from_slice(&dir.read("m.gltf")).unwrap();
    document["nodes"] = (0..50).map(|x| json!({ "mesh": 0, "translation": [2 * x, 0, 0] })).collect();
    dir.write("m.gltf", document.to_string());
    let report = dir.json("render m.gltf --subdivide loop:2 --size 8x8 -s 1 -i normal -o a.png");
    assert_eq!([&report["triangles"], &report["stored_triangles"]], [50 * 16, 16]);
}
