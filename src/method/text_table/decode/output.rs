//! Joins cells into rows, and puts the bytes that lie outside the tables in the gaps between them.

use super::cells::Span;
use crate::bits::Fields;
use crate::error::{Error, Result};
use crate::method::observer::{OBSERVED_STRETCH, Observer};

/// Most cells are copied in one move of the first length, and the others in moves of the second.
const SHORT_COPY: usize = 16;
const LONG_COPY: usize = 32;

pub(super) struct Output<'a> {
    out: &'a mut [u8],
    written: usize,
    observed: usize,
    observe: Observer<'a>,
    /// What is left of the bytes outside the tables.
    rest: &'a [u8],
}

/// The gaps of one table.
pub(super) struct Gaps<'a> {
    unread: Fields<'a>,
    /// How many rows come before the next gap, if there is one.
    rows_to_next: Option<usize>,
}

impl<'a> Gaps<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Result<Self> {
        let mut gaps = Self { unread: Fields(bytes), rows_to_next: None };
        gaps.advance().map(|()| gaps)
    }

    fn advance(&mut self) -> Result<()> {
        self.rows_to_next = (!self.unread.0.is_empty()).then(|| self.unread.count(usize::MAX)).transpose()?;
        Ok(())
    }

    pub(super) fn is_used_up(&self) -> bool {
        self.rows_to_next.is_none()
    }
}

impl<'a> Output<'a> {
    pub(super) fn new(out: &'a mut [u8], rest: &'a [u8], observe: Observer<'a>) -> Self {
        Self { out, written: 0, observed: 0, observe, rest }
    }

    /// Writes the rows whose cells are `spans` of `text`, `columns` to a row, and the gaps before any of them.
    #[inline(always)]
    pub(super) fn write_rows(
        &mut self,
        text: &[u8],
        mut spans: &[Span],
        columns: usize,
        gaps: &mut Gaps,
    ) -> Result<()> {
        while let Some(rows) = gaps.rows_to_next.filter(|&rows| rows < spans.len() / columns) {
            self.write_cells(text, spans.split_off(..rows * columns).unwrap_or_default())?;
            let gap = self.rest.split_off(..gaps.unread.count(self.rest.len())?);
            self.append(gap.unwrap_or_default())?;
            gaps.advance()?;
        }
        gaps.rows_to_next = gaps.rows_to_next.map(|rows| rows - spans.len() / columns);
        self.write_cells(text, spans)?;
        if self.written - self.observed >= OBSERVED_STRETCH {
            self.show();
        }
        Ok(())
    }

    #[inline(always)]
    fn write_cells(&mut self, text: &[u8], spans: &[Span]) -> Result<()> {
        let len = spans.iter().map(|span| u64::from(span.len)).sum::<u64>();
        if len + LONG_COPY as u64 > (self.out.len() - self.written) as u64 {
            return spans.iter().try_for_each(|span| self.append(&text[span.range()]));
        }
        let out = &mut *self.out;
        let mut at = self.written;
        for span in spans {
            let (start, len) = (span.start as usize, span.len as usize);
            out[at..at + SHORT_COPY].copy_from_slice(&text[start..start + SHORT_COPY]);
            let mut copied = SHORT_COPY;
            while copied < len {
                out[at + copied..][..LONG_COPY].copy_from_slice(&text[start + copied..][..LONG_COPY]);
                copied += LONG_COPY;
            }
            at += len;
        }
        self.written = at;
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let room = self.out[self.written..].get_mut(..bytes.len());
        room.ok_or_else(|| Error::corrupt("the tables are longer than the block"))?.copy_from_slice(bytes);
        self.written += bytes.len();
        Ok(())
    }

    fn show(&mut self) {
        (self.observe)(&self.out[self.observed..self.written]);
        self.observed = self.written;
    }

    /// Writes what follows the last table.
    pub(super) fn finish(mut self) -> Result<()> {
        self.append(self.rest)?;
        self.show();
        if self.written == self.out.len() {
            Ok(())
        } else {
            Err(Error::corrupt("the tables are shorter than the block"))
        }
    }
}
