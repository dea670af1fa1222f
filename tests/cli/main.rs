//! The binary, run as users run it.

mod appearance;
mod blur;
mod clouds;
mod commands;
mod contacts;
mod detail;
mod documents;
mod figures;
mod first_picture;
mod formats;
mod light;
#[cfg(unix)]
mod long_renders;
mod lost_work;
mod motion;
mod pictures;
mod pieces;
mod shadows;
mod tables;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// A folder of its own for one test, with copies of the example models and a small lit scene in it.
struct TestDir(tempfile::TempDir);

const SCENE: &str = r#"
render = { size = [50, 40], samples = 24 }
output = { layers = ["depth", "normal"] }
environment = { color = 0.5 }
lights = [{ type = "point", position = [2, 3, 4], intensity = 20 }]
objects = [
    { type = "mesh", file = "jack.obj", material = { type = "glass", roughness = 0.2 } },
    { type = "plane", point = [0, -1.3, 0] },
]
"#;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn mean(values: &[f32]) -> f32 {
    (values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64) as f32
}

fn standard_deviation(values: &[f32]) -> f32 {
    let center = mean(values);
    mean(&Vec::from_iter(values.iter().map(|value| (value - center).powi(2)))).sqrt()
}

#[track_caller]
fn assert_within(found: f32, expected: f32, share: f32, label: &str) {
    assert!((found - expected).abs() <= share * expected, "{found} is not {expected}: {label}");
}

impl TestDir {
    fn new() -> Self {
        let dir = Self(tempfile::tempdir().unwrap());
        dir.copy("scenes/models");
        dir.write("a.toml", SCENE);
        dir
    }

    /// Copies in the files of one of the project's folders.
    fn copy(&self, folder: &str) {
        for entry in project(folder).read_dir().unwrap().flatten() {
            std::fs::copy(entry.path(), self.0.path().join(entry.file_name())).unwrap();
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `line` is split as a shell would split it.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_halflight"));
        command.args(shlex::split(line).unwrap()).current_dir(&self.0);
        command
    }

    /// Returns stdout and stderr.
    #[track_caller]
    fn expect(&self, status: i32, line: &str) -> [String; 2] {
        let Output { status: found, stdout, stderr } = self.command(line).output().unwrap();
        let texts = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "{line}: {}", texts[1]);
        texts
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.expect(0, &format!("--json {line}"))[0]).unwrap()
    }

    #[track_caller]
    fn refuses(&self, status: i32, line: &str, words: &str) {
        let [stdout, stderr] = self.expect(status, line);
        assert!(stdout.is_empty() && stderr.contains(words), "{line}: {stderr}");
    }

    /// Renders a scene's text with some flags, and returns one channel of the picture.
    #[track_caller]
    fn channel(&self, scene: &str, flags: &str, name: &str) -> Vec<f32> {
        self.write("own.toml", scene);
        self.expect(0, &format!("render own.toml -o own.exr {flags}"));
        self.exr("own.exr").remove(name).unwrap().1
    }

    /// Each channel's name, whether it is stored as half, and its values.
    fn exr(&self, name: &str) -> std::collections::BTreeMap<String, (bool, Vec<f32>)> {
        let layer = exr::prelude::read_first_flat_layer_from_file(self.path(name)).unwrap().layer_data;
        let channel = |channel: exr::prelude::AnyChannel<exr::prelude::FlatSamples>| {
            let is_half = matches!(channel.sample_data, exr::prelude::FlatSamples::F16(_));
            (channel.name.to_string(), (is_half, channel.sample_data.values_as_f32().collect()))
        };
        layer.channel_data.list.into_iter().map(channel).collect()
    }
}
