//! Finds the tables of a block, and where each of their cells lies. Every constant here is tuning.

use super::cells::Cells;
use super::layout::Layout;
use super::rows::{Cuts, Row, first_row_end};
use crate::error::Result;
use crate::method::text_table::format::{USUAL_END, is_end_mark};
use crate::platform::Buffer;
use std::ops::Range;

/// A table ends before this many lines in a row that do not fit it.
const MOST_MISFITS: usize = 48;
/// If more than one row in this many is ragged, the lines are of several kinds, and LZ suits them better.
const RAGGED_ONE_IN: usize = 3;
/// Fewer rows than this cannot repay a table's description.
const FEWEST_ROWS: usize = 24;
/// The search for a table moves on by the first distance, which doubles up to the second.
const FIRST_STEP: usize = 128;
const LONGEST_STEP: usize = 16 << 10;

/// Bytes between rows, such as a title, a blank line or a tar header.
pub(super) struct Gap {
    pub(super) before_row: usize,
    pub(super) bytes: Range<usize>,
}

/// One table's cells.
#[derive(Default)]
pub(super) struct Grid {
    /// Where each row starts, then where each row's first cell ends, and so on. Each list has room for `capacity`.
    bounds: Buffer<u32>,
    capacity: usize,
    pub(super) rows: usize,
    pub(super) gaps: Vec<Gap>,
    /// Where its last row ends.
    pub(super) end: usize,
}

impl Grid {
    /// Reads the next table after `from`, of at most `most_cells`. All that comes before it is its first gap.
    /// A table is passed over unless it has `shortest_column` bytes for each column.
    #[inline(always)]
    pub(super) fn read_next(
        &mut self,
        block: &[u8],
        from: usize,
        most_cells: usize,
        shortest_column: usize,
    ) -> Result<Option<Layout>> {
        self.bounds.reset(most_cells)?;
        let (mut start, mut step) = (from, FIRST_STEP);
        while start < block.len() {
            if let Some(layout) = Layout::detect(block, start) {
                let fitting_rows = self.read_rows(block, from, start, layout);
                if self.rows >= FEWEST_ROWS {
                    let is_regular = self.rows - fitting_rows <= self.rows / RAGGED_ONE_IN;
                    if is_regular && self.end - start >= shortest_column * layout.columns {
                        return Ok(Some(layout));
                    }
                    (start, step) = (self.end, FIRST_STEP);
                    continue;
                }
            }
            start = next_start(block, start, step);
            step = if block.get(start - 1) == Some(&USUAL_END) { FIRST_STEP } else { LONGEST_STEP.min(2 * step) };
        }
        Ok(None)
    }

    pub(super) fn column<'a>(&'a self, block: &'a [u8], index: usize) -> Cells<'a> {
        let bounds = |list: usize| &self.bounds[list * self.capacity..][..self.rows];
        Cells { block, starts: bounds(index), ends: bounds(index + 1) }
    }

    /// Reads rows from `start` for as long as they go on, and returns how many of them fit the layout.
    #[inline(always)]
    fn read_rows(&mut self, block: &[u8], from: usize, mut start: usize, layout: Layout) -> usize {
        let mut fitting_rows = 0;
        // An odd capacity keeps the lists out of each other's cache sets.
        self.capacity = (self.bounds.len() / (layout.columns + 1)).saturating_sub(1) | 1;
        self.gaps.clear();
        self.rows = 0;
        self.end = from;
        let bounds = &mut self.bounds[..];
        let cuts = &mut [0; _];
        // Ragged rows count only once a row that fits comes after them.
        let (mut rows, mut last_end, mut misfits) = (0, from, 0);
        while start < block.len() && rows < self.capacity && misfits < MOST_MISFITS {
            let row = read_row(block, start, layout, cuts);
            let fits = (layout.fewest..=layout.most).contains(&row.cells);
            if fits || row.cells > 1 && layout.columns > 1 {
                if start > last_end {
                    self.gaps.push(Gap { before_row: rows, bytes: last_end..start });
                }
                let kept = row.cells.min(layout.columns) - 1;
                bounds[rows] = start as u32;
                for (column, &cut) in cuts[..kept].iter().enumerate() {
                    bounds[(column + 1) * self.capacity + rows] = cut;
                }
                (kept..layout.columns).for_each(|column| bounds[(column + 1) * self.capacity + rows] = row.end as u32);
                rows += 1;
                last_end = row.end;
            }
            if fits {
                (self.rows, self.end) = (rows, row.end);
                fitting_rows += 1;
                misfits = 0;
            } else if is_end_mark(block[row.end - 1]) && starts_another_table(block, row.end, layout) {
                break;
            } else {
                misfits += 1;
            }
            start = row.end;
        }
        self.gaps.truncate(self.gaps.partition_point(|gap| gap.before_row < self.rows));
        fitting_rows
    }
}

/// Reads a row, and takes the other view of quotes if that alone makes it fit.
#[inline(always)]
fn read_row(block: &[u8], start: usize, layout: Layout, cuts: &mut Cuts) -> Row {
    let row = layout.syntax.read_row(block, start, cuts);
    if (layout.fewest..=layout.most).contains(&row.cells) { row } else { reread_row(block, start, layout, row, cuts) }
}

#[cold]
fn reread_row(block: &[u8], start: usize, layout: Layout, row: Row, cuts: &mut Cuts) -> Row {
    let Some(syntax) = layout.syntax.requoted(&block[start..row.end]) else {
        return row;
    };
    let mut other_cuts = [0; _];
    let other = syntax.read_row(block, start, &mut other_cuts);
    // Of two misfits the shorter is right, as a stray quote swallows the rows that follow it.
    if !(layout.fewest..=layout.most).contains(&other.cells) && other.end >= row.end {
        return row;
    }
    *cuts = other_cuts;
    other
}

/// Files of one layout in a tar stream make one table, with their headers as gaps.
#[cold]
fn starts_another_table(block: &[u8], start: usize, layout: Layout) -> bool {
    Layout::detect(block, start).is_some_and(|other| other != layout)
}

/// Where next to look for a table: at the first line after `step` bytes, unless a file of a tar stream begins sooner.
fn next_start(block: &[u8], start: usize, step: usize) -> usize {
    let line_end = |from: usize| first_row_end(&block[from..]).map_or(block.len(), |(_, end)| from + end);
    let later = line_end(block.len().min(start + step));
    // Binary data has zeros everywhere, so only the last of them counts.
    memchr::memrchr(USUAL_END, &block[start..later]).map_or(later, |at| start + at + 1)
}
