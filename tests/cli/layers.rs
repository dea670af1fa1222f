//! The layers of a picture, compared with the geometry that they show.

use std::collections::BTreeMap;
use std::f32::consts::PI;

use glam::Vec3;
use serde_json::json;

use crate::{TestDir, assert_within, mean};

type Channels = BTreeMap<String, Vec<f32>>;

/// A camera at z = 5 with a focal length of 16 pixels, which looks at the origin.
const CAMERA: &str = "render.size = [32, 32]\ncamera = { position = [0, 0, 5], look_at = [0, 0, 0], fov = 90 }\n";
const MIDDLE: usize = 16 * 32 + 16;

/// The direction through a pixel's centre, with the length 1 along the camera's axis.
fn direction(pixel: usize) -> Vec3 {
    Vec3::new((pixel % 32) as f32 + 0.5 - 16.0, 16.0 - (pixel / 32) as f32 - 0.5, -16.0) / 16.0
}

fn vector(channels: &Channels, layer: &str, pixel: usize) -> Vec3 {
    Vec3::from(["X", "Y", "Z"].map(|axis| channels[&format!("{layer}.{axis}")][pixel]))
}

/// A square across the whole view at some z, with further keys.
fn sheet(z: f32, keys: &str) -> String {
    format!("{{ type = 'rectangle', corner = [-9, -9, {z}], edge_u = [18, 0, 0], edge_v = [0, 18, 0], {keys} }}")
}

#[test]
fn geometric_layers_are_exact_at_each_centre_under_depth_of_field_and_leave_out_the_catcher() {
    let scene = format!("{CAMERA}objects = [{{ type = 'sphere', radius = 3 }}]");
    let flags = "--layers depth,normal,position,object,uv --set render.studio=softbox -s 3";
    let (channels, _) =
        TestDir::new().rendered(&scene, &format!("{flags} --set camera.aperture=0.8 --set camera.focus_distance=9"));
    let mut seen = 0;
    for pixel in 0..32 * 32 {
        // The ray meets the ball where |origin + depth × direction| = 3.
        let direction = direction(pixel);
        let discriminant = 25.0 - 16.0 * direction.length_squared();
        let [normal, position] = ["normal", "position"].map(|layer| vector(&channels, layer, pixel));
        if discriminant < 0.0 {
            assert_eq!((channels["Z"][pixel], channels["object.id"][pixel], normal), (f32::INFINITY, 0.0, Vec3::ZERO));
            continue;
        }
        let depth = (5.0 - discriminant.sqrt()) / direction.length_squared();
        let point = 5.0 * Vec3::Z + depth * direction;
        assert_within(channels["Z"][pixel], depth, 1e-4, "the depth");
        assert!(position.abs_diff_eq(point, 1e-3) && normal.abs_diff_eq(point / 3.0, 1e-3), "{position} {normal}");
        assert!((normal.length() - 1.0).abs() < 1e-6 && channels["object.id"][pixel] == 1.0);
        seen += 1;
    }
    assert!(seen > 400 && mean(&channels["A"][31 * 32..]) > 0.0, "the catcher shows a shadow in the last row");
}

#[test]
fn of_half_transparent_surfaces_the_layers_show_the_one_that_stops_half_of_the_ray() {
    let dir = TestDir::new();
    for (alphas, depth) in [([0.6, 0.1], 3.0), ([0.3, 0.3], 4.0), ([0.2, 0.2], 5.0)] {
        let veil = |z: f32, alpha: f32| sheet(z, &format!("material = {{ type = 'principled', alpha = {alpha} }}"));
        let scene =
            format!("{CAMERA}objects = [{}, {}, {}]", veil(2.0, alphas[0]), veil(1.0, alphas[1]), veil(0.0, 1.0));
        let (channels, _) = dir.rendered(&scene, "--layers depth,object,cryptomatte -s 2");
        assert!(channels["Z"].iter().all(|found| (found - depth).abs() < 1e-5), "{alphas:?}");
        assert!(channels["object.id"].iter().all(|&number| number == depth - 2.0));

        // The mattes share each pixel out as the light is.
        let mut shares = [alphas[0], (1.0 - alphas[0]) * alphas[1], (1.0 - alphas[0]) * (1.0 - alphas[1])];
        shares.sort_by(|first, second| second.total_cmp(first));
        for (channel, share) in ["CryptoObject00.G", "CryptoObject00.A", "CryptoObject01.G"].into_iter().zip(shares) {
            assert_within(channels[channel][MIDDLE], share, 1e-5, channel);
        }
    }
}

