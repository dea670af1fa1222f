//! A thread pool whose work can be cancelled at any point.
//!
//! Every parallel loop calls [`stop_if_cancelled`] before each job, which unwinds to [`Workers::run`]. So no algorithm
//! needs a parameter or an error for cancellation.

use std::cell::Cell;
use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use super::error::{Error, Result};

thread_local! {
    /// The cancellation flag of the [`Workers`] to which this thread belongs, if it belongs to any.
    static IS_CANCELLED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// The bytes of each thread's stack. Without optimisation, the renderer's kernels overflow the usual 2 MiB.
const STACK_SIZE: usize = 8 << 20;

/// The payload that cancelled work unwinds with.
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
        Self::with_threads(0)
    }

    /// Starts this many threads, or rayon's usual number if that is 0.
    pub(crate) fn with_threads(count: usize) -> Result<Self> {
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let shared_flag = is_cancelled.clone();
        let adopt_thread = move |_| IS_CANCELLED.with(|flag| _ = flag.set(shared_flag.clone()));
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_SIZE).start_handler(adopt_thread);
        let pool = builder.build().map_err(|error| Error::new(format!("cannot start threads: {error}")))?;
        Ok(Self { pool, is_cancelled })
    }

    /// Runs `work` on these threads and waits for its result. Returns `None` if the work was cancelled, in which case
    /// the data that it was changing may be left half updated.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Option<T> {
        match catch_unwind(AssertUnwindSafe(|| self.pool.install(work))) {
            Ok(result) => Some(result),
            Err(payload) if payload.is::<Cancelled>() => None,
            Err(payload) => resume_unwind(payload),
        }
    }

    /// Stops the work that is running on these threads, and all later work too.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }
}

/// Unwinds if this thread belongs to [`Workers`] that were cancelled. A long serial loop should call this function now
/// and then.
#[inline]
pub fn stop_if_cancelled() {
    let is_cancelled = IS_CANCELLED.with(|flag| flag.get().is_some_and(|flag| flag.load(Ordering::Relaxed)));
    if is_cancelled && !std::thread::panicking() {
        resume_unwind(Box::new(Cancelled));
    }
}

thread_local! {
    /// Whether a panic on this thread is about to be caught, and so is not to be printed.
    static EXPECTS_PANIC: Cell<bool> = const { Cell::new(false) };
}

/// Runs a library that may panic on a damaged file. Returns `None` if it does, and prints nothing.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let usual_hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !EXPECTS_PANIC.get() {
                usual_hook(panic);
            }
        }));
    });
    EXPECTS_PANIC.set(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    EXPECTS_PANIC.set(false);
    match result {
        Err(payload) if payload.is::<Cancelled>() => resume_unwind(payload),
        result => result.ok(),
    }
}
