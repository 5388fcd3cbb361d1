//! Takes long repeats out before sorting, which is slow on them and cannot see from one part into another.
//!
//! Each repeat leaves one marker byte in the text; its length and distance go to streams of their own.

use super::cdf::{self, Cdf};
use super::classes::LENGTHS;
use super::finder::Finder;
use super::streams::{StreamsReader, StreamsWriter, SymbolCoder};
use super::vector::{Portable, with_simd};
use crate::backend::Backend;
use crate::bits::{Fields, put_sized, put_varint};
use crate::error::{Error, Result};
use crate::platform::Buffer;

// These constants are part of the format.

/// The length code that says that a marker byte stands for itself, and not for a repeat.
const LITERAL_MARKER: usize = 1;
/// Any other length code is the repeat's length minus this.
const LENGTH_BIAS: usize = 14;
/// Distances below `2^NEAR_BITS` share a class.
const NEAR_BITS: u32 = 12;
/// The least learning rates, in 32768ths, of the two distributions that predict each class.
const QUICK_RATE: i16 = 2048;
const SLOW_RATE: i16 = 128;

/// The models of the repeats' lengths and distances.
struct RepeatModel {
    lengths: [Cdf; 2],
    distances: [Cdf; 2],
    last_distance: usize,
}

impl RepeatModel {
    const NEW: Self = Self { lengths: [Cdf::NEW; 2], distances: [Cdf::NEW; 2], last_distance: 1 };

    fn code([quick, slow]: &mut [Cdf; 2], coder: &mut impl SymbolCoder, class: usize) -> usize {
        cdf::code(Portable, coder, (quick, QUICK_RATE), (slow, SLOW_RATE), class)
    }

    fn put_length(&mut self, writer: &mut StreamsWriter, code: usize) {
        let (class, bits, width) = LENGTHS.split(code as u32);
        Self::code(&mut self.lengths, &mut writer.lengths, class);
        writer.bits.put(bits, width);
    }

    /// Class 0 repeats the last distance, class 1 is any distance below `2^NEAR_BITS`, and each later class covers one
    /// power of two.
    fn put_distance(&mut self, writer: &mut StreamsWriter, distance: usize) {
        let (class, width) = match distance.ilog2() {
            _ if distance == self.last_distance => (0, 0),
            ..NEAR_BITS => (1, NEAR_BITS),
            width => (width + 2 - NEAR_BITS, width),
        };
        Self::code(&mut self.distances, &mut writer.choices, class as usize);
        writer.bits.put(distance as u64 & ((1 << width) - 1), width);
        self.last_distance = distance;
    }

    fn take_distance(&mut self, reader: &mut StreamsReader) -> usize {
        match Self::code(&mut self.distances, &mut reader.choices, 0) as u32 {
            0 => {}
            1 => self.last_distance = reader.bits.take(NEAR_BITS) as usize,
            class => {
                self.last_distance = 1 << (class + NEAR_BITS - 2) | reader.bits.take(class + NEAR_BITS - 2) as usize
            }
        }
        self.last_distance
    }
}

/// Copies `block` to `text`, with a marker byte for each repeat. Appends to `out` the text's length and, if there were
/// repeats, the marker and the streams that describe them.
pub(super) fn remove(
    backend: Backend,
    block: &[u8],
    mut finder: Finder,
    text: &mut Buffer,
    out: &mut Vec<u8>,
) -> Result<()> {
    text.reset(block.len())?;
    let marker = rarest(block);
    let mut bits = Vec::new();
    let mut model = RepeatModel::NEW;
    let mut writer = StreamsWriter::new(&mut bits);
    let mut copied = 0;
    let mut len = 0;
    loop {
        let repeat = with_simd!(backend, |simd| finder.next(simd, block, copied, len));
        let plain = &block[copied..repeat.map_or(block.len(), |repeat| repeat.start)];
        memchr::memchr_iter(marker, plain).for_each(|_| model.put_length(&mut writer, LITERAL_MARKER));
        text[len..][..plain.len()].copy_from_slice(plain);
        len += plain.len();
        let Some(repeat) = repeat else { break };
        text[len] = marker;
        model.put_length(&mut writer, repeat.length - LENGTH_BIAS);
        model.put_distance(&mut writer, repeat.distance);
        copied = repeat.start + repeat.length;
        len += 1;
    }
    text.truncate(len);
    put_varint(out, len as u64);
    if len < block.len() {
        out.push(marker);
        writer.finish(out);
        put_sized(out, &bits);
    }
    Ok(())
}

/// The rarest byte in a sample of the block. It makes the cheapest marker, because each time that the marker stands for
/// itself costs a length code.
fn rarest(block: &[u8]) -> u8 {
    let mut counts = [0u32; 256];
    // The step is odd, so that it does not keep time with records whose width is a power of two.
    block.iter().step_by(1 + block.len() / 65_536 * 2).for_each(|&byte| counts[usize::from(byte)] += 1);
    (0..=255).min_by_key(|&byte| counts[usize::from(byte)]).unwrap_or(0)
}

/// The coded repeats of one block, ready to be put back into its text.
pub(super) struct Repeats<'a> {
    marker: u8,
    reader: StreamsReader<'a>,
}

impl<'a> Repeats<'a> {
    pub(super) fn read(fields: &mut Fields<'a>) -> Result<Self> {
        Ok(Self { marker: fields.byte()?, reader: StreamsReader::new(fields)? })
    }

    /// Expands the text that lies in `block[unread..]` to fill the block.
    pub(super) fn restore(mut self, block: &mut [u8], mut unread: usize) -> Result<()> {
        let mut model = RepeatModel::NEW;
        let mut filled = 0;
        loop {
            let plain = memchr::memchr(self.marker, &block[unread..]).unwrap_or(block.len() - unread);
            block.copy_within(unread..unread + plain, filled);
            filled += plain;
            unread += plain + 1;
            if unread > block.len() {
                break;
            }
            let class = RepeatModel::code(&mut model.lengths, &mut self.reader.lengths, 0);
            let code = LENGTHS.join(class, &mut self.reader.bits) as usize;
            if code == LITERAL_MARKER {
                block[filled] = self.marker;
                filled += 1;
                continue;
            }
            let end = filled + code + LENGTH_BIAS;
            let distance = model.take_distance(&mut self.reader);
            if end > unread || !(1..=filled).contains(&distance) {
                return Err(Error::corrupt("a repeat reaches outside its block"));
            }
            // A repeat may overlap its source. Copying from the same start each time doubles how much the next copy can
            // take.
            let from = filled - distance;
            while filled < end {
                let length = (filled - from).min(end - filled);
                block.copy_within(from..from + length, filled);
                filled += length;
            }
        }
        if filled < block.len() {
            return Err(Error::corrupt("the repeats do not fill their block"));
        }
        self.reader.finish()
    }
}
