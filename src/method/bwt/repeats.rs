//! Takes long repeats out before sorting, which is slow on them and cannot see from one part into another.
//!
//! Each repeat leaves one marker byte in the text; its length and distance go to streams of their own.

use super::cdf::{self, Cdf};
use super::classes::LENGTHS;
use super::finder::Finder;
use super::streams::{Coder, Reader, Writer};
use super::vector::{Portable, with_simd};
use crate::backend::Backend;
use crate::bits::{Fields, put_sized, put_varint};
use crate::error::{Error, Result};
use crate::platform::Buffer;

/// The length code 1 means that the marker stands for itself; any other is this much less than the length.
const LENGTH_BIAS: usize = 14;
/// Distances below `2^NEAR_BITS` share a class.
const NEAR_BITS: u32 = 12;

/// The models of the repeats' lengths and distances.
struct Model {
    lengths: [Cdf; 2],
    distances: [Cdf; 2],
    last_distance: usize,
}

impl Model {
    const NEW: Self = Self { lengths: [Cdf::NEW; 2], distances: [Cdf::NEW; 2], last_distance: 1 };

    fn code([quick, slow]: &mut [Cdf; 2], coder: &mut impl Coder, class: usize) -> usize {
        cdf::code(Portable, coder, (quick, 2048), (slow, 128), class)
    }

    fn put_length(&mut self, writer: &mut Writer, code: usize) {
        let (class, bits, width) = LENGTHS.split(code as u32);
        Self::code(&mut self.lengths, &mut writer.lengths, class);
        writer.bits.put(bits, width);
    }

    fn put_distance(&mut self, writer: &mut Writer, distance: usize) {
        let (class, width) = match distance.ilog2() {
            _ if distance == self.last_distance => (0, 0),
            ..NEAR_BITS => (1, NEAR_BITS),
            width => (width + 2 - NEAR_BITS, width),
        };
        Self::code(&mut self.distances, &mut writer.choices, class as usize);
        writer.bits.put(distance as u64 & ((1 << width) - 1), width);
        self.last_distance = distance;
    }

    fn take_distance(&mut self, reader: &mut Reader) -> usize {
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

/// Copies `block` to `text` without its repeats, and appends the text's length and what brings the repeats back.
pub(super) fn remove(
    backend: Backend,
    block: &[u8],
    mut finder: Finder,
    text: &mut Buffer,
    out: &mut Vec<u8>,
) -> Result<()> {
    text.reset(block.len())?;
    let (marker, mut bits) = (rarest(block), Vec::new());
    let (mut model, mut writer) = (Model::NEW, Writer::new(&mut bits));
    let (mut copied, mut len) = (0, 0);
    loop {
        let repeat = with_simd!(backend, |simd| finder.next(simd, block, copied, len));
        let plain = &block[copied..repeat.map_or(block.len(), |repeat| repeat.start)];
        memchr::memchr_iter(marker, plain).for_each(|_| model.put_length(&mut writer, 1));
        text[len..][..plain.len()].copy_from_slice(plain);
        len += plain.len();
        let Some(repeat) = repeat else { break };
        text[len] = marker;
        model.put_length(&mut writer, repeat.length - LENGTH_BIAS);
        model.put_distance(&mut writer, repeat.distance);
        (copied, len) = (repeat.start + repeat.length, len + 1);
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

/// A byte that a sample of the block has least of.
fn rarest(block: &[u8]) -> u8 {
    let mut counts = [0u32; 256];
    block.iter().step_by(1 + block.len() / 65_536 * 2).for_each(|&byte| counts[usize::from(byte)] += 1);
    (0..=255).min_by_key(|&byte| counts[usize::from(byte)]).unwrap_or(0)
}

/// What brings the repeats back.
pub(super) struct Repeats<'a> {
    marker: u8,
    reader: Reader<'a>,
}

impl<'a> Repeats<'a> {
    pub(super) fn read(fields: &mut Fields<'a>) -> Result<Self> {
        Ok(Self { marker: fields.byte()?, reader: Reader::new(fields)? })
    }

    /// Expands the text that lies in `block[unread..]` to fill the block.
    pub(super) fn restore(mut self, block: &mut [u8], mut unread: usize) -> Result<()> {
        let (mut model, mut filled) = (Model::NEW, 0);
        loop {
            let plain = memchr::memchr(self.marker, &block[unread..]).unwrap_or(block.len() - unread);
            block.copy_within(unread..unread + plain, filled);
            (filled, unread) = (filled + plain, unread + plain + 1);
            if unread > block.len() {
                break;
            }
            let class = Model::code(&mut model.lengths, &mut self.reader.lengths, 0);
            let code = LENGTHS.join(class, &mut self.reader.bits) as usize;
            if code == 1 {
                block[filled] = self.marker;
                filled += 1;
                continue;
            }
            let (end, distance) = (filled + code + LENGTH_BIAS, model.take_distance(&mut self.reader));
            if end > unread || !(1..=filled).contains(&distance) {
                return Err(Error::corrupt("a repeat reaches outside its block"));
            }
            // Each copy doubles what a repeat that overlaps itself can copy next.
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
