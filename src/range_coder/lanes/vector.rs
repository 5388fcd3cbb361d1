//! The lane coder's kernels, written once over a small vector trait. They take whole rows of 32, 64 or 128 lanes.

use super::indexes::TableIndex;
use super::lookup::{ContextBytes, Intervals, LazySlots};
use super::state::{DecoderLanes, ForwardNotes, LaneValues, MAX_LANES};
use crate::model::counts::context_cells;
use crate::model::table::{TABLE_BITS, TABLE_TOTAL};
use std::ops::Range;

/// A vector of `WIDTH` 32-bit lanes, 8 or 16. Arithmetic wraps.
///
/// Pointers need no alignment unless a method says so.
pub(super) trait Vector: Copy {
    const WIDTH: usize;
    type Mask: Copy;

    /// Puts `value` in every lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn splat(value: u32) -> Self;

    /// Adds lane by lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn add(self, other: Self) -> Self;

    /// Subtracts lane by lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn sub(self, other: Self) -> Self;

    /// Multiplies lane by lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn mul(self, other: Self) -> Self;

    /// The bitwise AND of the two vectors.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn and(self, other: Self) -> Self;

    /// Shifts each lane left.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn shl(self, bits: u32) -> Self;

    /// Shifts each lane right, bringing in zeros.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn shr(self, bits: u32) -> Self;

    /// `self / unit`. It is exact where the quotient is below 2^12 and `unit` is below 2^20, and arbitrary elsewhere.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn div(self, unit: Self) -> Self;

    /// Loads the entries of `table` at `WIDTH` consecutive indexes.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set. `indexes` must be valid for reading `WIDTH` indexes and
    /// aligned as [`TableIndex::eight`] asks, and each index must lie within `table`.
    unsafe fn look_up(table: *const u32, indexes: *const impl TableIndex) -> Self;

    /// Replaces each lane, which is below 16, with that entry of `table`. The result is right only if `table[0]` is 0.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn pick(self, table: &[u8; 16]) -> Self;

    /// Loads one byte into each lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set. `from` must be valid for reading `WIDTH` bytes.
    unsafe fn load_bytes(from: *const u8) -> Self;

    /// Stores the low byte of each lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set. `to` must be valid for writing `WIDTH` bytes.
    unsafe fn store_low_bytes(self, to: *mut u8);

    /// Finds the lanes that are below 2^16 and so must renormalise. Returns them as a mask, and as one bit each.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn below_floor(self) -> (Self::Mask, u32);

    /// Shifts the lanes in `mask` left by 16.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set.
    unsafe fn renormalise(self, mask: Self::Mask) -> Self;

    /// Loads consecutive words into the lanes whose bits are set, in order, and zeros into the others.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set. `from` must be valid for reading `WIDTH` words, however few
    /// bits are set.
    unsafe fn spread_words(from: *const u16, bits: u32) -> Self;

    /// Stores the low words of the lanes whose bits are set so that they end at `end`, and shifts those lanes right by
    /// 16. It may overwrite all `WIDTH` words before `end`.
    ///
    /// # Safety
    ///
    /// The CPU must have the implementor's instruction set. The `WIDTH` words before `end` must be valid for writing,
    /// and `bits` must be below `2^WIDTH`.
    unsafe fn spill_words(self, end: *mut u16, bits: u32) -> Self;
}

/// How many vectors `unrolled!` covers. The rows that these kernels take hold a multiple of this many vectors.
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

/// Views the first `lanes` values as vectors. Where `lanes` is a constant, the compiler can keep them in registers.
#[inline(always)]
pub(super) fn vectors<V: Vector>(row: &mut LaneValues, lanes: usize) -> &mut [V] {
    assert!(lanes <= MAX_LANES && size_of::<V>() == 4 * V::WIDTH && align_of::<V>() <= align_of::<LaneValues>());
    // SAFETY: the assertion shows that the vectors fit in `row` and are aligned. A vector is plain integers, for which
    // any bits are valid.
    unsafe { std::slice::from_raw_parts_mut(row.0.as_mut_ptr().cast(), lanes / V::WIDTH) }
}

