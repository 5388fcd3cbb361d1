//! A worker's job: turns one block into a record with its checksums, or back.

use super::input::Chunk;
use crate::backend::Backend;
use crate::container::{BlockFields, Kind, RecordHeader, RunningHash, check, hash};
use crate::error::{Error, Result};
use crate::method::{BlockDecoder, BlockEncoder, Coding, Recipe};
use crate::pipeline::{Bytes, Cost, Pool, Pooled};
use crate::platform::Buffer;
use std::fmt;

/// Idle buffers and scratch. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Workspace {
    originals: Pool<Buffer>,
    encoders: Pool<BlockEncoder>,
    written_payloads: Pool<Vec<u8>>,
    decoders: Pool<BlockDecoder>,
    read_payloads: Pool<Buffer>,
}

/// What the workers of one compression share.
#[derive(Clone)]
pub(crate) struct RecordEncoder {
    pub(crate) recipe: Recipe,
    pub(crate) inputs: Pool<Buffer>,
    pub(super) encoders: Pool<BlockEncoder>,
    pub(super) payloads: Pool<Vec<u8>>,
}

impl RecordEncoder {
    pub(crate) fn new(recipe: Recipe, Workspace { originals, encoders, written_payloads, .. }: Workspace) -> Self {
        Self { recipe, inputs: originals, encoders, payloads: written_payloads }
    }

    pub(crate) fn cost(&self, size: usize) -> Cost {
        encoding_cost(self.recipe, size)
    }

    /// Returns the block's header, still without its offset and place, and its payload. The payload is `None` if the
    /// block is stored.
    pub(crate) fn encode(&self, block: &[u8]) -> Result<(RecordHeader, Option<Pooled<Vec<u8>>>)> {
        self.encode_hashed(block, hash(block))
    }

    /// As `encode`, for a block whose `hash` is known.
    pub(super) fn encode_hashed(&self, block: &[u8], hash: u64) -> Result<(RecordHeader, Option<Pooled<Vec<u8>>>)> {
        let mut payload = self.payloads.take();
        let coding = self.encoders.take().encode(self.recipe, block, &mut payload)?;
        let payload = (coding != Coding::STORED).then_some(payload);
        let (payload_len, payload_check) = payload.as_ref().map_or((block.len(), hash as u32), |p| (p.len(), check(p)));
        Ok((block_header(coding, block.len(), hash, payload_len, payload_check), payload))
    }
}

/// A block's header, still without its offset and place.
pub(super) fn block_header(
    coding: Coding,
    size: usize,
    hash: u64,
    payload_len: usize,
    payload_check: u32,
) -> RecordHeader {
    let block = Some(BlockFields { coding, size: size as u32, offset: 0, hash, place: 0 });
    RecordHeader { kind: Kind::BLOCK, payload_len: payload_len as u32, payload_check, block }
}

/// Where a block lies, for messages.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockLocation {
    /// The block's number. It, the offset and the position all count from 0 through all joined streams.
    pub(crate) number: u64,
    pub(crate) offset: u64,
    pub(crate) size: u32,
    pub(crate) position: u64,
    pub(crate) record_len: u64,
}

impl fmt::Display for BlockLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, offset, size, position, record_len } = *self;
        let last = offset + u64::from(size) - 1;
        let last_position = position + record_len - 1;
        write!(f, "block {number} (bytes {offset}-{last}, at {position}-{last_position} in the archive)")
    }
}

/// A block's verified header.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) header: RecordHeader,
    pub(crate) fields: BlockFields,
    pub(crate) location: BlockLocation,
}

pub(crate) fn decoding_cost(coding: Coding, size: u32, payload_len: u32) -> Cost {
    let cost = Cost { scratch: coding.scratch(size as usize), buffers: (size + payload_len) as usize };
    if coding.has_copies() { cost.with_copies(size as usize) } else { cost }
}

impl Block {
    pub(crate) fn cost(&self) -> Cost {
        decoding_cost(self.fields.coding, self.fields.size, self.header.payload_len)
    }

    fn is_stored(&self) -> bool {
        self.fields.coding == Coding::STORED && self.header.payload_len == self.fields.size
    }
}

pub(super) fn verify_original(found: u64, expected: u64) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::corrupt("the decoded data fails its checksum")) }
}

/// The error for a block that has copies, in a stream whose header says that none has.
pub(super) fn unannounced_copies() -> Error {
    Error::corrupt("it copies from other blocks, which its stream's header does not allow")
}

/// What the workers of one decompression share.
#[derive(Clone)]
pub(crate) struct RecordDecoder {
    pub(super) backend: Backend,
    pub(super) decoders: Pool<BlockDecoder>,
    pub(super) payloads: Pool<Buffer>,
    pub(super) outputs: Pool<Buffer>,
}

impl RecordDecoder {
    pub(crate) fn new(backend: Backend, Workspace { originals, decoders, read_payloads, .. }: Workspace) -> Self {
        Self { backend, decoders, payloads: read_payloads, outputs: originals }
    }

    /// Fills `out`, which has the block's size. Its bytes are verified only if this succeeds.
    pub(crate) fn decode_into(&self, block: &Block, payload: &[u8], out: &mut [u8]) -> Result<()> {
        (block.header.verify_payload(check(payload)))
            .and_then(|()| self.decode_payload(block.fields.coding, payload, out, block.fields.hash))
            .map_err(|error| error.at(block.location))
    }

    /// Fills `out` from bytes that have passed their check, and verifies that it has this `hash`.
    pub(super) fn decode_payload(&self, coding: Coding, payload: &[u8], out: &mut [u8], hash: u64) -> Result<()> {
        let mut hasher = RunningHash::new();
        self.decoders.take().decode(self.backend, coding, payload, out, &mut |stretch| hasher.add(stretch))?;
        verify_original(hasher.finish(), hash)
    }

    /// Loads the payload if it is still unread, and returns the verified original bytes.
    pub(crate) fn decode(&self, block: &Block, payload: Chunk) -> Result<Bytes> {
        let locate = |error: Error| error.at(block.location);
        if block.is_stored() {
            let bytes = payload.load(&self.outputs).map_err(locate)?;
            // The payload is the original bytes, so one hash serves for both checksums.
            let hash = hash(&bytes);
            block
                .header
                .verify_payload(hash as u32)
                .and_then(|()| verify_original(hash, block.fields.hash))
                .map_err(locate)?;
            return Ok(bytes);
        }
        let payload = payload.load(&self.payloads).map_err(locate)?;
        let mut out = self.outputs.take();
        out.reset(block.fields.size as usize)?;
        self.decode_into(block, &payload, &mut out)?;
        Ok(out)
    }
}

/// The memory that encoding a block of `size` bytes takes. Its buffers are the block and its payload.
pub(super) fn encoding_cost(recipe: Recipe, size: usize) -> Cost {
    Cost { scratch: recipe.scratch(size), buffers: 2 * size }
}