#[test]
fn texture_coordinates_run_along_a_rectangles_edges() {
    let (channels, _) =
        TestDir::new().rendered(&format!("{CAMERA}objects = [{}]", sheet(0.0, "name = 'a'")), "--layers uv");
    for pixel in [0, 40, 1000] {
        let expected = (5.0 * direction(pixel) + 9.0) / 18.0;
        assert_within(channels["uv.U"][pixel], expected.x, 1e-5, "u");
        assert_within(channels["uv.V"][pixel], expected.y, 1e-5, "v");
    }
}

/// Three quads side by side, in two objects of an OBJ file and with two materials.
const PARTS: &str = "mtllib parts.mtl
v -6 -6 0\nv -2 -6 0\nv 2 -6 0\nv 6 -6 0\nv -6 6 0\nv -2 6 0\nv 2 6 0\nv 6 6 0
o tür\nusemtl red\nf 1 2 6 5\no wall\nf 2 3 7 6\nusemtl blue\nf 3 4 8 7\n";

#[test]
fn masks_name_the_objects_the_nodes_and_the_materials_also_after_subdivision_and_as_png() {
    let dir = TestDir::new();
    dir.write("parts.obj", PARTS);
    dir.write("parts.mtl", "newmtl red\nKd 1 0 0\nnewmtl blue\nKd 0 0 1\n");
    let scene = format!("{CAMERA}objects = [{{ type = 'mesh', file = 'parts.obj', name = 'house' }}]");
    for operations in ["", "--subdivide linear:2", "--subdivide linear:auto", "--triangulate"] {
        let (channels, report) =
            dir.rendered(&scene, &format!("--layers object,node,material -o a.node.png {operations}"));
        let names_along = |layer: &str| {
            let number_at = |x: usize| channels[&format!("{layer}.id")][16 * 32 + x] as usize;
            json!([2, 16, 29].map(|x| &report["names"][layer][number_at(x)]))
        };
        assert_eq!(names_along("object"), json!(["house", "house", "house"]));
        assert_eq!(names_along("node"), json!(["house/tür", "house/wall", "house/wall"]), "{operations}");
        assert_eq!(names_along("material"), json!(["red", "red", "blue"]));

        let mut reader = png::Decoder::new(std::io::Cursor::new(dir.read("a.node.png"))).read_info().unwrap();
        assert_eq!(reader.info().color_type, png::ColorType::Indexed);
        let mut indices = vec![0; 32 * 32];
        reader.next_frame(&mut indices).unwrap();
        assert!(indices.iter().zip(&channels["node.id"]).all(|(&index, &number)| f32::from(index) == number));
    }
}

#[test]
fn a_png_of_the_depth_has_16_bits_in_steps_of_its_scale_and_warns_of_what_is_too_far() {
    let dir = TestDir::new();
    let scene = format!("{CAMERA}objects = [{{ type = 'box', size = 2 }}]");
    let steps = || image::open(dir.path("a.depth.png")).unwrap().into_luma16().into_raw();
    // The box's farthest corner is 6.2 away, which 65,535 steps of 0.0001 reach.
    assert_eq!(dir.rendered(&scene, "--layers depth -o a.depth.png").1["depth_scale"], 0.0001);
    assert_eq!([steps()[MIDDLE], steps()[0]], [40_000, 0]);
    dir.rendered(&scene, "--layers depth -o a.depth.png --depth-scale 0.01");
    assert_eq!(steps()[MIDDLE], 400);

    let warnings = dir.expect(0, "render rendered.toml --layers depth -o a.depth.png --depth-scale 0.00001").stderr;
    assert!(warnings.contains("depths beyond 0.65535 are 0") && steps()[MIDDLE] == 0, "{warnings}");
    assert!(dir.expect(0, "render rendered.toml -o a.depth.png").stderr.contains("add `--layers depth`"));
    dir.refuses(1, "render rendered.toml --layers flow -o a.flow.png", "a PNG cannot hold the layer `flow`");
}

#[test]
fn optical_flow_follows_a_moving_object_a_deforming_one_and_the_camera() {
    let dir = TestDir::new();
    let mesh = "{ type = 'mesh', vertices = [[-9, -9, 0], [9, -9, 0], [9, 9, 0], [-9, 9, 0]], faces = [[0, 1, 2, 3]], \
        modifiers = [{ type = 'move', vertices = [0, 1, 2, 3], by = [0, 0, 0] }] }";
    // At the distance 5, a unit is 3.2 pixels.
    for (object, key, values, expected) in [
        (&*sheet(0.0, "name = 'a'"), "objects.0.translate", "[[0, 0, 0], [1, 0.5, 0]]", [3.2, -1.6]),
        (mesh, "objects.0.translate", "[[0, 0, 0], [1, 0.5, 0]]", [3.2, -1.6]),
        (mesh, "objects.0.modifiers.0.by", "[[0, 0, 0], [-1, 0, 0]]", [-3.2, 0.0]),
        (mesh, "camera.shift", "[[0, 0], [0.25, 0]]", [-8.0, 0.0]),
    ] {
        let track = format!("{{ key = '{key}', times = [0, 1], values = {values} }}");
        let scene = format!("{CAMERA}objects = [{object}]\nanimation = {{ fps = 1, tracks = [{track}] }}");
        let (channels, _) = dir.rendered(&scene, "--layers flow --frame 0");
        for (channel, expected) in ["flow.X", "flow.Y"].into_iter().zip(expected) {
            assert!(
                channels[channel].iter().all(|found| (found - expected).abs() < 1e-3),
                "{key}: {}",
                channels[channel][0]
            );
        }
    }
}

