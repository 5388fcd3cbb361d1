//! Where a parser notes what it finds.

use super::compare::Compare;
use super::text::{HEAD, LOOK_AHEAD, TAIL, Text, WINDOW};
use crate::method::lz::format::{MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH};
use std::hint::select_unpredictable;
use std::mem::MaybeUninit;

/// A parser runs this many positions between checks on the size of its piece.
const STRETCH: usize = 16 << 10;
/// Larger pieces spread the cost of their tables. Smaller ones follow the data better, and stay in cache.
const PIECE_SEQUENCES: usize = 24_000;
const PIECE_LITERALS: usize = 64_000;
/// The odd size keeps the columns out of each other's cache sets.
const COLUMN: usize = PIECE_SEQUENCES + (STRETCH + LOOK_AHEAD) / MIN_MATCH as usize + 350;
const _: () = assert!(COLUMN <= MAX_SEQUENCES && PIECE_LITERALS + 2 * STRETCH + TAIL <= MAX_LITERALS);

/// One piece's sequences and literals, and how far the parse has come.
pub(in crate::method::lz) struct Found {
    /// Three columns, each written up to `count`: the numbers of literals, the match lengths and the offsets.
    columns: Box<[MaybeUninit<u32>]>,
    count: usize,
    /// Those that the sequences do not take come last.
    literals: Vec<u8>,
    place: Place,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The next position to try.
    pub(super) position: usize,
    /// The first byte that is in no sequence yet.
    pub(super) anchor: usize,
    /// The last two distinct offsets, which are usable from here on.
    pub(super) recent: [usize; 2],
}

impl Place {
    const START: Self = Self { position: HEAD + 1, anchor: 0, recent: [1, 1] };
}

impl Default for Found {
    fn default() -> Self {
        Self { columns: Box::new_uninit_slice(3 * COLUMN), count: 0, literals: Vec::new(), place: Place::START }
    }
}

impl Found {
    fn column(&self, number: usize) -> &[u32] {
        // SAFETY: each column is written up to `count`.
        unsafe { self.columns[number * COLUMN..][..self.count].assume_init_ref() }
    }

    pub(in crate::method::lz) fn runs(&self) -> &[u32] {
        self.column(0)
    }

    pub(in crate::method::lz) fn lengths(&self) -> &[u32] {
        self.column(1)
    }

    pub(in crate::method::lz) fn offsets(&self) -> &[u32] {
        self.column(2)
    }

    pub(in crate::method::lz) fn literals(&self) -> &[u8] {
        &self.literals
    }

    pub(super) fn restart(&mut self) {
        self.place = Place::START;
        self.clear();
    }

    pub(super) fn clear(&mut self) {
        self.count = 0;
        self.literals.clear();
    }

    pub(super) fn is_done(&self, text: &[u8]) -> bool {
        self.place.position + TAIL >= text.len()
    }

    /// If the piece is full or the text is done, adds the last literals and says whether the piece holds anything.
    pub(super) fn close_if_due(&mut self, text: &[u8]) -> bool {
        let Place { position, anchor, .. } = self.place;
        let end = if self.is_done(text) { text.len() } else { position };
        if !self.is_done(text) && self.count < PIECE_SEQUENCES && self.literals.len() + end - anchor < PIECE_LITERALS {
            return false;
        }
        self.literals.extend_from_slice(&text[anchor..end]);
        self.place.anchor = end;
        self.count + self.literals.len() > 0
    }
}

/// A parser's pass over one stretch. Its fields live in registers, as far as they go.
pub(super) struct Run<'a, C> {
    pub(super) text: Text<'a, C>,
    pub(super) place: Place,
    /// Positions below this have `TAIL` bytes after them.
    pub(super) limit: usize,
    next_sequence: *mut u32,
    next_literal: *mut u8,
    found: &'a mut Found,
}

impl<'a, C: Compare> Run<'a, C> {
    /// `found` must be the parse of this same text, and not be due to close.
    #[inline(always)]
    pub(super) fn new(text: Text<'a, C>, found: &'a mut Found) -> Self {
        let place = found.place;
        assert!(!found.is_done(text.0) && found.count < PIECE_SEQUENCES);
        let limit = (place.position + STRETCH).min(text.0.len() - TAIL);
        found.literals.reserve(limit + TAIL - place.anchor);
        let next_sequence = found.columns.as_mut_ptr().wrapping_add(found.count).cast();
        let next_literal = found.literals.as_mut_ptr().wrapping_add(found.literals.len());
        Self { text, place, limit, next_sequence, next_literal, found }
    }

    #[inline(always)]
    pub(super) fn is_open(&self) -> bool {
        self.place.position < self.limit
    }

    /// Moves past `tried` positions that had no match, and past more the longer that has gone on.
    #[inline(always)]
    pub(super) fn skip(&mut self, tried: usize, patience: u32) {
        self.place.position += tried + ((self.place.position - self.place.anchor) >> patience);
    }

    /// Notes a match, first stretching it back over the literals, and moves on to its end.
    ///
    /// It must start at or after the position and less than `LOOK_AHEAD` past the limit, have a usable offset, and be
    /// at least `MIN_MATCH` long.
    #[inline(always)]
    pub(super) unsafe fn emit(&mut self, at: usize, offset: usize, length: usize) {
        let Place { anchor, recent, position } = self.place;
        debug_assert!(position <= at && at < self.limit + LOOK_AHEAD);
        debug_assert!(super::text::usable(offset, at) && length >= MIN_MATCH as usize);
        // SAFETY: there is room for every byte of the stretch as a literal, and for as many sequences as it could make.
        unsafe {
            let before = self.text.length_before(at, offset, anchor);
            let literals = at - before - anchor;
            self.next_literal.cast::<[u8; WINDOW]>().write(self.text.bytes(anchor));
            if literals > WINDOW {
                std::hint::cold_path();
                self.next_literal.copy_from_nonoverlapping(self.text.0.as_ptr().add(anchor), literals);
            }
            self.next_literal = self.next_literal.add(literals);
            for (number, value) in [literals, before + length, offset].into_iter().enumerate() {
                self.next_sequence.add(number * COLUMN).write(value as u32);
            }
            self.next_sequence = self.next_sequence.add(1);
        }
        let second = select_unpredictable(offset == recent[0], recent[1], recent[0]);
        self.place = Place { position: at + length, anchor: at + length, recent: [offset, second] };
    }

    #[inline(always)]
    pub(super) fn finish(self) {
        // SAFETY: `emit` has written everything up to the two pointers.
        unsafe {
            self.found.count = self.next_sequence.offset_from_unsigned(self.found.columns.as_ptr().cast());
            self.found.literals.set_len(self.next_literal.offset_from_unsigned(self.found.literals.as_ptr()));
        }
        self.found.place = self.place;
    }
}
