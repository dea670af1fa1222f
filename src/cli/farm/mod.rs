//! `halflight farm`: rendering a picture or a range of frames as many jobs on an existing scheduler.

mod folder;
mod openjd;
mod plan;
mod queue;
mod slurm;

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use super::context::Context;
use super::frames::{Series, SeriesFlags};
use super::guard::Role;
use super::input::{Input, PictureFlags};
use super::outputs::check_size;
use super::render::{Loaded, Resumer, StoredFiles};
use super::stamp;
use crate::base::{Error, Result, limits};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::io::files;
use crate::render::{Shard, ShardHeader, shard};
use crate::scene::Scene;
use folder::WorkFolder;
use plan::Plan;
use queue::Queue;

/// The number of shards of a still, unless `--shards` gives another.
const DEFAULT_SHARDS: u32 = 16;

/// Render on a Slurm cluster, or write a job for another farm
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight farm scene.toml --shards 32 --samples 4096 -o frame.exr
  halflight farm scene.toml --shards 32 -o frame.exr -- --partition=cpu --cpus-per-task=16 --time=30
  halflight farm scene.toml --frames 0-239 --throttle 20 -o frame_####.exr
  halflight farm scene.toml --views 200 -o views/###.png
  halflight farm scene.toml --shards 32 --print
  halflight farm scene.toml --shards 32 --openjd job.json

Run the same command again to redo only what is missing. The scene, the output and this program must be at the same
paths on every machine.")]
pub struct Arguments {
    /// A .png or .exr file to write; repeat it for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// The number of jobs that share a picture [default: 16, or 1 for each frame or view]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::SHARDS)))]
    shards: Option<u32>,
    /// Let at most this many of Slurm's tasks run at once
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), conflicts_with = "openjd")]
    throttle: Option<u32>,
    /// The folder for shards, scripts and logs [default: <first output>.farm]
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
    series: SeriesFlags,
    /// Options for sbatch, given to both the shards and the merge
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    sbatch: Vec<String>,
}

/// The files of `-o`, by the job that writes them.
struct Outputs {
    /// The numbered frames that the render tasks write themselves, which they do if frames have no shards.
    direct: Vec<PathBuf>,
    /// The files that the merge writes.
    merged: Vec<PathBuf>,
}

impl Outputs {
    fn paths(&self) -> Vec<PathBuf> {
        [&self.direct[..], &self.merged].concat()
    }
}

impl Arguments {
    pub fn run(self, threads: Option<usize>, context: &Context) -> Result<()> {
        let mut queue = Queue::new(&self.sbatch, self.throttle)?;
        let mut scene = self.picture.load_scene(&self.input, context)?;
        let mut compiler = Compiler::default();
        let series = self.series.series(&scene, &self.output, &mut compiler, context)?;
        let shards = self.shards.unwrap_or(if series.is_some() { 1 } else { DEFAULT_SHARDS });
        let frame_count = series.as_ref().map_or(1, Series::count);
        limits::check("tasks", u128::from(frame_count) * u128::from(shards), limits::TASKS, 0)?;

        let outputs = self.declare_outputs(series.as_ref(), shards, context)?;
        // Frame 0 stands for an animation whatever the range, so that every range of it shares one folder.
        let first_frame = series.as_ref().map(|_| 0);
        let camera_files = match &series {
            Some(series) if !self.print => series.declare_camera_files(&outputs.paths(), &scene, context)?,
            _ => None,
        };
        let loaded = check_scene(&scene, first_frame, &outputs, &mut compiler, context)?;
        let cameras = camera_files.zip(Some(loaded));

        let is_direct = series.is_some() && shards == 1;
        let shard = if is_direct { None } else { Some(Shard { index: 0, count: shards }) };
        let mut resumer = Resumer { compiler: &mut compiler, shard, context };
        let direct_outputs = absolute_paths(&outputs.direct)?;
        let work = WorkFolder { path: &self.work_folder(&outputs, series.as_ref()), direct_outputs: &direct_outputs };
        let folder = work.picture_folder(&mut scene, first_frame, &mut resumer)?;

        let program =
            std::env::current_exe().map_err(|error| Error::new(format!("cannot find this program: {error}")))?;
        let mut plan = Plan {
            program: absolute(&program)?,
            input: absolute(&self.input.path)?,
            changes: Vec::new(),
            threads,
            shards,
            series,
            folder: absolute(&folder)?,
            direct_outputs,
            merged_outputs: absolute_paths(&outputs.merged)?,
        };
        // The tasks that are yet to run must have the settings of those that have run.
        resumer.adopt_settings(&mut scene, plan.tasks().map(|task| stored_files(&plan, task)))?;
        plan.changes = scene.changes();

        let missing = missing_tasks(&plan, &scene, &mut resumer)?;
        if let Some((camera_files, loaded)) = cameras {
            camera_files.write(&loaded.compiled)?;
        }
        self.hand_over(&plan, &missing, &mut queue, context)
    }

