//! The row operations in NEON, on two registers each.
#![allow(unsafe_code)]

use super::queue::Queue;
use super::row::Row;
use super::simd::{ANCHOR_FACTORS, ANCHOR_FLOOR, FURTHEST_BEHIND, SHARES_SCALED, Simd};
use crate::backend::{Backend, Isa};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::aarch64::*;

/// Proves that the CPU has NEON.
#[derive(Clone, Copy)]
pub(in crate::method::bwt) struct Neon(());

impl Neon {
    pub(in crate::method::bwt) fn new(backend: Backend) -> Option<Self> {
        (backend.isa() == Isa::Neon).then_some(Self(()))
    }
}

/// Defines methods whose bodies use NEON on values alone, never on pointers.
macro_rules! with_neon {
    ($(fn $name:ident$(<const $constant:ident: i32>)?($($argument:ident: $kind:ty),*) $(-> $result:ty)? $body:block)+) => {
        $(
            #[inline(always)]
            fn $name$(<const $constant: i32>)?(self, $($argument: $kind),*) $(-> $result)? {
                // SAFETY: `self` proves that the CPU has NEON, which is all that these intrinsics ask.
                unsafe { $body }
            }
        )+
    };
}

/// Applies an intrinsic to the low halves of some rows, and then to the high halves.
macro_rules! by_halves {
    ($operation:expr, $($row:expr),+) => {
        row([$operation($(halves($row)[0]),+), $operation($(halves($row)[1]),+)])
    };
}

#[inline(always)]
fn halves<V: bytemuck::Pod>(row: Row) -> [V; 2] {
    cast(row.0)
}

#[inline(always)]
fn row<V: bytemuck::Pod>(halves: [V; 2]) -> Row {
    Row(cast(halves))
}

#[inline(always)]
fn load<V: bytemuck::Pod>(bytes: &[u8], at: usize) -> V {
    pod_read_unaligned(&bytes[at..at + 16])
}

/// Loading at `32 - n` gives a mask of the first `n` bytes.
static FIRST_BYTES: [[u8; 32]; 2] = [[0xff; 32], [0; 32]];

#[inline(always)]
fn first_bytes(count: usize) -> Row {
    Row(pod_read_unaligned(&FIRST_BYTES.as_flattened()[32 - count..][..32]))
}

/// A bit for each byte of a mask.
#[inline]
#[target_feature(enable = "neon")]
fn bits([low, high]: [uint8x16_t; 2]) -> u32 {
    let bit_values = cast([0x8040_2010_0804_0201u64; 2]);
    let pairs = vpaddq_u8(vandq_u8(low, bit_values), vandq_u8(high, bit_values));
    let fours = vpaddq_u8(pairs, pairs);
    vgetq_lane_u32::<0>(cast(vpaddq_u8(fours, fours)))
}

/// `values * factor >> 13`. The softmax's factor is small enough for the result to fit in 16 bits.
#[inline]
#[target_feature(enable = "neon")]
fn normalised(values: uint16x8_t, factor: u16) -> uint16x8_t {
    let low = vshrn_n_u32::<13>(vmull_n_u16(vget_low_u16(values), factor));
    vshrn_high_n_u32::<13>(low, vmull_high_n_u16(values, factor))
}

/// The softmax's weights for eight scores, given the best of all sixteen.
#[inline]
#[target_feature(enable = "neon")]
fn weights(best: int16x8_t, scores: int16x8_t) -> uint16x8_t {
    let behind = vminq_s16(vqsubq_s16(best, scores), vdupq_n_s16(FURTHEST_BEHIND));
    let fraction = vmvnq_s16(vshlq_n_s16::<4>(vandq_s16(behind, vdupq_n_s16(2047))));
    vshlq_u16(cast(fraction), vsubq_s16(vdupq_n_s16(-4), vshrq_n_s16::<11>(behind)))
}

/// The sum of the lanes below each lane.
#[inline]
#[target_feature(enable = "neon")]
fn sums_before(values: uint16x8_t) -> uint16x8_t {
    let zero = vdupq_n_u16(0);
    let sums = vextq_u16::<7>(zero, values);
    let sums = vaddq_u16(sums, vextq_u16::<7>(zero, sums));
    let sums = vaddq_u16(sums, vextq_u16::<6>(zero, sums));
    vaddq_u16(sums, vextq_u16::<4>(zero, sums))
}

/// Slides the bytes of `here` down by one, and takes in the first of `next`.
#[inline]
#[target_feature(enable = "neon")]
fn slid_down(here: Row, next: Row) -> Row {
    let [low, high] = halves(here);
    row([vextq_u8::<1>(low, high), vextq_u8::<1>(high, halves(next)[0])])
}

/// Slides the bytes of `here` up by one, and takes in the last of `before`.
#[inline]
#[target_feature(enable = "neon")]
fn slid_up(before: Row, here: Row) -> Row {
    let [low, high] = halves(here);
    row([vextq_u8::<15>(halves(before)[1], low), vextq_u8::<15>(low, high)])
}

