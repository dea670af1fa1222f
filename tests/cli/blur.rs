//! Motion blur, against the shares of the exposure that geometry gives.

use serde_json::json;

use crate::TestDir;

const FRONT: &str = "render = { size = [32, 32], samples = 1024, filter = 'box' }\n\
    camera = { position = [0, 0, 5], look_at = [0, 0, 0], orthographic = true, height = 4 }";

fn rendered(dir: &TestDir, scene: &str, flags: &str, channel: &str) -> Vec<f32> {
    dir.write("s.toml", scene);
    let warnings = dir.expect(0, &format!("render s.toml {flags} -o a.exr")).stderr;
    assert_eq!(warnings, "", "{scene}");
    dir.exr("a.exr")[channel].values.clone()
}

fn track(key: &str, from: &str, to: &str) -> String {
    format!("{{ key = '{key}', times = [0, 1], values = [{from}, {to}] }}")
}

/// Compares frame 0 with the mean of 32 sharp frames. The flags `slowed` must stretch that frame to 64.
fn assert_mean_of_stills(dir: &TestDir, scene: &str, slowed: &str) {
    let blurred = rendered(dir, scene, "--frame 0", "G");
    dir.expect(0, &format!("render s.toml {slowed} --set animation.shutter=0 --frames 0-64 -s 256 -o f_#.exr"));
    let stills: Vec<_> =
        (1..64).step_by(2).map(|frame| dir.exr(&format!("f_{frame}.exr"))["G"].values.clone()).collect();

    let mut bias = 0.0;
    let mut spread = 0.0;
    for (pixel, value) in blurred.iter().enumerate() {
        let error = value - stills.iter().map(|still| still[pixel]).sum::<f32>() / 32.0;
        bias += error;
        spread += error.abs();
    }
    let total = blurred.iter().sum::<f32>();
    assert!(bias.abs() < 0.01 * total && spread < 0.05 * total, "{scene}: {bias} and {spread} of {total}");
}

#[test]
fn whatever_slides_covers_a_pixel_for_its_share_of_the_open_shutter() {
    let dir = TestDir::new();
    let corners = |x: i32| format!("[[{x}, -3, 0], [{0}, -3, 0], [{0}, 3, 0], [{x}, 3, 0]]", x + 1);
    for (frame, x) in [(0, -2), (1, 2)] {
        dir.write(
            &format!("s_{frame}.obj"),
            format!("v {x} -3 0\nv {0} -3 0\nv {0} 3 0\nv {x} 3 0\nf 1 2 3 4\n", x + 1),
        );
    }
    let mesh = format!("type = 'mesh', vertices = {}, faces = [[0, 1, 2, 3]]", corners(-2));
    let diced = format!("{mesh}, modifiers = [{{ type = 'subdivide', scheme = 'linear', pixels = 2 }}]");
    let masked = format!("{mesh}, material = {{ type = 'principled', alpha = 0.999 }}");
    let slides = track("objects.0.translate", "[0, 0, 0]", "[4, 0, 0]");
    let deforms = track("objects.0.vertices", &corners(-2), &corners(2));
    let pans =
        [track("camera.position", "[0, 0, 5]", "[-4, 0, 5]"), track("camera.look_at", "[0, 0, 0]", "[-4, 0, 0]")]
            .join(", ");
    let rectangle = "type = 'rectangle', corner = [-2, -3, 0], edge_u = [1, 0, 0], edge_v = [0, 6, 0]";
    for (object, tracks) in [
        (&mesh[..], &slides[..]),
        (&mesh, &deforms),
        (&mesh, &pans),
        (&diced, &slides),
        (&diced, &deforms),
        (&masked, &deforms),
        (rectangle, &slides),
        ("type = 'mesh', file = 's_#.obj'", ""),
    ] {
        let scene = format!(
            "{FRONT}\nobjects = [{{ {object}, emission = 1 }}]\nanimation = {{ fps = 1, shutter = 0.5, tracks = [{tracks}] }}"
        );
        for (pixel, alpha) in rendered(&dir, &scene, "--frame 0", "A").into_iter().enumerate() {
            // The strip is 1 wide, starts at the left edge, and moves by 2.
            let x = (pixel % 32) as f32 / 8.0 + 0.0625;
            let expected = (x.min(2.0) - (x - 1.0).max(0.0)).max(0.0) / 2.0;
            assert!((alpha - expected).abs() < 0.03, "{object}, {tracks}: {alpha} for {expected}");
        }
        let sharp = rendered(&dir, &scene, "--frame 0 --set animation.shutter=0 -s 4", "A");
        assert!(sharp[..8].iter().all(|&alpha| alpha > 0.7) && sharp[8..32] == [0.0; 24], "{object}");
    }
}

