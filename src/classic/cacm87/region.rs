//! The arithmetic that the encoder and the decoder share.

use crate::{Error, Result};
use std::ops::Range;

/// The widths of the coder's code values (the paper's `c`) and of the model's total (its `f`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precision {
    code_bits: u32,
    count_bits: u32,
}

impl Precision {
    /// The published program's widths: 16-bit code values and 14-bit counts.
    pub const PAPER: Self = Self { code_bits: 16, count_bits: 14 };

    /// Other widths.
    ///
    /// # Errors
    /// Unless `1 <= count_bits <= code_bits - 2` and `code_bits <= 32`. The region can shrink to just over a quarter of
    /// the code values, and must still have one of them for each count.
    pub fn new(code_bits: u32, count_bits: u32) -> Result<Self> {
        if code_bits > 32 || !(1..=code_bits.saturating_sub(2)).contains(&count_bits) {
            return Err(Error::invalid(format!(
                "code values of c = {code_bits} bits and counts of f = {count_bits} bits break 1 <= f <= c - 2 <= 30"
            )));
        }
        Ok(Self { code_bits, count_bits })
    }

    /// The largest total that a model may have: `2^count_bits - 1`.
    pub const fn max_total(self) -> u32 {
        (1 << self.count_bits) - 1
    }

    pub(super) fn code_bits(self) -> u32 {
        self.code_bits
    }
}

/// A half of the code values that the region lies in. The number is where it starts, in quarters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Half {
    Lower = 0,
    /// The region straddles the midpoint, so the next bit is not known yet. The one after will be its opposite.
    Middle = 1,
    Upper = 2,
}

/// The code values `low..=high` that the symbols so far have left open.
pub(super) struct Region {
    low: u64,
    high: u64,
    quarter: u64,
}

impl Region {
    pub(super) fn whole(precision: Precision) -> Self {
        let quarter = 1 << (precision.code_bits - 2);
        Self { low: 0, high: 4 * quarter - 1, quarter }
    }

    /// Keeps the part of the region that `interval` is of `total`.
    #[inline]
    pub(super) fn narrow(&mut self, interval: Range<u32>, total: u32) {
        let width = self.high - self.low + 1;
        let scale = |count| width * u64::from(count) / u64::from(total);
        self.high = self.low + scale(interval.end) - 1;
        self.low += scale(interval.start);
    }

    /// The point of `0..total` that `value`, which is in the region, stands for.
    #[inline]
    pub(super) fn point(&self, value: u64, total: u32) -> u32 {
        (((value - self.low + 1) * u64::from(total) - 1) / (self.high - self.low + 1)) as u32
    }

    /// If the region lies within a half, stretches that half over all the code values. Each time is worth one bit.
    #[inline]
    pub(super) fn zoom(&mut self) -> Option<Half> {
        let half = if self.high < 2 * self.quarter {
            Half::Lower
        } else if self.low >= 2 * self.quarter {
            Half::Upper
        } else if self.low >= self.quarter && self.high < 3 * self.quarter {
            Half::Middle
        } else {
            return None;
        };
        self.low = self.stretch(self.low, half);
        self.high = self.stretch(self.high, half) + 1;
        Some(half)
    }

    #[inline]
    pub(super) fn stretch(&self, value: u64, half: Half) -> u64 {
        2 * (value - half as u64 * self.quarter)
    }

    /// Where a stream ends. A region too wide to zoom holds the whole second or third quarter of the code values, and
    /// two bits name it. Returns the first bit (the other is its opposite) and the quarter's lowest value.
    pub(super) fn last_quarter(&self) -> (bool, u64) {
        if self.low < self.quarter { (false, self.quarter) } else { (true, 2 * self.quarter) }
    }
}
