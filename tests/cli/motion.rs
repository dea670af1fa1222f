//! Tracks, numbered meshes, ranges of frames and turntables.

use crate::TestDir;
use crate::clips::{Binding, CLIP_TIMES, CLIPS, write_gltf};

/// A scene of one small triangle at the origin, with these tracks from its line 4 on.
fn tracked(dir: &TestDir, tracks: &str) {
    let object = "{ type = 'mesh', name = 'dart', vertices = [[0, 0, 0], [0, 0, 1], [0, 1, 0]], faces = [[0, 1, 2]] }";
    dir.write("t.toml", format!("objects = [{object}]\n[animation]\nfps = 4\ntracks = [{tracks}]\n"));
}

/// Checks the lower corner of the bounds that `info` finds if `which` is 0, and the upper one if it is 1.
#[track_caller]
pub fn assert_corner(dir: &TestDir, line: &str, which: usize, expected: [f64; 3]) {
    let corner = &dir.json(&format!("info {line}"))["bounds"][which];
    assert!((0..3).all(|axis| (corner[axis].as_f64().unwrap() - expected[axis]).abs() < 1e-3), "{line}: {corner}");
}

#[test]
fn a_track_follows_its_curve_and_holds_outside_its_times() {
    let dir = TestDir::new();
    // At a quarter of the way, Hermite's weights are 27/32 and 5/32 on the values, and 9/64 and -3/64 on the rates.
    for (curve, at_a_quarter) in [
        ("'step'", 0.0),
        ("'linear'", 1.0),
        ("'hermite'", 0.625),
        ("'hermite', tangents = [[64, 0, 0], [0, 0, 0], [0, 0, 0]]", 9.625),
        ("'catmull-rom'", 0.625 + 4.0 * 9.0 / 64.0 - 8.0 * 3.0 / 64.0),
    ] {
        let values = "[[0, 0, 0], [4, 0, 0], [16, 0, 0]]";
        tracked(
            &dir,
            &format!("{{ key = 'objects.dart.translate', times = [1, 2, 3], values = {values}, curve = {curve} }}"),
        );
        for (frame, x) in
            [("", 0.0), ("--frame 1", 0.0), ("--frame 5", at_a_quarter), ("--frame 8", 4.0), ("--frame 99", 16.0)]
        {
            assert_corner(&dir, &format!("t.toml {frame}"), 0, [x, 0.0, 0.0]);
        }
    }
}

#[test]
fn a_path_is_followed_at_even_speed_and_a_whole_key_is_rounded() {
    let dir = TestDir::new();
    let path = "times = [0, 1], path = { type = 'bezier', points = [[0, 0, 0], [0, 0, 0], [8, 0, 0]] }";
    tracked(
        &dir,
        &format!("{{ key = 'objects.0.translate', {path} }}, {{ key = 'objects.0.rotate', {path}, heading = true }}"),
    );
    assert_corner(&dir, "t.toml --frame 1", 1, [3.0, 1.0, 0.0]);
    tracked(&dir, "{ key = 'objects.0.modifiers.0.levels', times = [0, 1], values = [0, 3] }");
    assert_eq!(dir.json("info t.toml --subdivide linear:1 --frame 3")["faces"], 16);
}

#[test]
fn a_bad_track_is_refused_with_its_line_before_any_frame() {
    let dir = TestDir::new();
    for (track, words) in [
        ("key = 'objects.0.translat', times = [0], values = [1]", "did you mean `translate`"),
        ("key = 'objects.7.scale', times = [0], values = [1]", "no such entry"),
        ("key = 'objects.0.scale', times = [0, 2, 1], values = [1, 2, 3]", "1 follows 2"),
        ("key = 'objects.0.scale', times = [0, 1], values = [1]", "each of the 2 times"),
        ("key = 'objects.0.scale', times = [0, 1], values = [1, [1, 2, 3]]", "shape"),
        ("key = 'objects.0.translate', times = [0, 1], values = [[1, 2], [3, 4]]", "objects.0.translate"),
        ("key = 'camera.fov', times = [0, 9], values = [30, 300]", "camera.fov"),
        ("key = 'camera.aperture', times = [0, 1, 2], values = [0, 0, 9], curve = 'catmull-rom'", "camera.aperture"),
        ("key = 'render.size', times = [0], values = [[4, 4]]", "cannot change"),
    ] {
        tracked(&dir, &format!("{{ {track} }}"));
        let error = dir.expect(1, "render t.toml --size 8x8 --frames 0-7 -o f_#.png").stderr;
        assert!(
            error.contains("t.toml:4") && error.contains(words) && !dir.path("f_0.png").exists(),
            "{track}: {error}"
        );
    }
}

#[test]
fn numbered_meshes_play_in_order_and_hold_at_both_ends() {
    let dir = TestDir::new();
    for frame in 1..=3 {
        dir.write(&format!("cloth_{frame:03}.obj"), format!("v 0 0 0\nv {frame} 0 0\nv 0 1 0\nf 1 2 3\n"));
    }
    for (frame, x) in [(0, 1.0), (2, 2.0), (7, 3.0)] {
        assert_corner(&dir, &format!("cloth_###.obj --frame {frame}"), 1, [x, 1.0, 0.0]);
    }
    assert_eq!(dir.json("render cloth_###.obj --frames all --size 8x8")["outputs"][3], "output/cloth_0003.png");
}