impl ForwardNotes<'_> {
    /// Checks that these are the notes of `len` symbols in whole rows, which every unchecked access relies on.
    #[inline(always)]
    pub(super) fn assert_rows(&self, len: usize, lanes: usize) {
        assert!(len.is_multiple_of(lanes) && self.terms.len() == len && self.flags.len() == len / 8);
    }

    /// The forward step for one vector of symbols: narrows `range` to their intervals, and records their terms and
    /// flags from index `at` on.
    ///
    /// # Safety
    ///
    /// The CPU must have `V`'s instruction set. `assert_rows` must have passed, and `at + V::WIDTH <=
    /// self.terms.len()`.
    #[inline(always)]
    pub(super) unsafe fn narrow<V: Vector>(&mut self, at: usize, range: &mut V, start: V, size: V) {
        // SAFETY: the contract gives the instruction set, and `at + V::WIDTH <= self.terms.len()`. There is a flag bit
        // for every term, as `assert_rows` checked, so both stores are in bounds.
        unsafe {
            let unit = range.shr(TABLE_BITS);
            self.terms.as_mut_ptr().add(at).cast::<V>().write_unaligned(unit.mul(start));
            let next = unit.mul(size);
            let (mask, bits) = next.below_floor();
            self.flags.as_mut_ptr().add(at / 8).copy_from_nonoverlapping(bits.to_le_bytes().as_ptr(), V::WIDTH / 8);
            *range = next.renormalise(mask);
        }
    }
}

/// Sets `entries` to those of `table` at `slots`.
///
/// # Safety
///
/// The CPU must have `V`'s instruction set, and every slot must lie within the table. `slots` must be valid for
/// reading a vector and aligned to eight bytes. `entries` must be valid and aligned for writing one.
#[inline(always)]
pub(super) unsafe fn look_up_slots<V: Vector>(table: *const u32, slots: *const V, entries: *mut V) {
    // Left to itself, the compiler stores the vector in parts, and a load of the whole then waits for all of them.
    // SAFETY: the contract gives the instruction set, a vector of aligned slots that lie within `table`, and a valid
    // `entries`.
    unsafe { entries.write_volatile(V::look_up(table, slots.cast::<u32>())) }
}

/// The decoder's step once the intervals are known: narrows each lane to its interval, and refills from `words` the
/// lanes whose ranges become too small.
///
/// # Safety
///
/// The CPU must have `V`'s instruction set, and `*words` must be valid for reading `V::WIDTH` words.
#[inline(always)]
pub(super) unsafe fn consume<V: Vector>(code: &mut V, range: &mut V, start: V, size: V, words: &mut *const u16) {
    // SAFETY: the contract gives the instruction set, and `V::WIDTH` readable words. `spread_words` reads that many,
    // and the pointer advances by no more.
    unsafe {
        let unit = range.shr(TABLE_BITS);
        let next = unit.mul(size);
        let (mask, bits) = next.below_floor();
        *code = code.sub(unit.mul(start)).renormalise(mask).add(V::spread_words(*words, bits));
        *range = next.renormalise(mask);
        *words = words.add(bits.count_ones() as usize);
    }
}

impl DecoderLanes<'_> {
    /// Calls `row` for each row of `part`. It gets the index of the row's first symbol, the codes, the ranges, and a
    /// pointer at which `MAX_LANES` words are readable. The loop stops early if the words run out.
    #[inline(always)]
    pub(super) fn for_each_row<V: Vector>(
        &mut self,
        lanes: usize,
        part: Range<usize>,
        mut row: impl FnMut(usize, &mut [V], &mut [V], &mut *const u16),
    ) {
        assert!(part.len().is_multiple_of(lanes) && self.words.len() >= self.len + 2 * MAX_LANES);
        let (mut codes, mut ranges) = (self.codes, self.ranges);
        let base = self.words.as_ptr();
        let mut words = base.wrapping_add(self.bytes_read).cast();
        let last = base.wrapping_add(self.len).cast();
        let mut at = part.start;
        while at < part.end && words <= last {
            row(at, vectors(&mut codes, lanes), vectors(&mut ranges, lanes), &mut words);
            at += lanes;
        }
        (self.codes, self.ranges, self.bytes_read) = (codes, ranges, words.addr() - base.addr());
    }
}