#[test]
fn on_a_turntable_positions_and_flow_are_those_of_a_turning_object() {
    let scene = format!("{CAMERA}objects = [{{ type = 'sphere', radius = 3 }}]\nanimation.turntable = 36");
    let (channels, _) = TestDir::new().rendered(&scene, "--layers flow,position --frame 7");
    let position = vector(&channels, "position", MIDDLE);
    assert!(position.z > 2.9, "{position}");
    let later = glam::Quat::from_rotation_y(PI / 18.0) * position;
    let column_of = |point: Vec3| 16.0 * point.x / (5.0 - point.z);
    assert_within(channels["flow.X"][MIDDLE], column_of(later) - column_of(position), 1e-3, "the flow");
}

const THREE_LIGHTS: &str = "render = { size = [24, 24], samples = 64 }
camera = { position = [0, 2, 6], look_at = [0, 0, 0] }
environment.color = [0.3, 0.2, 0.1]
lights = [
    { type = 'point', position = [2, 3, 2], intensity = 20, light_group = 'key' },
    { type = 'sun', from = [-1, 2, 1], irradiance = 1, angle = 30 },
]
objects = [
    { type = 'plane', point = [0, -1, 0] },
    { type = 'sphere', radius = 1, material = { type = 'principled', alpha = 0.6, roughness = 0.4 } },
    { type = 'sphere', center = [-1.6, 0, 0], radius = 0.4, emission = 4, material = { type = 'diffuse', color = 0 } },
]
";

#[test]
fn each_light_group_is_the_picture_with_only_its_lights() {
    let dir = TestDir::new();
    let (grouped, _) = dir.rendered(THREE_LIGHTS, "--layers lights");
    let switches = [
        ("environment", "environment.color=0"),
        ("key", "lights.0.intensity=0"),
        ("lights", "lights.1.irradiance=0"),
        ("emission", "objects.2.emission=0"),
    ];
    for (group, _) in switches {
        let others_off = switches.iter().filter(|(other, _)| *other != group).map(|(_, off)| format!("--set {off} "));
        let (alone, _) = dir.rendered(THREE_LIGHTS, &others_off.collect::<String>());
        assert_within(mean(&grouped[&format!("light.{group}.R")]), mean(&alone["R"]), 0.03, group);
    }
}

#[test]
fn light_groups_sum_to_the_picture_whatever_else_is_done_to_it() {
    let dir = TestDir::new();
    let catcher = "--set objects.0.material={type=\\\"shadow-catcher\\\"}";
    for flags in ["", "--denoise", "--set render.clamp=0.1", "--lines outlines", catcher, "--region 3,4,10,9 --denoise"]
    {
        let (channels, _) = dir.rendered(THREE_LIGHTS, &format!("--layers lights -s 8 {flags}"));
        let groups =
            Vec::from_iter(channels.iter().filter(|(name, _)| name.starts_with("light.") && name.ends_with(".G")));
        assert_eq!(groups.len(), 4);
        for (pixel, &green) in channels["G"].iter().enumerate() {
            assert_within(groups.iter().map(|(_, values)| values[pixel]).sum(), green, 1e-5, flags);
        }
    }
}

#[test]
fn shards_and_a_resumed_render_give_every_layer_the_same_bits() {
    let dir = TestDir::new();
    dir.write("s.toml", THREE_LIGHTS);
    let line = "render s.toml --size 40x40 --denoise --layers \
        albedo,guide-normal,normal,depth,object,node,material,position,uv,cryptomatte,lights,noisy";
    dir.expect(0, &format!("{line} -s 12 -o whole.exr"));
    dir.render_shards(&format!("{line} -s 12"), 3);
    dir.expect(0, "merge output -o merged.exr");
    dir.expect(0, &format!("{line} -s 5 --keep-checkpoint -o resumed.exr"));
    dir.expect(0, &format!("{line} -s 12 --resume -o resumed.exr"));
    assert_eq!(dir.exr("whole.exr").len(), 4 + 21 + 3 * 12 + 4 * 3);
    assert!(dir.read("merged.exr") == dir.read("whole.exr") && dir.read("resumed.exr") == dir.read("whole.exr"));
}
