//! The bar of a render, which counts whichever runs out first: samples or time.

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar};

use crate::cli::console::{Console, set_length, set_length_with_message};
use crate::film::Film;
use crate::render::{Renderer, progressive};

pub struct Progress {
    pub bar: ProgressBar,
    done: AtomicU64,
    total: u64,
    time: Option<(Instant, Duration)>,
    place: Option<PlaceInRange>,
    /// The last percentage that was printed for Open Job Description, if that is wanted.
    printed: Option<AtomicU64>,
}

/// Where a frame stands among those of one command.
#[derive(Clone, Copy)]
pub struct PlaceInRange {
    pub before: u32,
    pub count: u32,
    /// When the command began to render, and how many frames it has rendered since.
    pub start: Instant,
    pub rendered: u32,
}

impl Progress {
    pub fn new(renderer: &Renderer<'_>, film: &Film, time: Option<Duration>, console: &Console) -> Self {
        let [done, total] = progressive::progress(renderer, film);
        let bar = console.bar("rendering");
        set_length(&bar, total);
        bar.set_position(done);
        bar.reset_eta();
        Self {
            bar,
            done: done.into(),
            total,
            time: time.map(|time| (Instant::now(), time)),
            place: None,
            printed: None,
        }
    }

    /// Makes the bar stand for the whole range.
    pub fn in_range(self, place: Option<PlaceInRange>) -> Self {
        if let Some(PlaceInRange { before, count, .. }) = place {
            set_length_with_message(&self.bar, self.total * u64::from(count));
            self.bar.set_prefix(format!("frame {} of {count}", before + 1));
            self.bar.set_position(self.total * u64::from(before));
        }
        Self { place, ..self }
    }

    pub fn for_openjd(self, is_wanted: bool) -> Self {
        Self { printed: is_wanted.then(AtomicU64::default), ..self }
    }

    pub fn advance(&self, tile_samples: u64) {
        let by_samples = tile_samples + self.done.fetch_add(tile_samples, Ordering::Relaxed);
        let by_time = self.time.map_or(0.0, |(start, time)| start.elapsed().div_duration_f64(time));
        let done = by_samples.max((by_time * self.total as f64) as u64);
        self.bar.set_position(done + self.place.map_or(0, |place| self.total * u64::from(place.before)));
        if let Some(PlaceInRange { before, count, start, rendered }) = self.place.filter(|_| !self.bar.is_hidden()) {
            let share = (done as f64 / self.total as f64).clamp(1e-3, 1.0);
            let left = start.elapsed().mul_f64((f64::from(count - before) - share) / (f64::from(rendered) + share));
            let is_known = rendered > 0 || share > 0.05;
            self.bar.set_message(if is_known { format!("{:#} left", HumanDuration(left)) } else { String::new() });
        }
        let percent = (100 * done / self.total.max(1)).min(100);
        if self.printed.as_ref().is_some_and(|printed| printed.fetch_max(percent, Ordering::Relaxed) < percent) {
            _ = writeln!(std::io::stdout(), "openjd_progress: {percent}.0");
        }
    }
}
