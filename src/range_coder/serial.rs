//! The serial range coder: a 64-bit range, renormalised a 32-bit word at a time.
//!
//! A symbol is the interval `start..start + size` of a total of `2^bits`, with `bits` at most 31. The caller sees to
//! it that `size` is not zero and that the interval lies within the total.

use crate::bits::padded;
use std::hint::select_unpredictable;

const RANGE_FLOOR: u64 = 1 << 32;

/// Appends a coded stream to a vector.
pub(crate) struct RangeEncoder {
    out: Vec<u8>,
    begin: usize,
    low: u64,
    range: u64,
    /// Whether `low` has overflowed since the last word went out. It can do so only once.
    carry: bool,
}

impl RangeEncoder {
    /// The stream follows what `out` holds already.
    pub(crate) fn new(out: Vec<u8>) -> Self {
        Self { begin: out.len(), out, low: 0, range: u64::MAX, carry: false }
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

    #[inline(always)]
    fn raise(&mut self, amount: u64) {
        let (low, carry) = self.low.overflowing_add(amount);
        self.low = low;
        self.carry |= carry;
    }

    #[inline(always)]
    fn shift_word(&mut self) {
        let mut carry = std::mem::take(&mut self.carry);
        for word in self.out[self.begin..].as_chunks_mut().0.iter_mut().rev() {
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
    position: usize,
    /// The coded number less the interval's low end.
    code: u64,
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 8, code: u64::from_be_bytes(padded(bytes, 0)), range: u64::MAX }
    }

    /// A point below `2^bits` in the next symbol's interval. Follow it with `consume`.
    #[inline(always)]
    pub(crate) fn target(&self, bits: u32) -> u32 {
        (self.code / (self.range >> bits)).min((1 << bits) - 1) as u32
    }

    /// Takes out the interval that holds the target.
    #[inline(always)]
    pub(crate) fn consume(&mut self, start: u32, size: u32, bits: u32) {
        let unit = self.range >> bits;
        let code = self.code.wrapping_sub(unit * u64::from(start));
        let range = unit * u64::from(size);
        let word = u64::from(u32::from_be_bytes(padded(self.bytes, self.position)));
        let refill = range < RANGE_FLOOR;
        self.code = select_unpredictable(refill, code << 32 | word, code);
        self.range = select_unpredictable(refill, range << 32, range);
        self.position += 4 * usize::from(refill);
    }

    /// Whether more was read than any encoder leaves out: the stream is cut short, or is not this model's.
    #[inline(always)]
    pub(crate) fn overran(&self) -> bool {
        self.position > self.bytes.len() + 8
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
            for &(start, size, bits) in &symbols {
                assert!((start..start + size).contains(&decoder.target(bits)));
                decoder.consume(start, size, bits);
            }
            assert!(!decoder.overran());
        }
    }
}