#[test]
fn a_blade_that_turns_once_leaves_an_even_ring() {
    let dir = TestDir::new();
    let blade = "{ type = 'mesh', vertices = [[0, 0, 0], [1.9, 0, 0], [1.9, 1.9, 0]], faces = [[0, 1, 2]] }";
    let turns = track("objects.0.rotate", "[0, 0, 0]", "[0, 0, 360]");
    let scene = format!("{FRONT}\nobjects = [{blade}]\nanimation = {{ fps = 1, shutter = 1, tracks = [{turns}] }}");
    for (pixel, alpha) in rendered(&dir, &scene, "--frame 0 -s 1024", "A").into_iter().enumerate() {
        let radius = ((pixel % 32) as f32 - 15.5).hypot((pixel / 32) as f32 - 15.5) / 8.0;
        assert!(radius > 1.8 || (alpha - 0.125).abs() < 0.025, "{radius}: {alpha}");
    }
}

#[test]
fn a_blade_that_turns_a_whole_number_of_times_is_not_taken_to_stand_still() {
    let dir = TestDir::new();
    let blade = "{ type = 'mesh', vertices = [[0, 0, 0], [1.9, 0, 0], [1.9, 1.9, 0]], faces = [[0, 1, 2]] }";
    for turns in [2, 4, 8] {
        let spin = track("objects.0.rotate", "[0, 0, 0]", &format!("[0, 0, {}]", 360 * turns));
        let scene = format!("{FRONT}\nobjects = [{blade}]\nanimation = {{ fps = 1, shutter = 1, tracks = [{spin}] }}");
        for (pixel, alpha) in rendered(&dir, &scene, "--frame 0", "A").into_iter().enumerate() {
            let radius = ((pixel % 32) as f32 - 15.5).hypot((pixel / 32) as f32 - 15.5) / 8.0;
            assert!(radius > 1.8 || (alpha - 0.125).abs() < 0.04, "{turns} turns, at {radius}: {alpha}");
        }
    }
}

#[test]
fn a_bounce_between_the_ends_of_the_shutter_is_seen() {
    let dir = TestDir::new();
    let corners = |x: i32| format!("[[{x}, -3, 0], [{0}, -3, 0], [{0}, 3, 0], [{x}, 3, 0]]", x + 1);
    let strip = format!("type = 'mesh', vertices = {}, faces = [[0, 1, 2, 3]]", corners(-2));
    // The strip is away for an eighth of the exposure, and at home at every quarter of it.
    let bounce = |key: &str, home: &str, away: &str| {
        format!("{{ key = '{key}', times = [0.3125, 0.375, 0.4375], values = [{home}, {away}, {home}] }}")
    };
    let camera =
        [bounce("camera.position", "[0, 0, 5]", "[-3, 0, 5]"), bounce("camera.look_at", "[0, 0, 0]", "[-3, 0, 0]")];
    for tracks in [
        bounce("objects.0.translate", "[0, 0, 0]", "[3, 0, 0]"),
        bounce("objects.0.vertices", &corners(-2), &corners(1)),
        camera.join(", "),
    ] {
        let scene =
            format!("{FRONT}\nobjects = [{{ {strip} }}]\nanimation = {{ fps = 1, shutter = 1, tracks = [{tracks}] }}");
        let alphas = rendered(&dir, &scene, "--frame 0", "A");
        // A point on the way is covered for a third of the bounce.
        let on_the_way: Vec<f32> = alphas.chunks(32).flat_map(|row| &row[8..24]).copied().collect();
        super::assert_within(super::mean(&on_the_way), 0.125 / 3.0, 0.03, &tracks);
    }
}

