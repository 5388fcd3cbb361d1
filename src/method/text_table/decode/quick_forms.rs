//! Quicker ways to write the commonest forms. Each number has a slot of its own, so none waits for the one before.

use super::form::{EIGHT_DIGITS, Plain, eight_digits};
use crate::bits::padded;
use crate::method::text_table::format::DIGIT;
use std::ops::Range;

/// Writes small numbers within one word each, in a loop that the compiler makes vector code of.
#[derive(Clone, Copy)]
pub(super) struct ShortForm {
    suffix: u64,
    suffix_len: u32,
}

impl ShortForm {
    pub(super) const LIMIT: u64 = 10_000;
    pub(super) const SLOT: usize = 8;

    /// Only for a bare integer and at most three bytes after it.
    pub(super) fn new(plain: &Plain) -> Option<Self> {
        (plain.prefix.is_empty() && plain.digits == 1 && plain.suffix.len() <= 3).then(|| Self {
            suffix: u64::from_le_bytes(padded(plain.suffix, 0)),
            suffix_len: plain.suffix.len() as u32,
        })
    }

    /// The cell and its length. They mean nothing unless the value's magnitude is below `LIMIT`.
    #[inline(always)]
    pub(super) fn write(self, value: i64) -> ([u8; 8], u32) {
        let magnitude = (value as i32).unsigned_abs() & 0x3fff;
        let hundreds = (magnitude * 5243) >> 19;
        let twos = hundreds | magnitude.wrapping_sub(100 * hundreds) << 16;
        let tens = (twos.wrapping_mul(103) >> 10) & 0x000f_000f;
        let digits = tens | twos.wrapping_sub(10 * tens) << 8 | u32::from_le_bytes([DIGIT; 4]);
        let zeros = u32::from(magnitude < 10) + u32::from(magnitude < 100) + u32::from(magnitude < 1000);
        let cell = (u64::from(digits) | self.suffix << 32) >> (8 * zeros);
        let is_negative = (value as i32) < 0;
        let cell = if is_negative { cell << 8 | u64::from(b'-') } else { cell };
        (cell.to_le_bytes(), 4 - zeros + u32::from(is_negative) + self.suffix_len)
    }
}

/// Writes an integer or a decimal of up to sixteen digits. They are stored at a fixed index, and the rest of the cell is
/// stored over the zeros that are not wanted.
#[derive(Clone, Copy)]
pub(super) struct PlainForm {
    /// The prefix, at the end of the array.
    prefix: [u8; Self::PREFIX],
    prefix_len: usize,
    /// A bit in the first digit that is written even if it is zero, and one in the last such digit.
    first_kept: u128,
    last_kept: u64,
    point: u8,
    decimals: usize,
    suffix: [u8; 8],
    suffix_len: usize,
}

impl PlainForm {
    pub(super) const LIMIT: u64 = EIGHT_DIGITS * EIGHT_DIGITS;
    const PREFIX: usize = 16;
    /// The digits follow room for the prefix and a sign, and the point and the suffix follow them.
    const DIGITS_END: usize = Self::PREFIX + 1 + 16;
    pub(super) const SLOT: usize = Self::DIGITS_END + 1 + 8;

    pub(super) fn new(plain: &Plain) -> Option<Self> {
        let &Plain { prefix, digits, point, decimals, optional, suffix } = plain;
        (prefix.len() <= Self::PREFIX && digits <= 16 && decimals < 8 && suffix.len() <= 8).then(|| Self {
            prefix: padded(&[&[0; Self::PREFIX], prefix].concat(), prefix.len()),
            prefix_len: prefix.len(),
            first_kept: 1 << (8 * (16 - digits)),
            last_kept: 1 << (8 * (7 - optional)),
            point,
            decimals,
            suffix: padded(suffix, 0),
            suffix_len: suffix.len(),
        })
    }

    /// Returns where in `slot` the cell lies. It means nothing unless the value's magnitude is below `LIMIT`.
    #[inline(always)]
    pub(super) fn write(&self, value: i64, slot: &mut [u8; Self::SLOT]) -> Range<usize> {
        const ZEROS: u64 = u64::from_le_bytes([DIGIT; 8]);
        let magnitude = value.unsigned_abs();
        let (high, low) = if magnitude < EIGHT_DIGITS {
            (0, eight_digits(magnitude))
        } else {
            (eight_digits(magnitude / EIGHT_DIGITS % EIGHT_DIGITS), eight_digits(magnitude % EIGHT_DIGITS))
        };
        slot[Self::DIGITS_END - 16..][..8].copy_from_slice(&(high | ZEROS).to_le_bytes());
        slot[Self::DIGITS_END - 8..][..8].copy_from_slice(&(low | ZEROS).to_le_bytes());
        let mut end = Self::DIGITS_END;
        if let decimals @ 1.. = self.decimals % 8 {
            // The decimals move up by one, to make room for the point.
            slot[end - decimals] = self.point;
            slot[end - decimals + 1..][..8].copy_from_slice(&((low | ZEROS) >> (8 * (8 - decimals))).to_le_bytes());
            let dropped = (low | self.last_kept).leading_zeros() as usize / 8 % 8;
            end = end - dropped + usize::from(dropped < decimals);
        }
        slot[end..][..8].copy_from_slice(&self.suffix);
        let zeros = (u128::from(high) | u128::from(low) << 64 | self.first_kept).trailing_zeros() as usize / 8 % 16;
        slot[Self::PREFIX + zeros] = b'-';
        let prefix_end = Self::PREFIX + zeros + usize::from(value >= 0);
        slot[prefix_end - Self::PREFIX..][..Self::PREFIX].copy_from_slice(&self.prefix);
        prefix_end - self.prefix_len..end + self.suffix_len
    }
}
