//! Finds the chosen members in the index, and decodes only their blocks. Damage costs only the members that it hits.

use super::content::expect_tree;
use super::sink::Relay;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Bytes;
use crate::stream::{Archive, Located, Totals, is_damage};
use crate::tree::index::{Entries, disagreement, incomplete};
use crate::tree::member::{Entry, Head, MemberKind};
use crate::tree::name;
use crate::tree::notice::Notice;
use crate::tree::tar::{Event, Parser};
use std::ops::Range;
use std::sync::Arc;

pub(super) fn pick(archive: &Archive, relay: &mut Relay) -> Result<Totals> {
    let streams = &archive.catalog().streams;
    streams.iter().try_for_each(|stream| expect_tree(stream.content))?;
    let (mut numbers, mut wanted_until) = (Vec::new(), vec![0; streams.len()]);
    let mut parents = Parents::default();
    // A hard link comes after the member that has its data, so those take a second look.
    for second in [false, true] {
        for (stream, until) in wanted_until.iter_mut().enumerate() {
            let mut entries = Entries::new(archive, stream);
            while let Some(entry) = entries.next().transpose() {
                if let (Ok(entry), false, true) = (&entry, second, relay.takes_parents()) {
                    parents.note(stream, entry, relay.choice.wants_quietly(&entry.member.path))?;
                }
                match entry {
                    Ok(entry) if second && !relay.choice.takes(stream, &entry.member) => {}
                    Ok(entry) if !second && !relay.choice.foresee(stream, &entry.member)? => {}
                    Ok(entry) => {
                        add_blocks(&mut numbers, archive, stream, entry);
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
    // The folders come first, because a member may be extracted under the name of a later hard link.
    make_parents(archive, parents.needed, relay)?;
    let mut blocks = Blocks::new(archive, archive.decode_each(numbers.into_iter()));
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

/// Adds the numbers of the blocks that hold `entry`, which lies after all those added before.
fn add_blocks(numbers: &mut Vec<usize>, archive: &Archive, stream: usize, entry: &Entry) {
    let blocks = archive.covering(span(archive, stream, entry));
    numbers.extend(blocks.start.max(numbers.last().map_or(0, |last| last + 1))..blocks.end);
}

/// The folders that are not chosen themselves, but hold a member that is.
#[derive(Default)]
struct Parents {
    needed: Vec<(usize, Entry)>,
    /// Those on the way to the last member that are not yet known to be needed, with their streams.
    passed: Vec<(usize, Entry)>,
    bytes: usize,
}

impl Parents {
    const MOST_BYTES: usize = 96 << 20;

    fn note(&mut self, stream: usize, entry: &Entry, is_chosen: bool) -> Result<()> {
        let weight = |entry: &Entry| size_of::<Entry>() + entry.member.path.len();
        let leads_here =
            |folder: &Entry| name::below(&entry.member.path, &folder.member.path).is_some_and(|it| !it.is_empty());
        while let Some((_, folder)) = self.passed.pop_if(|(_, folder)| !leads_here(folder)) {
            self.bytes -= weight(&folder);
        }
        if is_chosen {
            self.needed.append(&mut self.passed);
        } else if entry.member.kind == MemberKind::Directory {
            self.bytes += weight(entry);
            self.passed.push((stream, entry.clone()));
        }
        if self.bytes > Self::MOST_BYTES {
            return Err(Error::new(
                ErrorKind::Limit,
                "the chosen members lie in too many folders; choose fewer, or all",
            ));
        }
        Ok(())
    }
}

/// Only a folder's header shows whether its group bits are the mask of an access control list, so that is read too.
fn make_parents(archive: &Archive, parents: Vec<(usize, Entry)>, relay: &mut Relay) -> Result<()> {
    let mut numbers = Vec::new();
    parents.iter().for_each(|(stream, entry)| add_blocks(&mut numbers, archive, *stream, entry));
    let mut blocks = Blocks::new(archive, archive.decode_each(numbers.into_iter()));
    for (stream, mut entry) in parents {
        let mut head = None;
        let damage = blocks.parse(stream, &entry, |event, _, _| {
            if let Event::Begin(found) = event {
                head = Some(found);
            }
            Ok(())
        })?;
        if let Some(damage) = damage
            && let Some(cut) = entry.member.cut_mode_for_lost_acl()
        {
            relay.log.remark(&entry.member.path, damage.at(cut));
        }
        relay.parent(head.unwrap_or(Head { entry, xattrs: Vec::new() }))?;
    }
    Ok(())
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

impl<'a, D: Iterator<Item = (Located, Result<Bytes>)>> Blocks<'a, D> {
    fn new(archive: &'a Archive, decoded: D) -> Self {
        Self { archive, decoded, held: None, totals: Totals::default() }
    }

    /// The block that holds `offset`, and where it starts.
    fn at(&mut self, offset: u64) -> Result<(u64, Arc<Bytes>)> {
        while self.held.as_ref().is_none_or(|(block, _)| block.end() <= offset) {
            self.held = None;
            let (block, bytes) = self.decoded.next().ok_or_else(incomplete)?;
            self.totals.original += u64::from(block.entry.size);
            self.totals.compressed += block.entry.record_len();
            self.archive.options().report(self.totals)?;
            self.held = Some((block, bytes.map(Arc::new)));
        }
        let (block, bytes) = self.held.as_ref().filter(|(block, _)| block.offset <= offset).ok_or_else(incomplete)?;
        Ok((block.offset, Arc::clone(bytes.as_ref().map_err(Error::duplicate)?)))
    }

    fn read(&mut self, entry: &Entry, relay: &mut Relay) -> Result<()> {
        if let Some(damage) = self.parse(relay.stream, entry, |event, block, taken| relay.pass(event, block, taken))? {
            relay.log.fail(&entry.member.path, damage.at("not extracted"));
        }
        Ok(())
    }

    /// Gives `pass` each event of a member, its block, and how much of that is parsed. Returns any damage that cut the
    /// member short.
    fn parse(
        &mut self,
        stream: usize,
        entry: &Entry,
        mut pass: impl FnMut(Event, &Arc<Bytes>, u64) -> Result<()>,
    ) -> Result<Option<Error>> {
        let span = span(self.archive, stream, entry);
        let base = span.start - entry.start;
        let (mut parser, mut next) = (Parser::at(entry.start), span.start);
        while next < span.end {
            let (offset, block) = match self.at(next) {
                Ok(found) => found,
                Err(error) if !is_damage(&error) => return Err(error),
                Err(damage) => return Ok(Some(damage)),
            };
            while let Some(event) = parser.next(&block, offset - base)? {
                let ended = matches!(event, Event::End);
                if matches!(&event, Event::Begin(head) if head.entry != *entry) {
                    return Err(disagreement(entry));
                }
                pass(event, &block, base + parser.position() - offset)?;
                if ended {
                    return Ok(None);
                }
            }
            next = offset + block.len() as u64;
        }
        Err(disagreement(entry))
    }
}
