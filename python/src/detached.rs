//! Runs the library without the GIL, in such a way that Ctrl-C still stops it.
//!
//! Python runs signal handlers only on its main thread, and only when asked. The library asks `is_interrupted` at each
//! block, on the thread that called it, so the state here is per thread.

use crate::errors::to_python;
use pyo3::prelude::*;
use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

/// Taking the GIL may wait for another thread, so it is not done for every block.
const BETWEEN_CHECKS: Duration = Duration::from_millis(50);

thread_local! {
    /// When to check for signals next. It is `None` unless this thread is within `run`.
    static NEXT_CHECK: Cell<Option<Instant>> = const { Cell::new(None) };
    /// The exception that is to end the job.
    static INTERRUPTION: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

pub fn run<T: Send>(py: Python<'_>, job: impl FnOnce() -> arcz::Result<T> + Send) -> PyResult<T> {
    // A callback may run a job of its own, as when one archive is read from within another.
    let outer = NEXT_CHECK.replace(Some(Instant::now() + BETWEEN_CHECKS));
    let outcome = py.detach(job);
    NEXT_CHECK.set(outer);
    INTERRUPTION.take().map_or_else(|| outcome.map_err(|error| to_python(py, &error)), Err)
}

/// Has the job that this thread runs, if any, end with `exception`, even if the library would try again.
pub fn interrupt(exception: PyErr) {
    if NEXT_CHECK.get().is_some() {
        INTERRUPTION.set(Some(exception));
    }
}

pub fn is_interrupted() -> bool {
    if NEXT_CHECK.get().is_some_and(|next| Instant::now() >= next) {
        if let Some(Err(exception)) = Python::try_attach(|py| py.check_signals()) {
            interrupt(exception);
        }
        NEXT_CHECK.set(Some(Instant::now() + BETWEEN_CHECKS));
    }
    INTERRUPTION.with_borrow(Option::is_some)
}
