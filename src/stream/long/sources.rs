//! Caches the own bytes of blocks, and puts blocks together from them.

use super::copies::{FarCopy, SourceName, out_of_bounds};
use super::payload::OwnBytes;
use crate::container::hash;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Bytes, Cost, Resources};
use crate::stream::block::{BlockLocation, RecordDecoder, verify_original};
use crate::stream::cache::Cache;
use crate::stream::damage::is_damage;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Tuning: the most bytes of sources that are cached. The encoder counts on most of it to keep decoding quick.
pub(super) const CACHE_SIZE: usize = 256 << 20;

/// Indexes in a block whose source is damaged.
pub(in crate::stream) struct Gap {
    pub(in crate::stream) range: Range<usize>,
    pub(in crate::stream) cause: Arc<Error>,
}

/// A block, of which the part that was asked for is verified, but for any gaps.
pub(crate) struct Assembled {
    pub(crate) bytes: Arc<Bytes>,
    /// In order.
    pub(in crate::stream) gaps: Vec<Gap>,
}

impl Assembled {
    /// Fails if any of these indexes are lost.
    pub(crate) fn require(&self, range: Range<usize>) -> Result<()> {
        let later = &self.gaps[self.gaps.partition_point(|gap| gap.range.end <= range.start)..];
        fail_on_gap(&later[..later.partition_point(|gap| gap.range.start < range.end)])
    }
}

pub(in crate::stream) fn fail_on_gap(gaps: &[Gap]) -> Result<()> {
    gaps.first().map_or(Ok(()), |gap| Err(gap.cause.duplicate()))
}

/// Own bytes, by their blocks' offsets through all the joined streams.
pub(in crate::stream) struct SourceCache {
    cache: Cache<OwnBytes>,
    room: usize,
    /// Whether a block with copies has been met. Until then no block is likely to be a source, and caching them would
    /// only cost the time to fault in fresh memory.
    has_met_copies: AtomicBool,
}

impl SourceCache {
    /// A cache that leaves memory for jobs of this cost. Also returns what it leaves of `resources`.
    pub(in crate::stream) fn new(resources: Resources, cost: Cost) -> (Self, Resources) {
        let (room, rest) = resources.set_aside(CACHE_SIZE, cost);
        (Self { cache: Cache::new(), room, has_met_copies: AtomicBool::new(false) }, rest)
    }

    /// For an archive without copies, where only `keep` caches anything.
    pub(in crate::stream) fn without_room() -> Self {
        Self { cache: Cache::new(), room: 0, has_met_copies: AtomicBool::new(false) }
    }

    /// The own bytes of the block at `offset`, from the cache or else from `load`. The latest `least` blocks stay in the
    /// cache, whatever its room.
    pub(in crate::stream) fn keep(
        &self,
        offset: u64,
        least: usize,
        load: impl FnOnce() -> Result<OwnBytes>,
    ) -> Result<Arc<OwnBytes>> {
        self.cache.get(offset, self.room, least, || {
            let own = load()?;
            let weight = own.weight();
            Ok((own, weight))
        })
    }

    /// As `keep`, for a block that is met in its turn. It is cached only in case later ones copy from it.
    pub(in crate::stream) fn pass(
        &self,
        offset: u64,
        load: impl FnOnce() -> Result<OwnBytes>,
    ) -> Result<Arc<OwnBytes>> {
        if self.has_met_copies.load(Relaxed) { self.keep(offset, 0, load) } else { load().map(Arc::new) }
    }

    /// As `keep`, for a block that is wanted as a source.
    pub(super) fn source(&self, offset: u64, load: impl FnOnce() -> Result<OwnBytes>) -> Result<Arc<OwnBytes>> {
        self.has_met_copies.store(true, Relaxed);
        self.keep(offset, 0, load)
    }

    /// The `wanted` part of `block`, in a buffer of the block's size. `load` decodes the block at an offset.
    pub(in crate::stream) fn assemble(
        &self,
        decoder: &RecordDecoder,
        block: BlockLocation,
        own: &OwnBytes,
        wanted: Range<usize>,
        load: impl Fn(u64) -> Result<OwnBytes>,
    ) -> Result<Assembled> {
        if !own.has_copies() {
            return Ok(Assembled { bytes: Arc::clone(&own.bytes), gaps: Vec::new() });
        }
        let mut bytes = decoder.outputs.take();
        bytes.reset(own.size)?;
        let gaps = self.assemble_into(block, own, wanted.start, &mut bytes[wanted], load)?;
        Ok(Assembled { bytes: Arc::new(bytes), gaps })
    }

