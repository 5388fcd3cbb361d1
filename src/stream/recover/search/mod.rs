//! Finds the headers and footers that verify, in one pass, and groups the records into runs.
//!
//! The search jumps over a record that is whole, and so sees a stored archive only where its block is damaged.

use super::report::Recovery;
use super::run::{Findings, Opening, Run};
use super::window::SearchWindow;
use crate::bits::padded;
use crate::container::{
    END_MARK, FOOTER_LEN, Footer, IndexEntry, Kind, MAGIC, MARKER, MAX_HEADER_LEN, MAX_PAYLOAD, RecordHeader,
    STREAM_HEADER_LEN, parse_stream_header,
};
use crate::error::{Error, ErrorKind, Result};
use crate::method::Coding;
use crate::pipeline::Cancel;
use crate::stream::archive::{Located, TableMemory};
use crate::stream::damage::is_damage;
use crate::stream::input::Source;
use std::collections::HashMap;

mod index;

/// The magic and the marker end with this byte and the footer's end mark begins with it, so one scan finds all three.
const COMMON_BYTE: u8 = MARKER[1];
/// How far into a footer its end mark starts.
const BEFORE_END_MARK: u64 = (FOOTER_LEN - END_MARK.len()) as u64;
/// Tuning: a search gives up after checking each byte of the file this many times over, plus `FREE_CHECKING` bytes.
/// Real damage needs only a few passes, but forged headers that all overlap could take for ever.
const MAX_CHECKS_OF_A_BYTE: u64 = 16;
const FREE_CHECKING: u64 = 256 << 20;

/// The memory for one entry of `Search::unlisted`, with the room that a hash table needs to grow.
const UNLISTED_SIZE: usize = 48;

pub(super) fn search(
    source: &Source,
    recovery: &mut Recovery,
    memory: &mut TableMemory,
    cancel: &Cancel,
) -> Result<Findings> {
    let mut search = Search {
        source,
        window: SearchWindow::new(source),
        memory,
        findings: Findings::default(),
        unlisted: HashMap::new(),
        checking_left: source.len().saturating_mul(MAX_CHECKS_OF_A_BYTE).saturating_add(FREE_CHECKING),
    };
    let mut position = 0;
    while position < source.len() {
        cancel.check()?;
        let (bytes, len) = search.window.advance(position)?;
        position = match memchr::memchr(COMMON_BYTE, &bytes[..len]) {
            Some(at) => search.examine(position + at as u64)?,
            None => position + len as u64,
        };
    }
    search.end_run()?;
    let Search { findings, window, unlisted, memory, .. } = search;
    memory.release(unlisted.len() * UNLISTED_SIZE);
    for (bytes, error) in window.unreadable {
        recovery.note_framing(error.at(format_args!("at {}-{} in the archive", bytes.start, bytes.end - 1)), memory)?;
    }
    Ok(findings)
}

struct Search<'a> {
    source: &'a Source,
    window: SearchWindow<'a>,
    memory: &'a mut TableMemory,
    findings: Findings,
    /// The runs that no index has listed yet, by the header check and payload length of their last records.
    unlisted: HashMap<(u32, u32), u32>,
    /// How many more bytes of payloads may be checked.
    checking_left: u64,
}