/// The vector form of `portable::forward`.
///
/// # Safety
///
/// The CPU must have `V`'s instruction set, and `lanes` must be a power of two, so that each batch of cells is whole
/// rows.
#[inline(always)]
pub(super) unsafe fn forward<V: Vector>(
    lanes: usize,
    ranges: &mut LaneValues,
    intervals: &Intervals,
    symbols: &[u8],
    contexts: Option<&[u8]>,
    mut notes: ForwardNotes,
) {
    notes.assert_rows(symbols.len(), lanes);
    let Some(contexts) = contexts else {
        // SAFETY: the contract gives the instruction set. `assert_rows` showed that the symbols are whole rows and have
        // their notes, and any byte is an index within the intervals.
        return unsafe { forward_rows::<V>(lanes, ranges, intervals, symbols, &mut notes, 0) };
    };
    let mut cells = [0; 8 * MAX_LANES];
    for start in (0..symbols.len()).step_by(cells.len()) {
        let cells = context_cells(&symbols[start..], &contexts[start..symbols.len()], &mut cells);
        // SAFETY: the contract gives the instruction set. The cells stand for whole rows of the symbols from `start`,
        // which have their notes. A cell has 12 bits, so it is an index within the intervals.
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
    ranges: &mut LaneValues,
    intervals: &Intervals,
    indexes: &[impl TableIndex],
    notes: &mut ForwardNotes,
    start: usize,
) {
    let table = intervals.0.as_ptr();
    let mut local = *ranges;
    for row in (0..indexes.len()).step_by(lanes) {
        for (group, ranges) in vectors::<V>(&mut local, lanes).as_chunks_mut::<UNROLLED>().0.iter_mut().enumerate() {
            unrolled!(|number| {
                let at = row + (group * UNROLLED + number) * V::WIDTH;
                // SAFETY: the indexes are whole rows, so a vector of them starts at `at`. The contract puts each within
                // the intervals, gives them room in the notes, and gives the instruction set.
                unsafe {
                    let entry = V::look_up(table, indexes.as_ptr().add(at));
                    notes.narrow(start + at, &mut ranges[number], entry.shr(16), entry.and(V::splat(0xffff)));
                }
            });
        }
    }
    *ranges = local;
}

/// The vector form of `portable::backward`.
///
/// # Safety
///
/// The CPU must have `V`'s instruction set.
#[inline(always)]
pub(super) unsafe fn backward<V: Vector>(lanes: usize, codes: &mut LaneValues, notes: ForwardNotes) -> usize {
    let len = notes.terms.len();
    notes.assert_rows(len, lanes);
    let terms = notes.terms.as_mut_ptr();
    let flags = notes.flags.as_ptr();
    let mut local = *codes;
    let mut end = terms.wrapping_add(len).cast::<u16>();
    for row in (0..len / lanes).rev() {
        let (terms, flags) = (terms.wrapping_add(row * lanes), flags.wrapping_add(row * lanes / 8));
        let groups = vectors::<V>(&mut local, lanes).as_chunks_mut::<UNROLLED>().0;
        for (group, codes) in groups.iter_mut().enumerate().rev() {
            unrolled!(|from_end| {
                let number = UNROLLED - 1 - from_end;
                let vector = group * UNROLLED + number;
                // SAFETY: the contract gives the instruction set, and `assert_rows` showed that this vector's terms and
                // flags exist. Its terms take twice the room that its words can, so the words are stored only over
                // terms that have been read.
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

/// The vector form of `portable::decode`.
///
/// # Safety
///
/// The CPU must have `V`'s instruction set.
#[inline(always)]
pub(super) unsafe fn decode<V: Vector>(
    lanes: usize,
    decoder: &mut DecoderLanes,
    slots: &mut LazySlots,
    out: &mut [u8],
    part: Range<usize>,
    contexts: Option<ContextBytes>,
) {
    let choices = slots.model.choices;
    let first = part.start;
    let entries = slots.entries().as_ptr();
    let out = out[..part.end].as_mut_ptr();
    let contexts = contexts.map(|contexts| contexts.start(out, &part));
    let mut found = LaneValues([0; MAX_LANES]);
    decoder.for_each_row::<V>(
        lanes,
        part,
        #[inline(always)]
        // SAFETY: the contract gives the instruction set. The row lies within `part`, and so within the output and the
        // contexts. A slot is cut to 12 bits, and `entries` has checked that each choice has its table. `for_each_row`
        // makes a whole row's words readable.
        |row, codes, ranges, words| unsafe {
            // Each stage runs over the whole row before the next begins, so that the long latencies overlap.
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

/// Defines inlined `unsafe` methods whose bodies are `unsafe` blocks. Each has the `# Safety` contract that [`Vector`]
/// states for it.
macro_rules! methods {
    ($(fn $name:ident($($parameters:tt)*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        unsafe fn $name($($parameters)*) $(-> $result)? {
            // SAFETY: each body uses only its own instruction set, which the method's contract requires, and reads or
            // writes through a pointer only the items that the contract makes valid.
            unsafe { $body }
        }
    )*};
}
pub(super) use methods;

/// Builds a byte shuffle of eight words for each 8-bit mask of lanes. With `SPREAD`, it moves the first words out to
/// the lanes whose bits are set. Without, it packs the words of those lanes at the top. Other words become zero.
pub(super) const fn word_shuffles<const SPREAD: bool>() -> [[u8; 16]; 256] {
    let mut shuffles = [[0x80; 16]; 256];
    let mut cell = 0usize;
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
