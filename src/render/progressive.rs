//! Rendering in sweeps over the whole picture, with pauses for checkpoints.

use std::time::{Duration, Instant};

use super::renderer::Renderer;
use crate::film::{Film, TILE_PIXELS};

/// The least time before the first pause.
const FIRST_PAUSE: Duration = Duration::from_secs(4);
/// The number of pixels that a pause is assumed to save in a second, until a pause has been timed.
const PIXELS_PER_SECOND: f64 = 15e6;
/// The least time between two pauses.
const SHORTEST_STRETCH: Duration = Duration::from_secs(2);
/// Work goes on for this many times as long as the last pause took, which holds pauses under 1% of the time.
const WORK_PER_PAUSE: u32 = 150;
/// Sweeps double their samples until they take about this long, so that an early end leaves the picture even.
const LONGEST_SWEEP: Duration = Duration::from_secs(2);

/// The caller that watches over a render.
pub trait Observer: Sync {
    /// Whether the render should stop. This is asked every few milliseconds, from all threads.
    fn wants_to_stop(&self) -> bool;
    /// Reports that so many more samples of tiles are done.
    fn advanced(&self, tile_samples: u64);
    /// Reports that no thread is working on the film, so that it can be saved.
    fn paused(&mut self, film: &Film);
}

/// The reason why a render has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Finished,
    OutOfTime,
    Stopped,
}

/// How far a render has come, counted in samples of tiles.
pub struct Progress {
    pub done: u64,
    pub total: u64,
}

/// The progress of the render that fills this film.
pub fn progress(renderer: &Renderer<'_>, film: &Film) -> Progress {
    let mut done = 0;
    for tile in &film.tiles {
        done += u64::from(if renderer.is_done(tile, renderer.samples) { renderer.samples } else { tile.samples });
    }
    Progress { done, total: film.tiles.len() as u64 * u64::from(renderer.samples) }
}

/// Renders until the film is finished, the `time_limit` is up, or the observer wants to stop. Every pixel gets at least
/// one sample, however short the time.
pub fn run(
    renderer: &Renderer<'_>,
    film: &mut Film,
    time_limit: Option<Duration>,
    observer: &mut impl Observer,
) -> Ending {
    let start = Instant::now();
    let expected_pause = Duration::from_secs_f64((film.tiles.len() * TILE_PIXELS) as f64 / PIXELS_PER_SECOND);
    let longest_sweep = time_limit.map_or(LONGEST_SWEEP, |limit| LONGEST_SWEEP.min(limit / 16));
    let mut next_pause = start + FIRST_PAUSE.max(WORK_PER_PAUSE * expected_pause);
    let mut sweep_samples = 8;

    loop {
        let unfinished = film.tiles.iter().filter(|tile| !renderer.is_done(tile, renderer.samples));
        let Some(fewest_samples) = unfinished.map(|tile| tile.samples).min() else { return Ending::Finished };
        let is_out_of_time = || fewest_samples > 0 && time_limit.is_some_and(|limit| start.elapsed() >= limit);
        if observer.wants_to_stop() {
            return Ending::Stopped;
        }
        if is_out_of_time() {
            return Ending::OutOfTime;
        }

        if Instant::now() >= next_pause {
            let pause_start = Instant::now();
            observer.paused(film);
            next_pause = Instant::now() + (WORK_PER_PAUSE * pause_start.elapsed()).max(SHORTEST_STRETCH);
        }

        let goal = if fewest_samples == 0 { 1 } else { (fewest_samples + 1).next_multiple_of(sweep_samples) };
        let sweep_start = Instant::now();
        let observer = &*observer;
        let should_stop = || observer.wants_to_stop() || is_out_of_time() || Instant::now() >= next_pause;
        renderer.advance(film, goal.min(renderer.samples), &should_stop, &|done| observer.advanced(done));

        if 2 * sweep_start.elapsed() < longest_sweep && goal.is_multiple_of(2 * sweep_samples) && !should_stop() {
            sweep_samples *= 2;
        }
    }
}
