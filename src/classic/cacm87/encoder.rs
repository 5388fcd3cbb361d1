//! Symbols to bits.

use super::region::{Half, Precision, Region};
use crate::coding::Model;
use crate::coding::model::{checked_interval, checked_total};
use crate::{Error, ErrorKind, Result};
use std::fmt;
use std::io::{BufWriter, Write};
use std::ops::Range;

/// The 1987 encoder, for any model. It writes as it goes, through a buffer of its own.
#[must_use = "the stream is whole only after `finish`"]
pub struct Encoder<W: Write> {
    output: BufWriter<W>,
    precision: Precision,
    region: Region,
    /// The underflow bits: how many opposites must follow the next bit.
    owed: u64,
    /// The unfinished byte, which fills from its low end.
    byte: u8,
    filled: u32,
    lost_a_byte: bool,
}

impl<W: Write> Encoder<W> {
    /// Starts a stream.
    pub fn new(output: W, precision: Precision) -> Self {
        let (output, region) = (BufWriter::new(output), Region::whole(precision));
        Self { output, precision, region, owed: 0, byte: 0, filled: 0, lost_a_byte: false }
    }

    /// Codes `symbol` under `model`, then updates the model.
    ///
    /// # Errors
    /// If writing fails or has failed before, or if the model lacks the symbol, gives it no width, contradicts itself or
    /// has a total above [`Precision::max_total`]. An error of the model leaves the stream as it was.
    #[inline]
    pub fn encode(&mut self, model: &mut (impl Model + ?Sized), symbol: usize) -> Result<()> {
        self.ensure_whole()?;
        let total = checked_total(model, self.precision.max_total())?;
        self.narrow(checked_interval(model, symbol, total)?, total)?;
        model.update(symbol);
        Ok(())
    }

    /// Ends the stream, flushes the output and gives it back. Code [`EOF`](super::EOF) first, unless the decoder has
    /// another way to know when to stop.
    ///
    /// # Errors
    /// If writing fails, or has failed before.
    pub fn finish(mut self) -> Result<W> {
        self.ensure_whole()?;
        self.owed += 1;
        self.settle(self.region.last_quarter().0)?;
        // The published program writes its unfinished byte even when that holds no bits.
        self.put_byte()?;
        flushed(self.output)
    }

    /// Fails if an earlier write did. That lost a byte, and also left the region half zoomed, perhaps too narrow for
    /// another symbol.
    #[inline]
    fn ensure_whole(&self) -> Result<()> {
        if self.lost_a_byte {
            return Err(Error::new(ErrorKind::Write, "the stream is incomplete, because an earlier write failed"));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn narrow(&mut self, interval: Range<u32>, total: u32) -> Result<()> {
        self.region.narrow(interval, total);
        while let Some(half) = self.region.zoom() {
            match half {
                Half::Middle => self.owed += 1,
                half => self.settle(half == Half::Upper)?,
            }
        }
        Ok(())
    }

    /// Writes a bit that has become known, and the opposites that were waiting for it.
    #[inline]
    fn settle(&mut self, bit: bool) -> Result<()> {
        self.put_bit(bit)?;
        (0..std::mem::take(&mut self.owed)).try_for_each(|_| self.put_bit(!bit))
    }

    #[inline]
    fn put_bit(&mut self, bit: bool) -> Result<()> {
        self.byte |= u8::from(bit) << self.filled;
        self.filled += 1;
        if self.filled == 8 { self.put_byte() } else { Ok(()) }
    }

    #[inline]
    fn put_byte(&mut self) -> Result<()> {
        let written = self.output.write_all(&[self.byte]);
        (self.byte, self.filled) = (0, 0);
        self.lost_a_byte |= written.is_err();
        written.map_err(Error::write)
    }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").field("precision", &self.precision).finish_non_exhaustive()
    }
}

/// Flushes `output`, and returns the writer inside it.
pub(super) fn flushed<W: Write>(mut output: BufWriter<W>) -> Result<W> {
    output.flush().map_err(Error::write)?;
    output.into_inner().map_err(|error| Error::write(error.into_error()))
}
