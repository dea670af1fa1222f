//! Tests that run the binary as users run it, and the helpers that they share.

mod appearance;
mod benchmarks;
mod blur;
mod cameras;
mod clips;
mod clouds;
mod commands;
mod contacts;
mod datasets;
mod daylight;
mod detail;
mod documents;
mod exposure;
mod figures;
mod first_picture;
mod formats;
mod imported_media;
mod layers;
mod light;
#[cfg(unix)]
mod long_renders;
mod lost_work;
mod media;
mod motion;
mod pictures;
mod pieces;
mod placing;
mod shadows;
mod sheets;
mod stored_files;
mod subsurface;
mod tables;
mod usd;
mod whole_scenes;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use exr::prelude::{FlatSamples, read_first_flat_layer_from_file};
use serde_json::Value;

/// A temporary folder for one test. It holds copies of the example models, and [`SCENE`] as `a.toml`.
struct TestDir(tempfile::TempDir);

/// The text that a command printed.
struct Printed {
    stdout: String,
    stderr: String,
}

/// One channel of an EXR file.
#[derive(Debug, PartialEq)]
struct ExrChannel {
    /// Whether the file stores the values as 16-bit floats.
    is_half: bool,
    values: Vec<f32>,
}

/// A small lit scene with a mesh, rough glass and two layers.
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

/// The full path of a file or folder of the project.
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

/// Asserts that `found` differs from `expected` by at most this `share` of `expected`.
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

    /// The command that runs halflight in this folder. `line` is split as a shell would split it.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_halflight"));
        command.args(shlex::split(line).unwrap()).current_dir(&self.0);
        command
    }

    /// Runs a command that must exit with `status`.
    #[track_caller]
    fn expect(&self, status: i32, line: &str) -> Printed {
        let Output { status: found, stdout, stderr } = self.command(line).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(found.code(), Some(status), "{line}: {stderr}");
        Printed { stdout, stderr }
    }

    /// Runs a command that must succeed, and returns the JSON that it prints under `--json`.
    #[track_caller]
    fn json(&self, line: &str) -> Value {
        let stdout = self.expect(0, &format!("--json {line}")).stdout;
        serde_json::from_str(&stdout).unwrap()
    }

    /// Runs a command that must exit with `status`, print no result, and have `words` in its error message.
    #[track_caller]
    fn refuses(&self, status: i32, line: &str, words: &str) {
        let Printed { stdout, stderr } = self.expect(status, line);
        assert!(stdout.is_empty() && stderr.contains(words), "{line}: {stderr}");
    }

    /// Renders a scene's text with some flags, and returns one channel of the picture.
    #[track_caller]
    fn channel(&self, scene: &str, flags: &str, name: &str) -> Vec<f32> {
        self.write("channel.toml", scene);
        self.expect(0, &format!("render channel.toml -o channel.exr {flags}"));
        self.exr("channel.exr").remove(name).unwrap().values
    }

    /// Renders a scene's text with some flags, and returns all channels of the picture with the command's JSON.
    #[track_caller]
    fn rendered(&self, scene: &str, flags: &str) -> (BTreeMap<String, Vec<f32>>, Value) {
        self.write("rendered.toml", scene);
        let report = self.json(&format!("render rendered.toml -o rendered.exr {flags}"));
        (self.exr("rendered.exr").into_iter().map(|(name, channel)| (name, channel.values)).collect(), report)
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    fn rgba(&self, name: &str) -> image::RgbaImage {
        image::open(self.path(name)).unwrap().into_rgba8()
    }

    /// Runs a `render` command once for each of `count` shards, which go to the folder `output`.
    #[track_caller]
    fn render_shards(&self, line: &str, count: u32) {
        for index in 0..count {
            self.expect(0, &format!("{line} --shard {index}/{count}"));
        }
    }

    /// Reads the channels of an EXR file, by their names.
    fn exr(&self, name: &str) -> BTreeMap<String, ExrChannel> {
        let layer = read_first_flat_layer_from_file(self.path(name)).unwrap().layer_data;
        let mut channels = BTreeMap::new();
        for channel in layer.channel_data.list {
            let is_half = matches!(channel.sample_data, FlatSamples::F16(_));
            let values = channel.sample_data.values_as_f32().collect();
            channels.insert(channel.name.to_string(), ExrChannel { is_half, values });
        }
        channels
    }
}
