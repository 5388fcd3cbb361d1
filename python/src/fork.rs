//! Keeps a forked child away from objects that have threads, since it has none of those threads.

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use std::sync::{Mutex, PoisonError};
use std::{mem, process};

/// A value that only the process that made it may use or drop.
///
/// A class must be `Sync`, hence the mutex. It is never locked, since Python lends each object to one call at a time.
pub struct OneProcess<T> {
    value: Mutex<Option<T>>,
    process: u32,
}

impl<T> OneProcess<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(Some(value)), process: process::id() }
    }

    pub fn get(&mut self) -> PyResult<&mut T> {
        self.slot()?.as_mut().ok_or_else(finished)
    }

    pub fn take(&mut self) -> PyResult<T> {
        self.slot()?.take().ok_or_else(finished)
    }

    fn slot(&mut self) -> PyResult<&mut Option<T>> {
        if self.process != process::id() {
            return Err(PyOSError::new_err(
                "the archive was opened before a fork, so only the parent can go on with it",
            ));
        }
        Ok(self.value.get_mut().unwrap_or_else(PoisonError::into_inner))
    }
}

fn finished() -> PyErr {
    PyValueError::new_err("the archive is finished")
}

/// Dropping the value would wait for its threads.
impl<T> Drop for OneProcess<T> {
    fn drop(&mut self) {
        if self.process != process::id() {
            mem::forget(mem::take(&mut self.value));
        }
    }
}
