//! The inverse transform. Every step is a cache miss, so many cursors walk together, each writing its own stretch.

use crate::error::{Error, Result};
use crate::platform::prefetch;
use std::hint::cold_path;

/// The most stretches that a part is cut into. It is part of the format, which stores a row for each.
pub(super) const MOST_CURSORS: usize = 32;
/// How many entries `push` writes at once, and so the spare room that it needs after the last. This is tuning.
pub(super) const SLACK: usize = 16;
/// How many bytes each cursor gathers before they are copied out. The stretches lie a power of two apart and so share
/// cache sets, where direct stores would evict one another. This is tuning.
const TILE: usize = 64;

/// The length of each cursor's stretch in a part of `len` bytes, as the format defines it.
pub(super) fn stride(len: usize) -> usize {
    len.div_ceil(MOST_CURSORS).next_power_of_two().max(1 << 16)
}

/// The sorted bytes, each with the number of equal bytes before it: `count << 8 | byte`.
pub(super) struct Links<'a> {
    entries: &'a mut [u32],
    filled: usize,
    counts: &'a mut [u32; 256],
}

impl<'a> Links<'a> {
    /// `entries` has `SLACK` more than there will be bytes, and `counts` is all zeros.
    #[inline(always)]
    pub(super) fn new(entries: &'a mut [u32], counts: &'a mut [u32; 256]) -> Self {
        Self { entries, filled: 0, counts }
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.filled + SLACK >= self.entries.len()
    }

    /// Appends a run. It must not be called once `is_full`. A run that passes the end of the part makes `walk` fail.
    #[inline(always)]
    pub(super) fn push(&mut self, byte: u8, length: u32) {
        let count = &mut self.counts[usize::from(byte)];
        let first = *count << 8 | u32::from(byte);
        let rest = &mut self.entries[self.filled..];
        let fill = |entries: &mut [u32], first: u32| {
            for (index, entry) in entries.iter_mut().enumerate() {
                *entry = first.wrapping_add((index as u32) << 8);
            }
        };
        fill(&mut rest[..SLACK], first);
        if length as usize > SLACK {
            cold_path();
            for (index, group) in
                rest.as_chunks_mut::<SLACK>().0.iter_mut().enumerate().take((length as usize).div_ceil(SLACK))
            {
                fill(group, first.wrapping_add(((index * SLACK) as u32) << 8));
            }
        }
        *count += length;
        self.filled += length as usize;
    }

    /// Restores the text. `rows` has the row, from 1 to the length, of the suffix at the start of each stretch.
    #[inline(always)]
    pub(super) fn walk(self, rows: &[u32], out: &mut [u8]) -> Result<()> {
        if self.filled != out.len() {
            return Err(Error::corrupt("a run passes the end of its block"));
        }
        let mut firsts = [0; 256];
        let mut total = 0;
        for (first, count) in firsts.iter_mut().zip(self.counts) {
            (*first, total) = (total, total + *count);
        }
        // A cursor is an index into the entries. The row of the whole text has no entry, so the rows after it are one
        // ahead of their indexes. The last cursor starts at entry 0, which is the row of the empty suffix.
        let whole = rows[0];
        let entries = &*self.entries;
        let step = |cursor: &mut u32| {
            let entry = entries[*cursor as usize];
            let row = firsts[usize::from(entry as u8)] + (entry >> 8);
            *cursor = row + u32::from(row + 1 < whole);
            prefetch(entries.as_ptr().wrapping_add(*cursor as usize));
            entry as u8
        };
        let mut cursors = [0; MOST_CURSORS];
        cursors.iter_mut().zip(&rows[1..]).for_each(|(cursor, &row)| *cursor = row - u32::from(row >= whole));

        // Each stretch is written backward. The last may be shorter than the others, so its cursor first does any
        // partial tile alone, and joins the others only for the tiles that it has.
        let stride = stride(out.len());
        let last = rows.len() - 1;
        let (out, partial_tile) = out.as_chunks_mut::<TILE>();
        partial_tile.iter_mut().rev().for_each(|byte| *byte = step(&mut cursors[last]));
        let stride = stride / TILE;
        let mut tiles = [[0; TILE]; MOST_CURSORS];
        for tile_index in (0..stride.min(out.len())).rev() {
            let active = last + usize::from(last * stride + tile_index < out.len());
            for at in (0..TILE).rev() {
                for (tile, cursor) in tiles.iter_mut().zip(&mut cursors[..active]) {
                    tile[at] = step(cursor);
                }
            }
            out[tile_index..].iter_mut().step_by(stride).zip(&tiles).for_each(|(bytes, tile)| *bytes = *tile);
        }
        Ok(())
    }
}
