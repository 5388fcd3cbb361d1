//! One column's cells, as ranges of the block.

use crate::bits::padded;
use crate::method::text_table::format::{BARE_END, USUAL_END};
use crate::platform::prefetch;

/// Tuning: how many cells are looked at to judge a column.
const SAMPLE: usize = 64;
/// Tuning: how many rows before its turn a cell is fetched.
const FETCH_AHEAD: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    pub(super) block: &'a [u8],
    pub(super) starts: &'a [u32],
    pub(super) ends: &'a [u32],
}

impl<'a> Cells<'a> {
    pub(super) fn len(self) -> usize {
        self.starts.len()
    }

    #[inline(always)]
    pub(super) fn get(self, row: usize) -> &'a [u8] {
        &self.block[self.starts[row] as usize..self.ends[row] as usize]
    }

    /// The start and the length of each cell.
    #[inline(always)]
    pub(super) fn spans(self) -> impl Iterator<Item = (usize, usize)> {
        self.starts.iter().zip(self.ends).enumerate().map(
            #[inline(always)]
            move |(row, (&start, &end))| {
                // A column takes one cache line from each row, which the hardware does not foresee.
                let later = self.starts.get(row + FETCH_AHEAD).copied().unwrap_or(0);
                prefetch(self.block.as_ptr().wrapping_add(later as usize));
                (start as usize, (end - start) as usize)
            },
        )
    }

    pub(super) fn iter(self) -> impl Iterator<Item = &'a [u8]> {
        self.spans().map(move |(start, len)| &self.block[start..start + len])
    }

    /// Some cells from all over the column, without those that short rows lack. The steps are uneven, so that they do
    /// not keep in time with a pattern.
    pub(super) fn sample(self) -> Vec<&'a [u8]> {
        let count = SAMPLE.min(self.len());
        let step = self.len() / count;
        let rows = (0..count).map(|number| number * self.len() / count + (number * number * 7 + 3) % step);
        rows.map(|row| self.get(row)).filter(|cell| !cell.is_empty()).collect()
    }
}

/// The last byte of most of `cells`.
pub(super) fn usual_ending(cells: &[&[u8]]) -> u8 {
    commonest(cells.iter().filter_map(|cell| cell.last().copied())).map_or(b'\n', |(byte, _)| byte)
}

/// The commonest of a few items, and how often it occurs.
pub(super) fn commonest<T: Ord + Clone>(items: impl Iterator<Item = T>) -> Option<(T, usize)> {
    let mut items: Vec<_> = items.collect();
    items.sort_unstable();
    items.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| (run[0].clone(), run.len()))
}

/// Appends `cell` as delimited text in which `ending` is the usual last byte.
#[inline(always)]
pub(super) fn put_delimited(out: &mut Vec<u8>, cell: &[u8], ending: u8) {
    let (text, mark) = cell.strip_suffix(&[ending]).map_or((cell, BARE_END), |text| (text, USUAL_END));
    out.extend_from_slice(text);
    out.push(mark);
}

/// The first `len` of the eight bytes at `start`, and zeros for the others.
#[inline(always)]
pub(super) fn short_word(block: &[u8], start: usize, len: usize) -> u64 {
    let kept = u64::MAX.checked_shl(8 * len.min(8) as u32).unwrap_or(0);
    u64::from_le_bytes(padded(block, start)) & !kept
}
