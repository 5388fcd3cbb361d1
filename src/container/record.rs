//! Record headers. Each has a check of its own, so no length in it is used before it is verified.

use super::checksum::{check, seal, unseal};
use crate::error::{Error, ErrorKind, Result};
use crate::method::{Coding, MAX_BLOCK_SIZE};

/// The bytes that open every record.
pub(crate) const MARKER: [u8; 2] = [0xa7, 0x5a];
/// The length of the marker and the kind, which is enough to tell the whole header's length.
pub(crate) const PREFIX_LEN: usize = 3;
/// The length of the header of any record but a block.
const PLAIN_HEADER_LEN: usize = 15;
/// The length of a block's header.
pub(crate) const MAX_HEADER_LEN: usize = 41;
/// The longest payload of any record. It is that of the largest block, stored.
pub(crate) const MAX_PAYLOAD: usize = MAX_BLOCK_SIZE;

/// A record's kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kind(pub(crate) u8);

impl Kind {
    pub(crate) const BLOCK: Self = Self(0x01);
    pub(crate) const INDEX: Self = Self(0x02);
    /// Part of a tree's member index.
    pub(crate) const MEMBERS: Self = Self(0x80);
    /// Part of the member index of a file that is another program's tar.
    pub(crate) const TAR_MEMBERS: Self = Self(0x82);

    pub(crate) fn header_len(self) -> usize {
        if self == Self::BLOCK { MAX_HEADER_LEN } else { PLAIN_HEADER_LEN }
    }

    /// The length of a whole record of this kind.
    pub(crate) fn record_len(self, payload_len: u32) -> u64 {
        self.header_len() as u64 + u64::from(payload_len)
    }

    /// Whether a reader that does not know this kind may pass over the record.
    pub(crate) fn is_skippable(self) -> bool {
        self.0 & 0x80 != 0
    }

    pub(super) fn ensure_readable(self) -> Result<()> {
        if self == Self::BLOCK || self == Self::INDEX || self.is_skippable() {
            return Ok(());
        }
        Err(Error::newer(format_args!("record kind {}", self.0)))
    }
}

/// The fields that only a block's header has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockFields {
    pub(crate) coding: Coding,
    /// How many original bytes it holds.
    pub(crate) size: u32,
    /// Where its bytes lie among the stream's original bytes.
    pub(crate) offset: u64,
    /// The hash of its original bytes.
    pub(crate) hash: u64,
    /// The record's distance from the start of its stream, modulo 2^32. Recovery uses it to tell a stream's own blocks
    /// from those of an archive stored inside them.
    pub(crate) place: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecordHeader {
    pub(crate) kind: Kind,
    pub(crate) payload_len: u32,
    pub(crate) payload_check: u32,
    /// Present exactly when the kind is `BLOCK`.
    pub(crate) block: Option<BlockFields>,
}

impl RecordHeader {
    /// The header of a record other than a block.
    pub(crate) fn plain(kind: Kind, payload: &[u8]) -> Self {
        Self { kind, payload_len: payload.len() as u32, payload_check: check(payload), block: None }
    }

    pub(crate) fn record_len(&self) -> u64 {
        self.kind.record_len(self.payload_len)
    }

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(MAX_HEADER_LEN);
        bytes.extend(MARKER);
        bytes.push(self.kind.0);
        bytes.extend(self.payload_len.to_le_bytes());
        bytes.extend(self.payload_check.to_le_bytes());
        if let Some(block) = self.block {
            bytes.extend([block.coding.method, block.coding.filter]);
            bytes.extend(block.size.to_le_bytes());
            bytes.extend(block.offset.to_le_bytes());
            bytes.extend(block.hash.to_le_bytes());
            bytes.extend(block.place.to_le_bytes());
        }
        seal(bytes)
    }

    /// Parses the header that `bytes` begin with.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let kind = Kind(bytes.get(MARKER.len()).copied().unwrap_or_default());
        let mut fields = unseal(bytes.get(..kind.header_len()).unwrap_or_default(), "the record header")?;
        if !fields.bytes(PREFIX_LEN)?.starts_with(&MARKER) {
            return Err(Error::corrupt("the record's marker is missing"));
        }
        kind.ensure_readable()?;
        let mut header = Self { kind, payload_len: fields.u32()?, payload_check: fields.u32()?, block: None };
        within_limit(header.payload_len.into(), "record")?;
        if kind == Kind::BLOCK {
            let coding = Coding { method: fields.byte()?, filter: fields.byte()? };
            let size = block_size(fields.u32()?.into(), header.payload_len)?;
            let (offset, hash, place) = (fields.u64()?, fields.u64()?, fields.u32()?);
            header.block = Some(BlockFields { coding, size, offset, hash, place });
        }
        Ok(header)
    }

    /// Fails unless `check` is the one that the header gives for its payload.
    pub(crate) fn verify_payload(&self, check: u32) -> Result<()> {
        if check == self.payload_check { Ok(()) } else { Err(Error::corrupt("the data is damaged: checksum mismatch")) }
    }
}

/// Returns `len` if the format allows a payload or block that long. `what` names it in the error.
pub(super) fn within_limit(len: u64, what: &str) -> Result<u32> {
    if len > MAX_PAYLOAD as u64 {
        let message = format!("a {what} of {len} bytes exceeds the format's limit of {} MiB", MAX_PAYLOAD >> 20);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(len as u32)
}

/// Returns `size` if a block may have that size with this payload.
pub(super) fn block_size(size: u64, payload_len: u32) -> Result<u32> {
    let size = within_limit(size, "block")?;
    if payload_len == 0 || payload_len > size {
        return Err(Error::corrupt(format!("a block of {size} bytes cannot be coded in {payload_len}")));
    }
    Ok(size)
}
