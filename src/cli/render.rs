//! `halflight render`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use serde_json::json;

use super::console::Console;
use super::input::{Input, PictureFlags, change, listed, outputs};
use super::{interrupt, parse, watch};
use crate::error::{Error, Result};
use crate::format::files::{self, Asset};
use crate::limits;
use crate::render::checkpoint::{self, Header};
use crate::render::progressive::{self, Ending, Observer};
use crate::render::shard::{Label, Shard};
use crate::render::{Film, Identity, ImageFormat, Renderer};
use crate::scene::{Scene, World};
use crate::units::{counted, duration, grouped, milliseconds, rounded};

/// Render a scene or a model to PNG and EXR
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight render scene.toml
  halflight render bunny.obj --integrator path --size 1920x1080 -o bunny.png -o bunny.exr
  halflight render cage.obj --subdivide catmull-clark:3 --integrator wireframe
  halflight render scene.toml --set camera.fov=30 --time 5m --keep-checkpoint
  halflight render scene.toml --samples 4096 --resume
  halflight render scene.toml --watch")]
pub struct Arguments {
    /// A .png or .exr file to write; repeat it for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) input: Input,
    #[command(flatten)]
    picture: PictureFlags,
    /// Render for this long, such as 90s or 5m, or until --samples if that is given
    #[arg(long, value_name = "DURATION", value_parser = parse::duration, conflicts_with = "shard", help_heading = "Long renders")]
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

/// A scene that is ready to render.
pub struct Loaded {
    pub scene: Scene,
    pub world: World,
    load_time: Duration,
}

impl Loaded {
    /// `assets` gets the files that were read, even if that ended in an error.
    pub fn new(scene: Scene, outputs: &[PathBuf], assets: &mut Vec<Asset>, console: &Console) -> Result<Self> {
        let start = Instant::now();
        let world = console.loading(|loader| {
            let world = World::load(&scene, loader);
            assets.append(&mut loader.assets);
            world
        })?;
        files::check_apart(outputs, assets)?;
        if !world.output.layers.is_empty() && !outputs.iter().any(|path| files::has_extension(path, "exr")) {
            console.warn("only an .exr file can hold the layers");
        }
        if !Renderer::new(&world).sees_anything() {
            console.warn("nothing is visible in the frame; a camera without a `position` frames the scene");
        }
        Ok(Self { load_time: start.elapsed().saturating_sub(world.build_time), scene, world })
    }
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let stem = self.input.stem();
        let usual = self.shard.map_or(format!("{stem}.png"), |shard| shard.file_name(&stem));
        let mut assets = Vec::new();
        // A mistyped input is reported before an output folder is made for it.
        let scene = if self.watch { files::read(&self.input.path).map(|_| None) } else { self.scene().map(Some) }?;
        let paths = outputs(&self.output, &usual, |path| match ImageFormat::of(path)? {
            ImageFormat::Png if self.shard.is_some() => {
                Err(Error::new("a shard must be written as .exr").in_file(path))
            }
            _ => Ok(()),
        })?;
        let paths: Vec<PathBuf> = paths.into_iter().map(|(path, ())| path).collect();
        let Some(scene) = scene else { return watch::run(&self, &paths, console) };
        let checkpoint = self.checkpoint.clone().unwrap_or_else(|| paths[0].with_added_extension("checkpoint"));
        if paths.iter().any(|path| std::path::absolute(path).ok() == std::path::absolute(&checkpoint).ok()) {
            return Err(Error::new("the checkpoint cannot also be an output").in_file(&checkpoint));
        } else if !self.no_checkpoint {
            files::check_writable(&checkpoint)?;
        }
        let loaded = Loaded::new(scene, &paths, &mut assets, console)?;
        interrupt::deferred(|| self.render(&loaded, &assets, &paths, &checkpoint, console))
    }

    pub(super) fn scene(&self) -> Result<Scene> {
        let unlimited = (self.time.is_some() && self.picture.samples.is_none()).then_some(limits::SAMPLES);
        self.input.scene(self.picture.changes().chain([change("render", "samples", unlimited)]))
    }

    pub(super) fn time(&self) -> Option<Duration> {
        self.time
    }