    /// Fills `out` with the bytes of `block` from index `start`, loading only the sources that they need. Returns the
    /// gaps that damaged sources leave, where `out` has zeros.
    ///
    /// Every byte comes from own bytes that have passed their hash. A whole block must pass its own as well.
    pub(in crate::stream) fn assemble_into(
        &self,
        block: BlockLocation,
        own: &OwnBytes,
        start: usize,
        out: &mut [u8],
        load: impl Fn(u64) -> Result<OwnBytes>,
    ) -> Result<Vec<Gap>> {
        let end = start + out.len();
        let mut own_at = 0;
        for stretch in own.copies.own_stretches(own.size).take_while(|stretch| stretch.start < end) {
            put(&own.bytes[own_at..][..stretch.len()], stretch.start, out, start);
            own_at += stretch.len();
        }
        let list = &own.copies.list;
        let list = &list[list.partition_point(|copy| copy.range().end <= start)..];
        let list = &list[..list.partition_point(|copy| copy.range().start < end)];
        let mut gaps = Vec::new();
        for (name, number) in own.copies.sources.iter().zip(0..) {
            let mut copies = list.iter().filter(|copy| copy.source == number).peekable();
            if copies.peek().is_none() {
                continue;
            }
            match self.named_source(block, *name, &load) {
                Ok(source) => copies.try_for_each(|copy| {
                    let bytes = copied(&source, *copy).ok_or_else(|| out_of_bounds().at(block))?;
                    put(bytes, copy.at as usize, out, start);
                    Ok::<_, Error>(())
                })?,
                Err(error) if !is_damage(&error) => return Err(error),
                Err(damage) => {
                    let cause = Arc::new(damage);
                    for range in copies.map(|copy| copy.range().start.max(start)..copy.range().end.min(end)) {
                        out[range.start - start..range.end - start].fill(0);
                        gaps.push(Gap { range, cause: Arc::clone(&cause) });
                    }
                }
            }
        }
        if gaps.is_empty() && own.has_copies() && out.len() == own.size {
            verify_original(hash(out), own.block_hash).map_err(|error| error.at(block))?;
        }
        gaps.sort_by_key(|gap| gap.range.start);
        Ok(gaps)
    }

    fn named_source(
        &self,
        block: BlockLocation,
        name: SourceName,
        load: impl Fn(u64) -> Result<OwnBytes>,
    ) -> Result<Arc<OwnBytes>> {
        // After a recovery has closed a gap of unknown size, a block may lie nearer the start than it says.
        let offset = block.offset.checked_sub(name.distance).ok_or_else(no_such_source);
        let source = offset.and_then(|offset| self.source(offset, || load(offset))).and_then(|source| {
            let is_named = source.hash as u32 == name.check;
            if is_named { Ok(source) } else { Err(Error::corrupt("that is not the block that was copied")) }
        });
        source.map_err(|error| match error.kind() {
            ErrorKind::Cancelled => error,
            _ => error.at(format_args!("block {} copies from an earlier one", block.number)),
        })
    }
}

/// The error for an offset at which no block starts.
pub(in crate::stream) fn no_such_source() -> Error {
    Error::corrupt("no block starts where it says")
}

fn copied(source: &OwnBytes, copy: FarCopy) -> Option<&[u8]> {
    source.bytes.get(copy.from as usize..)?.get(..copy.len as usize)
}

/// Copies the part of `bytes`, which belong at index `at` of a block, that falls in `out`, which begins at `start`.
fn put(bytes: &[u8], at: usize, out: &mut [u8], start: usize) {
    let overlap = at.max(start)..(at + bytes.len()).min(start + out.len());
    if !overlap.is_empty() {
        out[overlap.start - start..overlap.end - start].copy_from_slice(&bytes[overlap.start - at..overlap.end - at]);
    }
}
