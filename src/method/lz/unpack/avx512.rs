//! Unpacks sixteen offsets at a time.

use super::batch::{BATCH, Offsets};
use crate::bits::padded;
use crate::method::lz::format::HISTORY;
use bytemuck::cast;
use std::arch::x86_64::*;

/// Unpacks valid offset symbols, whose extra bits start at bit `bits_read` of `extra`. Returns where those end.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub(super) fn unpack_offsets(
    symbols: &[u8; BATCH],
    extra: &[u8],
    mut bits_read: usize,
    offsets: &mut Offsets,
) -> usize {
    let (zero, splat) = (_mm512_setzero_si512(), |value: u32| _mm512_set1_epi32(value as i32));
    let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let vectors = offsets.0.as_chunks_mut::<HISTORY>().0;
    let mut history = cast(vectors[0]);
    for (out, &symbols) in vectors[1..].iter_mut().zip(symbols.as_chunks::<16>().0) {
        let symbols = _mm512_cvtepu8_epi32(cast(symbols));
        let new = _mm512_cmpge_epu32_mask(symbols, splat(HISTORY as u32));
        let widths = _mm512_maskz_srli_epi32::<3>(new, _mm512_sub_epi32(symbols, splat(HISTORY as u32)));
        let mut ends = _mm512_add_epi32(widths, _mm512_alignr_epi32::<15>(widths, zero));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<14>(ends, zero));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<12>(ends, zero));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<8>(ends, zero));
        let starts = _mm512_add_epi32(_mm512_sub_epi32(ends, widths), splat(bits_read as u32 % 8));
        // Sixteen fields of at most 23 bits lie within one vector. Each lane takes the four bytes around its own.
        let first_bytes = _mm512_mullo_epi32(_mm512_srli_epi32::<3>(starts), splat(0x0101_0101));
        let bytes = cast(padded::<64>(extra, bits_read / 8));
        let words = _mm512_permutexvar_epi8(_mm512_add_epi32(first_bytes, splat(0x0302_0100)), bytes);
        let top = _mm512_sllv_epi32(splat(1), widths);
        let bits = _mm512_srlv_epi32(words, _mm512_and_si512(starts, splat(7)));
        let high = _mm512_or_si512(top, _mm512_and_si512(bits, _mm512_sub_epi32(top, splat(1))));
        let biased = _mm512_or_si512(_mm512_slli_epi32::<3>(high), _mm512_and_si512(symbols, splat(7)));
        // Each lane points at the lane whose offset it has, or below zero into the history. Following the pointers
        // twice as far each time, four steps reach the end of any chain of repeats.
        let mut sources = _mm512_mask_sub_epi32(lanes, !new, _mm512_sub_epi32(lanes, splat(1)), symbols);
        for _ in 0..4 {
            sources = _mm512_mask_permutexvar_epi32(sources, _mm512_cmpge_epi32_mask(sources, zero), sources, sources);
        }
        history = _mm512_permutex2var_epi32(_mm512_sub_epi32(biased, splat(7)), sources, history);
        *out = cast(history);
        bits_read += cast::<_, [u32; 16]>(ends)[15] as usize;
    }
    bits_read
}
