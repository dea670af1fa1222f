//! Rendering a range of frames.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde_json::json;

use super::arguments::Arguments;
use super::loaded::{Loaded, warn_of_unused_output_settings};
use super::progress::PlaceInRange;
use super::resume::{Resumer, StoredFiles};
use super::summary::Summary;
use super::task::{Frame, Outcome, Task};
use crate::base::Result;
use crate::base::units::{counted, duration, milliseconds};
use crate::cli::context::Context;
use crate::cli::frames::FrameOutputs;
use crate::cli::guard::Role;
use crate::cli::interrupt;
use crate::cli::outputs::{check_size, names};
use crate::cli::parse::Frames;
use crate::compile::Compiler;
use crate::io::NumberedPath;
use crate::scene::Scene;

/// Renders each frame, and then joins the animated outputs.
pub fn run(arguments: &Arguments, frames: Frames, context: &Context) -> Result<()> {
    let console = &context.console;
    let start = Instant::now();
    let mut compiler = Compiler::default();
    let mut scene = arguments.scene(context)?;
    let frames = frames.checked(&scene, &mut compiler, context)?;
    let fps = scene.describe()?.animation.fps();

    let default_name = arguments.default_output_name(&format!("{}_####", arguments.input.stem()));
    let outputs = FrameOutputs::new(&arguments.output, &default_name, &frames, context)?;
    outputs.warn_if_too_fast(fps, context);
    for path in outputs.as_named() {
        arguments.check_shard_format(&path)?;
    }

    if arguments.resume {
        let files_of = |frame| StoredFiles {
            frame: Some(frame),
            checkpoint: checkpoint_of(frame, arguments, &outputs),
            outputs: outputs.paths(frame),
        };
        let mut resumer = Resumer { compiler: &mut compiler, shard: arguments.shard, context };
        resumer.adopt_settings(&mut scene, frames.clone().map(files_of))?;
    }

    let count = frames.end() - frames.start() + 1;
    let mut range = RangeRender {
        arguments,
        context,
        outputs,
        scene,
        compiler,
        place: PlaceInRange { before: 0, count, start: Instant::now(), rendered: 0 },
        set_up_time: Duration::ZERO,
        frame_reports: Vec::new(),
    };
    let mut frame_start = start;
    for frame in frames.clone() {
        range.render_frame(frame, frame_start)?;
        if interrupt::is_requested() {
            console.remark(&format!("interrupted at frame {frame}; run again with --resume to go on"));
            return Ok(());
        }
        frame_start = Instant::now();
    }
    range.outputs.finish(&frames, fps, context)?;
    range.report(&frames, fps, start.elapsed())
}

/// The state that is carried from one frame to the next.
struct RangeRender<'a> {
    arguments: &'a Arguments,
    context: &'a Context,
    outputs: FrameOutputs,
    scene: Scene,
    compiler: Compiler,
    place: PlaceInRange,
    /// The time spent on loading and building, over all frames so far.
    set_up_time: Duration,
    /// The JSON of each rendered frame, if `--json` asks for it.
    frame_reports: Vec<serde_json::Value>,
}

impl RangeRender<'_> {
    /// Loads and renders one frame, unless `--resume` finds it finished. Its set-up is timed from `start`.
    fn render_frame(&mut self, frame: u32, start: Instant) -> Result<()> {
        let Self { arguments, context, .. } = *self;
        let console = &context.console;

        self.scene.put(&["animation", "frame"], frame)?;
        let mut assets = Vec::new();
        let loaded = match Loaded::new(self.scene.clone(), start, &mut self.compiler, &mut assets, context) {
            Err(error) if self.place.before > 0 => return Err(error.note(format!("that is at frame {frame}"))),
            loaded => loaded?,
        };
        self.set_up_time += start.elapsed();
        check_size(&self.outputs.as_named(), loaded.size())?;

        let paths = self.outputs.prepare(frame, context)?;
        if arguments.shard.is_none() {
            warn_of_unused_output_settings(&loaded.scene, &loaded.compiled, &paths, console);
        }
        let checkpoint = checkpoint_of(frame, arguments, &self.outputs);
        if arguments.checkpoint.is_some() {
            context.declare_output(&checkpoint, Role::Checkpoint)?;
        }

        let task = Task {
            arguments,
            loaded: &loaded,
            assets: &assets,
            paths: &paths,
            checkpoint: &checkpoint,
            frame: Some(&Frame { place: self.place, sources: context.sources(&self.scene, &assets) }),
        };
        if let Outcome::Written(Summary { mut json, .. }) = interrupt::deferred(|| task.run(console))? {
            self.place.rendered += 1;
            if console.is_json {
                json["frame"] = frame.into();
                json["outputs"] = json!(names(&paths[..self.outputs.numbered.len()]));
                self.frame_reports.push(json);
            }
        }
        self.place.before += 1;
        Ok(())
    }

    /// Prints the closing line, or the JSON.
    fn report(&self, frames: &RangeInclusive<u32>, fps: f64, total_time: Duration) -> Result<()> {
        let found = self.place.count - self.place.rendered;
        let json = json!({
            "outputs": names(&self.outputs.written(frames)),
            "frames": self.frame_reports,
            "found": found,
            "fps": fps,
            "total_ms": milliseconds(total_time),
        });

        let mut count = counted(self.place.count as usize, "frame");
        if found > 0 {
            count += &format!(", of which {found} were there already");
        }
        let times = format!("{}, with {} of set-up", duration(total_time), duration(self.set_up_time));
        self.context.console.done(&json, &format!("wrote {}: {count}; {times}", self.outputs.listed(frames)))
    }
}

/// The path of one frame's checkpoint. A `--checkpoint` without `#` gets the frame's number added.
fn checkpoint_of(frame: u32, arguments: &Arguments, outputs: &FrameOutputs) -> PathBuf {
    match &arguments.checkpoint {
        Some(path) if let Some(numbered) = NumberedPath::of(path) => numbered.at(frame),
        Some(path) => path.with_added_extension(frame.to_string()),
        None => outputs.paths(frame)[0].with_added_extension("checkpoint"),
    }
}
