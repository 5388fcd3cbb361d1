//! Rebuilds a catalog without the indexes, by a forward scan for headers that verify.
//!
//! The hard part is telling our records from those of an archive that we store. Every block header says how far it is
//! from its stream's start, so the records of one stream all imply the same origin, and a stored archive's another.

use super::catalog::{Catalog, Located, StreamInfo, read_payload};
use super::source::Source;
use crate::bits::padded;
use crate::container::{
    Content, FOOTER_LEN, Footer, IndexEntry, Kind, MAGIC, MARKER, MAX_HEADER_LEN, RecordHeader, STREAM_HEADER_LEN,
    parse_index, parse_stream_header,
};
use crate::error::{ErrorKind, Result};
use crate::method::MAX_BLOCK_SIZE;
use std::collections::HashMap;

/// Whole blocks that may have been cut out of a stream, and still be made up with zeros.
const MOST_MISSING_BLOCKS: u64 = 16;

#[derive(Clone, Copy)]
enum What {
    Start(Content),
    Record(RecordHeader),
}

#[derive(Clone, Copy)]
struct Find {
    what: What,
    position: u64,
    end: u64,
    /// Where it says its stream starts, modulo 2^32. A skippable record does not say.
    origin: Option<u32>,
    /// For an index with its footer: that the file ends after it, or goes on with another stream.
    closes: bool,
}

/// The catalog, and the offsets at which an unknown number of bytes may be missing.
pub(super) fn survey(source: &Source) -> Result<(Catalog, Vec<u64>)> {
    let finds = scan(source)?;
    let mut last_of_origin = HashMap::new();
    for (number, find) in finds.iter().enumerate() {
        last_of_origin.extend(find.origin.map(|origin| (origin, number)));
    }
    let mut builder = Builder::default();
    builder.open(Content::File);
    let (mut origin, mut fresh) = (0, true);
    for (number, find) in finds.iter().enumerate() {
        // A record that the end of the file cuts short holds nothing to recover, and what comes before it is a true prefix.
        if find.end > source.len() && matches!(find.what, What::Record(header) if header.kind != Kind::INDEX) {
            break;
        }
        let adjoins = find.position == builder.position;
        match find.origin {
            Some(other) if other != origin => {
                let enclosed = last_of_origin.get(&origin).is_some_and(|&last| last > number);
                let follows = builder.closed && is_blank(source, builder.position, find.position)?;
                if enclosed || !(follows || adjoins || finds[last_of_origin[&other]].closes) {
                    continue;
                }
                origin = other;
                // Unless it starts a stream, bytes were removed or inserted, and the same stream goes on.
                if builder.closed || matches!(find.what, What::Start(_)) {
                    builder.open(Content::File);
                    fresh = true;
                }
            }
            None if !adjoins => continue,
            _ => {}
        }
        match find.what {
            What::Start(content) if fresh => builder.stream().content = content,
            What::Start(_) => {}
            What::Record(header) => builder.add(source, find, &header)?,
        }
        (builder.position, fresh) = (find.end, false);
    }
    builder.note_open_end();
    Ok((builder.catalog, builder.breaks))
}

#[derive(Default)]
struct Builder {
    catalog: Catalog,
    breaks: Vec<u64>,
    /// The end of the last record taken.
    position: u64,
    /// The current stream's own offset for its next block.
    offset: u64,
    closed: bool,
}

impl Builder {
    fn open(&mut self, content: Content) {
        if self.position == 0 {
            self.catalog.streams.clear();
        }
        self.note_open_end();
        let start = self.catalog.len();
        self.catalog.streams.push(StreamInfo { content, bytes: start..start, sides: Vec::new() });
        (self.offset, self.closed) = (0, false);
    }

    fn note_open_end(&mut self) {
        if !self.closed && !self.catalog.streams.is_empty() {
            self.breaks.push(self.catalog.len());
        }
    }

    fn stream(&mut self) -> &mut StreamInfo {
        let last = self.catalog.streams.len() - 1;
        &mut self.catalog.streams[last]
    }

    fn add(&mut self, source: &Source, find: &Find, header: &RecordHeader) -> Result<()> {
        if header.kind == Kind::INDEX {
            let payload = read_payload(source, find.position, header).ok();
            let sizes = payload.as_deref().map(|payload| parse_index(payload).map(|e| Ok(u64::from(e?.size))).sum());
            match sizes {
                Some(Result::Ok(size)) => self.skip_to(size, find.position),
                _ if find.position != self.position => self.note_open_end(),
                _ => {}
            }
            self.closed = true;
            return Ok(());
        }
        if let Some(block) = header.block {
            if block.offset < self.offset {
                return Ok(());
            }
            self.skip_to(block.offset, find.position);
            self.offset = block.offset.saturating_add(block.size.into());
        }
        let record = Located { entry: IndexEntry::of(header), position: find.position, offset: self.catalog.len() };
        self.stream().bytes.end = record.end();
        if header.block.is_some() {
            self.catalog.blocks.push(record)
        } else {
            self.stream().sides.push(record)
        }
        Ok(())
    }

