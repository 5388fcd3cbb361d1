//! The map that opens a sparse file's data: a count, then each extent's start and length, one number a line.

use super::pax::number;
use crate::error::{Error, Result};
use crate::tree::format::{at_most, pad};
use std::collections::VecDeque;
use std::ops::Range;

/// The format's limit on the extents in one map, counting the empty one that may end it.
pub(in crate::tree) const MAX_EXTENTS: usize = 1 << 20;
const MAX_DIGITS: usize = 20;

/// The map, padded, of a file of `size` bytes.
pub(in crate::tree) fn sparse_map(extents: &[Range<u64>], size: u64) -> Vec<u8> {
    // GNU tar takes the length of the file from its last extent.
    let last = extents.last().is_none_or(|last| last.end < size).then_some(size..size);
    let mut map = format!("{}\n", extents.len() + usize::from(last.is_some())).into_bytes();
    for extent in extents.iter().chain(&last) {
        map.extend(format!("{}\n{}\n", extent.start, extent.end - extent.start).bytes());
    }
    pad(&mut map);
    map
}

/// The parts of a sparse file that hold data, as its map gives them one by one.
#[derive(Default)]
pub(super) struct Extents {
    ranges: VecDeque<Range<u64>>,
    /// How many the map has given, empty ones included.
    count: u64,
    /// Where the previous extent ends in the file.
    reached: u64,
}

impl Extents {
    /// Adds the next extent of a file of `size` bytes.
    pub(super) fn push(&mut self, start: u64, len: u64, size: u64) -> Result<()> {
        self.count = at_most(self.count + 1, "extents of a sparse file", MAX_EXTENTS as u64)?;
        let end = start.checked_add(len).filter(|&end| self.reached <= start && end <= size);
        self.reached = end.ok_or_else(malformed)?;
        self.ranges.extend((len > 0).then_some(start..self.reached));
        Ok(())
    }

    /// Returns the extents, if they account for exactly the `stored` bytes.
    pub(super) fn finish(self, stored: u64) -> Result<VecDeque<Range<u64>>> {
        let total: u64 = self.ranges.iter().map(|extent| extent.end - extent.start).sum();
        if total == stored { Ok(self.ranges) } else { Err(malformed()) }
    }
}

/// Parses a map a sector at a time.
#[derive(Default)]
pub(super) struct MapReader {
    pub(super) extents: Extents,
    /// The digits read so far of the current number.
    digits: Vec<u8>,
    /// How many extents are still to come, once the count has been read.
    left: Option<u64>,
    /// The start of an extent whose length is yet to be read.
    extent_start: Option<u64>,
}

impl MapReader {
    /// Takes the next sector of the map of a file of `size` bytes, and says whether it was the last.
    pub(super) fn read_sector(&mut self, sector: &[u8], size: u64) -> Result<bool> {
        for &byte in sector {
            if byte != b'\n' && self.digits.len() < MAX_DIGITS {
                self.digits.push(byte);
                continue;
            } else if byte != b'\n' {
                return Err(malformed());
            }
            let value = number(&self.digits)?;
            self.digits.clear();
            match (self.left, self.extent_start.take()) {
                (None, _) => self.left = Some(at_most(value, "extents of a sparse file", MAX_EXTENTS as u64)?),
                (Some(_), None) => self.extent_start = Some(value),
                (Some(left), Some(start)) => {
                    self.extents.push(start, value, size)?;
                    self.left = Some(left - 1);
                }
            }
            if self.left == Some(0) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

pub(super) fn malformed() -> Error {
    Error::corrupt("the map of a sparse file is malformed")
}
