//! Running Rust's work without the GIL, and turning its errors into exceptions.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use halflight::Warnings;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

pyo3::create_exception!(
    halflight,
    Error,
    PyValueError,
    "Bad input or failed work. `cause` is the message without its place and fix; `file` and `line` may be None."
);

/// A result with the warnings that came on the way.
pub type Warned<T> = (T, Vec<String>);

pub fn raise(error: halflight::Error) -> PyErr {
    let raised = Error::new_err(error.to_string());
    let describe = |py: Python<'_>| {
        let value = raised.value(py);
        value.setattr("cause", error.cause())?;
        value.setattr("file", error.file())?;
        value.setattr("line", error.line())
    };
    Python::attach(describe).err().unwrap_or(raised)
}

/// Threads do not survive a fork, so each process makes a pool of its own.
pub fn pool() -> PyResult<Arc<ThreadPool>> {
    static POOLS: Mutex<Vec<(u32, Arc<ThreadPool>)>> = Mutex::new(Vec::new());
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = pools.last().filter(|own| own.0 == std::process::id()) {
        return Ok(pool.clone());
    }
    let pool = ThreadPoolBuilder::new().build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    Ok(pools.push_mut((std::process::id(), pool.into())).1.clone())
}

/// Waits for `work` on other threads. Meanwhile it calls `tick` and Python's signal handlers, and if either raises, it
/// leaves the work to end by itself.
pub fn watched<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> T + Send + 'static,
    mut tick: impl FnMut() -> PyResult<()>,
) -> PyResult<T> {
    let ((sender, mut receiver), pool) = (channel(), pool()?);
    std::thread::Builder::new().spawn(move || sender.send(pool.install(work)))?;
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(Duration::from_millis(50))) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => py.check_signals().and_then(|()| tick())?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("halflight failed; this is a bug"));
            }
        }
    }
}

/// The same for work that may fail or warn.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&mut Warnings) -> halflight::Result<T> + Send + 'static,
) -> PyResult<Warned<T>> {
    let warned = || {
        let mut warnings = Warnings::default();
        work(&mut warnings).map(|result| (result, warnings.as_slice().to_vec()))
    };
    watched(py, warned, || Ok(()))?.map_err(raise)
}
