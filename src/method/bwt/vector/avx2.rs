//! The row operations in AVX2.
#![allow(unsafe_code)]

use super::queue::Queue;
use super::row::Row;
use super::simd::{ANCHOR_FACTORS, ANCHOR_FLOOR, FURTHEST_BEHIND, SHARES_SCALED, Simd};
use crate::backend::{Backend, Isa};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::{asm, x86_64::*};

/// Proves that the CPU has AVX2.
#[derive(Clone, Copy)]
pub(in crate::method::bwt) struct Avx2(());

impl Avx2 {
    pub(in crate::method::bwt) fn new(backend: Backend) -> Option<Self> {
        (backend.isa() != Isa::Portable).then_some(Self(()))
    }
}

/// Defines methods whose bodies use AVX2 on values alone, never on pointers.
macro_rules! with_avx2 {
    ($(fn $name:ident$(<const $constant:ident: i32>)?($($argument:ident: $kind:ty),*) $(-> $result:ty)? $body:block)+) => {
        $(
            #[inline(always)]
            fn $name$(<const $constant: i32>)?(self, $($argument: $kind),*) $(-> $result)? {
                // SAFETY: `self` proves that the CPU has AVX2, which is all that these intrinsics ask.
                unsafe { $body }
            }
        )+
    };
}

#[inline(always)]
fn get(row: Row) -> __m256i {
    cast(row.0)
}

#[inline(always)]
fn row(vector: __m256i) -> Row {
    Row(cast(vector))
}

#[inline(always)]
fn load(bytes: &[u8], at: usize) -> __m256i {
    pod_read_unaligned(&bytes[at..at + 32])
}

/// `_mm256_mulhi_epu16` in assembly, because the compiler widens the intrinsic to slower 32-bit lanes when one side is
/// a broadcast.
#[inline]
#[target_feature(enable = "avx2")]
fn high_product(mut a: __m256i, b: __m256i) -> __m256i {
    // SAFETY: the instruction is in AVX2, and touches only these registers.
    unsafe { asm!("vpmulhuw {a}, {a}, {b}", a = inout(ymm_reg) a, b = in(ymm_reg) b, options(pure, nomem, nostack)) };
    a
}

/// Loading at `32 - n` gives a mask of the first `n` bytes.
static FIRST_BYTES: [[u8; 32]; 2] = [[0xff; 32], [0; 32]];

#[inline(always)]
fn first_bytes(count: usize) -> __m256i {
    load(FIRST_BYTES.as_flattened(), 32 - count)
}

/// Masks for `demote`, which moves a byte into row `last` of the queue, where the head is row 0. `PASSED[at + 8 -
/// last]` is all ones if the byte moves past all of `tail[at]`.
static PASSED: [Row; 13] = {
    let mut rows = [Row::ZERO; 13];
    let mut at = 0;
    while at < 7 {
        rows[at] = Row::all(-1);
        at += 1;
    }
    rows
};

impl Simd for Avx2 {
    with_avx2! {
        fn splat(value: i16) -> Row { row(_mm256_set1_epi16(value)) }
        fn add(a: Row, b: Row) -> Row { row(_mm256_adds_epi16(get(a), get(b))) }
        fn sub(a: Row, b: Row) -> Row { row(_mm256_subs_epi16(get(a), get(b))) }
        fn and(a: Row, b: Row) -> Row { row(_mm256_and_si256(get(a), get(b))) }
        fn min(a: Row, b: Row) -> Row { row(_mm256_min_epi16(get(a), get(b))) }
        fn mean(a: Row, b: Row) -> Row { row(_mm256_avg_epu16(get(a), get(b))) }
        fn scale(a: Row, b: Row) -> Row { row(_mm256_mulhrs_epi16(get(a), get(b))) }
        fn shift_right<const BITS: i32>(a: Row) -> Row { row(_mm256_srai_epi16::<BITS>(get(a))) }
        fn select(mask: Row, a: Row, b: Row) -> Row { row(_mm256_blendv_epi8(get(b), get(a), get(mask))) }

        fn slide_up(a: Row) -> Row {
            row(_mm256_alignr_epi8::<14>(get(a), _mm256_permute2x128_si256::<0x08>(get(a), get(a))))
        }

        fn find(a: Row, target: i16) -> usize {
            let above = _mm256_movemask_epi8(_mm256_cmpgt_epi16(get(a), _mm256_set1_epi16(target)));
            (above >> 2 | 1 << 30).trailing_zeros() as usize / 2 % 16
        }

        fn lane_of(a: Row, value: i16) -> usize {
            _mm256_movemask_epi8(_mm256_cmpeq_epi16(get(a), _mm256_set1_epi16(value))).trailing_zeros() as usize / 2 % 16
        }

        fn softmax(scores: Row) -> (Row, Row) {
            let scores = get(scores);
            // Flipping all bits but the sign turns the signed maximum into the unsigned minimum.
            let flip = _mm_set1_epi16(i16::MAX);
            let halves = _mm_max_epi16(_mm256_castsi256_si128(scores), _mm256_extracti128_si256::<1>(scores));
            let best = _mm256_broadcastw_epi16(_mm_xor_si128(_mm_minpos_epu16(_mm_xor_si128(halves, flip)), flip));
            let behind = _mm256_min_epi16(_mm256_subs_epi16(best, scores), _mm256_set1_epi16(FURTHEST_BEHIND));

            // There is no variable 16-bit shift, so both bytes of `4096 >> whole_bits` are looked up.
            let whole_bits = _mm256_srli_epi16::<11>(behind);
            let both_bytes = _mm256_or_si256(whole_bits, _mm256_slli_epi16::<8>(whole_bits));
            let bits = _mm256_set_epi64x(0, 0x0102_0408_1020_4080, 0, 0x0102_0408_1020_4080);
            let power = _mm256_shuffle_epi8(bits, _mm256_add_epi8(both_bytes, _mm256_set1_epi16(0x03fb)));
            let fraction = _mm256_slli_epi16::<4>(_mm256_and_si256(behind, _mm256_set1_epi16(2047)));
            let weights = high_product(_mm256_xor_si256(fraction, _mm256_set1_epi16(-1)), power);

            // Running sums within each half. The low half's total is then added to the high half.
            let sums = _mm256_add_epi16(weights, _mm256_slli_si256::<2>(weights));
            let sums = _mm256_add_epi16(sums, _mm256_slli_si256::<4>(sums));
            let sums = _mm256_add_epi16(sums, _mm256_slli_si256::<8>(sums));
            let half_totals = _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0f0e));
            let low_total = _mm256_permute2x128_si256::<0x08>(half_totals, half_totals);
            let total = _mm_add_epi16(_mm256_castsi256_si128(half_totals), _mm256_extracti128_si256::<1>(half_totals));
            let before = _mm256_add_epi16(_mm256_sub_epi16(sums, weights), low_total);

