//! Watching and cancelling a render.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// How far [`World::render_with`](crate::World::render_with) has come. Threads share it by reference.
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

    /// Begins a render of `total` tile samples.
    pub(super) fn start(&self, total: u64) {
        self.done.store(0, Relaxed);
        self.total.store(total, Relaxed);
    }

    pub(super) fn advance(&self, done: u64) {
        self.done.fetch_add(done, Relaxed);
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
