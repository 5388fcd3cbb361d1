//! The lane coder's kernels, written once over a small vector trait. They take whole rows of 32, 64 or 128 lanes.

use super::indexes::Index;
use super::lookup::{Contexts, Intervals, LazySlots};
use super::{Cursor, MAX_LANES, Notes, Row};
use crate::model::counts::context_cells;
use crate::model::table::{TABLE_BITS, TABLE_TOTAL};
use std::ops::Range;

/// A vector of `WIDTH` 32-bit lanes, 8 or 16. Arithmetic wraps.
///
/// Every method needs the CPU to have the implementor's instruction set, and every pointer to be valid, though not
/// aligned, for `WIDTH` items.
pub(super) trait Vector: Copy {
    const WIDTH: usize;
    type Mask: Copy;

    unsafe fn splat(value: u32) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    unsafe fn mul(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn shl(self, bits: u32) -> Self;
    unsafe fn shr(self, bits: u32) -> Self;
    /// `self / unit`, exact where that is below 2^12 and `unit` below 2^20.
    unsafe fn div(self, unit: Self) -> Self;
    /// The entries of `table` at `indexes`, which must be in bounds and aligned as [`Index::eight`] asks.
    unsafe fn look_up(table: *const u32, indexes: *const impl Index) -> Self;
    /// `table[lane]` for lanes below 16, given that `table[0]` is 0.
    unsafe fn pick(self, table: &[u8; 16]) -> Self;
    unsafe fn load_bytes(from: *const u8) -> Self;
    unsafe fn store_low_bytes(self, to: *mut u8);
    /// The lanes that are below 2^16, and a bit for each.
    unsafe fn small(self) -> (Self::Mask, u32);
    /// Shifts those lanes left by 16.
    unsafe fn widen(self, mask: Self::Mask) -> Self;
    /// The next words, in order, in the lanes whose bits are set, and zeros in the others.
    unsafe fn spread_words(from: *const u16, bits: u32) -> Self;
    /// Stores the low words of the lanes whose bits are set so that they end at `end`, and shifts those lanes right by
    /// 16. It may clobber all `WIDTH` words before `end`.
    unsafe fn spill_words(self, end: *mut u16, bits: u32) -> Self;
}

/// How many vectors `unrolled!` covers. Every row that comes here is a multiple of this.
const UNROLLED: usize = 4;

/// Runs `$body` for each number below `UNROLLED`. The compiler will not unroll loops with bodies this long.
macro_rules! unrolled {
    (|$number:ident| $body:block) => {
        unrolled!($number, $body, 0 1 2 3)
    };
    ($number:ident, $body:block, $($value:literal)+) => {{
        $({
            let $number = $value;
            $body
        })+
    }};
}

/// A row as vectors. Small enough for registers where the lane count is a constant.
#[inline(always)]
pub(super) fn vectors<V: Vector>(row: &mut Row, lanes: usize) -> &mut [V] {
    assert!(lanes <= MAX_LANES && size_of::<V>() == 4 * V::WIDTH && align_of::<V>() <= align_of::<Row>());
    // SAFETY: just checked, and vectors are plain integers.
    unsafe { std::slice::from_raw_parts_mut(row.0.as_mut_ptr().cast(), lanes / V::WIDTH) }
}

impl Notes<'_> {
    /// Checks that these are the notes of `len` symbols in whole rows, which every unchecked access relies on.
    #[inline(always)]
    pub(super) fn assert_rows(&self, len: usize, lanes: usize) {
        assert!(len.is_multiple_of(lanes) && self.terms.len() == len && self.flags.len() == len / 8);
    }

    /// The forward step for the symbols from `at`, which must be within the notes.
    #[inline(always)]
    pub(super) unsafe fn narrow<V: Vector>(&mut self, at: usize, range: &mut V, start: V, size: V) {
        // SAFETY: the caller's promise.
        unsafe {
            let unit = range.shr(TABLE_BITS);
            self.terms.as_mut_ptr().add(at).cast::<V>().write_unaligned(unit.mul(start));
            let next = unit.mul(size);
            let (mask, bits) = next.small();
            self.flags.as_mut_ptr().add(at / 8).copy_from_nonoverlapping(bits.to_le_bytes().as_ptr(), V::WIDTH / 8);
            *range = next.widen(mask);
        }
    }
}

