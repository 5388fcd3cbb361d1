//! Where every record of an archive lies, read from the indexes, last stream first.

use super::table_memory::TableMemory;
use crate::container::parity::PACKETS;
use crate::container::{
    Content, FOOTER_LEN, Footer, IndexEntry, Kind, MAX_HEADER_LEN, RecordHeader, STREAM_HEADER_LEN, check,
    is_long_stream, parse_index, parse_stream_header,
};
use crate::error::{Error, ErrorKind, Result};
use crate::platform::Buffer;
use crate::stream::block::{BlockLocation, unannounced_copies};
use crate::stream::input::{Source, before_padding};
use std::ops::Range;

/// A record's index entry, and where the record lies.
#[derive(Clone, Copy)]
pub(crate) struct Located {
    pub(crate) entry: IndexEntry,
    pub(crate) position: u64,
    /// The offset of a block's bytes, counted through all joined streams. Any other record has the next block's.
    pub(crate) offset: u64,
}

impl Located {
    /// The offset at which its original bytes end.
    pub(crate) fn end(&self) -> u64 {
        self.offset + u64::from(self.entry.size)
    }

    /// The indexes in its original bytes that `offsets` cover.
    pub(crate) fn part(&self, offsets: &Range<u64>) -> Range<usize> {
        let index = |offset: u64| (offset.clamp(self.offset, self.end()) - self.offset) as usize;
        index(offsets.start)..index(offsets.end)
    }

    /// Where the whole record lies in the archive.
    pub(crate) fn positions(&self) -> Range<u64> {
        self.position..self.position + self.entry.record_len()
    }

    pub(in crate::stream) fn location(&self, number: usize) -> BlockLocation {
        let size = self.entry.size;
        let record_len = self.entry.record_len();
        BlockLocation { number: number as u64, offset: self.offset, size, position: self.position, record_len }
    }

    /// Puts the record's position in front of `error`.
    pub(in crate::stream) fn blame(&self, error: Error) -> Error {
        let last = self.positions().end - 1;
        error.at(format_args!("the record at {}-{last} in the archive", self.position))
    }

    pub(in crate::stream) fn payload_position(&self) -> u64 {
        self.position + self.entry.kind.header_len() as u64
    }

    /// The record's own header, which must be the one that was indexed.
    pub(in crate::stream) fn header(&self, source: &Source) -> Result<RecordHeader> {
        let header = RecordHeader::parse(source.read(self.position, &mut [0; MAX_HEADER_LEN])?)?;
        if IndexEntry::of(&header) != self.entry {
            return Err(Error::corrupt("it is not the one in the index: a block is replaced or out of order"));
        }
        Ok(header)
    }
}

/// One of the joined streams.
#[derive(Clone)]
pub(crate) struct StreamInfo {
    pub(crate) content: Content,
    /// Its original bytes, among those of all the streams.
    pub(crate) bytes: Range<u64>,
    /// Its skippable records.
    pub(crate) skippable: Vec<Located>,
}

#[derive(Clone, Default)]
pub(crate) struct Catalog {
    /// The blocks in order. Only a damaged archive that is being recovered has gaps between their offsets.
    pub(crate) blocks: Vec<Located>,
    pub(crate) streams: Vec<StreamInfo>,
}

impl Catalog {
    /// The number of original bytes.
    pub(crate) fn len(&self) -> u64 {
        self.streams.last().map_or(0, |stream| stream.bytes.end)
    }

    pub(in crate::stream) fn has_parity(&self) -> bool {
        self.streams.iter().flat_map(|stream| &stream.skippable).any(|record| record.entry.kind == PACKETS)
    }

