//! Threads whose work can be cancelled wherever it is.
//!
//! Every parallel loop calls [`stop_if_cancelled`] before each job, which unwinds to [`Workers::run`]. So no algorithm
//! needs a parameter or an error for it.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::error::{Error, Result};

thread_local! {
    /// That of the [`Workers`] to which this thread belongs.
    static IS_CANCELLED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Without optimisation, the renderer's kernels overflow the usual 2 MiB.
const STACK_SIZE: usize = 8 << 20;

/// What cancelled work unwinds with.
struct Cancelled;

/// A thread for each core, on which loading, subdividing, building, rendering and denoising can be cancelled.
///
/// Cancelling unwinds the work, so it needs a program that is not built with `panic = "abort"`.
#[derive(Debug)]
pub struct Workers {
    pool: rayon::ThreadPool,
    is_cancelled: Arc<AtomicBool>,
}

impl Workers {
    /// Starts the threads. `RAYON_NUM_THREADS` limits their number.
    pub fn new() -> Result<Self> {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let shared = is_cancelled.clone();
        let join = move |_| IS_CANCELLED.with(|flag| _ = flag.set(shared.clone()));
        let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).start_handler(join).build();
        Ok(Self { pool: pool.map_err(|error| Error::new(format!("cannot start threads: {error}")))?, is_cancelled })
    }

    /// Waits for `work` on these threads. `None` if it was cancelled; what it was changing may then be half done.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Option<T> {
        match catch_unwind(AssertUnwindSafe(|| self.pool.install(work))) {
            Ok(result) => Some(result),
            Err(payload) if payload.is::<Cancelled>() => None,
            Err(payload) => resume_unwind(payload),
        }
    }

    /// Makes the work that is running on them give up, and all later work too.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }
}

/// Gives up the work if it runs on [`Workers`] that were cancelled. A long loop on one thread calls it now and then.
#[inline]
pub fn stop_if_cancelled() {
    let is_cancelled = IS_CANCELLED.with(|flag| flag.get().is_some_and(|flag| flag.load(Ordering::Relaxed)));
    if is_cancelled && !std::thread::panicking() {
        resume_unwind(Box::new(Cancelled));
    }
}
