//! Checkpoints, shards, frames and farms that were stored by each release open in this one.
//!
//! The files in `tests/stored` are named after their version. Once that is released, they are never made again.

use serde_json::json;

use crate::TestDir;

const EARLIER_RELEASE: &str = "an earlier release of halflight";

fn stored_dir() -> TestDir {
    let dir = TestDir::new();
    dir.copy("tests/stored");
    dir
}

/// Runs a command that must succeed, and returns its warnings and remarks.
#[track_caller]
fn stderr_of(dir: &TestDir, line: &str) -> String {
    dir.expect(0, line).stderr
}

#[track_caller]
fn assert_uniform(dir: &TestDir, file: &str, channel: &str, expected: f32, tolerance: f32) {
    let values = &dir.exr(file)[channel].values;
    assert!(values.iter().all(|value| (value - expected).abs() < tolerance), "{file}, {channel}: {values:?}");
}

#[test]
fn version_1_files_open_whole() {
    let dir = stored_dir();
    let resume = "render v1.toml --checkpoint v1.checkpoint --resume";
    assert_eq!(dir.json(&format!("{resume} -o resumed.exr"))["rays"], 0);
    dir.copy("tests/stored");
    assert_eq!(dir.json(&format!("{resume} -s 99 -o longer.exr"))["samples"], 99);
    dir.expect(0, "merge v1.shard-0-of-2.exr v1.shard-1-of-2.exr -o merged.exr");
    dir.expect(0, "render v1.toml --shard 1/2 --set render.max_bounces=8 -o new.exr");
    dir.expect(0, "merge v1.shard-0-of-2.exr new.exr -o mixed.exr");

    // The scene is a wall that glows with 0.25, 0.5 and 2, at a distance of 3.
    for file in ["resumed.exr", "longer.exr", "merged.exr", "mixed.exr"] {
        assert_eq!(dir.exr(file)["R"].values.len(), 20 * 4);
        for (channel, expected) in [("R", 0.25), ("G", 0.5), ("B", 2.0), ("A", 1.0), ("Z", 3.0)] {
            assert_uniform(&dir, file, channel, expected, 1e-6);
        }
    }
}

#[test]
fn version_2_files_open_whole() {
    assert_denoised_wall_opens("v2");
}

#[test]
fn version_3_files_open_whole() {
    assert_denoised_wall_opens("v3");
}

/// Opens the stored files of one version, which were rendered from `v2.toml`.
fn assert_denoised_wall_opens(version: &str) {
    let dir = stored_dir();
    let resume = format!("render v2.toml --checkpoint {version}.checkpoint --resume");
    assert_eq!(dir.json(&format!("{resume} -o resumed.exr"))["rays"], 0);
    dir.copy("tests/stored");
    assert_eq!(dir.json(&format!("{resume} -s 99 -o longer.exr"))["samples"], 99);

    let shards = format!("{version}.shard-0-of-2.exr {version}.shard-1-of-2.exr");
    dir.expect(0, &format!("merge {shards} -o merged.exr"));
    // A shard that is rendered again keeps the settings that it was begun with, and so still goes with the other.
    dir.expect(0, &format!("render v2.toml --shard 1/2 --resume -o {version}.shard-1-of-2.exr"));
    dir.expect(0, &format!("merge {shards} -o mixed.exr"));

    // The scene is a wall that reflects half of a uniform sky.
    for file in ["resumed.exr", "longer.exr", "merged.exr", "mixed.exr"] {
        assert_eq!(dir.exr(file)["R"].values.len(), 18 * 4);
        assert_uniform(&dir, file, "noisy.R", 0.25, 1e-5);
        assert_uniform(&dir, file, "noisy.B", 2.0, 1e-5);
        assert_uniform(&dir, file, "G", 0.5, 0.01);
        assert_uniform(&dir, file, "A", 1.0, 1e-6);
    }
}

#[test]
fn samples_of_an_earlier_release_are_never_mixed_with_new_ones_in_silence() {
    let dir = stored_dir();
    // The checkpoint still holds the earlier samples after it has been saved again.
    for samples in [4, 8] {
        let line =
            format!("render v2.toml --checkpoint v2.checkpoint --resume --keep-checkpoint -s {samples} -o a.exr");
        let stderr = stderr_of(&dir, &line);
        assert!(stderr.contains(EARLIER_RELEASE) && stderr.contains("`render.max_bounces = 8`"), "{stderr}");
    }
    assert_eq!(stderr_of(&dir, "render v2.toml --checkpoint v3.checkpoint --resume -s 4 -o a.exr"), "");

    dir.expect(0, "render v2.toml --shard 1/2 --set render.max_bounces=8 -o new.exr");
    for shards in ["v2.shard-0-of-2.exr new.exr", "new.exr v2.shard-0-of-2.exr"] {
        let stderr = stderr_of(&dir, &format!("merge {shards} -o a.exr"));
        assert!(stderr.contains(&format!("v2.shard-0-of-2.exr was rendered by {EARLIER_RELEASE}")), "{stderr}");
    }
    assert_eq!(stderr_of(&dir, "merge v2.shard-0-of-2.exr v2.shard-1-of-2.exr -o a.exr"), "");
}

