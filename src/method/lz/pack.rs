//! Sequences to streams.

use super::format::*;
use crate::bits::BitWriter;
use std::hint::select_unpredictable;

/// One piece's streams, but for its literals.
#[derive(Default)]
pub(super) struct Packed {
    pub(super) offsets: Vec<u8>,
    pub(super) tokens: Vec<u8>,
    pub(super) lengths: Vec<u8>,
    pub(super) offset_bits: Vec<u8>,
    pub(super) length_bits: Vec<u8>,
    wide: Vec<u32>,
}

impl Packed {
    #[inline(always)]
    pub(super) fn fill(&mut self, sequences: &[Sequence], recent: &mut [u32; 3]) {
        self.pack_offsets(sequences, recent);
        self.pack_lengths(sequences);
    }

    #[inline(always)]
    fn pack_offsets(&mut self, sequences: &[Sequence], recent: &mut [u32; 3]) {
        self.offsets.resize(sequences.len(), 0);
        self.offset_bits.clear();
        let (mut bits, mut last) = (BitWriter::new(&mut self.offset_bits), *recent);
        for (symbol, &Sequence { offset, .. }) in self.offsets.iter_mut().zip(sequences) {
            let high = (offset + 7) >> 3;
            let width = (high | 1).ilog2();
            let mut code = NEW_OFFSETS + (width << 3 | (offset + 7) & 7);
            for rank in (0..REPEATS).rev() {
                code = select_unpredictable(offset == last[rank as usize], rank, code);
            }
            let width = select_unpredictable(code < REPEATS, 0, width);
            bits.put(u64::from(high & ((1 << width) - 1)), width);
            last = promote(last, offset, code);
            *symbol = code as u8;
        }
        bits.finish();
        *recent = last;
    }

    #[inline(always)]
    fn pack_lengths(&mut self, sequences: &[Sequence]) {
        self.tokens.resize(sequences.len(), 0);
        self.wide.resize(self.wide.len().max(2 * sequences.len() + 1), 0);
        let (mut count, wide) = (0, &mut self.wide[..]);
        for (token, sequence) in self.tokens.iter_mut().zip(sequences) {
            let (literals, length) = (sequence.literals, sequence.length - MIN_MATCH);
            *token = (literals.min(LITERAL_FIELD) | length.min(MATCH_FIELD) << LITERAL_BITS) as u8;
            for (value, field) in [(literals, LITERAL_FIELD), (length, MATCH_FIELD)] {
                wide[count] = value.wrapping_sub(field);
                count += usize::from(value >= field);
            }
        }
        self.lengths.clear();
        self.length_bits.clear();
        let mut bits = BitWriter::new(&mut self.length_bits);
        self.lengths.extend(wide[..count].iter().map(|&value| {
            if value < LONG_LENGTH {
                return value as u8;
            }
            let value = value - (LONG_LENGTH - 8);
            let width = value.ilog2();
            bits.put(u64::from(value ^ 1 << width), width);
            (LONG_LENGTH + width - 3) as u8
        }));
        bits.finish();
    }
}
