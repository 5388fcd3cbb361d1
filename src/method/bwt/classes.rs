//! Numbers as a modelled class and some raw bits.

use super::vector::LANES;
use crate::bits::BitReader;

/// Sixteen consecutive ranges of numbers. A number is coded as its class, and then as its index within the class in raw
/// bits.
pub(super) struct Classes {
    /// The least number in each class.
    firsts: [u32; LANES],
    /// How many raw bits follow each class.
    widths: [u8; LANES],
    /// The class of each small number. Larger ones are in the last class.
    of_small: [u8; 2050],
}

impl Classes {
    pub(super) const fn new(first: u32, widths: [u8; LANES]) -> Self {
        let mut firsts = [first; LANES];
        let mut of_small = [LANES as u8 - 1; _];
        let mut class = 1;
        let mut number = 0;
        while class < LANES {
            firsts[class] = firsts[class - 1] + (1 << widths[class - 1]);
            while number < firsts[class] as usize {
                of_small[number] = class as u8 - 1;
                number += 1;
            }
            class += 1;
        }
        Self { firsts, widths, of_small }
    }

    /// Returns the class of `number`, its raw bits, and how many of those there are.
    #[inline(always)]
    pub(super) fn split(&self, number: u32) -> (usize, u64, u32) {
        let class = usize::from(self.of_small[(number as usize).min(self.of_small.len() - 1)]) % LANES;
        (class, u64::from(number - self.firsts[class]), self.widths[class].into())
    }

    /// The inverse of `split`: reads the raw bits of `class`, and returns the number.
    #[inline(always)]
    pub(super) fn join(&self, class: usize, bits: &mut BitReader) -> u32 {
        self.firsts[class] + bits.take(self.widths[class].into()) as u32
    }

    /// Does `join` for two numbers with a single read of the raw bits.
    #[inline(always)]
    pub(super) fn join_two([a, b]: [(&Self, usize); 2], bits: &mut BitReader) -> [u32; 2] {
        let width = u32::from(a.0.widths[a.1]);
        let both = bits.take(width + u32::from(b.0.widths[b.1])) as u32;
        [a.0.firsts[a.1] + (both & ((1 << width) - 1)), b.0.firsts[b.1] + (both >> width)]
    }
}

/// The format's classes of lengths, which run from 1 to beyond 2^24.
pub(super) static LENGTHS: Classes = Classes::new(1, [0, 0, 0, 0, 1, 1, 2, 2, 4, 5, 6, 7, 8, 9, 10, 24]);