    /// Leaves a gap up to `offset`, if the damaged bytes before `position` could have held that much.
    fn skip_to(&mut self, offset: u64, position: u64) {
        let blocks = position.saturating_sub(self.position) / MAX_HEADER_LEN as u64 + MOST_MISSING_BLOCKS;
        let gap = offset.saturating_sub(self.offset);
        if gap <= blocks.saturating_mul(MAX_BLOCK_SIZE as u64) && self.catalog.len() < u64::MAX / 2 - gap.min(1 << 62) {
            self.stream().bytes.end += gap;
        } else {
            self.breaks.push(self.catalog.len());
        }
    }
}

/// Every header that verifies, but for those within a record that is known to be whole.
fn scan(source: &Source) -> Result<Vec<Find>> {
    let mut finds = Vec::new();
    let mut search = Search { source, window: Vec::new(), start: 0 };
    let mut from = 0;
    while let Some(find) = search.next(from)? {
        // If bytes were cut out of this record, the next one begins within its claimed length. But what is found in a
        // record that runs off the end of the file may as well be a stored archive.
        let whole = find.end >= source.len()
            || identify(source, find.end)?.is_some()
            || match find.what {
                What::Record(header) => read_payload(source, find.position, &header).is_ok(),
                What::Start(_) => true,
            };
        from = if whole { find.end } else { find.position + 1 };
        finds.push(find);
    }
    Ok(finds)
}

struct Search<'a> {
    source: &'a Source,
    window: Vec<u8>,
    start: u64,
}

impl Search<'_> {
    const WINDOW: usize = 1 << 16;

    fn next(&mut self, mut from: u64) -> Result<Option<Find>> {
        if let Some(find) = identify(self.source, from)? {
            return Ok(Some(find));
        }
        while from < self.source.len() {
            if from >= self.start + self.window.len() as u64 {
                self.window.resize((self.source.len() - from).min(Self::WINDOW as u64) as usize, 0);
                self.start = from;
                // Sectors that cannot be read are damage like any other.
                if self.source.read_exact(from, &mut self.window).is_err() {
                    self.window.fill(0);
                }
            }
            let rest = &self.window[(from - self.start) as usize..];
            for at in memchr::memchr2_iter(MARKER[0], MAGIC[0], rest) {
                if rest.get(at + 1).is_none_or(|&second| second == MARKER[1] || second == MAGIC[1])
                    && let Some(find) = identify(self.source, from + at as u64)?
                {
                    return Ok(Some(find));
                }
            }
            from += rest.len() as u64;
        }
        Ok(None)
    }
}

fn identify(source: &Source, position: u64) -> Result<Option<Find>> {
    let mut bytes = [0; MAX_HEADER_LEN];
    let bytes = match source.read(position, &mut bytes) {
        Err(error) if error.kind() == ErrorKind::Read => return Ok(None),
        bytes => bytes?,
    };
    if bytes.starts_with(&MAGIC) {
        let (end, origin) = (position + STREAM_HEADER_LEN as u64, Some(position as u32));
        let content = parse_stream_header(&bytes[..bytes.len().min(STREAM_HEADER_LEN)]).ok();
        return Ok(content.map(|content| Find { what: What::Start(content), position, end, origin, closes: false }));
    }
    let Ok(header) = RecordHeader::parse(bytes) else { return Ok(None) };
    let origin = header.block.map(|block| (position as u32).wrapping_sub(block.place));
    let mut find =
        Find { what: What::Record(header), position, end: position + header.record_len(), origin, closes: false };
    if header.kind == Kind::INDEX {
        let mut after = [0; FOOTER_LEN + MAGIC.len()];
        let after = source.read(find.end, &mut after)?;
        find.end += FOOTER_LEN as u64;
        if let Ok(footer) = Footer::parse(&padded(after, 0)) {
            find.origin = Some(find.end.wrapping_sub(footer.stream_len) as u32);
            let next = skip_zeros(source, find.end)?;
            find.closes = next == source.len() || source.read(next, &mut [0; MAGIC.len()])? == MAGIC;
        }
    }
    Ok(Some(find))
}

fn is_blank(source: &Source, from: u64, to: u64) -> Result<bool> {
    Ok(skip_zeros(source, from)? >= to)
}

fn skip_zeros(source: &Source, mut position: u64) -> Result<u64> {
    let mut window = [0; 4096];
    loop {
        let bytes = source.read(position, &mut window)?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        position += zeros as u64;
        if zeros < window.len() {
            return Ok(position);
        }
    }
}
