//! The archive's framing as plain data, without I/O. `formats/container.md` is its specification, and every constant
//! here is part of the format.
//!
//! Three words say where something lies, here and in `stream`. An *offset* counts original bytes. A *position* counts
//! bytes of the archive file. A *place* is a record's distance from the start of its stream, which a block's header
//! holds modulo 2^32.

mod checksum;
mod foreign;
mod index;
pub(crate) mod parity;
mod record;
mod stream_header;

pub(crate) use checksum::{RunningHash, check, hash};
pub(crate) use foreign::is_foreign;
pub(crate) use index::{END_MARK, FOOTER_LEN, Footer, IndexBuilder, IndexEntry, parse_index, plain_entry_len};
pub(crate) use record::{BlockFields, Kind, MARKER, MAX_HEADER_LEN, MAX_PAYLOAD, PREFIX_LEN, RecordHeader};
pub use stream_header::Content;
pub(crate) use stream_header::{MAGIC, STREAM_HEADER_LEN, is_long_stream, parse_stream_header, stream_header};
