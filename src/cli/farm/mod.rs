//! `halflight farm`: one picture as many jobs, on a scheduler that is already there.

mod openjd;
mod plan;
mod slurm;

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use super::context::Context;
use super::flags::PictureFlags;
use super::guard::Role;
use super::input::Input;
use super::render::{Loaded, warn_of_idle_output_keys};
use crate::base::{Error, Result, limits};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::io::files;
use crate::render::Shard;
use crate::render::shard::{self, ShardHeader};
use crate::render::{Identity, Renderer};
use plan::{Plan, STEM};

/// Render on a Slurm cluster, or write a job for another farm
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight farm scene.toml --shards 32 --samples 4096 -o frame.exr
  halflight farm scene.toml --shards 32 -o frame.exr -- --partition=cpu --cpus-per-task=16 --time=30
  halflight farm scene.toml --shards 32 --print
  halflight farm scene.toml --shards 32 --openjd job.json

Run the same command again to redo only what is missing. The scene, the output and this program must be at the same
paths on every machine.")]
pub struct Arguments {
    /// A .png or .exr file to write; repeat it for several [default: output/<input>.png]
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// How many jobs share the picture
    #[arg(long, value_name = "N", default_value_t = 16)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::SHARDS)))]
    shards: u32,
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
    /// Options for sbatch, given to both the shards and the merge
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    sbatch: Vec<String>,
}

fn absolute(path: &Path) -> Result<String> {
    let path = std::path::absolute(path).map_err(|error| Error::io("find it", path, &error))?;
    path.to_str().map(str::to_owned).ok_or_else(|| Error::new("a job's paths must be UTF-8").in_file(&path))
}

impl Arguments {
    pub fn run(self, threads: Option<usize>, context: &Context) -> Result<()> {
        let console = &context.console;
        let scene = self.input.scene(context, self.picture.changes())?;

        let targets = context.outputs(&self.output, &format!("{}.png", self.input.stem()), ImageFormat::of)?;
        let paths: Vec<PathBuf> = targets.into_iter().map(|(path, _)| path).collect();
        if let Some(path) = &self.openjd {
            files::by_extension(path, &[("json", ()), ("yaml", ()), ("yml", ())])
                .and_then(|()| context.output(path, Role::JobTemplate))?;
        }
        // Loading it here finds a mistake once, and not in every job after a wait in the queue.
        let (mut compiler, mut assets) = (Compiler::default(), Vec::new());
        let Loaded { scene, compiled, .. } = Loaded::new(scene, Instant::now(), &mut compiler, &mut assets, context)?;
        warn_of_idle_output_keys(&scene, &compiled, &paths, console);
        let renderer = Renderer::new(&compiled);
        let wanted = ShardHeader::new(
            Shard { index: 0, count: self.shards },
            Identity::new(&scene, &assets, &compiled),
            &renderer,
        );

        // Another picture gets another folder, so that a changed scene neither mixes with old shards nor destroys them.
        let work = self.work.clone().unwrap_or_else(|| paths[0].with_added_extension("farm"));
        let plan = Plan {
            program: absolute(
                &std::env::current_exe().map_err(|error| Error::new(format!("cannot find this program: {error}")))?,
            )?,
            input: absolute(&self.input.path)?,
            changes: scene.changes(),
            threads,
            shards: self.shards,
            folder: absolute(&work.join(format!("{:016x}", wanted.picture_hash())))?,
            outputs: paths.iter().map(|path| absolute(path)).collect::<Result<_>>()?,
        };
        let folder = Path::new(&plan.folder);
        let is_missing = |&index: &u32| {
            let shard = Shard { index, count: self.shards };
            !shard::read(&folder.join(shard.file_name(STEM))).is_ok_and(|(header, _)| {
                header.shard == shard && header.is_finished && header.difference(&wanted).is_none()
            })
        };
        let missing: Vec<u32> = (0..self.shards).filter(is_missing).collect();
        if self.print {
            return slurm::print(&plan, &missing, &self.sbatch, console);
        }
        std::fs::create_dir_all(folder).map_err(|error| Error::io("make the folder", folder, &error))?;
        let Some(path) = &self.openjd else { return slurm::submit(&plan, &missing, &self.sbatch, console) };
        let template = openjd::template(&plan)?;
        files::write_atomically(path, |out| Ok(serde_json::to_writer_pretty(out, &template)?))?;
        console.done(
            &json!({ "outputs": [path.to_string_lossy()], "folder": plan.folder }),
            &format!("wrote {}", path.display()),
        )
    }
}