const BUSY: &str = r##"
render = { size = [48, 36], samples = 2, studio = true }
objects = [
    { type = "mesh", file = "jack.obj", modifiers = [{ type = "subdivide", pixels = 2 }] },
    { type = "mesh", file = "cube.obj", scale = 0.4 },
    { type = "mesh", file = "pebble.obj", translate = [0, 2, 0], modifiers = [{ type = "subdivide", pixels = 1 }, { type = "displace", noise = {}, scale = 0 }] },
    { type = "mesh", file = "m.gltf", clip = 3 },
    { type = "sphere", radius = 0.5, emission = 2 },
]
[animation]
fps = 2
shutter = 0.3
tracks = [
    { key = "objects.1.translate", times = [0, 2], values = [[-3, 0, 0], [3, 0, 1]] },
    { key = "objects.2.modifiers.1.scale", times = [0, 2], values = [0.1, 0.5] },
    { key = "objects.4.center", times = [0, 2], values = [[2, 0, 0], [2, 2, 0]] },
    { key = "objects.4.emission", times = [0, 2], values = ["#ff0000", "#0000ff"] },
    { key = "camera.fov", times = [0, 2], values = [30, 50] },
]
"##;

fn busy() -> TestDir {
    let dir = TestDir::new();
    write_gltf(&dir, Binding::BySkin, &CLIP_TIMES, &CLIPS);
    dir.write("busy.toml", BUSY);
    dir
}

#[test]
fn a_frame_has_the_same_bits_alone_in_a_range_and_in_shards_and_is_diced_as_the_others() {
    let dir = busy();
    let report = dir.json("render busy.toml --frames 0-4 -o all_##.exr");
    assert!(dir.exr("all_02.exr") != dir.exr("all_03.exr"));
    let counts: Vec<f64> = (0..5).map(|frame| report["frames"][frame]["triangles"].as_f64().unwrap()).collect();
    assert!(counts.iter().all(|&count| count == counts[0]), "{counts:?}");
    dir.expect(0, "render busy.toml --frame 3 -o one.exr");
    for index in 0..2 {
        dir.expect(0, &format!("render busy.toml --frames 2-3 --shard {index}/2 -o s{index}_#.exr"));
    }
    dir.expect(0, "merge s0_#.exr s1_#.exr --frames all -o merged_#.exr");
    assert!(dir.exr("one.exr") == dir.exr("all_03.exr") && dir.exr("one.exr") == dir.exr("merged_3.exr"));
}

#[test]
fn resuming_redoes_the_frames_that_are_missing_or_of_another_picture() {
    let dir = busy();
    let line = "render busy.toml --frames 0-3 -o f_#.png -o f_#.jpg -o f_#.exr --resume";
    let redone = |flags: &str| -> Vec<u64> {
        let report = dir.json(&format!("{line} {flags}"));
        report["frames"].as_array().unwrap().iter().map(|frame| frame["frame"].as_u64().unwrap()).collect()
    };
    assert_eq!(redone(""), [0, 1, 2, 3]);
    assert_eq!(image::open(dir.path("f_0.jpg")).unwrap().width(), 48);
    std::fs::remove_file(dir.path("f_1.jpg")).unwrap();
    dir.expect(0, "render busy.toml --frame 3 --seed 5 -o f_#.exr");
    assert_eq!([redone(""), redone(""), redone("--exposure 1")], [vec![1, 3], vec![], vec![0, 1, 2, 3]]);
}

#[test]
fn a_turntable_is_the_objects_turning_before_a_camera_and_lights_that_stay() {
    let dir = TestDir::new();
    let scene = |rotate: u32| {
        format!(
            "render = {{ size = [40, 40], samples = 1024 }}\ncamera = {{ position = [0, 2, 6], look_at = [0, 0, 0] }}\n\
            lights = [{{ type = 'point', position = [4, 3, 3], intensity = 50 }}, {{ type = 'sun', from = [-1, 0, 1], irradiance = 1 }}]\n\
            objects = [{{ type = 'mesh', file = 'cube.obj', scale = [2, 0.5, 0.7], rotate = [0, {rotate}, 0] }}]"
        )
    };
    dir.write("still.toml", scene(0));
    dir.write("turned.toml", scene(60));
    let report = dir.json("render still.toml --turntable 6 -o t_#.exr");
    assert!((1..6).all(|frame| report["frames"][frame]["build_ms"] == 0.0));
    dir.expect(0, "render turned.toml -o turned.exr");
    let [ours, turned] = ["t_1.exr", "turned.exr"].map(|name| dir.exr(name)["G"].values.clone());
    assert!(ours.iter().zip(&turned).map(|(a, b)| (a - b).abs()).sum::<f32>() < 0.01 * turned.iter().sum::<f32>());
}

