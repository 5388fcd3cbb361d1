//! A SIMD, multithreaded archiver built on arithmetic coding.
//!
//! An archive is a series of independent, checksummed blocks with an index, so it is written and read on all cores, and
//! any part of it can be read alone.
//!
//! ```
//! let options = arcz::Options::new();
//! let archive = arcz::compress(b"to be or not to be", &options)?;
//! assert_eq!(arcz::decompress(&archive, &options)?, b"to be or not to be");
//! # Ok::<(), arcz::Error>(())
//! ```
//!
//! - Slices: [`compress`] and [`decompress`].
//! - Files and pipes: [`compress_stream`] and [`decompress_stream`].
//! - `Write` and `Read`: [`Encoder`] and [`Decoder`].
//! - Random access: [`Archive`]. Damaged archives: [`recover`].
//! - Archives that repair themselves: [`Options::parity`], [`check_parity`] and [`repair`].
//! - Directories: [`tree`]. A file that appears only when whole: [`NewFile`].
//! - Your own model in front of an arithmetic coder: [`coding`]. The published coders: [`classic`].

mod backend;
mod bits;
pub mod classic;
pub mod coding;
mod container;
mod error;
mod mask;
mod method;
mod mix;
mod model;
mod new_file;
mod pipeline;
mod platform;
mod range_coder;
mod stream;
pub mod tree;

pub use backend::Backend;
pub use container::Content;
pub use error::{Error, ErrorKind, Result};
pub use method::Method;
pub use new_file::NewFile;
pub use stream::{
    Archive, BlockInfo, Decoder, Encoder, Input, Loss, Options, Parity, ParityCheck, ReadAt, Recovery, Totals,
    check_parity, compress, compress_into, compress_stream, decompress, decompress_into, decompress_stream, recover,
    repair,
};

/// What the Python package needs beyond the public API. It is no part of that API, and may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub use crate::stream::internals::*;
    pub use crate::tree::internals::*;
}

/// Runs the Rust in the manual as doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/parity.md")]
struct Manual;
