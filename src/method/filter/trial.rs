//! Tries the record filters on a sample, under a rough model of what coding it would cost.

use super::records::Width;
use super::{Filter, Purpose};
use crate::backend::Backend;
use crate::model::counts::{BIT, entropy};

const LEAST_SAMPLE: usize = 2048;
const MOST_SAMPLE: usize = 24 * 1024;
const PIECES: usize = 8;
const HASH_BITS: u32 = 12;

/// The record filter that clearly beats no filter, if one does.
pub(super) fn best(block: &[u8], width: Width, purpose: Purpose) -> Filter {
    let sample = sample(block, width.bytes());
    let plain = cost(&sample, 1, purpose);
    // The sample shows neither distant repeats nor long contexts, and both favour the unfiltered bytes.
    let percent = match purpose {
        Purpose::Order0 => 90,
        Purpose::Lz => 85,
        Purpose::Bwt => 80,
    };
    let mut best = (Filter::None, plain * percent / 100);
    // A coder's statistics follow the planes only where these are long.
    let planes = if block.len() / width.bytes() >= 16 * 1024 { width.bytes() } else { 1 };
    let mut filtered = vec![0; sample.len()];
    let candidates = [Filter::Planes(width), Filter::DeltaPlanes(width)];
    // Sorting finds the columns by itself, so it gains only from differences.
    for &filter in &candidates[usize::from(width.bytes() == 1 || purpose == Purpose::Bwt)..] {
        filter.apply(Backend::PORTABLE, &sample, &mut filtered);
        let cost = cost(&filtered, planes, purpose);
        if cost < best.1 {
            best = (filter, cost);
        }
    }
    best.0
}

/// Whole records from several parts of the block.
fn sample(block: &[u8], width: usize) -> Vec<u8> {
    let part = block.len() / PIECES / width * width;
    let piece = ((block.len() / 64).clamp(LEAST_SAMPLE, MOST_SAMPLE) / PIECES / width * width).min(part);
    let margin = (part - piece) / 2 / width * width;
    let pieces: [_; PIECES] = std::array::from_fn(|index| &block[index * part + margin..][..piece]);
    pieces.concat()
}

fn cost(bytes: &[u8], planes: usize, purpose: Purpose) -> u64 {
    let plane_cost = |plane: &[u8]| {
        let mut counts = [0; 256];
        plane.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let order0 = order0_cost(&counts);
        if purpose == Purpose::Order0 { order0 } else { order0.min(lz_cost(plane)) }
    };
    bytes.chunks(bytes.len().div_ceil(planes).max(1)).map(plane_cost).sum()
}

/// The cost of a greedy parse.
fn lz_cost(bytes: &[u8]) -> u64 {
    let (mut latest, mut literals) = ([0u16; 1 << HASH_BITS], [0; 256]);
    let (mut at, mut last_distance, mut bits) = (0, 0, 0);
    while let Some(word) = bytes[at..].first_chunk() {
        let slot = u32::from_le_bytes(*word).wrapping_mul(0x9e37_79b1) >> (32 - HASH_BITS);
        let from = usize::from(std::mem::replace(&mut latest[slot as usize], at as u16));
        if from < at && bytes[from..].starts_with(word) {
            let distance = at - from;
            bits += 6 + if distance == last_distance { 0 } else { 2 + u64::from(distance.ilog2()) };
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
