//! Compresses and decompresses buffers. The coders work directly on `bytes`, which cannot change, and on a copy of one
//! block at a time of anything else.

use crate::buffers::{new_bytes, shared};
use crate::detached;
use crate::options::Options;
use arcz::internals::original_size;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::borrow::Cow;
use std::io::{Read, Write};

#[pyfunction]
pub fn compress<'py>(data: &Bound<'py, PyAny>, options: &Options) -> PyResult<Bound<'py, PyBytes>> {
    let (py, options) = (data.py(), &options.library);
    let buffer = PyBuffer::get(data)?;
    let (bytes, is_immutable) = (shared(&buffer)?, data.is_exact_instance_of::<PyBytes>());
    let archive = detached::run(py, || {
        if is_immutable {
            return arcz::compress(bytes, options);
        }
        let mut encoder = arcz::Encoder::new(Vec::new(), options)?;
        encoder.write_all(bytes)?;
        encoder.finish()
    })?;
    copied(py, &archive)
}

/// With `is_bounded`, the result counts against the memory limit.
#[pyfunction]
pub fn decompress<'py>(data: &Bound<'py, PyAny>, options: &Options, is_bounded: bool) -> PyResult<Bound<'py, PyBytes>> {
    let (py, options) = (data.py(), &options.library);
    let buffer = PyBuffer::get(data)?;
    let (archive, is_immutable) = (shared(&buffer)?, data.is_exact_instance_of::<PyBytes>());
    if !is_bounded && let Ok(size) = py.detach(|| original_size(archive)) {
        if is_immutable {
            return new_bytes(py, size, |out| arcz::decompress_into(archive, out, options).map(drop));
        }
        let streamed = new_bytes(py, size, |out| {
            let mut decoder = arcz::Decoder::new(archive, options);
            decoder.read_exact(out)?;
            Ok(decoder.read(&mut [0]).map(drop)?)
        });
        if !streamed.as_ref().is_err_and(|error| error.is_instance_of::<crate::errors::BadArczFile>(py)) {
            return streamed;
        }
    }
    // Only this route learns the size of an archive that has to be repaired first, and bounds the result.
    let archive = if is_immutable { Cow::Borrowed(archive) } else { Cow::Owned(archive.to_vec()) };
    copied(py, &detached::run(py, || arcz::decompress(&archive, options))?)
}

pub fn copied<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    new_bytes(py, bytes.len(), |out| {
        out.copy_from_slice(bytes);
        Ok(())
    })
}
