//! Lays out the streams that a search found as a catalog, and notes what is missing from it or left out.

use super::link::link;
use super::nesting::outer_streams;
use super::report::Recovery;
use super::run::{Findings, Opening, Run};
use crate::container::{Content, Kind, MAX_HEADER_LEN};
use crate::error::{Error, Result};
use crate::method::MAX_BLOCK_SIZE;
use crate::stream::archive::{Catalog, Located, StreamInfo, TableMemory};
use crate::stream::input::Source;
use std::ops::Range;

/// Tuning: the most zeros to write for blocks that left no trace in the file, plus one for each byte recovered. This
/// stops a forged offset from making a huge output.
const FREE_ZEROS: u64 = 1 << 30;
/// The most bytes of output, which keeps every offset far from overflow.
const MAX_OUTPUT: u64 = 1 << 62;

pub(super) fn rebuild(
    source: &Source,
    mut findings: Findings,
    recovery: &mut Recovery,
    memory: &mut TableMemory,
) -> Result<Catalog> {
    let links = link(&mut findings, memory)?;
    let streams = outer_streams(source, &findings.runs, &links, memory)?;
    let Findings { runs, records } = findings;
    let mut layout = Layout {
        records,
        visited: 0,
        blocks: 0,
        streams: Vec::new(),
        current: StreamInfo { content: Content::File, bytes: 0..0, skippable: Vec::new() },
        offset: 0,
        is_passing: false,
        zeros_left: FREE_ZEROS,
        file_len: source.len(),
        recovery,
        memory,
    };
    // Where the next stream starts if nothing lies before it but padding.
    let mut expected = 0;
    for stream in &streams {
        let first = &runs[stream.first as usize];
        if first.opening == Opening::NewerHeader {
            let error =
                Error::newer("an unknown version or flag").at(format_args!("the stream at byte {}", first.start));
            layout.recovery.note_framing(error, layout.memory)?;
            continue;
        }
        if first.stream_start().is_none_or(|start| start > expected as i64) {
            layout.note_break()?;
        }
        let chain = std::iter::successors(Some(stream.first), |&number| links[number as usize].next);
        layout.add_stream(chain.map(|number| &runs[number as usize]), expected)?;
        expected = stream.padded_end;
    }
    if expected < source.len() {
        layout.note_break()?;
    }
    let catalog = layout.finish();
    memory.free(runs);
    memory.free(links);
    memory.free(streams);
    catalog
}

/// A catalog while it is being built.
struct Layout<'a> {
    /// All the records found, of which `visited` have been dealt with. The catalog's `blocks` are moved to the front.
    records: Vec<Located>,
    visited: usize,
    blocks: usize,
    streams: Vec<StreamInfo>,
    current: StreamInfo,
    /// The current stream's own offset for its next block.
    offset: u64,
    /// Whether the last block was passed over.
    is_passing: bool,
    /// How many more zeros may stand for blocks that left no trace.
    zeros_left: u64,
    file_len: u64,
    recovery: &'a mut Recovery,
    memory: &'a mut TableMemory,
}