    pub(in crate::stream) fn read(source: &Source, memory: &mut TableMemory) -> Result<Self> {
        parse_stream_header(source.read(0, &mut [0; STREAM_HEADER_LEN])?)?;
        let mut footers = Vec::new();
        let mut end = source.len();
        while end > 0 {
            end = before_padding(source, end)?;
            let footer = footer_before(source, end).map_err(|error| error.at(format_args!("before byte {end}")))?;
            let start = end - footer.stream_len;
            memory.push(&mut footers, (start, footer))?;
            end = start;
        }
        let mut catalog = Self::default();
        for (start, footer) in footers.iter().rev() {
            catalog.add_stream(source, *start, footer, memory)?;
        }
        memory.free(footers);
        Ok(catalog)
    }

    fn add_stream(&mut self, source: &Source, start: u64, footer: &Footer, memory: &mut TableMemory) -> Result<()> {
        let mut header = [0; STREAM_HEADER_LEN];
        let content = parse_stream_header(source.read(start, &mut header)?).map_err(|error| {
            let error = if error.kind() == ErrorKind::NotAnArchive { misplaced_start() } else { error };
            error.at(format_args!("the stream at byte {start}"))
        })?;
        let index_end = start + footer.stream_len - FOOTER_LEN as u64;
        let index = index_end - footer.index_len..index_end;
        let mut stream = StreamInfo { content, bytes: self.len()..self.len(), skippable: Vec::new() };
        let first = self.blocks.len();
        self.add_records(source, start, index.clone(), &mut stream, memory).map_err(|error| {
            error.at(format_args!("the index (at {}-{} in the archive)", index.start, index.end - 1))
        })?;
        if !is_long_stream(&header)
            && let Some(number) =
                (first..self.blocks.len()).find(|&number| self.blocks[number].entry.coding.has_copies())
        {
            return Err(unannounced_copies().at(self.blocks[number].location(number)));
        }
        memory.push(&mut self.streams, stream)
    }

    /// Adds the records of the stream that begins at position `start`, from its index record at the positions `index`.
    fn add_records(
        &mut self,
        source: &Source,
        start: u64,
        index: Range<u64>,
        stream: &mut StreamInfo,
        memory: &mut TableMemory,
    ) -> Result<()> {
        let header = RecordHeader::parse(source.read(index.start, &mut [0; MAX_HEADER_LEN])?)?;
        if header.kind != Kind::INDEX || header.record_len() != index.end - index.start {
            return Err(Error::corrupt("it is not where the footer says"));
        }
        let mut position = start + STREAM_HEADER_LEN as u64;
        memory.take(header.payload_len as usize)?;
        for entry in parse_index(&read_payload(source, index.start, &header)?) {
            let record = Located { entry: entry?, position, offset: stream.bytes.end };
            position += record.entry.record_len();
            if position > index.start {
                break;
            }
            stream.bytes.end = record.end();
            let list = if record.entry.kind == Kind::BLOCK { &mut self.blocks } else { &mut stream.skippable };
            memory.push(list, record)?;
        }
        memory.release(header.payload_len as usize);
        if position == index.start { Ok(()) } else { Err(Error::corrupt("its records do not add up to the stream")) }
    }
}

fn misplaced_start() -> Error {
    Error::corrupt("it does not start where its footer says: bytes are damaged, missing or repeated")
}

/// The verified payload of the record at `position`.
pub(in crate::stream) fn read_payload(source: &Source, position: u64, header: &RecordHeader) -> Result<Buffer> {
    let mut payload = Buffer::default();
    payload.reset(header.payload_len as usize)?;
    let found = source.read(position + header.kind.header_len() as u64, &mut payload)?;
    header.verify_payload(check(found)).map(|()| payload)
}

fn footer_before(source: &Source, end: u64) -> Result<Footer> {
    let mut bytes = [0; FOOTER_LEN];
    if let Some(position) = end.checked_sub(FOOTER_LEN as u64) {
        source.read_exact(position, &mut bytes)?;
    }
    Some(Footer::parse(&bytes)?)
        .filter(|footer| footer.stream_len <= end)
        .ok_or_else(|| Error::corrupt("the stream is shorter than its footer says: bytes are missing"))
}
