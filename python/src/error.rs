//! Turning halflight's errors into Python's exceptions.

use std::path::Path;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::options::with_keywords;

pyo3::create_exception!(
    halflight,
    Error,
    PyValueError,
    "Bad input or failed work. `cause` is the message without its place and fix; `file` and `line` may be None."
);

/// The exception for an error of the library.
pub fn raise(error: halflight::Error) -> PyErr {
    exception(with_keywords(&error.to_string()), &with_keywords(error.cause()), error.file(), error.line())
}

/// The exception for a bad argument.
pub fn refuse(cause: impl Into<String>) -> PyErr {
    let cause = cause.into();
    exception(cause.clone(), &cause, None, None)
}

fn exception(message: String, cause: &str, file: Option<&Path>, line: Option<usize>) -> PyErr {
    let raised = Error::new_err(message);
    let set_attributes = |py: Python<'_>| {
        let value = raised.value(py);
        value.setattr("cause", cause)?;
        value.setattr("file", file)?;
        value.setattr("line", line)
    };
    match Python::attach(set_attributes) {
        Ok(()) => raised,
        Err(failure) => failure,
    }
}
