//! The constants and limits of `formats/table.md`.

use crate::error::{Error, Result};

pub(super) const MAX_COLUMNS: usize = 256;
/// Rows are decoded this many at a time, and no prediction looks ahead into the next batch.
pub(super) const BATCH: usize = 128;

/// In delimited text, this ends a cell and stands for the column's usual last byte.
pub(super) const USUAL_END: u8 = 0;
/// This ends a cell and stands for nothing.
pub(super) const BARE_END: u8 = 2;

/// In a template, each of these stands for a digit.
pub(super) const DIGIT: u8 = b'0';
pub(super) const MAX_TEMPLATE: usize = 32;
pub(super) const MAX_DIGITS: usize = 19;
/// In place of a form's number of optional digits: its word is the whole cell, and there is no number.
pub(super) const LITERAL_FORM: u8 = 0xff;

pub(super) const MAX_BINS: usize = 256;
/// What a word or a predictor's slot counts for in `Allowance`.
pub(super) const ENTRY_WEIGHT: usize = 8;
/// What a form counts for, besides its word.
pub(super) const TEMPLATE_WEIGHT: usize = 1024;

/// Whether `byte` ends a cell in delimited text, and so cannot be part of one.
#[inline(always)]
pub(super) fn is_end_mark(byte: u8) -> bool {
    byte & !BARE_END == USUAL_END
}

/// How a column's cells are sent.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum ColumnKind {
    /// Each value is the number of a word.
    Dictionary,
    /// Each value is written out in one of the column's forms.
    Numbers,
    /// Text, with a mark after each cell.
    Delimited,
    /// Text, of which each value is a cell's length.
    Counted,
}

impl ColumnKind {
    pub(super) fn from_byte(byte: u8) -> Result<Self> {
        let kinds = [Self::Dictionary, Self::Numbers, Self::Delimited, Self::Counted];
        kinds.get(usize::from(byte)).copied().ok_or_else(|| Error::corrupt("a column is of an unknown kind"))
    }
}

/// What is left of the memory and the work that a block's tables may ask of a decoder.
pub(super) struct Allowance {
    weight: usize,
    cells: usize,
    block_len: usize,
}

impl Allowance {
    pub(super) fn new(block_len: usize) -> Self {
        Self { weight: Self::most_weight(block_len), cells: block_len, block_len }
    }

    pub(super) fn most_weight(block_len: usize) -> usize {
        3 * block_len + (256 << 10)
    }

    /// Whether one stream may have `len` bytes.
    pub(super) fn fits_stream(&self, len: usize) -> bool {
        len <= self.block_len
    }

    /// Counts the decoded bytes of a stream, or the weight of some entries.
    pub(super) fn take_weight(&mut self, weight: usize) -> Result<()> {
        self.weight = self.weight.checked_sub(weight).ok_or_else(too_large)?;
        Ok(())
    }

    pub(super) fn take_cells(&mut self, rows: usize, columns: usize) -> Result<()> {
        self.cells = self.cells.checked_sub(rows.saturating_mul(columns)).ok_or_else(too_large)?;
        Ok(())
    }
}

fn too_large() -> Error {
    Error::corrupt("a block's tables are too large for its size")
}