    /// Declares the pictures and the job template, so that a path that cannot be written is refused at once.
    fn declare_outputs(&self, series: Option<&Series>, shards: u32, context: &Context) -> Result<Outputs> {
        let stem = self.input.stem();
        let outputs = if let Some(series) = series {
            let outputs = series.declare_outputs(&self.output, &stem, |stem| format!("{stem}.png"), context)?;
            if shards == 1 {
                Outputs { direct: outputs.numbered.clone(), merged: outputs.animations().cloned().collect() }
            } else {
                Outputs { direct: Vec::new(), merged: outputs.as_named() }
            }
        } else {
            let pictures = context.declare_outputs(&self.output, &format!("{stem}.png"), ImageFormat::of)?;
            Outputs { direct: Vec::new(), merged: pictures.into_iter().map(|(path, _)| path).collect() }
        };

        if let Some(path) = &self.openjd {
            files::by_extension(path, &[("json", ()), ("yaml", ()), ("yml", ())])?;
            context.declare_output(path, Role::JobTemplate)?;
        }
        Ok(outputs)
    }

    /// The folder of `--work`, or else one that is named after the first output.
    fn work_folder(&self, outputs: &Outputs, series: Option<&Series>) -> PathBuf {
        if let Some(work) = &self.work {
            return work.clone();
        }
        let mut first_output = outputs.paths().swap_remove(0);
        if series.is_some() {
            let unnumbered_name = first_output.file_name().unwrap_or_default().to_string_lossy().replace('#', "");
            first_output.set_file_name(unnumbered_name);
        }
        first_output.with_added_extension("farm")
    }

    /// Prints the jobs, submits them to Slurm, or writes them as a job template.
    fn hand_over(&self, plan: &Plan, missing: &[u64], queue: &mut Queue, context: &Context) -> Result<()> {
        let console = &context.console;
        if self.print {
            return slurm::print(plan, missing, queue, console);
        }
        files::make_folder(Path::new(&plan.folder))?;
        let Some(path) = &self.openjd else { return slurm::submit(plan, missing, queue, console) };

        let template = openjd::template(plan)?;
        files::write_atomically(path, |out| Ok(serde_json::to_writer_pretty(out, &template)?))?;
        let json = json!({ "outputs": [path.to_string_lossy()], "folder": plan.folder });
        console.done(&json, &format!("wrote {}", path.display()))
    }
}

/// Loads the scene here, so that a mistake is found once and not in every job after its wait in the queue.
fn check_scene(
    scene: &Scene,
    frame: Option<u32>,
    outputs: &Outputs,
    compiler: &mut Compiler,
    context: &Context,
) -> Result<Loaded> {
    let mut scene = scene.clone();
    if let Some(frame) = frame {
        scene.choose_picture(frame)?;
    }
    let loaded = Loaded::new(scene, Instant::now(), compiler, &mut Vec::new(), context)?;
    let paths = outputs.paths();
    check_size(&paths, loaded.size())?;
    if frame.is_none() || outputs.merged.is_empty() {
        loaded.check_outputs(&paths, &context.console)?;
    } else {
        loaded.check_files_of_layers(&paths)?;
    }
    Ok(loaded)
}

/// The files that a task leaves behind.
fn stored_files(plan: &Plan, task: u64) -> StoredFiles {
    let outputs = plan.paths(task);
    StoredFiles { frame: plan.frame_of(task), checkpoint: outputs[0].with_added_extension("checkpoint"), outputs }
}

/// The tasks whose files are absent, unfinished, or of another picture.
fn missing_tasks(plan: &Plan, scene: &Scene, resumer: &mut Resumer<'_>) -> Result<Vec<u64>> {
    let mut missing = Vec::new();
    let mut frame_header: Option<ShardHeader> = None;
    for task in plan.tasks() {
        let shard = plan.shard_of(task);
        if shard.index == 0 {
            frame_header = None;
        }
        let paths = plan.paths(task);
        if !paths.iter().all(|path| path.exists()) {
            missing.push(task);
            continue;
        }

        // A frame is loaded only if there are files to compare it with, and once for all of its shards.
        let wanted = match &mut frame_header {
            Some(header) => header,
            None => frame_header.insert(resumer.header(scene, plan.frame_of(task))?),
        };
        wanted.shard = shard;
        let is_finished = if plan.is_direct() { stamp::is_finished } else { shard::is_finished };
        if !paths.iter().all(|path| is_finished(path, wanted)) {
            missing.push(task);
        }
    }
    Ok(missing)
}

/// A path as a job must be given it, since the job may start in another folder.
fn absolute(path: &Path) -> Result<String> {
    let path = std::path::absolute(path).map_err(|error| Error::io("find it", path, &error))?;
    path.to_str().map(str::to_owned).ok_or_else(|| Error::new("a job's paths must be UTF-8").in_file(&path))
}

fn absolute_paths(paths: &[PathBuf]) -> Result<Vec<String>> {
    paths.iter().map(|path| absolute(path)).collect()
}
