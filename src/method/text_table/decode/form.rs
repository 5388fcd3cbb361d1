//! Writes numbers out as a column's forms say.

use crate::bits::padded;
use crate::error::{Error, Result};
use crate::method::text_table::format::{DIGIT, MAX_DIGITS, MAX_TEMPLATE};

/// The least number that `eight_digits` cannot take.
pub(super) const EIGHT_DIGITS: u64 = 100_000_000;
/// Three words of digits hold any 64-bit number.
const DIGITS_LEN: usize = 24;
/// The most bytes that a number takes: a template, a sign, and digits that the template has no room for.
pub(super) const LONGEST_NUMBER: usize = MAX_TEMPLATE + 1 + MAX_DIGITS;
/// The most bytes that `Template::write` touches.
pub(super) const WRITE_ROOM: usize = LONGEST_NUMBER + MAX_TEMPLATE;

/// A number's decimal digits, padded in front with zeros, and behind with room for a wide read.
#[derive(Clone, Copy)]
pub(super) struct Digits {
    bytes: [u8; 2 * DIGITS_LEN],
    /// Where the zeros in front end.
    first: u8,
    is_negative: bool,
}

impl Digits {
    pub(super) const ZERO: Self = Self { bytes: [DIGIT; _], first: DIGITS_LEN as u8, is_negative: false };

    #[inline(always)]
    pub(super) fn set(&mut self, value: i64) {
        let magnitude = value.unsigned_abs();
        let high = magnitude / EIGHT_DIGITS;
        let words = [
            if high < EIGHT_DIGITS { 0 } else { eight_digits(high / EIGHT_DIGITS) },
            eight_digits(high % EIGHT_DIGITS),
            eight_digits(magnitude % EIGHT_DIGITS),
        ];
        let zero_bits = match words[0] {
            0 => 64 + (u128::from(words[1]) | u128::from(words[2]) << 64).trailing_zeros(),
            word => word.trailing_zeros(),
        };
        for (bytes, word) in self.bytes.as_chunks_mut().0.iter_mut().zip(words) {
            *bytes = (word | u64::from_le_bytes([DIGIT; 8])).to_le_bytes();
        }
        self.first = (zero_bits / 8) as u8;
        self.is_negative = value < 0;
    }
}

/// The digits of a number below 10^8, one in each byte, with the most significant in the lowest. Each step halves all
/// the parts at once, dividing by a multiplication and a shift.
#[inline(always)]
pub(super) fn eight_digits(value: u64) -> u64 {
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let high = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = high | (fours - 100 * high) << 16;
    let high = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    high | (twos - 10 * high) << 8
}

/// Some text of a template, padded so that it is copied in one move.
#[derive(Clone, Copy)]
struct Filler {
    bytes: [u8; MAX_TEMPLATE],
    len: u8,
}

impl Filler {
    fn text(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

/// A template for an integer or a decimal.
pub(super) struct Plain<'a> {
    pub(super) prefix: &'a [u8],
    /// The fewest digits that are written, decimals included.
    pub(super) digits: usize,
    pub(super) point: u8,
    pub(super) decimals: usize,
    pub(super) optional: usize,
    pub(super) suffix: &'a [u8],
}

/// A run of digits in a template, and the text that follows it.
#[derive(Clone, Copy)]
struct Group {
    /// Where its digits end in `Digits::bytes`.
    end: u8,
    after: Filler,
}

pub(super) struct Template {
    before: Filler,
    groups: Vec<Group>,
    /// Where its first digit lies in `Digits::bytes`.
    first: u8,
    /// How many of the last group's digits are dropped if they are trailing zeros.
    optional: u8,
    last_group_len: u8,
}

impl Template {
    pub(super) fn parse(mut text: &[u8], optional: u8) -> Result<Self> {
        let invalid = || Error::corrupt("a number's form is invalid");
        let digits = text.iter().filter(|&&byte| byte == DIGIT).count();
        if text.len() > MAX_TEMPLATE || !(1..=MAX_DIGITS).contains(&digits) {
            return Err(invalid());
        }
        let mut take = |of_digits: bool| {
            let len = text.iter().take_while(|&&byte| (byte == DIGIT) == of_digits).count();
            Filler { bytes: padded(text.split_off(..len).unwrap_or_default(), 0), len: len as u8 }
        };
        let first = (DIGITS_LEN - digits) as u8;
        let mut template = Self { before: take(false), groups: Vec::new(), first, optional, last_group_len: 0 };
        let mut end = first;
        while usize::from(end) < DIGITS_LEN {
            template.last_group_len = take(true).len;
            end += template.last_group_len;
            template.groups.push(Group { end, after: take(false) });
        }
        let most_optional = if template.groups.len() > 1 { template.last_group_len } else { 0 };
        if optional <= most_optional { Ok(template) } else { Err(invalid()) }
    }

    /// Writes a number at the front of `out`, and returns its length. Other bytes of `out` are overwritten too.
    #[inline(always)]
    pub(super) fn write(&self, digits: &Digits, out: &mut [u8; WRITE_ROOM]) -> usize {
        out[..MAX_TEMPLATE].copy_from_slice(&self.before.bytes);
        let mut at = usize::from(self.before.len);
        out[at] = b'-';
        at += usize::from(digits.is_negative);
        let mut from = usize::from(digits.first.min(self.first));
        for group in &self.groups {
            out[at..][..DIGITS_LEN].copy_from_slice(&digits.bytes[from..][..DIGITS_LEN]);
            at += usize::from(group.end) - from;
            from = usize::from(group.end);
            if self.optional > 0 && from == DIGITS_LEN {
                let dropped = trailing_zeros(digits).min(self.optional);
                // The decimal point goes with the last of the decimals.
                at -= usize::from(dropped) + usize::from(dropped == self.last_group_len);
            }
            out[at..][..MAX_TEMPLATE].copy_from_slice(&group.after.bytes);
            at += usize::from(group.after.len);
        }
        at
    }

    /// Its parts, if it is an integer or a decimal with a point of one byte.
    pub(super) fn as_plain(&self) -> Option<Plain<'_>> {
        let digits = DIGITS_LEN - usize::from(self.first);
        let (point, decimals, last) = match &self.groups[..] {
            [only] => (0, 0, only),
            [whole, last] if whole.after.len == 1 => (whole.after.bytes[0], self.last_group_len.into(), last),
            _ => return None,
        };
        Some(Plain {
            prefix: self.before.text(),
            digits,
            point,
            decimals,
            optional: self.optional.into(),
            suffix: last.after.text(),
        })
    }
}

#[inline(always)]
fn trailing_zeros(digits: &Digits) -> u8 {
    let zero_bits =
        |at| (u64::from_le_bytes(padded(&digits.bytes, at)) ^ u64::from_le_bytes([DIGIT; 8])).leading_zeros();
    (match zero_bits(16) {
        64 if zero_bits(8) == 64 => 128 + zero_bits(0),
        64 => 64 + zero_bits(8),
        bits => bits,
    } / 8) as u8
}
