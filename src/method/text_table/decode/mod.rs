//! Decodes a block of tables: first all the streams of a table, and then its rows a batch at a time.

mod cells;
mod column;
mod form;
mod numbers;
mod output;
mod quick_forms;
mod residuals;
mod streams;

use super::format::{Allowance, BATCH, MAX_COLUMNS};
use crate::backend::Backend;
use crate::bits::Fields;
use crate::error::{Error, Result};
use crate::method::bytewise::ByteDecoder;
use crate::method::observer::Observer;
use crate::platform::Buffer;
use cells::{COPY_SLACK, Span};
use column::{Column, ColumnHeader};
use output::{Gaps, Output};
use std::ops::Range;
use streams::Streams;

/// The decoder's working memory for a block of `len` bytes, besides that of the methods that code its streams.
pub(crate) fn decoder_memory(len: usize) -> usize {
    Allowance::most_weight(len) + len.min(MAX_COLUMNS) * column::MEMORY
}

/// One thread's scratch for decoding.
#[derive(Default)]
pub(crate) struct TableDecoder {
    /// The bytes outside all tables.
    rest: Buffer,
    /// Every byte that a cell can be copied from: words, text, and the numbers of the current batch.
    text: Buffer,
    /// The table's other streams.
    symbols: Buffer,
}

impl TableDecoder {
    /// Fills exactly `out`. Streams may be sorted only if `allows_sorting`, since that takes more memory.
    pub(crate) fn decode(
        &mut self,
        bytes: &mut ByteDecoder,
        backend: Backend,
        allows_sorting: bool,
        payload: &[u8],
        out: &mut [u8],
        observe: Observer,
    ) -> Result<()> {
        // Each buffer keeps its largest size, which over several blocks could come to more than any one is allowed.
        if self.rest.capacity() + self.text.capacity() + self.symbols.capacity() > decoder_memory(out.len()) {
            *self = Self::default();
        }
        let mut fields = Fields(payload);
        let mut streams = Streams::new(backend, out.len(), allows_sorting);
        streams.take_text(&mut fields)?;
        streams.decode(bytes, &mut self.rest, 0, &mut self.symbols)?;
        let mut output = Output::new(out, &self.rest, observe);
        while !fields.0.is_empty() {
            let table = TableHeader::read(&mut fields, &mut streams)?;
            let room = table.columns.iter().map(ColumnHeader::room).sum::<usize>() + COPY_SLACK;
            streams.decode(bytes, &mut self.text, room, &mut self.symbols)?;
            let room_start = self.text.len() - room;
            backend.run(
                #[inline(always)]
                || table.decode(&mut self.text, room_start, &self.symbols, &mut output),
            )?;
        }
        output.finish()
    }
}

/// A table as the payload describes it. Its ranges are where its streams will be decoded.
struct TableHeader<'a> {
    rows: usize,
    gaps: Range<usize>,
    words: Range<usize>,
    /// Each comes after those that predict it.
    columns: Vec<ColumnHeader<'a>>,
}

impl<'a> TableHeader<'a> {
    fn read(fields: &mut Fields<'a>, streams: &mut Streams<'a>) -> Result<Self> {
        let count = usize::from(fields.byte()?) + 1;
        let rows = fields.count(usize::MAX)?;
        streams.allowance.take_cells(rows, count)?;
        if rows == 0 {
            return Err(Error::corrupt("a table has no rows"));
        }
        let gaps_len = fields.count(usize::MAX)?;
        let gaps = streams.take_symbols(fields, gaps_len)?;
        let words = streams.take_text(fields)?;
        let mut is_taken = [false; MAX_COLUMNS];
        let mut columns = Vec::with_capacity(count);
        for earlier in 0..count {
            let column = ColumnHeader::read(fields, streams, rows, earlier)?;
            if column.index >= count || std::mem::replace(&mut is_taken[column.index], true) {
                return Err(Error::corrupt("a table's columns do not make up a row"));
            }
            columns.push(column);
        }
        Ok(Self { rows, gaps, words, columns })
    }

    /// Writes the rows and the gaps between them. Numbers are written out in `text` from `room`.
    #[inline(always)]
    fn decode(self, text: &mut [u8], mut room: usize, symbols: &[u8], output: &mut Output) -> Result<()> {
        let mut words = self.words;
        let count = self.columns.len();
        let mut columns = Vec::with_capacity(count);
        for header in self.columns {
            let room_len = header.room();
            columns.push(Column::new(header, text, &mut words, room, symbols)?);
            room += room_len;
        }
        let mut values = vec![[0; BATCH]; count];
        let mut spans = vec![Span::default(); BATCH.min(self.rows) * count];
        let mut gaps = Gaps::new(&symbols[self.gaps])?;
        for first in (0..self.rows).step_by(BATCH) {
            let rows = BATCH.min(self.rows - first);
            let spans = &mut spans[..rows * count];
            for (number, column) in columns.iter_mut().enumerate() {
                let (earlier, later) = values.split_at_mut(number);
                column.decode_batch(first, earlier, &mut later[0][..rows], text, spans)?;
            }
            output.write_rows(text, spans, count, &mut gaps)?;
        }
        let is_used_up = words.is_empty() && gaps.is_used_up() && columns.iter().all(Column::is_used_up);
        if is_used_up { Ok(()) } else { Err(Error::corrupt("a table has data left over")) }
    }
}
