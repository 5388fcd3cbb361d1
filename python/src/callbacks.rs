//! Python's functions as the library's readers and writers. Any of the library's threads may call them.

use crate::detached::{interrupt, is_interrupted};
use arcz::{Input, ReadAt};
use pyo3::call::PyCallArgs;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::io::{self, Read, Write};
use std::path::PathBuf;

#[derive(FromPyObject)]
pub struct Callback(Py<PyAny>);

impl Callback {
    pub fn call<T: for<'py> FromPyObjectOwned<'py>>(&self, arguments: impl for<'py> PyCallArgs<'py>) -> io::Result<T> {
        if is_interrupted() {
            return Err(io::Error::other("interrupted"));
        }
        let outcome = Python::try_attach(|py| {
            let result = self.0.bind(py).call1(arguments).and_then(|result| result.extract().map_err(Into::into));
            // The wrapping hides any errno, so the library never takes a failed read for a bad sector, and so for damage.
            result.map_err(|exception: PyErr| {
                if !exception.is_instance_of::<PyException>(py) {
                    interrupt(exception.clone_ref(py));
                }
                io::Error::other(exception)
            })
        });
        outcome.unwrap_or_else(|| Err(io::Error::other("Python is shutting down")))
    }
}

/// The function takes a count, and returns up to that many bytes.
impl Read for Callback {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let bytes: PyBackedBytes = self.call((out.len(),))?;
        let out = out.get_mut(..bytes.len()).ok_or_else(|| io::Error::other("a read gave more than was asked for"))?;
        out.copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

/// The function writes all the bytes that it is given.
impl Write for Callback {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.call::<Py<PyAny>>((bytes,)).map(|_| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A size, and a function that returns the bytes from a start to an end.
#[derive(FromPyObject)]
pub struct Ranges(u64, Callback);

impl ReadAt for Ranges {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0)
    }

    fn read_exact_at(&self, out: &mut [u8], position: u64) -> io::Result<()> {
        let bytes: PyBackedBytes = self.1.call((position, position + out.len() as u64))?;
        expect_len(&bytes, out.len() as u64).map(|()| out.copy_from_slice(&bytes))
    }
}

pub fn expect_len(bytes: &[u8], len: u64) -> io::Result<()> {
    let wrong = || io::Error::other(format!("a read of {len} bytes gave {}", bytes.len()));
    if bytes.len() as u64 == len { Ok(()) } else { Err(wrong()) }
}

/// Where an archive is read from.
#[derive(FromPyObject)]
pub enum Source {
    Path(PathBuf),
    Ranges(Ranges),
    Stream(Callback),
}

impl Source {
    pub fn into_input(self) -> arcz::Result<Input> {
        match self {
            Self::Path(path) => Input::open(path),
            Self::Ranges(ranges) => Input::from_read_at(ranges),
            Self::Stream(reader) => Ok(Input::from_reader(reader)),
        }
    }
}