#[test]
fn no_ray_leaves_a_closed_mesh_that_turns_and_deforms() {
    let dir = TestDir::new();
    let mut random = fastrand::Rng::with_seed(1);
    for scheme in ["loop", "catmull-clark", "linear"] {
        let [x, y, z] = [(); 3].map(|()| random.i32(-400..400));
        let tracks = [
            track("objects.0.rotate", "[0, 0, 0]", &format!("[{x}, {y}, {z}]")),
            track("objects.0.modifiers.1.scale", "-0.2", "0.2"),
        ];
        let scene = format!(
            "render = {{ size = [128, 128], samples = 16 }}\ncamera = {{ position = [0.01, 0, 0.02], look_at = [1, 0.3, 0.2], fov = 120 }}\n\
            objects = [{{ type = 'mesh', file = 'cube.obj', modifiers = [{{ type = 'subdivide', scheme = '{scheme}', levels = 5 }}, \
            {{ type = 'displace', noise = {{}} }}] }}]\nanimation = {{ fps = 1, shutter = 1, tracks = [{}] }}",
            tracks.join(", ")
        );
        assert!(rendered(&dir, &scene, "--frame 0", "A").iter().all(|&alpha| alpha == 1.0), "{scheme}");
    }
}

#[test]
fn a_lamp_and_a_shadow_that_move_give_the_mean_of_their_stills() {
    let dir = TestDir::new();
    let tracks = [
        track("objects.1.translate", "[-1, 1, 0]", "[1, 1.5, 0]"),
        track("objects.2.translate", "[0, 0.4, -1]", "[0, 0.4, 1]"),
    ];
    for lamp in ["type = 'sphere', radius = 0.05", "type = 'mesh', file = 'cube.obj', scale = 0.05, normals = 'flat'"] {
        let scene = format!(
            "render = {{ size = [16, 16], samples = 1024, max_bounces = 2 }}\ncamera = {{ position = [0, 0.2, 0.01], look_at = [0, 0, 0], fov = 150 }}\n\
            objects = [{{ type = 'plane' }}, {{ {lamp}, emission = 300 }}, {{ type = 'mesh', file = 'cube.obj', scale = 0.15 }}]\n\
            animation = {{ fps = 1, shutter = 1, tracks = [{}] }}",
            tracks.join(", ")
        );
        assert_mean_of_stills(&dir, &scene, "--fps 64");
    }
}

#[test]
fn lights_that_move_or_follow_a_turntable_give_the_mean_of_their_stills() {
    let dir = TestDir::new();
    let sky = image::RgbImage::from_fn(16, 8, |x, y| [if (x, y) == (3, 2) { 255 } else { 9 }; 3].into());
    sky.save(dir.path("sky.png")).unwrap();
    let point = "lights = [{ type = 'point', position = [-2, 2, 0], intensity = 9 }]";
    let spot = "lights = [{ type = 'spot', position = [0, 2, 0], look_at = [-1, 0, 0], intensity = 9 }]";
    let sun = "lights = [{ type = 'sun', from = [-1, 1, 0], irradiance = 3, angle = 9 }]";
    let map = "environment.file = 'sky.png'";
    let tracked = |key, from, to| (format!("tracks = [{}]", track(key, from, to)), "--fps 64");
    let turning = || ("turntable = 4".to_owned(), "--set animation.turntable=256");
    for (light, (animation, slowed)) in [
        (point, tracked("lights.0.position", "[-2, 2, 0]", "[2, 2, 0]")),
        (spot, tracked("lights.0.look_at", "[-1, 0, 0]", "[1, 0, 0]")),
        (sun, tracked("lights.0.from", "[-1, 1, 0]", "[1, 1, 0]")),
        (map, tracked("environment.rotate", "0", "120")),
        (point, turning()),
        (map, turning()),
    ] {
        let scene = format!(
            "render = {{ size = [16, 16], samples = 1024, max_bounces = 1 }}\n{light}\n\
            camera = {{ position = [0, 5, 1], look_at = [0, 0, 0] }}\nanimation = {{ fps = 1, shutter = 1, {animation} }}\n\
            objects = [{{ type = 'plane' }}, {{ type = 'sphere', center = [0, 0.8, 0], radius = 0.6 }}]"
        );
        assert_mean_of_stills(&dir, &scene, slowed);
    }
}

