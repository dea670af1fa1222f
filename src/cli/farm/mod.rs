//! `halflight farm`: a picture or a range of frames as many jobs, on a scheduler that is already there.

mod openjd;
mod plan;
mod queue;
mod slurm;

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::context::Context;
use super::flags::PictureFlags;
use super::frames::{FrameFlags, FrameOutputs, at_frame};
use super::guard::Role;
use super::input::Input;
use super::outputs::check_size;
use super::render::{Loaded, warn_of_idle_output_keys};
use super::stamp;
use crate::base::{Error, Result, limits};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::io::files;
use crate::render::Shard;
use crate::render::shard::ShardHeader;
use crate::render::{EARLIER_MAX_BOUNCES, Identity, Renderer};
use crate::scene::Scene;
use plan::Plan;
use queue::Queue;

/// Render on a Slurm cluster, or write a job for another farm
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight farm scene.toml --shards 32 --samples 4096 -o frame.exr
  halflight farm scene.toml --shards 32 -o frame.exr -- --partition=cpu --cpus-per-task=16 --time=30
  halflight farm scene.toml --frames 0-239 --throttle 20 -o frame_####.exr
  halflight farm scene.toml --shards 32 --print
  halflight farm scene.toml --shards 32 --openjd job.json

Run the same command again to redo only what is missing. The scene, the output and this program must be at the same
paths on every machine.")]
pub struct Arguments {
    /// A .png or .exr file to write; repeat it for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// How many jobs share a picture [default: 16, or 1 for each of a range of frames]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::SHARDS)))]
    shards: Option<u32>,
    /// Let at most so many of Slurm's tasks run at once
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), conflicts_with = "openjd")]
    throttle: Option<u32>,
    /// Where shards, scripts and logs go [default: <first output>.farm]
    #[arg(long, value_name = "FOLDER")]
    work: Option<PathBuf>,
    /// Print the scripts, and submit nothing
    #[arg(long, visible_alias = "dry-run")]
    print: bool,
    /// Write an Open Job Description template (.json), and submit nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["print", "sbatch"])]
    openjd: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    picture: PictureFlags,
    #[command(flatten)]
    frames: FrameFlags,
    /// Options for sbatch, given to both the shards and the merge
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    sbatch: Vec<String>,
}

fn absolute(path: &Path) -> Result<String> {
    let path = std::path::absolute(path).map_err(|error| Error::io("find it", path, &error))?;
    path.to_str().map(str::to_owned).ok_or_else(|| Error::new("a job's paths must be UTF-8").in_file(&path))
}

const MAX_BOUNCES: &str = "render.max_bounces";

