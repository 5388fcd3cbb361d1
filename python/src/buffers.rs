//! Python's buffers as slices, so that the library works on them in place.
#![allow(unsafe_code)]

use crate::detached;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyBufferError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::slice;

/// The bytes of `buffer`. Another Python thread may change them meanwhile, as it may under any function that releases
/// the GIL. So the caller must not give them to a coder, which relies on reading the same byte twice, but copy them first.
pub fn shared(buffer: &PyBuffer<u8>) -> PyResult<&[u8]> {
    let (start, len) = extent(buffer)?;
    // SAFETY: the buffer's owner keeps these `len` contiguous bytes where they are for as long as it is borrowed.
    Ok(unsafe { slice::from_raw_parts(start, len) })
}

/// The bytes of `buffer`, for the caller to fill.
pub fn writable(buffer: &mut PyBuffer<u8>) -> PyResult<&mut [u8]> {
    if buffer.readonly() {
        return Err(PyBufferError::new_err("the buffer is read-only"));
    }
    let (start, len) = extent(buffer)?;
    // SAFETY: as in `shared`, and the owner allows writing.
    Ok(unsafe { slice::from_raw_parts_mut(start, len) })
}

fn extent(buffer: &PyBuffer<u8>) -> PyResult<(*mut u8, usize)> {
    match buffer.len_bytes() {
        // An empty buffer's pointer may be null, which a slice's must not be.
        0 => Ok((std::ptr::dangling_mut(), 0)),
        len if buffer.is_c_contiguous() => Ok((buffer.buf_ptr().cast(), len)),
        _ => Err(PyBufferError::new_err("the buffer is not contiguous")),
    }
}

/// New `bytes` of this length, which `fill` writes without the GIL.
pub fn new_bytes<'py>(
    py: Python<'py>,
    len: usize,
    fill: impl FnOnce(&mut [u8]) -> arcz::Result<()> + Send,
) -> PyResult<Bound<'py, PyBytes>> {
    // `bytes(len)` takes zero pages from the system without touching them, where `PyBytes::new_with` would write them all.
    let bytes = py.get_type::<PyBytes>().call1((len,))?.cast_into::<PyBytes>()?;
    // SAFETY: the object has `len` bytes. It is new unless that is none, so nothing else refers to them until it is returned.
    let out = unsafe { slice::from_raw_parts_mut(pyo3::ffi::PyBytes_AsString(bytes.as_ptr()).cast(), len) };
    arcz::internals::prepare_output(out);
    detached::run(py, || fill(out)).map(|()| bytes)
}
