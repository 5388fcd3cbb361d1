//! Reads a damaged file. A bad sector reads as zeros, which then fail their check like any other damage.

use crate::error::Result;
use crate::pipeline::Cancel;
use crate::stream::damage::is_damage;
use crate::stream::input::Source;

/// The system reads whole pages, so a bad sector costs at least this much.
const PAGE_LEN: u64 = 4096;
/// Tuning: a window's reads start at the first length, and double up to the second while it moves steadily forward.
const FIRST_READ: usize = 16 << 10;
const LONGEST_READ: usize = 256 << 10;

/// Fills `out` from `position`, with zeros for whatever is unreadable or outside `source`.
pub(super) fn read_or_zeros(source: &Source, position: i64, out: &mut [u8]) -> Result<()> {
    let (before, out) = out.split_at_mut(position.min(0).unsigned_abs().min(out.len() as u64) as usize);
    let mut position = position.max(0) as u64;
    let (mut inside, after) = out.split_at_mut(source.len().saturating_sub(position).min(out.len() as u64) as usize);
    before.fill(0);
    after.fill(0);
    match source.read(position, inside) {
        Err(error) if is_damage(&error) => {}
        outcome => return outcome.map(drop),
    }
    while !inside.is_empty() {
        let page;
        (page, inside) = inside.split_at_mut(inside.len().min((PAGE_LEN - position % PAGE_LEN) as usize));
        match source.read_exact(position, page) {
            Err(error) if is_damage(&error) => page.fill(0),
            outcome => outcome?,
        }
        position += page.len() as u64;
    }
    Ok(())
}

/// The part of a file that is being looked at.
pub(super) struct Window<'a> {
    pub(super) source: &'a Source,
    cancel: &'a Cancel,
    bytes: Vec<u8>,
    start: u64,
}

impl<'a> Window<'a> {
    pub(super) fn new(source: &'a Source, cancel: &'a Cancel) -> Self {
        Self { source, cancel, bytes: Vec::new(), start: 0 }
    }

    /// The bytes from `position`: at least `least` of them, unless the file ends sooner.
    pub(super) fn at_least(&mut self, position: u64, least: usize) -> Result<&[u8]> {
        let left = self.source.len().saturating_sub(position);
        let end = self.start + self.bytes.len() as u64;
        if position < self.start || position + left.min(least as u64) > end {
            self.cancel.check()?;
            let ahead = if (self.start..=end).contains(&position) { 2 * self.bytes.len() } else { 0 };
            let len = ahead.clamp(FIRST_READ, LONGEST_READ).max(least);
            self.bytes.resize(left.min(len as u64) as usize, 0);
            self.start = position;
            read_or_zeros(self.source, position as i64, &mut self.bytes)?;
        }
        Ok(&self.bytes[(position - self.start) as usize..])
    }

    /// The `len` bytes at `position`, if the file has them all.
    pub(super) fn exactly(&mut self, position: i64, len: usize) -> Result<Option<&[u8]>> {
        let Ok(position) = u64::try_from(position) else { return Ok(None) };
        Ok(self.at_least(position, len)?.get(..len))
    }
}
