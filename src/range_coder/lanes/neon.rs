//! Eight lanes to a pair of vectors, on NEON.

use super::indexes::{TableIndex, eight_entries};
use super::lookup::{ContextBytes, Intervals, LazySlots};
use super::state::{DecoderLanes, ForwardNotes, LaneValues, RANGE_FLOOR};
use super::vector::{self, Vector, methods, word_shuffles};
use std::arch::aarch64::*;
use std::ops::Range;

#[target_feature(enable = "neon")]
pub(super) fn forward<const LANES: usize>(
    ranges: &mut LaneValues,
    intervals: &Intervals,
    symbols: &[u8],
    contexts: Option<&[u8]>,
    notes: ForwardNotes,
) {
    // SAFETY: this function is compiled with NEON, and `dispatch!` passes only powers of two as `LANES`.
    unsafe { vector::forward::<Pair>(LANES, ranges, intervals, symbols, contexts, notes) }
}

#[target_feature(enable = "neon")]
pub(super) fn backward<const LANES: usize>(codes: &mut LaneValues, notes: ForwardNotes) -> usize {
    // SAFETY: the kernel asks only for NEON, with which this function is compiled.
    unsafe { vector::backward::<Pair>(LANES, codes, notes) }
}

#[target_feature(enable = "neon")]
pub(super) fn decode<const LANES: usize>(
    decoder: &mut DecoderLanes,
    slots: &mut LazySlots,
    out: &mut [u8],
    part: Range<usize>,
    contexts: Option<ContextBytes>,
) {
    // SAFETY: the kernel asks only for NEON, with which this function is compiled.
    unsafe { vector::decode::<Pair>(LANES, decoder, slots, out, part, contexts) }
}

static SPREAD: [[u8; 16]; 256] = word_shuffles::<true>();
static PACK: [[u8; 16]; 256] = word_shuffles::<false>();
static LANE_BITS: [u32; 8] = [1, 2, 4, 8, 16, 32, 64, 128];

/// Eight lanes in two registers, the low four first.
#[derive(Clone, Copy)]
#[repr(C)]
struct Pair(uint32x4_t, uint32x4_t);

/// Evaluates `$body` for each half of the pairs named.
macro_rules! halves {
    ($($name:ident $(= $pair:expr)?),+ => $body:expr) => {{
        $($(let $name = $pair;)?)+
        Pair({ $(let $name = $name.0;)+ $body }, { $(let $name = $name.1;)+ $body })
    }};
}

/// Conversions for the methods below.
///
/// # Safety
///
/// Each needs the CPU to have NEON, and nothing else.
impl Pair {
    methods! {
        fn load(lanes: &[u32; 8]) -> Self { Self(vld1q_u32(lanes.as_ptr()), vld1q_u32(lanes.as_ptr().add(4))) }
        fn from_words(words: uint16x8_t) -> Self { Self(vmovl_u16(vget_low_u16(words)), vmovl_high_u16(words)) }
        fn low_words(self) -> uint16x8_t { vuzp1q_u16(vreinterpretq_u16_u32(self.0), vreinterpretq_u16_u32(self.1)) }
    }
}

impl Vector for Pair {
    const WIDTH: usize = 8;
    type Mask = Self;

    methods! {
        fn splat(value: u32) -> Self { Self(vdupq_n_u32(value), vdupq_n_u32(value)) }
        fn add(self, other: Self) -> Self { halves!(a = self, b = other => vaddq_u32(a, b)) }
        fn sub(self, other: Self) -> Self { halves!(a = self, b = other => vsubq_u32(a, b)) }
        fn mul(self, other: Self) -> Self { halves!(a = self, b = other => vmulq_u32(a, b)) }
        fn and(self, other: Self) -> Self { halves!(a = self, b = other => vandq_u32(a, b)) }
        fn shl(self, bits: u32) -> Self { halves!(a = self => vshlq_u32(a, vdupq_n_s32(bits as i32))) }
        fn shr(self, bits: u32) -> Self { halves!(a = self => vshlq_u32(a, vdupq_n_s32(-(bits as i32)))) }

        fn div(self, unit: Self) -> Self {
            halves!(code = self, unit => {
                // Rounding gives the quotient or one more. A true comparison is -1, so adding it corrects the guess.
                let guess = vcvtnq_u32_f32(vdivq_f32(vcvtq_f32_u32(code), vcvtq_f32_u32(unit)));
                vaddq_u32(guess, vcgtq_u32(vmulq_u32(guess, unit), code))
            })
        }

        fn look_up(table: *const u32, indexes: *const impl TableIndex) -> Self {
            Self::load(&eight_entries(table, indexes))
        }

        fn pick(self, table: &[u8; 16]) -> Self {
            halves!(a = self => vreinterpretq_u32_u8(vqtbl1q_u8(vld1q_u8(table.as_ptr()), vreinterpretq_u8_u32(a))))
        }

        fn load_bytes(from: *const u8) -> Self { Self::from_words(vmovl_u8(vld1_u8(from))) }
        fn store_low_bytes(self, to: *mut u8) { vst1_u8(to, vmovn_u16(self.low_words())) }

        fn below_floor(self) -> (Self, u32) {
            let mask = halves!(a = self => vcltq_u32(a, vdupq_n_u32(RANGE_FLOOR)));
            let bits = mask.and(Self::load(&LANE_BITS));
            (mask, vaddvq_u32(vorrq_u32(bits.0, bits.1)))
        }

        fn renormalise(self, mask: Self) -> Self { halves!(a = self, mask => vbslq_u32(mask, vshlq_n_u32::<16>(a), a)) }

        fn spread_words(from: *const u16, bits: u32) -> Self {
            let shuffle = vld1q_u8(SPREAD[bits as usize & 255].as_ptr());
            Self::from_words(vreinterpretq_u16_u8(vqtbl1q_u8(vld1q_u8(from.cast()), shuffle)))
        }

        fn spill_words(self, end: *mut u16, bits: u32) -> Self {
            let shuffle = vld1q_u8(PACK[bits as usize & 255].as_ptr());
            vst1q_u8(end.sub(8).cast(), vqtbl1q_u8(vreinterpretq_u8_u16(self.low_words()), shuffle));
            halves!(a = self, own = Self::load(&LANE_BITS) => {
                vbslq_u32(vtstq_u32(vdupq_n_u32(bits), own), vshrq_n_u32::<16>(a), a)
            })
        }
    }
}
