//! Reads a damaged file a part at a time, and goes on past bad sectors.

use crate::container::{FOOTER_LEN, MAX_HEADER_LEN, RecordHeader, RunningHash};
use crate::error::{Error, Result};
use crate::stream::damage::is_damage;
use crate::stream::input::Source;
use std::ops::Range;

const WINDOW_LEN: u64 = 64 << 10;
/// The system reads whole pages, so a bad sector costs at least this much.
const PAGE_LEN: u64 = 4096;

/// The part of the file that a search is looking at.
pub(super) struct SearchWindow<'a> {
    source: &'a Source,
    /// The file's bytes from `start`, with zeros for those that cannot be read.
    bytes: Vec<u8>,
    start: u64,
    /// For payloads that lie outside the window.
    scratch: Vec<u8>,
    /// The parts of the file that could not be read, in order, each with its first error.
    pub(super) unreadable: Vec<(Range<u64>, Error)>,
}

impl<'a> SearchWindow<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, bytes: Vec::new(), start: 0, scratch: Vec::new(), unreadable: Vec::new() }
    }

    /// Moves to `position`. Returns the bytes from there, and how many of them may be searched: those with a whole
    /// header's length after them, or all at the end of the file. A footer's length of earlier bytes stays in the
    /// window too.
    pub(super) fn advance(&mut self, position: u64) -> Result<(&[u8], usize)> {
        let needed = self.source.len().min(position + 2 * MAX_HEADER_LEN as u64);
        if self.held(position..needed).is_none() {
            self.load(position.saturating_sub(FOOTER_LEN as u64) / PAGE_LEN * PAGE_LEN)?;
        }
        let is_last = self.start + self.bytes.len() as u64 == self.source.len();
        let bytes = &self.bytes[(position - self.start) as usize..];
        Ok((bytes, if is_last { bytes.len() } else { bytes.len() - MAX_HEADER_LEN }))
    }

    /// Fills the window from `start`. If the disk reports damage, it reads page by page and notes those that fail.
    fn load(&mut self, start: u64) -> Result<()> {
        self.start = start;
        self.bytes.resize((self.source.len() - start).min(WINDOW_LEN) as usize, 0);
        match self.source.read_exact(start, &mut self.bytes) {
            Err(error) if is_damage(&error) => {}
            outcome => return outcome,
        }
        for (page, position) in self.bytes.chunks_mut(PAGE_LEN as usize).zip((start..).step_by(PAGE_LEN as usize)) {
            match self.source.read_exact(position, page) {
                Err(error) if is_damage(&error) => {
                    page.fill(0);
                    let end = position + page.len() as u64;
                    match self.unreadable.last_mut() {
                        Some((last, _)) if last.end >= position => last.end = last.end.max(end),
                        _ => self.unreadable.push((position..end, error)),
                    }
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// The bytes at these positions, if the window has them all.
    fn held(&self, range: Range<u64>) -> Option<&[u8]> {
        let start = usize::try_from(range.start.checked_sub(self.start)?).ok()?;
        self.bytes.get(start..)?.get(..(range.end - range.start) as usize)
    }

    /// The bytes at `position`, without moving. Zeros stand for what is past the end or cannot be read.
    pub(super) fn peek<const N: usize>(&self, position: u64) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        match self.held(position..position + N as u64) {
            Some(held) => bytes.copy_from_slice(held),
            None => match self.source.read(position, &mut bytes) {
                Err(error) if !is_damage(&error) => return Err(error),
                _ => {}
            },
        }
        Ok(bytes)
    }

    /// Verifies the payload of the record at `position`, without holding all of it at once.
    pub(super) fn verify_payload(&mut self, position: u64, header: &RecordHeader) -> Result<()> {
        let payload = position + header.kind.header_len() as u64..position + header.record_len();
        let mut hasher = RunningHash::new();
        if let Some(held) = self.held(payload.clone()) {
            hasher.add(held);
        } else {
            for start in payload.clone().step_by(WINDOW_LEN as usize) {
                self.scratch.resize((payload.end - start).min(WINDOW_LEN) as usize, 0);
                self.source.read_exact(start, &mut self.scratch)?;
                hasher.add(&self.scratch);
            }
        }
        header.verify_payload(hasher.finish() as u32)
    }
}