impl Search<'_> {
    /// Adds the header or footer, if any, that the `COMMON_BYTE` at position `at` is part of. Returns where to search
    /// on.
    fn examine(&mut self, at: u64) -> Result<u64> {
        if let Some(position) = at.checked_sub(1)
            && self.window.peek(position)? == MARKER
            && let Ok(header) = RecordHeader::parse(&self.window.peek::<MAX_HEADER_LEN>(position)?)
            && position + header.kind.header_len() as u64 <= self.source.len()
        {
            let end = match header.kind {
                Kind::INDEX => self.add_index(position, &header)?,
                _ => self.add_record(position, &header)?,
            };
            return Ok(end.unwrap_or(at + 1));
        }
        if let Some(position) = at.checked_sub(MAGIC.len() as u64 - 1)
            && self.window.peek(position)? == MAGIC
        {
            self.add_stream_header(position)?;
        } else if let Some(start) = at.checked_sub(BEFORE_END_MARK)
            && self.window.peek(at)? == END_MARK
            && let Ok(footer) = Footer::parse(&self.window.peek(start)?)
        {
            let place = Some(footer.stream_len.wrapping_sub(FOOTER_LEN as u64) as u32);
            let end = start + FOOTER_LEN as u64;
            let index_len = footer.index_len as u32;
            self.begin_run(Run { start, end, place, index_len, is_closed: true, ..Run::default() })?;
        }
        Ok(at + 1)
    }

    fn add_stream_header(&mut self, start: u64) -> Result<()> {
        let opening = match parse_stream_header(&self.window.peek::<STREAM_HEADER_LEN>(start)?) {
            Ok(content) => Opening::Header(content),
            Err(error) if error.kind() == ErrorKind::Unsupported => Opening::NewerHeader,
            Err(_) => return Ok(()),
        };
        // An earlier stream header with no room for a block before this one holds nothing, so its run is dropped.
        let is_bare = |run: &mut Run| run.opening != Opening::Midway && run.records.is_empty() && !run.is_closed;
        if self.findings.runs.pop_if(|run| is_bare(run) && start < run.end + MAX_HEADER_LEN as u64).is_some() {
            self.memory.release(size_of::<Run>());
        }
        let end = start + STREAM_HEADER_LEN as u64;
        self.begin_run(Run { opening, start, end, place: Some(0), offsets: Some(0..0), ..Run::default() })
    }

    /// Adds a block or a skippable record. Returns its end, unless it is torn.
    fn add_record(&mut self, position: u64, header: &RecordHeader) -> Result<Option<u64>> {
        let end = position + header.record_len();
        let is_whole = self.has_payload(position, header)?;
        let place_and_offset = header.block.map(|block| (block.place, block.offset));
        if !self.continues_run(position, place_and_offset) {
            self.begin_run(Run { start: position, ..Run::default() })?;
        }
        let run = self.extend_run(position, place_and_offset);
        run.missing = if is_whole { 0 } else { header.payload_len };
        run.end = end - u64::from(run.missing);
        run.records.end = run.records.end.checked_add(1).ok_or_else(too_many_records)?;
        let offset = run.offsets.as_ref().map_or(0, |offsets| offsets.end);
        if let Some((block, offsets)) = header.block.zip(run.offsets.as_mut()) {
            offsets.end = offset.saturating_add(block.size.into());
            run.stored_size = if block.coding == Coding::STORED { block.size } else { 0 };
        }
        self.memory.push(&mut self.findings.records, Located { entry: IndexEntry::of(header), position, offset })?;
        Ok(is_whole.then_some(end))
    }

    /// Whether the record's payload is all there and passes its check. Finding another header at its end would not show
    /// that, since that could be a stored archive's.
    fn has_payload(&mut self, position: u64, header: &RecordHeader) -> Result<bool> {
        if position + header.record_len() > self.source.len() {
            return Ok(false);
        }
        self.checking_left = self.checking_left.checked_sub(header.payload_len.into()).ok_or_else(|| {
            Error::new(ErrorKind::Limit, "too many record headers overlap for the archive to be recovered")
        })?;
        match self.window.verify_payload(position, header) {
            Err(error) if is_damage(&error) => Ok(false),
            verified => verified.map(|()| true),
        }
    }

    /// Whether a record at `position` is the next of the last run. Only blocks and indexes give a place and offset.
    fn continues_run(&self, position: u64, place_and_offset: Option<(u32, u64)>) -> bool {
        let Some(run) = self.findings.runs.last() else { return false };
        let expected = run.next_place().zip(run.offsets.as_ref().map(|offsets| offsets.end));
        !run.is_closed
            && run.missing == 0
            && run.end == position
            && place_and_offset.zip(expected).is_none_or(|(a, b)| a == b)
    }

    /// Returns the last run, first giving it a place and offset from the record at `position` if it had none.
    fn extend_run(&mut self, position: u64, place_and_offset: Option<(u32, u64)>) -> &mut Run {
        let last = self.findings.runs.len() - 1;
        let run = &mut self.findings.runs[last];
        if let Some((place, offset)) = place_and_offset.filter(|_| run.place.is_none()) {
            run.place = Some(place.wrapping_sub((position - run.start) as u32));
            run.offsets = Some(offset..offset);
        }
        run
    }

    fn begin_run(&mut self, run: Run) -> Result<()> {
        self.end_run()?;
        u32::try_from(self.findings.runs.len() + 1).map_err(|_| too_many_records())?;
        let first = self.findings.records.len() as u32;
        self.memory.push(&mut self.findings.runs, Run { records: first..first, ..run })
    }

    /// Finishes the last run, if no index or footer has closed it.
    fn end_run(&mut self) -> Result<()> {
        let Some(run) = self.findings.runs.last_mut().filter(|run| !run.is_closed) else { return Ok(()) };
        if run.missing == 0 {
            note_damaged_header(run, &self.window.peek(run.end)?);
        }
        self.await_index()
    }
}

/// Notes that a damaged block follows `run` if `bytes` look like its header: at least two of the prefix, the place and
/// the offset are as the run predicts.
fn note_damaged_header(run: &mut Run, bytes: &[u8; MAX_HEADER_LEN]) {
    // These indexes are those in the specification's table of a record's fields.
    let word = |at| u32::from_le_bytes(padded(bytes, at));
    let (payload_len, size, place) = (word(3), word(13), word(33));
    let offset = u64::from_le_bytes(padded(bytes, 17));
    let matches = [
        bytes.starts_with(&[MARKER[0], MARKER[1], Kind::BLOCK.0]),
        run.next_place() == Some(place),
        run.offsets.as_ref().is_some_and(|offsets| offsets.end == offset),
    ];
    if matches.iter().filter(|&&is_match| is_match).count() >= 2 && RecordHeader::parse(bytes).is_err() {
        let is_stored = payload_len == size || bytes[11] == Coding::STORED.method;
        let len = if is_stored { payload_len.max(size) } else { payload_len }.min(MAX_PAYLOAD as u32);
        run.damaged_block = Some(len);
        run.stored_size = if is_stored { len } else { 0 };
    }
}

fn too_many_records() -> Error {
    Error::new(ErrorKind::Limit, "the archive has too many records to be recovered")
}
