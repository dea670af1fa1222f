//! Running the library's work on all cores without the GIL, so that Ctrl-C can stop it.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use halflight::{Progress, Warnings, Workers};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::raise;
use crate::options::with_keywords;

/// A result with the warnings that came on the way.
pub type Warned<T> = (T, Vec<String>);

/// How often Python's signal handlers get a turn while work goes on.
const TICK_INTERVAL: Duration = Duration::from_millis(50);
/// How long Ctrl-C waits for the work to give up. A step that takes longer ends in the background.
const LONGEST_WAIT: Duration = Duration::from_secs(1);
const MAX_IDLE_WORKERS: usize = 4;

/// Each call has workers to itself, so that Ctrl-C cancels no other thread's work. Those of finished calls wait here.
static IDLE_WORKERS: Mutex<Vec<IdleWorkers>> = Mutex::new(Vec::new());

struct IdleWorkers {
    workers: Arc<Workers>,
    /// The process that started their threads.
    process: u32,
}

fn take_workers() -> PyResult<Arc<Workers>> {
    let mut idle = IDLE_WORKERS.lock().unwrap_or_else(PoisonError::into_inner);
    while let Some(IdleWorkers { workers, process }) = idle.pop() {
        if process == std::process::id() {
            return Ok(workers);
        }
        // This process was forked since. Threads do not survive that, so there are none to end.
        std::mem::forget(workers);
    }
    drop(idle);
    Workers::new().map(Arc::new).map_err(raise)
}

fn put_back(workers: Arc<Workers>) {
    let mut idle = IDLE_WORKERS.lock().unwrap_or_else(PoisonError::into_inner);
    if idle.len() < MAX_IDLE_WORKERS {
        idle.push(IdleWorkers { workers, process: std::process::id() });
    }
}

/// Runs work that may borrow Python's arrays. It must be brief, since Ctrl-C is noticed only afterwards.
pub fn run_briefly<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    let workers = take_workers()?;
    let result = py.detach(|| workers.run(work)).expect("nothing else holds these workers to cancel them");
    put_back(workers);
    py.check_signals()?;
    Ok(result)
}

/// Runs `work` on other threads, and meanwhile calls Python's signal handlers and `tick`.
///
/// If either of them raises, this cancels the workers, calls `on_cancel`, and returns the exception.
fn run_watched<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> T + Send + 'static,
    mut tick: impl FnMut() -> PyResult<()>,
    on_cancel: impl FnOnce(),
) -> PyResult<T> {
    let (sender, mut receiver) = channel();
    let workers = take_workers()?;
    let workers_of_thread = workers.clone();
    std::thread::Builder::new().spawn(move || workers_of_thread.run(work).map(|result| sender.send(result)))?;

    let mut wait = |time: Duration| {
        // A receiver is not `Sync`, so only a mutable reference to it can leave the GIL.
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    loop {
        match wait(TICK_INTERVAL) {
            Ok(result) => {
                put_back(workers);
                return Ok(result);
            }
            Err(RecvTimeoutError::Timeout) => {
                if let Err(error) = py.check_signals().and_then(|()| tick()) {
                    workers.cancel();
                    on_cancel();
                    _ = wait(LONGEST_WAIT);
                    return Err(error);
                }
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("halflight failed; this is a bug"));
            }
        }
    }
}

/// Runs work that may fail, until it ends or Ctrl-C stops it.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> halflight::Result<T> + Send + 'static,
) -> PyResult<T> {
    run_watched(py, work, || Ok(()), || ())?.map_err(raise)
}

/// Like [`run`], for work that may also warn.
pub fn run_with_warnings<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&mut Warnings) -> halflight::Result<T> + Send + 'static,
) -> PyResult<Warned<T>> {
    run(py, || with_warnings(work))
}

/// Like [`run_with_warnings`], and calls `report` now and then with the share of the work that is done.
pub fn run_with_progress<T: Send + 'static>(
    report: &Bound<'_, PyAny>,
    work: impl FnOnce(&Progress, &mut Warnings) -> halflight::Result<T> + Send + 'static,
) -> PyResult<Warned<T>> {
    let progress = Arc::new(Progress::default());
    let progress_of_work = progress.clone();
    let work = move || with_warnings(|warnings| work(&progress_of_work, warnings));
    let tick = || report.call1((progress.share(),)).map(drop);
    // Cancelling the workers is not enough: a tile with many samples is one long job, which only asks `progress`.
    run_watched(report.py(), work, tick, || progress.cancel())?.map_err(raise)
}

fn with_warnings<T>(work: impl FnOnce(&mut Warnings) -> halflight::Result<T>) -> halflight::Result<Warned<T>> {
    let mut warnings = Warnings::default();
    let result = work(&mut warnings)?;
    Ok((result, warnings.as_slice().iter().map(|warning| with_keywords(warning)).collect()))
}
