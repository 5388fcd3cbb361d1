//! Three streams side by side: two range coders, whose work overlaps in the CPU, and raw bits.

use super::vector::{LANES, Row, Simd};
use crate::bits::{BitReader, BitWriter, Fields, padded, put_sized};
use crate::error::{Error, Result};
use crate::range_coder::serial::RangeEncoder;
use std::hint::cold_path;

const TOTAL_BITS: u32 = 15;

/// One direction of a range coder, so that each model is written once for both.
pub(super) trait Coder {
    /// Codes one of sixteen symbols and returns it. Only the encoder looks at `symbol`.
    ///
    /// `starts` never falls, from 0 to at most 32752. Each symbol gets one more unit, so that none is impossible.
    fn code(&mut self, simd: impl Simd, starts: Row, symbol: usize) -> usize;
}

#[inline(always)]
fn interval(starts: Row, symbol: usize) -> (u32, u32) {
    let mut bounds = [1 << TOTAL_BITS; LANES + 1];
    bounds[..LANES].copy_from_slice(&bytemuck::cast::<_, [u16; LANES]>(starts.0));
    let start = u32::from(bounds[symbol % LANES]);
    (start, u32::from(bounds[symbol % LANES + 1]) - start)
}

impl Coder for RangeEncoder {
    #[inline(always)]
    fn code(&mut self, simd: impl Simd, starts: Row, symbol: usize) -> usize {
        let (start, size) = interval(simd.add(starts, const { Row::ramp(1) }), symbol);
        self.encode(start, size, TOTAL_BITS);
        symbol % LANES
    }
}

/// Reads what a [`RangeEncoder`] wrote. Symbols here are so cheap that words are seldom due, and so, unlike the serial
/// coder's own decoder, this one refills behind a branch.
pub(super) struct RangeDecoder<'a> {
    bytes: &'a [u8],
    position: usize,
    code: u64,
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    #[inline(always)]
    fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 8, code: u64::from_be_bytes(padded(bytes, 0)), range: u64::MAX }
    }

    #[inline(always)]
    fn overran(&self) -> bool {
        self.position > self.bytes.len() + 8
    }
}

impl Coder for RangeDecoder<'_> {
    #[inline(always)]
    fn code(&mut self, simd: impl Simd, starts: Row, _: usize) -> usize {
        let (starts, unit) = (simd.add(starts, const { Row::ramp(1) }), self.range >> TOTAL_BITS);
        let symbol = simd.find(starts, (self.code / unit) as i16);
        let (start, size) = interval(starts, symbol);
        self.code = self.code.wrapping_sub(unit * u64::from(start));
        self.range = unit * u64::from(size);
        if self.range >> 32 == 0 {
            cold_path();
            self.code = self.code << 32 | u64::from(u32::from_be_bytes(padded(self.bytes, self.position)));
            self.range <<= 32;
            self.position += 4;
        }
        symbol
    }
}

pub(super) struct Writer<'a> {
    pub(super) choices: RangeEncoder,
    pub(super) lengths: RangeEncoder,
    pub(super) bits: BitWriter<'a>,
}

impl<'a> Writer<'a> {
    /// `bits` must be empty. Append it with `put_sized` after `finish`.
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

pub(super) struct Reader<'a> {
    pub(super) choices: RangeDecoder<'a>,
    pub(super) lengths: RangeDecoder<'a>,
    pub(super) bits: BitReader<'a>,
}

impl<'a> Reader<'a> {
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
