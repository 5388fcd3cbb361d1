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
    encoders: Pool<BlockEncoder>,
    payloads: Pool<Vec<u8>>,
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
        let hash = hash(block);
        let mut payload = self.payloads.take();
        let coding = self.encoders.take().encode(self.recipe, block, &mut payload)?;
        let payload = (coding != Coding::STORED).then_some(payload);
        let (payload_len, payload_check) = payload.as_ref().map_or((block.len(), hash as u32), |p| (p.len(), check(p)));
        let block = Some(BlockFields { coding, size: block.len() as u32, offset: 0, hash, place: 0 });
        Ok((RecordHeader { kind: Kind::BLOCK, payload_len: payload_len as u32, payload_check, block }, payload))
    }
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
    Cost { scratch: coding.scratch(size as usize), buffers: (size + payload_len) as usize }
}

impl Block {
    pub(crate) fn cost(&self) -> Cost {
        decoding_cost(self.fields.coding, self.fields.size, self.header.payload_len)
    }

    fn verify_original(&self, hash: u64) -> Result<()> {
        if hash == self.fields.hash { Ok(()) } else { Err(Error::corrupt("the decoded data fails its checksum")) }
    }

    fn is_stored(&self) -> bool {
        self.fields.coding == Coding::STORED && self.header.payload_len == self.fields.size
    }
}

/// What the workers of one decompression share.
#[derive(Clone)]
pub(crate) struct RecordDecoder {
    backend: Backend,
    decoders: Pool<BlockDecoder>,
    payloads: Pool<Buffer>,
    outputs: Pool<Buffer>,
}

impl RecordDecoder {
    pub(crate) fn new(backend: Backend, Workspace { originals, decoders, read_payloads, .. }: Workspace) -> Self {
        Self { backend, decoders, payloads: read_payloads, outputs: originals }
    }

    /// Fills `out`, which has the block's size. Its bytes are verified only if this succeeds.
    pub(crate) fn decode_into(&self, block: &Block, payload: &[u8], out: &mut [u8]) -> Result<()> {
        let mut decoder = self.decoders.take();
        let mut hasher = RunningHash::new();
        (block.header.verify_payload(check(payload)))
            .and_then(|()| {
                decoder.decode(self.backend, block.fields.coding, payload, out, &mut |stretch| hasher.add(stretch))
            })
            .and_then(|()| block.verify_original(hasher.finish()))
            .map_err(|error| error.at(block.location))
    }

    /// Loads the payload if it is still unread, and returns the verified original bytes.
    pub(crate) fn decode(&self, block: &Block, payload: Chunk) -> Result<Bytes> {
        let locate = |error: Error| error.at(block.location);
        if block.is_stored() {
            let bytes = payload.load(&self.outputs).map_err(locate)?;
            // The payload is the original bytes, so one hash serves for both checksums.
            let hash = hash(&bytes);
            block.header.verify_payload(hash as u32).and_then(|()| block.verify_original(hash)).map_err(locate)?;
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
