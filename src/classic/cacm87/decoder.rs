//! Bits to symbols.

use super::region::{Precision, Region};
use crate::coding::Model;
use crate::coding::model::{checked_symbol, checked_total};
use crate::{Error, ErrorKind, Result};
use std::fmt;
use std::io::{BufReader, Bytes, Read};
use std::iter::Fuse;

/// The 1987 decoder, for any model. It reads as it goes, through a buffer of its own, and is safe on any input.
pub struct Decoder<R: Read> {
    input: Fuse<Bytes<BufReader<R>>>,
    precision: Precision,
    region: Region,
    /// The stream's next bits, as a code value. It always lies in the region.
    value: u64,
    /// The bits of the last byte that are still to be taken.
    byte: u8,
    bits_taken: u64,
    bytes_read: u64,
    /// A failure is remembered, because it leaves the region half zoomed, so that no later symbol could be trusted.
    failure: Option<Error>,
}

impl<R: Read> Decoder<R> {
    /// Starts on `input`, which is one whole stream.
    ///
    /// # Errors
    /// If reading fails, or the input is empty.
    pub fn new(input: R, precision: Precision) -> Result<Self> {
        let (input, region) = (BufReader::new(input).bytes().fuse(), Region::whole(precision));
        let mut decoder =
            Self { input, precision, region, value: 0, byte: 0, bits_taken: 0, bytes_read: 0, failure: None };
        for _ in 0..precision.code_bits() {
            decoder.value = 2 * decoder.value + decoder.take_bit()?;
        }
        Ok(decoder)
    }

    /// Decodes a symbol under `model`, then updates the model.
    ///
    /// # Errors
    /// If reading fails or the stream runs out, if the model's total is above [`Precision::max_total`], or if the
    /// model has no symbol where the stream points.
    #[inline]
    pub fn decode(&mut self, model: &mut (impl Model + ?Sized)) -> Result<usize> {
        self.repeat_failure()?;
        let total = checked_total(model, self.precision.max_total())?;
        let (symbol, interval) = checked_symbol(model, self.region.point(self.value, total), total)?;
        self.region.narrow(interval, total);
        while let Some(half) = self.region.zoom() {
            let bit = self.take_bit().inspect_err(|error| self.failure = Some(error.duplicate()))?;
            self.value = self.region.stretch(self.value, half) + bit;
        }
        model.update(symbol);
        Ok(symbol)
    }

    /// Checks that the input ends here, exactly as the encoder would have ended it. Without this, the last few symbols
    /// of a cut stream may be wrong.
    ///
    /// # Errors
    /// If it ends otherwise, or reading fails.
    pub fn finish(mut self) -> Result<()> {
        self.repeat_failure()?;
        let more = self.input.next().transpose().map_err(Error::read)?.is_some();
        if more || self.bytes_read > self.stream_length() {
            return Err(Error::corrupt("bytes follow the end of the stream: it is damaged, or not a cacm87 stream"));
        }
        if self.value != self.region.last_quarter().1 || self.byte != 0 {
            return Err(Error::corrupt("the last bits are wrong: the stream is damaged, or not a cacm87 stream"));
        }
        Ok(())
    }

    #[inline]
    fn repeat_failure(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |error| Err(error.duplicate()))
    }

    /// How many bytes the encoder would have written, had it finished here. It writes one bit for each zoom and two to
    /// end, and always writes its last, unfinished byte.
    #[inline]
    fn stream_length(&self) -> u64 {
        let zooms = self.bits_taken.saturating_sub(self.precision.code_bits().into());
        (zooms + 2) / 8 + 1
    }

    /// The decoder looks further ahead than the encoder writes, so a few zeros are made up past the end.
    #[inline]
    fn take_bit(&mut self) -> Result<u64> {
        if self.bits_taken.is_multiple_of(8)
            && let Some(byte) = self.input.next()
        {
            self.byte = byte.map_err(Error::read)?;
            self.bytes_read += 1;
        }
        self.bits_taken += 1;
        if self.bytes_read < self.stream_length() {
            return Err(Error::new(ErrorKind::Truncated, "the stream ends too soon, or is not a cacm87 stream"));
        }
        let bit = self.byte & 1;
        self.byte >>= 1;
        Ok(bit.into())
    }
}

impl<R: Read> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("precision", &self.precision).finish_non_exhaustive()
    }
}
