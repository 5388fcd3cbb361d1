//! Tries the record filters on a sample, under a rough model of what coding it would cost.

use super::records::RecordWidth;
use super::transform::Filter;
use crate::backend::Backend;
use crate::mix::slot_of;
use crate::model::counts::{BIT, entropy};

// Every constant in this file is tuning.

/// The sample is this fraction of the block, within the two limits below.
const SAMPLE_DIVISOR: usize = 64;
const LEAST_SAMPLE: usize = 2048;
const MOST_SAMPLE: usize = 24 * 1024;
/// The sample is taken in this many evenly spaced pieces.
const PIECES: usize = 8;
const HASH_BITS: u32 = 12;
/// The estimated bits of a match, without its distance.
const MATCH_BITS: u64 = 6;
/// The estimated bits that a new distance takes beyond its logarithm.
const DISTANCE_BITS: u64 = 2;
/// A coder can give each plane statistics of its own only if the planes are at least this long.
pub(super) const LONG_PLANE: usize = 16 * 1024;

/// The kind of model that will code the filtered bytes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Purpose {
    Order0,
    Lz,
    /// LZ whose tables remember most of the block.
    ThoroughLz,
    Bwt,
}

/// What a sample says of a record filter.
pub(super) struct Trial {
    pub(super) filter: Filter,
    /// The filtered sample's cost, in thousandths of its cost without a filter.
    pub(super) permille: u64,
    /// Whether strings recur in the sample. If so, many more may in the whole block, and a filter would hide those.
    pub(super) recurs: bool,
    /// Whether strings without a zero byte recur. Those are whole values, and not just padding, which stays repetitive
    /// in the planes.
    pub(super) values_recur: bool,
}

/// The best of the filters for records of this width.
pub(super) fn best(block: &[u8], width: RecordWidth, purpose: Purpose) -> Trial {
    let sample = sample(block, width.bytes());
    let planes = if block.len() / width.bytes() >= LONG_PLANE { width.bytes() } else { 1 };
    let mut filtered = vec![0; sample.len()];
    let mut try_filter = |filter: Filter| {
        filter.apply(Backend::PORTABLE, &sample, &mut filtered);
        (cost(&filtered, planes, purpose), filter)
    };
    let mut best = try_filter(Filter::DeltaPlanes(width));
    // Sorting finds the columns by itself, so it gains only from differences.
    if width.bytes() > 1 && purpose != Purpose::Bwt {
        best = std::cmp::min_by_key(try_filter(Filter::Planes(width)), best, |&(cost, _)| cost);
    }
    let permille = 1000 * best.0 / cost(&sample, 1, purpose).max(1);
    let values_recur = width.bytes() >= 4 && purpose != Purpose::Order0 && recurs(&sample, |it| !it.contains(&0));
    Trial { filter: best.1, permille, recurs: values_recur || recurs(&sample, |_| true), values_recur }
}

/// Whether at least a few strings that pass `is_eligible`, and are long enough for LZ to match, occur twice. In 3,000
/// doubles, that happens even when they are drawn from a million values.
fn recurs(bytes: &[u8], is_eligible: impl Fn(&[u8]) -> bool) -> bool {
    const MATCH: usize = 5;
    const FEW: usize = 8;
    let mut latest = [0u16; 4 << HASH_BITS];
    let repeated = bytes.array_windows::<MATCH>().enumerate().filter(|&(at, string)| {
        let word = string.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let slot = slot_of(word, latest.len().ilog2());
        let from = usize::from(std::mem::replace(&mut latest[slot], at as u16));
        bytes[from..].starts_with(string) && from < at && is_eligible(string)
    });
    repeated.take(FEW).count() == FEW
}

/// Whole records from several parts of the block.
fn sample(block: &[u8], width: usize) -> Vec<u8> {
    let part = block.len() / PIECES / width * width;
    let piece = ((block.len() / SAMPLE_DIVISOR).clamp(LEAST_SAMPLE, MOST_SAMPLE) / PIECES / width * width).min(part);
    let margin = (part - piece) / 2 / width * width;
    let pieces: [_; PIECES] = std::array::from_fn(|index| &block[index * part + margin..][..piece]);
    pieces.concat()
}

/// The estimated cost of `bytes`, cut into `planes` equal pieces that are each modelled alone.
fn cost(bytes: &[u8], planes: usize, purpose: Purpose) -> u64 {
    let plane_cost = |plane: &[u8]| {
        let mut counts = [0; 256];
        plane.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let order0 = order0_cost(&counts);
        if purpose == Purpose::Order0 { order0 } else { order0.min(lz_cost(plane)) }
    };
    bytes.chunks(bytes.len().div_ceil(planes).max(1)).map(plane_cost).sum()
}

/// The estimated cost of `bytes` under a greedy LZ parse.
fn lz_cost(bytes: &[u8]) -> u64 {
    let mut latest = [0u16; 1 << HASH_BITS];
    let mut literals = [0; 256];
    let mut at = 0;
    let mut last_distance = 0;
    let mut bits = 0;
    while let Some(word) = bytes[at..].first_chunk() {
        let slot = u32::from_le_bytes(*word).wrapping_mul(0x9e37_79b1) >> (32 - HASH_BITS);
        let from = usize::from(std::mem::replace(&mut latest[slot as usize], at as u16));
        if from < at && bytes[from..].starts_with(word) {
            let distance = at - from;
            bits +=
                MATCH_BITS + if distance == last_distance { 0 } else { DISTANCE_BITS + u64::from(distance.ilog2()) };
            last_distance = distance;
            at += bytes[at..].iter().zip(&bytes[from..]).take_while(|(a, b)| a == b).count();
        } else {
            literals[usize::from(word[0])] += 1;
            at += 1;
        }
    }
    bits * BIT + order0_cost(&literals)
}

/// The order-0 cost, with a bit for each symbol in use, since a small sample flatters wide alphabets.
fn order0_cost(counts: &[u32; 256]) -> u64 {
    entropy(counts) + BIT * counts.iter().filter(|&&count| count > 0).count() as u64
}
