//! The flags, and one render from start to finish.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::checkpoints::CheckpointWriter;
use super::loaded::{Loaded, warn_of_idle_output_keys};
use super::progress::Progress;
use super::summary::report;
use super::watch;
use crate::base::{Error, Result, limits};
use crate::cli::console::Console;
use crate::cli::context::Context;
use crate::cli::flags::PictureFlags;
use crate::cli::guard::Role;
use crate::cli::input::{Input, change};
use crate::cli::{interrupt, parse};
use crate::compile::Compiler;
use crate::film::{Film, ImageFormat};
use crate::io::{Asset, files};
use crate::render::checkpoint::{self, CheckpointHeader};
use crate::render::progressive::{self, Ending};
use crate::render::shard::ShardHeader;
use crate::render::{Identity, Renderer, Shard};
use crate::scene::Scene;

const SCATTERING: &str = "render.multiple_scattering";

/// Render a scene or a model to PNG, JPEG and EXR
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight render scene.toml
  halflight render bunny.obj --integrator path --size 1920x1080 -o bunny.png -o bunny.exr
  halflight render scene.toml --samples 16 --denoise
  halflight render cage.obj --subdivide catmull-clark:3 --integrator wireframe
  halflight render scene.toml --set camera.fov=30 --time 5m --keep-checkpoint
  halflight render scene.toml --samples 4096 --resume
  halflight render scene.toml --watch")]
pub struct Arguments {
    /// A .png, .jpg or .exr file to write; repeat it for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    picture: PictureFlags,
    /// Render for this long, such as 90s or 5m, or until --samples if that is given
    #[arg(long, value_name = "DURATION", value_parser = parse::duration, conflicts_with = "shard")]
    #[arg(help_heading = "Long renders")]
    time: Option<Duration>,
    /// Go on from the checkpoint, if there is one
    #[arg(long, help_heading = "Long renders")]
    resume: bool,
    /// Keep the checkpoint at the end, to add samples later
    #[arg(long, help_heading = "Long renders")]
    keep_checkpoint: bool,
    /// Where the checkpoint is [default: <first output>.checkpoint]
    #[arg(long, value_name = "FILE", help_heading = "Long renders")]
    checkpoint: Option<PathBuf>,
    /// Write no checkpoint
    #[arg(long, conflicts_with_all = ["resume", "keep_checkpoint", "checkpoint"], help_heading = "Long renders")]
    no_checkpoint: bool,
    /// Render part I of N, counted from 0, to an EXR for `halflight merge`
    #[arg(long, value_name = "I/N", help_heading = "Long renders")]
    shard: Option<Shard>,
    /// Render again whenever the scene or its files change
    #[arg(long, conflicts_with_all = ["resume", "keep_checkpoint", "checkpoint", "shard", "json"])]
    watch: bool,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let stem = self.input.stem();
        let usual = self.shard.map_or(format!("{stem}.png"), |shard| shard.file_name(&stem));
        let (start, mut assets) = (Instant::now(), Vec::new());
        // A mistyped input is reported before an output folder is made for it.
        let scene =
            if self.watch { files::read(&self.input.path).map(|_| None) } else { self.scene(context).map(Some) }?;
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
        interrupt::deferred(|| self.render(&loaded, &assets, &paths, &checkpoint, console))
    }

    /// Whether the command line gives a number of samples, which `--time` then does not go past.
    fn has_samples(&self) -> bool {
        self.picture.samples.is_some() || self.input.sets("render.samples")
    }

    fn scene(&self, context: &Context) -> Result<Scene> {
        let unlimited = (self.time.is_some() && !self.has_samples()).then_some(limits::SAMPLES);
        self.input.scene(context, self.picture.changes().chain([change("render", "samples", unlimited)]))
    }

    fn render(
        &self,
        loaded: &Loaded,
        assets: &[Asset],
        paths: &[PathBuf],
        checkpoint: &Path,
        console: &Console,
    ) -> Result<()> {
        let renderer = Renderer::new(&loaded.compiled);
        let start = Instant::now();
        let header = CheckpointHeader {
            identity: Identity::new(&loaded.scene, assets, &loaded.compiled),
            shard: self.shard.unwrap_or(Shard::WHOLE),
        };
        let is_resumed = self.resume && checkpoint.exists();
        if self.resume && !is_resumed {
            let path = checkpoint.display();
            console.remark(&format!("there is no {path} to resume from, so this starts at the beginning"));
        }
        let mut film = renderer.film(self.shard);
        if is_resumed {
            film = restore(film, renderer.samples, &header, checkpoint, console)?;
        }

        let progress = Progress::new(&renderer, &film, self.time, console);
        let mut checkpoints = CheckpointWriter {
            path: Some(checkpoint).filter(|_| !self.no_checkpoint),
            header: &header,
            is_own: is_resumed,
            progress,
            console,
        };
        let ending = progressive::run(&renderer, &mut film, self.time, &mut checkpoints);
        let render_time = start.elapsed();
        checkpoints.progress.bar.finish_and_clear();

        // The checkpoint comes first, as a scheduler may allow only seconds. It also keeps the work if a picture fails.
        let is_unfinished = ending == Ending::Stopped || (ending == Ending::OutOfTime && self.has_samples());
        let saved = if is_unfinished || self.keep_checkpoint { checkpoints.save(&film) } else { Ok(false) };
        let developing = Instant::now();
        let picture = match self.shard {
            Some(shard) => {
                let mut picture = renderer.develop_shard(&film);
                let mut shard_header = ShardHeader::new(shard, header.identity.clone(), &renderer);
                shard_header.is_finished = ending == Ending::Finished;
                shard_header.attach(&mut picture);
                picture
            }
            None => renderer.develop(&film),
        };
        let denoise_time = (renderer.encoding.denoise && self.shard.is_none()).then(|| developing.elapsed());
        let failures: Vec<Error> = paths.iter().filter_map(|path| picture.save(path).err()).collect();
        if let Some(error) = failures.into_iter().next() {
            let is_safe = matches!(saved, Ok(true)) || checkpoints.save(&film).unwrap_or(false);
            return Err(if is_safe {
                error.note("the work is in the checkpoint; run again with --resume")
            } else {
                error
            });
        }
        let is_kept = saved?;
        if is_kept && is_unfinished {
            let cause = if ending == Ending::Stopped { "interrupted" } else { "the time ran out" };
            console.remark(&format!("{cause} before the last sample; run again with --resume to go on"));
        } else if !is_kept && checkpoints.is_own {
            _ = std::fs::remove_file(checkpoint);
        }
        if let Some(reason) = renderer.why_black(&picture).filter(|_| self.shard.is_none()) {
            console.warn(&reason);
        }
        report(loaded, &renderer, &film, paths, render_time, denoise_time, console)
    }
}

/// `wanted` is the number of samples that the render is to have.
fn restore(empty: Film, wanted: u32, header: &CheckpointHeader, path: &Path, console: &Console) -> Result<Film> {
    let film = console.warning(|warnings| checkpoint::restore(path, header, empty, warnings))?;
    let [_, done] = film.sample_range();
    if done > wanted {
        let cause = format!("cannot resume from it: it has {done} samples already, more than the {wanted} asked for");
        return Err(Error::new(cause).in_file(path).help("raise --samples"));
    }
    Ok(film)
}
