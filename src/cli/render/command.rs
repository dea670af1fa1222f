//! The start of `render`, which renders a still itself and hands a series or `--watch` over.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use super::arguments::Arguments;
use super::loaded::Loaded;
use super::resume::{Resumer, StoredFiles};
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
use crate::scene::Scene;

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        if self.task.is_some() {
            for path in &self.output {
                make_folder_of(path)?;
            }
        }
        if self.watch {
            return self.watch_input(context);
        }
        let start = Instant::now();
        let scene = self.scene(context)?;
        let mut compiler = Compiler::default();
        match self.series.series(&scene, &self.output, &mut compiler, context)? {
            Some(series) => range::run(&self, &series, scene, compiler, start, context),
            None => self.render_still(scene, compiler, start, context),
        }
    }

    fn watch_input(&self, context: &Context) -> Result<()> {
        // A mistyped input is reported before an output folder is made for it.
        files::read(&self.input.path)?;
        let paths = self.declare_still_outputs(context)?;
        watch::run(&self.input.path, &|| self.scene(context), self.time, &paths, context)
    }

    /// Renders a scene whose reading began at `start`.
    fn render_still(&self, mut scene: Scene, mut compiler: Compiler, start: Instant, context: &Context) -> Result<()> {
        let console = &context.console;
        let paths = self.declare_still_outputs(context)?;
        let checkpoint = self.checkpoint.clone().unwrap_or_else(|| paths[0].with_added_extension("checkpoint"));
        if !self.no_checkpoint {
            context.declare_output(&checkpoint, Role::Checkpoint)?;
        }

        if self.resume {
            let files = StoredFiles { frame: None, checkpoint: checkpoint.clone(), outputs: paths.clone() };
            let mut resumer = Resumer { compiler: &mut compiler, shard: self.shard, context };
            resumer.adopt_settings(&mut scene, std::iter::once(files))?;
        }
        let mut assets = Vec::new();
        let loaded = Loaded::new(scene, start, &mut compiler, &mut assets, context)?;
        // Nothing more is compiled, so the memory of the compiler's caches is given back before the render.
        drop(compiler);
        check_size(&paths, loaded.size())?;
        // A shard carries the output settings on to `merge`, where they may still take effect.
        if self.shard.is_none() {
            loaded.check_outputs(&paths, console)?;
        }

        let task = Task {
            arguments: self,
            loaded: &loaded,
            assets: &assets,
            paths: &paths,
            checkpoint: &checkpoint,
            frame: None,
        };
        match interrupt::deferred(|| task.run(console))? {
            Outcome::Written(summary) => console.done(&summary.json, &summary.line),
            Outcome::FinishedEarlier | Outcome::Unfinished => {
                console.done(&json!({ "outputs": names(&paths) }), &format!("{} is finished", listed(&paths)))
            }
        }
    }

    /// Checks and declares the files of `-o`, or the default output, and returns their paths.
    fn declare_still_outputs(&self, context: &Context) -> Result<Vec<PathBuf>> {
        let check_format = |path: &Path| {
            if files::has_extension(path, "gif") || files::has_extension(path, "apng") {
                let error = Error::new("this format is for animations").in_file(path);
                return Err(error.help("add --turntable 48, or --frames all"));
            }
            ImageFormat::of(path)?;
            self.check_shard_format(path)
        };
        let outputs =
            context.declare_outputs(&self.output, &self.default_output_name(&self.input.stem()), check_format)?;
        Ok(outputs.into_iter().map(|(path, ())| path).collect())
    }
}
