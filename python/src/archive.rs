//! Random access to an archive's original bytes.

use crate::buffers::{new_bytes, writable};
use crate::callbacks::Source;
use crate::detached;
use crate::fork::OneProcess;
use crate::options::Options;
use arcz::internals::{self, read_in_parallel};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

#[pyclass(frozen, module = "arcz._native")]
pub struct Archive(pub arcz::Archive);

#[pymethods]
impl Archive {
    #[new]
    fn new(py: Python<'_>, source: Source, options: &Options) -> PyResult<Self> {
        detached::run(py, || arcz::Archive::from_input(source.into_input()?, &options.library)).map(Self)
    }

    #[getter]
    fn size(&self) -> u64 {
        self.0.original_size()
    }

    #[getter]
    fn is_tree(&self) -> bool {
        self.0.content() == arcz::Content::Tree
    }

    #[getter]
    fn has_members(&self) -> bool {
        arcz::tree::has_members(&self.0)
    }

    fn unshared(&self) -> Self {
        Self(internals::unshared(&self.0))
    }

    fn block_ends(&self) -> Vec<u64> {
        self.0.blocks().map(|block| block.original.end).collect()
    }

    fn read<'py>(&self, py: Python<'py>, start: u64, end: u64) -> PyResult<Bound<'py, PyBytes>> {
        let len = end.min(self.size()).saturating_sub(start) as usize;
        new_bytes(py, len, |out| read_in_parallel(&self.0, out, start).map(drop))
    }

    fn readinto(&self, py: Python<'_>, mut buffer: PyBuffer<u8>, offset: u64) -> PyResult<usize> {
        let out = writable(&mut buffer)?;
        detached::run(py, || read_in_parallel(&self.0, out, offset))
    }

    fn verify_skippable(&self, py: Python<'_>, start: u64, end: u64) -> PyResult<()> {
        detached::run(py, || internals::verify_skippable(&self.0, start..end))
    }
}

#[pyclass(module = "arcz._native")]
pub struct Cursor(OneProcess<internals::Cursor>);

#[pymethods]
impl Cursor {
    #[new]
    fn new(archive: &Archive) -> Self {
        Self(OneProcess::new(internals::Cursor::new(archive.0.clone())))
    }

    fn readinto(&mut self, py: Python<'_>, mut buffer: PyBuffer<u8>, offset: u64) -> PyResult<usize> {
        let (out, cursor) = (writable(&mut buffer)?, self.0.get()?);
        detached::run(py, || cursor.read(out, offset))
    }
}