impl Simd for Neon {
    with_neon! {
        fn splat(value: i16) -> Row { row([vdupq_n_s16(value); 2]) }
        fn add(a: Row, b: Row) -> Row { by_halves!(vqaddq_s16, a, b) }
        fn sub(a: Row, b: Row) -> Row { by_halves!(vqsubq_s16, a, b) }
        fn and(a: Row, b: Row) -> Row { by_halves!(vandq_s16, a, b) }
        fn min(a: Row, b: Row) -> Row { by_halves!(vminq_s16, a, b) }
        fn mean(a: Row, b: Row) -> Row { by_halves!(vrhaddq_u16, a, b) }
        fn shift_right<const BITS: i32>(a: Row) -> Row { by_halves!(vshrq_n_s16::<BITS>, a) }
        fn select(mask: Row, a: Row, b: Row) -> Row { by_halves!(vbslq_u8, mask, a, b) }
        // This saturates only when both sides are -32768, which `scale` rules out.
        fn scale(a: Row, b: Row) -> Row { by_halves!(vqrdmulhq_s16, a, b) }

        fn slide_up(a: Row) -> Row {
            let [low, high] = halves(a);
            row([vextq_s16::<7>(vdupq_n_s16(0), low), vextq_s16::<7>(low, high)])
        }

        fn find(a: Row, target: i16) -> usize {
            let [low, high] = halves(by_halves!(vcleq_s16, a, row([vdupq_n_s16(target); 2])));
            (!vaddvq_s16(vaddq_s16(low, high))).max(0) as usize % 16
        }

        fn lane_of(a: Row, value: i16) -> usize {
            bits(halves(by_halves!(vceqq_s16, a, row([vdupq_n_s16(value); 2])))).trailing_zeros() as usize / 2 % 16
        }

        fn softmax(scores: Row) -> (Row, Row) {
            let [low, high] = halves(scores);
            let best = vdupq_n_s16(vmaxvq_s16(vmaxq_s16(low, high)));
            let (low, high) = (weights(best, low), weights(best, high));
            let factor = (SHARES_SCALED / u32::from(vaddvq_u16(vaddq_u16(low, high)))) as u16;
            let before_high = vaddq_u16(sums_before(high), vdupq_n_u16(vaddvq_u16(low)));
            let starts = [normalised(sums_before(low), factor), normalised(before_high, factor)];
            (row(starts), row([normalised(low, factor), normalised(high, factor)]))
        }

        fn changes(bytes: &[u8; 33]) -> u32 {
            !bits([vceqq_u8(load(bytes, 0), load(bytes, 1)), vceqq_u8(load(bytes, 16), load(bytes, 17))])
        }

        fn anchors(bytes: &[u8; 35]) -> u32 {
            let picked = |at: usize| -> uint8x16_t {
                let first = vmulq_n_s16(load(bytes, at), ANCHOR_FACTORS[0]);
                cast(vcgtq_s16(vmlaq_n_s16(first, load(bytes, at + 2), ANCHOR_FACTORS[1]), vdupq_n_s16(ANCHOR_FLOOR)))
            };
            bits([vtrn1q_u8(picked(0), picked(1)), vtrn1q_u8(picked(16), picked(17))])
        }

        fn demote(queue: &mut Queue, rank: u8) {
            let (first, lane) = (row([vdupq_n_u8(queue.first()); 2]), usize::from(rank % 32));
            let inserted = |here: Row| {
                let moved = by_halves!(vbslq_u8, first_bytes(lane), slid_down(here, here), first);
                by_halves!(vbslq_u8, first_bytes(lane + 1), moved, here)
            };
            if let Some(last) = usize::from(rank / 32).checked_sub(1) {
                queue.head = slid_down(queue.head, queue.tail[0]);
                for at in 0..last {
                    queue.tail[at] = slid_down(queue.tail[at], queue.tail[at + 1]);
                }
                queue.tail[last] = inserted(queue.tail[last]);
            } else {
                queue.head = inserted(queue.head);
            }
        }

        fn promote(queue: &mut Queue, byte: u8) -> u8 {
            let wanted = row([vdupq_n_u8(byte); 2]);
            let mut before = wanted;
            // Slides a row's bytes up by one as far as the wanted byte. Returns that byte's index in the row, or 32 if
            // it is in a later row.
            let mut slide = |here: &mut Row| {
                let lane = bits(halves(by_halves!(vceqq_u8, *here, wanted))).trailing_zeros() as usize;
                let slid = slid_up(std::mem::replace(&mut before, *here), *here);
                *here = by_halves!(vbslq_u8, first_bytes((lane + 1).min(32)), slid, *here);
                lane
            };
            let mut rank = slide(&mut queue.head);
            for at in 0..7 {
                if rank < 32 * (at + 1) {
                    break;
                }
                rank += slide(&mut queue.tail[at]);
            }
            rank as u8
        }
    }
}