    fn render(
        &self,
        loaded: &Loaded,
        assets: &[Asset],
        paths: &[PathBuf],
        checkpoint: &Path,
        console: &Console,
    ) -> Result<()> {
        let (renderer, start) = (Renderer::new(&loaded.world), Instant::now());
        let header = Header {
            identity: Identity::new(&loaded.scene, assets, &loaded.world, &renderer),
            shard: self.shard.unwrap_or(Shard::WHOLE),
        };
        let (mut film, is_resumed) = (renderer.film(header.shard), self.resume && checkpoint.exists());
        if is_resumed {
            film = console.warning(|warnings| checkpoint::restore(checkpoint, &header, film, warnings))?;
            if film.sample_range()[1] > renderer.samples {
                let cause = format!(
                    "cannot resume from it: it has {} samples already, more than the {} asked for",
                    film.sample_range()[1],
                    renderer.samples
                );
                return Err(Error::new(cause).in_file(checkpoint).help("raise --samples"));
            }
        } else if self.resume {
            console.remark(&format!(
                "there is no {} to resume from, so this starts at the beginning",
                checkpoint.display()
            ));
        }

        let progress = Progress::new(&renderer, &film, self.time, console);
        let mut keeper = Keeper {
            path: Some(checkpoint).filter(|_| !self.no_checkpoint),
            header: &header,
            is_own: is_resumed,
            progress,
            console,
        };
        let ending = progressive::run(&renderer, &mut film, self.time, &mut keeper);
        let render_time = start.elapsed();
        keeper.progress.bar.finish_and_clear();

        let mut picture = film.develop(renderer.style);
        if let Some(shard) = self.shard {
            let mut label = Label::new(shard, header.identity.clone(), &renderer);
            label.is_finished = ending == Ending::Finished;
            label.attach(&mut picture);
        }
        // The checkpoint comes first, as a scheduler may allow only seconds. It also keeps the work if a picture fails.
        let is_unfinished =
            ending == Ending::Stopped || (ending == Ending::OutOfTime && self.picture.samples.is_some());
        let saved = if is_unfinished || self.keep_checkpoint { keeper.save(&film) } else { Ok(false) };
        if let Some(error) = paths.iter().filter_map(|path| picture.save(path).err()).reduce(|first, _| first) {
            let is_safe = matches!(saved, Ok(true)) || keeper.save(&film).unwrap_or(false);
            return Err(if is_safe {
                error.note("the work is in the checkpoint; run again with --resume")
            } else {
                error
            });
        }
        let is_kept = saved?;
        if is_kept && is_unfinished {
            console.remark("interrupted before the last sample; run again with --resume to go on");
        } else if !is_kept && keeper.is_own {
            _ = std::fs::remove_file(checkpoint);
        }
        report(loaded, &renderer, &film, paths, render_time, console)
    }
}

pub fn report(
    loaded: &Loaded,
    renderer: &Renderer<'_>,
    film: &Film,
    paths: &[PathBuf],
    time: Duration,
    console: &Console,
) -> Result<()> {
    let (world, [fewest, most], rays) = (&loaded.world, film.sample_range(), renderer.rays());
    let ([stored, triangles], shapes, mrays_per_s) =
        (world.triangles(), world.bvh.shapes().len(), rays as f64 / time.as_secs_f64() / 1e6);
    let json = json!({
        "outputs": paths.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>(),
        "size": film.window[2..],
        "integrator": world.integrator,
        "samples": most,
        "fewest_samples": fewest,
        "triangles": triangles,
        "stored_triangles": stored,
        "shapes": shapes,
        "load_ms": milliseconds(loaded.load_time),
        "build_ms": milliseconds(world.build_time),
        "render_ms": milliseconds(time),
        "rays": rays,
        "mrays_per_s": mrays_per_s,
        "simd": world.bvh.simd().name(),
    });
    let samples = if fewest == most {
        counted(most as usize, "sample")
    } else {
        format!("{} to {} samples", grouped(fewest), grouped(most))
    };
    let content = if shapes == 0 {
        counted(triangles, "triangle")
    } else {
        format!("{}, {}", counted(triangles, "triangle"), counted(shapes, "shape"))
    };
    let times =
        format!("load {}, build {}, render {}", duration(loaded.load_time), duration(world.build_time), duration(time));
    console.done(
        &json,
        &format!("wrote {}: {content}, {samples}; {times}; {} Mrays/s", listed(paths), rounded(mrays_per_s)),
    )
}

/// The bar, which counts whichever runs out first: samples or time.
pub struct Progress {
    pub bar: ProgressBar,
    done: std::sync::atomic::AtomicU64,
    total: u64,
    time: Option<(Instant, Duration)>,
}

impl Progress {
    pub fn new(renderer: &Renderer<'_>, film: &Film, time: Option<Duration>, console: &Console) -> Self {
        let [done, total] = progressive::progress(renderer, film);
        let bar = console.bar("rendering", total).with_position(done);
        bar.reset_eta();
        Self { bar, done: done.into(), total, time: time.map(|time| (Instant::now(), time)) }
    }

    pub fn advance(&self, tile_samples: u64) {
        let by_samples = tile_samples + self.done.fetch_add(tile_samples, std::sync::atomic::Ordering::Relaxed);
        let by_time = self.time.map_or(0.0, |(start, time)| start.elapsed().div_duration_f64(time));
        self.bar.set_position(by_samples.max((by_time * self.total as f64) as u64));
    }
}

/// Saves checkpoints during a render.
struct Keeper<'a> {
    path: Option<&'a Path>,
    header: &'a Header,
    /// Whether the file at `path` is this render's. Another's is never overwritten or removed.
    is_own: bool,
    progress: Progress,
    console: &'a Console,
}

impl Keeper<'_> {
    /// Returns whether checkpoints are wanted at all.
    fn save(&mut self, film: &Film) -> Result<bool> {
        let Some(path) = self.path else { return Ok(false) };
        if !self.is_own && path.exists() {
            let mut aside = path.with_added_extension("old");
            while aside.exists() {
                aside.add_extension("old");
            }
            std::fs::rename(path, &aside).map_err(|error| Error::io("move it aside", path, &error))?;
            self.progress.bar.suspend(|| {
                self.console.warn(&format!("without --resume, the earlier checkpoint was moved to {}", aside.display()))
            });
        }
        self.is_own = true;
        checkpoint::save(path, self.header, film).map(|()| true)
    }
}

impl Observer for Keeper<'_> {
    fn wants_to_stop(&self) -> bool {
        interrupt::has_come()
    }

    fn advanced(&self, tile_samples: u64) {
        self.progress.advance(tile_samples);
    }

    fn paused(&mut self, film: &Film) {
        if let Err(error) = self.save(film) {
            self.progress.bar.suspend(|| self.console.warn(&error.to_string()));
        }
    }
}
