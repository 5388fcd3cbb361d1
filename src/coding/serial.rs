//! The serial range coder, behind checks.

use super::model::{MAX_TOTAL, Model, checked_interval, checked_symbol, checked_total};
use crate::range_coder::serial::{RangeDecoder, RangeEncoder};
use crate::{Error, ErrorKind, Result};
use std::fmt;
use std::ops::Range;

/// Coded after the last symbol, as part of the stream's format. A decoder that has fallen out of step is unlikely to
/// find it.
const END_MARK: u32 = 0xa5c3;
const END_MARK_BITS: u32 = 16;

/// Turns symbols into bytes, which are the same on every machine.
#[must_use = "the bytes come from `finish`"]
pub struct Encoder(RangeEncoder);

impl Encoder {
    /// Starts an empty stream.
    pub fn new() -> Self {
        Self(RangeEncoder::new(Vec::new()))
    }

    /// Codes `symbol` under `model`, then updates the model.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidArgument`] if the model lacks the symbol, gives it no width, contradicts itself or has a
    /// total out of range. The stream and the model are then as they were.
    #[inline]
    pub fn encode(&mut self, model: &mut (impl Model + ?Sized), symbol: usize) -> Result<()> {
        let grid = Grid::new(checked_total(model, MAX_TOTAL)?);
        let (start, size) = grid.interval(checked_interval(model, symbol, grid.total)?);
        self.0.encode(start, size, grid.bits);
        model.update(symbol);
        Ok(())
    }

    /// Ends the stream. It does not record how many symbols it holds: code a count or an end symbol for that.
    #[must_use]
    pub fn finish(mut self) -> Vec<u8> {
        self.0.encode(END_MARK, 1, END_MARK_BITS);
        self.0.finish()
    }
}

impl Default for Encoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").finish_non_exhaustive()
    }
}

/// Turns what an [`Encoder`] wrote back into symbols. It is safe on any bytes.
pub struct Decoder<'a>(RangeDecoder<'a>);

impl<'a> Decoder<'a> {
    /// Starts at the first symbol of `bytes`, which are one whole stream.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(RangeDecoder::new(bytes))
    }

    /// Decodes a symbol under `model`, then updates the model.
    ///
    /// # Errors
    /// [`ErrorKind::Truncated`] once the bytes are used up, [`ErrorKind::InvalidArgument`] for a total out of range,
    /// and [`ErrorKind::Corrupt`] if the model has no symbol where the stream points.
    #[inline]
    pub fn decode(&mut self, model: &mut (impl Model + ?Sized)) -> Result<usize> {
        let grid = Grid::new(checked_total(model, MAX_TOTAL)?);
        let (symbol, interval) = checked_symbol(model, grid.point(self.0.target(grid.bits)), grid.total)?;
        let (start, size) = grid.interval(interval);
        self.0.consume(start, size, grid.bits);
        if self.0.overran() {
            return Err(Error::new(ErrorKind::Truncated, "the coded stream ends too soon"));
        }
        model.update(symbol);
        Ok(symbol)
    }

    /// Checks that the encoder finished here too. This catches most cuts, damage and mismatched models, but it is
    /// only a 16-bit mark, not a checksum.
    ///
    /// # Errors
    /// [`ErrorKind::Corrupt`] if the mark is missing: the symbols decoded are then not to be trusted.
    pub fn finish(self) -> Result<()> {
        match self.0.target(END_MARK_BITS) {
            END_MARK => Ok(()),
            _ => Err(Error::corrupt("the coded stream does not end here: it is damaged, or the model is wrong")),
        }
    }
}

impl fmt::Debug for Decoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}

/// The coder's total is always `2^bits`, so that it can shift instead of dividing. A model with any other total is
/// stretched over a finer grid, where every symbol keeps some width and rounding costs next to nothing.
struct Grid {
    total: u32,
    bits: u32,
}

impl Grid {
    #[inline]
    fn new(total: u32) -> Self {
        // Otherwise the grid is at least 64 times finer than the total, as far as the coder's 31 bits allow.
        let bits = if total.is_power_of_two() { total.ilog2() } else { (total.ilog2() + 7).clamp(20, 31) };
        Self { total, bits }
    }

    /// The start and size on the grid of an interval of the model.
    #[inline]
    fn interval(&self, interval: Range<u32>) -> (u32, u32) {
        if self.total.is_power_of_two() {
            return (interval.start, interval.end - interval.start);
        }
        let stretch = |point| ((u64::from(point) << self.bits) / u64::from(self.total)) as u32;
        let start = stretch(interval.start);
        (start, stretch(interval.end) - start)
    }

    /// The point of the model's total that `target`, a point of the grid, falls in.
    #[inline]
    fn point(&self, target: u32) -> u32 {
        (((u64::from(target) + 1) * u64::from(self.total) - 1) >> self.bits) as u32
    }
}