            let factor = _mm256_set1_epi16((SHARES_SCALED / (_mm_cvtsi128_si32(total) as u32 & 0xffff)) as i16);
            let high = _mm256_slli_epi16::<3>(high_product(before, factor));
            let starts = _mm256_or_si256(high, _mm256_srli_epi16::<13>(_mm256_mullo_epi16(before, factor)));
            (row(starts), row(high_product(_mm256_slli_epi16::<3>(weights), factor)))
        }

        fn changes(bytes: &[u8; 33]) -> u32 {
            !_mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes, 0), load(bytes, 1))) as u32
        }

        fn anchors(bytes: &[u8; 35]) -> u32 {
            let (first, second) = (_mm256_set1_epi16(ANCHOR_FACTORS[0]), _mm256_set1_epi16(ANCHOR_FACTORS[1]));
            let mut mask = 0;
            for at in 0..2 {
                let (low, high) = (load(bytes, at), load(bytes, at + 2));
                let hashes = _mm256_add_epi16(_mm256_mullo_epi16(low, first), _mm256_mullo_epi16(high, second));
                let picked = _mm256_movemask_epi8(_mm256_cmpgt_epi16(hashes, _mm256_set1_epi16(ANCHOR_FLOOR)));
                mask |= picked as u32 & 0x5555_5555 << at;
            }
            mask
        }

        fn demote(queue: &mut Queue, rank: u8) {
            let first = _mm256_broadcastb_epi8(_mm256_castsi256_si128(get(queue.head)));
            let (last, lane) = (usize::from(rank / 32), usize::from(rank % 32));
            macro_rules! slid {
                ($here:expr, $next:expr) => {
                    _mm256_alignr_epi8::<1>(_mm256_permute2x128_si256::<0x21>(get($here), get($next)), get($here))
                };
            }
            macro_rules! inserted {
                ($here:expr) => {{
                    let moved = _mm256_blendv_epi8(first, slid!($here, $here), first_bytes(lane));
                    row(_mm256_blendv_epi8(get($here), moved, first_bytes(lane + 1)))
                }};
            }
            if last == 0 {
                queue.head = inserted!(queue.head);
            } else {
                queue.head = row(slid!(queue.head, queue.tail[0]));
                // Stepping through all rows costs less than mispredicting where to stop.
                let stop = inserted!(queue.tail[last - 1]);
                for at in 0..6 {
                    let (here, passed) = (queue.tail[at], get(PASSED[at + 8 - last]));
                    queue.tail[at] = row(_mm256_blendv_epi8(get(here), slid!(here, queue.tail[at + 1]), passed));
                }
                queue.tail[last - 1] = stop;
            }
        }

        fn promote(queue: &mut Queue, byte: u8) -> u8 {
            let wanted = _mm256_set1_epi8(byte as i8);
            macro_rules! slid {
                ($before:expr, $here:expr) => {
                    _mm256_alignr_epi8::<15>($here, _mm256_permute2x128_si256::<0x21>($before, $here))
                };
            }
            let mut before = get(queue.head);
            let lane = _mm256_movemask_epi8(_mm256_cmpeq_epi8(before, wanted)).trailing_zeros() as usize;
            if lane < 32 {
                queue.head = row(_mm256_blendv_epi8(before, slid!(wanted, before), first_bytes(lane + 1)));
                return lane as u8;
            }
            queue.head = row(slid!(wanted, before));
            for at in 0..7 {
                let here = get(queue.tail[at]);
                let lane = _mm256_movemask_epi8(_mm256_cmpeq_epi8(here, wanted)).trailing_zeros() as usize;
                if lane < 32 {
                    queue.tail[at] = row(_mm256_blendv_epi8(here, slid!(before, here), first_bytes(lane + 1)));
                    return (32 + 32 * at + lane) as u8;
                }
                (queue.tail[at], before) = (row(slid!(before, here)), here);
            }
            u8::MAX
        }
    }
}
