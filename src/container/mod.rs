//! The archive's framing as plain data, without I/O. `formats/container.md` is its specification.

mod foreign;
mod index;
mod record;
mod stream_header;

pub(crate) use index::{FOOTER_LEN, Footer, IndexBuilder, IndexEntry, parse_index};
pub(crate) use record::{BlockFields, Kind, MARKER, MAX_HEADER_LEN, MAX_PAYLOAD, PREFIX_LEN, RecordHeader};
pub use stream_header::Content;
pub(crate) use stream_header::{MAGIC, STREAM_HEADER_LEN, parse_stream_header, stream_header};

use crate::bits::Fields;
use crate::error::{Error, Result};
use std::hash::Hasher as _;
use twox_hash::xxhash3_64::{DEFAULT_SECRET_LENGTH, RawHasher, SecretBuffer};

/// XXH3, 64 bits.
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}

/// Works out [`hash`] a stretch at a time.
pub(crate) struct Hasher(RawHasher<&'static [u8; DEFAULT_SECRET_LENGTH]>);

impl Hasher {
    pub(crate) fn new() -> Self {
        Self(RawHasher::new(SecretBuffer::default()))
    }

    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    pub(crate) fn finish(&self) -> u64 {
        self.0.finish()
    }
}

/// The low half of the hash.
pub(crate) fn check(bytes: &[u8]) -> u32 {
    hash(bytes) as u32
}

/// Ends `bytes` with their check.
fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(check(&bytes).to_le_bytes());
    bytes
}

/// The fields of `what`, if the check that ends them holds.
fn unseal<'a>(bytes: &'a [u8], what: &str) -> Result<Fields<'a>> {
    match bytes.split_last_chunk() {
        Some((fields, stored)) if check(fields) == u32::from_le_bytes(*stored) => Ok(Fields(fields)),
        _ => Err(Error::corrupt(format!("{what} is damaged"))),
    }
}
