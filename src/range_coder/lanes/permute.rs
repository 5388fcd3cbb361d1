//! AVX-512 kernels for a single table, which look up 64 symbols at once by byte permutes instead of gathers.
//!
//! The decoder cannot hold 4,096 slots in registers, but it can hold a bit for each slot at which a symbol starts.
//! Counting the bits up to a slot gives the symbol's rank among those in use, and 256 ranks do fit.

use super::lookup::Intervals;
use super::vector::{Vector, consume, vectors};
use super::{Cursor, Notes, Row};
use crate::model::table::{TABLE_BITS, TABLE_TOTAL, Table};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Bytes([u8; 256]);

impl Bytes {
    const ZERO: Self = Self([0; 256]);

    /// Needs AVX-512, as does everything unsafe in this file.
    #[inline(always)]
    unsafe fn at(&self, index: __m512i) -> __m512i {
        // SAFETY: the table is four aligned vectors.
        unsafe {
            let [a, b, c, d] = *self.0.as_ptr().cast::<[__m512i; 4]>();
            let (low, high) = (_mm512_permutex2var_epi8(a, index, b), _mm512_permutex2var_epi8(c, index, d));
            _mm512_mask_blend_epi8(_mm512_movepi8_mask(index), low, high)
        }
    }
}

/// Intervals whose start and size have 12 bits each, which rules out a table of one symbol.
struct Packed {
    start_lows: Bytes,
    size_lows: Bytes,
    /// The start's high nibble above the size's.
    highs: Bytes,
}

impl Packed {
    const ZERO: Self = Self { start_lows: Bytes::ZERO, size_lows: Bytes::ZERO, highs: Bytes::ZERO };

    #[inline(always)]
    fn set(&mut self, index: usize, start: u32, size: u32) {
        self.start_lows.0[index] = start as u8;
        self.size_lows.0[index] = size as u8;
        self.highs.0[index] = (start >> 8 << 4 | size >> 8 & 15) as u8;
    }

    /// The starts and sizes, as four vectors each. The indexes are in the order that `transposed` gives.
    #[inline(always)]
    unsafe fn at(&self, index: __m512i) -> ([__m512i; 4], [__m512i; 4]) {
        #[inline(always)]
        unsafe fn unpack(low: __m512i, high: __m512i) -> [__m512i; 4] {
            // SAFETY: only the instruction set is needed.
            unsafe {
                let (high, zero) = (high.and(_mm512_set1_epi8(15)), _mm512_setzero_si512());
                let (a, b) = (_mm512_unpacklo_epi8(low, high), _mm512_unpackhi_epi8(low, high));
                let (low, high) = (_mm512_unpacklo_epi16, _mm512_unpackhi_epi16);
                [low(a, zero), high(a, zero), low(b, zero), high(b, zero)]
            }
        }
        // SAFETY: only the instruction set is needed.
        unsafe {
            let highs = self.highs.at(index);
            (unpack(self.start_lows.at(index), highs.shr(4)), unpack(self.size_lows.at(index), highs))
        }
    }
}

/// Swaps between lane order and the order in which packing and unpacking instructions leave bytes.
#[inline(always)]
unsafe fn transposed(bytes: __m512i) -> __m512i {
    // SAFETY: only the instruction set is needed.
    unsafe { _mm512_permutexvar_epi32(_mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15), bytes) }
}

#[inline(always)]
pub(super) unsafe fn forward<const LANES: usize>(
    ranges: &mut Row,
    intervals: &Intervals,
    symbols: &[u8],
    mut notes: Notes,
) {
    notes.assert_rows(symbols.len(), LANES);
    let (mut packed, mut local) = (Packed::ZERO, *ranges);
    for (symbol, entry) in intervals.0[..256].iter().enumerate() {
        packed.set(symbol, entry >> 16, entry & 0xffff);
    }
    for row in 0..symbols.len() / LANES {
        for (group, ranges) in vectors::<__m512i>(&mut local, LANES).as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let at = row * LANES + group * 64;
            // SAFETY: 64 symbols from `at` lie within the symbols and the notes.
            unsafe {
                let (starts, sizes) = packed.at(transposed(_mm512_loadu_si512(symbols.as_ptr().add(at).cast())));
                for (number, range) in ranges.iter_mut().enumerate() {
                    notes.narrow(at + number * 16, range, starts[number], sizes[number]);
                }
            }
        }
    }
    *ranges = local;
}

