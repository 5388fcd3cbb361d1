//! What a coder asks of a model, and the checks on its answers.

use crate::{Error, Result};
use std::ops::Range;

/// The largest [`Model::total`] that a coder accepts.
pub const MAX_TOTAL: u32 = 1 << 30;

/// The largest alphabet of the built-in models. It bounds their memory.
pub(crate) const MAX_SYMBOLS: usize = 1 << 24;

/// The probabilities of the next symbol.
///
/// Each possible symbol owns one interval of `0..total`, as wide as the symbol is likely. The intervals may lie in any
/// order, but must not overlap. The coders check what they are told, and return an error if it cannot be right.
pub trait Model {
    /// What the intervals add up to: from 1 to [`MAX_TOTAL`]. A power of two is fastest.
    /// Rounding in the coder costs next to nothing up to 2^20, but as much as a bit a symbol near the limit.
    fn total(&self) -> u32;

    /// The interval of `symbol`, or `None` if that symbol cannot occur.
    fn interval(&self, symbol: usize) -> Option<Range<u32>>;

    /// The symbol whose interval holds `point`, which is below the total.
    fn symbol_at(&self, point: u32) -> usize;

    /// Learns that `symbol` occurred. The coders call this after each symbol, and only with one that has an interval.
    fn update(&mut self, symbol: usize) {
        let _ = symbol;
    }
}

#[inline]
pub(crate) fn checked_total(model: &(impl Model + ?Sized), most: u32) -> Result<u32> {
    match model.total() {
        total if (1..=most).contains(&total) => Ok(total),
        total => Err(Error::invalid(format!("the model's total is {total}; it must be from 1 to {most}"))),
    }
}

/// The interval to encode, once it is clear that the decoder would find `symbol` there.
#[inline]
pub(crate) fn checked_interval(model: &(impl Model + ?Sized), symbol: usize, total: u32) -> Result<Range<u32>> {
    let interval = model.interval(symbol).ok_or_else(|| Error::invalid(format!("the model has no symbol {symbol}")))?;
    if interval.is_empty() || interval.end > total {
        return Err(Error::invalid(format!("symbol {symbol} has the interval {interval:?}, of a total of {total}")));
    }
    if model.symbol_at(interval.start) != symbol || model.symbol_at(interval.end - 1) != symbol {
        return Err(Error::invalid(format!("the model finds another symbol in the interval of symbol {symbol}")));
    }
    Ok(interval)
}

/// The symbol to decode, and its interval.
#[inline]
pub(crate) fn checked_symbol(model: &(impl Model + ?Sized), point: u32, total: u32) -> Result<(usize, Range<u32>)> {
    let symbol = model.symbol_at(point);
    match model.interval(symbol) {
        Some(interval) if interval.contains(&point) && interval.end <= total => Ok((symbol, interval)),
        _ => Err(Error::corrupt(format!("no symbol owns point {point}: the stream is damaged, or the model is wrong"))),
    }
}

pub(crate) fn check_alphabet(symbols: usize) -> Result<()> {
    match symbols {
        1..=MAX_SYMBOLS => Ok(()),
        _ => Err(Error::invalid(format!("an alphabet has from 1 to {MAX_SYMBOLS} symbols, not {symbols}"))),
    }
}
