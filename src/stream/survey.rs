//! Rebuilds a catalog without the indexes, from the headers that verify.
//!
//! The hard part is telling our records from those of an archive that we store. Every block header says how far it is
//! from its stream's start, so the records of one stream all imply the same origin. Another origin is a stored archive,
//! the next of several joined streams, or our own stream after bytes were removed or inserted.

use super::catalog::{Catalog, Located, StreamInfo, footer_before};
use super::finds::{Find, What, scan, skip_zeros};
use super::padding::before_padding;
use super::source::Source;
use crate::container::{Content, IndexEntry, Kind, MAX_HEADER_LEN, MAX_PAYLOAD, RecordHeader};
use crate::error::Result;
use crate::method::{Coding, MAX_BLOCK_SIZE};
use std::collections::HashMap;
use std::ops::Range;

/// Whole blocks that may have been cut out of a stream, and still be made up with zeros.
const MOST_MISSING_BLOCKS: u64 = 16;
const MOST_MISSING_BYTES: u32 = MOST_MISSING_BLOCKS as u32 * MAX_BLOCK_SIZE as u32;
const LONGEST_RECORD: u64 = (MAX_HEADER_LEN + MAX_PAYLOAD) as u64;

/// The catalog, and the offsets at which an unknown number of bytes may be missing.
pub(super) fn survey(source: &Source) -> Result<(Catalog, Vec<u64>)> {
    let finds = scan(source)?;
    let last_of_origin: HashMap<_, _> = finds.iter().filter_map(|find| Some((find.origin()?, find))).collect();
    let mut survey = Survey::default();
    survey.open(Content::File);
    let mut rest = &finds[..];
    while let Some(find) = rest.split_off_first() {
        match find.origin() {
            None if find.position != survey.taken.end => continue,
            Some(origin) if origin != survey.origin => {
                if last_of_origin.get(&survey.origin).is_some_and(|last| last.position > find.position) {
                    continue;
                }
                let follows = survey.is_followed_by(source, find)?;
                let is_sure = survey.is_resumed_by(find)
                    || follows && (find.place == Some(0) || find.start() == Some(survey.taken.end));
                if !is_sure && !follows && !survey.seems_outermost(find, last_of_origin[&origin]) {
                    continue;
                }
                if !is_sure && let Some(outer) = survey.enclosing(find, rest) {
                    rest = &rest[outer..];
                    continue;
                }
                survey.move_to(origin, find, follows);
            }
            _ => {}
        }
        survey.take(find, source.len());
    }
    if !survey.closed || skip_zeros(source, survey.taken.end)? < source.len() {
        survey.note_break();
    }
    Ok((survey.catalog, survey.breaks))
}

#[derive(Default)]
struct Survey {
    catalog: Catalog,
    breaks: Vec<u64>,
    /// Of the last record taken: where it claims to lie, whether it does, and whether it is a stored block.
    taken: Range<u64>,
    whole: bool,
    stored: bool,
    /// Of the current stream: its origin, its own offset for its next block, and whether its index has come.
    origin: u32,
    offset: u64,
    closed: bool,
}

/// What a find of another origin is.
impl Survey {
    /// Whether its stream starts where ours was last seen, or after ours and its padding.
    fn is_followed_by(&self, source: &Source, find: &Find) -> Result<bool> {
        let Some(start) = find.start().filter(|&start| start > self.taken.start) else { return Ok(false) };
        if start == self.taken.end || self.closed {
            return Ok(skip_zeros(source, self.taken.end)? >= start);
        }
        // The footer may have outlived the index.
        let origin = before_padding(source, start).and_then(|end| Ok(end - footer_before(source, end)?.stream_len));
        Ok(origin.is_ok_and(|origin| origin as u32 == self.origin))
    }

    /// Whether it comes later in our stream, and bytes before it are gone. A stored archive's origin is later.
    fn is_resumed_by(&self, find: &Find) -> bool {
        let (Some(origin), Some(place), Some(offset)) = (find.origin(), find.place, find.offset) else { return false };
        let removed = self.origin.wrapping_sub(origin);
        let skipped = place.wrapping_sub(self.next_place());
        !self.closed && offset >= self.offset && removed.max(skipped) <= MOST_MISSING_BYTES
    }

    /// Whether it is our next record behind inserted bytes, or one of ours again.
    fn is_pushed_on(&self, find: &Find) -> bool {
        let (What::Record(header), Some(offset)) = (find.what, find.offset) else { return false };
        // Streams of stored blocks all have the same places and offsets.
        let is_next = (find.place, offset) == (Some(self.next_place()), self.offset) && !(self.stored && self.whole);
        is_next || find.position == self.taken.end && self.block_at(offset) == Some(IndexEntry::of(&header))
    }

    fn next_place(&self) -> u32 {
        (self.taken.end as u32).wrapping_sub(self.origin)
    }

