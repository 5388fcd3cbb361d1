//! A SIMD, multithreaded archiver built on arithmetic coding.

mod backend;
mod bits;
pub mod classic;
mod coder;
pub mod coding;
mod container;
mod error;
mod method;
mod model;
mod pipeline;
mod platform;
#[cfg(test)]
mod samples;
mod stream;
pub mod tree;

pub use backend::Backend;
pub use container::Content;
pub use error::{Error, ErrorKind, Result};
pub use method::Method;
pub use stream::{
    Archive, BlockInfo, Decoder, Encoder, Input, Loss, Options, Recovery, Totals, compress, compress_into,
    compress_stream, decompress, decompress_into, decompress_stream, recover,
};
