//! The format's two checksums: the 64-bit hash, and the 32-bit check that is its low half.

use crate::bits::Fields;
use crate::error::{Error, Result};
use std::hash::Hasher as _;
use twox_hash::xxhash3_64::{DEFAULT_SECRET_LENGTH, RawHasher, SecretBuffer};

/// XXH3, 64 bits.
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}

/// Works out [`hash`] a stretch at a time.
pub(crate) struct RunningHash(RawHasher<&'static [u8; DEFAULT_SECRET_LENGTH]>);

impl RunningHash {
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

/// Appends the check of `bytes` to them.
pub(super) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(check(&bytes).to_le_bytes());
    bytes
}

/// Verifies the check that ends `bytes`, and returns the fields before it. `what` names them in the error.
pub(super) fn unseal<'a>(bytes: &'a [u8], what: &str) -> Result<Fields<'a>> {
    match bytes.split_last_chunk() {
        Some((fields, stored)) if check(fields) == u32::from_le_bytes(*stored) => Ok(Fields(fields)),
        _ => Err(Error::corrupt(format!("{what} is damaged"))),
    }
}
