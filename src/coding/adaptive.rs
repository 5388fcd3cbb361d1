//! Two models that learn, for any alphabet. Both keep their counts in a Fenwick tree, so a symbol takes O(log n) steps.

use super::model::{MAX_SYMBOLS, MAX_TOTAL, Model, check_alphabet};
use crate::model::fenwick::Fenwick;
use crate::{Error, Result};
use std::ops::Range;

/// Counts the symbols, and halves every count from time to time so that recent ones weigh more.
#[derive(Clone, Debug)]
pub struct AdaptiveModel {
    counts: Fenwick,
    symbols: usize,
    total: u32,
    step: u32,
    limit: u32,
}

impl AdaptiveModel {
    /// A model of the symbols `0..symbols`. Each starts with a count of 1 and gains `step` when it occurs. The counts
    /// are halved when their total would pass `limit`, so the model remembers about `limit / step` symbols.
    ///
    /// # Errors
    /// Unless there are 1 to 2^24 symbols, `step` is at least 1, and `limit` is from `symbols + 2 * step` to
    /// [`MAX_TOTAL`].
    pub fn new(symbols: usize, step: u32, limit: u32) -> Result<Self> {
        check_alphabet(symbols)?;
        if step == 0 {
            return Err(Error::invalid("the step must be at least 1"));
        }
        let least = symbols as u64 + 2 * u64::from(step);
        if u64::from(limit) < least || limit > MAX_TOTAL {
            return Err(Error::invalid(format!("the limit is {limit}; it must be from {least} to {MAX_TOTAL}")));
        }
        Ok(Self { counts: Fenwick::new(vec![1; symbols]), symbols, total: symbols as u32, step, limit })
    }

    #[cold]
    fn halve(&mut self) {
        let halves: Vec<u32> = (0..self.symbols).map(|symbol| self.counts.weight(symbol).div_ceil(2)).collect();
        self.total = halves.iter().sum();
        self.counts = Fenwick::new(halves);
    }
}

impl Model for AdaptiveModel {
    #[inline]
    fn total(&self) -> u32 {
        self.total
    }

    #[inline]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        (symbol < self.symbols).then(|| interval_in(&self.counts, symbol))
    }

    #[inline]
    fn symbol_at(&self, point: u32) -> usize {
        self.counts.find(point.min(self.total - 1)).0
    }

    #[inline]
    fn update(&mut self, symbol: usize) {
        if symbol >= self.symbols {
            return;
        }
        if self.total + self.step > self.limit {
            self.halve();
        }
        self.counts.add(symbol, self.step as i32);
        self.total += self.step;
    }
}

/// Weighs each symbol by how often it is among the last few.
///
/// What one symbol gains by entering the window another loses by leaving it. So the total stays a power of two, the
/// coder needs no division to scale it, and nothing is ever halved: every update is O(log n), not just most.
#[derive(Clone, Debug)]
pub struct WindowModel {
    weights: Fenwick,
    symbols: usize,
    total: u32,
    /// A ring of the last symbols. Each entry also holds the weight that it lends to its symbol.
    window: Vec<(u32, i32)>,
    oldest: usize,
}

impl WindowModel {
    /// A model of the symbols `0..symbols` that remembers the last `window` of them.
    ///
    /// # Errors
    /// Unless both numbers are from 1 to 2^24.
    pub fn new(symbols: usize, window: usize) -> Result<Self> {
        check_alphabet(symbols)?;
        if !(1..=MAX_SYMBOLS).contains(&window) {
            return Err(Error::invalid(format!("a window holds from 1 to {MAX_SYMBOLS} symbols, not {window}")));
        }
        // Every symbol weighs 1, and the window's entries share the rest of the total. At first the entries hold
        // symbols from all over the alphabet.
        let total = (16 * (symbols + window)).next_power_of_two();
        let rest = total - symbols;
        let mut weights = vec![1; symbols];
        let entries = (0..window).map(|index| {
            let symbol = (index as u64 * symbols as u64 / window as u64) as usize;
            let share = rest / window + usize::from(index < rest % window);
            weights[symbol] += share as u32;
            (symbol as u32, share as i32)
        });
        let window = entries.collect();
        Ok(Self { weights: Fenwick::new(weights), symbols, total: total as u32, window, oldest: 0 })
    }
}

impl Model for WindowModel {
    #[inline]
    fn total(&self) -> u32 {
        self.total
    }

    #[inline]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        (symbol < self.symbols).then(|| interval_in(&self.weights, symbol))
    }

    #[inline]
    fn symbol_at(&self, point: u32) -> usize {
        self.weights.find(point.min(self.total - 1)).0
    }

    #[inline]
    fn update(&mut self, symbol: usize) {
        if symbol >= self.symbols {
            return;
        }
        let (holder, share) = &mut self.window[self.oldest];
        self.weights.add(*holder as usize, -*share);
        self.weights.add(symbol, *share);
        *holder = symbol as u32;
        self.oldest = if self.oldest + 1 == self.window.len() { 0 } else { self.oldest + 1 };
    }
}

#[inline]
fn interval_in(tree: &Fenwick, symbol: usize) -> Range<u32> {
    let start = tree.below(symbol);
    start..start + tree.weight(symbol)
}
