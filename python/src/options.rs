//! The settings of one job, and the place where it notes a repair.

use crate::detached::{self, is_interrupted};
use pyo3::prelude::*;
use std::sync::{Arc, OnceLock};

#[pyclass(frozen, module = "arcz._native")]
pub struct Options {
    pub library: arcz::Options,
    repaired: Arc<OnceLock<String>>,
}

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (*, level=None, threads=None, long=false, parity=None, method=None, block_size=None, memory_limit=None))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        level: Option<u8>,
        threads: Option<usize>,
        long: bool,
        parity: Option<u8>,
        method: Option<&str>,
        block_size: Option<usize>,
        memory_limit: Option<u64>,
    ) -> PyResult<Self> {
        let method = method.map(str::parse).transpose().map_err(|error| crate::errors::to_python(py, &error))?;
        let mut options = arcz::Options::new().threads(threads.unwrap_or(0)).long(long).cancel_if(is_interrupted);
        options = level.into_iter().fold(options, arcz::Options::level);
        options = parity.into_iter().fold(options, arcz::Options::parity);
        options = method.into_iter().fold(options, arcz::Options::method);
        options = block_size.into_iter().fold(options, arcz::Options::block_size);
        options = memory_limit.into_iter().fold(options, arcz::Options::memory_limit);
        let repaired = Arc::<OnceLock<String>>::default();
        let note = Arc::clone(&repaired);
        Ok(Self { library: options.on_repair(move |damage| drop(note.set(damage.to_string()))), repaired })
    }

    /// Only the library knows the limits. Compressing no bytes has it check them.
    fn check(&self, py: Python<'_>) -> PyResult<()> {
        detached::run(py, || arcz::compress(&[], &self.library).map(drop))
    }

    #[getter]
    fn is_weakened(&self) -> bool {
        self.library.is_weakened()
    }

    #[getter]
    fn repaired(&self) -> Option<&str> {
        self.repaired.get().map(String::as_str)
    }
}
