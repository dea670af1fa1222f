//! One picture from start to finish: its checkpoint, its samples and its files.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::arguments::{Arguments, Scheduler};
use super::checkpoints::CheckpointWriter;
use super::loaded::Loaded;
use super::progress::{PlaceInRange, Progress};
use super::summary::{FinishedRender, Summary};
use crate::base::{Error, Result};
use crate::cli::console::Console;
use crate::cli::outputs::save_to_all;
use crate::cli::stamp::{self, Sources, Stamp};
use crate::film::Film;
use crate::io::Asset;
use crate::render::checkpoint::{self, CheckpointHeader, Restored};
use crate::render::progressive::{self, Ending};
use crate::render::{Identity, Renderer, Shard, ShardHeader, shard};

/// The render of one still, shard or frame.
pub struct Task<'a> {
    pub arguments: &'a Arguments,
    pub loaded: &'a Loaded,
    /// The files that the scene was loaded from.
    pub assets: &'a [Asset],
    /// The files to write.
    pub paths: &'a [PathBuf],
    pub checkpoint: &'a Path,
    /// `None` unless the picture is a frame of a range.
    pub frame: Option<&'a Frame>,
}

/// The further facts about a picture that is a frame of a range.
pub struct Frame {
    pub place: PlaceInRange,
    pub sources: Sources,
}

/// How a task has ended.
pub enum Outcome {
    Written(Summary),
    /// An earlier run had finished the picture, and `--resume` left it alone.
    FinishedEarlier,
    /// A frame that is interrupted is not written, so that it cannot be taken for a finished one.
    Unfinished,
}

impl Task<'_> {
    pub fn run(&self, console: &Console) -> Result<Outcome> {
        let Self { arguments, loaded, assets, paths, checkpoint, frame } = *self;
        let renderer = Renderer::new(&loaded.compiled);
        let start = Instant::now();
        let mut header = CheckpointHeader {
            identity: Identity::new(&loaded.scene, assets, &loaded.compiled),
            shard: arguments.shard.unwrap_or(Shard::WHOLE),
        };
        let mut shard_header = ShardHeader::new(header.shard, header.identity.clone(), &renderer);
        shard_header.sources = frame.map(|frame| frame.sources.to_text());
        if arguments.resume && paths.iter().all(|path| self.is_finished(path, &shard_header)) {
            return Ok(Outcome::FinishedEarlier);
        }

        // Start from the checkpoint, if there is one.
        let mut film = renderer.film(arguments.shard);
        let is_resumed = arguments.resume && checkpoint.exists();
        if is_resumed {
            let restored = restore(film, renderer.samples, &header, checkpoint, console)?;
            film = restored.film;
            // The files that are written next record the version of their oldest samples.
            header.identity.version = restored.version;
            shard_header.identity.version = restored.version;
        } else if arguments.resume && frame.is_none() {
            let path = checkpoint.display();
            console.remark(&format!("there is no {path} to resume from, so this starts at the beginning"));
        }

        // Take the samples.
        let mut checkpoints = CheckpointWriter {
            path: if arguments.no_checkpoint { None } else { Some(checkpoint) },
            header: &header,
            owns_file: is_resumed,
            progress: self.progress(&renderer, &film, console),
            console,
        };
        let ending = progressive::run(&renderer, &mut film, arguments.time, &mut checkpoints);
        let render_time = start.elapsed();
        checkpoints.progress.bar.finish_and_clear();

        // The checkpoint comes first, as a scheduler may allow only seconds. It also keeps the work if a picture fails.
        let is_unfinished = ending == Ending::Stopped || (ending == Ending::OutOfTime && arguments.has_samples());
        let saved = if is_unfinished || arguments.keep_checkpoint { checkpoints.save(&film) } else { Ok(false) };
        if ending == Ending::Stopped && frame.is_some() {
            saved?;
            return Ok(Outcome::Unfinished);
        }

        // Develop the picture, and mark it so that a later run can tell what it is.
        let develop_start = Instant::now();
        let is_shard = arguments.shard.is_some();
        let mut picture = if is_shard { renderer.develop_shard(&film) } else { renderer.develop(&film) };
        let denoise_time = (renderer.encoding.denoise && !is_shard).then(|| develop_start.elapsed());
        if is_shard {
            shard_header.is_finished = ending == Ending::Finished;
            shard::attach_header(&shard_header, &mut picture);
        } else if !is_unfinished && let Some(frame) = frame {
            picture.planes.metadata = Some(Stamp::new(&shard_header).to_text(&picture.encoding, &frame.sources));
        }

        if let Err(error) = save_to_all(&picture, paths, console) {
            let is_work_safe = matches!(saved, Ok(true)) || checkpoints.save(&film).unwrap_or(false);
            let note = "the work is in the checkpoint; run again with --resume";
            return Err(if is_work_safe { error.note(note) } else { error });
        }

        let keeps_checkpoint = saved?;
        if keeps_checkpoint && is_unfinished {
            let cause = if ending == Ending::Stopped { "interrupted" } else { "the time ran out" };
            console.remark(&format!("{cause} before the last sample; run again with --resume to go on"));
        } else if !keeps_checkpoint && checkpoints.owns_file {
            _ = std::fs::remove_file(checkpoint);
        }

        if !is_shard && let Some(reason) = renderer.why_black(&picture) {
            console.warn(&reason);
        }
        let finished = FinishedRender {
            loaded,
            renderer: &renderer,
            film: &film,
            picture: &picture,
            paths,
            render_time,
            denoise_time,
        };
        Ok(Outcome::Written(finished.summarize(console)))
    }

    /// Whether an output already holds this very frame, or this very shard of a farm's task.
    fn is_finished(&self, path: &Path, wanted: &ShardHeader) -> bool {
        match self.arguments.shard {
            Some(_) => self.arguments.task.is_some() && shard::is_finished(path, wanted),
            None => self.frame.is_some() && stamp::is_finished(path, wanted),
        }
    }

    fn progress(&self, renderer: &Renderer<'_>, film: &Film, console: &Console) -> Progress {
        let mut progress = Progress::new(renderer, film, self.arguments.time, console);
        if let Some(frame) = self.frame {
            progress.cover_range(frame.place);
        }
        if self.arguments.task == Some(Scheduler::Openjd) {
            progress.report_to_openjd();
        }
        progress
    }
}

/// Fills an `empty` film from the checkpoint at `path`, which must not have more than the `wanted_samples`.
fn restore(
    empty: Film,
    wanted_samples: u32,
    header: &CheckpointHeader,
    path: &Path,
    console: &Console,
) -> Result<Restored> {
    let restored = console.printing_warnings(|warnings| checkpoint::restore(path, header, empty, warnings))?;
    let done = *restored.film.sample_range().end();
    if done > wanted_samples {
        let cause = format!(
            "cannot resume from this checkpoint: it has {done} samples already, more than the {wanted_samples} asked for"
        );
        return Err(Error::new(cause).in_file(path).help("raise --samples"));
    }
    Ok(restored)
}
