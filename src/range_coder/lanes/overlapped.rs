//! The AVX2 decoder. Its three stages use different parts of the core, so it runs them at once on different lanes.
//!
//! A row is cut into four groups of lanes. While one group takes its symbols out of the code, the next looks its
//! symbols up, and the one before divides to find its slots in the following row.

use super::lookup::{ContextBytes, LazySlots};
use super::state::{DecoderLanes, MAX_LANES};
use super::vector::{Vector, look_up_slots, vectors};
use crate::model::table::{TABLE_BITS, TABLE_TOTAL};
use std::arch::x86_64::*;
use std::ops::Range;

const GROUPS: usize = 4;

/// `N` vectors of lanes, with what each stage leaves for the next.
#[derive(Clone, Copy)]
struct Group<const N: usize> {
    codes: [__m256i; N],
    /// Each range divided by the total. The low bits that this drops never affect decoding.
    units: [__m256i; N],
    /// Indexes into the slot tables.
    slots: [__m256i; N],
    /// The slot tables' entries at those indexes.
    entries: [__m256i; N],
}

/// Decodes `part` of a run, which is whole rows of `32 * N` lanes. `N` is 2 or 4.
#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
pub(super) fn decode<const N: usize, const IN_CONTEXT: bool>(
    decoder: &mut DecoderLanes,
    slots: &mut LazySlots,
    out: &mut [u8],
    part: Range<usize>,
    contexts: Option<ContextBytes>,
) {
    let group_len = 8 * N;
    let lanes = 8 * N * GROUPS;
    let len = part.len();
    assert!(len >= lanes && len.is_multiple_of(lanes) && contexts.is_some() == IN_CONTEXT);
    assert!(decoder.words.len() >= decoder.len + 2 * MAX_LANES);
    let choices = slots.model.choices;
    let table = slots.entries().as_ptr();
    let run = out[..part.end].as_mut_ptr();
    let contexts = contexts.map_or(std::ptr::null(), |contexts| contexts.start(run, &part));
    let out = run.wrapping_add(part.start);

    let zeros = [_mm256_setzero_si256(); N];
    let mut groups = [Group { codes: zeros, units: zeros, slots: zeros, entries: zeros }; GROUPS];
    let (codes, ranges) =
        (vectors::<__m256i>(&mut decoder.codes, lanes), vectors::<__m256i>(&mut decoder.ranges, lanes));
    for (number, (code, range)) in codes.iter().zip(&*ranges).enumerate() {
        groups[number / N].codes[number % N] = *code;
        groups[number / N].units[number % N] = _mm256_srli_epi32::<{ TABLE_BITS as i32 }>(*range);
    }
    let base = decoder.words.as_ptr();
    let mut words = base.wrapping_add(decoder.bytes_read).cast();
    let last = base.wrapping_add(decoder.len).cast();

    // SAFETY: this function is compiled with AVX2. Every group's symbols lie within the part, and so within the output
    // and the contexts. The slots come from `divide`, and `entries` has checked that each choice has its table. A group
    // begins only while `words` has not passed `last`, and a whole row's words are readable after `last`. The three
    // group indexes differ and are below `GROUPS`.
    unsafe {
        for (number, group) in groups[..GROUPS - 1].iter_mut().enumerate() {
            (0..N).for_each(|k| group.divide::<IN_CONTEXT>(k, contexts.wrapping_add(number * group_len), &choices));
        }
        (0..N).for_each(|k| groups[0].look_up(k, table));
        let mut step = 0;
        while step * group_len < len && words <= last {
            let at = step * group_len;
            // Near the end, the division runs ahead into a row that does not exist. Those slots are never used, so the
            // pointer is simply held within the contexts.
            let contexts = contexts.wrapping_add((at + lanes - group_len).min(len - group_len));
            let [current, next, before] =
                groups.get_disjoint_unchecked_mut([step % GROUPS, (step + 1) % GROUPS, (step + GROUPS - 1) % GROUPS]);
            // A macro unrolls this, because the compiler will not unroll a loop this long.
            macro_rules! pair {
                ($first:literal, $second:literal) => {
                    store_symbols(current.entries[$first], current.entries[$second], out.add(at + 8 * $first));
                    current.consume($first, &mut words);
                    before.divide::<IN_CONTEXT>($first, contexts, &choices);
                    next.look_up($first, table);
                    current.consume($second, &mut words);
                    before.divide::<IN_CONTEXT>($second, contexts, &choices);
                    next.look_up($second, table);
                };
            }
            pair!(0, 1);
            if N == 4 {
                pair!(2, 3);
            }
            step += 1;
        }
    }

    for (number, (code, range)) in codes.iter_mut().zip(ranges).enumerate() {
        *code = groups[number / N].codes[number % N];
        *range = _mm256_slli_epi32::<{ TABLE_BITS as i32 }>(groups[number / N].units[number % N]);
    }
    decoder.bytes_read = words.addr() - base.addr();
}