    /// The block of the current stream that holds its own `offset`.
    fn block_at(&self, offset: u64) -> Option<IndexEntry> {
        let (blocks, at) = (&self.catalog.blocks, self.catalog.len().checked_sub(self.offset.checked_sub(offset)?)?);
        let block = blocks.get(blocks.partition_point(|block| block.end() <= at))?;
        (block.offset <= at).then_some(block.entry)
    }

    /// Whether the finds of its origin, up to `last`, lie as those within one block of ours would not.
    fn seems_outermost(&self, find: &Find, last: &Find) -> bool {
        let reach = if last.whole { last.end } else { last.position + 1 };
        let displaces_our_header = find.position < self.taken.end + MAX_HEADER_LEN as u64 && reach > self.taken.end;
        // A stored block that is cut short may well end with the archive in it.
        let may_be_stored = self.stored && find.position < self.taken.end;
        displaces_our_header || last.position - find.position > LONGEST_RECORD || last.closes && !may_be_stored
    }

    /// The first of the `later` finds that shows it to lie within a stream that started sooner.
    fn enclosing(&self, find: &Find, later: &[Find]) -> Option<usize> {
        let sooner = self.taken.end..find.start().unwrap_or(0);
        let mut near = later.iter().take_while(|later| later.position - find.position <= LONGEST_RECORD);
        near.position(|later| self.is_resumed_by(later) || later.start().is_some_and(|start| sooner.contains(&start)))
    }
}

impl Survey {
    /// Goes on at another origin: in a new stream, or in the same one if it has only moved.
    fn move_to(&mut self, origin: u32, find: &Find, follows: bool) {
        let starts_later = find.start().is_some_and(|start| start > self.taken.start);
        if self.closed || starts_later && !self.is_pushed_on(find) {
            if !(self.closed && follows) {
                self.note_break();
            }
            self.open(Content::File);
        }
        self.origin = origin;
    }

    fn open(&mut self, content: Content) {
        if self.taken.end == 0 {
            self.catalog.streams.clear();
        }
        let start = self.catalog.len();
        self.catalog.streams.push(StreamInfo { content, bytes: start..start, sides: Vec::new() });
        (self.offset, self.closed) = (0, false);
    }

    fn note_break(&mut self) {
        if self.breaks.last() != Some(&self.catalog.len()) {
            self.breaks.push(self.catalog.len());
        }
    }

    fn stream(&mut self) -> &mut StreamInfo {
        let last = self.catalog.streams.len() - 1;
        &mut self.catalog.streams[last]
    }

    fn take(&mut self, find: &Find, file_len: u64) {
        self.stored = false;
        match find.what {
            What::Start(content) => {
                // Origins come round again after 4 GiB.
                if self.closed {
                    self.open(content);
                }
                self.stream().content = content;
            }
            What::Record(header) if header.kind == Kind::INDEX => {
                match find.offset {
                    Some(size) if size >= self.offset => self.skip_to(size, find.position),
                    None if find.position == self.taken.end => {}
                    _ => self.note_break(),
                }
                self.closed = true;
            }
            What::Record(header) => {
                self.stored = header.block.is_some_and(|block| block.coding == Coding::STORED);
                // One that the end of the file cuts short holds nothing, and what comes before it is a true prefix.
                if find.end <= file_len {
                    self.add(find.position, &header);
                }
            }
        }
        (self.taken, self.whole) = (find.position..find.end, find.whole);
    }

    fn add(&mut self, position: u64, header: &RecordHeader) {
        let entry = IndexEntry::of(header);
        if let Some(block) = header.block {
            if block.offset < self.offset {
                // Unless it is repeated or out of order, the end of one stream and the start of the next are gone.
                if self.block_at(block.offset).is_none_or(|ours| ours == entry) {
                    return;
                }
                self.note_break();
                self.open(Content::File);
            }
            self.skip_to(block.offset, position);
            self.offset = block.offset.saturating_add(block.size.into());
        }
        let record = Located { entry, position, offset: self.catalog.len() };
        self.stream().bytes.end = record.end();
        if header.block.is_some() { self.catalog.blocks.push(record) } else { self.stream().sides.push(record) }
    }

    /// Leaves a gap up to `offset`, if the damaged bytes before `position` could have held that much.
    fn skip_to(&mut self, offset: u64, position: u64) {
        let blocks = position.saturating_sub(self.taken.end) / MAX_HEADER_LEN as u64 + MOST_MISSING_BLOCKS;
        let gap = offset.saturating_sub(self.offset);
        if gap <= blocks.saturating_mul(MAX_BLOCK_SIZE as u64) && self.catalog.len() < u64::MAX / 2 - gap.min(1 << 62) {
            self.stream().bytes.end += gap;
        } else {
            self.note_break();
        }
    }
}
