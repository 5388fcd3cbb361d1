//! Unpacks a whole batch, eight sequences at a time.
#![allow(unsafe_code)]

use super::batch::{BATCH, Offsets};
use crate::bits::padded;
use crate::method::lz::format::{HISTORY, TokenField};
use bytemuck::cast;
use std::arch::x86_64::*;

/// For each mask of eight lanes, a byte for each lane: how many set lanes come before it.
static RANKS: [[u8; 8]; 256] = by_mask::<true>();
/// For each mask of eight lanes: the set lanes, in order.
static SET_LANES: [[u8; 8]; 256] = by_mask::<false>();

const fn by_mask<const RANKS: bool>() -> [[u8; 8]; 256] {
    let (mut table, mut cell) = ([[0; 8]; 256], 0usize);
    while cell < 256 * 8 {
        let (mask, lane) = (cell / 8, cell % 8);
        let rank = (mask & ((1 << lane) - 1)).count_ones() as usize;
        if RANKS {
            table[mask][lane] = rank as u8;
        } else if mask >> lane & 1 != 0 {
            table[mask][rank] = lane as u8;
        }
        cell += 1;
    }
    table
}

/// Multiplying by this gives each byte of a word the sum of the bytes up to it.
const EVERY_BYTE: u64 = u64::from_le_bytes([1; 8]);

#[inline]
#[target_feature(enable = "avx2")]
fn widen(bytes: [u8; 8]) -> __m256i {
    _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(bytes)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(value: u32) -> __m256i {
    _mm256_set1_epi32(value as i32)
}

#[inline]
#[target_feature(enable = "avx2")]
fn lane_mask(lanes: __m256i) -> u8 {
    _mm256_movemask_ps(_mm256_castsi256_ps(lanes)) as u8
}

/// Unpacks one field of the tokens, adding the next of `more` to each that is full. Returns how many of those it took.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
pub(super) fn unpack_field(
    field: TokenField,
    tokens: &[u8; BATCH],
    more: &[u32; BATCH],
    out: &mut [u32; BATCH],
) -> usize {
    let mut taken = 0;
    for (out, &tokens) in out.as_chunks_mut::<8>().0.iter_mut().zip(tokens.as_chunks().0) {
        let values = _mm256_and_si256(_mm256_srlv_epi32(widen(tokens), splat(field.shift)), splat(field.full));
        let full = _mm256_cmpeq_epi32(values, splat(field.full));
        let mask = lane_mask(full);
        // SAFETY: each earlier step took at most eight values, so eight more lie within the batch's.
        let next = unsafe { _mm256_loadu_si256(more.as_ptr().add(taken).cast()) };
        let added = _mm256_and_si256(_mm256_permutevar8x32_epi32(next, widen(RANKS[usize::from(mask)])), full);
        *out = cast(_mm256_add_epi32(_mm256_add_epi32(values, splat(field.least)), added));
        taken += mask.count_ones() as usize;
    }
    taken
}

/// Unpacks valid offset symbols, whose extra bits start at bit `bits_read` of `extra`. Returns where those end.
#[target_feature(enable = "avx2,popcnt")]
pub(super) fn unpack_offsets(symbols: &[u8; BATCH], extra: &[u8], bits_read: usize, offsets: &mut Offsets) -> usize {
    /// A symbol has at most 23 extra bits, and the last load reaches 36 bytes past the start of its eight symbols'.
    const REACH: usize = BATCH * 23 / 8 + 36;
    let near_end;
    let bytes: &[u8; REACH] = match extra.get(bits_read / 8..).and_then(<[u8]>::first_chunk) {
        Some(bytes) => bytes,
        None => {
            near_end = padded(extra, bits_read / 8);
            &near_end
        }
    };
    let widths = symbols.map(|symbol| (symbol.saturating_sub(HISTORY as u8) >> 3).min(23));
    let mut bit = bits_read % 8;
    let mut repeats = [0; BATCH];
    let mut repeat_count = 0;
    let steps = offsets.0[HISTORY..].as_chunks_mut::<8>().0.iter_mut().zip(symbols.as_chunks().0);
    for (step, ((out, &symbols), &widths)) in steps.zip(widths.as_chunks().0).enumerate() {
        // No sum passes 8 * 23 + 7, so none carries into the next byte.
        let ends = u64::from_le_bytes(widths).wrapping_mul(EVERY_BYTE);
        let starts = widen(((ends << 8) + (bit % 8) as u64 * EVERY_BYTE).to_le_bytes());
        // A field lies within two neighbouring words of the next 32 bytes.
        let (word, shift) = (_mm256_srli_epi32::<5>(starts), _mm256_and_si256(starts, splat(31)));
        // SAFETY: the widths are at most 23, so `REACH` covers both loads.
        let [low, high] = [0, 4].map(|ahead| unsafe { _mm256_loadu_si256(bytes.as_ptr().add(bit / 8 + ahead).cast()) });
        let bits = _mm256_or_si256(
            _mm256_srlv_epi32(_mm256_permutevar8x32_epi32(low, word), shift),
            _mm256_sllv_epi32(_mm256_permutevar8x32_epi32(high, word), _mm256_sub_epi32(splat(32), shift)),
        );
        let symbols = widen(symbols);
        let top = _mm256_sllv_epi32(splat(1), widen(widths));
        let middle = _mm256_or_si256(top, _mm256_and_si256(bits, _mm256_sub_epi32(top, splat(1))));
        *out = cast(_mm256_sub_epi32(_mm256_slli_epi32::<3>(middle), _mm256_andnot_si256(symbols, splat(7))));
        bit += (ends >> 56) as usize;

        let mask = lane_mask(_mm256_cmpgt_epi32(splat(HISTORY as u32), symbols));
        let indexes = u64::from_le_bytes(SET_LANES[usize::from(mask)]) + 8 * step as u64 * EVERY_BYTE;
        // SAFETY: each earlier step added at most eight indexes, so eight more fit.
        unsafe { repeats.as_mut_ptr().add(repeat_count).cast::<[u8; 8]>().write(indexes.to_le_bytes()) };
        repeat_count += mask.count_ones() as usize;
    }
    for at in repeats[..repeat_count].iter().map(|&at: &u8| usize::from(at)) {
        offsets.0[HISTORY + at] = offsets.0[at + HISTORY - 1 - usize::from(symbols[at]) % HISTORY];
    }
    bits_read / 8 * 8 + bit
}