#[test]
fn a_files_camera_and_light_are_blurred_with_their_node() {
    let dir = TestDir::new();
    // The times 0 and 1, a quarter turn about Y as two quaternions, and a triangle.
    let half = 0.5_f32.sqrt();
    let values =
        [0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, half, 0.0, half, -1.0, -1.0, -2.0, 1.0, -1.0, -2.0, 0.0, 1.0, -2.0];
    dir.write("m.bin", values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>());
    let accessor = |offset: u32, kind: &str, count: u32| json!({ "bufferView": 0, "byteOffset": 4 * offset, "componentType": 5126, "type": kind, "count": count });
    for turned in [1, 2] {
        let document = json!({
            "asset": { "version": "2.0" },
            "nodes": [{ "mesh": 0 }, { "camera": 0 }, { "extensions": { "KHR_lights_punctual": { "light": 0 } } }],
            "cameras": [{ "type": "perspective", "perspective": { "yfov": 1.5, "znear": 0.01 } }],
            "extensions": { "KHR_lights_punctual": { "lights": [{ "type": "spot", "intensity": 9, "spot": {} }] } },
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 2 } }] }],
            "animations": [{ "samplers": [{ "input": 0, "output": 1 }], "channels": [{ "sampler": 0, "target": { "node": turned, "path": "rotation" } }] }],
            "buffers": [{ "uri": "m.bin" }],
            "bufferViews": [{ "buffer": 0, "byteLength": 4 * values.len() }],
            "accessors": [accessor(0, "SCALAR", 2), accessor(2, "VEC4", 2), accessor(10, "VEC3", 3)],
        });
        dir.write("m.gltf", document.to_string());
        let scene = "render = { size = [16, 16], samples = 1024 }\ncamera.from_file = true\nanimation = { fps = 1, shutter = 1 }\n\
            objects = [{ type = 'mesh', file = 'm.gltf', material = { type = 'diffuse' } }]";
        assert_mean_of_stills(&dir, scene, "--fps 64");
    }
}

#[test]
fn bench_spreads_its_rays_over_the_shutter_by_the_golden_ratio() {
    let dir = TestDir::new();
    let moves = track("objects.0.translate", "[0, 0, 0]", "[0, 0, -1]");
    dir.write("a.obj", "v -1 -1 0\nv 1 -1 0\nv 0 1 0\nf 1 2 3\n");
    let animation = format!("animation = {{ fps = 1, frame = 0, shutter = 1, tracks = [{moves}] }}");
    dir.write("s.toml", format!("objects = [{{ type = 'mesh', file = 'a.obj' }}]\n{animation}"));
    dir.write("rays", [0.0, 0.0, 5.0, 0.0, 0.0, -1.0, 9.0].map(f32::to_le_bytes).concat().repeat(100));
    dir.expect(0, "bench s.toml --rays rays --hits hits --repeat 1");
    let hits = dir.read("hits");
    assert_eq!(hits.len(), 800);
    for (hit, number) in hits.chunks(8).zip(0..) {
        let time = (f64::from(number) * std::f64::consts::GOLDEN_RATIO).fract();
        assert!((f64::from(f32::from_le_bytes(hit.as_chunks().0[0])) - 5.0 - time).abs() < 1e-4, "{number}");
    }
}

#[test]
fn a_sequence_of_points_or_lines_leaves_a_streak() {
    let dir = TestDir::new();
    for (number, x) in [(0, -2), (1, 2)] {
        dir.write(&format!("rod_{number}.obj"), format!("v {x} -9 0\nv {x} 9 0\nl 1 2\n"));
        dir.write(&format!("ball_{number}.xyz"), format!("{x} 0 0\n"));
    }
    for object in [
        "type = 'lines', file = 'rod_#.obj'",
        "type = 'points', file = 'ball_#.xyz'",
        "type = 'mesh', file = 'rod_#.obj', loose = true",
    ] {
        let scene = format!(
            "camera = {{ position = [0, 0, 9], look_at = [0, 0, 0], orthographic = true, height = 0.01 }}\n\
            animation = {{ frame = 0, shutter = 1 }}\nobjects = [{{ {object}, radius = 0.5 }}]"
        );
        // The ball or the tube is 1 wide, and travels 4.
        super::assert_within(super::mean(&dir.channel(&scene, "--size 16x16", "A")), 0.25, 0.02, object);
    }
}
