//! What the optimal parser keeps for each index of a path.

use crate::method::lz::format::{HISTORY, new_offset_symbol};
use std::hint::select_unpredictable as select;

/// The longest match that an `Arrival` can hold.
pub(super) const LONGEST_WEIGHED: usize = 1023;

/// A way to arrive by a match, packed so that the smaller number is the cheaper way: its price, its length, whether it
/// starts after a literal, and its offset.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arrival(u64);

impl Arrival {
    const PRICE_SHIFT: u32 = 38;
    const LENGTH_SHIFT: u32 = 28;
    const AFTER_LITERAL: u64 = 1 << 27;
    pub(super) const NEVER: Self = Self(1 << 62);

    /// A match that is yet to be given its length.
    #[inline(always)]
    pub(super) fn new(price: u32, is_after_literal: bool, offset: u32) -> Self {
        Self(
            u64::from(price) << Self::PRICE_SHIFT
                | select(is_after_literal, Self::AFTER_LITERAL, 0)
                | u64::from(offset),
        )
    }

    /// That match with its `length`, which costs `price` more.
    #[inline(always)]
    pub(super) fn with_length(self, length: usize, price: u32) -> Self {
        Self(self.0 + (u64::from(price) << Self::PRICE_SHIFT) + ((length as u64) << Self::LENGTH_SHIFT))
    }

    #[inline(always)]
    pub(super) fn price(self) -> u32 {
        (self.0 >> Self::PRICE_SHIFT) as u32
    }

    #[inline(always)]
    pub(super) fn length(self) -> usize {
        (self.0 >> Self::LENGTH_SHIFT) as usize & LONGEST_WEIGHED
    }

    #[inline(always)]
    pub(super) fn offset(self) -> u32 {
        (self.0 % Self::AFTER_LITERAL) as u32
    }

    #[inline(always)]
    pub(super) fn is_after_literal(self) -> bool {
        self.0 & Self::AFTER_LITERAL != 0
    }
}

/// A way to arrive by a literal.
#[derive(Clone, Copy, Default)]
pub(super) struct ByLiteral {
    pub(super) price: u32,
    /// How many literals it ends with, counting any before the path.
    pub(super) run: u32,
}

/// What the decoder remembers at the end of a match.
#[derive(Clone, Copy)]
pub(super) struct Recent {
    /// The last offsets, newest first.
    pub(super) offsets: [u32; HISTORY],
    /// A bit for each of them that differs from all the newer ones.
    pub(super) distinct: u16,
    pub(super) last_literal: u8,
}

impl Recent {
    #[inline(always)]
    pub(super) fn after(&self, offset: u32, last_literal: u8) -> Self {
        let mut offsets = [offset; HISTORY];
        offsets[1..].copy_from_slice(&self.offsets[..HISTORY - 1]);
        Self { offsets, distinct: (self.distinct & !self.equal_to(offset)) << 1 | 1, last_literal }
    }

    #[inline(always)]
    fn equal_to(&self, offset: u32) -> u16 {
        let mut bits = 0;
        for (back, &other) in self.offsets.iter().enumerate() {
            bits |= u16::from(other == offset) << back;
        }
        bits
    }

    pub(super) fn symbol_of(&self, offset: u32) -> u8 {
        match self.equal_to(offset) {
            0 => new_offset_symbol(offset),
            bits => bits.trailing_zeros() as u8,
        }
    }
}

/// One way to be at an index, from which the path may go on.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub(super) price: u32,
    pub(super) run: u32,
    pub(super) is_by_literal: bool,
    /// The node at which its last match ends.
    pub(super) match_end: usize,
}
