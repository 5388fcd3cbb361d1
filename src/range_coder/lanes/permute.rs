//! AVX-512 kernels for a single table, which look up 64 symbols at once by byte permutes instead of gathers.
//!
//! The decoder cannot hold 4,096 slots in registers, but it can hold a bit for each slot at which a symbol starts.
//! Counting the bits up to a slot gives the symbol's rank among those in use, and 256 ranks do fit.

use super::lookup::Intervals;
use super::state::{DecoderLanes, ForwardNotes, LaneValues};
use super::vector::{Vector, consume, vectors};
use crate::model::table::{TABLE_BITS, TABLE_TOTAL, Table};
use std::arch::x86_64::*;

/// A table of 256 bytes, which fits in four vectors.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct ByteTable([u8; 256]);

impl ByteTable {
    const ZERO: Self = Self([0; 256]);

    /// Looks up each of the 64 bytes of `index`.
    ///
    /// # Safety
    ///
    /// The CPU must have AVX-512 F, BW and VBMI.
    #[inline(always)]
    unsafe fn at(&self, index: __m512i) -> __m512i {
        // SAFETY: the contract gives the instruction set, and the table has the size and alignment of four vectors.
        unsafe {
            let [a, b, c, d] = *self.0.as_ptr().cast::<[__m512i; 4]>();
            let (low, high) = (_mm512_permutex2var_epi8(a, index, b), _mm512_permutex2var_epi8(c, index, d));
            _mm512_mask_blend_epi8(_mm512_movepi8_mask(index), low, high)
        }
    }
}

/// 256 intervals, held as three tables of bytes. Starts and sizes have 12 bits, so a symbol that has the whole total
/// does not fit.
struct PackedIntervals {
    start_lows: ByteTable,
    size_lows: ByteTable,
    /// The start's high nibble above the size's.
    highs: ByteTable,
}

impl PackedIntervals {
    const ZERO: Self = Self { start_lows: ByteTable::ZERO, size_lows: ByteTable::ZERO, highs: ByteTable::ZERO };

    #[inline(always)]
    fn set(&mut self, index: usize, start: u32, size: u32) {
        self.start_lows.0[index] = start as u8;
        self.size_lows.0[index] = size as u8;
        self.highs.0[index] = (start >> 8 << 4 | size >> 8 & 15) as u8;
    }

    /// Looks up 64 intervals, and returns their starts and their sizes in lane order. The indexes must be in the order
    /// that `transposed` gives.
    ///
    /// # Safety
    ///
    /// The CPU must have AVX-512 F, BW and VBMI.
    #[inline(always)]
    unsafe fn at(&self, index: __m512i) -> ([__m512i; 4], [__m512i; 4]) {
        /// Joins each byte of `low` with the low nibble of that byte of `high`, as 32-bit lanes.
        ///
        /// # Safety
        ///
        /// The CPU must have AVX-512 F and BW.
        #[inline(always)]
        unsafe fn unpack(low: __m512i, high: __m512i) -> [__m512i; 4] {
            // SAFETY: no raw pointer is used here, and the contract gives the instruction set.
            unsafe {
                let high = high.and(_mm512_set1_epi8(15));
                let zero = _mm512_setzero_si512();
                let (a, b) = (_mm512_unpacklo_epi8(low, high), _mm512_unpackhi_epi8(low, high));
                let (low, high) = (_mm512_unpacklo_epi16, _mm512_unpackhi_epi16);
                [low(a, zero), high(a, zero), low(b, zero), high(b, zero)]
            }
        }
        // SAFETY: no raw pointer is used here, and the contract gives the instruction set.
        unsafe {
            let highs = self.highs.at(index);
            (unpack(self.start_lows.at(index), highs.shr(4)), unpack(self.size_lows.at(index), highs))
        }
    }
}

/// Swaps between lane order and the order in which packing and unpacking instructions leave bytes.
///
/// # Safety
///
/// The CPU must have AVX-512 F.
#[inline(always)]
unsafe fn transposed(bytes: __m512i) -> __m512i {
    // SAFETY: no raw pointer is used here, and the contract gives the instruction set.
    unsafe { _mm512_permutexvar_epi32(_mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15), bytes) }
}

