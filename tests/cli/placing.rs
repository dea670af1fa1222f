//! Placing objects, backdrops and lenses without arithmetic.

use crate::{TestDir, assert_within};

/// A wedge from (10, 20, 30) to (11, 22, 34).
const WEDGE: &str = "v 10 20 30\nv 11 20 30\nv 10 22 30\nv 10 20 34\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

#[test]
fn an_object_is_turned_up_fitted_and_stood_on_the_floor() {
    let dir = TestDir::new();
    dir.write("wedge.obj", WEDGE);
    for (flags, expected) in [
        ("--model-up z", [[10.0, 30.0, -22.0], [11.0, 34.0, -20.0]]),
        ("--fit 2", [[-0.25, -0.5, -1.0], [0.25, 0.5, 1.0]]),
        ("--on-floor", [[10.0, 0.0, 30.0], [11.0, 2.0, 34.0]]),
        ("--model-up z --fit 2 --on-floor --set objects.0.translate=5,1,0", [[4.75, 1.0, -0.5], [5.25, 3.0, 0.5]]),
    ] {
        let bounds: [[f64; 3]; 2] =
            serde_json::from_value(dir.json(&format!("info wedge.obj {flags}"))["bounds"].take()).unwrap();
        let errors =
            bounds.as_flattened().iter().zip(expected.as_flattened()).map(|(found, expected)| (found - expected).abs());
        assert!(errors.fold(0.0, f64::max) < 1e-4, "{flags}: {bounds:?}");
    }
}

#[test]
fn fitting_measures_the_subdivided_surface() {
    let bounds = TestDir::new().json("info cube.obj --subdivide catmull-clark:3 --fit 3 --on-floor")["bounds"].take();
    assert!(
        bounds[0][1].as_f64().unwrap().abs() < 1e-5 && (bounds[1][1].as_f64().unwrap() - 3.0).abs() < 1e-5,
        "{bounds}"
    );
}

#[test]
fn a_sweep_fills_the_picture_and_curves_from_a_floor_into_a_wall() {
    let scene = "render = { size = [40, 60], samples = 1, studio = 'softbox' }\nobjects = [{ type = 'box' }]";
    let (channels, _) = TestDir::new().rendered(scene, "--sweep --from 0,0.1,1 --layers normal");
    assert!(channels["A"].iter().all(|&alpha| alpha == 1.0));
    let down_the_left = Vec::from_iter(channels["normal.Y"].iter().step_by(40).map(|up| up.abs()));
    assert!(down_the_left[59] == 1.0 && down_the_left[0] < 0.5 && down_the_left.is_sorted(), "{down_the_left:?}");
}

#[test]
fn the_lens_focuses_on_a_named_object_and_takes_a_shift_and_clipping() {
    let dir = TestDir::new();
    let scene = "render.size = [20, 20]\ncamera = { position = [0, 0, 10], look_at = [0, 0, 0], focal_length = 12 }
        objects = [{ type = 'box', size = [40, 40, 1] }, { type = 'sphere', center = [3, 0, 4], radius = 1, name = 'ball' }]";
    let (_, report) = dir.rendered(scene, "--focus ball --f-stop 2");
    // A lens of 12 mm at f/2 is 6 mm across.
    for (key, expected) in [("focus_distance", 6.0), ("aperture", 0.003)] {
        assert_within(report["camera"][key].as_f64().unwrap() as f32, expected, 1e-6, key);
    }
    dir.refuses(1, "render rendered.toml --focus bal --f-stop 2", "ball");

    // With a field of 90 degrees, the picture is 19 units high on the wall.
    let (channels, _) = dir.rendered(scene, "--shift 0,0.25 --layers position");
    assert_within(channels["position.Y"][0], 19.0 * (0.25 + 9.5 / 20.0), 1e-5, "the top row");
    let (channels, _) = dir.rendered(scene, "--clipping 1,8 --layers object");
    assert!(channels["object.id"].contains(&2.0) && !channels["object.id"].contains(&1.0));
}

#[test]
fn a_bare_model_takes_a_texture_and_a_gltf_variant() {
    let dir = TestDir::new();
    dir.write("square.obj", "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n");
    let red_above_blue = image::RgbImage::from_fn(8, 8, |_, y| if y < 4 { [255, 0, 0] } else { [0, 0, 255] }.into());
    red_above_blue.save(dir.path("t.png")).unwrap();
    let report = dir.json("render square.obj --texture t.png --from 0,0,1 --size 16x16 --layers albedo -o a.exr");
    let red = dir.exr("a.exr").remove("albedo.R").unwrap().values;
    assert!(report["integrator"] == "path" && red[4 * 16 + 8] > 0.95 && red[11 * 16 + 8] < 0.05);

    dir.refuses(1, "render square.obj --variant beach", "no variant `beach`");
    dir.refuses(1, "render square.obj --label Ours", "halflight compare");
}

#[test]
fn messages_name_what_would_help() {
    let dir = TestDir::new();
    // The cube's vertex 0 has three neighbours, and the vertex across from it is none of them.
    let cube = dir.text("cube.obj");
    let corners =
        Vec::from_iter(cube.lines().filter(|line| line.starts_with("v ")).map(|line| Vec::from_iter(line.split(' '))));
    let steps_to =
        |vertex: usize| corners[0].iter().zip(&corners[vertex]).filter(|(first, second)| first != second).count();
    let across = (1..8).find(|&vertex| steps_to(vertex) == 3).unwrap();
    let message = dir.expect(1, &format!("mesh cube.obj --flip 0,{across} -o a.obj")).stderr;
    let (_, help) = message.split_once("help:").unwrap();
    assert!(
        (1..8).filter(|&vertex| steps_to(vertex) == 1).all(|neighbour| help.contains(&neighbour.to_string())),
        "{message}"
    );

    dir.write("framed.toml", "camera = { from_file = true, azimuth = 10 }\nobjects = [{ type = 'box' }]");
    assert!(dir.expect(0, "render framed.toml --size 8x8").stderr.contains("`camera.from_file` has no effect"));
}
