//! Finds the chosen members in the index, and decodes only their blocks. Damage costs only the members that it hits.

use super::expect_tree;
use super::sink::Relay;
use crate::error::{Error, Result};
use crate::stream::{Archive, Bytes, Located, Totals, is_damage};
use crate::tree::index::{Entries, disagreement, incomplete};
use crate::tree::member::Entry;
use crate::tree::notice::Notice;
use crate::tree::tar::{Event, Parser};
use std::ops::Range;
use std::sync::Arc;

pub(super) fn pick(archive: &Archive, relay: &mut Relay) -> Result<Totals> {
    let streams = &archive.catalog().streams;
    streams.iter().try_for_each(|stream| expect_tree(stream.content))?;
    let (mut numbers, mut wanted_until) = (Vec::new(), vec![0; streams.len()]);
    // A hard link comes after the member that has its data, so those take a second look.
    for second in [false, true] {
        for (stream, until) in wanted_until.iter_mut().enumerate() {
            let mut entries = Entries::new(archive, stream);
            while let Some(entry) = entries.next().transpose() {
                match entry {
                    Ok(entry) if second && !relay.choice.takes(stream, &entry.member) => {}
                    Ok(entry) if !second && !relay.choice.foresee(stream, &entry.member)? => {}
                    Ok(entry) => {
                        let blocks = archive.covering(span(archive, stream, entry));
                        let new = blocks.start.max(numbers.last().map_or(0, |last| last + 1));
                        numbers.extend(new..blocks.end);
                        *until = entry.end();
                    }
                    Err(error) if !is_damage(&error) => return Err(error),
                    Err(_) if second => {}
                    Err(error) => relay.log.tell(Notice::failure(error)),
                }
            }
        }
        if second || !relay.choice.has_aliases() {
            break;
        }
        numbers.clear();
    }
    let mut blocks =
        Blocks { archive, decoded: archive.decode_each(numbers.into_iter()), held: None, totals: Totals::default() };
    for (stream, until) in wanted_until.into_iter().enumerate().filter(|&(_, until)| until > 0) {
        relay.stream = stream;
        let mut entries = Entries::new(archive, stream);
        while let Some(entry) = entries.next().transpose() {
            match entry {
                Ok(entry) if entry.start >= until => break,
                Ok(entry) if relay.choice.takes(stream, &entry.member) => blocks.read(entry, relay)?,
                _ => {}
            }
        }
    }
    Ok(blocks.totals)
}

/// The headers and data of `entry`, among the bytes of all the streams.
fn span(archive: &Archive, stream: usize, entry: &Entry) -> Range<u64> {
    let bytes = &archive.catalog().streams[stream].bytes;
    bytes.start + entry.start..bytes.end.min(bytes.start + entry.body + entry.stored)
}

struct Blocks<'a, D> {
    archive: &'a Archive,
    decoded: D,
    held: Option<(Located, Result<Arc<Bytes>>)>,
    totals: Totals,
}

impl<D: Iterator<Item = (Located, Result<Bytes>)>> Blocks<'_, D> {
    /// The block that holds `offset`, and where it starts.
    fn at(&mut self, offset: u64) -> Result<(u64, Arc<Bytes>)> {
        while self.held.as_ref().is_none_or(|(block, _)| block.end() <= offset) {
            self.held = None;
            let (block, bytes) = self.decoded.next().ok_or_else(incomplete)?;
            self.totals.original += u64::from(block.entry.size);
            self.totals.compressed += block.entry.record_len();
            self.archive.options().report(self.totals);
            self.held = Some((block, bytes.map(Arc::new)));
        }
        let (block, bytes) = self.held.as_ref().filter(|(block, _)| block.offset <= offset).ok_or_else(incomplete)?;
        Ok((block.offset, Arc::clone(bytes.as_ref().map_err(Error::duplicate)?)))
    }

    fn read(&mut self, entry: &Entry, relay: &mut Relay) -> Result<()> {
        let span = span(self.archive, relay.stream, entry);
        let base = span.start - entry.start;
        let (mut parser, mut next) = (Parser::at(entry.start), span.start);
        while next < span.end {
            let (offset, block) = match self.at(next) {
                Ok(found) => found,
                Err(error) if !is_damage(&error) => return Err(error),
                Err(error) => {
                    relay.log.fail(&entry.member.path, error.at("not extracted"));
                    return Ok(());
                }
            };
            while let Some(event) = parser.next(&block, offset - base)? {
                let ended = matches!(event, Event::End);
                if matches!(&event, Event::Begin(head) if head.entry != *entry) {
                    return Err(disagreement(entry));
                }
                relay.pass(event, &block, base + parser.position() - offset)?;
                if ended {
                    return Ok(());
                }
            }
            next = offset + block.len() as u64;
        }
        Err(disagreement(entry))
    }
}
