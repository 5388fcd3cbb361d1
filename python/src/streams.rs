//! Compresses to a function, and decompresses from one, front to back.

use crate::buffers::{shared, writable};
use crate::callbacks::Callback;
use crate::detached;
use crate::fork::OneProcess;
use crate::options::Options;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use std::io::{BufReader, Read, Write};

/// Tuning: headers are small, and each call of a function takes the GIL.
const READ_BUFFER: usize = 64 << 10;

#[pyclass(module = "arcz._native")]
pub struct Encoder(OneProcess<arcz::Encoder<Callback>>);

#[pymethods]
impl Encoder {
    #[new]
    fn new(py: Python<'_>, write: Callback, options: &Options) -> PyResult<Self> {
        detached::run(py, || arcz::Encoder::new(write, &options.library)).map(|it| Self(OneProcess::new(it)))
    }

    fn write(&mut self, py: Python<'_>, data: PyBuffer<u8>) -> PyResult<usize> {
        let (bytes, encoder) = (shared(&data)?, self.0.get()?);
        detached::run(py, || Ok(encoder.write_all(bytes).map(|()| bytes.len())?))
    }

    fn flush(&mut self, py: Python<'_>) -> PyResult<()> {
        let encoder = self.0.get()?;
        detached::run(py, || Ok(encoder.flush()?))
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let encoder = self.0.take()?;
        detached::run(py, || encoder.finish().map(drop))
    }
}

#[pyclass(module = "arcz._native")]
pub struct Decoder(OneProcess<arcz::Decoder<BufReader<Callback>>>);

#[pymethods]
impl Decoder {
    #[new]
    fn new(read: Callback, options: &Options) -> Self {
        Self(OneProcess::new(arcz::Decoder::new(BufReader::with_capacity(READ_BUFFER, read), &options.library)))
    }

    fn readinto(&mut self, py: Python<'_>, mut buffer: PyBuffer<u8>) -> PyResult<usize> {
        let (out, decoder) = (writable(&mut buffer)?, self.0.get()?);
        detached::run(py, || Ok(decoder.read(out)?))
    }
}