impl Layout<'_> {
    /// Adds the stream made of `runs`, which starts no sooner than `from` in the file.
    fn add_stream<'r>(&mut self, runs: impl Iterator<Item = &'r Run>, from: u64) -> Result<()> {
        let mut previous: Option<&Run> = None;
        let mut is_plain_file = false;
        self.offset = 0;
        for run in runs {
            if let Opening::Header(content) = run.opening {
                self.current.content = content;
                is_plain_file = content == Content::File;
            }
            if previous.map_or(run.offsets.is_none() && run.is_closed, |previous| is_doubtful(previous, run)) {
                self.note_break()?;
            }
            if let Some(offsets) = &run.offsets {
                self.skip_to(offsets.start, run.start.saturating_sub(previous.map_or(from, |previous| previous.end)))?;
            }
            self.add_records(run.records.start as usize..run.records.end as usize)?;
            previous = Some(run);
        }
        if previous.is_some_and(|last| !last.is_closed) {
            self.note_break()?;
        }
        let end = self.current.bytes.end;
        let next = StreamInfo { content: Content::File, bytes: end..end, skippable: Vec::new() };
        let stream = std::mem::replace(&mut self.current, next);
        let holds_no_tree = |stream: &StreamInfo| stream.content == Content::File && stream.skippable.is_empty();
        match self.streams.last_mut() {
            _ if stream.bytes.is_empty() && stream.skippable.is_empty() => {}
            // Only trees need their bounds, so the streams of plain files share an entry.
            Some(last) if is_plain_file && holds_no_tree(last) && holds_no_tree(&stream) => last.bytes.end = end,
            _ => self.memory.push(&mut self.streams, stream)?,
        }
        Ok(())
    }

    /// Leaves a gap up to the stream's own `offset`. If that is far more than `damaged` bytes of the file could have
    /// held, it notes a break instead.
    fn skip_to(&mut self, offset: u64, damaged: u64) -> Result<()> {
        let gap = offset.saturating_sub(self.offset);
        let untraced = gap.saturating_sub((damaged / MAX_HEADER_LEN as u64).saturating_mul(MAX_BLOCK_SIZE as u64));
        self.offset += gap;
        if untraced > self.zeros_left || self.current.bytes.end.saturating_add(gap) > MAX_OUTPUT {
            return self.note_break();
        }
        self.zeros_left -= untraced;
        self.current.bytes.end += gap;
        Ok(())
    }

    fn add_records(&mut self, numbers: Range<usize>) -> Result<()> {
        self.pass_over_until(numbers.start)?;
        for number in numbers {
            let record = self.records[number];
            let in_output = Located { offset: self.current.bytes.end, ..record };
            if record.positions().end > self.file_len {
                // The end of the file cuts it short. It holds nothing, and what comes before it is a true prefix.
            } else if record.entry.kind != Kind::BLOCK {
                self.memory.push(&mut self.current.skippable, in_output)?;
            } else if record.offset != self.offset {
                self.pass_over_until(number + 1)?;
            } else {
                self.records[self.blocks] = in_output;
                self.blocks += 1;
                self.current.bytes.end = in_output.end();
                self.offset = self.offset.saturating_add(record.entry.size.into());
                self.zeros_left += u64::from(record.entry.size);
                self.is_passing = false;
            }
            self.visited = number + 1;
        }
        Ok(())
    }

    /// Reports as passed over the intact blocks that have not been visited, up to the record with the number `end`.
    fn pass_over_until(&mut self, end: usize) -> Result<()> {
        for number in self.visited..end {
            let record = self.records[number];
            let bytes = record.positions();
            // A block that runs into the next record, or past the end of the file, is not intact.
            let room = self.records.get(number + 1).map_or(self.file_len, |next| next.position);
            if record.entry.kind != Kind::BLOCK || bytes.end > room {
                continue;
            }
            match self.recovery.passed_over.last_mut() {
                Some(last) if self.is_passing => last.end = bytes.end,
                _ => self.memory.push(&mut self.recovery.passed_over, bytes)?,
            }
            self.is_passing = true;
        }
        self.visited = end;
        Ok(())
    }

    /// Reports that an unknown number of bytes may be missing at the current end of the output.
    fn note_break(&mut self) -> Result<()> {
        let offset = self.current.bytes.end;
        if self.recovery.breaks.last() == Some(&offset) {
            return Ok(());
        }
        self.memory.push(&mut self.recovery.breaks, offset)
    }

    fn finish(mut self) -> Result<Catalog> {
        self.pass_over_until(self.records.len())?;
        self.memory.release(size_of_val(&self.records[self.blocks..]));
        self.records.truncate(self.blocks);
        self.records.shrink_to_fit();
        Ok(Catalog { blocks: self.records, streams: self.streams })
    }
}

/// Whether more may be missing between two linked runs than their offsets show.
fn is_doubtful(run: &Run, next: &Run) -> bool {
    if next.offsets.is_none() {
        // A lone footer does not say how many bytes the blocks before it held.
        return next.is_closed && run.next_place() != next.first_place();
    }
    // Once bytes have moved, only an index can tell that the two are not parts of different streams.
    let is_listed = next.index.is_some() && run.index == next.index;
    !is_listed && run.origin() != next.origin()
}
