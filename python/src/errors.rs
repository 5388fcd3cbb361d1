//! The library's errors as Python's exceptions.

use arcz::ErrorKind;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use std::io;

pyo3::import_exception!(arcz._errors, BadArczFile);
pyo3::import_exception!(arcz._errors, TruncatedArczFile);
pyo3::import_exception!(arcz._errors, UnsupportedArczFile);

/// An exception that a callback raised comes back as it was.
pub fn to_python(py: Python<'_>, error: &arcz::Error) -> PyErr {
    let cause = error.io_error();
    if let Some(raised) = cause.and_then(io::Error::get_ref).and_then(|inner| inner.downcast_ref::<PyErr>()) {
        return raised.clone_ref(py);
    }
    let path = error.path().map(|path| path.as_os_str().to_owned());
    if let Some(code) = cause.and_then(io::Error::raw_os_error) {
        // Python picks the subclass, such as FileNotFoundError, by the code.
        return PyOSError::new_err((code, error.to_string().replace(&format!(" (os error {code})"), ""), path));
    }
    let text = path.map_or_else(|| error.to_string(), |path| format!("{}: {error}", arcz::tree::escape(path)));
    match (error.kind(), cause) {
        (_, Some(cause)) => io::Error::new(cause.kind(), text).into(),
        (ErrorKind::Truncated, _) => TruncatedArczFile::new_err(text),
        (ErrorKind::Corrupt | ErrorKind::NotAnArchive, _) => BadArczFile::new_err(text),
        (ErrorKind::Unsupported, _) => UnsupportedArczFile::new_err(text),
        (ErrorKind::Limit, _) => PyMemoryError::new_err(text),
        (ErrorKind::InvalidArgument, _) => PyValueError::new_err(text),
        (ErrorKind::Internal, _) => PyRuntimeError::new_err(text),
        _ => PyOSError::new_err(text),
    }
}
