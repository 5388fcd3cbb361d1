//! Codes the blocks of one stream with copies. The workers do all of it, and take turns only with the `Finder`.

use super::anchor_table::AnchorTable;
use super::anchors::anchors;
use super::finder::Finder;
use super::history::{History, Store};
use super::payload::{self, MOST_IDLE, OwnBytes};
use super::sources::SourceCache;
use crate::container::{RecordHeader, hash};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Bytes, Cost, Pooled, Resources, lock};
use crate::stream::block::{RecordDecoder, RecordEncoder};
use crate::stream::damage::is_damage;
use crate::stream::options::Options;
use crossbeam_channel::{Receiver, Sender, bounded};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

pub(in crate::stream) struct LongWriter {
    shared: Arc<Shared>,
    /// Where the finder arrives once the last block pushed is done with it.
    finder: Receiver<Finder>,
    /// The offset of the next block.
    offset: u64,
    table_memory: usize,
}

struct Shared {
    history: History,
    cache: SourceCache,
    decoder: RecordDecoder,
    /// What the table and the cache leave for the workers.
    resources: Resources,
    /// The blocks that the finder knows and the history does not have yet, oldest first, by offset.
    unwritten: Mutex<VecDeque<(u64, Arc<OwnBytes>)>>,
}

/// One block's job. Jobs start in order, so the one that this waits for is always running. If that one fails, it drops
/// its sender, and so this one fails too.
pub(in crate::stream) struct Turn {
    shared: Arc<Shared>,
    offset: u64,
    finder: Receiver<Finder>,
    next: Sender<Finder>,
}

/// The most memory that the table of anchors takes under the caller's `limit`.
pub(in crate::stream) fn table_memory(limit: Option<u64>) -> usize {
    AnchorTable::memory(AnchorTable::size_within(limit))
}

impl LongWriter {
    pub(in crate::stream) fn new(store: Store, options: &Options, encoder: &RecordEncoder) -> Result<Self> {
        let block_size = encoder.recipe.block_size;
        let cost = encoder.cost(block_size).with_copies(block_size);
        let table_size = AnchorTable::size_within(options.asked_memory);
        let table_memory = AnchorTable::memory(table_size);
        let (cache, resources) = SourceCache::new(options.resources.less(table_memory), cost);
        let history = History::new(store, 0, 0);
        let shared =
            Shared { history, cache, decoder: options.record_decoder(), resources, unwritten: Mutex::default() };
        let (sender, finder) = bounded(1);
        let _ = sender.send(Finder::new(table_size, encoder.recipe.level)?);
        Ok(Self { shared: Arc::new(shared), finder, offset: 0, table_memory })
    }

    /// Fails unless `all` has room for the table beside one job of `cost`. Returns what is left for the workers.
    pub(in crate::stream) fn resources_for(&self, all: Resources, cost: Cost) -> Result<Resources> {
        let table = if all.memory.is_some() { self.table_memory } else { 0 };
        all.admit(Cost { scratch: cost.scratch + table, ..cost }).map(|()| self.shared.resources)
    }

    /// The job for the next block, which has `len` bytes.
    pub(in crate::stream) fn turn(&mut self, len: usize) -> Turn {
        let (next, later) = bounded(1);
        let finder = std::mem::replace(&mut self.finder, later);
        let turn = Turn { shared: Arc::clone(&self.shared), offset: self.offset, finder, next };
        self.offset += len as u64;
        turn
    }

    /// Whether a block must be flushed to the output before `note_written`.
    pub(in crate::stream) fn reads_output(&self) -> bool {
        self.shared.history.reads_output()
    }

    /// Takes note that the oldest block has been written at `position`.
    pub(in crate::stream) fn note_written(&self, position: u64, header: RecordHeader, payload: &[u8]) -> Result<()> {
        let Some(fields) = header.block else { return Ok(()) };
        self.shared.history.add(fields.offset, position, header, payload)?;
        lock(&self.shared.unwritten).pop_front();
        Ok(())
    }
}

impl Turn {
    /// As `RecordEncoder::encode`, but with copies where the block repeats earlier ones.
    pub(in crate::stream) fn encode(
        self,
        encoder: &RecordEncoder,
        block: &Arc<Bytes>,
    ) -> Result<(RecordHeader, Option<Pooled<Vec<u8>>>)> {
        let Self { shared, offset, finder, next } = self;
        let hash = hash(block);
        let anchors = anchors(encoder.recipe.backend, block);
        let mut finder = finder.recv().map_err(|_| Error::new(ErrorKind::Internal, "an earlier block failed"))?;
        let copies = finder.next_block(offset, block, &anchors, |offset| shared.source(offset))?;
        let own = shared.cache.pass(offset, || match copies.list.is_empty() {
            true => Ok(OwnBytes::whole(Arc::clone(block), hash)),
            false => OwnBytes::gather(block, hash, copies),
        })?;
        // The cache holds buffers of two pools, and what it evicts of one must not pile up while the other grows.
        block.pool().shed(MOST_IDLE);
        shared.decoder.outputs.shed(MOST_IDLE);
        lock(&shared.unwritten).push_back((offset, Arc::clone(&own)));
        // A failed send only means that the writer has been given up.
        let _ = next.send(finder);
        if !own.has_copies() {
            return encoder.encode_hashed(block, hash);
        }
        payload::encode(encoder, &own).map(|(header, payload)| (header, Some(payload)))
    }
}

impl Shared {
    /// The own bytes of the block at `offset`, as a decoder will have them.
    fn source(&self, offset: u64) -> Result<Arc<OwnBytes>> {
        let source = self.cache.source(offset, || {
            let unwritten =
                lock(&self.unwritten).iter().find(|(at, _)| *at == offset).map(|(_, own)| own.without_copies());
            unwritten.map_or_else(|| self.history.load(&self.decoder, Resources::default(), offset), Ok)
        });
        source.map_err(|error| match is_damage(&error) {
            true => {
                Error::new(ErrorKind::Write, format!("an earlier block does not read back as it was written: {error}"))
            }
            false => error,
        })
    }
}