pub(super) struct Ranks {
    /// For each 16 slots: the symbols that start before them, and a bit for each that starts among the low and the
    /// high eight. The first symbol is left out, so that ranks count from 0.
    before: Bytes,
    starts: [Bytes; 2],
    symbols: Bytes,
    intervals: Packed,
}

impl Ranks {
    #[inline(always)]
    pub(super) fn new(table: &Table) -> Self {
        let zero = Bytes::ZERO;
        let mut ranks = Self { before: zero, starts: [zero; 2], symbols: zero, intervals: Packed::ZERO };
        for (rank, (symbol, start, size)) in table.intervals().enumerate() {
            ranks.symbols.0[rank] = symbol;
            ranks.intervals.set(rank, start, size);
            ranks.starts[start as usize / 8 % 2].0[start as usize / 16] |= u8::from(rank > 0) << (start % 8);
        }
        let mut before = 0;
        for group in 0..TABLE_TOTAL / 16 {
            ranks.before.0[group] = before as u8;
            before += ranks.starts[0].0[group].count_ones() + ranks.starts[1].0[group].count_ones();
        }
        ranks
    }

    /// The ranks of four vectors of slots, transposed.
    #[inline(always)]
    unsafe fn of(&self, [a, b, c, d]: [__m512i; 4]) -> __m512i {
        const UP_TO: [[u8; 16]; 2] = [
            [1, 3, 7, 15, 31, 63, 127, 255, 255, 255, 255, 255, 255, 255, 255, 255],
            [0, 0, 0, 0, 0, 0, 0, 0, 1, 3, 7, 15, 31, 63, 127, 255],
        ];
        // SAFETY: only the instruction set is needed.
        unsafe {
            let (first, second, nibble) = (_mm512_packus_epi32(a, b), _mm512_packus_epi32(c, d), _mm512_set1_epi16(15));
            let group = _mm512_packus_epi16(_mm512_srli_epi16::<4>(first), _mm512_srli_epi16::<4>(second));
            let within = _mm512_packus_epi16(first.and(nibble), second.and(nibble));
            let mut rank = self.before.at(group);
            for (starts, up_to) in self.starts.iter().zip(&UP_TO) {
                rank = _mm512_add_epi8(rank, _mm512_popcnt_epi8(starts.at(group).and(within.pick(up_to))));
            }
            rank
        }
    }
}

#[inline(always)]
pub(super) unsafe fn decode<const LANES: usize>(cursor: &mut Cursor, ranks: &Ranks, out: &mut [u8]) {
    cursor.for_each_row::<__m512i>(
        LANES,
        0..out.len(),
        #[inline(always)]
        // SAFETY: the row lies within the output, and its words are there.
        |row, codes, ranges, words| unsafe {
            let mut found = [_mm512_setzero_si512(); 2];
            for (group, found) in found.iter_mut().enumerate().take(LANES / 64) {
                let mut slots = [_mm512_setzero_si512(); 4];
                for (number, slot) in slots.iter_mut().enumerate() {
                    *slot = codes[4 * group + number].div(ranges[4 * group + number].shr(TABLE_BITS));
                }
                *found = ranks.of(slots);
            }
            for (group, &rank) in found.iter().enumerate().take(LANES / 64) {
                let (starts, sizes) = ranks.intervals.at(rank);
                for number in 0..4 {
                    let lane = 4 * group + number;
                    consume(&mut codes[lane], &mut ranges[lane], starts[number], sizes[number], words);
                }
                _mm512_storeu_si512(out.as_mut_ptr().add(row + group * 64).cast(), transposed(ranks.symbols.at(rank)));
            }
        },
    );
}
