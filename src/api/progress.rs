//! Watching and cancelling a render.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::film::Picture;
use crate::render::Renderer;
use crate::report::Watcher;

/// How far long work such as [`World::render_with`](crate::World::render_with) has come. Threads share it by reference.
#[derive(Debug, Default)]
pub struct Progress {
    done: AtomicU64,
    total: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Progress {
    /// The share of the samples that are done, from 0 to 1.
    pub fn share(&self) -> f64 {
        (self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64).min(1.0)
    }

    /// Makes the render give up within a few milliseconds. Denoising that has begun is finished, unless it runs on
    /// [`Workers`](crate::Workers) that are cancelled too.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// Whether [`Self::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }

    /// Notes that `done` of `total` steps are done.
    fn set(&self, done: u64, total: u64) {
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
        self.done.store(done, Relaxed);
    }

    /// Runs work that tells of its steps.
    pub(super) fn watching<T>(&self, work: impl FnOnce(Watcher<'_>) -> T) -> T {
        let begun = AtomicU64::new(0);
        let begin_step = |_: &str, steps: usize| self.set(begun.fetch_add(1, Relaxed), steps as u64);
        work(Watcher { begin_step: &begin_step, should_stop: &|| self.is_cancelled() })
    }

    /// Renders the picture with this `number` among `count` that are all the work. Returns `None` if it is cancelled.
    pub(super) fn render(&self, renderer: &Renderer<'_>, number: u32, count: u32) -> Option<Picture> {
        let mut film = renderer.film(None);
        let tile_samples = film.tiles.len() as u64 * u64::from(renderer.samples);
        self.set(tile_samples.saturating_mul(number.into()), tile_samples.saturating_mul(count.into()));
        let advance = |done| _ = self.done.fetch_add(done, Relaxed);
        renderer.advance(&mut film, renderer.samples, &|| self.is_cancelled(), &advance);
        (!self.is_cancelled()).then(|| renderer.develop(&film))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Scene, Warnings, World};

    fn world(samples: u32) -> World {
        let text = format!("render = {{ size = [40, 30], samples = {samples} }}\nobjects = [{{ type = 'box' }}]");
        World::new(&Scene::parse(&text, "").unwrap(), &mut Warnings::default()).unwrap()
    }

    #[test]
    fn a_render_ends_at_one_unless_another_thread_cancels_it() {
        let progress = Progress::default();
        assert!(world(9).render_with(&progress).is_some() && progress.share() == 1.0);
        let endless = world(1 << 24);
        let progress = Progress::default();
        std::thread::scope(|scope| {
            let render = scope.spawn(|| endless.render_with(&progress));
            while progress.share() == 0.0 {
                std::thread::yield_now();
            }
            progress.cancel();
            assert!(render.join().unwrap().is_none() && progress.share() < 1.0);
        });
    }
}
