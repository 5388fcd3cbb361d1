//! Archives in motion: whole streams, `Read` and `Write` adapters, and random access.

mod archive;
mod block;
mod budget;
mod catalog;
mod decoder;
mod encoder;
mod feed;
mod in_memory;
mod input;
mod options;
mod padding;
mod reader;
mod recover;
mod scanner;
mod source;
mod whole;
mod writer;

pub use archive::{Archive, BlockInfo};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use in_memory::{compress, compress_into, decompress, decompress_into};
pub use input::Input;
pub use options::{Options, Totals};
pub use recover::{Loss, Recovery, recover};
pub use whole::{compress_stream, decompress_stream};

pub(crate) use {
    block::Bytes,
    catalog::Located,
    reader::{BlockReader, Item},
    recover::is_damage,
    writer::BlockWriter,
};
