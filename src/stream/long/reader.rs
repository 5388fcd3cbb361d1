//! Decodes the blocks of one stream with copies, as they are read front to back.

use super::history::{History, Store};
use super::payload::load_own;
use super::sources::{SourceCache, fail_on_gap};
use crate::error::Result;
use crate::pipeline::{Bytes, Resources};
use crate::stream::block::{Block, RecordDecoder};
use crate::stream::input::Chunk;
use std::sync::Arc;

/// What the workers share. No worker waits for another's block: if a source is not cached, it decodes that itself.
pub(in crate::stream) struct LongReader {
    history: History,
    cache: SourceCache,
    /// What the cache leaves for the workers.
    pub(in crate::stream) resources: Resources,
    /// All that the caller allows, which bounds the size of a source.
    limit: Resources,
}

impl LongReader {
    /// For the stream that begins with `block`. If that comes from a pipe, the records are kept in `copy_store`.
    pub(in crate::stream) fn new(
        block: &Block,
        payload: &Chunk,
        copy_store: fn() -> Result<Store>,
        resources: Resources,
    ) -> Result<Self> {
        let store = match payload {
            Chunk::Unread { source, .. } => Store::Input(Arc::clone(source)),
            Chunk::Read(_) => copy_store()?,
        };
        let limit = resources;
        let (cache, resources) = SourceCache::new(limit, block.cost().with_copies(block.fields.size as usize));
        Ok(Self {
            history: History::new(store, block.location.number, block.location.position),
            cache,
            resources,
            limit,
        })
    }

    /// Takes note of the next block. It must come before any later block is decoded.
    pub(in crate::stream) fn add(&self, block: &Block, payload: &Chunk) -> Result<()> {
        let payload = if let Chunk::Read(bytes) = payload { &bytes[..] } else { &[] };
        self.history.add(block.location.offset, block.location.position, block.header, payload)
    }

    /// Returns the block's verified original bytes.
    pub(in crate::stream) fn decode(
        &self,
        decoder: &RecordDecoder,
        block: &Block,
        payload: Chunk,
    ) -> Result<Arc<Bytes>> {
        let own = self.cache.pass(block.location.offset, || load_own(decoder, block, payload))?;
        let load = |offset| self.history.load(decoder, self.limit, offset);
        let assembled = self.cache.assemble(decoder, block.location, &own, 0..own.size, load)?;
        fail_on_gap(&assembled.gaps).map(|()| assembled.bytes)
    }
}
