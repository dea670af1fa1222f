//! The progress bar of a render, which counts whichever runs out first: samples or time.

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar};

use crate::cli::console::{Console, set_length, set_length_with_message};
use crate::film::Film;
use crate::render::{Renderer, progressive};

/// The bar only estimates the time that is left once this share of the first frame is done.
const LEAST_SHARE_FOR_ESTIMATE: f64 = 0.05;

/// The progress of one picture. Work is counted in tile samples: one sample in each pixel of one tile.
pub struct Progress {
    pub bar: ProgressBar,
    done: AtomicU64,
    total: u64,
    start: Instant,
    time_limit: Option<Duration>,
    /// `None` unless the picture is a frame of a range.
    place: Option<PlaceInRange>,
    /// The last percentage that was printed for Open Job Description, if that is wanted.
    printed_percent: Option<AtomicU64>,
}

/// Where a frame stands among those of one command.
#[derive(Clone, Copy)]
pub struct PlaceInRange {
    /// What one picture is called: a frame or a view.
    pub noun: &'static str,
    /// The number of frames before this one.
    pub before: u32,
    /// The number of all frames.
    pub count: u32,
    /// When the command began to render.
    pub start: Instant,
    /// The number of frames rendered since `start`, which leaves out those that were found finished.
    pub rendered: u32,
}

impl PlaceInRange {
    /// The message that says how long the range will still take, when this `share` of the frame is done.
    fn time_left(self, share: f64) -> String {
        if self.rendered == 0 && share <= LEAST_SHARE_FOR_ESTIMATE {
            return String::new();
        }
        let frames_left = f64::from(self.count - self.before) - share;
        let frames_done = f64::from(self.rendered) + share;
        format!("{:#} left", HumanDuration(self.start.elapsed().mul_f64(frames_left / frames_done)))
    }
}

impl Progress {
    pub fn new(renderer: &Renderer<'_>, film: &Film, time_limit: Option<Duration>, console: &Console) -> Self {
        let progressive::Progress { done, total } = progressive::progress(renderer, film);
        let bar = console.bar("rendering");
        set_length(&bar, total);
        bar.set_position(done);
        bar.reset_eta();
        Self { bar, done: done.into(), total, start: Instant::now(), time_limit, place: None, printed_percent: None }
    }

    /// Makes the bar stand for the whole range of frames.
    pub fn cover_range(&mut self, place: PlaceInRange) {
        set_length_with_message(&self.bar, self.total * u64::from(place.count));
        self.bar.set_prefix(format!("{} {} of {}", place.noun, place.before + 1, place.count));
        self.bar.set_position(self.total * u64::from(place.before));
        self.place = Some(place);
    }

    /// Also prints each new percentage in the form that Open Job Description reads.
    pub fn report_to_openjd(&mut self) {
        self.printed_percent = Some(AtomicU64::new(0));
    }

    pub fn advance(&self, tile_samples: u64) {
        let by_samples = tile_samples + self.done.fetch_add(tile_samples, Ordering::Relaxed);
        let share_of_time = self.time_limit.map_or(0.0, |limit| self.start.elapsed().div_duration_f64(limit));
        let done = by_samples.max((share_of_time * self.total as f64) as u64);

        let frames_before = self.place.map_or(0, |place| place.before);
        self.bar.set_position(self.total * u64::from(frames_before) + done);
        if let Some(place) = self.place
            && !self.bar.is_hidden()
        {
            self.bar.set_message(place.time_left((done as f64 / self.total as f64).clamp(1e-3, 1.0)));
        }

        let percent = (100 * done / self.total.max(1)).min(100);
        if let Some(printed) = &self.printed_percent
            && printed.fetch_max(percent, Ordering::Relaxed) < percent
        {
            _ = writeln!(std::io::stdout(), "openjd_progress: {percent}.0");
        }
    }
}
