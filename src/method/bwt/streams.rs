//! Three streams side by side: two range coders, whose work overlaps in the CPU, and raw bits.

use super::vector::{LANES, Row, Simd};
use crate::bits::{BitReader, BitWriter, Fields, put_sized};
use crate::error::{Error, Result};
use crate::range_coder::serial::{RangeDecoder, RangeEncoder};

/// The range coders' total is `2^TOTAL_BITS`. It is part of the format.
const TOTAL_BITS: u32 = 15;

/// One direction of a range coder, so that each model is written once for both.
pub(super) trait SymbolCoder {
    /// Codes one of sixteen symbols and returns it. Only the encoder looks at `symbol`.
    ///
    /// `starts` holds where each symbol's interval starts: 0 first, never falling, and at most `PROBABILITY_TOTAL`. The
    /// coder widens every interval by one unit, so that no symbol is impossible.
    fn code(&mut self, simd: impl Simd, starts: Row, symbol: usize) -> usize;
}

/// The start and size of `symbol`'s interval. The last interval ends at the total.
#[inline(always)]
fn interval(starts: Row, symbol: usize) -> (u32, u32) {
    let mut bounds = [1 << TOTAL_BITS; LANES + 1];
    bounds[..LANES].copy_from_slice(&bytemuck::cast::<_, [u16; LANES]>(starts.0));
    let start = u32::from(bounds[symbol % LANES]);
    (start, u32::from(bounds[symbol % LANES + 1]) - start)
}

impl SymbolCoder for RangeEncoder {
    #[inline(always)]
    fn code(&mut self, simd: impl Simd, starts: Row, symbol: usize) -> usize {
        let (start, size) = interval(simd.add(starts, const { Row::ramp(1) }), symbol);
        self.encode(start, size, TOTAL_BITS);
        symbol % LANES
    }
}

impl SymbolCoder for RangeDecoder<'_> {
    #[inline(always)]
    fn code(&mut self, simd: impl Simd, starts: Row, _: usize) -> usize {
        let starts = simd.add(starts, const { Row::ramp(1) });
        // `find` returns a valid symbol for any target, so a damaged stream needs no clamp.
        let symbol = simd.find(starts, self.unclamped_target(TOTAL_BITS) as i16);
        let (start, size) = interval(starts, symbol);
        self.consume_with_rare_refill(start, size, TOTAL_BITS);
        symbol
    }
}

/// Writes the three streams. `choices` takes what selects a byte or a distance, `lengths` takes the classes of lengths,
/// and `bits` takes the raw bits that follow a class.
pub(super) struct StreamsWriter<'a> {
    pub(super) choices: RangeEncoder,
    pub(super) lengths: RangeEncoder,
    pub(super) bits: BitWriter<'a>,
}

impl<'a> StreamsWriter<'a> {
    /// The raw bits go to `bits`, which must be empty. `finish` appends only the two coded streams, so the caller then
    /// appends `bits` with `put_sized`.
    #[inline(always)]
    pub(super) fn new(bits: &'a mut Vec<u8>) -> Self {
        let (choices, lengths) = (RangeEncoder::new(Vec::new()), RangeEncoder::new(Vec::new()));
        Self { choices, lengths, bits: BitWriter::new(bits) }
    }

    #[inline(always)]
    pub(super) fn finish(self, out: &mut Vec<u8>) {
        self.bits.finish();
        put_sized(out, &self.choices.finish());
        put_sized(out, &self.lengths.finish());
    }
}

/// Reads what a [`StreamsWriter`] wrote.
pub(super) struct StreamsReader<'a> {
    pub(super) choices: RangeDecoder<'a>,
    pub(super) lengths: RangeDecoder<'a>,
    pub(super) bits: BitReader<'a>,
}

impl<'a> StreamsReader<'a> {
    #[inline(always)]
    pub(super) fn new(fields: &mut Fields<'a>) -> Result<Self> {
        let (choices, lengths) = (RangeDecoder::new(fields.sized()?), RangeDecoder::new(fields.sized()?));
        Ok(Self { choices, lengths, bits: BitReader::new(fields.sized()?) })
    }

    #[inline(always)]
    pub(super) fn finish(self) -> Result<()> {
        if self.choices.overran() || self.lengths.overran() {
            return Err(Error::corrupt("a coded stream ends early"));
        }
        Fields(self.bits.finish()?).finish()
    }
}
