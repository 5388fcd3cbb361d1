//! Streams to sequences.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(test)]
mod tests;

use super::format::*;
use crate::backend::Backend;
use crate::bits::{BitReader, Fields, padded};
use crate::error::{Error, Result};
use crate::mask::for_each_passing;
use std::hint::select_unpredictable;

pub(super) const BATCH: usize = 256;

/// A batch's offsets, after those of the `HISTORY` sequences before it.
struct Window([u32; HISTORY + BATCH]);

/// Sequences. No offset is zero, but they are otherwise unchecked.
#[repr(C, align(64))]
pub(super) struct Batch {
    pub(super) runs: [u32; BATCH],
    pub(super) lengths: [u32; BATCH],
    window: Window,
    pub(super) len: usize,
}

impl Batch {
    /// The state before a block's first sequence.
    pub(super) fn first() -> Self {
        let mut window = Window([0; _]);
        window.0[..HISTORY].copy_from_slice(&FIRST_HISTORY);
        Self { runs: [0; BATCH], lengths: [0; BATCH], window, len: 0 }
    }

    #[inline(always)]
    pub(super) fn offsets(&self) -> &[u32] {
        &self.window.0[HISTORY..]
    }
}

pub(super) struct Unpacker<'a> {
    /// What is left of the two length streams. `BATCH` zeros follow each.
    lengths: [&'a [u32]; 2],
    /// The offsets' extra bits, and how many have been read.
    extra: &'a [u8],
    position: usize,
}

impl<'a> Unpacker<'a> {
    /// Takes a piece's extra bits off `fields`, and works out the values of its length streams in `values`.
    #[inline(always)]
    pub(super) fn new<'f: 'a>(
        fields: &mut Fields<'f>,
        streams: [&[u8]; 2],
        values: &'a mut [Vec<u32>; 2],
    ) -> Result<Self> {
        let mut bits = BitReader::new(fields.sized()?);
        for (values, bytes) in values.iter_mut().zip(streams) {
            values.resize(bytes.len() + BATCH, 0);
            values[bytes.len()..].fill(0);
            values.iter_mut().zip(bytes).for_each(|(value, &byte)| *value = byte.into());
            for_each_passing(
                bytes,
                |byte| byte >= LONG_LENGTH as u8,
                #[inline(always)]
                |at| {
                    let width = values[at] - LONG_LENGTH + 3;
                    values[at] = (bits.take(width) as u32 | 1 << width) + (LONG_LENGTH - 8);
                },
            );
        }
        Fields(bits.finish()?).finish()?;
        Ok(Self { lengths: [&values[0], &values[1]], extra: fields.sized()?, position: 0 })
    }

    /// Replaces `batch` with the sequences that follow it, from up to `BATCH` symbols of each stream.
    #[inline(always)]
    pub(super) fn unpack(&mut self, backend: Backend, offsets: &[u8], tokens: &[u8], batch: &mut Batch) -> Result<()> {
        if offsets.iter().fold(0, |most, &symbol| symbol.max(most)) > MAX_OFFSET_SYMBOL {
            return Err(Error::corrupt("an offset symbol is invalid"));
        }
        batch.window.0.copy_within(batch.len..batch.len + HISTORY, 0);
        batch.len = tokens.len();
        let [runs, matches] = &mut self.lengths;
        unpack_field(backend, RUNS, tokens, runs, &mut batch.runs)?;
        unpack_field(backend, MATCHES, tokens, matches, &mut batch.lengths)?;
        self.position = unpack_offsets(backend, offsets, self.extra, self.position, &mut batch.window);
        Ok(())
    }

    pub(super) fn finish(self) -> Result<()> {
        let lengths_used = self.lengths.iter().all(|rest| rest.len() == BATCH);
        if lengths_used && self.position.div_ceil(8) == self.extra.len() { Ok(()) } else { Err(uneven()) }
    }
}

/// Unpacks one field of the tokens, and takes what is added to the full ones off `more`.
#[inline(always)]
#[allow(unsafe_code)]
fn unpack_field(
    _backend: Backend,
    field: Field,
    tokens: &[u8],
    more: &mut &[u32],
    out: &mut [u32; BATCH],
) -> Result<()> {
    let values = more.first_chunk::<BATCH>().ok_or_else(uneven)?;
    let taken = match tokens.first_chunk::<BATCH>() {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: both vector back ends have AVX2 and POPCNT.
        Some(tokens) if _backend != Backend::PORTABLE => unsafe { avx2::unpack_field(field, tokens, values, out) },
        _ => {
            out.iter_mut().zip(tokens).for_each(|(value, &token)| *value = field.unpack(token));
            let mut taken = 0;
            field.for_each_full(
                tokens,
                #[inline(always)]
                |at| {
                    out[at % BATCH] = field.limit() + values[taken % BATCH];
                    taken += 1;
                },
            );
            taken
        }
    };
    *more = Some(&more[taken..]).filter(|rest| rest.len() >= BATCH).ok_or_else(uneven)?;
    Ok(())
}

/// Unpacks valid offset symbols, whose extra bits start at bit `position` of `extra`. Returns where those end.
#[inline(always)]
#[allow(unsafe_code)]
fn unpack_offsets(_backend: Backend, symbols: &[u8], extra: &[u8], mut position: usize, window: &mut Window) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(symbols) = symbols.first_chunk() {
        use crate::backend::Isa;
        match _backend.isa() {
            // SAFETY: the back end proves the instruction set.
            Isa::Avx512 => return unsafe { avx512::unpack_offsets(symbols, extra, position, window) },
            // SAFETY: the back end proves the instruction set.
            Isa::Avx2 => return unsafe { avx2::unpack_offsets(symbols, extra, position, window) },
            Isa::Portable => {}
        }
    }
    let window = &mut window.0;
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
    position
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

#[cold]
fn uneven() -> Error {
    Error::corrupt("a piece's streams disagree on their lengths")
}
