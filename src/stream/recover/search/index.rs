//! What a sound index adds to a search: it ends a stream, and says which of the earlier runs belong to it.

use super::{Search, UNLISTED_SIZE};
use crate::container::{FOOTER_LEN, Footer, IndexEntry, Kind, RecordHeader, STREAM_HEADER_LEN, parse_index};
use crate::error::Result;
use crate::method::Coding;
use crate::stream::archive::read_payload;
use crate::stream::damage::is_damage;
use crate::stream::recover::run::{Opening, Run};

/// What identifies a record in `Search::unlisted`.
fn key(entry: &IndexEntry) -> (u32, u32) {
    (entry.header_check, entry.payload_len)
}

impl Search<'_> {
    /// Lets a later index list the last run. Of runs that end alike, only the latest can be listed.
    pub(super) fn await_index(&mut self) -> Result<()> {
        let number = self.findings.runs.len() - 1;
        let Some(last) = self.findings.records_of(&self.findings.runs[number]).last() else { return Ok(()) };
        self.unlisted.try_reserve(1).map_err(|_| self.memory.exhausted(self.unlisted.len() * UNLISTED_SIZE))?;
        match self.unlisted.insert(key(&last.entry), number as u32) {
            Some(_) => Ok(()),
            None => self.memory.take(UNLISTED_SIZE),
        }
    }

    /// Adds the index at `position` and its footer, and returns their end. Returns `None` if the index is damaged.
    pub(super) fn add_index(&mut self, position: u64, header: &RecordHeader) -> Result<Option<u64>> {
        if !self.has_payload(position, header)? {
            return Ok(None);
        }
        self.memory.take(header.payload_len as usize)?;
        let is_sound = match read_payload(self.source, position, header) {
            Err(error) if is_damage(&error) => false,
            payload => self.close_run(position, &payload?)?,
        };
        self.memory.release(header.payload_len as usize);
        if !is_sound {
            return Ok(None);
        }
        let end = position + header.record_len();
        let has_footer = Footer::parse(&self.window.peek(end)?).is_ok();
        let run = self.extend_run(position, None);
        run.missing = if has_footer { 0 } else { FOOTER_LEN as u32 };
        run.end = end + FOOTER_LEN as u64 - u64::from(run.missing);
        Ok(Some(run.end))
    }

    /// Ends the last run with the index, or gives the index a run of its own. Returns false if it cannot be parsed.
    fn close_run(&mut self, position: u64, payload: &[u8]) -> Result<bool> {
        let mut count = 0;
        let mut place = STREAM_HEADER_LEN as u64;
        let mut size = 0;
        let mut stored_size = 0;
        for entry in parse_index(payload) {
            let Ok(entry) = entry else { return Ok(false) };
            count += 1;
            place += entry.record_len();
            size += u64::from(entry.size);
            if entry.kind == Kind::BLOCK && entry.coding == Coding::STORED {
                stored_size = entry.size.max(stored_size);
            }
        }
        let place_and_offset = Some((place as u32, size));
        if !self.continues_run(position, place_and_offset) || !self.ends_with_last_run(payload, count) {
            self.begin_run(Run { start: position, ..Run::default() })?;
        }
        let number = Some(self.findings.runs.len() as u32 - 1);
        let run = self.extend_run(position, place_and_offset);
        run.is_closed = true;
        run.index = number;
        run.stored_size = stored_size;
        if run.opening == Opening::Midway {
            for entry in parse_index(payload).flatten() {
                if let Some(listed) = self.unlisted.remove(&key(&entry)) {
                    self.memory.release(UNLISTED_SIZE);
                    self.findings.runs[listed as usize].index = number;
                }
            }
        }
        Ok(true)
    }

    /// Whether the last of the index's `count` entries are the records of the last run.
    fn ends_with_last_run(&self, payload: &[u8], count: usize) -> bool {
        let records = self.findings.runs.last().map_or(&[][..], |run| self.findings.records_of(run));
        let entries = parse_index(payload).flatten().skip(count.saturating_sub(records.len()));
        entries.eq(records.iter().map(|record| record.entry))
    }
}
