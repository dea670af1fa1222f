//! Many views of one scene, and the files of their cameras.

use glam::{DMat4, DVec3};
use serde_json::{Value, json};

use crate::{TestDir, assert_within};

const BALL: &str = "render = { size = [24, 18], samples = 2, studio = 'softbox' }
objects = [{ type = 'sphere', center = [3, 1, -2], radius = 1, material = { type = 'diffuse' } }]";
const CENTER: DVec3 = DVec3::new(3.0, 1.0, -2.0);

fn with_ball() -> TestDir {
    let dir = TestDir::new();
    dir.write("ball.toml", BALL);
    dir
}

fn transforms(dir: &TestDir, folder: &str) -> Value {
    serde_json::from_slice(&dir.read(&format!("{folder}/transforms.json"))).unwrap()
}

fn poses(transforms: &Value) -> Vec<DMat4> {
    let pose = |frame: &Value| {
        DMat4::from_cols_array_2d(&serde_json::from_value(frame["transform_matrix"].clone()).unwrap()).transpose()
    };
    transforms["frames"].as_array().unwrap().iter().map(pose).collect()
}

#[test]
fn views_are_spread_evenly_over_their_layout_and_look_at_the_objects() {
    let dir = with_ball();
    // The mean height of evenly spread directions is 0 on a sphere, and 1/2 on its upper half.
    for (layout, mean_height) in [("sphere", 0.0), ("hemisphere", 0.5), ("ring --elevation 30", 0.5)] {
        dir.expect(0, &format!("render ball.toml --views 40 --view-layout {layout} -i normal -o v/##.png"));
        let poses = poses(&transforms(&dir, "v"));
        let arms = Vec::from_iter(poses.iter().map(|pose| pose.w_axis.truncate() - CENTER));
        for (pose, arm) in poses.iter().zip(&arms) {
            assert!((arm.length() / arms[0].length() - 1.0).abs() < 1e-9);
            assert!(pose.z_axis.truncate().abs_diff_eq(arm.normalize(), 1e-6) && pose.x_axis.y.abs() < 1e-9);
        }
        let mean = arms.iter().map(|arm| arm.normalize()).sum::<DVec3>() / 40.0;
        assert!(mean.abs_diff_eq(mean_height * DVec3::Y, 0.02), "{layout}: {mean}");
    }
    assert!(dir.path("v/39.png").exists() && !dir.path("v/40.png").exists());
}

#[test]
fn a_point_is_as_bright_in_every_view() {
    let dir = TestDir::new();
    dir.write("box.toml", BALL.replace("type = 'sphere', center = [3, 1, -2], radius = 1", "type = 'box'"));
    for integrator in ["path -s 64", "clay"] {
        let ring = "--views 4 --view-layout ring --elevation 15 --size 96x72 --layers normal";
        dir.expect(0, &format!("render box.toml {ring} -i {integrator} -o v/#.exr"));
        // The box is convex and has no floor, so its whole top has one radiance. Low views miss clay's highlight.
        let brightness_of_top = |view: u32| {
            let channels = dir.exr(&format!("v/{view}.exr"));
            let is_on_top =
                |pixel: &usize| [0, 96, 192].iter().all(|step| channels["normal.Y"].values[pixel + step - 96] == 1.0);
            let mut top = Vec::from_iter((96..96 * 70).filter(is_on_top).map(|pixel| channels["G"].values[pixel]));
            top.sort_by(f32::total_cmp);
            top[top.len() / 2]
        };
        for view in 1..4 {
            assert_within(brightness_of_top(view), brightness_of_top(0), 0.04, integrator);
        }
    }
}

#[test]
fn both_formats_of_cameras_are_read_back_to_the_same_views() {
    let dir = with_ball();
    dir.expect(0, "render ball.toml --views 3 --shift 0.1,-0.05 --layers depth -o a/#.exr");
    for (source, folder) in [("a", "b"), ("a/transforms.json", "c"), ("a/sparse/0/images.txt", "d")] {
        dir.expect(0, &format!("render ball.toml --views {source} --layers depth -o {folder}/#.exr"));
        for view in 0..3 {
            let [first, again] =
                ["a", folder].map(|folder| dir.exr(&format!("{folder}/{view}.exr")).remove("Z").unwrap().values);
            assert!(first.iter().any(|depth| depth.is_finite()));
            assert!(
                first.iter().zip(again).all(|(&first, again)| first == again || (first - again).abs() < 1e-3),
                "{source}"
            );
        }
    }
}