impl Arguments {
    pub fn run(self, threads: Option<usize>, context: &Context) -> Result<()> {
        let console = &context.console;
        let mut queue = Queue::new(&self.sbatch, self.throttle)?;
        let mut scene = self.picture.scene(&self.input, context, [self.frames.change()])?;
        let mut compiler = Compiler::default();
        let stem = self.input.stem();
        let frames = self.frames.wanted(self.input.frame, &self.output);
        let frames = frames.map(|frames| frames.checked(&scene, &mut compiler, context)).transpose()?;
        let shards = self.shards.unwrap_or(if frames.is_some() { 1 } else { 16 });
        limits::check(
            "tasks",
            frames.clone().map_or(1, Iterator::count) as u128 * u128::from(shards),
            limits::TASKS,
            0,
        )?;
        let (direct, merged) = match &frames {
            Some(frames) => {
                let outputs = FrameOutputs::new(&self.output, &format!("{stem}_####.png"), frames, context)?;
                outputs.warn_if_too_fast(scene.describe()?.animation.fps(), context);
                if shards == 1 {
                    (outputs.numbered.clone(), outputs.animations().cloned().collect())
                } else {
                    (Vec::new(), outputs.all())
                }
            }
            None => {
                let targets = context.outputs(&self.output, &format!("{stem}.png"), ImageFormat::of)?;
                (Vec::new(), targets.into_iter().map(|(path, _)| path).collect())
            }
        };
        let paths: Vec<PathBuf> = [&direct[..], &merged].concat();
        if let Some(path) = &self.openjd {
            files::by_extension(path, &[("json", ()), ("yaml", ()), ("yml", ())])
                .and_then(|()| context.output(path, Role::JobTemplate))?;
        }
        // Loading it here finds a mistake once, and not in every job after a wait in the queue.
        let mut header = |scene: &Scene, frame: Option<u32>| {
            let mut scene = scene.clone();
            let mut assets = Vec::new();
            frame.into_iter().try_for_each(|frame| scene.put(&["animation", "frame"], frame))?;
            let loaded = Loaded::new(scene, Instant::now(), &mut compiler, &mut assets, context)?;
            check_size(&paths, loaded.size())?;
            let Loaded { scene, compiled, .. } = loaded;
            if frames.is_none() || merged.is_empty() {
                warn_of_idle_output_keys(&scene, &compiled, &paths, console);
            }
            let identity = Identity::new(&scene, &assets, &compiled);
            Ok::<_, Error>(ShardHeader::new(Shard { index: 0, count: shards }, identity, &Renderer::new(&compiled)))
        };
        let first_frame = frames.as_ref().map(|_| 0);
        let mut first = header(&scene, first_frame)?;

        // Another picture gets another folder, so that a changed scene neither mixes with old shards nor destroys them.
        let all_absolute = |paths: &[PathBuf]| paths.iter().map(|path| absolute(path)).collect::<Result<Vec<_>>>();
        let direct_outputs = all_absolute(&direct)?;
        let merged_outputs = all_absolute(&merged)?;
        let beside =
            || paths[0].with_file_name(paths[0].file_name().unwrap_or_default().to_string_lossy().replace('#', ""));
        let work = self
            .work
            .clone()
            .unwrap_or_else(|| if frames.is_some() { beside() } else { paths[0].clone() }.with_added_extension("farm"));
        let folder_of = |header: &ShardHeader| {
            let hash = direct_outputs
                .iter()
                .fold(header.picture_hash(), |hash, path| xxh3_64_with_seed(path.as_bytes(), hash));
            work.join(format!("{hash:016x}"))
        };
        if work.exists()
            && !folder_of(&first).exists()
            && !scene.is_given(MAX_BOUNCES)
            && first.identity.is_path_traced()
        {
            let mut limited = scene.clone();
            limited.set(MAX_BOUNCES, &EARLIER_MAX_BOUNCES.to_string())?;
            let begun = header(&limited, first_frame)?;
            if folder_of(&begun).exists() {
                console
                    .remark(&format!("this goes on with `{MAX_BOUNCES} = {EARLIER_MAX_BOUNCES}`, as its shards began"));
                (scene, first) = (limited, begun);
            }
        }
        let plan = Plan {
            program: absolute(
                &std::env::current_exe().map_err(|error| Error::new(format!("cannot find this program: {error}")))?,
            )?,
            input: absolute(&self.input.path)?,
            changes: scene.changes(),
            threads,
            shards,
            frames: frames.clone().zip(Some(scene.describe()?.animation.fps())),
            folder: absolute(&folder_of(&first))?,
            direct_outputs,
            merged_outputs,
        };

        let mut missing = Vec::new();
        let mut known = (0, first);
        for task in plan.tasks() {
            let frame = (task / u64::from(shards)) as u32;
            let index = (task % u64::from(shards)) as u32;
            let paths: Vec<PathBuf> =
                plan.paths(frame, index).iter().map(|path| at_frame(Path::new(path), frame)).collect();
            // A frame is loaded only if there is something to compare it with.
            let are_there = paths.iter().all(|path| path.exists());
            if are_there && known.0 != frame {
                known = (frame, header(&scene, Some(frame))?);
            }
            known.1.shard.index = index;
            let is_finished = |path: &PathBuf| match plan.is_direct() {
                true => stamp::is_finished(path, known.1.picture_hash()),
                false => known.1.is_finished_at(path),
            };
            missing.extend((!(are_there && paths.iter().all(is_finished))).then_some(task));
        }
        if self.print {
            return slurm::print(&plan, &missing, &mut queue, console);
        }
        let folder = Path::new(&plan.folder);
        std::fs::create_dir_all(folder).map_err(|error| Error::io("make the folder", folder, &error))?;
        let Some(path) = &self.openjd else { return slurm::submit(&plan, &missing, &mut queue, console) };
        let template = openjd::template(&plan)?;
        files::write_atomically(path, |out| Ok(serde_json::to_writer_pretty(out, &template)?))?;
        console.done(
            &json!({ "outputs": [path.to_string_lossy()], "folder": plan.folder }),
            &format!("wrote {}", path.display()),
        )
    }
}
