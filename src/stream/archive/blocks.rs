//! Reads and decodes single blocks of an archive, for any number of threads.

use super::catalog::Catalog;
use crate::error::{Error, Result};
use crate::pipeline::{Cost, Resources, Width};
use crate::stream::block::{Block, RecordDecoder, decoding_cost};
use crate::stream::input::{Chunk, Source};
use crate::stream::long::{Assembled, OwnBytes, SourceCache, fail_on_gap, load_own, no_such_source};
use crate::stream::options::Options;
use crate::stream::parity::Fallback;
use std::ops::Range;
use std::sync::Arc;

/// Tuning: a remote source's blocks are fetched together until they come to this many bytes. More would leave workers
/// idle.
const COALESCE_UP_TO: u64 = 1 << 20;
/// Tuning: fetching this many unwanted bytes between two blocks is taken to cost less than another round trip.
const MAX_BRIDGED: u64 = 16 << 10;

/// A block's number, and the indexes in it that are wanted.
pub(crate) type Part = (usize, Range<usize>);

pub(super) struct Blocks {
    pub(super) source: Arc<Source>,
    pub(super) catalog: Catalog,
    pub(super) options: Options,
    decoder: RecordDecoder,
    cache: SourceCache,
    /// What the cache of sources leaves for the workers.
    resources: Resources,
    /// It is `None` if the archive has no parity.
    fallback: Option<Fallback>,
}

impl Blocks {
    pub(super) fn new(source: Arc<Source>, catalog: Catalog, options: &Options) -> Self {
        let with_copies = catalog.blocks.iter().map(|block| block.entry).filter(|entry| entry.coding.has_copies());
        let costs = with_copies.map(|entry| decoding_cost(entry.coding, entry.size, entry.payload_len));
        let (cache, resources) = match costs.max_by_key(|cost| cost.scratch + cost.buffers) {
            Some(cost) => SourceCache::new(options.resources, cost),
            None => (SourceCache::without_room(), options.resources),
        };
        let fallback = catalog.has_parity().then(Fallback::default);
        Self {
            source,
            catalog,
            options: options.clone(),
            decoder: options.record_decoder(),
            cache,
            resources,
            fallback,
        }
    }

    fn cost(&self, number: usize) -> Cost {
        let entry = self.catalog.blocks[number].entry;
        let mut cost = decoding_cost(entry.coding, entry.size, entry.payload_len);
        if self.source.is_remote() {
            // The record is fetched whole, and its payload is copied from there.
            cost.buffers += entry.payload_len as usize;
        }
        cost
    }

    /// How many such blocks are decoded at once. One that is too large for the memory allowed says so when it is decoded.
    pub(super) fn width(&self, number: usize) -> Width {
        self.resources.width(self.cost(number)).unwrap_or(Width::INLINE)
    }

    /// Pairs each part with the source to read it from. Neighbouring blocks of a remote archive share one that fetches
    /// them all at once.
    pub(super) fn plan_reads<P: Iterator<Item = Part>>(
        self: &Arc<Self>,
        parts: P,
    ) -> impl Iterator<Item = (Part, Arc<Source>)> + use<P> {
        let shared = Arc::clone(self);
        let mut parts = parts.peekable();
        let groups = std::iter::from_fn(move || {
            let blocks = &shared.catalog.blocks;
            let mut group = vec![parts.next()?];
            let mut range = blocks[group[0].0].positions();
            while range.end - range.start < COALESCE_UP_TO
                && let Some(part) = parts.next_if(|&(next, _)| {
                    let next = blocks[next].positions();
                    (range.end..=range.end + MAX_BRIDGED).contains(&next.start)
                        && next.end - next.start <= COALESCE_UP_TO
                })
            {
                range.end = blocks[part.0].positions().end;
                group.push(part);
            }
            let source = shared.source.coalescing(range);
            Some(group.into_iter().map(move |part| (part, Arc::clone(&source))))
        });
        groups.flatten()
    }

    /// Fills `out` from index `start` of a block, and caches the block for the next read.
    pub(super) fn read(&self, number: usize, source: Arc<Source>, start: usize, out: &mut [u8]) -> Result<()> {
        let located = &self.catalog.blocks[number];
        // The cache keeps as many blocks as a parallel job could have in flight, so it obeys the same memory limit.
        let own = self.cache.keep(located.offset, self.width(number).depth, || self.own_bytes(number, source))?;
        let gaps =
            self.cache.assemble_into(located.location(number), &own, start, out, |offset| self.source_at(offset))?;
        fail_on_gap(&gaps)
    }

    pub(super) fn decode(&self, number: usize, source: Arc<Source>, wanted: Range<usize>) -> Result<Assembled> {
        let located = &self.catalog.blocks[number];
        let own = self.cache.pass(located.offset, || self.own_bytes(number, source))?;
        self.cache.assemble(&self.decoder, located.location(number), &own, wanted, |offset| self.source_at(offset))
    }

    fn source_at(&self, offset: u64) -> Result<OwnBytes> {
        let blocks = &self.catalog.blocks;
        let number = blocks.binary_search_by_key(&offset, |block| block.offset).map_err(|_| no_such_source())?;
        self.own_bytes(number, self.source.coalescing(blocks[number].positions()))
    }

    /// Calls `read` on `source` and then, if that meets damage, on the view of the archive that its parity repairs.
    pub(super) fn repairing<T>(&self, source: Arc<Source>, read: impl Fn(Arc<Source>) -> Result<T>) -> Result<T> {
        match (read(source), &self.fallback) {
            (Err(error), Some(fallback)) => fallback.retry(error, &self.source, &self.options, read),
            (outcome, _) => outcome,
        }
    }

    fn own_bytes(&self, number: usize, source: Arc<Source>) -> Result<OwnBytes> {
        self.repairing(source, |source| self.read_own_bytes(number, source))
    }

    fn read_own_bytes(&self, number: usize, source: Arc<Source>) -> Result<OwnBytes> {
        let located = &self.catalog.blocks[number];
        let location = located.location(number);
        let header = self.options.resources.admit(self.cost(number)).and_then(|()| located.header(&source));
        let header = header.map_err(|error| error.at(location))?;
        let fields = header.block.ok_or_else(|| Error::corrupt("it is not a block").at(location))?;
        let payload = Chunk::Unread { source, position: located.payload_position(), len: header.payload_len as usize };
        load_own(&self.decoder, &Block { header, fields, location }, payload)
    }
}
