//! A table's byte streams. They are all listed before any is decoded, so that memory is checked and taken once.

use crate::backend::Backend;
use crate::bits::Fields;
use crate::error::{Error, Result};
use crate::method::bytewise::ByteDecoder;
use crate::method::recipe::{Coding, Id};
use crate::method::text_table::format::Allowance;
use crate::platform::Buffer;
use std::ops::Range;

struct Coded<'a> {
    coding: Coding,
    /// Each decoded byte is multiplied by this.
    factor: u8,
    payload: &'a [u8],
    range: Range<usize>,
}

/// Streams that are to be decoded one after another into one buffer.
#[derive(Default)]
struct Queue<'a>(Vec<Coded<'a>>);

impl Queue<'_> {
    fn decoded_len(&self) -> usize {
        self.0.last().map_or(0, |stream| stream.range.end)
    }

    fn decode(&mut self, bytes: &mut ByteDecoder, backend: Backend, buffer: &mut Buffer, room: usize) -> Result<()> {
        buffer.reset(self.decoded_len() + room)?;
        for Coded { coding, factor, payload, range } in self.0.drain(..) {
            let out = &mut buffer[range];
            bytes.decode(backend, coding, payload, out, &mut |_| {})?;
            if factor != 1 {
                backend.run(
                    #[inline(always)]
                    || out.iter_mut().for_each(|byte| *byte = byte.wrapping_mul(factor)),
                );
            }
        }
        Ok(())
    }
}

pub(super) struct Streams<'a> {
    pub(super) allowance: Allowance,
    backend: Backend,
    allows_sorting: bool,
    text: Queue<'a>,
    symbols: Queue<'a>,
}

impl<'a> Streams<'a> {
    pub(super) fn new(backend: Backend, block_len: usize, allows_sorting: bool) -> Self {
        let allowance = Allowance::new(block_len);
        Self { allowance, backend, allows_sorting, text: Queue::default(), symbols: Queue::default() }
    }

    /// Takes a length and a stream off `fields`, and returns where in the text it will be decoded.
    pub(super) fn take_text(&mut self, fields: &mut Fields<'a>) -> Result<Range<usize>> {
        let (start, len) = (self.text.decoded_len(), fields.count(usize::MAX)?);
        let stream = self.take(fields, start, len)?;
        self.text.0.extend(stream);
        Ok(start..start + len)
    }

    /// Takes a stream of `len` bytes off `fields`, and returns where among the symbols it will be decoded.
    pub(super) fn take_symbols(&mut self, fields: &mut Fields<'a>, len: usize) -> Result<Range<usize>> {
        let start = self.symbols.decoded_len();
        let stream = self.take(fields, start, len)?;
        self.symbols.0.extend(stream);
        Ok(start..start + len)
    }

    fn take(&mut self, fields: &mut Fields<'a>, start: usize, len: usize) -> Result<Option<Coded<'a>>> {
        if len == 0 {
            return Ok(None);
        }
        if !self.allowance.fits_stream(len) {
            return Err(Error::corrupt("a table's stream is longer than its block"));
        }
        self.allowance.take_weight(len)?;
        let [method, filter, factor] = fields.array()?;
        let coding = Coding { method, filter };
        if coding.id()? == Id::Bwt && !self.allows_sorting {
            return Err(Error::corrupt("a table's stream is sorted where none may be"));
        }
        Ok(Some(Coded { coding, factor, payload: fields.sized()?, range: start..start + len }))
    }

    /// Decodes the streams taken since the last call. `text` ends with `room` more bytes, of any value.
    pub(super) fn decode(
        &mut self,
        bytes: &mut ByteDecoder,
        text: &mut Buffer,
        room: usize,
        symbols: &mut Buffer,
    ) -> Result<()> {
        self.text.decode(bytes, self.backend, text, room)?;
        self.symbols.decode(bytes, self.backend, symbols, 0)
    }
}
