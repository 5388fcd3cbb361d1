//! The steps by which `arcz.dask` writes one stream from pieces.

use crate::buffers::{shared, writable};
use crate::detached;
use crate::errors::to_python;
use crate::members::{Fields, from_fields};
use crate::memory::copied;
use crate::options::Options;
use arcz::Content;
use arcz::internals::{self, XattrPairs};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

#[pyfunction]
pub fn stream_start(is_tree: bool, options: &Options) -> Vec<u8> {
    internals::stream_start(if is_tree { Content::Tree } else { Content::File }, &options.library)
}

#[pyfunction]
pub fn tar_headers(py: Python<'_>, member: Fields, xattrs: XattrPairs, start: u64) -> PyResult<Vec<u8>> {
    from_fields(member)?.headers(xattrs, start).map_err(|error| to_python(py, &error))
}

/// The coders read `data` in place, so the caller must have made it, and let no other thread see it.
#[pyfunction]
pub fn code_piece<'py>(
    py: Python<'py>,
    data: PyBuffer<u8>,
    members: Vec<(Fields, u64, u64)>,
    options: &Options,
) -> PyResult<Bound<'py, PyBytes>> {
    let data = shared(&data)?;
    let members = members.into_iter().map(|(member, start, end)| Ok((from_fields(member)?, start..end)));
    let members = members.collect::<PyResult<Vec<_>>>()?;
    let code = || internals::code_piece(data, &internals::member_records(members)?, &options.library);
    copied(py, &detached::run(py, code)?)
}

#[pyfunction]
pub fn place_piece(py: Python<'_>, mut piece: PyBuffer<u8>, offset: u64, place: u64) -> PyResult<Vec<u8>> {
    let piece = writable(&mut piece)?;
    detached::run(py, || internals::place_piece(piece, offset, place))
}

#[pyfunction]
pub fn stream_end(py: Python<'_>, headers: &[u8]) -> PyResult<Vec<u8>> {
    detached::run(py, || internals::stream_end(headers))
}
