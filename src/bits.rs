//! Bit and byte I/O, a word at a time. Bits fill each byte from its low end.

use crate::error::{Error, Result};

/// Appends bits to a vector.
pub(crate) struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    /// The bits of the unfinished byte.
    pending: u64,
    /// How many bits are pending: fewer than eight between calls.
    filled: u32,
}

impl<'a> BitWriter<'a> {
    pub(crate) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, pending: 0, filled: 0 }
    }

    /// Writes `value`, which must fit in `width` bits, at most 56.
    #[inline(always)]
    pub(crate) fn put(&mut self, value: u64, width: u32) {
        debug_assert!(width <= 56 && value >> width == 0);
        self.pending |= value << self.filled;
        self.filled += width;
        // Storing a whole word and keeping its full bytes needs no branch on how many there are.
        let keep = self.out.len() + (self.filled / 8) as usize;
        self.out.extend_from_slice(&self.pending.to_le_bytes());
        self.out.truncate(keep);
        self.pending >>= self.filled & !7;
        self.filled &= 7;
    }

    /// Writes `value` in the Exp-Golomb code of the given order.
    #[inline(always)]
    pub(crate) fn put_golomb(&mut self, value: u32, order: u32) {
        let shifted = u64::from(value) + (1 << order);
        let width = shifted.ilog2();
        self.put(1 << (width - order), width - order + 1);
        self.put(shifted ^ 1 << width, width);
    }

    /// Pads the last byte with zeros.
    #[inline(always)]
    pub(crate) fn finish(self) {
        if self.filled > 0 {
            self.out.push(self.pending as u8);
        }
    }
}

/// Reads bits from a slice. Past its end they are zeros, and `finish` fails.
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    bits_read: usize,
}

impl<'a> BitReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, bits_read: 0 }
    }

    /// The next bits, of which at least 57 are valid, without consuming them.
    #[inline(always)]
    fn peek(&self) -> u64 {
        u64::from_le_bytes(padded(self.bytes, self.bits_read / 8)) >> (self.bits_read % 8)
    }

    /// Reads `width` bits, at most 56.
    #[inline(always)]
    pub(crate) fn take(&mut self, width: u32) -> u64 {
        let value = self.peek() & ((1 << width) - 1);
        self.bits_read += width as usize;
        value
    }

    /// Reads an Exp-Golomb code of the given order, at most 12. A prefix of 16 zeros is an error.
    #[inline(always)]
    pub(crate) fn take_golomb(&mut self, order: u32) -> Result<u32> {
        let bits = self.peek();
        let zeros = bits.trailing_zeros();
        if zeros >= 16 {
            return Err(Error::corrupt("a coded number is too long"));
        }
        let width = zeros + order;
        self.bits_read += (zeros + 1 + width) as usize;
        Ok(((bits >> 1 >> zeros) as u32 & ((1 << width) - 1)) + (1 << width) - (1 << order))
    }

    /// Returns the bytes after the last one from which a bit was read. Fails if bits were read past the end.
    pub(crate) fn finish(self) -> Result<&'a [u8]> {
        self.bytes.get(self.bits_read.div_ceil(8)..).ok_or_else(ends_early)
    }
}

/// The `N` bytes at `at`, with zeros for those past the end.
#[inline(always)]
pub(crate) fn padded<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn tail<const N: usize>(rest: &[u8]) -> [u8; N] {
        let mut word = [0; N];
        word[..rest.len()].copy_from_slice(rest);
        word
    }
    match bytes.get(at..at.wrapping_add(N)).and_then(<[u8]>::first_chunk) {
        Some(word) => *word,
        None => tail(bytes.get(at..).unwrap_or_default()),
    }
}

/// Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, so that a small value of either sign has a short varint.
pub(crate) fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

pub(crate) fn unzigzag(code: u64) -> i64 {
    (code >> 1) as i64 ^ -((code & 1) as i64)
}

/// Appends `value` as LEB128.
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes fields off the front of untrusted bytes.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    pub(crate) fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(ends_early)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(padded(self.bytes(N)?, 0))
    }

    pub(crate) fn byte(&mut self) -> Result<u8> {
        self.0.split_off_first().copied().ok_or_else(ends_early)
    }

    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    pub(crate) fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            if shift == 63 && byte > 1 {
                break;
            }
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::corrupt("a number does not fit in 64 bits"))
    }

    /// Reads a varint, and fails if it exceeds `most`.
    pub(crate) fn count(&mut self, most: usize) -> Result<usize> {
        let value = self.varint()?;
        usize::try_from(value)
            .ok()
            .filter(|&value| value <= most)
            .ok_or_else(|| Error::corrupt(format!("a count of {value} exceeds its limit of {most}")))
    }

    /// Reads a varint length, and returns that many bytes.
    pub(crate) fn sized(&mut self) -> Result<&'a [u8]> {
        let length = self.count(usize::MAX)?;
        self.bytes(length)
    }

    /// Fails if any bytes are left.
    pub(crate) fn finish(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(Error::corrupt("unused bytes follow the coded data")) }
    }
}

/// Appends a varint length, then `bytes`.
pub(crate) fn put_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[cold]
pub(crate) fn ends_early() -> Error {
    Error::corrupt("the coded data ends early")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_of_every_width_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let fields: Vec<_> = (0..2000).map(|_| rng.u32(0..=56)).map(|w| (fastrand_bits(w), w)).collect();
        let mut bytes = Vec::new();
        let mut writer = BitWriter::new(&mut bytes);
        for &(value, width) in &fields {
            writer.put(value, width);
            writer.put_golomb(value as u32 & 4095, width % 13);
        }
        writer.finish();
        let mut reader = BitReader::new(&bytes);
        for &(value, width) in &fields {
            assert_eq!(reader.take(width), value);
            assert_eq!(reader.take_golomb(width % 13).unwrap(), value as u32 & 4095);
        }
        assert!(reader.finish().unwrap().is_empty());
    }

    fn fastrand_bits(width: u32) -> u64 {
        fastrand::Rng::with_seed(width.into()).u64(..1 << width)
    }

    #[test]
    fn reading_past_the_end_fails() {
        let mut reader = BitReader::new(&[0xff]);
        assert_eq!(reader.take(9), 0xff);
        assert!(reader.finish().is_err());
    }

    #[test]
    fn varints_hold_64_bits_and_no_more() {
        for value in [0, 127, 128, 1 << 32, u64::MAX] {
            let mut bytes = Vec::new();
            put_varint(&mut bytes, value);
            assert_eq!(Fields(&bytes).varint().unwrap(), value);
        }
        assert!(Fields(&[0xff; 10]).varint().is_err());
        assert!(Fields(&[0x80]).varint().is_err());
    }
}
