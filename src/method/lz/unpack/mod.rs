//! Streams to sequences.

use super::format::*;
use crate::backend::Backend;
use crate::bits::{BitReader, Fields, ends_early, padded};
use crate::error::{Error, Result};
use std::hint::select_unpredictable;

#[cfg(target_arch = "x86_64")]
mod avx512;

pub(super) const BATCH: usize = 256;
/// Zeros after the lengths: as many as one batch can take.
const LENGTH_SLACK: usize = 2 * BATCH;
const MAX_OFFSET_SYMBOL: u8 = (NEW_OFFSETS + 24 * 8 - 1) as u8;

/// Sequences, whose sums cannot overflow but are otherwise unchecked.
#[repr(align(64))]
pub(super) struct Batch {
    pub(super) literals: [u32; BATCH],
    pub(super) lengths: [u32; BATCH],
    /// The rank of a recent offset, or else 7 more than a new one.
    pub(super) offsets: [u32; BATCH],
    pub(super) len: usize,
}

impl Batch {
    pub(super) const EMPTY: Self = Self { literals: [0; BATCH], lengths: [0; BATCH], offsets: [0; BATCH], len: 0 };
}

/// Replaces `out` with the values of the length stream, and some slack.
pub(super) fn widen_lengths(bytes: &[u8], extra: &[u8], out: &mut Vec<u32>) -> Result<()> {
    let mut bits = BitReader::new(extra);
    out.clear();
    out.extend(bytes.iter().map(|&byte| match u32::from(byte).checked_sub(LONG_LENGTH) {
        None => byte.into(),
        Some(size) => (bits.take(size + 3) as u32 | 8 << size) + (LONG_LENGTH - 8),
    }));
    out.resize(bytes.len() + LENGTH_SLACK, 0);
    Fields(bits.finish()?).finish()
}

pub(super) struct Unpacker<'a> {
    lengths: &'a [u32],
    extra: &'a [u8],
    /// In bits.
    position: usize,
}

impl<'a> Unpacker<'a> {
    pub(super) fn new(lengths: &'a [u32], extra: &'a [u8]) -> Self {
        Self { lengths, extra, position: 0 }
    }

    /// Takes up to `BATCH` symbols of each stream.
    pub(super) fn unpack(&mut self, backend: Backend, offsets: &[u8], tokens: &[u8], batch: &mut Batch) -> Result<()> {
        let lengths = self.lengths.first_chunk().ok_or_else(ends_early)?;
        let invalid = |&symbol: &u8| symbol > MAX_OFFSET_SYMBOL || (REPEATS..NEW_OFFSETS).contains(&symbol.into());
        if offsets.iter().fold(false, |any, symbol| any | invalid(symbol)) {
            return Err(Error::corrupt("an offset symbol is invalid"));
        }
        batch.len = tokens.len();
        #[cfg(target_arch = "x86_64")]
        if let Some(taken) = avx512::unpack(backend, offsets, tokens, lengths, self.extra, &mut self.position, batch) {
            self.lengths = &self.lengths[taken..];
            return Ok(());
        }
        backend.run(
            #[inline(always)]
            || {
                self.unpack_offsets(offsets, batch);
                self.lengths = &self.lengths[unpack_tokens(tokens, lengths, batch)..];
            },
        );
        Ok(())
    }

    #[inline(always)]
    fn unpack_offsets(&mut self, symbols: &[u8], batch: &mut Batch) {
        let (extra, mut position) = (self.extra, self.position);
        for (offset, &symbol) in batch.offsets.iter_mut().zip(symbols) {
            let (width, base) = OFFSET_CODES[usize::from(symbol)];
            let bits = u32::from_le_bytes(padded(extra, position / 8)) >> (position % 8);
            *offset = base + ((bits & ((1 << width) - 1)) << 3);
            position += width as usize;
        }
        self.position = position;
    }

    pub(super) fn finish(self) -> Result<()> {
        if self.lengths.len() == LENGTH_SLACK && self.position.div_ceil(8) == self.extra.len() {
            return Ok(());
        }
        Err(Error::corrupt("a piece's streams disagree on their lengths"))
    }
}

/// Each offset symbol's number of extra bits, and its value without them.
static OFFSET_CODES: [(u32, u32); 256] = {
    let (mut codes, mut symbol) = ([(0, 0); 256], 0);
    while symbol <= MAX_OFFSET_SYMBOL as u32 {
        let width = symbol.saturating_sub(NEW_OFFSETS) >> 3;
        codes[symbol as usize] = (width, if symbol < NEW_OFFSETS { symbol } else { 8 << width | symbol & 7 });
        symbol += 1;
    }
    codes
};

/// Returns how many lengths it took.
#[inline(always)]
fn unpack_tokens(tokens: &[u8], lengths: &[u32; LENGTH_SLACK], batch: &mut Batch) -> usize {
    let mut taken = 0;
    for ((literals, length), &token) in batch.literals.iter_mut().zip(&mut batch.lengths).zip(tokens) {
        let mut extended = |value: u32, field: u32| {
            let more = select_unpredictable(value == field, lengths[taken % LENGTH_SLACK], 0);
            taken += usize::from(value == field);
            value + more
        };
        *literals = extended(u32::from(token) & LITERAL_FIELD, LITERAL_FIELD);
        *length = extended(u32::from(token) >> LITERAL_BITS, MATCH_FIELD) + MIN_MATCH;
    }
    taken
}
