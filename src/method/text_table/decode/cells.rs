//! Where a cell's bytes lie in the table's text, and how delimited text is cut into cells.

use crate::error::{Error, Result};
use crate::mask::mask_of;
use crate::method::text_table::format::{BATCH, USUAL_END, is_end_mark};
use crate::platform::prefetch;
use std::ops::Range;

/// The text ends with this many bytes that belong to no cell, so that wide reads need no special case.
pub(super) const COPY_SLACK: usize = 64;

#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub(super) start: u32,
    pub(super) len: u32,
}

impl Span {
    #[inline(always)]
    pub(super) fn new(start: usize, len: usize) -> Self {
        Self { start: start as u32, len: len as u32 }
    }

    #[inline(always)]
    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// One column's spans, among those of a batch of rows.
pub(super) struct ColumnSpans<'a> {
    /// All the spans from the column's first on, row after row.
    pub(super) spans: &'a mut [Span],
    pub(super) stride: usize,
}

impl ColumnSpans<'_> {
    #[inline(always)]
    pub(super) fn at(&mut self, row: usize) -> &mut Span {
        &mut self.spans[row * self.stride]
    }
}

/// Takes cells off the front of `unread`, a part of `text`, until `spans` are filled. Each end mark is overwritten with
/// `ending`, so that the cell that it stands in lies in one piece.
#[inline(always)]
pub(super) fn take_delimited<'a>(
    text: &mut [u8],
    unread: &mut Range<usize>,
    ending: u8,
    spans: impl Iterator<Item = &'a mut Span>,
) -> Result<()> {
    let too_few = || Error::corrupt("a column has too few cells");
    let (mut marks, mut searched) = (0u64, unread.start);
    for span in spans {
        while marks == 0 {
            let chunk =
                text[searched..].first_chunk::<COPY_SLACK>().filter(|_| searched < unread.end).ok_or_else(too_few)?;
            marks = mask_of(|at| is_end_mark(chunk[at]));
            searched += COPY_SLACK;
        }
        let mark = searched - COPY_SLACK + marks.trailing_zeros() as usize;
        marks &= marks - 1;
        if mark >= unread.end {
            return Err(too_few());
        }
        let is_usual = std::mem::replace(&mut text[mark], ending) == USUAL_END;
        *span = Span::new(unread.start, mark - unread.start + usize::from(is_usual));
        unread.start = mark + 1;
    }
    Ok(())
}

/// Fetches the bytes that the next batch will read. A table reads from more streams than the hardware can follow.
#[inline(always)]
pub(super) fn prefetch_batch_after(bytes: &[u8]) {
    (0..BATCH).step_by(64).for_each(|ahead| prefetch(bytes.as_ptr_range().end.wrapping_add(64 + ahead)));
}
