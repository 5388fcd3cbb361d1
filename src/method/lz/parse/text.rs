//! What all parsers do: read the block, measure matches, and note sequences. The only unchecked accesses are here.

use super::{Found, State};
use crate::method::lz::format::{MIN_MATCH, Sequence};

/// No match starts in the first bytes, so that looking back from one needs no check.
pub(super) const HEAD: usize = 8;
/// Nor is one sought in the last, so that looking ahead needs none.
pub(super) const TAIL: usize = 64;
const WINDOW: usize = 32;

/// A parser's pass over the positions up to `limit`.
pub(super) struct Run<'a> {
    block: &'a [u8],
    pub(super) state: State,
    pub(super) limit: usize,
    found: &'a mut Found,
    next_sequence: *mut Sequence,
    next_literal: *mut u8,
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub(super) fn new(block: &'a [u8], state: State, limit: usize, found: &'a mut Found) -> Self {
        assert!(limit + TAIL <= block.len() && state.anchor <= state.position && state.position < limit);
        found.sequences.reserve((limit + TAIL - state.anchor) / MIN_MATCH as usize + 1);
        found.literals.reserve(limit + TAIL - state.anchor + WINDOW);
        let (next_sequence, next_literal) =
            (found.sequences.as_mut_ptr_range().end, found.literals.as_mut_ptr_range().end);
        Self { block, state, limit, found, next_sequence, next_literal }
    }

    #[inline(always)]
    pub(super) fn finish(self) -> State {
        // SAFETY: `emit` has written everything up to the two pointers.
        unsafe {
            self.found.sequences.set_len(self.next_sequence.offset_from_unsigned(self.found.sequences.as_ptr()));
            self.found.literals.set_len(self.next_literal.offset_from_unsigned(self.found.literals.as_ptr()));
        }
        self.state
    }

    #[inline(always)]
    unsafe fn bytes<const N: usize>(&self, at: usize) -> [u8; N] {
        debug_assert!(at + N <= self.block.len());
        // SAFETY: the caller keeps within the block.
        unsafe { self.block.as_ptr().add(at).cast::<[u8; N]>().read() }
    }

    /// The eight bytes at `at`, which must be below `limit + 32`.
    #[inline(always)]
    pub(super) unsafe fn word(&self, at: usize) -> u64 {
        // SAFETY: the block has `TAIL` bytes after the limit.
        u64::from_le_bytes(unsafe { self.bytes(at) })
    }

    #[inline(always)]
    pub(super) unsafe fn quad(&self, at: usize) -> u32 {
        // SAFETY: the block has `TAIL` bytes after the limit.
        u32::from_le_bytes(unsafe { self.bytes(at) })
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, at: usize) {
        prefetch(self.block.as_ptr().wrapping_add(at));
    }

    /// How many of the first `WINDOW` bytes match.
    #[inline(always)]
    pub(super) unsafe fn short_length(&self, at: usize, offset: usize) -> usize {
        unsafe { common_prefix(self.bytes(at), self.bytes(at - offset)) }
    }

    /// The length of the match at `at`, which must be below `limit + 32` and at least `offset`.
    #[inline(always)]
    pub(super) unsafe fn length(&self, at: usize, offset: usize) -> usize {
        unsafe { self.extend(at, offset, self.short_length(at, offset)) }
    }

    #[inline(always)]
    pub(super) unsafe fn extend(&self, at: usize, offset: usize, mut step: usize) -> usize {
        let mut length = step;
        while step == WINDOW {
            if at + length + WINDOW > self.block.len() {
                std::hint::cold_path();
                let rest = self.block[at + length..].iter().zip(&self.block[at + length - offset..]);
                return length + rest.take_while(|(a, b)| a == b).count();
            }
            // SAFETY: just checked.
            step = unsafe { self.short_length(at + length, offset) };
            length += step;
        }
        length
    }

    /// Notes a match, first stretching it back over the literals, and moves on to its end.
    #[inline(always)]
    pub(super) unsafe fn emit(&mut self, at: usize, offset: usize, length: usize) {
        let State { anchor, recent, .. } = self.state;
        debug_assert!(anchor <= at && offset + HEAD <= at && at < self.limit + WINDOW && length >= MIN_MATCH as usize);
        // SAFETY: the source has `HEAD` bytes before it. `new` reserved room for every byte up to the limit as a
        // literal, and for as many sequences as they could make.
        unsafe {
            let same_before = |at: usize| (self.word(at - 8) ^ self.word(at - offset - 8)).leading_zeros() as usize / 8;
            let mut back = same_before(at).min(at - anchor);
            if back == 8 {
                std::hint::cold_path();
                while at - back > anchor.max(offset) && self.block[at - back - 1] == self.block[at - back - 1 - offset]
                {
                    back += 1;
                }
            }
            let literals = at - back - anchor;
            self.next_literal.cast::<[u8; WINDOW]>().write(self.bytes(anchor));
            if literals > WINDOW {
                std::hint::cold_path();
                self.next_literal.copy_from_nonoverlapping(self.block.as_ptr().add(anchor), literals);
            }
            self.next_literal = self.next_literal.add(literals);
            let sequence =
                Sequence { literals: literals as u32, length: (length + back) as u32, offset: offset as u32 };
            self.next_sequence.write(sequence);
            self.next_sequence = self.next_sequence.add(1);
        }
        let second = std::hint::select_unpredictable(offset == recent[0], recent[1], recent[0]);
        self.state = State { position: at + length, anchor: at + length, recent: [offset, second], ..self.state };
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn common_prefix(a: [u8; WINDOW], b: [u8; WINDOW]) -> usize {
    use std::arch::x86_64::{__m128i, _mm_cmpeq_epi8, _mm_movemask_epi8};
    let (a, b): ([__m128i; 2], [__m128i; 2]) = (bytemuck::cast(a), bytemuck::cast(b));
    // SAFETY: every x86-64 has SSE2.
    let same = |half: usize| unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(a[half], b[half])) as u32 };
    (same(0) | same(1) << 16).trailing_ones() as usize
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn common_prefix(a: [u8; WINDOW], b: [u8; WINDOW]) -> usize {
    let (a, b): ([[u8; 16]; 2], [[u8; 16]; 2]) = (bytemuck::cast(a), bytemuck::cast(b));
    let same =
        |half: usize| (u128::from_le_bytes(a[half]) ^ u128::from_le_bytes(b[half])).trailing_zeros() as usize / 8;
    if same(0) < 16 { same(0) } else { 16 + same(1) }
}

/// A hint, harmless at any address.
#[inline(always)]
pub(super) fn prefetch<T>(_address: *const T) {
    // SAFETY: every x86-64 has SSE, and a prefetch never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}
