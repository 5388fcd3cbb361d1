//! The serial range coder: a 64-bit range, renormalised a 32-bit word at a time.
//!
//! A symbol is the interval `start..start + size` of a total of `2^bits`, with `bits` at most 31. The caller sees to
//! it that `size` is not zero and that the interval lies within the total.

use crate::bits::padded;
use std::hint::{cold_path, select_unpredictable};

/// A range below this is renormalised by one word. It is part of the format.
const RANGE_FLOOR: u64 = 1 << 32;

/// Appends a coded stream to a vector.
pub(crate) struct RangeEncoder {
    out: Vec<u8>,
    /// The index in `out` at which this stream starts. A carry never reaches the bytes before it.
    stream_start: usize,
    low: u64,
    range: u64,
    /// Whether `low` has overflowed since the last word went out. It can do so only once.
    carry: bool,
}

impl RangeEncoder {
    /// Starts a stream after the bytes that `out` already holds.
    pub(crate) fn new(out: Vec<u8>) -> Self {
        Self { stream_start: out.len(), out, low: 0, range: u64::MAX, carry: false }
    }

    #[inline(always)]
    pub(crate) fn encode(&mut self, start: u32, size: u32, bits: u32) {
        let unit = self.range >> bits;
        self.raise(unit * u64::from(start));
        self.range = unit * u64::from(size);
        if self.range < RANGE_FLOOR {
            self.shift_word();
        }
    }

    /// Adds `amount` to `low`, and remembers any carry for `shift_word`.
    #[inline(always)]
    fn raise(&mut self, amount: u64) {
        let (low, carry) = self.low.overflowing_add(amount);
        self.low = low;
        self.carry |= carry;
    }

    /// Adds a pending carry to the words already written, then writes the top word of `low`.
    #[inline(always)]
    fn shift_word(&mut self) {
        let mut carry = std::mem::take(&mut self.carry);
        for word in self.out[self.stream_start..].as_chunks_mut().0.iter_mut().rev() {
            let sum;
            (sum, carry) = u32::from_be_bytes(*word).overflowing_add(u32::from(carry));
            *word = sum.to_be_bytes();
            if !carry {
                break;
            }
        }
        self.out.extend_from_slice(&((self.low >> 32) as u32).to_be_bytes());
        self.low <<= 32;
        self.range <<= 32;
    }

    /// Ends the stream with as few bytes as will do, given that the decoder reads zeros past its end.
    #[inline(always)]
    pub(crate) fn finish(mut self) -> Vec<u8> {
        // Any number in the final interval decodes alike, so `low` is rounded up to one that ends in many zeros.
        let free_bits = (1 << self.range.ilog2()) - 1;
        self.raise(self.low.wrapping_neg() & free_bits);
        self.shift_word();
        let last_word = self.out.len() - 4;
        while self.out.len() > last_word && self.out.last() == Some(&0) {
            self.out.pop();
        }
        self.out
    }
}

/// Reads what a [`RangeEncoder`] wrote. Any bytes at all decode to some symbols, without a panic.
#[derive(Clone, Copy)]
pub(crate) struct RangeDecoder<'a> {
    bytes: &'a [u8],
    bytes_read: usize,
    /// The coded number minus the low end of the current interval.
    code: u64,
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, bytes_read: 8, code: u64::from_be_bytes(padded(bytes, 0)), range: u64::MAX }
    }

    /// Returns a point below `2^bits` that lies in the next symbol's interval. Pass that interval to `consume`.
    #[inline(always)]
    pub(crate) fn target(&self, bits: u32) -> u32 {
        self.unclamped_target(bits).min((1 << bits) - 1) as u32
    }

    /// Like `target`, but a damaged stream may give any number. It saves a step where the caller's search accepts that.
    #[inline(always)]
    pub(crate) fn unclamped_target(&self, bits: u32) -> u64 {
        self.code / (self.range >> bits)
    }

    /// Narrows the range to the interval that holds the target. It refills without a branch, because with symbols of
    /// several bits each a refill is frequent and hard to predict.
    #[inline(always)]
    pub(crate) fn consume(&mut self, start: u32, size: u32, bits: u32) {
        let unit = self.range >> bits;
        let code = self.code.wrapping_sub(unit * u64::from(start));
        let range = unit * u64::from(size);
        let word = self.next_word();
        let refill = range < RANGE_FLOOR;
        self.code = select_unpredictable(refill, code << 32 | word, code);
        self.range = select_unpredictable(refill, range << 32, range);
        self.bytes_read += 4 * usize::from(refill);
    }

    /// Like `consume`, but refills behind a branch. That is faster where symbols cost so few bits that refills are rare.
    #[inline(always)]
    pub(crate) fn consume_with_rare_refill(&mut self, start: u32, size: u32, bits: u32) {
        let unit = self.range >> bits;
        self.code = self.code.wrapping_sub(unit * u64::from(start));
        self.range = unit * u64::from(size);
        if self.range < RANGE_FLOOR {
            cold_path();
            self.code = self.code << 32 | self.next_word();
            self.range <<= 32;
            self.bytes_read += 4;
        }
    }

    #[inline(always)]
    fn next_word(&self) -> u64 {
        u64::from(u32::from_be_bytes(padded(self.bytes, self.bytes_read)))
    }

    /// Whether the decoder has read further past the end than the eight bytes that an encoder may leave out. If so, the
    /// stream was cut short or was coded under another model.
    #[inline(always)]
    pub(crate) fn overran(&self) -> bool {
        self.bytes_read > self.bytes.len() + 8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_of_every_precision_come_back() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let symbols: Vec<_> = (0..seed * 3)
                .map(|_| {
                    let bits = rng.u32(0..=31);
                    // Intervals at the top of the total make long carries.
                    let start = if rng.bool() { (1 << bits) - 1 } else { rng.u32(..1 << bits) };
                    (start, rng.u32(1..=(1 << bits) - start), bits)
                })
                .collect();
            let mut encoder = RangeEncoder::new(vec![0xff]);
            symbols.iter().for_each(|&(start, size, bits)| encoder.encode(start, size, bits));
            let bytes = encoder.finish();
            assert_eq!(bytes[0], 0xff);
            let mut decoder = RangeDecoder::new(&bytes[1..]);
            let mut branching = decoder;
            for &(start, size, bits) in &symbols {
                assert_eq!(branching.unclamped_target(bits), u64::from(decoder.target(bits)));
                branching.consume_with_rare_refill(start, size, bits);
                assert!((start..start + size).contains(&decoder.target(bits)));
                decoder.consume(start, size, bits);
            }
            assert!(!decoder.overran() && !branching.overran());
        }
    }
}
