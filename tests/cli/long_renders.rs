//! Renders that are stopped from outside.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::{SCENE, TestDir};

/// Ends the process even if its test fails.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl Running {
    fn send(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap().success());
    }

    fn signal(&mut self, name: &str) -> Option<i32> {
        self.send(name);
        wait_until(|| self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

fn wait_until(mut holds: impl FnMut() -> bool) {
    assert!(
        (0..6000).any(|_| holds() || {
            std::thread::sleep(Duration::from_millis(20));
            false
        }),
        "it never happened"
    );
}

#[test]
fn a_render_resumes_to_the_same_bits_after_any_signal() {
    // Under `nohup` the renders would inherit an ignored SIGHUP, whereas a handled one gets its default back.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::new(AtomicBool::new(false))).unwrap();
    let dir = TestDir::new();
    let signals = [
        ("KILL", None),
        ("TERM", Some(130)),
        ("INT", Some(130)),
        ("HUP", Some(130)),
        ("USR1", Some(130)),
        ("USR2", Some(130)),
        ("XCPU", Some(130)),
    ];
    let start = |name| {
        Running(dir.command(&format!("render a.toml -s 16000000 --threads 1 -q -o {name}.exr")).spawn().unwrap())
    };
    for ((name, status), mut running) in signals.into_iter().zip(signals.map(|(name, _)| start(name))) {
        wait_until(|| dir.path(&format!("{name}.exr.checkpoint")).exists());
        assert_eq!((running.signal(name), dir.path(&format!("{name}.exr")).exists()), (status, status.is_some()));
    }
    // A short run tells how far each had come.
    let reached = |(name, _)| {
        dir.json(&format!("render a.toml --time 0.01 --resume --keep-checkpoint -o {name}.exr"))["samples"]
            .as_u64()
            .unwrap()
    };
    let samples = signals.map(reached).into_iter().max().unwrap() + 5;
    dir.expect(0, &format!("render a.toml -s {samples} -o whole.exr"));
    for (name, _) in signals {
        dir.expect(0, &format!("render a.toml -s {samples} --resume -o {name}.exr"));
        assert!(dir.read(&format!("{name}.exr")) == dir.read("whole.exr"), "{name}");
    }
}

#[test]
fn a_killed_sequence_leaves_only_whole_frames_and_resumes_to_the_same_bytes() {
    let dir = TestDir::new();
    let line = |name: &str| format!("render a.toml --turntable 40 -q -o {name}_##.png -o {name}.gif");
    let frame = |name: &str, frame: u32| std::fs::read(dir.path(&format!("{name}_{frame:02}.png"))).ok();
    dir.expect(0, &line("whole"));
    let mut running = Running(dir.command(&line("killed")).spawn().unwrap());
    wait_until(|| frame("killed", 2).is_some());
    running.signal("KILL");
    assert!(
        (0..40).all(|number| frame("killed", number).is_none() || frame("killed", number) == frame("whole", number))
    );
    assert!(dir.json(&format!("{} --resume", line("killed")))["found"].as_u64().unwrap() >= 2);
    assert!((0..40).all(|number| frame("killed", number) == frame("whole", number)));
    assert!(dir.read("killed.gif") == dir.read("whole.gif"));
}

#[test]
fn a_time_limit_ends_well_and_leaves_no_pixel_empty() {
    let dir = TestDir::new();
    assert!(dir.json("render a.toml --time 0.0001 -o a.exr")["fewest_samples"].as_u64().unwrap() >= 1);
    assert!(dir.exr("a.exr")["A"].1.iter().all(|&alpha| alpha == 1.0) && !dir.path("a.exr.checkpoint").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn work_beyond_the_memory_at_hand_is_refused_with_its_size() {
    let dir = TestDir::new();
    // The subdivision alone would fit in 900 MB, but what follows it would not.
    for line in [
        "info",
        "render -o a.png --smooth 0.5:1",
        "mesh -o a.ply --json",
        "mesh -o a.ply --smooth 0.5:1",
        "mesh -o a.ply --hard-angle 30",
    ] {
        let (command, flags) = line.split_once(' ').unwrap_or((line, ""));
        let script =
            format!(r#"ulimit -v 900000; exec "$0" {command} jack.obj --threads 2 --subdivide loop:8 {flags}"#);
        let mut shell = Command::new("sh");
        let output = shell.args(["-c", &script, env!("CARGO_BIN_EXE_halflight")]).current_dir(&dir.0).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        let is_named =
            ["cannot subdivide", "10,223,616 triangles", "of memory is free"].map(|words| stderr.contains(words));
        assert_eq!((output.status.code(), is_named), (Some(1), [true; 3]), "{line}: {stderr}");
    }
}

#[test]
fn a_noise_target_lifts_the_usual_samples_and_says_when_it_is_missed() {
    let dir = TestDir::new();
    let line = "render jack.obj -i path --size 16x16 --noise 0.0001";
    assert_eq!(dir.json(line)["samples"], 4096);
    assert!(dir.expect(0, &format!("{line} -s 32"))[1].contains("1 of 1 tile ran out of samples"));
    assert_eq!(dir.json(&format!("{line} --time 1h --set render.samples=4"))["samples"], 4);
}

#[test]
fn a_write_that_fails_leaves_the_earlier_file() {
    let dir = TestDir::new();
    dir.write("a.exr", "earlier");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", r#"ulimit -f 1; exec "$0" render a.toml -o a.exr"#, env!("CARGO_BIN_EXE_halflight")])
        .current_dir(&dir.0);
    assert_eq!((shell.output().unwrap().status.code(), dir.read("a.exr")), (Some(1), b"earlier".to_vec()));
}

#[test]
fn watch_follows_the_scene_and_its_files_through_a_typo() {
    let dir = TestDir::new();
    let mut running = Running(
        dir.command("render a.toml --watch -o a.exr").stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap(),
    );
    let mut lines = BufReader::new(running.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut wait_for = |words: &str| assert!(lines.any(|line| line.contains(words)));
    let is_current = || {
        dir.expect(0, "render a.toml -o expected.exr");
        wait_until(|| dir.read("a.exr") == dir.read("expected.exr"));
    };
    wait_for("watching");
    dir.write("a.toml", SCENE.replace("environment", "enviroment"));
    wait_for("did you mean `environment`?");
    dir.write("a.toml", SCENE.replace("0.5", "2"));
    is_current();
    dir.write("jack.obj", dir.read("cube.obj"));
    is_current();
    assert_eq!(running.signal("INT"), Some(130));
}

#[test]
fn under_nohup_a_render_outlives_its_terminal() {
    let dir = TestDir::new();
    let script = r#"trap '' HUP; exec "$0" render a.toml -s 16000000 --threads 1 -q -o a.exr"#;
    let mut running = Running(
        Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_halflight")]).current_dir(&dir.0).spawn().unwrap(),
    );
    wait_until(|| dir.path("a.exr.checkpoint").exists());
    running.send("HUP");
    let first = dir.read("a.exr.checkpoint");
    wait_until(|| dir.read("a.exr.checkpoint") != first);
    let second = dir.read("a.exr.checkpoint");
    wait_until(|| dir.read("a.exr.checkpoint") != second);
    assert!(!dir.path("a.exr").exists() && running.signal("TERM") == Some(130));
}

#[test]
fn a_guided_and_denoised_render_has_the_same_bits_after_a_kill_and_from_shards() {
    let dir = TestDir::new();
    // All that the camera sees is lit by a spot on the wall behind it.
    dir.write(
        "room.toml",
        "render = { size = [160, 128], max_bounces = 3, denoise = true }\n\
        camera = { position = [0, 0, 0.5], look_at = [0, 0, 1] }\n\
        lights = [{ type = 'spot', position = [0, 0, 0], look_at = [0, 0, -1], intensity = 300, angle = 30 }]\n\
        objects = [{ type = 'sphere', radius = 1 }]",
    );
    let mut running = Running(dir.command("render room.toml -s 16000000 --threads 1 -q -o a.exr").spawn().unwrap());
    wait_until(|| dir.path("a.exr.checkpoint").exists());
    assert_eq!(running.signal("KILL"), None);
    let reached = dir.json("render room.toml --time 0.01 --resume --keep-checkpoint -o a.exr");
    let render = format!("render room.toml -s {}", reached["samples"].as_u64().unwrap() + 5);
    assert_eq!(dir.json(&format!("{render} -o whole.exr"))["guided"], true);
    dir.expect(0, &format!("{render} --resume --threads 3 -o a.exr"));
    (0..2).for_each(|index| drop(dir.expect(0, &format!("{render} --shard {index}/2"))));
    dir.expect(0, "merge output -o merged.exr");
    assert!(dir.read("a.exr") == dir.read("whole.exr") && dir.read("merged.exr") == dir.read("whole.exr"));
}