impl<const N: usize> Group<N> {
    /// Finds the slots of vector `k`.
    ///
    /// # Safety
    ///
    /// The CPU must have AVX2. With `IN_CONTEXT`, `contexts` must be valid for a byte for each of the group's lanes.
    #[inline(always)]
    unsafe fn divide<const IN_CONTEXT: bool>(&mut self, k: usize, contexts: *const u8, choices: &[u8; 16]) {
        // SAFETY: the contract gives AVX2. Indexing by `k` checks that `k < N`, so the eight context bytes from `8 * k`
        // are among the group's.
        unsafe {
            // A damaged code may give any quotient, so it is cut to the table's size.
            let mut slot = self.codes[k].div(self.units[k]).and(Vector::splat(TABLE_TOTAL as u32 - 1));
            if IN_CONTEXT {
                slot = slot.add(__m256i::load_bytes(contexts.add(8 * k)).shr(4).pick(choices).shl(TABLE_BITS));
            }
            self.slots[k] = slot;
        }
    }

    /// Loads the entries for the slots of vector `k`.
    ///
    /// # Safety
    ///
    /// The CPU must have AVX2, and the slots of vector `k` must lie within `table`.
    #[inline(always)]
    unsafe fn look_up(&mut self, k: usize, table: *const u32) {
        // SAFETY: the contract gives AVX2 and puts the slots within `table`. Both pointers come from references to
        // vectors, so they are valid and aligned.
        unsafe { look_up_slots(table, &self.slots[k], &mut self.entries[k]) }
    }

    /// Takes the symbols of vector `k` out of its codes, and refills the lanes that run low.
    ///
    /// # Safety
    ///
    /// The CPU must have AVX2, and `words` must be valid for eight words.
    #[inline(always)]
    unsafe fn consume(&mut self, k: usize, words: &mut *const u16) {
        // SAFETY: the contract gives AVX2 and eight readable words. `spread_words` reads eight, and the pointer
        // advances by no more.
        unsafe {
            let (entry, unit) = (self.entries[k], self.units[k]);
            let rest = self.codes[k].sub(unit.mul(entry.shr(8).and(Vector::splat(0xfff))));
            let range = unit.mul(entry.shr(20)).add(unit);
            let (mask, bits) = range.below_floor();
            self.codes[k] = rest.renormalise(mask).add(Vector::spread_words(*words, bits));
            self.units[k] = range.renormalise(mask).shr(TABLE_BITS);
            *words = words.add(bits.count_ones() as usize);
        }
    }
}

/// Stores the low bytes of two vectors' lanes.
///
/// # Safety
///
/// The CPU must have AVX2, and `to` must be valid for writing 16 bytes.
#[inline(always)]
unsafe fn store_symbols(first: __m256i, second: __m256i, to: *mut u8) {
    const LOW_BYTES: i32 = 0x0c08_0400;
    // SAFETY: the contract gives AVX2, and room at `to` for the one unaligned store of 16 bytes.
    unsafe {
        let first = _mm256_shuffle_epi8(first, _mm256_setr_epi32(LOW_BYTES, -1, -1, -1, -1, LOW_BYTES, -1, -1));
        let second = _mm256_shuffle_epi8(second, _mm256_setr_epi32(-1, -1, LOW_BYTES, -1, -1, -1, -1, LOW_BYTES));
        let both = _mm256_or_si256(first, second);
        _mm_storeu_si128(to.cast(), _mm_or_si128(_mm256_castsi256_si128(both), _mm256_extracti128_si256::<1>(both)));
    }
}