#[test]
fn earlier_work_of_another_picture_is_refused_for_the_setting_that_differs() {
    let dir = stored_dir();
    let resume = "render v1.toml --checkpoint v1.checkpoint --resume -o a.exr";
    for (change, clause) in [
        ("seed=3", "seed 0, not 3"),
        ("clamp=2", "clamp none, not 2"),
        ("bins=16", "bins 32, not 16"),
        ("max_bounces=9", "max_bounces 8, not 9"),
        ("regularize=true", "regularize false, not true"),
    ] {
        dir.refuses(1, &format!("{resume} --set render.{change}"), clause);
    }
    dir.expect(0, "render v2.toml --shard 1/2 -o new.exr");
    dir.refuses(1, "merge v2.shard-0-of-2.exr new.exr -o a.exr", "max_bounces none, not 8");

    // The earlier shard does not record `guiding`, so it agrees with both of the new ones.
    let render = "render v2.toml --set render.max_bounces=8";
    dir.expect(0, &format!("{render} --shard 1/2 -o guided.exr"));
    dir.expect(0, &format!("{render} --shard 0/2 --set render.guiding=false -o unguided.exr"));
    dir.refuses(1, "merge v2.shard-0-of-2.exr guided.exr unguided.exr -o a.exr", "guiding false, not true");
}

#[test]
fn a_bare_model_keeps_the_integrator_that_its_shards_were_begun_with() {
    let dir = stored_dir();
    let render = "render v2.ply --size 8x8 -s 2 --shard 0/2 --resume -o v2.normals.shard-0-of-2.exr";
    assert!(stderr_of(&dir, render).contains("`render.integrator = \"normal\"`"));
    dir.expect(0, "render v2.ply --size 8x8 -s 2 --shard 1/2 -i normal -o new.exr");
    dir.expect(0, "merge v2.normals.shard-0-of-2.exr new.exr -o a.exr");
}

#[test]
fn frames_of_release_2_are_kept_and_the_rest_get_their_settings() {
    let rough_metal = "--set \"objects.0.material={type='metal',roughness=0.3}\" --set render.clamp=5";
    for (name, scene, earlier_defaults) in [
        ("v2.wall", "v2.toml", "render.max_bounces=8"),
        ("v2.moving", "v2.moving.toml", "render.max_bounces=8"),
        ("v2.normals", "v2.ply --size 8x8", "render.integrator=normal"),
        ("v2.studio", &format!("v2.ply --size 8x8 -s 2 -i path {rough_metal}"), "render.max_bounces=8 --exposure 0"),
    ] {
        let dir = stored_dir();
        let stored_frame = dir.read(&format!("{name}-0.png"));
        let frames = format!("{scene} --frames 0-1 -o {name}-#.png");
        assert_eq!(dir.json(&format!("farm {frames} --print"))["missing"], json!([1]), "{name}");
        assert!(stderr_of(&dir, &format!("render {frames} --resume")).contains(EARLIER_RELEASE));
        assert!(dir.read(&format!("{name}-0.png")) == stored_frame, "{name}");

        dir.expect(0, &format!("render {scene} --set {earlier_defaults} --frame 1 -o expected-#.png"));
        assert!(dir.read(&format!("{name}-1.png")) == dir.read("expected-1.png"), "{name}");
        let stderr = stderr_of(&dir, &format!("merge {name}-#.png --frames all -o a.gif"));
        assert!(stderr.contains(&format!("frame 0 was rendered by {EARLIER_RELEASE}")), "{stderr}");

        assert_eq!(dir.json(&format!("render {frames} --seed 1 --resume"))["found"], 0);
    }
}

/// If this fails, the hash of a picture has changed. Raise the version, and convert this one in `render/migration.rs`.
#[test]
fn a_frame_of_version_3_is_found_finished() {
    let dir = stored_dir();
    assert_eq!(dir.json("render v2.toml --frame 0 --resume -o v3.wall-#.png")["found"], 1);
}

#[test]
fn a_farm_of_an_earlier_release_continues_in_its_folder() {
    // These are the folders that release 2 printed for the two scenes.
    for (version, folder) in [("v1", "a.exr.farm/6cfceaf13dcd5a76"), ("v2", "a.exr.farm/73a702c1dca89e24")] {
        let dir = stored_dir();
        std::fs::create_dir_all(dir.path(folder)).unwrap();
        dir.write(&format!("{folder}/part.shard-0-of-2.exr"), dir.read(&format!("{version}.shard-0-of-2.exr")));

        let farm = format!("farm {version}.toml --shards 2 --print -o a.exr");
        let jobs = dir.json(&farm);
        assert!(std::path::Path::new(jobs["folder"].as_str().unwrap()).ends_with(folder), "{jobs}");
        assert_eq!(jobs["missing"], json!([1]));
        assert!(jobs["render"]["script"].as_str().unwrap().contains("render.max_bounces=8"));
        assert!(stderr_of(&dir, &farm).contains(EARLIER_RELEASE));

        assert_eq!(dir.json(&format!("{farm} --seed 1"))["missing"], json!([0, 1]));
    }
}
