//! Sixteen lanes to a vector, on AVX-512. The lane count is a constant, so that the lanes stay in registers.

use super::indexes::{TableIndex, eight_entries};
use super::lookup::{ContextBytes, Intervals, LazySlots};
use super::permute;
use super::state::{DecoderLanes, ForwardNotes, LaneValues, RANGE_FLOOR};
use super::vector::{self, Vector, methods};
use crate::model::table::TABLE_TOTAL;
use std::arch::x86_64::*;
use std::ops::Range;

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512dq,avx512vbmi,avx512vbmi2,bmi2,popcnt")]
pub(super) fn forward<const LANES: usize>(
    ranges: &mut LaneValues,
    intervals: &Intervals,
    symbols: &[u8],
    contexts: Option<&[u8]>,
    notes: ForwardNotes,
) {
    // SAFETY: this function is compiled with the AVX-512 features that both kernels ask for, and `dispatch!` passes
    // only powers of two as `LANES`.
    unsafe {
        match contexts {
            // The permute kernel is faster, but takes only one table, in which no symbol has the whole total.
            None if intervals.0[..256].iter().all(|entry| entry & 0xffff < TABLE_TOTAL as u32) => {
                permute::forward::<LANES>(ranges, intervals, symbols, notes)
            }
            _ => vector::forward::<__m512i>(LANES, ranges, intervals, symbols, contexts, notes),
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512dq,avx512vbmi,avx512vbmi2,bmi2,popcnt")]
pub(super) fn backward<const LANES: usize>(codes: &mut LaneValues, notes: ForwardNotes) -> usize {
    // SAFETY: the kernel asks only for AVX-512 features with which this function is compiled.
    unsafe { vector::backward::<__m512i>(LANES, codes, notes) }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512dq,avx512vbmi,avx512vbmi2,avx512bitalg,bmi2,popcnt")]
pub(super) fn decode<const LANES: usize>(
    decoder: &mut DecoderLanes,
    slots: &mut LazySlots,
    out: &mut [u8],
    part: Range<usize>,
    contexts: Option<ContextBytes>,
) {
    let table = &slots.model.tables[0];
    // SAFETY: both kernels ask only for AVX-512 features with which this function is compiled.
    unsafe {
        match contexts {
            // The permute kernel is faster, but takes only one table, in which no symbol has the whole total.
            None if !table.sizes.contains(&(TABLE_TOTAL as u16)) => {
                permute::decode::<LANES>(decoder, &permute::Ranks::new(table), &mut out[part])
            }
            _ => vector::decode::<__m512i>(LANES, decoder, slots, out, part, contexts),
        }
    }
}

impl Vector for __m512i {
    const WIDTH: usize = 16;
    type Mask = __mmask16;

    methods! {
        fn splat(value: u32) -> Self { _mm512_set1_epi32(value as i32) }
        fn add(self, other: Self) -> Self { _mm512_add_epi32(self, other) }
        fn sub(self, other: Self) -> Self { _mm512_sub_epi32(self, other) }
        fn mul(self, other: Self) -> Self { _mm512_mullo_epi32(self, other) }
        fn and(self, other: Self) -> Self { _mm512_and_si512(self, other) }
        fn shl(self, bits: u32) -> Self { _mm512_sllv_epi32(self, Self::splat(bits)) }
        fn shr(self, bits: u32) -> Self { _mm512_srlv_epi32(self, Self::splat(bits)) }

        fn div(self, unit: Self) -> Self {
            // A 14-bit reciprocal errs by at most a quarter here, so rounding gives the quotient or one more.
            let ratio = _mm512_mul_ps(_mm512_cvtepu32_ps(self), _mm512_rcp14_ps(_mm512_cvtepi32_ps(unit)));
            let guess = _mm512_cvtps_epi32(ratio);
            _mm512_mask_sub_epi32(guess, _mm512_cmpgt_epu32_mask(guess.mul(unit), self), guess, Self::splat(1))
        }

        fn look_up(table: *const u32, indexes: *const impl TableIndex) -> Self {
            bytemuck::cast([eight_entries(table, indexes), eight_entries(table, indexes.add(8))])
        }

        fn pick(self, table: &[u8; 16]) -> Self {
            _mm512_shuffle_epi8(_mm512_broadcast_i32x4(bytemuck::cast(*table)), self)
        }

        fn load_bytes(from: *const u8) -> Self { _mm512_cvtepu8_epi32(_mm_loadu_si128(from.cast())) }
        fn store_low_bytes(self, to: *mut u8) { _mm_storeu_si128(to.cast(), _mm512_cvtepi32_epi8(self)) }

        fn below_floor(self) -> (__mmask16, u32) {
            let mask = _mm512_cmplt_epu32_mask(self, Self::splat(RANGE_FLOOR));
            (mask, mask.into())
        }

        fn renormalise(self, mask: __mmask16) -> Self { _mm512_mask_slli_epi32::<16>(self, mask, self) }

        fn spread_words(from: *const u16, bits: u32) -> Self {
            _mm512_maskz_expand_epi32(bits as u16, _mm512_cvtepu16_epi32(_mm256_loadu_si256(from.cast())))
        }

        fn spill_words(self, end: *mut u16, bits: u32) -> Self {
            let (count, words) = (bits.count_ones(), _mm512_cvtepi32_epi16(self));
            // Merging into the source avoids a false dependency that the zeroing form has on Zen.
            let words = _mm256_mask_compress_epi16(words, bits as u16, words);
            _mm256_mask_storeu_epi16(end.sub(count as usize).cast(), _bzhi_u32(!0, count) as u16, words);
            _mm512_mask_srli_epi32::<16>(self, bits as u16, self)
        }
    }
}
