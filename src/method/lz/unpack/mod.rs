//! Turns a piece's byte streams and extra bits back into sequences, a batch at a time.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod batch;
#[cfg(test)]
mod tests;

pub(super) use batch::{BATCH, SequenceBatch};

use super::format::*;
use crate::backend::Backend;
use crate::bits::{BitReader, Fields, padded};
use crate::error::{Error, Result};
use crate::mask::for_each_passing;
use batch::Offsets;
use std::hint::select_unpredictable;

/// Reads one piece's sequences.
pub(super) struct SequenceReader<'a> {
    /// What is left of the two length streams. `BATCH` zeros follow each.
    lengths: [&'a [u32]; 2],
    /// The offsets' extra bits, and how many have been read.
    extra: &'a [u8],
    bits_read: usize,
}

impl<'a> SequenceReader<'a> {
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
        Ok(Self { lengths: [&values[0], &values[1]], extra: fields.sized()?, bits_read: 0 })
    }

    /// Replaces `batch` with the sequences that follow it, from up to `BATCH` symbols of each stream.
    #[inline(always)]
    pub(super) fn unpack(
        &mut self,
        backend: Backend,
        symbols: &[u8],
        tokens: &[u8],
        batch: &mut SequenceBatch,
    ) -> Result<()> {
        if symbols.iter().fold(0, |most, &symbol| symbol.max(most)) > MAX_OFFSET_SYMBOL {
            return Err(Error::corrupt("an offset symbol is invalid"));
        }
        batch.offsets.0.copy_within(batch.len..batch.len + HISTORY, 0);
        batch.len = tokens.len();
        let [runs, matches] = &mut self.lengths;
        unpack_field(backend, RUNS, tokens, runs, &mut batch.runs)?;
        unpack_field(backend, MATCHES, tokens, matches, &mut batch.lengths)?;
        self.bits_read = unpack_offsets(backend, symbols, self.extra, self.bits_read, &mut batch.offsets);
        Ok(())
    }

    /// Checks that the length streams and the extra bits were used up exactly.
    pub(super) fn finish(self) -> Result<()> {
        let lengths_used = self.lengths.iter().all(|rest| rest.len() == BATCH);
        if lengths_used && self.bits_read.div_ceil(8) == self.extra.len() { Ok(()) } else { Err(uneven()) }
    }
}

/// Unpacks one field of the tokens, and takes what is added to the full ones off `more`.
#[inline(always)]
#[allow(unsafe_code)]
fn unpack_field(
    _backend: Backend,
    field: TokenField,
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

/// Unpacks valid offset symbols, whose extra bits start at bit `bits_read` of `extra`. Returns where those end.
#[inline(always)]
#[allow(unsafe_code)]
fn unpack_offsets(
    _backend: Backend,
    symbols: &[u8],
    extra: &[u8],
    mut bits_read: usize,
    offsets: &mut Offsets,
) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(symbols) = symbols.first_chunk() {
        use crate::backend::Isa;
        match _backend.isa() {
            // SAFETY: a back end names AVX-512 only if the CPU has its F, BW and VBMI extensions.
            Isa::Avx512 => return unsafe { avx512::unpack_offsets(symbols, extra, bits_read, offsets) },
            // SAFETY: a back end names AVX2 only if the CPU has it, and POPCNT.
            Isa::Avx2 => return unsafe { avx2::unpack_offsets(symbols, extra, bits_read, offsets) },
            Isa::Portable => {}
        }
    }
    let offsets = &mut offsets.0;
    for (offset, &symbol) in offsets[HISTORY..].iter_mut().zip(symbols) {
        let (width, least) = OFFSET_CODES[usize::from(symbol)];
        let bits = u32::from_le_bytes(padded(extra, bits_read / 8)) >> (bits_read % 8);
        *offset = least + ((bits & ((1 << width) - 1)) << 3);
        bits_read += width as usize;
    }
    // The repeats are filled in afterwards. A new offset is copied onto itself, which avoids a branch.
    for (at, &symbol) in (HISTORY..offsets.len()).zip(symbols) {
        let symbol = usize::from(symbol);
        offsets[at] = offsets[at - select_unpredictable(symbol < HISTORY, symbol + 1, 0)];
    }
    bits_read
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
