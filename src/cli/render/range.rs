//! Rendering a series: the frames of an animation, or the views of a dataset.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde_json::json;

use super::arguments::Arguments;
use super::loaded::Loaded;
use super::progress::PlaceInRange;
use super::resume::{Resumer, StoredFiles};
use super::summary::Summary;
use super::task::{Frame, Outcome, Task};
use crate::base::Result;
use crate::base::units::{counted, duration, milliseconds};
use crate::cli::context::Context;
use crate::cli::frames::{FrameOutputs, Series, SeriesKind};
use crate::cli::guard::Role;
use crate::cli::interrupt;
use crate::cli::outputs::{check_size, names};
use crate::compile::Compiler;
use crate::io::{Asset, NumberedPath};
use crate::render::CameraFiles;
use crate::scene::Scene;

/// Renders each picture of a scene whose reading began at `start`, and then joins the animated outputs.
pub fn run(
    arguments: &Arguments,
    series: &Series,
    mut scene: Scene,
    mut compiler: Compiler,
    start: Instant,
    context: &Context,
) -> Result<()> {
    let frames = &series.numbers;
    let default_name = |stem: &str| arguments.default_output_name(stem);
    let outputs = series.declare_outputs(&arguments.output, &arguments.input.stem(), default_name, context)?;
    for path in outputs.as_named() {
        arguments.check_shard_format(&path)?;
    }
    // Shards are not the pictures that the cameras belong to.
    let camera_files = match arguments.shard {
        None => series.declare_camera_files(&outputs.numbered, &scene, context)?,
        Some(_) => None,
    };

    if arguments.resume {
        let files_of = |frame| StoredFiles {
            frame: Some(frame),
            checkpoint: checkpoint_of(frame, arguments, &outputs),
            outputs: outputs.paths(frame),
        };
        let mut resumer = Resumer { compiler: &mut compiler, shard: arguments.shard, context };
        resumer.adopt_settings(&mut scene, frames.clone().map(files_of))?;
    }

    let noun = series.kind.noun();
    let mut range = RangeRender {
        arguments,
        series,
        context,
        outputs,
        camera_files,
        scene,
        compiler,
        dataset: None,
        place: PlaceInRange { noun, before: 0, count: series.count(), start: Instant::now(), rendered: 0 },
        set_up_time: Duration::ZERO,
        frame_reports: Vec::new(),
    };
    let mut frame_start = start;
    for frame in frames.clone() {
        range.render_frame(frame, frame_start)?;
        if interrupt::is_requested() {
            context.console.remark(&format!("interrupted at {noun} {frame}; run again with --resume to go on"));
            return Ok(());
        }
        frame_start = Instant::now();
    }
    range.outputs.finish(frames, series.fps, context)?;
    range.report(start.elapsed())
}

/// The state that is carried from one frame to the next.
struct RangeRender<'a> {
    arguments: &'a Arguments,
    series: &'a Series,
    context: &'a Context,
    outputs: FrameOutputs,
    camera_files: Option<CameraFiles>,
    scene: Scene,
    compiler: Compiler,
    /// The last view of a dataset, which the next differs from only by its camera.
    dataset: Option<LoadedFrame>,
    place: PlaceInRange,
    /// The time spent on loading and building, over all frames so far.
    set_up_time: Duration,
    /// The JSON of each rendered frame, if `--json` asks for it.
    frame_reports: Vec<serde_json::Value>,
}

struct LoadedFrame {
    loaded: Loaded,
    /// The files that the frame was loaded from.
    assets: Vec<Asset>,
}

impl RangeRender<'_> {
    fn load(&mut self, frame: u32, start: Instant) -> Result<LoadedFrame> {
        if let Some(mut dataset) = self.dataset.take() {
            dataset.loaded.show_view(frame)?;
            return Ok(dataset);
        }
        self.scene.choose_picture(frame)?;
        let mut assets = Vec::new();
        let loaded = match Loaded::new(self.scene.clone(), start, &mut self.compiler, &mut assets, self.context) {
            Err(error) if self.place.before > 0 => return Err(error.note(format!("that is at frame {frame}"))),
            loaded => loaded?,
        };
        if self.series.kind == (SeriesKind::Views { is_whole: false })
            && let Some(camera_files) = CameraFiles::new(&self.outputs.numbered, &loaded.compiled.output.layers)
            && let Some(warning) = camera_files.warning_if_contradicted(&loaded.compiled)
        {
            self.context.console.warn(&warning);
        }
        Ok(LoadedFrame { loaded, assets })
    }

    /// Loads and renders one frame, unless `--resume` finds it finished. Its set-up is timed from `start`.
    fn render_frame(&mut self, frame: u32, start: Instant) -> Result<()> {
        let Self { arguments, context, .. } = *self;
        let console = &context.console;

        let LoadedFrame { loaded, assets } = self.load(frame, start)?;
        self.set_up_time += start.elapsed();
        check_size(&self.outputs.as_named(), loaded.size())?;

        let paths = self.outputs.prepare(frame, context)?;
        if arguments.shard.is_none() {
            loaded.check_outputs(&paths, console)?;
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
                json[self.place.noun] = frame.into();
                json["outputs"] = json!(names(&paths[..self.outputs.numbered.len()]));
                self.frame_reports.push(json);
            }
        }
        // The cameras of an earlier dataset stay until the first of its pictures has been replaced.
        if let Some(camera_files) = &self.camera_files
            && self.place.before == 0
        {
            camera_files.write(&loaded.compiled)?;
        }
        self.place.before += 1;
        if self.series.kind != SeriesKind::Frames {
            self.dataset = Some(LoadedFrame { loaded, assets });
        }
        Ok(())
    }

    /// Prints the closing line, or the JSON.
    fn report(&self, total_time: Duration) -> Result<()> {
        let Series { numbers, fps, .. } = self.series;
        let PlaceInRange { noun, count, rendered, .. } = self.place;
        let found = count - rendered;
        let mut written = self.outputs.written(numbers);
        written.extend(self.camera_files.iter().flat_map(CameraFiles::paths));
        let json = json!({
            "outputs": names(&written),
            format!("{noun}s"): self.frame_reports,
            "found": found,
            "fps": fps,
            "total_ms": milliseconds(total_time),
        });

        let mut files = self.outputs.listed(numbers);
        if let Some([transforms, ..]) = self.camera_files.as_ref().map(CameraFiles::paths) {
            files += &format!(", with {} and a COLMAP model", transforms.display());
        }
        let mut count = counted(count as usize, noun);
        if found > 0 {
            count += &format!(", of which {found} were there already");
        }
        let times = format!("{}, with {} of set-up", duration(total_time), duration(self.set_up_time));
        self.context.console.done(&json, &format!("wrote {files}: {count}; {times}"))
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