/// Sets `entries` to those of `table` at `slots`.
///
/// # Safety
///
/// The CPU must have `V`'s instruction set, and every slot must lie within the table. Both pointers must be
/// valid, and `slots` aligned to eight bytes.
#[inline(always)]
pub(super) unsafe fn look_up_slots<V: Vector>(table: *const u32, slots: *const V, entries: *mut V) {
    // Left to itself, the compiler stores the vector in parts, and a load of the whole then waits for all of them.
    // SAFETY: this function's contract is that of `look_up`.
    unsafe { entries.write_volatile(V::look_up(table, slots.cast::<u32>())) }
}

/// The decoder's step once the intervals are known. `words` must have `V::WIDTH` words left.
#[inline(always)]
pub(super) unsafe fn consume<V: Vector>(code: &mut V, range: &mut V, start: V, size: V, words: &mut *const u16) {
    // SAFETY: the caller's promise.
    unsafe {
        let unit = range.shr(TABLE_BITS);
        let next = unit.mul(size);
        let (mask, bits) = next.small();
        *code = code.sub(unit.mul(start)).widen(mask).add(V::spread_words(*words, bits));
        *range = next.widen(mask);
        *words = words.add(bits.count_ones() as usize);
    }
}

impl Cursor<'_> {
    /// Calls `row` with each position in `part` that starts a row, the codes, the ranges, and a pointer with a whole
    /// row's words ahead of it. Stops when the words have run out.
    #[inline(always)]
    pub(super) fn for_each_row<V: Vector>(
        &mut self,
        lanes: usize,
        part: Range<usize>,
        mut row: impl FnMut(usize, &mut [V], &mut [V], &mut *const u16),
    ) {
        assert!(part.len().is_multiple_of(lanes) && self.words.len() >= self.len + 2 * MAX_LANES);
        let (mut codes, mut ranges, base) = (self.codes, self.ranges, self.words.as_ptr());
        let (mut words, last) = (base.wrapping_add(self.position).cast(), base.wrapping_add(self.len).cast());
        let mut at = part.start;
        while at < part.end && words <= last {
            row(at, vectors(&mut codes, lanes), vectors(&mut ranges, lanes), &mut words);
            at += lanes;
        }
        (self.codes, self.ranges, self.position) = (codes, ranges, words.addr() - base.addr());
    }
}

/// Needs `V`'s instruction set, as do the other two kernels.
#[inline(always)]
pub(super) unsafe fn forward<V: Vector>(
    lanes: usize,
    ranges: &mut Row,
    intervals: &Intervals,
    symbols: &[u8],
    contexts: Option<&[u8]>,
    mut notes: Notes,
) {
    notes.assert_rows(symbols.len(), lanes);
    let Some(contexts) = contexts else {
        // SAFETY: the notes have room for every symbol, and a byte is within the intervals.
        return unsafe { forward_rows::<V>(lanes, ranges, intervals, symbols, &mut notes, 0) };
    };
    let mut cells = [0; 8 * MAX_LANES];
    for start in (0..symbols.len()).step_by(cells.len()) {
        let cells = context_cells(&symbols[start..], &contexts[start..symbols.len()], &mut cells);
        // SAFETY: the cells stand for whole rows of the symbols from `start`, and each has only 12 bits.
        unsafe { forward_rows::<V>(lanes, ranges, intervals, cells, &mut notes, start) };
    }
}

/// The forward pass over symbols given as indexes into the intervals. Their notes go from `start` on.
///
/// # Safety
///
/// The CPU must have `V`'s instruction set. The indexes must be whole rows, each index within the intervals, and the
/// notes must have room for them.
#[inline(always)]
unsafe fn forward_rows<V: Vector>(
    lanes: usize,
    ranges: &mut Row,
    intervals: &Intervals,
    indexes: &[impl Index],
    notes: &mut Notes,
    start: usize,
) {
    let (table, mut local) = (intervals.0.as_ptr(), *ranges);
    for row in (0..indexes.len()).step_by(lanes) {
        for (group, ranges) in vectors::<V>(&mut local, lanes).as_chunks_mut::<UNROLLED>().0.iter_mut().enumerate() {
            unrolled!(|number| {
                let at = row + (group * UNROLLED + number) * V::WIDTH;
                // SAFETY: `at` starts a vector within the indexes, of which the contract says the rest.
                unsafe {
                    let entry = V::look_up(table, indexes.as_ptr().add(at));
                    notes.narrow(start + at, &mut ranges[number], entry.shr(16), entry.and(V::splat(0xffff)));
                }
            });
        }
    }
    *ranges = local;
}

