//! What `bench` measures, and the tables that it writes. No test here looks at a time.

use serde_json::{Value, json};

use crate::TestDir;

const QUICK: &str = "--size 32x24 --repeat 1";

fn ray_count(run: &Value, name: &str) -> Option<u64> {
    run["rays"].as_array().unwrap().iter().find(|rays| rays["name"] == name)?["count"].as_u64()
}

#[test]
fn inputs_bins_and_leaf_sizes_are_swept_and_written_as_short_tables() {
    let dir = TestDir::new();
    dir.write("a_b&c.obj", dir.read("cube.obj"));
    let sweep = "--builders sah,median --bins 4,16 --leaf-size 1,8 --table t.md --table t.tex --chart c.svg";
    let runs = dir.json(&format!("bench jack.obj 'a_b&c.obj' {sweep} {QUICK}"))["builders"].take();
    let keys =
        Vec::from_iter(runs.as_array().unwrap().iter().map(|run| json!([run["name"], run["bins"], run["leaf_size"]])));
    let expected =
        json!([["sah", 4, 1], ["sah", 4, 8], ["sah", 16, 1], ["sah", 16, 8], ["median", null, 1], ["median", null, 8]]);
    assert!(json!(keys[..6]) == expected && json!(keys[6..]) == expected && runs[6]["input"] == "a_b&c.obj");
    // A leaf of one primitive holds at most a pair of triangles.
    assert!(runs[0]["triangles_per_leaf"].as_f64() <= Some(2.0) && runs[1]["triangles_per_leaf"].as_f64() > Some(2.0));

    let markdown = dir.text("t.md");
    assert!(markdown.starts_with("| input | builder | triangles | bins | leaf size | build ms |"), "{markdown}");
    assert!(
        markdown.lines().count() == 2 + 12 && markdown.contains(r"| a\_b\&c.obj | sah | 12 | 4 | 1 |"),
        "{markdown}"
    );
    assert!(dir.text("t.tex").contains(r"a\_b\&c.obj & median & 12 &  & 8 &"));
    dir.refuses(1, "bench jack.obj --bins 4,99", "64");
}

#[test]
fn a_scenes_own_camera_is_used() {
    let dir = TestDir::new();
    dir.write(
        "close.toml",
        "camera = { position = [0, 0, 1], look_at = [0, 0, 0] }\nobjects = [{ type = 'box', size = [9, 9, 1] }]",
    );
    let room = crate::project("scenes/whole/room.pbrt").display().to_string();
    for input in ["close.toml", &room] {
        let seen = dir.json(&format!("bench '{input}' {QUICK}"))["builders"][0].take();
        dir.expect(0, &format!("render '{input}' --size 32x24 -s 1 --layers depth -o a.exr"));
        let hits = dir.exr("a.exr")["Z"].values.iter().filter(|depth| depth.is_finite()).count();
        assert_eq!(ray_count(&seen, "bounce"), Some(hits as u64), "{input}");
    }
}

#[test]
fn a_room_is_measured_from_inside_and_a_solid_from_outside() {
    let dir = TestDir::new();
    // With its faces turned inward, the cube is a room.
    let reversed = |line: &str| match line.strip_prefix("f ") {
        Some(corners) => format!("f {}\n", Vec::from_iter(corners.split(' ').rev()).join(" ")),
        None => format!("{line}\n"),
    };
    dir.write("room.obj", dir.text("cube.obj").lines().map(reversed).collect::<String>());
    // In a closed room every ray hits, and from outside no bounce off a cube does.
    let second_bounces = |line: &str| ray_count(&dir.json(&format!("bench {line} {QUICK}"))["builders"][0], "bounce2");
    assert_eq!(second_bounces("room.obj"), Some(32 * 24));
    assert_eq!([second_bounces("cube.obj"), second_bounces("room.obj --from 1,1,1")], [None, None]);
    // Neither the bore of a part nor a plane beneath an object makes a room.
    assert_eq!(dir.expect(0, &format!("bench flange.obj a.toml {QUICK}")).stderr, "");
    assert!(dir.expect(0, &format!("bench room.obj {QUICK}")).stderr.contains("measured from inside"));
}

#[test]
fn path_rays_are_those_that_a_render_of_one_sample_traces() {
    let dir = TestDir::new();
    let run = dir.json("bench a.toml --path-rays --size 32x32 --repeat 1")["builders"][0].take();
    let rendered = dir.json("render a.toml --size 32x32 -s 1 -o a.exr")["rays"].as_u64().unwrap();
    let [path, shadow] = ["path", "path-shadow"].map(|name| ray_count(&run, name).unwrap());
    assert_eq!(32 * 32 + path + shadow, rendered);
    assert!(ray_count(&dir.json(&format!("bench cube.obj --path-rays {QUICK}"))["builders"][0], "path") > Some(0));
}
