//! Streams to sequences.

#[cfg(target_arch = "x86_64")]
mod avx512;

use super::format::*;
use crate::backend::Backend;
use crate::bits::{BitReader, Fields, padded};
use crate::error::{Error, Result};
use std::hint::select_unpredictable;

pub(super) const BATCH: usize = 256;

/// Sequences. No offset is zero, but they are otherwise unchecked.
#[repr(align(64))]
pub(super) struct Batch {
    pub(super) runs: [u32; BATCH],
    pub(super) lengths: [u32; BATCH],
    pub(super) offsets: [u32; BATCH],
    pub(super) len: usize,
}

impl Batch {
    pub(super) const EMPTY: Self = Self { runs: [0; BATCH], lengths: [0; BATCH], offsets: [0; BATCH], len: 0 };
}

pub(super) struct Unpacker<'a> {
    /// What is left of the two length streams.
    lengths: [&'a [u32]; 2],
    /// The offsets' extra bits, and how many have been read.
    extra: &'a [u8],
    position: usize,
    history: &'a mut [u32; HISTORY],
}

impl<'a> Unpacker<'a> {
    /// Takes a piece's extra bits off `fields`, and works out the values of its length streams in `values`.
    pub(super) fn new<'f: 'a>(
        fields: &mut Fields<'f>,
        streams: [&[u8]; 2],
        values: &'a mut [Vec<u32>; 2],
        history: &'a mut [u32; HISTORY],
    ) -> Result<Self> {
        let mut bits = BitReader::new(fields.sized()?);
        for (values, bytes) in values.iter_mut().zip(streams) {
            values.clear();
            values.extend(bytes.iter().map(|&byte| u32::from(byte)));
            for value in values.iter_mut().filter(|value| **value >= LONG_LENGTH) {
                let width = *value - LONG_LENGTH + 3;
                *value = (bits.take(width) as u32 | 1 << width) + (LONG_LENGTH - 8);
            }
        }
        Fields(bits.finish()?).finish()?;
        Ok(Self { lengths: [&values[0], &values[1]], extra: fields.sized()?, position: 0, history })
    }

    /// Takes up to `BATCH` symbols of each stream.
    #[inline(always)]
    pub(super) fn unpack(&mut self, _backend: Backend, offsets: &[u8], tokens: &[u8], batch: &mut Batch) -> Result<()> {
        if offsets.iter().fold(0, |most, &symbol| symbol.max(most)) > MAX_OFFSET_SYMBOL {
            return Err(Error::corrupt("an offset symbol is invalid"));
        }
        batch.len = tokens.len();
        let [runs, matches] = &mut self.lengths;
        unpack_field(RUNS, tokens, runs, &mut batch.runs)?;
        unpack_field(MATCHES, tokens, matches, &mut batch.lengths)?;
        #[cfg(target_arch = "x86_64")]
        if avx512::unpack_offsets(_backend, self, offsets, &mut batch.offsets) {
            return Ok(());
        }
        self.unpack_offsets(offsets, &mut batch.offsets);
        Ok(())
    }

    #[inline(always)]
    fn unpack_offsets(&mut self, symbols: &[u8], out: &mut [u32; BATCH]) {
        let (extra, mut position) = (self.extra, self.position);
        let mut window = [0; HISTORY + BATCH];
        window[..HISTORY].copy_from_slice(self.history);
        for (offset, &symbol) in window[HISTORY..].iter_mut().zip(symbols) {
            let (width, least) = OFFSET_CODES[usize::from(symbol)];
            let bits = u32::from_le_bytes(padded(extra, position / 8)) >> (position % 8);
            *offset = least + ((bits & ((1 << width) - 1)) << 3);
            position += width as usize;
        }
        for (at, &symbol) in (HISTORY..window.len()).zip(symbols) {
            let symbol = usize::from(symbol);
            window[at] = window[at - select_unpredictable(symbol < HISTORY, symbol + 1, 0)];
        }
        out.copy_from_slice(&window[HISTORY..]);
        self.history.copy_from_slice(&window[symbols.len()..][..HISTORY]);
        self.position = position;
    }

    pub(super) fn finish(self) -> Result<()> {
        let used_up = self.lengths.iter().all(|rest| rest.is_empty()) && self.position.div_ceil(8) == self.extra.len();
        if used_up { Ok(()) } else { Err(uneven()) }
    }
}

/// Each new offset symbol's number of extra bits, and its offset when they are all zero.
static OFFSET_CODES: [(u32, u32); 256] = {
    let (mut codes, mut symbol) = ([(0, 0); 256], HISTORY);
    while symbol <= MAX_OFFSET_SYMBOL as usize {
        let width = (symbol - HISTORY) as u32 >> 3;
        codes[symbol] = (width, (8 << width | symbol as u32 & 7) - 7);
        symbol += 1;
    }
    codes
};

#[inline(always)]
fn unpack_field(field: Field, tokens: &[u8], more: &mut &[u32], out: &mut [u32; BATCH]) -> Result<()> {
    out.iter_mut().zip(tokens).for_each(|(value, &token)| *value = field.unpack(token));
    let (values, mut taken) = (*more, 0);
    field.for_each_full(
        tokens,
        #[inline(always)]
        |at| {
            out[at % BATCH] = field.limit() + values.get(taken).unwrap_or(&0);
            taken += 1;
        },
    );
    *more = values.get(taken..).ok_or_else(uneven)?;
    Ok(())
}

#[cold]
fn uneven() -> Error {
    Error::corrupt("a piece's streams disagree on their lengths")
}
