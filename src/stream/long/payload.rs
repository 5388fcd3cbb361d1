//! The payload of a block with copies: the hash of its own bytes, its copies, and its own bytes coded.

use super::copies::Copies;
use crate::bits::Fields;
use crate::container::{RecordHeader, check, hash};
use crate::error::{Error, Result};
use crate::method::Coding;
use crate::pipeline::{Bytes, Pool, Pooled};
use crate::platform::Buffer;
use crate::stream::block::{Block, RecordDecoder, RecordEncoder, block_header};
use crate::stream::input::Chunk;
use std::sync::Arc;

/// Tuning: about as many buffers as are idle in a steady pipeline.
pub(super) const MOST_IDLE: usize = 4;

/// The verified bytes that a block stores itself, and the copies that make up the rest of it. It has none of those if
/// it is an ordinary block.
pub(in crate::stream) struct OwnBytes {
    pub(in crate::stream) bytes: Arc<Bytes>,
    pub(super) hash: u64,
    pub(super) copies: Copies,
    /// The size and the hash of the whole block.
    pub(super) size: usize,
    pub(super) block_hash: u64,
}

impl OwnBytes {
    /// All the bytes of a block that has no copies.
    pub(super) fn whole(bytes: Arc<Bytes>, hash: u64) -> Self {
        Self { size: bytes.len(), bytes, hash, copies: Copies::default(), block_hash: hash }
    }

    /// The bytes of `block`, which has the hash `block_hash`, that `copies` leave.
    pub(super) fn gather(block: &Bytes, block_hash: u64, copies: Copies) -> Result<Self> {
        let mut bytes = buffer(block.len() - copies.copied_len(), block.len(), block.pool())?;
        let mut filled = 0;
        for stretch in copies.own_stretches(block.len()) {
            bytes[filled..][..stretch.len()].copy_from_slice(&block[stretch.clone()]);
            filled += stretch.len();
        }
        Ok(Self { hash: hash(&bytes), bytes: Arc::new(bytes), copies, size: block.len(), block_hash })
    }

    /// The same bytes, for use as a source alone.
    pub(super) fn without_copies(&self) -> Self {
        Self { size: self.size, ..Self::whole(Arc::clone(&self.bytes), self.hash) }
    }

    pub(in crate::stream) fn has_copies(&self) -> bool {
        !self.copies.list.is_empty()
    }

    /// About how much memory it holds.
    pub(in crate::stream) fn weight(&self) -> usize {
        const OVERHEAD: usize = 512;
        let bytes = if is_pooled(self.bytes.len(), self.size) { self.bytes.capacity() } else { self.bytes.len() };
        bytes + size_of_val(&self.copies.list[..]) + OVERHEAD
    }
}

/// Whether `len` own bytes go in a reused buffer, which has room for a whole block. Few bytes would waste the cache so.
fn is_pooled(len: usize, size: usize) -> bool {
    len >= size - size / 4
}

fn buffer(len: usize, size: usize, pool: &Pool<Buffer>) -> Result<Bytes> {
    if !is_pooled(len, size) {
        // The cache will evict reused buffers to make room for this one, and they must not pile up in the pool.
        pool.shed(MOST_IDLE);
    }
    let mut bytes = if is_pooled(len, size) { pool.take() } else { Pool::default().take() };
    bytes.reset(if is_pooled(len, size) { size } else { len })?;
    bytes.truncate(len);
    Ok(bytes)
}

/// Codes a block that has copies.
pub(super) fn encode(encoder: &RecordEncoder, own: &OwnBytes) -> Result<(RecordHeader, Pooled<Vec<u8>>)> {
    let mut coder = encoder.encoders.take();
    let mut front = own.hash.to_le_bytes().to_vec();
    own.copies.write(&mut coder, encoder.recipe.backend, &mut front)?;
    let mut payload = encoder.payloads.take();
    let coding =
        if own.bytes.is_empty() { Coding::STORED } else { coder.encode(encoder.recipe, &own.bytes, &mut payload)? };
    if coding == Coding::STORED {
        payload.clear();
        payload.extend_from_slice(&own.bytes);
    }
    payload.splice(..0, front);
    Ok((block_header(coding.with_copies(), own.size, own.block_hash, payload.len(), check(&payload)), payload))
}

/// Loads the payload if it is still unread, and returns the block's own bytes.
pub(in crate::stream) fn load_own(decoder: &RecordDecoder, block: &Block, payload: Chunk) -> Result<OwnBytes> {
    if !block.fields.coding.has_copies() {
        return Ok(OwnBytes::whole(Arc::new(decoder.decode(block, payload)?), block.fields.hash));
    }
    decode_own(decoder, block, &payload.load(&decoder.payloads).map_err(|error| error.at(block.location))?)
}

/// The block's own bytes, from its payload.
pub(in crate::stream) fn decode_own(decoder: &RecordDecoder, block: &Block, payload: &[u8]) -> Result<OwnBytes> {
    let size = block.fields.size as usize;
    if !block.fields.coding.has_copies() {
        let mut bytes = buffer(size, size, &decoder.outputs)?;
        decoder.decode_into(block, payload, &mut bytes)?;
        return Ok(OwnBytes::whole(Arc::new(bytes), block.fields.hash));
    }
    decode_with_copies(decoder, block, payload).map_err(|error| error.at(block.location))
}

fn decode_with_copies(decoder: &RecordDecoder, block: &Block, payload: &[u8]) -> Result<OwnBytes> {
    block.header.verify_payload(check(payload))?;
    let size = block.fields.size as usize;
    let mut fields = Fields(payload);
    let hash = fields.u64()?;
    let copies = Copies::parse(&mut fields, &mut decoder.decoders.take(), decoder.backend, block.fields.offset, size)?;
    let mut bytes = buffer(size - copies.copied_len(), size, &decoder.outputs)?;
    let coding = block.fields.coding.of_own_bytes();
    let coded = fields.0;
    if coded.len() > bytes.len() || coded.is_empty() && (!bytes.is_empty() || coding != Coding::STORED) {
        return Err(Error::corrupt(format!("{} own bytes cannot be coded in {}", bytes.len(), coded.len())));
    }
    decoder.decode_payload(coding, coded, &mut bytes, hash)?;
    Ok(OwnBytes { bytes: Arc::new(bytes), hash, copies, size, block_hash: block.fields.hash })
}
