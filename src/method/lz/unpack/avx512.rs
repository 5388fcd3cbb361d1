//! Unpacks sixteen sequences at a time.
#![allow(unsafe_code)]

use super::super::format::*;
use super::{BATCH, Batch, LENGTH_SLACK};
use crate::backend::{Backend, Isa};
use crate::bits::padded;
use bytemuck::cast;
use std::arch::x86_64::*;

/// Unpacks a whole batch if the back end can, and returns how many lengths that took.
pub(super) fn unpack(
    backend: Backend,
    offsets: &[u8],
    tokens: &[u8],
    lengths: &[u32; LENGTH_SLACK],
    extra: &[u8],
    position: &mut usize,
    batch: &mut Batch,
) -> Option<usize> {
    let (offsets, tokens) = (offsets.first_chunk()?, tokens.first_chunk()?);
    // SAFETY: the back end proves the instruction set.
    (backend.isa() == Isa::Avx512).then(|| unsafe {
        *position = unpack_offsets(offsets, extra, *position, batch);
        unpack_tokens(tokens, lengths, batch)
    })
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn unpack_offsets(symbols: &[u8; BATCH], extra: &[u8], mut position: usize, batch: &mut Batch) -> usize {
    let (zero, splat) = (_mm512_setzero_si512(), |value: u32| _mm512_set1_epi32(value as i32));
    for (out, &symbols) in batch.offsets.as_chunks_mut::<16>().0.iter_mut().zip(symbols.as_chunks::<16>().0) {
        let symbols = _mm512_cvtepu8_epi32(cast(symbols));
        let new = _mm512_cmpge_epu32_mask(symbols, splat(NEW_OFFSETS));
        let widths = _mm512_maskz_srli_epi32::<3>(new, _mm512_sub_epi32(symbols, splat(NEW_OFFSETS)));
        let mut ends = _mm512_add_epi32(widths, _mm512_alignr_epi32::<15>(widths, zero));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<14>(ends, zero));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<12>(ends, zero));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<8>(ends, zero));
        let starts = _mm512_add_epi32(_mm512_sub_epi32(ends, widths), splat(position as u32 % 8));
        // Sixteen fields of at most 23 bits lie within one vector. Each lane takes the four bytes around its own.
        let first_bytes = _mm512_mullo_epi32(_mm512_srli_epi32::<3>(starts), splat(0x0101_0101));
        let window = cast(padded::<64>(extra, position / 8));
        let words = _mm512_permutexvar_epi8(_mm512_add_epi32(first_bytes, splat(0x0302_0100)), window);
        let top = _mm512_maskz_sllv_epi32(new, splat(1), widths);
        let bits = _mm512_srlv_epi32(words, _mm512_and_si512(starts, splat(7)));
        let high = _mm512_maskz_or_epi32(new, top, _mm512_and_si512(bits, _mm512_sub_epi32(top, splat(1))));
        *out = cast(_mm512_or_si512(_mm512_slli_epi32::<3>(high), _mm512_and_si512(symbols, splat(7))));
        position += cast::<_, [u32; 16]>(ends)[15] as usize;
    }
    position
}

#[target_feature(enable = "avx512f,bmi2,popcnt")]
fn unpack_tokens(tokens: &[u8; BATCH], lengths: &[u32; LENGTH_SLACK], batch: &mut Batch) -> usize {
    let splat = |value: u32| _mm512_set1_epi32(value as i32);
    let evens = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    let outs = batch.literals.as_chunks_mut::<16>().0.iter_mut().zip(batch.lengths.as_chunks_mut::<16>().0);
    let mut taken = 0;
    for ((literal_counts, match_lengths), &tokens) in outs.zip(tokens.as_chunks::<16>().0) {
        let tokens = _mm512_cvtepu8_epi32(cast(tokens));
        let literals = _mm512_and_si512(tokens, splat(LITERAL_FIELD));
        let matches = _mm512_srli_epi32::<LITERAL_BITS>(tokens);
        // The two fields' extensions alternate in the stream.
        let wanted = _pdep_u32(_mm512_cmpeq_epi32_mask(literals, splat(LITERAL_FIELD)).into(), 0x5555_5555)
            | _pdep_u32(_mm512_cmpeq_epi32_mask(matches, splat(MATCH_FIELD)).into(), 0xaaaa_aaaa);
        let mut spread = |wanted: u16| {
            let next: [u32; 16] = lengths[taken..].first_chunk().copied().unwrap_or_default();
            taken += wanted.count_ones() as usize;
            _mm512_maskz_expand_epi32(wanted, cast(next))
        };
        let (low, high) = (spread(wanted as u16), spread((wanted >> 16) as u16));
        let more = _mm512_permutex2var_epi32(low, _mm512_add_epi32(evens, splat(1)), high);
        *literal_counts = cast(_mm512_add_epi32(literals, _mm512_permutex2var_epi32(low, evens, high)));
        *match_lengths = cast(_mm512_add_epi32(_mm512_add_epi32(matches, splat(MIN_MATCH)), more));
    }
    taken
}
