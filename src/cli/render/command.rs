//! The flags, and the render of a still.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::loaded::{Loaded, warn_of_idle_output_keys};
use super::task::{Outcome, Task};
use super::{range, watch};
use crate::base::{Error, Result, limits};
use crate::cli::context::Context;
use crate::cli::flags::PictureFlags;
use crate::cli::frames::{FrameFlags, make_folder_of};
use crate::cli::guard::Role;
use crate::cli::input::{Input, change};
use crate::cli::outputs::{listed, names};
use crate::cli::{interrupt, parse};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::io::files;
use crate::render::{Shard, checkpoint};
use crate::scene::Scene;

const SCATTERING: &str = "render.multiple_scattering";

/// Render a scene or a model to PNG, JPEG and EXR, or its frames to GIF and APNG too
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight render scene.toml
  halflight render bunny.obj --integrator path --size 1920x1080 -o bunny.png -o bunny.exr
  halflight render scene.toml --samples 16 --denoise
  halflight render cage.obj --subdivide catmull-clark:3 --integrator wireframe
  halflight render scene.toml --set camera.fov=30 --time 5m --keep-checkpoint
  halflight render scene.toml --samples 4096 --resume
  halflight render model.glb --turntable 48 -o turn.gif
  halflight render scene.toml --frames 0-47 -o frame_####.png
  halflight render scene.toml --watch")]
pub struct Arguments {
    /// A .png, .jpg or .exr file to write; repeat it for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    pub(super) output: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    picture: PictureFlags,
    #[command(flatten)]
    frames: FrameFlags,
    /// Render for this long, such as 90s or 5m, or until --samples if that is given
    #[arg(long, value_name = "DURATION", value_parser = parse::duration, conflicts_with = "shard")]
    #[arg(help_heading = "Long renders")]
    pub(super) time: Option<Duration>,
    /// Go on from the checkpoint, if there is one, and pass over frames that are finished
    #[arg(long, help_heading = "Long renders")]
    pub(super) resume: bool,
    /// Keep the checkpoint at the end, to add samples later
    #[arg(long, help_heading = "Long renders")]
    pub(super) keep_checkpoint: bool,
    /// Where the checkpoint is [default: <first output>.checkpoint]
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
    watch: bool,
    /// Run as a farm's task: make the outputs' folders, leave a finished shard alone, and report as the scheduler asks
    #[arg(long, value_name = "SCHEDULER", hide = true)]
    pub(super) task: Option<Scheduler>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Scheduler {
    Slurm,
    Openjd,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        self.output.iter().filter(|_| self.task.is_some()).try_for_each(|path| make_folder_of(path))?;
        if let Some(frames) = self.frames.wanted(self.input.frame, &self.output).filter(|_| !self.watch) {
            return range::run(&self, frames, context);
        }
        let stem = self.input.stem();
        let usual = self.shard.map_or(format!("{stem}.png"), |shard| shard.file_name(&stem));
        let (start, mut assets) = (Instant::now(), Vec::new());
        // A mistyped input is reported before an output folder is made for it.
        let scene =
            if self.watch { files::read(&self.input.path).map(|_| None) } else { self.scene(context).map(Some) }?;
        if let Some(path) =
            self.output.iter().find(|path| ["gif", "apng"].iter().any(|own| files::has_extension(path, own)))
        {
            return Err(Error::new("this format is for animations")
                .in_file(path)
                .help("add --turntable 48, or --frames all"));
        }
        let paths = context.outputs(&self.output, &usual, |path| match ImageFormat::of(path)? {
            ImageFormat::Png | ImageFormat::Jpeg if self.shard.is_some() => {
                Err(Error::new("a shard must be written as .exr").in_file(path))
            }
            _ => Ok(()),
        })?;
        let paths: Vec<PathBuf> = paths.into_iter().map(|(path, ())| path).collect();
        let Some(mut scene) = scene else {
            return watch::run(&self.input.path, &|| self.scene(context), self.time, &paths, context);
        };
        let checkpoint = self.checkpoint.clone().unwrap_or_else(|| paths[0].with_added_extension("checkpoint"));
        if !self.no_checkpoint {
            context.output(&checkpoint, Role::Checkpoint)?;
        }
        let adopts_scattering = self.resume
            && !scene.is_given(SCATTERING)
            && checkpoint::identity(&checkpoint).is_some_and(|identity| identity.is_single_scattering_path());
        if adopts_scattering {
            scene.set(SCATTERING, "false")?;
        }
        let loaded = Loaded::new(scene, start, &mut Compiler::default(), &mut assets, context)?;
        if adopts_scattering && loaded.compiled.has_microfacets() {
            console.remark(&format!("this goes on with `{SCATTERING} = false`, as the checkpoint began"));
        }
        // A shard carries the output settings on to `merge`.
        if self.shard.is_none() {
            warn_of_idle_output_keys(&loaded.scene, &loaded.compiled, &paths, console);
        }
        let task = Task {
            arguments: &self,
            loaded: &loaded,
            assets: &assets,
            paths: &paths,
            checkpoint: &checkpoint,
            place: None,
        };
        match interrupt::deferred(|| task.run(console))? {
            Outcome::Written(json, line) => console.done(&json, &line),
            _ => console
                .done(&serde_json::json!({ "outputs": names(&paths) }), &format!("{} is finished", listed(&paths))),
        }
    }

    /// Whether the command line gives a number of samples, which `--time` then does not go past.
    pub(super) fn has_samples(&self) -> bool {
        self.picture.samples.is_some() || self.input.sets("render.samples")
    }

    pub(super) fn scene(&self, context: &Context) -> Result<Scene> {
        let unlimited = (self.time.is_some() && !self.has_samples()).then_some(limits::SAMPLES);
        self.input.scene(
            context,
            self.picture.changes().chain([change("render", "samples", unlimited), self.frames.change()]),
        )
    }
}
