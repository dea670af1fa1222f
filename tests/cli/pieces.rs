//! A render in pieces, by checkpoints, shards or a farm, gives the picture of a single run.

use crate::{SCENE, TestDir};

#[test]
fn samples_added_to_a_kept_checkpoint_give_the_bits_of_one_run() {
    let dir = TestDir::new();
    for flags in ["", "--noise 0.05"] {
        let whole = dir.json(&format!("render a.toml -s 70 -o whole.exr {flags}"));
        let first = dir.json(&format!("render a.toml -s 37 -o a.exr --keep-checkpoint {flags}"));
        let second = dir.json(&format!("render a.toml -s 70 -o a.exr --resume --threads 3 {flags}"));
        assert_eq!(first["rays"].as_u64().unwrap() + second["rays"].as_u64().unwrap(), whole["rays"]);
        assert!(dir.read("a.exr") == dir.read("whole.exr") && !dir.path("a.exr.checkpoint").exists());
    }
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused_with_the_reason_and_left_alone() {
    let dir = TestDir::new();
    let resume = "render a.toml -o a.exr --resume";
    dir.expect(0, "render a.toml -o a.exr --keep-checkpoint");
    let intact = dir.read("a.exr.checkpoint");

    dir.refuses(1, &format!("{resume} --seed 3"), "rendered with seed 0, not 3");
    dir.refuses(1, &format!("{resume} --size 50x41"), "rendered with");
    dir.refuses(1, &format!("{resume} --set environment.color=1"), "the scene has changed at `environment.color`");
    dir.refuses(1, &format!("{resume} --set objects.1.point=0,1,0"), "at `objects.1.point`");
    dir.refuses(1, &format!("{resume} --set camera.fov=20"), "at `camera.fov`");
    dir.refuses(1, &format!("{resume} --set render.leaf_size=2"), "with leaf_size 8, not 2");
    dir.refuses(1, &format!("{resume} --shard 0/2"), "of shard 0/1, not 0/2");
    dir.refuses(1, &format!("{resume} --checkpoint ./a.exr"), "cannot also be an output");
    dir.refuses(1, &format!("{resume} -s 2"), "24 samples already");

    for place in [3, 22, 40, intact.len() / 2, intact.len() - 1] {
        let mut flipped = intact.clone();
        flipped[place] = !flipped[place];
        dir.write("a.exr.checkpoint", flipped);
        dir.refuses(1, resume, "damaged");
        dir.write("a.exr.checkpoint", &intact[..place]);
        dir.refuses(1, resume, "damaged");
    }

    dir.write("a.exr.checkpoint", &intact);
    // A render that ends before its first checkpoint leaves another render's checkpoint where it is.
    dir.expect(0, "render a.toml -o a.exr -s 1 -i normal");
    dir.write("a.toml", format!("# A comment changes nothing.\n{SCENE}"));
    assert_eq!(dir.json(&format!("{resume} --keep-checkpoint"))["rays"], 0);
    dir.write("jack.obj", dir.read("cube.obj"));
    dir.refuses(1, resume, "another version of jack.obj");
    dir.expect(0, "render a.toml -o a.exr --keep-checkpoint");
    assert!(dir.read("a.exr.checkpoint.old") == intact);
}

#[test]
fn merged_shards_are_the_files_of_one_machine() {
    let dir = TestDir::new();
    let flags = "a.toml --region 3,5,40,30 --tone filmic --set output.exr_bits=16 --noise 0.1 -s 40";
    dir.expect(0, &format!("render {flags} -o whole.exr -o whole.png"));
    // More shards than tiles leaves some empty.
    dir.render_shards(&format!("render {flags}"), 11);
    dir.expect(0, "merge output -o a.exr -o a.png");
    assert!(dir.read("a.exr") == dir.read("whole.exr") && dir.read("a.png") == dir.read("whole.png"));
}

#[test]
fn denoising_gives_the_same_bits_after_a_merge_or_a_resume_whenever_it_is_asked_for() {
    let dir = TestDir::new();
    let render = "render a.toml --size 400x40 -s 20";
    dir.expect(0, &format!("{render} --denoise -o whole.exr"));
    dir.render_shards(render, 3);
    dir.expect(0, "merge output --denoise -o merged.exr");
    assert!(dir.read("merged.exr") == dir.read("whole.exr"));
    for flag in ["", "--denoise"] {
        dir.expect(0, &format!("render a.toml --size 400x40 -s 11 {flag} -o a.exr --keep-checkpoint"));
        dir.expect(0, &format!("{render} --denoise -o a.exr --resume"));
        assert!(dir.read("a.exr") == dir.read("whole.exr"));
    }

    let region = format!("{render} --region 370,5,20,30");
    dir.expect(0, &format!("{region} --denoise -o part.exr"));
    for index in 0..2 {
        dir.expect(0, &format!("{region} --denoise --shard {index}/2 -o {index}.exr"));
    }
    dir.expect(0, "merge 0.exr 1.exr -o merged.exr");
    assert!(dir.read("merged.exr") == dir.read("part.exr"));
    let region_start = 5 * 400 + 370;
    assert!(dir.exr("part.exr")["G"].values[..20] == dir.exr("whole.exr")["G"].values[region_start..][..20]);

    dir.expect(0, &format!("{region} -o a.exr --keep-checkpoint"));
    dir.refuses(1, &format!("{region} --denoise -o a.exr --resume"), "without the margin that --denoise takes");
    dir.expect(0, "render a.toml --shard 0/1 --set render.denoise=false -o bare.exr");
    dir.refuses(1, "merge bare.exr --denoise -o out.png", "lacks the channels that the denoiser needs");
    dir.expect(0, "render a.toml --shard 0/1 -i normal -o normal.exr");
    dir.refuses(1, "merge normal.exr --denoise -o out.png", "only a path-traced picture");
}

#[test]
fn a_missing_repeated_or_foreign_shard_is_refused_by_name() {
    let dir = TestDir::new();
    for (name, flags) in [
        ("a", "--shard 0/2"),
        ("b", "--shard 1/2"),
        ("seed", "--shard 1/2 --seed 1"),
        ("few", "--shard 1/2 -s 2"),
        ("third", "--shard 1/3"),
        ("toned", "--shard 1/2 --tone soft"),
        ("whole", ""),
    ] {
        dir.expect(0, &format!("render a.toml {flags} -o {name}.exr"));
    }
    dir.write("cut.exr", &dir.read("b.exr")[..2000]);
    dir.refuses(1, "merge a.exr -o out.png", "shard 1/2 is missing");
    dir.refuses(1, "merge a.exr b.exr b.exr -o out.png", "b.exr: shard 1/2 is repeated");
    dir.refuses(
        1,
        "merge a.exr seed.exr -o out.png",
        "seed.exr: this shard does not go with a.exr: it was rendered with seed 1",
    );
    dir.refuses(1, "merge a.exr toned.exr -o out.png", "with tone soft, not none");
    for name in ["few.exr", "third.exr", "whole.exr", "cut.exr"] {
        dir.refuses(1, &format!("merge a.exr {name} -o out.png"), name);
    }
    dir.refuses(1, "render a.toml --shard 0/2 -o a.png", "must be written as .exr");
}

#[test]
fn a_checkpoint_continues_with_an_earlier_default_but_with_no_other_setting_that_is_left_out() {
    let dir = TestDir::new();
    for (frames, output) in [("", "a.exr"), ("--frames 0-1", "a_#.exr")] {
        let render = format!("render a.toml {frames} -o {output}");
        let last_picture = output.replace('#', "1");
        dir.expect(0, &format!("{render} --set render.max_bounces=8 --samples 8"));
        let whole = dir.exr(&last_picture);

        dir.expect(0, &format!("{render} --set render.max_bounces=8 --samples 4 --keep-checkpoint"));
        let remarks = dir.expect(0, &format!("{render} --samples 8 --resume")).stderr;
        assert!(remarks.contains("`render.max_bounces = 8`"), "{remarks}");
        assert!(dir.exr(&last_picture) == whole);

        dir.expect(0, &format!("{render} --set render.max_bounces=2 --samples 4 --keep-checkpoint"));
        dir.refuses(1, &format!("{render} --samples 8 --resume"), "max_bounces 2, not none");
    }
}

#[test]
fn work_that_differs_in_regularizing_or_guiding_is_never_combined() {
    let dir = TestDir::new();
    let render = "render a.toml -s 2";
    dir.expect(0, &format!("{render} --shard 0/2 -o a.exr --keep-checkpoint"));
    for (change, clause) in [("regularize=true", "regularize"), ("guiding=false", "guiding")] {
        dir.expect(0, &format!("{render} --set render.{change} --shard 1/2 -o b.exr"));
        dir.refuses(1, "merge a.exr b.exr -o merged.exr", clause);
        dir.refuses(1, &format!("{render} --set render.{change} --shard 0/2 -o a.exr --resume"), clause);
    }
}

#[cfg(unix)]
#[test]
fn a_farms_scripts_keep_awkward_paths_as_text() {
    let dir = TestDir::new();
    let name = "it's \"$(touch x)\" 100%";
    dir.write(&format!("{name}.toml"), SCENE);
    let line = format!("{} --subdivide loop:1 --seed 5", shlex::try_quote(&format!("{name}.toml")).unwrap());
    let farm = format!("farm {line} --shards 2 --print -- --time=5");
    let jobs = dir.json(&farm);
    assert!(jobs["render"]["sbatch"].as_array().unwrap().windows(2).any(|pair| pair == ["--time=5", "--array=0-1"]));

    let run = |job: &str, task: &str| {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", jobs[job]["script"].as_str().unwrap()]).env("SLURM_ARRAY_TASK_ID", task).current_dir(&dir.0);
        assert!(shell.output().unwrap().status.success());
    };
    run("render", "1");
    assert_eq!(dir.json(&farm)["missing"], serde_json::json!([0]));
    run("render", "0");
    run("merge", "");
    dir.expect(0, &format!("render {line} -o whole.png"));
    assert!(dir.read(&format!("output/{name}.png")) == dir.read("whole.png") && !dir.path("x").exists());
}
