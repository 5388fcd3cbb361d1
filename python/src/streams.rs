//! Compresses to a function, and decompresses from one, front to back.
//!
//! A class must be `Sync`, hence the mutexes. They are never locked, since Python lends each object to one call at a time.

use crate::buffers::{shared, writable};
use crate::callbacks::Callback;
use crate::detached;
use crate::options::Options;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::io::{BufReader, Read, Write};
use std::sync::{Mutex, PoisonError};

/// Tuning: headers are small, and each call of a function takes the GIL.
const READ_BUFFER: usize = 64 << 10;

pub fn exclusive<T>(mutex: &mut Mutex<T>) -> &mut T {
    mutex.get_mut().unwrap_or_else(PoisonError::into_inner)
}

#[pyclass(module = "arcz._native")]
pub struct Encoder(Mutex<Option<arcz::Encoder<Callback>>>);

#[pymethods]
impl Encoder {
    #[new]
    fn new(py: Python<'_>, write: Callback, options: &Options) -> PyResult<Self> {
        detached::run(py, || arcz::Encoder::new(write, &options.library)).map(|it| Self(Mutex::new(Some(it))))
    }

    fn write(&mut self, py: Python<'_>, data: PyBuffer<u8>) -> PyResult<usize> {
        let (bytes, encoder) = (shared(&data)?, exclusive(&mut self.0).as_mut().ok_or_else(finished)?);
        detached::run(py, || Ok(encoder.write_all(bytes).map(|()| bytes.len())?))
    }

    fn flush(&mut self, py: Python<'_>) -> PyResult<()> {
        let encoder = exclusive(&mut self.0).as_mut().ok_or_else(finished)?;
        detached::run(py, || Ok(encoder.flush()?))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let encoder = exclusive(&mut self.0).take().ok_or_else(finished)?;
        detached::run(py, || encoder.finish().map(drop))
    }
}

fn finished() -> PyErr {
    PyValueError::new_err("the archive is finished")
}

#[pyclass(module = "arcz._native")]
pub struct Decoder(Mutex<arcz::Decoder<BufReader<Callback>>>);

#[pymethods]
impl Decoder {
    #[new]
    fn new(read: Callback, options: &Options) -> Self {
        Self(Mutex::new(arcz::Decoder::new(BufReader::with_capacity(READ_BUFFER, read), &options.library)))
    }

    fn readinto(&mut self, py: Python<'_>, mut buffer: PyBuffer<u8>) -> PyResult<usize> {
        let (out, decoder) = (writable(&mut buffer)?, exclusive(&mut self.0));
        detached::run(py, || Ok(decoder.read(out)?))
    }
}