#[inline(always)]
pub(super) unsafe fn backward<V: Vector>(lanes: usize, codes: &mut Row, notes: Notes) -> usize {
    let len = notes.terms.len();
    notes.assert_rows(len, lanes);
    let (terms, flags, mut local) = (notes.terms.as_mut_ptr(), notes.flags.as_ptr(), *codes);
    let mut end = terms.wrapping_add(len).cast::<u16>();
    for row in (0..len / lanes).rev() {
        let (terms, flags) = (terms.wrapping_add(row * lanes), flags.wrapping_add(row * lanes / 8));
        let groups = vectors::<V>(&mut local, lanes).as_chunks_mut::<UNROLLED>().0;
        for (group, codes) in groups.iter_mut().enumerate().rev() {
            unrolled!(|from_end| {
                let number = UNROLLED - 1 - from_end;
                let vector = group * UNROLLED + number;
                // SAFETY: the vector lies within the notes. Reading it frees twice the room that its words can take,
                // so `end` never overtakes the terms still to be read.
                unsafe {
                    let term = terms.cast::<V>().add(vector).read_unaligned();
                    let mut bits = [0; 4];
                    flags.add(vector * (V::WIDTH / 8)).copy_to_nonoverlapping(bits.as_mut_ptr(), V::WIDTH / 8);
                    let bits = u32::from_le_bytes(bits);
                    codes[number] = codes[number].spill_words(end, bits).add(term);
                    end = end.sub(bits.count_ones() as usize);
                }
            });
        }
    }
    *codes = local;
    end.addr() - terms.addr()
}

#[inline(always)]
pub(super) unsafe fn decode<V: Vector>(
    lanes: usize,
    cursor: &mut Cursor,
    slots: &mut LazySlots,
    out: &mut [u8],
    part: Range<usize>,
    contexts: Option<Contexts>,
) {
    let (choices, first) = (slots.model.choices, part.start);
    let entries = slots.entries().as_ptr();
    let out = out[..part.end].as_mut_ptr();
    let contexts = contexts.map(|contexts| contexts.start(out, &part));
    let mut found = Row([0; MAX_LANES]);
    cursor.for_each_row::<V>(
        lanes,
        part,
        #[inline(always)]
        // SAFETY: the row lies within the output and the contexts. A slot is cut to 12 bits, and `entries` has checked
        // that each choice has its table. The row's words are there.
        |row, codes, ranges, words| unsafe {
            // One stage at a time over the whole row, so that the long latencies overlap.
            let found = vectors::<V>(&mut found, lanes);
            for number in 0..lanes / V::WIDTH {
                let mut slot = codes[number].div(ranges[number].shr(TABLE_BITS)).and(V::splat(TABLE_TOTAL as u32 - 1));
                if let Some(contexts) = contexts {
                    let nibble = V::load_bytes(contexts.add(row - first + number * V::WIDTH)).shr(4);
                    slot = slot.add(nibble.pick(&choices).shl(TABLE_BITS));
                }
                found[number] = slot;
            }
            for entry in found.iter_mut().map(std::ptr::from_mut) {
                look_up_slots(entries, entry, entry);
            }
            for (number, entry) in found.iter().enumerate() {
                entry.store_low_bytes(out.add(row + number * V::WIDTH));
                let (start, size) = (entry.shr(8).and(V::splat(0xfff)), entry.shr(20).add(V::splat(1)));
                consume(&mut codes[number], &mut ranges[number], start, size, words);
            }
        },
    );
}

/// Implements `Vector` methods, each a single expression, inlined and within an `unsafe` block.
macro_rules! methods {
    ($(fn $name:ident($($parameters:tt)*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        unsafe fn $name($($parameters)*) $(-> $result)? {
            // SAFETY: the trait's contract covers the instruction set and the pointers.
            unsafe { $body }
        }
    )*};
}
pub(super) use methods;

/// For each 8-bit mask, the byte shuffle that moves words to the lanes set (`SPREAD`), or from them to the top.
pub(super) const fn word_shuffles<const SPREAD: bool>() -> [[u8; 16]; 256] {
    let (mut shuffles, mut cell) = ([[0x80; 16]; 256], 0usize);
    while cell < 256 * 8 {
        let (mask, lane) = (cell / 8, cell % 8);
        if mask >> lane & 1 != 0 {
            let rank = (mask & ((1 << lane) - 1)).count_ones() as usize;
            let (to, from) = if SPREAD { (lane, rank) } else { (8 - mask.count_ones() as usize + rank, lane) };
            shuffles[mask][2 * to] = 2 * from as u8;
            shuffles[mask][2 * to + 1] = 2 * from as u8 + 1;
        }
        cell += 1;
    }
    shuffles
}
