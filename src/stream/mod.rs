//! Reading and writing archives: whole streams, `Read` and `Write` adapters, random access and recovery.
//!
//! Writing goes from `input` through `block_writer`, whose workers run `block`, to `record_writer`. Reading goes from
//! `input` through `record_reader` to `block_reader`, whose workers run `block` the other way.
//!
//! `container` defines the words *offset*, *position* and *place*.

mod archive;
mod block;
mod block_reader;
mod block_writer;
mod cache;
mod damage;
mod decoder;
mod encoder;
mod in_memory;
mod input;
#[cfg(feature = "internals")]
pub(crate) mod internals;
mod long;
mod options;
mod parity;
mod record_reader;
mod record_writer;
mod recover;
mod whole;

pub use archive::{Archive, BlockInfo};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use in_memory::{compress, compress_into, decompress, decompress_into};
pub use input::{Input, ReadAt};
pub use options::{Options, Totals};
pub use parity::{Parity, ParityCheck, check_parity, repair};
pub use recover::{Loss, Recovery, recover};
pub use whole::{compress_stream, decompress_stream};

pub(crate) use {
    archive::{Located, Part},
    block_reader::Item,
    block_writer::BlockWriter,
    damage::is_damage,
    long::{Assembled, NEW_BLOCK_SHARE},
    parity::RepairingReader,
};
