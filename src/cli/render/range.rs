//! Rendering a range of frames.

use std::time::{Duration, Instant};

use serde_json::json;

use super::arguments::Arguments;
use super::loaded::{Loaded, warn_of_idle_output_keys};
use super::progress::PlaceInRange;
use super::resume::{AdoptedSettings, stored_identity};
use super::task::{Frame, Outcome, Task};
use crate::base::units::{counted, duration, milliseconds};
use crate::base::{Error, Result};
use crate::cli::context::Context;
use crate::cli::frames::{FrameOutputs, at_frame};
use crate::cli::guard::Role;
use crate::cli::interrupt;
use crate::cli::outputs::{check_size, names};
use crate::cli::parse::Frames;
use crate::compile::Compiler;
use crate::io::files;

pub fn run(arguments: &Arguments, frames: Frames, context: &Context) -> Result<()> {
    let console = &context.console;
    let start = Instant::now();
    let mut compiler = Compiler::default();
    let mut scene = arguments.scene(context)?;
    let frames = frames.checked(&scene, &mut compiler, context)?;
    let fps = scene.describe()?.animation.fps();
    let stem = format!("{}_####", arguments.input.stem());
    let usual = arguments.shard.map_or(format!("{stem}.png"), |shard| shard.file_name(&stem));
    let outputs = FrameOutputs::new(&arguments.output, &usual, &frames, context)?;
    outputs.warn_if_too_fast(fps, context);
    let all = outputs.all();
    if let Some(path) = all.iter().find(|path| arguments.shard.is_some() && !files::has_extension(path, "exr")) {
        return Err(Error::new("a shard must be written as .exr").in_file(path));
    }

    let checkpoint_of = |frame: u32| match &arguments.checkpoint {
        Some(path) => numbered_anyhow(path, frame),
        None => outputs.paths(frame)[0].with_added_extension("checkpoint"),
    };
    let stored_at = |frame: u32| {
        let shards = if arguments.shard.is_some() { outputs.paths(frame) } else { Vec::new() };
        stored_identity(&checkpoint_of(frame), &shards)
    };
    let stored = arguments.resume.then(|| frames.clone().find_map(stored_at)).flatten();
    let mut adopted = AdoptedSettings::new(&mut scene, stored)?;

    let count = frames.end() - frames.start() + 1;
    let mut place = PlaceInRange { before: 0, count, start: Instant::now(), rendered: 0 };
    let mut reports = Vec::new();
    let mut frame_start = start;
    let mut set_up = Duration::ZERO;
    for frame in frames.clone() {
        scene.put(&["animation", "frame"], frame)?;
        let mut assets = Vec::new();
        let loaded = Loaded::new(scene.clone(), frame_start, &mut compiler, &mut assets, context)
            .map_err(|error| if place.before > 0 { error.note(format!("that is at frame {frame}")) } else { error })?;
        set_up += frame_start.elapsed();
        check_size(&all, loaded.size())?;
        adopted.announce(&loaded.compiled, console);
        let paths = outputs.prepare(frame, context)?;
        if arguments.shard.is_none() {
            warn_of_idle_output_keys(&loaded.scene, &loaded.compiled, &paths, console);
        }
        let checkpoint = checkpoint_of(frame);
        if arguments.checkpoint.is_some() {
            context.output(&checkpoint, Role::Checkpoint)?;
        }
        let task = Task {
            arguments,
            loaded: &loaded,
            assets: &assets,
            paths: &paths,
            checkpoint: &checkpoint,
            frame: Some(&Frame { place, sources: context.sources(&scene, &assets) }),
        };
        if let Outcome::Written(mut json, _) = interrupt::deferred(|| task.run(console))? {
            json["frame"] = frame.into();
            json["outputs"] = json!(names(&paths[..outputs.numbered.len()]));
            reports.extend(console.is_json.then_some(json));
            place.rendered += 1;
        }
        if interrupt::has_come() {
            console.remark(&format!("interrupted at frame {frame}; run again with --resume to go on"));
            return Ok(());
        }
        (place.before, frame_start) = (place.before + 1, Instant::now());
    }
    outputs.finish(&frames, fps, context)?;

    let written = outputs.written(&frames);
    let found = count - place.rendered;
    let time = start.elapsed();
    let json = json!({ "outputs": names(&written), "frames": reports, "found": found, "fps": fps, "total_ms": milliseconds(time) });
    let found = if found > 0 { format!(", of which {found} were there already") } else { String::new() };
    let count = counted(count as usize, "frame");
    let times = format!("{}, with {} of set-up", duration(time), duration(set_up));
    console.done(&json, &format!("wrote {}: {count}{found}; {times}", outputs.listed(&frames)))
}

/// A name without `#` gets the frame's number added.
fn numbered_anyhow(path: &std::path::Path, frame: u32) -> std::path::PathBuf {
    Some(at_frame(path, frame))
        .filter(|own| own != path)
        .unwrap_or_else(|| path.with_added_extension(frame.to_string()))
}
