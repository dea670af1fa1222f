//! One picture from start to finish: its checkpoint, its samples and its files.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::arguments::{Arguments, Scheduler};
use super::checkpoints::CheckpointWriter;
use super::loaded::Loaded;
use super::progress::{PlaceInRange, Progress};
use super::summary::summary;
use crate::base::{Error, Result};
use crate::cli::console::Console;
use crate::cli::stamp::{self, Sources};
use crate::film::Film;
use crate::io::Asset;
use crate::render::checkpoint::{self, CheckpointHeader};
use crate::render::progressive::{self, Ending};
use crate::render::shard::ShardHeader;
use crate::render::{Identity, Renderer, Shard};

pub struct Task<'a> {
    pub arguments: &'a Arguments,
    pub loaded: &'a Loaded,
    pub assets: &'a [Asset],
    pub paths: &'a [PathBuf],
    pub checkpoint: &'a Path,
    pub frame: Option<&'a Frame>,
}

/// What a picture has if it is a frame of a range.
pub struct Frame {
    pub place: PlaceInRange,
    pub sources: Sources,
}

pub enum Outcome {
    /// With its JSON and its line.
    Written(serde_json::Value, String),
    /// An earlier run had finished it.
    Found,
    /// A frame that is interrupted is not written, so that it cannot be taken for a finished one.
    Unfinished,
}

impl Task<'_> {
    pub fn run(&self, console: &Console) -> Result<Outcome> {
        let Self { arguments, loaded, assets, paths, checkpoint, frame } = *self;
        let place = frame.map(|frame| frame.place);
        let renderer = Renderer::new(&loaded.compiled);
        let start = Instant::now();
        let header = CheckpointHeader {
            identity: Identity::new(&loaded.scene, assets, &loaded.compiled),
            shard: arguments.shard.unwrap_or(Shard::WHOLE),
        };
        let mut wanted = ShardHeader::new(header.shard, header.identity.clone(), &renderer);
        wanted.sources = frame.map(|frame| frame.sources.to_text());
        let is_finished = |path: &PathBuf| match arguments.shard {
            Some(_) => arguments.task.is_some() && wanted.is_finished_at(path),
            None => frame.is_some() && stamp::is_finished(path, wanted.picture_hash()),
        };
        if arguments.resume && paths.iter().all(is_finished) {
            return Ok(Outcome::Found);
        }
        let is_resumed = arguments.resume && checkpoint.exists();
        if arguments.resume && !is_resumed && place.is_none() {
            let path = checkpoint.display();
            console.remark(&format!("there is no {path} to resume from, so this starts at the beginning"));
        }
        let mut film = renderer.film(arguments.shard);
        if is_resumed {
            film = restore(film, renderer.samples, &header, checkpoint, console)?;
        }

        let progress = Progress::new(&renderer, &film, arguments.time, console);
        let progress = progress.in_range(place).for_openjd(arguments.task == Some(Scheduler::Openjd));
        let mut checkpoints = CheckpointWriter {
            path: Some(checkpoint).filter(|_| !arguments.no_checkpoint),
            header: &header,
            is_own: is_resumed,
            progress,
            console,
        };
        let ending = progressive::run(&renderer, &mut film, arguments.time, &mut checkpoints);
        let render_time = start.elapsed();
        checkpoints.progress.bar.finish_and_clear();

        // The checkpoint comes first, as a scheduler may allow only seconds. It also keeps the work if a picture fails.
        let is_unfinished = ending == Ending::Stopped || (ending == Ending::OutOfTime && arguments.has_samples());
        let saved = if is_unfinished || arguments.keep_checkpoint { checkpoints.save(&film) } else { Ok(false) };
        if ending == Ending::Stopped && place.is_some() {
            return saved.map(|_| Outcome::Unfinished);
        }
        let developing = Instant::now();
        let mut picture =
            if arguments.shard.is_some() { renderer.develop_shard(&film) } else { renderer.develop(&film) };
        if arguments.shard.is_some() {
            wanted.is_finished = ending == Ending::Finished;
            wanted.attach(&mut picture);
        } else if !is_unfinished && let Some(frame) = frame {
            picture.planes.metadata = Some(stamp::new(wanted.picture_hash(), &picture.encoding, &frame.sources));
        }
        let denoise_time = (renderer.encoding.denoise && arguments.shard.is_none()).then(|| developing.elapsed());
        let failures: Vec<Error> = paths.iter().filter_map(|path| picture.save(path).err()).collect();
        if let Some(error) = failures.into_iter().next() {
            let is_safe = matches!(saved, Ok(true)) || checkpoints.save(&film).unwrap_or(false);
            return Err(if is_safe {
                error.note("the work is in the checkpoint; run again with --resume")
            } else {
                error
            });
        }
        let is_kept = saved?;
        if is_kept && is_unfinished {
            let cause = if ending == Ending::Stopped { "interrupted" } else { "the time ran out" };
            console.remark(&format!("{cause} before the last sample; run again with --resume to go on"));
        } else if !is_kept && checkpoints.is_own {
            _ = std::fs::remove_file(checkpoint);
        }
        if let Some(reason) = renderer.why_black(&picture).filter(|_| arguments.shard.is_none()) {
            console.warn(&reason);
        }
        let (json, line) = summary(loaded, &renderer, &film, paths, render_time, denoise_time, console);
        Ok(Outcome::Written(json, line))
    }
}

/// `wanted` is the number of samples that the render is to have.
fn restore(empty: Film, wanted: u32, header: &CheckpointHeader, path: &Path, console: &Console) -> Result<Film> {
    let film = console.warning(|warnings| checkpoint::restore(path, header, empty, warnings))?;
    let [_, done] = film.sample_range();
    if done > wanted {
        let cause = format!("cannot resume from it: it has {done} samples already, more than the {wanted} asked for");
        return Err(Error::new(cause).in_file(path).help("raise --samples"));
    }
    Ok(film)
}
