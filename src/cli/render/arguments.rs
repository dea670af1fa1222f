//! The flags of `render`, and the scene that they describe.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::base::{Error, Result, limits};
use crate::cli::context::Context;
use crate::cli::frames::SeriesFlags;
use crate::cli::input::{Input, PictureFlags};
use crate::cli::parse;
use crate::io::files;
use crate::render::Shard;
use crate::scene::Scene;

/// Render a scene or a model to PNG, JPEG and EXR, or its frames to GIF and APNG too
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight render scene.toml
  halflight render bunny.obj --integrator path --size 1920x1080 -o bunny.png -o bunny.exr
  halflight render bunny.obj --look porcelain --transparent --denoise
  halflight render before.ply after.ply --field mean-curvature --isolines 8
  halflight render scene.toml --samples 16 --denoise
  halflight render cage.obj --subdivide catmull-clark:3 --integrator wireframe
  halflight render scene.toml --set camera.fov=30 --time 5m --keep-checkpoint
  halflight render scene.toml --samples 4096 --resume
  halflight render model.glb --turntable 48 -o turn.gif
  halflight render scene.toml --frames 0-47 -o frame_####.png
  halflight render chair.glb --views 100 -i path --layers depth -o chair/##.png -o chair/##.depth.png
  halflight render scene.toml --watch")]
pub struct Arguments {
    /// Write this .png, .jpg or .exr file; repeat the flag for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    picture: PictureFlags,
    #[command(flatten)]
    pub(super) series: SeriesFlags,
    /// Render for this long, such as 90s or 5m, or until --samples if that is given
    #[arg(long, value_name = "DURATION", value_parser = parse::duration, conflicts_with = "shard")]
    #[arg(help_heading = "Long renders")]
    pub(super) time: Option<Duration>,
    /// Resume from the checkpoint, if there is one, and skip frames that are finished
    #[arg(long, help_heading = "Long renders")]
    pub(super) resume: bool,
    /// Keep the checkpoint at the end, to add samples later
    #[arg(long, help_heading = "Long renders")]
    pub(super) keep_checkpoint: bool,
    /// Keep the checkpoint in this file [default: <first output>.checkpoint]
    #[arg(long, value_name = "FILE", help_heading = "Long renders")]
    pub(super) checkpoint: Option<PathBuf>,
    /// Write no checkpoint
    #[arg(long, conflicts_with_all = ["resume", "keep_checkpoint", "checkpoint"], help_heading = "Long renders")]
    pub(super) no_checkpoint: bool,
    /// Render part I of N, counted from 0, to an EXR for `halflight merge`
    #[arg(long, value_name = "I/N", help_heading = "Long renders")]
    pub(super) shard: Option<Shard>,
    /// Render again whenever the scene or its files change
    #[arg(long, conflicts_with_all = ["resume", "keep_checkpoint", "checkpoint", "shard", "json", "frames", "turntable"])]
    pub(super) watch: bool,
    /// Run as a farm's task: make the outputs' folders, leave a finished shard alone, and report as the scheduler asks
    #[arg(long, value_name = "SCHEDULER", hide = true)]
    pub(super) task: Option<Scheduler>,
}

/// The kind of render farm that runs a task.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Scheduler {
    Slurm,
    Openjd,
}

impl Arguments {
    /// Whether the command line gives a number of samples, which `--time` then does not go past.
    pub(super) fn has_samples(&self) -> bool {
        self.input.sets_key("render.samples")
    }

    /// The name of the file to write without `-o`.
    pub(super) fn default_output_name(&self, stem: &str) -> String {
        self.shard.map_or(format!("{stem}.png"), |shard| shard.file_name(stem))
    }

    /// Refuses an output that cannot hold the sums of `--shard`.
    pub(super) fn check_shard_format(&self, path: &Path) -> Result<()> {
        if self.shard.is_some() && !files::has_extension(path, "exr") {
            return Err(Error::new("a shard must be written as .exr").in_file(path));
        }
        Ok(())
    }

    /// Loads the input and applies all flags.
    pub(super) fn scene(&self, context: &Context) -> Result<Scene> {
        let mut scene = self.picture.load_scene(&self.input, context)?;
        if self.time.is_some() && !self.has_samples() {
            scene.put(&["render", "samples"], limits::SAMPLES)?;
        }
        Ok(scene)
    }
}
