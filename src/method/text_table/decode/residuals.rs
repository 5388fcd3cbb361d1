//! Symbols and extra bits to residuals.

use super::cells::prefetch_batch_after;
use super::streams::Streams;
use crate::bits::{Fields, padded, unzigzag};
use crate::error::{Error, Result};
use crate::method::text_table::format::{BATCH, MAX_BINS};
use std::ops::Range;

/// A field of up to this many bits lies within the eight bytes from its first.
const NARROW: u8 = 56;
/// A batch of such fields starts within this many bytes. Taking them at once spares a bounds check for each.
const WINDOW: usize = 8 * BATCH;

pub(super) struct Residuals<'a> {
    /// For each bin: its lowest residual, and how many extra bits are added to that.
    bases: Box<[i64; MAX_BINS]>,
    widths: [u8; MAX_BINS],
    bins: usize,
    widest: u8,
    /// The bins that are yet to be read, among the table's symbols. A lone bin needs none.
    unread: Range<usize>,
    extra: &'a [u8],
    bits_read: usize,
}

impl<'a> Residuals<'a> {
    /// Reads the description of `count` residuals.
    pub(super) fn read(fields: &mut Fields<'a>, streams: &mut Streams<'a>, count: usize) -> Result<Self> {
        let bins = usize::from(fields.byte()?) + 1;
        let (mut bases, mut widths) = (Box::new([0; MAX_BINS]), [0; MAX_BINS]);
        let mut base = 0i64;
        for bin in 0..bins {
            base = base.wrapping_add(unzigzag(fields.varint()?));
            bases[bin] = base;
            widths[bin] = fields.count(i64::BITS as usize)? as u8;
        }
        let unread = streams.take_symbols(fields, if bins > 1 { count } else { 0 })?;
        let widest = widths.into_iter().fold(0, u8::max);
        Ok(Self { bases, widths, bins, widest, unread, extra: fields.sized()?, bits_read: 0 })
    }

    /// Whether every residual is zero.
    pub(super) fn are_zero(&self) -> bool {
        self.bins == 1 && self.widest == 0 && self.bases[0] == 0
    }

    pub(super) fn is_used_up(&self) -> bool {
        self.unread.is_empty() && self.bits_read.div_ceil(8) == self.extra.len()
    }

    /// Fills `out`, which is no longer than a batch, with the next residuals.
    #[inline(always)]
    pub(super) fn take(&mut self, symbols: &[u8], out: &mut [i64]) -> Result<()> {
        let mut bins = &[0; BATCH][..out.len()];
        if self.bins > 1 {
            bins = symbols[self.unread.clone()]
                .get(..out.len())
                .ok_or_else(|| Error::corrupt("a column has too few numbers"))?;
            self.unread.start += out.len();
            prefetch_batch_after(bins);
            if usize::from(bins.iter().fold(0, |most, &bin| bin.max(most))) >= self.bins {
                return Err(Error::corrupt("a number is in a bin that does not exist"));
            }
        }
        let (bases, widths) = (&*self.bases, &self.widths);
        let bins = out.iter_mut().zip(bins.iter().map(|&bin| usize::from(bin)));
        let mut at = self.bits_read;
        if self.widest == 0 {
            bins.for_each(|(residual, bin)| *residual = bases[bin]);
        } else if self.widest <= NARROW {
            let near_end;
            let window: &[u8; WINDOW + 8] = match self.extra.get(at / 8..).and_then(<[u8]>::first_chunk) {
                Some(window) => window,
                None => {
                    near_end = padded(self.extra, at / 8);
                    &near_end
                }
            };
            prefetch_batch_after(&window[..BATCH]);
            let mut bit = at % 8;
            for (residual, bin) in bins {
                let width = usize::from(widths[bin]);
                let bits = u64::from_le_bytes(padded(window, bit / 8 % WINDOW)) >> (bit % 8);
                *residual = bases[bin].wrapping_add((bits & ((1 << width) - 1)) as i64);
                bit += width;
            }
            at = at / 8 * 8 + bit;
        } else {
            for (residual, bin) in bins {
                let bits = u128::from_le_bytes(padded(self.extra, at / 8)) >> (at % 8);
                *residual = bases[bin].wrapping_add((bits & ((1 << widths[bin]) - 1)) as i64);
                at += usize::from(widths[bin]);
            }
        }
        self.bits_read = at;
        Ok(())
    }
}
