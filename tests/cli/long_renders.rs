//! Long renders that are stopped from outside: by a signal, a time limit, or a limit of the system.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::{SCENE, TestDir};

/// The flags of a render that would take far longer than any test.
const ENDLESS: &str = "-s 16000000 --threads 1 -q";
/// The exit status of an interrupted command.
const INTERRUPTED: i32 = 130;

/// A child process that is ended even if its test fails.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl Running {
    fn start(mut command: Command) -> Self {
        Self(command.spawn().unwrap())
    }

    fn send(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends a signal and waits for the process to end. Returns its exit status, or `None` if the signal killed it.
    fn stop_with(&mut self, signal: &str) -> Option<i32> {
        self.send(signal);
        wait_until(|| self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if condition() {
            return;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("the condition never came true");
}

/// The command that runs halflight from a shell, once that has run `preamble`.
fn after_shell_command(dir: &TestDir, preamble: &str, line: &str) -> Command {
    let script = format!(r#"{preamble}; exec "$0" {line}"#);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_halflight")]).current_dir(&dir.0);
    shell
}

/// The number of samples that a checkpoint has reached, which a very short run reports.
fn samples_reached(dir: &TestDir, scene: &str, output: &str) -> u64 {
    let report = dir.json(&format!("render {scene} --time 0.01 --resume --keep-checkpoint -o {output}"));
    report["samples"].as_u64().unwrap()
}

#[test]
fn a_render_resumes_to_the_same_bits_after_any_signal() {
    // Under `nohup` the renders would inherit an ignored SIGHUP, whereas a handled one gets its default back.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::new(AtomicBool::new(false))).unwrap();
    let dir = TestDir::new();
    let signals = ["KILL", "TERM", "INT", "HUP", "USR1", "USR2", "XCPU"];
    let renders =
        signals.map(|signal| Running::start(dir.command(&format!("render a.toml {ENDLESS} -o {signal}.exr"))));
    for (signal, mut render) in signals.into_iter().zip(renders) {
        wait_until(|| dir.path(&format!("{signal}.exr.checkpoint")).exists());
        let can_be_handled = signal != "KILL";
        assert_eq!(render.stop_with(signal), can_be_handled.then_some(INTERRUPTED), "{signal}");
        assert_eq!(dir.path(&format!("{signal}.exr")).exists(), can_be_handled, "{signal}");
    }

    let reached = signals.map(|signal| samples_reached(&dir, "a.toml", &format!("{signal}.exr")));
    let samples = reached.into_iter().max().unwrap() + 5;
    dir.expect(0, &format!("render a.toml -s {samples} -o whole.exr"));
    for signal in signals {
        dir.expect(0, &format!("render a.toml -s {samples} --resume -o {signal}.exr"));
        assert!(dir.read(&format!("{signal}.exr")) == dir.read("whole.exr"), "{signal}");
    }
}

#[test]
fn a_killed_sequence_leaves_only_whole_frames_and_resumes_to_the_same_bytes() {
    let dir = TestDir::new();
    let line = |name: &str| format!("render a.toml --turntable 40 -q -o {name}_##.png -o {name}.gif");
    let frame = |name: &str, number: u32| std::fs::read(dir.path(&format!("{name}_{number:02}.png"))).ok();
    dir.expect(0, &line("whole"));

    let mut running = Running::start(dir.command(&line("killed")));
    wait_until(|| frame("killed", 2).is_some());
    running.stop_with("KILL");
    for number in 0..40 {
        let written = frame("killed", number);
        assert!(written.is_none() || written == frame("whole", number), "frame {number}");
    }

    assert!(dir.json(&format!("{} --resume", line("killed")))["found"].as_u64().unwrap() >= 2);
    assert!((0..40).all(|number| frame("killed", number) == frame("whole", number)));
    assert!(dir.read("killed.gif") == dir.read("whole.gif"));
}

#[test]
fn a_time_limit_ends_well_and_leaves_no_pixel_empty() {
    let dir = TestDir::new();
    assert!(dir.json("render a.toml --time 0.0001 -o a.exr")["fewest_samples"].as_u64().unwrap() >= 1);
    assert!(dir.exr("a.exr")["A"].values.iter().all(|&alpha| alpha == 1.0) && !dir.path("a.exr.checkpoint").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn work_beyond_the_memory_at_hand_is_refused_with_its_size() {
    let dir = TestDir::new();
    // The subdivision alone would fit in 900 MB, but what follows it would not.
    for (command, flags) in [
        ("info", ""),
        ("render", "-o a.png --smooth 0.5:1"),
        ("mesh", "-o a.ply --json"),
        ("mesh", "-o a.ply --smooth 0.5:1"),
        ("mesh", "-o a.ply --hard-angle 30"),
    ] {
        let line = format!("{command} jack.obj --threads 2 --subdivide loop:8 {flags}");
        let output = after_shell_command(&dir, "ulimit -v 900000", &line).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{line}: {stderr}");
        for words in ["cannot subdivide", "10,223,616 triangles", "of memory is free"] {
            assert!(stderr.contains(words), "{line}: {stderr}");
        }
    }
}

#[test]
fn a_noise_target_lifts_the_usual_samples_and_says_when_it_is_missed() {
    let dir = TestDir::new();
    let line = "render jack.obj -i path --size 16x16 --noise 0.0001";
    assert_eq!(dir.json(line)["samples"], 4096);
    assert!(dir.expect(0, &format!("{line} -s 32")).stderr.contains("1 of 1 tile ran out of samples"));
    assert_eq!(dir.json(&format!("{line} --time 1h --set render.samples=4"))["samples"], 4);
}

#[test]
fn a_write_that_fails_leaves_the_earlier_file() {
    let dir = TestDir::new();
    dir.write("a.exr", "earlier");
    let output = after_shell_command(&dir, "ulimit -f 1", "render a.toml -o a.exr").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(dir.read("a.exr"), b"earlier");
}

#[test]
fn watch_follows_the_scene_and_its_files_through_a_typo() {
    let dir = TestDir::new();
    let mut command = dir.command("render a.toml --watch -o a.exr");
    command.stdout(Stdio::null()).stderr(Stdio::piped());
    let mut running = Running::start(command);
    let mut lines = BufReader::new(running.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut wait_for = |words: &str| assert!(lines.any(|line| line.contains(words)));
    let wait_for_current_picture = || {
        dir.expect(0, "render a.toml -o expected.exr");
        wait_until(|| dir.read("a.exr") == dir.read("expected.exr"));
    };

    wait_for("watching");
    dir.write("a.toml", SCENE.replace("environment", "enviroment"));
    wait_for("did you mean `environment`?");
    dir.write("a.toml", SCENE.replace("0.5", "2"));
    wait_for_current_picture();
    dir.write("jack.obj", dir.read("cube.obj"));
    wait_for_current_picture();
    assert_eq!(running.stop_with("INT"), Some(INTERRUPTED));
}

#[test]
fn under_nohup_a_render_outlives_its_terminal() {
    let dir = TestDir::new();
    let line = format!("render a.toml {ENDLESS} -o a.exr");
    let mut running = Running::start(after_shell_command(&dir, "trap '' HUP", &line));
    wait_until(|| dir.path("a.exr.checkpoint").exists());
    running.send("HUP");

    // A render that the signal had stopped would save one more checkpoint, but not two.
    for _ in 0..2 {
        let checkpoint = dir.read("a.exr.checkpoint");
        wait_until(|| dir.read("a.exr.checkpoint") != checkpoint);
    }
    assert!(!dir.path("a.exr").exists());
    assert_eq!(running.stop_with("TERM"), Some(INTERRUPTED));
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
    let mut running = Running::start(dir.command(&format!("render room.toml {ENDLESS} -o a.exr")));
    wait_until(|| dir.path("a.exr.checkpoint").exists());
    assert_eq!(running.stop_with("KILL"), None);

    let render = format!("render room.toml -s {}", samples_reached(&dir, "room.toml", "a.exr") + 5);
    assert_eq!(dir.json(&format!("{render} -o whole.exr"))["guided"], true);
    dir.expect(0, &format!("{render} --resume --threads 3 -o a.exr"));
    dir.render_shards(&render, 2);
    dir.expect(0, "merge output -o merged.exr");
    assert!(dir.read("a.exr") == dir.read("whole.exr") && dir.read("merged.exr") == dir.read("whole.exr"));
}