#[test]
fn an_animated_file_holds_every_frame_for_its_time() {
    let dir = TestDir::new();
    dir.expect(0, "render jack.obj --turntable 6 --fps 30 --size 60x40 -i clay -o a.gif -o a.png -o f_#.png");
    assert!(!dir.path("a.gif.frames").exists());
    let last = image::open(dir.path("f_5.png")).unwrap().into_rgb8().into_raw();

    let mut apng = png::Decoder::new(std::io::Cursor::new(dir.read("a.png"))).read_info().unwrap();
    let mut pixels = vec![0; last.len()];
    for _ in 0..6 {
        apng.next_frame(&mut pixels).unwrap();
    }
    let control = apng.info().frame_control.unwrap();
    assert!(pixels == last && 30 * control.delay_num == control.delay_den);

    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut gif = options.read_info(std::fs::File::open(dir.path("a.gif")).unwrap()).unwrap();
    let mut hundredths = 0;
    while let Some(frame) = gif.read_next_frame().unwrap() {
        hundredths += frame.delay;
        for (pixel, rgba) in pixels.chunks_mut(3).zip(frame.buffer.chunks(4)) {
            if rgba[3] > 0 {
                pixel.copy_from_slice(&rgba[..3]);
            }
        }
    }
    let error: usize = pixels.iter().zip(&last).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
    assert!(hundredths == 20 && error < last.len(), "{hundredths} {error}");

    dir.expect(0, "merge f_#.png --frames all --fps 30 -o b.gif");
    assert!(dir.read("a.gif") == dir.read("b.gif"));
    dir.refuses(1, "render jack.obj --turntable 6 -o a.exr", "####");
    dir.refuses(1, "render jack.obj -o a.gif", "--turntable");
    assert!(
        dir.expect(0, "render jack.obj --size 8x8 --set animation.shutter=1 -o b.png").stderr.contains("on a still")
    );
}

#[test]
fn compare_morphs_from_level_to_level() {
    let dir = TestDir::new();
    dir.expect(0, "compare cube.obj --levels 0-2 --size 40x40 -s 1 -o a.apng");
    let mut apng = png::Decoder::new(std::io::Cursor::new(dir.read("a.apng"))).read_info().unwrap();
    let mut frames = vec![vec![0; apng.output_buffer_size().unwrap()]; 60];
    for frame in &mut frames {
        apng.next_frame(frame).unwrap();
    }
    frames.dedup();
    assert_eq!(frames.len(), 25);
}

#[test]
fn a_track_follows_every_piece_of_its_path() {
    let dir = TestDir::new();
    let path = "{ type = 'polyline', points = [[0, 0, 0], [1, 0, 0], [1, 3, 0], [1, 3, 4]] }";
    let track = format!("{{ key = 'objects.0.translate', times = [0, 8], path = {path} }}");
    dir.write(
        "path.toml",
        format!("objects = [{{ type = 'box', size = 2 }}]\nanimation = {{ fps = 1, tracks = [{track}] }}"),
    );
    for (frame, center) in [(1, [1.0, 0.0, 0.0]), (3, [1.0, 2.0, 0.0]), (8, [1.0, 3.0, 4.0])] {
        let bounds = &dir.json(&format!("info path.toml --frame {frame}"))["bounds"];
        for axis in 0..3 {
            assert!((bounds[0][axis].as_f64().unwrap() + 1.0 - center[axis]).abs() < 1e-5, "{bounds}");
        }
    }
}

#[test]
fn framing_takes_in_a_leap_that_lasts_one_frame() {
    let dir = TestDir::new();
    for frame in 0..=96 {
        dir.write(&format!("leap_{frame:02}.xyz"), format!("0 {} 0\n", if frame == 37 { 9 } else { 0 }));
    }
    let track = |end: u32| {
        let times = format!("times = [0, 36, 37, 38, {end}]");
        format!(
            "type = 'sphere', radius = 1 }}]\nanimation = {{ fps = 1, tracks = [{{ key = 'objects.0.translate', {times}, \
            values = [[0, 0, 0], [0, 0, 0], [0, 9, 0], [0, 0, 0], [0, 0, 0]] }}] }}"
        )
    };
    for object in [track(96), track(900_000), "type = 'points', file = 'leap_##.xyz', radius = 1 }]".to_owned()] {
        let alphas = dir.channel(&format!("objects = [{{ {object}"), "--frame 37 --size 32x32", "A");
        assert!(alphas[..32].iter().all(|&alpha| alpha == 0.0) && alphas.contains(&1.0), "{object}");
    }
}

#[test]
fn a_turntables_normals_turn_with_its_objects() {
    let dir = TestDir::new();
    let scene = "camera = { position = [0, 0, 9], look_at = [0, 0, 0], fov = 1 }\nanimation.turntable = 8\nobjects = [{ type = 'sphere', radius = 8 }]";
    // The side of a ball that faces the camera looks along +Z however far it has turned.
    for (channel, expected) in [("R", 0.5), ("B", 1.0), ("normal.X", 0.0), ("normal.Z", 1.0)] {
        let values = dir.channel(scene, "--frame 3 --size 4x4 --layers normal", channel);
        assert!(values.iter().all(|value| (value - expected).abs() < 0.01), "{channel}: {values:?}");
    }
}