#[test]
fn files_of_cameras_are_read_as_their_tools_write_them() {
    let dir = TestDir::new();
    dir.write("wall.toml", "objects = [{ type = 'plane', normal = [0, 0, 1] }]");
    // Both cameras stand at (1, 2, 4) and look along -Z, with a focal length of 10 pixels.
    let matrix = json!([[1, 0, 0, 1], [0, 1, 0, 2], [0, 0, 1, 4], [0, 0, 0, 1]]);
    let nerf = json!({ "camera_angle_x": std::f64::consts::FRAC_PI_2, "w": 20, "h": 10, "frames": [{ "transform_matrix": matrix }] });
    dir.write("nerf.json", format!("\u{feff}{nerf:#}"));
    dir.write("cameras.txt", "# Camera list\r\n7 SIMPLE_PINHOLE 20 10 10 10 5\r\n");
    dir.write("images.txt", "# Image list\r\n1 0 1 0 0 -1 2 4 7 my photo.jpg\r\n3.5 4.5 -1\r\n");
    for file in ["nerf.json", "images.txt"] {
        dir.expect(0, &format!("render wall.toml --views {file} --layers position -o v/#.exr"));
        let channels = dir.exr("v/0.exr");
        assert_eq!(channels["A"].values.len(), 20 * 10);
        let first_pixel = ["position.X", "position.Y"].map(|name| channels[name].values[0]);
        assert!(
            (first_pixel[0] - (1.0 - 0.4 * 9.5)).abs() < 1e-5 && (first_pixel[1] - (2.0 + 0.4 * 4.5)).abs() < 1e-5,
            "{file}"
        );
    }

    dir.write("images.txt", "\n1 0 1 0 0 -1 2 four 7 a.jpg\n");
    dir.refuses(1, "render wall.toml --views images.txt -o v/#.exr", "images.txt:2");
    dir.write("nerf.json", "{ \"frames\": [{ \"fl_x\": 5 }] }");
    dir.refuses(1, "render wall.toml --views nerf.json -o v/#.exr", "frame 0: `transform_matrix` must be");
}

#[test]
fn a_dataset_resumes_and_one_view_alone_is_the_same() {
    let dir = with_ball();
    let line = "render ball.toml --views 4 --layers depth,object -o v/#.png -o v/#.depth.png -o v/#.object.png";
    dir.expect(0, line);
    let expected = dir.read("v/2.png");
    std::fs::remove_file(dir.path("v/2.depth.png")).unwrap();
    let report = dir.json(&format!("{line} --resume"));
    assert_eq!([&report["found"], &report["views"][0]["view"]], [3, 2]);

    std::fs::remove_file(dir.path("v/2.png")).unwrap();
    dir.expect(0, &format!("{line} --view 2"));
    assert!(dir.read("v/2.png") == expected);
    assert_eq!(dir.json(&format!("{} --resume", line.replace("--views 4", "--views 5")))["found"], 0);

    let listed = transforms(&dir, "v");
    assert_eq!([&listed["frames"][1]["file_path"], &listed["frames"][1]["depth_file_path"]], ["1.png", "1.depth.png"]);
    assert_eq!(listed["names"]["object"], json!(["background", "objects.0"]));
}

#[test]
fn the_cameras_of_another_program_or_of_the_input_are_never_overwritten() {
    let dir = with_ball();
    dir.expect(0, "render ball.toml --views 2 -o v/#.png");
    dir.refuses(1, "render ball.toml --views v -o v/other_#.png", "a file that the work reads");
    dir.write("v/sparse/0/points3D.txt", "# hours of work\n");
    dir.refuses(1, "render ball.toml --views 2 -o v/#.png", "which halflight did not write");
    assert_eq!(dir.text("v/sparse/0/points3D.txt"), "# hours of work\n");

    dir.refuses(1, "render ball.toml --views 2 --turntable 8", "cannot also be frames");
    dir.refuses(1, "render ball.toml --views 2 --view 2", "there is no view 2");
    dir.refuses(2, "render ball.toml --views 0", "from 1 to");
}

