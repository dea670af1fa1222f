//! The render of a still, and handing over to a range of frames or to watching.

use std::path::PathBuf;
use std::time::Instant;

use super::arguments::Arguments;
use super::loaded::{Loaded, warn_of_idle_output_keys};
use super::resume::{AdoptedSettings, stored_identity};
use super::task::{Outcome, Task};
use super::{range, watch};
use crate::base::{Error, Result};
use crate::cli::context::Context;
use crate::cli::frames::make_folder_of;
use crate::cli::guard::Role;
use crate::cli::interrupt;
use crate::cli::outputs::{check_size, listed, names};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::io::files;

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        self.output.iter().filter(|_| self.task.is_some()).try_for_each(|path| make_folder_of(path))?;
        if let Some(frames) = self.frames.wanted(self.input.frame, &self.output).filter(|_| !self.watch) {
            return range::run(&self, frames, context);
        }
        let stem = self.input.stem();
        let usual = self.shard.map_or(format!("{stem}.png"), |shard| shard.file_name(&stem));
        let start = Instant::now();
        let mut assets = Vec::new();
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
        let shards = if self.shard.is_some() { &paths[..] } else { &[] };
        let stored = self.resume.then(|| stored_identity(&checkpoint, shards)).flatten();
        let mut adopted = AdoptedSettings::new(&mut scene, stored)?;
        let loaded = Loaded::new(scene, start, &mut Compiler::default(), &mut assets, context)?;
        check_size(&paths, loaded.size())?;
        adopted.announce(&loaded.compiled, console);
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
            frame: None,
        };
        match interrupt::deferred(|| task.run(console))? {
            Outcome::Written(json, line) => console.done(&json, &line),
            _ => console
                .done(&serde_json::json!({ "outputs": names(&paths) }), &format!("{} is finished", listed(&paths))),
        }
    }
}
