//! Eight lanes to a vector, on AVX2.

use super::indexes::{TableIndex, eight_entries};
use super::lookup::{ContextBytes, Intervals, LazySlots};
use super::overlapped;
use super::state::{DecoderLanes, ForwardNotes, LaneValues};
use super::vector::{self, Vector, methods, word_shuffles};
use bytemuck::cast;
use std::arch::x86_64::*;
use std::ops::Range;

#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn forward<const LANES: usize>(
    ranges: &mut LaneValues,
    intervals: &Intervals,
    symbols: &[u8],
    contexts: Option<&[u8]>,
    notes: ForwardNotes,
) {
    // SAFETY: this function is compiled with AVX2, and `dispatch!` passes only powers of two as `LANES`.
    unsafe { vector::forward::<__m256i>(LANES, ranges, intervals, symbols, contexts, notes) }
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn backward<const LANES: usize>(codes: &mut LaneValues, notes: ForwardNotes) -> usize {
    // SAFETY: the kernel asks only for AVX2, with which this function is compiled.
    unsafe { vector::backward::<__m256i>(LANES, codes, notes) }
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn decode<const LANES: usize>(
    decoder: &mut DecoderLanes,
    slots: &mut LazySlots,
    out: &mut [u8],
    part: Range<usize>,
    contexts: Option<ContextBytes>,
) {
    match (LANES, contexts.is_some()) {
        // With 32 lanes, each overlapped group would be a single vector, and the groups would only wait on one another.
        // SAFETY: the kernel asks only for AVX2, with which this function is compiled.
        (32, _) => unsafe { vector::decode::<__m256i>(LANES, decoder, slots, out, part, contexts) },
        (64, false) => overlapped::decode::<2, false>(decoder, slots, out, part, contexts),
        (64, true) => overlapped::decode::<2, true>(decoder, slots, out, part, contexts),
        (_, false) => overlapped::decode::<4, false>(decoder, slots, out, part, contexts),
        (_, true) => overlapped::decode::<4, true>(decoder, slots, out, part, contexts),
    }
}

/// Tables indexed by the 8-bit mask of the lanes that renormalise.
#[repr(C, align(64))]
struct Shuffles {
    /// Moves the next words into those lanes, and clears the others.
    spread: [[u8; 32]; 256],
    /// 16 in those lanes, and 0 in the others.
    shifts: [[u32; 8]; 256],
    /// Moves those lanes' words to the top of eight.
    pack: [[u8; 16]; 256],
}

static SHUFFLES: Shuffles = {
    let words = word_shuffles::<true>();
    let mut shuffles = Shuffles { spread: [[0x80; 32]; 256], shifts: [[0; 8]; 256], pack: word_shuffles::<false>() };
    let mut cell = 0;
    while cell < 256 * 8 {
        let (mask, lane) = (cell / 8, cell % 8);
        shuffles.spread[mask][4 * lane] = words[mask][2 * lane];
        shuffles.spread[mask][4 * lane + 1] = words[mask][2 * lane + 1];
        shuffles.shifts[mask][lane] = 16 * (mask as u32 >> lane & 1);
        cell += 1;
    }
    shuffles
};

impl Vector for __m256i {
    const WIDTH: usize = 8;
    type Mask = Self;

    methods! {
        fn splat(value: u32) -> Self { _mm256_set1_epi32(value as i32) }
        fn add(self, other: Self) -> Self { _mm256_add_epi32(self, other) }
        fn sub(self, other: Self) -> Self { _mm256_sub_epi32(self, other) }
        fn mul(self, other: Self) -> Self { _mm256_mullo_epi32(self, other) }
        fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
        fn shl(self, bits: u32) -> Self { _mm256_sllv_epi32(self, Self::splat(bits)) }
        fn shr(self, bits: u32) -> Self { _mm256_srlv_epi32(self, Self::splat(bits)) }

        fn div(self, unit: Self) -> Self {
            // AVX2 cannot convert unsigned numbers to floats, so half the code is divided and the result doubled.
            // Rounding gives the quotient or one more, which the last line corrects.
            let half = _mm256_div_ps(_mm256_cvtepi32_ps(self.shr(1)), _mm256_cvtepi32_ps(unit));
            let guess = _mm256_cvtps_epi32(_mm256_add_ps(half, half));
            guess.add(_mm256_srai_epi32::<31>(self.sub(guess.mul(unit))))
        }

        fn look_up(table: *const u32, indexes: *const impl TableIndex) -> Self { cast(eight_entries(table, indexes)) }

        fn pick(self, table: &[u8; 16]) -> Self {
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(*table)), self)
        }

        fn load_bytes(from: *const u8) -> Self { _mm256_cvtepu8_epi32(_mm_loadl_epi64(from.cast())) }

        fn store_low_bytes(self, to: *mut u8) {
            let halves = _mm256_shuffle_epi8(self, Self::splat(0x0c08_0400));
            let bytes = _mm_unpacklo_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256::<1>(halves));
            _mm_storel_epi64(to.cast(), bytes);
        }

        fn below_floor(self) -> (Self, u32) {
            let mask = _mm256_cmpeq_epi32(self.shr(16), _mm256_setzero_si256());
            (mask, _mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u32)
        }

        fn renormalise(self, mask: Self) -> Self { _mm256_sllv_epi32(self, mask.and(Self::splat(16))) }

        fn spread_words(from: *const u16, bits: u32) -> Self {
            let words = _mm256_broadcastsi128_si256(_mm_loadu_si128(from.cast()));
            _mm256_shuffle_epi8(words, cast(SHUFFLES.spread[bits as usize & 255]))
        }

        fn spill_words(self, end: *mut u16, bits: u32) -> Self {
            let halves = _mm256_shuffle_epi8(self, _mm256_set1_epi64x(0x0d0c_0908_0504_0100));
            let words = _mm256_castsi256_si128(_mm256_permute4x64_epi64::<0b1000>(halves));
            _mm_storeu_si128(end.sub(8).cast(), _mm_shuffle_epi8(words, cast(SHUFFLES.pack[bits as usize & 255])));
            _mm256_srlv_epi32(self, cast(SHUFFLES.shifts[bits as usize & 255]))
        }
    }
}
