//! The bar of a render, which counts whichever runs out first: samples or time.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use crate::cli::console::{Console, set_length};
use crate::film::Film;
use crate::render::{Renderer, progressive};

pub struct Progress {
    pub bar: ProgressBar,
    done: AtomicU64,
    total: u64,
    time: Option<(Instant, Duration)>,
}

impl Progress {
    pub fn new(renderer: &Renderer<'_>, film: &Film, time: Option<Duration>, console: &Console) -> Self {
        let [done, total] = progressive::progress(renderer, film);
        let bar = console.bar("rendering");
        set_length(&bar, total);
        bar.set_position(done);
        bar.reset_eta();
        Self { bar, done: done.into(), total, time: time.map(|time| (Instant::now(), time)) }
    }

    pub fn advance(&self, tile_samples: u64) {
        let by_samples = tile_samples + self.done.fetch_add(tile_samples, Ordering::Relaxed);
        let by_time = self.time.map_or(0.0, |(start, time)| start.elapsed().div_duration_f64(time));
        self.bar.set_position(by_samples.max((by_time * self.total as f64) as u64));
    }
}
