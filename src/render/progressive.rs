//! Rendering in passes over the whole picture, with pauses for checkpoints.

use std::time::{Duration, Instant};

use super::renderer::Renderer;
use crate::film::{Film, TILE_PIXELS};

const FIRST_PAUSE: Duration = Duration::from_secs(4);
/// Pixels that a pause is taken to save in a second, until one has been timed.
const PIXELS_PER_SECOND: f64 = 15e6;
const SHORTEST_STRETCH: Duration = Duration::from_secs(2);
/// Work goes on for this many times as long as the last pause took, which holds pauses under 1% of the time.
const WORK_PER_PAUSE: u32 = 150;
/// Passes double until they take about this long, so that an early end leaves the picture even.
const LONGEST_PASS: Duration = Duration::from_secs(2);

/// Whoever watches over a render.
pub trait Observer: Sync {
    /// Asked every few milliseconds, from all threads.
    fn wants_to_stop(&self) -> bool;
    /// So many samples of tiles are done, on top of those reported before.
    fn advanced(&self, tile_samples: u64);
    /// No thread is at the film, so it can be saved.
    fn paused(&mut self, film: &Film);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Finished,
    OutOfTime,
    Stopped,
}

/// The samples of tiles that are done, and that there are in all.
pub fn progress(renderer: &Renderer<'_>, film: &Film) -> [u64; 2] {
    let done = film
        .tiles
        .iter()
        .map(|tile| if renderer.is_done(tile, renderer.samples) { renderer.samples } else { tile.samples });
    [done.map(u64::from).sum(), film.tiles.len() as u64 * u64::from(renderer.samples)]
}

/// Whatever the `time` allowed, every pixel gets one sample.
pub fn run(renderer: &Renderer<'_>, film: &mut Film, time: Option<Duration>, observer: &mut impl Observer) -> Ending {
    let start = Instant::now();
    let expected = Duration::from_secs_f64((film.tiles.len() * TILE_PIXELS) as f64 / PIXELS_PER_SECOND);
    let mut next_pause = start + FIRST_PAUSE.max(WORK_PER_PAUSE * expected);
    let mut step = 8;
    loop {
        let unfinished = film.tiles.iter().filter(|tile| !renderer.is_done(tile, renderer.samples));
        let Some(fewest) = unfinished.map(|tile| tile.samples).min() else { return Ending::Finished };
        let is_out_of_time = || fewest > 0 && time.is_some_and(|time| start.elapsed() >= time);
        if observer.wants_to_stop() {
            return Ending::Stopped;
        } else if is_out_of_time() {
            return Ending::OutOfTime;
        } else if Instant::now() >= next_pause {
            let pause = Instant::now();
            observer.paused(film);
            next_pause = Instant::now() + (WORK_PER_PAUSE * pause.elapsed()).max(SHORTEST_STRETCH);
        }

        let goal = if fewest == 0 { 1 } else { (fewest / step + 1) * step };
        let pass = Instant::now();
        let watcher = &*observer;
        let should_stop = || watcher.wants_to_stop() || is_out_of_time() || Instant::now() >= next_pause;
        renderer.advance(film, goal.min(renderer.samples), &should_stop, &|done| watcher.advanced(done));
        let longest = time.map_or(LONGEST_PASS, |time| LONGEST_PASS.min(time / 16));
        if 2 * pass.elapsed() < longest && goal.is_multiple_of(2 * step) && !should_stop() {
            step *= 2;
        }
    }
}
