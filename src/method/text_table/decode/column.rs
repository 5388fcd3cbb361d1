//! One column: its description in the payload, and its cells for each batch of rows.

use super::cells::{ColumnSpans, Span, take_delimited};
use super::numbers::{NUMBERS_ROOM, Numbers};
use super::residuals::Residuals;
use super::streams::Streams;
use crate::bits::Fields;
use crate::error::{Error, Result};
use crate::method::text_table::format::{BATCH, ColumnKind, ENTRY_WEIGHT, TEMPLATE_WEIGHT};
use crate::method::text_table::predictor::{Guess, Prediction, Predictor, Residual};
use std::ops::Range;

/// The most memory that a column takes outside the block's allowance: its room in the text, its bins, and a batch of values.
pub(super) const MEMORY: usize = 18 << 10;

/// A column as the payload describes it. Its ranges are where its streams will be decoded.
pub(super) struct ColumnHeader<'a> {
    /// Its place in a row.
    pub(super) index: usize,
    kind: ColumnKind,
    /// The byte that `USUAL_END` stands for in its words or its text.
    ending: u8,
    words: usize,
    /// For each form, how many digits are optional.
    forms: &'a [u8],
    /// The numbers of the rows' forms among the symbols, or the column's own part of the text.
    stream: Range<usize>,
    values: Option<(Predictor, Residuals<'a>)>,
}

impl<'a> ColumnHeader<'a> {
    /// Reads a column that comes after `earlier` others.
    pub(super) fn read(
        fields: &mut Fields<'a>,
        streams: &mut Streams<'a>,
        rows: usize,
        earlier: usize,
    ) -> Result<Self> {
        let [index, kind, ending] = fields.array()?;
        let kind = ColumnKind::from_byte(kind)?;
        let mut header = Self { index: index.into(), kind, ending, words: 0, forms: &[], stream: 0..0, values: None };
        let mut numbers = rows;
        match kind {
            ColumnKind::Dictionary => header.words = fields.count(rows)?,
            ColumnKind::Numbers => {
                header.words = usize::from(fields.byte()?) + 1;
                header.forms = fields.bytes(header.words)?;
                streams.allowance.take_weight(header.words * TEMPLATE_WEIGHT)?;
                header.stream = streams.take_symbols(fields, if header.words > 1 { rows } else { 0 })?;
                numbers = fields.count(rows)?;
            }
            ColumnKind::Delimited | ColumnKind::Counted => header.stream = streams.take_text(fields)?,
        }
        streams.allowance.take_weight(header.words * ENTRY_WEIGHT)?;
        if kind != ColumnKind::Delimited {
            let predictor = Predictor::read(fields, earlier)?;
            streams.allowance.take_weight(predictor.weight())?;
            header.values = Some((predictor, Residuals::read(fields, streams, numbers)?));
        }
        Ok(header)
    }

    /// How many bytes of the text it needs to write its cells in.
    pub(super) fn room(&self) -> usize {
        if self.kind == ColumnKind::Numbers { NUMBERS_ROOM } else { 0 }
    }
}

/// Where a column's cells come from.
enum Cells<'a> {
    Dictionary(Vec<Span>),
    Numbers(Box<Numbers<'a>>),
    Delimited { unread: Range<usize>, ending: u8 },
    Counted { unread: Range<usize> },
}

pub(super) struct Column<'a> {
    index: usize,
    cells: Cells<'a>,
    values: Option<(Prediction, Residuals<'a>)>,
    symbols: &'a [u8],
    /// Whether every row has the first word, so that the spans of one batch serve for all.
    is_constant: bool,
}

