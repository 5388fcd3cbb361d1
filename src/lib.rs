//! A SIMD, multithreaded archiver built on arithmetic coding.

mod backend;
mod bits;
mod coder;
mod error;
mod method;
mod model;
#[cfg(test)]
mod samples;

pub use backend::Backend;
pub use error::{Error, ErrorKind, Result};
