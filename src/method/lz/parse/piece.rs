//! Collects a parser's sequences into pieces.

use super::compare::{COMPARE_LEN, Compare};
use super::haystack::{HEAD, Haystack, LOOK_AHEAD, TAIL};
use crate::method::lz::format::{MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH};
use std::hint::select_unpredictable;
use std::mem::MaybeUninit;

/// Tuning: a parser covers this many bytes between checks on the size of its piece.
const STRETCH: usize = 16 << 10;
/// Tuning: a piece is closed once it has this many sequences, or this many literals. Larger pieces spread the cost of
/// their tables. Smaller ones follow the data better, and stay in cache.
#[derive(Clone, Copy)]
pub(super) struct PieceSize {
    sequences: usize,
    literals: usize,
}

impl PieceSize {
    pub(super) const USUAL: Self = Self { sequences: 24_000, literals: 64_000 };
    pub(super) const LARGEST: Self = Self { sequences: 56_000, literals: 160_000 };
}

/// Room for a full piece's sequences and one more stretch's. The odd extra keeps the columns out of each other's cache
/// sets.
const COLUMN: usize = PieceSize::LARGEST.sequences + (STRETCH + LOOK_AHEAD) / MIN_MATCH as usize + 350;
const _: () = assert!(COLUMN <= MAX_SEQUENCES && PieceSize::LARGEST.literals + 2 * STRETCH + TAIL <= MAX_LITERALS);

/// One piece's sequences and literals, and how far the parse has come.
pub(in crate::method::lz) struct Piece {
    /// Three columns, each written up to `count`: the numbers of literals, the match lengths and the offsets.
    columns: Box<[MaybeUninit<u32>]>,
    count: usize,
    /// The sequences' literals in order, and then any that follow the last match.
    literals: Vec<u8>,
    cursor: ParseCursor,
}

/// How far the parse of a block has come.
#[derive(Clone, Copy)]
pub(super) struct ParseCursor {
    /// The next index to try.
    pub(super) at: usize,
    /// The first byte that is in no sequence yet.
    pub(super) anchor: usize,
    /// The last two distinct offsets, which are usable from here on.
    pub(super) recent: [usize; 2],
}

impl ParseCursor {
    const START: Self = Self { at: HEAD + 1, anchor: 0, recent: [1, 1] };
}

impl Default for Piece {
    fn default() -> Self {
        Self { columns: Box::new_uninit_slice(3 * COLUMN), count: 0, literals: Vec::new(), cursor: ParseCursor::START }
    }
}

impl Piece {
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
        self.cursor = ParseCursor::START;
        self.clear();
    }

    pub(super) fn clear(&mut self) {
        self.count = 0;
        self.literals.clear();
    }

    pub(super) fn is_done(&self, block: &[u8]) -> bool {
        self.cursor.at + TAIL >= block.len()
    }

    /// If the piece is full or the block is done, adds the last literals. Returns true if that leaves a piece to write.
    pub(super) fn close_if_due(&mut self, block: &[u8], size: PieceSize) -> bool {
        let ParseCursor { at, anchor, .. } = self.cursor;
        let end = if self.is_done(block) { block.len() } else { at };
        if !self.is_done(block) && self.count < size.sequences && self.literals.len() + end - anchor < size.literals {
            return false;
        }
        self.literals.extend_from_slice(&block[anchor..end]);
        self.cursor.anchor = end;
        self.count + self.literals.len() > 0
    }
}

/// A parser's pass over one stretch of the block. It copies the piece's state, so that this can stay in registers.
pub(super) struct Pass<'a, C> {
    pub(super) haystack: Haystack<'a, C>,
    pub(super) cursor: ParseCursor,
    /// Where the stretch ends. Every index up to this has `TAIL` bytes after it.
    pub(super) limit: usize,
    next_sequence: *mut u32,
    next_literal: *mut u8,
    piece: &'a mut Piece,
}