impl<'a> Column<'a> {
    /// Takes the column's words off `words`, a part of `text`. Its room in `text` starts at `room`.
    #[inline(always)]
    pub(super) fn new(
        header: ColumnHeader<'a>,
        text: &mut [u8],
        words: &mut Range<usize>,
        room: usize,
        symbols: &'a [u8],
    ) -> Result<Self> {
        let ColumnHeader { index, kind, ending, stream, values, .. } = header;
        let mut spans = vec![Span::default(); header.words];
        take_delimited(text, words, ending, spans.iter_mut())?;
        let cells = match kind {
            ColumnKind::Dictionary => Cells::Dictionary(spans),
            ColumnKind::Numbers => {
                Cells::Numbers(Box::new(Numbers::new(&spans, header.forms, text, &symbols[stream], room)?))
            }
            ColumnKind::Delimited => Cells::Delimited { unread: stream, ending },
            ColumnKind::Counted => Cells::Counted { unread: stream },
        };
        let is_constant = kind == ColumnKind::Dictionary
            && values.as_ref().is_some_and(|(predictor, residuals)| {
                (predictor.guess, predictor.residual) == (Guess::Zero, Residual::Difference) && residuals.are_zero()
            });
        let values = values.map(|(predictor, residuals)| (Prediction::new(predictor), residuals));
        Ok(Self { index, cells, values, symbols, is_constant })
    }

    pub(super) fn is_used_up(&self) -> bool {
        let has_text =
            matches!(&self.cells, Cells::Delimited { unread, .. } | Cells::Counted { unread } if !unread.is_empty());
        !has_text && self.values.as_ref().is_none_or(|(_, residuals)| residuals.is_used_up())
    }

    /// Works out the `values` of the batch that begins with row `first`, from those of the `earlier` columns. Then sets
    /// the column's cells in `spans`, which has all the batch's rows.
    #[inline(always)]
    pub(super) fn decode_batch(
        &mut self,
        first: usize,
        earlier: &[[i64; BATCH]],
        values: &mut [i64],
        text: &mut [u8],
        spans: &mut [Span],
    ) -> Result<()> {
        if self.is_constant && first > 0 {
            return Ok(());
        }
        let mut flags = [true; BATCH];
        let has_number = match &self.cells {
            Cells::Numbers(numbers) => numbers.flag_numbers(first, &mut flags[..values.len()]),
            _ => None,
        };
        if let Some((prediction, residuals)) = &mut self.values {
            take_residuals(residuals, self.symbols, has_number, values)?;
            let inputs =
                prediction.predictor.inputs.map(|input| &earlier.get(usize::from(input)).unwrap_or(&[0; BATCH])[..]);
            prediction.decode(inputs, has_number, values);
        }
        let mut spans = ColumnSpans { stride: spans.len() / values.len(), spans: &mut spans[self.index..] };
        match &mut self.cells {
            Cells::Dictionary(words) => {
                for (row, &value) in values.iter().enumerate() {
                    *spans.at(row) = *words
                        .get(value as usize)
                        .ok_or_else(|| Error::corrupt("a cell names a word that does not exist"))?;
                }
            }
            Cells::Numbers(numbers) => numbers.write(first, values, text, spans),
            Cells::Delimited { unread, ending } => {
                take_delimited(text, unread, *ending, spans.spans.iter_mut().step_by(spans.stride))?;
            }
            Cells::Counted { unread } => {
                for (row, &len) in values.iter().enumerate() {
                    if len as u64 > unread.len() as u64 {
                        return Err(Error::corrupt("a cell is longer than its column's text"));
                    }
                    *spans.at(row) = Span::new(unread.start, len as usize);
                    unread.start += len as usize;
                }
            }
        }
        Ok(())
    }
}

/// Fills `out` with a residual for each row that has a number, and zero for each other.
#[inline(always)]
fn take_residuals(
    residuals: &mut Residuals,
    symbols: &[u8],
    has_number: Option<&[bool]>,
    out: &mut [i64],
) -> Result<()> {
    let Some(flags) = has_number else { return residuals.take(symbols, out) };
    let mut packed = [0; BATCH];
    residuals.take(symbols, &mut packed[..flags.iter().filter(|&&flag| flag).count()])?;
    let mut taken = 0;
    for (residual, &flag) in out.iter_mut().zip(flags) {
        *residual = packed[taken % BATCH] & -i64::from(flag);
        taken += usize::from(flag);
    }
    Ok(())
}
