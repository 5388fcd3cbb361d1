//! The model that never changes.

use super::model::{MAX_TOTAL, Model, check_alphabet};
use crate::{Error, Result};
use std::ops::Range;

/// A fixed table of probabilities for the symbols from 0 up.
#[derive(Clone, Debug)]
pub struct StaticModel {
    /// Where each symbol's interval starts, and then the total.
    bounds: Vec<u32>,
}

impl StaticModel {
    /// Gives each symbol exactly its share of `counts`.
    ///
    /// # Errors
    /// If there are no counts or more than 2^24, if one is zero, or if they add up to more than [`MAX_TOTAL`].
    pub fn new(counts: &[u32]) -> Result<Self> {
        check_alphabet(counts.len())?;
        let mut bounds = vec![0u32];
        for (symbol, &count) in counts.iter().enumerate() {
            if count == 0 {
                return Err(Error::invalid(format!("symbol {symbol} has a count of zero, so it could not be coded")));
            }
            let end = bounds[symbol].checked_add(count).filter(|&end| end <= MAX_TOTAL);
            bounds.push(end.ok_or_else(|| Error::invalid(format!("the counts add up to more than {MAX_TOTAL}")))?);
        }
        Ok(Self { bounds })
    }

    /// Scales a histogram to a total of `2^bits`. Every symbol stays codable, even one that was never seen.
    ///
    /// # Errors
    /// If the histogram is all zeros, or if `2^bits` is less than the number of symbols or more than [`MAX_TOTAL`].
    pub fn from_histogram(histogram: &[u64], bits: u32) -> Result<Self> {
        let symbols = histogram.len();
        check_alphabet(symbols)?;
        let total = 1u32.checked_shl(bits).filter(|total| (symbols as u32..=MAX_TOTAL).contains(total));
        let total = total.ok_or_else(|| Error::invalid(format!("2^{bits} is no total for {symbols} symbols")))?;
        let seen: u128 = histogram.iter().copied().map(u128::from).sum();
        if seen == 0 {
            return Err(Error::invalid("the histogram is all zeros"));
        }
        // Each symbol gets 1, and the rest is shared out in proportion.
        let rest = u128::from(total - symbols as u32);
        let mut bounds = vec![0];
        let mut seen_so_far = 0;
        for (ones, &count) in (1..).zip(histogram) {
            seen_so_far += u128::from(count);
            bounds.push(ones + (rest * seen_so_far / seen) as u32);
        }
        Ok(Self { bounds })
    }
}

impl Model for StaticModel {
    #[inline]
    fn total(&self) -> u32 {
        self.bounds[self.bounds.len() - 1]
    }

    #[inline]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        Some(*self.bounds.get(symbol)?..*self.bounds.get(symbol + 1)?)
    }

    #[inline]
    fn symbol_at(&self, point: u32) -> usize {
        self.bounds[1..].partition_point(|&end| end <= point)
    }
}