#[test]
fn the_reported_camera_can_be_pasted_back_as_json_as_toml_and_from_the_header() {
    let dir = TestDir::new();
    for flags in [
        "--azimuth 70 --zoom 1.5 --f-stop 0.5",
        "--shift 0.1,0.2 --clipping 1,9",
        "--set camera.orthographic=true",
        "--views 5 --view 3",
        "--turntable 8 --frame 3",
    ] {
        let report = dir.json(&format!("render jack.obj --size 32x24 --layers depth {flags} -o a.exr"));
        let header = exr::meta::MetaData::read_from_file(dir.path("a.exr"), false).unwrap().headers.remove(0);
        let in_header =
            header.own_attributes.other[&exr::prelude::Text::from("halflight/camera")].to_text().unwrap().to_string();
        assert_eq!(report["camera_toml"], in_header);

        let animation = if flags.contains("turntable") { flags } else { "" };
        for camera in [report["camera"].to_string(), in_header] {
            dir.expect(
                0,
                &format!("render jack.obj --size 32x24 --layers depth --camera '{camera}' {animation} -o b.exr"),
            );
            let [first, again] = ["a.exr", "b.exr"].map(|name| dir.exr(name));
            for name in ["Z", "G"] {
                let is_same = |(first, again): (&f32, &f32)| first == again || (first - again).abs() < 1e-3;
                assert!(first[name].values.iter().zip(&again[name].values).all(is_same), "{flags}: {name}");
            }
        }
    }
}

#[test]
fn a_farm_renders_a_view_in_each_task_and_passes_on_a_key_that_was_unset() {
    let dir = with_ball();
    let script =
        dir.json("farm ball.toml --views 3 --unset render.studio -o v/#.png --print")["render"]["script"].to_string();
    assert!(script.contains("--view=") && script.contains("--unset=") && script.contains("count = 3"), "{script}");
    assert!(!dir.path("v/transforms.json").exists());
}

#[test]
fn the_cameras_of_a_dataset_stay_true_to_the_pictures_beside_them() {
    let dir = with_ball();
    dir.expect(0, "render ball.toml --views 3 -i normal -o v/#.png");
    let before = transforms(&dir, "v");
    assert!(
        dir.expect(1, "render ball.toml --views 7 --layers flow -o v/#.png -o v/#.flow.png").stderr.contains("flow")
    );
    assert!(dir.expect(1, "render ball.toml --views 2 -o v/test_#.png").stderr.contains("other pictures"));
    assert_eq!(transforms(&dir, "v"), before);

    let one_view = "render ball.toml --views 3 --view 1 -i normal -o v/#.png";
    assert!(!dir.expect(0, one_view).stderr.contains("another camera"));
    assert!(dir.expect(0, &format!("{one_view} --view-layout ring")).stderr.contains("another camera"));
    assert!(
        dir.expect(0, "render ball.toml --views 2 -i normal -o w/all.png").stderr.contains("without their cameras")
    );
    assert!(dir.expect(1, "render ball.toml --views 2 -o w/#/a.png").stderr.contains("folder cannot be numbered"));
}

#[test]
fn a_region_is_stated_as_a_smaller_camera() {
    let dir = with_ball();
    dir.expect(0, "render ball.toml --views 2 -i normal --region 4,3,10,8 -o v/#.png");
    let stated = transforms(&dir, "v");
    let numbers = ["w", "h", "cx", "cy"].map(|key| stated[key].as_f64().unwrap());
    assert_eq!(numbers, [10.0, 8.0, 12.0 - 4.0, 9.0 - 3.0]);
}

#[test]
fn views_that_are_read_back_keep_their_order_whatever_their_digits() {
    let dir = with_ball();
    dir.expect(0, "render ball.toml --views 12 -i normal -o v/#.png");
    dir.expect(0, "render ball.toml --views v/sparse/0/images.txt -i normal -o w/#.png");
    for (first, second) in poses(&transforms(&dir, "v")).into_iter().zip(poses(&transforms(&dir, "w"))) {
        assert!(first.abs_diff_eq(second, 1e-6));
    }
}