/// The form of `portable::forward` for one table, in which no symbol has the whole total. `LANES` is 64 or 128.
///
/// # Safety
///
/// The CPU must have AVX-512 F, BW and VBMI.
#[inline(always)]
pub(super) unsafe fn forward<const LANES: usize>(
    ranges: &mut LaneValues,
    intervals: &Intervals,
    symbols: &[u8],
    mut notes: ForwardNotes,
) {
    notes.assert_rows(symbols.len(), LANES);
    let mut packed = PackedIntervals::ZERO;
    let mut local = *ranges;
    for (symbol, entry) in intervals.0[..256].iter().enumerate() {
        packed.set(symbol, entry >> 16, entry & 0xffff);
    }
    for row in 0..symbols.len() / LANES {
        for (group, ranges) in vectors::<__m512i>(&mut local, LANES).as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let at = row * LANES + group * 64;
            // SAFETY: the contract gives the instruction set. `assert_rows` showed that the 64 symbols from `at` exist
            // and have their notes.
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

/// A table in the form that the decoder looks up. A symbol's rank is its index among the symbols in use.
pub(super) struct Ranks {
    /// For each group of 16 slots, how many symbols start before it. Here and in `starts` the first symbol is left out,
    /// so that ranks count from 0.
    before: ByteTable,
    /// For the low and the high eight slots of each group, a bit for each slot at which a symbol starts.
    starts: [ByteTable; 2],
    /// The symbol of each rank.
    symbols: ByteTable,
    /// The interval of each rank.
    intervals: PackedIntervals,
}

impl Ranks {
    #[inline(always)]
    pub(super) fn new(table: &Table) -> Self {
        let zero = ByteTable::ZERO;
        let mut ranks = Self { before: zero, starts: [zero; 2], symbols: zero, intervals: PackedIntervals::ZERO };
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

    /// Returns the ranks of the symbols that own 64 slots, one byte each, in the order that `transposed` gives.
    ///
    /// # Safety
    ///
    /// The CPU must have AVX-512 F, BW, VBMI and BITALG.
    #[inline(always)]
    unsafe fn of(&self, [a, b, c, d]: [__m512i; 4]) -> __m512i {
        // For each slot of a group, masks of the low and the high start bits up to and including its own.
        const UP_TO: [[u8; 16]; 2] = [
            [1, 3, 7, 15, 31, 63, 127, 255, 255, 255, 255, 255, 255, 255, 255, 255],
            [0, 0, 0, 0, 0, 0, 0, 0, 1, 3, 7, 15, 31, 63, 127, 255],
        ];
        // SAFETY: no raw pointer is used here, and the contract gives the instruction set.
        unsafe {
            let (first, second) = (_mm512_packus_epi32(a, b), _mm512_packus_epi32(c, d));
            let nibble = _mm512_set1_epi16(15);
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

/// The form of `portable::decode` for one table, in which no symbol has the whole total. It fills `out`, which is whole
/// rows. `LANES` is 64 or 128.
///
/// # Safety
///
/// The CPU must have AVX-512 F, BW, VBMI and BITALG.
#[inline(always)]
pub(super) unsafe fn decode<const LANES: usize>(decoder: &mut DecoderLanes, ranks: &Ranks, out: &mut [u8]) {
    decoder.for_each_row::<__m512i>(
        LANES,
        0..out.len(),
        #[inline(always)]
        // SAFETY: the contract gives the instruction set. `for_each_row` gives only rows within `out`, and makes a
        // whole row's words readable.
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
                    let vector = 4 * group + number;
                    consume(&mut codes[vector], &mut ranges[vector], starts[number], sizes[number], words);
                }
                _mm512_storeu_si512(out.as_mut_ptr().add(row + group * 64).cast(), transposed(ranks.symbols.at(rank)));
            }
        },
    );
}
