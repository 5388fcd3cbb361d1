//! Filters for tables of fixed-width records: byte planes, with or without differences.

use crate::backend::Backend;

/// Records are processed this many at a time, so that they stay in cache while each plane is visited in turn. This is
/// tuning.
const BATCH: usize = 512;
/// Added to each difference, so that small ones of either sign share their high bytes. It is part of the format.
const BIAS: u64 = 0x8080_8080_8080_8080;

/// A record's length in bytes: one of those that the format allows.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct RecordWidth(u8);

/// Lists the widths once, for both the table and the dispatch to kernels that know theirs at compile time.
macro_rules! widths {
    ($($width:literal)+) => {
        impl RecordWidth {
            pub(super) const ALL: &[Self] = &[$(Self($width)),+];
        }

        /// Fills `out` with the planes of `block`.
        pub(super) fn split<const DELTA: bool>(backend: Backend, width: RecordWidth, block: &[u8], out: &mut [u8]) {
            match width.0 {
                $($width => backend.run(#[inline(always)] || split_as::<$width, DELTA>(block, out)),)+
                _ => unreachable!("a width is one of those listed"),
            }
        }

        /// The inverse of `split`.
        pub(super) fn join<const DELTA: bool>(backend: Backend, width: RecordWidth, planes: &[u8], block: &mut [u8]) {
            match width.0 {
                $($width => backend.run(#[inline(always)] || join_as::<$width, DELTA>(planes, block)),)+
                _ => unreachable!("a width is one of those listed"),
            }
        }
    };
}
widths!(1 2 3 4 6 8 12 16 20 24 28 32);

impl RecordWidth {
    pub(super) fn new(bytes: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|width| width.0 == bytes)
    }

    pub(super) fn bytes(self) -> usize {
        self.0.into()
    }
}

#[inline(always)]
fn split_as<const W: usize, const DELTA: bool>(block: &[u8], out: &mut [u8]) {
    let (records, tail) = block.as_chunks::<W>();
    let mut differences = [[0; W]; BATCH];
    let mut previous = [0; W];
    for (number, mut batch) in records.chunks(BATCH).enumerate() {
        if DELTA {
            differences[0] = by_words(&batch[0], &previous, subtract);
            for ((difference, record), before) in differences[1..].iter_mut().zip(&batch[1..]).zip(batch) {
                *difference = by_words(record, before, subtract);
            }
            previous = batch[batch.len() - 1];
            batch = &differences[..batch.len()];
        }
        for plane in 0..W {
            for (byte, record) in out[plane * records.len() + number * BATCH..].iter_mut().zip(batch) {
                *byte = byte_of(record, plane);
            }
        }
    }
    out[records.len() * W..].copy_from_slice(tail);
}

#[inline(always)]
fn join_as<const W: usize, const DELTA: bool>(planes: &[u8], block: &mut [u8]) {
    let (records, tail) = block.as_chunks_mut::<W>();
    tail.copy_from_slice(&planes[records.len() * W..]);
    let count = records.len();
    let mut previous = [0; W];
    for (number, batch) in records.chunks_mut(BATCH).enumerate() {
        let planes = &planes[number * BATCH..];
        // Four planes are joined at a time. That makes whole words, and reads from no more addresses at once than a
        // cache set can hold.
        for first in (0..W / 4).map(|group| 4 * group) {
            interleave::<W, 4>(planes, count, first, batch);
        }
        match W % 4 {
            1 => interleave::<W, 1>(planes, count, W / 4 * 4, batch),
            2 => interleave::<W, 2>(planes, count, W / 4 * 4, batch),
            3 => interleave::<W, 3>(planes, count, W / 4 * 4, batch),
            _ => {}
        }
        if DELTA {
            for record in batch {
                previous = by_words(record, &previous, add);
                *record = previous;
            }
        }
    }
}

/// Fills `N` bytes of each record, from byte `first` on, out of planes that lie `stride` apart.
#[inline(always)]
fn interleave<const W: usize, const N: usize>(planes: &[u8], stride: usize, first: usize, batch: &mut [[u8; W]]) {
    let mut rows = [planes; N];
    for (index, row) in rows.iter_mut().enumerate() {
        *row = &planes[(first + index) * stride..][..batch.len()];
    }
    let mut groups = [[0; N]; BATCH];
    for (index, group) in groups[..batch.len()].iter_mut().enumerate() {
        for (byte, row) in group.iter_mut().zip(&rows) {
            *byte = row[index];
        }
    }
    for (record, group) in batch.iter_mut().zip(&groups) {
        record[first..first + N].copy_from_slice(group);
    }
}

/// `record[index]`. Shifting it out of a word lets the compiler use vectors.
#[inline(always)]
fn byte_of<const W: usize>(record: &[u8; W], index: usize) -> u8 {
    match W {
        2 | 4 => (word(record) as u32 >> (8 * index)) as u8,
        8 => (word(record) >> (8 * index)) as u8,
        _ => record[index],
    }
}

#[inline(always)]
fn subtract(value: u64, previous: u64) -> u64 {
    value.wrapping_sub(previous).wrapping_add(BIAS)
}

#[inline(always)]
fn add(difference: u64, previous: u64) -> u64 {
    difference.wrapping_sub(BIAS).wrapping_add(previous)
}

/// Combines two records as little-endian words of eight bytes, the last of which may be shorter.
#[inline(always)]
fn by_words<const W: usize>(left: &[u8; W], right: &[u8; W], combine: impl Fn(u64, u64) -> u64) -> [u8; W] {
    let mut result = [0; W];
    for index in 0..W.div_ceil(8) {
        let (start, end) = (8 * index, W.min(8 * index + 8));
        let combined = combine(word(&left[start..end]), word(&right[start..end]));
        result[start..end].copy_from_slice(&combined.to_le_bytes()[..end - start]);
    }
    result
}

#[inline(always)]
fn word(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}