impl<'a, C: Compare> Pass<'a, C> {
    /// `piece` must be the parse of this same block, and not be due to close.
    #[inline(always)]
    pub(super) fn new(haystack: Haystack<'a, C>, piece: &'a mut Piece) -> Self {
        let cursor = piece.cursor;
        assert!(!piece.is_done(haystack.block) && piece.count < PieceSize::LARGEST.sequences);
        let limit = (cursor.at + STRETCH).min(haystack.block.len() - TAIL);
        piece.literals.reserve(limit + TAIL - cursor.anchor);
        let next_sequence = piece.columns.as_mut_ptr().wrapping_add(piece.count).cast();
        let next_literal = piece.literals.as_mut_ptr().wrapping_add(piece.literals.len());
        Self { haystack, cursor, limit, next_sequence, next_literal, piece }
    }

    /// Whether the cursor is still within the stretch.
    #[inline(always)]
    pub(super) fn is_open(&self) -> bool {
        self.cursor.at < self.limit
    }

    /// Moves past `tried` indexes that had no match. To cross incompressible data quickly, it skips one more for every
    /// `2^patience` bytes since the last match.
    #[inline(always)]
    pub(super) fn skip(&mut self, tried: usize, patience: u32) {
        self.cursor.at += tried + ((self.cursor.at - self.cursor.anchor) >> patience);
    }

    /// Adds a match, first stretching it back over the literals, and moves the cursor to its end.
    ///
    /// # Safety
    ///
    /// The pass must be open. The match must start at or after the cursor and less than `LOOK_AHEAD` past the limit,
    /// have a usable offset, and be at least `MIN_MATCH` long.
    #[inline(always)]
    pub(super) unsafe fn emit(&mut self, at: usize, offset: usize, length: usize) {
        // SAFETY: the usable offset suits `length_before`, and stretching keeps the match within the contract.
        unsafe {
            let before = self.haystack.length_before(at, offset, self.cursor.anchor);
            self.emit_exactly(at - before, offset, before + length);
        }
    }

    /// Adds a match as it is, and moves the cursor to its end.
    ///
    /// # Safety
    ///
    /// The pass must be open. The match must start at or after the anchor and less than `LOOK_AHEAD` past the limit,
    /// end past the cursor, have an offset that is usable there, and be at least `MIN_MATCH` long.
    #[inline(always)]
    pub(super) unsafe fn emit_exactly(&mut self, at: usize, offset: usize, length: usize) {
        let ParseCursor { anchor, recent, .. } = self.cursor;
        debug_assert!(anchor <= at && at < self.limit + LOOK_AHEAD && self.cursor.at < at + length);
        debug_assert!(super::haystack::usable(offset, at + length) && length >= MIN_MATCH as usize);
        // SAFETY: by the contract the match starts within the stretch's look-ahead, so `COMPARE_LEN` bytes follow the
        // anchor. `new` reserved room for every byte of the stretch as a literal, and a column holds as many matches of
        // `MIN_MATCH` as a stretch can add.
        unsafe {
            let literals = at - anchor;
            self.next_literal.cast::<[u8; COMPARE_LEN]>().write(self.haystack.bytes(anchor));
            if literals > COMPARE_LEN {
                std::hint::cold_path();
                self.next_literal.copy_from_nonoverlapping(self.haystack.block.as_ptr().add(anchor), literals);
            }
            self.next_literal = self.next_literal.add(literals);
            for (number, value) in [literals, length, offset].into_iter().enumerate() {
                self.next_sequence.add(number * COLUMN).write(value as u32);
            }
            self.next_sequence = self.next_sequence.add(1);
        }
        let second = select_unpredictable(offset == recent[0], recent[1], recent[0]);
        self.cursor = ParseCursor { at: at + length, anchor: at + length, recent: [offset, second] };
    }

    /// Stores what the pass has added back in the piece.
    #[inline(always)]
    pub(super) fn finish(self) {
        // SAFETY: `emit` has written everything up to the two pointers.
        unsafe {
            self.piece.count = self.next_sequence.offset_from_unsigned(self.piece.columns.as_ptr().cast());
            self.piece.literals.set_len(self.next_literal.offset_from_unsigned(self.piece.literals.as_ptr()));
        }
        self.piece.cursor = self.cursor;
    }
}

/// One way of finding matches.
pub(super) trait MatchFinder {
    const PIECE_SIZE: PieceSize = PieceSize::USUAL;

    /// Emits matches until the pass is no longer open.
    fn parse(&mut self, pass: &mut Pass<impl Compare>);
}
