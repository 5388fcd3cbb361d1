//! Finds the first byte at which a file differs from what is expected.

use crate::platform::{data_extents, read_at};
use crate::tree::extract::sink::BlockSlice;
use crate::tree::name::shared_len;
use crate::tree::tar::MAX_EXTENTS;
use std::fs::File;
use std::io;
use std::ops::Range;

/// Tuning: a file is read in steps that stay in the cache until they are compared.
const STEP: usize = 128 << 10;
/// Tuning: a shorter hole is simply read. For a longer one, it pays to ask the system where the file has data.
const LONG_HOLE: u64 = 4 << 20;
static ZEROS: [u8; STEP] = [0; STEP];

/// A stretch of a file, as the archive has it.
pub(super) enum Piece {
    Data(u64, BlockSlice),
    Hole(Range<u64>),
}

#[derive(Default)]
pub(super) struct Comparer {
    buffer: Vec<u8>,
}

impl Comparer {
    /// The first offset at which `file`, which should have `size` bytes, differs from the `pieces`.
    pub(super) fn first_difference(&mut self, file: &File, size: u64, pieces: &[Piece]) -> io::Result<Option<u64>> {
        let mut extents = None;
        for piece in pieces {
            let found = match piece {
                Piece::Data(offset, slice) => self.compare(file, *offset, slice.bytes())?,
                Piece::Hole(hole) if hole.end - hole.start < LONG_HOLE => self.first_nonzero(file, hole.clone())?,
                Piece::Hole(hole) => {
                    let whole = || std::iter::once(0..size).collect();
                    let extents =
                        extents.get_or_insert_with(|| data_extents(file, size, MAX_EXTENTS).unwrap_or_else(whole));
                    let later = &extents[extents.partition_point(|extent| extent.end <= hole.start)..];
                    let overlaps = later.iter().map(|extent| extent.start.max(hole.start)..extent.end.min(hole.end));
                    let mut overlaps = overlaps.take_while(|overlap| !overlap.is_empty());
                    overlaps.find_map(|overlap| self.first_nonzero(file, overlap).transpose()).transpose()?
                }
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn first_nonzero(&mut self, file: &File, range: Range<u64>) -> io::Result<Option<u64>> {
        let zeros_from = |start: u64| &ZEROS[..(range.end - start).min(STEP as u64) as usize];
        let mut starts = range.clone().step_by(STEP);
        starts.find_map(|start| self.compare(file, start, zeros_from(start)).transpose()).transpose()
    }

    /// The first offset at which `file` ends, or differs from the bytes that are `expected` at `offset`.
    pub(super) fn compare(&mut self, file: &File, mut offset: u64, mut expected: &[u8]) -> io::Result<Option<u64>> {
        while !expected.is_empty() {
            let len = expected.len().min(STEP);
            self.buffer.resize(self.buffer.len().max(len), 0);
            let found = match read_at(file, &mut self.buffer[..len], offset) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                count => &self.buffer[..count?],
            };
            if found.is_empty() || !expected.starts_with(found) {
                return Ok(Some(offset + shared_len(expected, found) as u64));
            }
            offset += found.len() as u64;
            expected = &expected[found.len()..];
        }
        Ok(None)
    }
}
