//! Running Rust's work without the GIL, and turning its errors into exceptions.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use halflight::{Warnings, Workers};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    halflight,
    Error,
    PyValueError,
    "Bad input or failed work. `cause` is the message without its place and fix; `file` and `line` may be None."
);

/// A result with the warnings that came on the way.
pub type Warned<T> = (T, Vec<String>);

/// A message in which the command's flags, such as `--field-on faces`, have become keywords.
fn with_keywords(message: &str) -> String {
    const KEYWORDS: [&str; 9] =
        ["normals", "up", "subdivide", "look", "columns", "decimal", "field", "field-column", "field-on"];
    let respell = |quoted: &str| {
        let flag = quoted.strip_prefix("--")?;
        let (name, value) =
            flag.split_once(' ').map_or((flag, String::new()), |(name, value)| (name, format!("{value:?}")));
        KEYWORDS.contains(&name).then(|| format!("{}={value}", name.replace('-', "_")))
    };
    message.split('`').map(|part| respell(part).unwrap_or_else(|| part.to_owned())).collect::<Vec<_>>().join("`")
}

pub fn raise(error: halflight::Error) -> PyErr {
    let raised = Error::new_err(with_keywords(&error.to_string()));
    let describe = |py: Python<'_>| {
        let value = raised.value(py);
        value.setattr("cause", error.cause())?;
        value.setattr("file", error.file())?;
        value.setattr("line", error.line())
    };
    Python::attach(describe).err().unwrap_or(raised)
}

/// Each call has workers to itself, so that Ctrl-C cancels no other thread's. Those of finished calls wait here, with
/// the process that started them.
static IDLE_WORKERS: Mutex<Vec<(u32, Arc<Workers>)>> = Mutex::new(Vec::new());
const MAX_IDLE_WORKERS: usize = 4;
/// How long Ctrl-C waits for the work to give up. A step that takes longer ends in the background.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

fn take_workers() -> PyResult<Arc<Workers>> {
    let mut idle = IDLE_WORKERS.lock().unwrap_or_else(PoisonError::into_inner);
    while let Some((process, workers)) = idle.pop() {
        if process == std::process::id() {
            return Ok(workers);
        }
        // Threads do not survive a fork, so there are none to end.
        std::mem::forget(workers);
    }
    drop(idle);
    Workers::new().map(Arc::new).map_err(raise)
}

fn put_back(workers: Arc<Workers>) {
    let mut idle = IDLE_WORKERS.lock().unwrap_or_else(PoisonError::into_inner);
    if idle.len() < MAX_IDLE_WORKERS {
        idle.push((std::process::id(), workers));
    }
}

/// Runs `work` on all cores without the GIL. It must be brief, since Ctrl-C is noticed only afterwards.
pub fn briefly<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    let workers = take_workers()?;
    let result = py.detach(|| workers.run(work)).expect("nothing can cancel it");
    put_back(workers);
    py.check_signals().map(|()| result)
}

/// Waits for `work` on other threads. Meanwhile it calls `tick` and Python's signal handlers, and if either raises, it
/// cancels the work and calls `on_cancel`.
pub fn watched<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> T + Send + 'static,
    mut tick: impl FnMut() -> PyResult<()>,
    on_cancel: impl FnOnce(),
) -> PyResult<T> {
    let (sender, mut receiver) = channel();
    let workers = take_workers()?;
    let shared = workers.clone();
    std::thread::Builder::new().spawn(move || shared.run(work).map(|result| sender.send(result)))?;
    let mut wait = |time: Duration| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    loop {
        match wait(Duration::from_millis(50)) {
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

/// The same for work that may fail or warn.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&mut Warnings) -> halflight::Result<T> + Send + 'static,
) -> PyResult<Warned<T>> {
    let warned = || {
        let mut warnings = Warnings::default();
        work(&mut warnings).map(|result| (result, warnings.as_slice().iter().map(|text| with_keywords(text)).collect()))
    };
    watched(py, warned, || Ok(()), || ())?.map_err(raise)
}
