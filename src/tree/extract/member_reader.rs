//! Reads single members out of an archive, decoding only the blocks that hold them.

use crate::error::{Error, Result};
use crate::pipeline::Bytes;
use crate::stream::{Archive, Assembled, Located, Part, Totals, is_damage};
use crate::tree::index::{disagreement, incomplete};
use crate::tree::member::Entry;
use crate::tree::tar::{TarEvent, TarParser};
use std::ops::Range;
use std::sync::Arc;

/// The blocks to decode, ascending and each once, with the part of each from its first wanted byte to its last.
#[derive(Default)]
pub(super) struct BlockList(Vec<Part>);

impl BlockList {
    /// Adds the blocks that hold `entry`, which must lie after all those added before.
    pub(super) fn add(&mut self, archive: &Archive, stream: usize, entry: &Entry) {
        for (number, part) in archive.parts(span(archive, stream, entry)) {
            match self.0.last_mut() {
                Some((last, wanted)) if *last == number => {
                    *wanted = wanted.start.min(part.start)..wanted.end.max(part.end)
                }
                Some((last, _)) if *last > number => {}
                _ => self.0.push((number, part)),
            }
        }
    }

    pub(super) fn decode(self, archive: &Archive) -> impl Iterator<Item = (Located, Result<Assembled>)> + use<> {
        archive.decode_each(self.0.into_iter())
    }
}

/// The offsets of the headers and data of `entry`, counted through all the joined streams.
fn span(archive: &Archive, stream: usize, entry: &Entry) -> Range<u64> {
    let bytes = &archive.catalog().streams[stream].bytes;
    bytes.start + entry.start..bytes.end.min(bytes.start + entry.data_start + entry.stored)
}

/// Reads members in ascending order from the `decoded` blocks of a `BlockList`.
pub(super) struct MemberReader<'a, D> {
    archive: &'a Archive,
    decoded: D,
    /// The block decoded last, which the next member may share.
    current: Option<(Located, Result<Assembled>)>,
    pub(super) totals: Totals,
}

impl<'a, D: Iterator<Item = (Located, Result<Assembled>)>> MemberReader<'a, D> {
    pub(super) fn new(archive: &'a Archive, decoded: D) -> Self {
        Self { archive, decoded, current: None, totals: Totals::default() }
    }

    /// Moves on to the block that holds the first of `wanted`. Returns the offset at which that block starts, and its bytes.
    fn block_at(&mut self, wanted: Range<u64>) -> Result<(u64, Arc<Bytes>)> {
        let offset = wanted.start;
        while self.current.as_ref().is_none_or(|(block, _)| block.end() <= offset) {
            self.current = None;
            let (block, bytes) = self.decoded.next().ok_or_else(incomplete)?;
            self.totals.original += u64::from(block.entry.size);
            self.totals.compressed += block.entry.record_len();
            self.archive.options().report(self.totals)?;
            self.current = Some((block, bytes));
        }
        let (block, bytes) =
            self.current.as_ref().filter(|(block, _)| block.offset <= offset).ok_or_else(incomplete)?;
        let decoded = bytes.as_ref().map_err(Error::duplicate)?;
        decoded.require(block.part(&wanted))?;
        Ok((block.offset, Arc::clone(&decoded.bytes)))
    }

    /// Parses the member `entry`. For each event, `pass` gets the event, its block, and how many bytes of the block
    /// have been parsed. Returns the damage that cut the member short, if any did.
    pub(super) fn read(
        &mut self,
        stream: usize,
        entry: &Entry,
        mut pass: impl FnMut(TarEvent, &Arc<Bytes>, u64) -> Result<()>,
    ) -> Result<Option<Error>> {
        let span = span(self.archive, stream, entry);
        // The parser and the entry count offsets from the start of their own stream, which is at `base`.
        let base = span.start - entry.start;
        let mut parser = TarParser::at(entry.start);
        let mut next = span.start;
        while next < span.end {
            let (offset, block) = match self.block_at(next..span.end) {
                Ok(block) => block,
                Err(error) if !is_damage(&error) => return Err(error),
                Err(damage) => return Ok(Some(damage)),
            };
            while let Some(event) = parser.next(&block, offset - base)? {
                let ended = matches!(event, TarEvent::End);
                if matches!(&event, TarEvent::Begin(headers) if headers.entry != *entry) {
                    return Err(disagreement(entry));
                }
                pass(event, &block, base + parser.offset() - offset)?;
                if ended {
                    return Ok(None);
                }
            }
            next = offset + block.len() as u64;
        }
        Err(disagreement(entry))
    }
}
