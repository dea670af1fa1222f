//! Checkpoints and shards.

use crate::{Desk, SCENE};

#[test]
fn samples_added_to_a_kept_checkpoint_give_the_bits_of_one_run() {
    let desk = Desk::new();
    for flags in ["", "--noise 0.05"] {
        let whole = desk.json(&format!("render a.toml -s 70 -o whole.exr {flags}"));
        let first = desk.json(&format!("render a.toml -s 37 -o a.exr --keep-checkpoint {flags}"));
        let second = desk.json(&format!("render a.toml -s 70 -o a.exr --resume --threads 3 {flags}"));
        assert_eq!(first["rays"].as_u64().unwrap() + second["rays"].as_u64().unwrap(), whole["rays"]);
        assert!(desk.read("a.exr") == desk.read("whole.exr") && !desk.path("a.exr.checkpoint").exists());
    }
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused_with_the_reason_and_left_alone() {
    let desk = Desk::new();
    let resume = "render a.toml -o a.exr --resume";
    desk.expect(0, "render a.toml -o a.exr --keep-checkpoint");
    let sound = desk.read("a.exr.checkpoint");
    desk.refuses(1, &format!("{resume} --seed 3"), "rendered with seed 0, not 3");
    desk.refuses(1, &format!("{resume} --size 50x41"), "rendered with");
    desk.refuses(1, &format!("{resume} --set environment.color=1"), "the scene has changed");
    desk.refuses(1, &format!("{resume} --shard 0/2"), "of shard 0/1, not 0/2");
    desk.refuses(1, &format!("{resume} --checkpoint ./a.exr"), "cannot also be an output");
    desk.refuses(1, &format!("{resume} -s 2"), "24 samples already");
    for place in [3, 22, 40, sound.len() / 2, sound.len() - 1] {
        desk.write("a.exr.checkpoint", [&sound[..place], &[!sound[place]], &sound[place + 1..]].concat());
        desk.refuses(1, resume, "damaged");
        desk.write("a.exr.checkpoint", &sound[..place]);
        desk.refuses(1, resume, "damaged");
    }

    desk.write("a.exr.checkpoint", &sound);
    desk.expect(0, "render a.toml -o a.exr -s 1");
    desk.write("a.toml", format!("# A comment changes nothing.\n{SCENE}"));
    assert_eq!(desk.json(&format!("{resume} --keep-checkpoint"))["rays"], 0);
    desk.write("jack.obj", desk.read("cube.obj"));
    desk.refuses(1, resume, "another version of jack.obj");
    desk.expect(0, "render a.toml -o a.exr --keep-checkpoint");
    assert!(desk.read("a.exr.checkpoint.old") == sound);
}

#[test]
fn merged_shards_are_the_files_of_one_machine() {
    let desk = Desk::new();
    let flags = "a.toml --region 3,5,40,30 --tone filmic --set output.exr_bits=16 --noise 0.1 -s 40";
    desk.expect(0, &format!("render {flags} -o whole.exr -o whole.png"));
    // More shards than tiles leaves some empty.
    (0..11).for_each(|index| drop(desk.expect(0, &format!("render {flags} --shard {index}/11"))));
    desk.expect(0, "merge output -o a.exr -o a.png");
    assert!(desk.read("a.exr") == desk.read("whole.exr") && desk.read("a.png") == desk.read("whole.png"));
}

#[test]
fn a_missing_repeated_or_foreign_shard_is_refused_by_name() {
    let desk = Desk::new();
    for (name, flags) in [
        ("a", "--shard 0/2"),
        ("b", "--shard 1/2"),
        ("seed", "--shard 1/2 --seed 1"),
        ("few", "--shard 1/2 -s 2"),
        ("third", "--shard 1/3"),
        ("whole", ""),
    ] {
        desk.expect(0, &format!("render a.toml {flags} -o {name}.exr"));
    }
    desk.write("cut.exr", &desk.read("b.exr")[..2000]);
    desk.refuses(1, "merge a.exr -o out.png", "shard 1/2 is missing");
    desk.refuses(1, "merge a.exr b.exr b.exr -o out.png", "b.exr: shard 1/2 is repeated");
    desk.refuses(
        1,
        "merge a.exr seed.exr -o out.png",
        "seed.exr: this shard does not go with a.exr: it was rendered with seed 1",
    );
    ["few.exr", "third.exr", "whole.exr", "cut.exr"]
        .iter()
        .for_each(|name| desk.refuses(1, &format!("merge a.exr {name} -o out.png"), name));
    desk.refuses(1, "render a.toml --shard 0/2 -o a.png", "must be written as .exr");
}

/// The files in `tests/stored` were written when their format was new, and are never made again.
#[test]
fn version_1_files_open_whole() {
    let desk = Desk::new();
    desk.copy("tests/stored");
    assert_eq!(desk.json("render v1.toml --checkpoint v1.checkpoint --resume -o resumed.exr")["rays"], 0);
    desk.expect(0, "merge v1.shard-0-of-2.exr v1.shard-1-of-2.exr -o merged.exr");
    for picture in [desk.exr("resumed.exr"), desk.exr("merged.exr")] {
        // The scene is a wall that glows with 0.25, 0.5 and 2, at a distance of 3.
        assert!([("R", 0.25), ("G", 0.5), ("B", 2.0), ("A", 1.0), ("Z", 3.0)].iter().all(|(name, value)| {
            picture[*name].1.iter().filter(|&found| (found - value).abs() < 1e-6).count() == 20 * 4
        }));
    }
}

#[cfg(unix)]
#[test]
fn a_farms_scripts_keep_awkward_paths_as_text() {
    let (desk, name) = (Desk::new(), "it's \"$(touch x)\" 100%");
    desk.write(&format!("{name}.toml"), SCENE);
    let line = format!("{} --subdivide loop:1 --seed 5", shlex::try_quote(&format!("{name}.toml")).unwrap());
    let farm = format!("farm {line} --shards 2 --print -- --time=5");
    let jobs = desk.json(&farm);
    assert!(jobs["render"]["sbatch"].as_array().unwrap().windows(2).any(|pair| pair == ["--time=5", "--array=0-1"]));
    let run = |job: &str, task: &str| {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", jobs[job]["script"].as_str().unwrap()]).env("SLURM_ARRAY_TASK_ID", task).current_dir(&desk.0);
        assert!(shell.output().unwrap().status.success());
    };
    run("render", "1");
    assert_eq!(desk.json(&farm)["missing"], serde_json::json!([0]));
    run("render", "0");
    run("merge", "");
    desk.expect(0, &format!("render {line} -o whole.png"));
    assert!(desk.read(&format!("output/{name}.png")) == desk.read("whole.png") && !desk.path("x").exists());
}
