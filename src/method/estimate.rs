//! Estimates what a block would come to by some method, in a small part of the time that coding it takes.
//!
//! Every constant here is tuning.

use super::bytewise::ByteEncoder;
use super::recipe::{Coding, Recipe};
use crate::error::Result;
use crate::mix::slot_of;
use crate::model::counts::{BIT, entropy};
use crate::platform::Buffer;

/// How many excerpts make up the sample of a block.
const EXCERPTS: usize = 16;
/// The sample is one part in this many of the block, unless that makes an excerpt shorter than `MIN_EXCERPT`.
const SAMPLE_SHARE: usize = 64;
const MIN_EXCERPT: usize = 4096;
/// Excerpts start and end at multiples of this, so that records of most widths stay aligned across their joins.
const EXCERPT_ALIGNMENT: usize = 96;

/// The logarithm of the number of slots in the hash table that finds long matches.
const SLOT_BITS: u32 = 19;
/// Roughly what a match costs in bits, besides the bits of its offset.
const MATCH_BITS: u64 = 6;

/// Estimates the block's coded size by coding a few excerpts of it. They show everything but distant repeats.
pub(super) fn size_by_excerpts(bytes: &mut ByteEncoder, recipe: Recipe, block: &[u8]) -> Result<usize> {
    let stretch = block.len() / EXCERPTS / EXCERPT_ALIGNMENT * EXCERPT_ALIGNMENT;
    let excerpt_len = (stretch / SAMPLE_SHARE).max(MIN_EXCERPT).next_multiple_of(EXCERPT_ALIGNMENT);
    let excerpts: Vec<_> = block.chunks_exact(stretch).map(|stretch| &stretch[..excerpt_len]).collect();
    let sample = excerpts.concat();
    let mut payload = Vec::new();
    let coding = bytes.encode(recipe, &sample, &mut payload)?;
    Ok(scaled(size(coding, &sample, &payload), sample.len(), block.len()))
}

/// How many bytes the block takes in the archive, without its header.
pub(super) fn size(coding: Coding, block: &[u8], payload: &[u8]) -> usize {
    if coding == Coding::STORED { block.len() } else { payload.len() }
}

/// Scales a sample's coded size up to the whole block.
pub(super) fn scaled(size: usize, sample_len: usize, block_len: usize) -> usize {
    (size as u64 * block_len as u64 / sample_len as u64) as usize
}

/// Estimates the block's coded size if only matches of eight bytes or more count. It parses `PARSED` bytes of every
/// `STRETCH`, but looks for their matches in all that came before. That is near the truth for recurring keys, and far
/// too high for the data that sorting suits.
pub(super) fn size_by_long_matches(block: &[u8]) -> Result<usize> {
    const STRETCH: usize = 16 << 10;
    const PARSED: usize = 128;
    const LONGEST_MEASURED: usize = 1024;
    let mut slots = Buffer::<u32>::default();
    slots.reset(1 << SLOT_BITS)?;
    let slots = &mut slots[..1 << SLOT_BITS];
    let slot = |word: &[u8; 8]| slot_of(u64::from_le_bytes(*word), SLOT_BITS);
    let mut literals = [0; 256];
    let mut match_cost = 0;
    // The offset of the last long match. The table alone would often give a nearer and shorter one in its place.
    let mut long_offset = None;
    let mut parsed = 0;
    for end in (STRETCH..block.len() - 8).step_by(STRETCH) {
        let start = end - 2 * PARSED;
        for (index, word) in block[end - STRETCH..start].as_chunks().0.iter().enumerate() {
            slots[slot(word)] = (end - STRETCH + 8 * index) as u32;
        }
        let (mut at, mut unmatched) = (start, start);
        while let Some(word) = block[at..].first_chunk().filter(|_| at < start + PARSED) {
            let repeats = |offset: usize| block[at - offset..].starts_with(&block[at..at + PARSED]);
            let from =
                long_offset.filter(|&offset| repeats(offset)).map_or(slots[slot(word)] as usize, |offset| at - offset);
            if !block[from..].starts_with(word) {
                at += 1;
                continue;
            }
            let back = block[unmatched..at].iter().rev().zip(block[..from].iter().rev()).take_while(|(a, b)| a == b);
            block[unmatched..at - back.count()].iter().for_each(|&byte| literals[usize::from(byte)] += 1);
            let length =
                block[at..].iter().take(LONGEST_MEASURED).zip(&block[from..]).take_while(|(a, b)| a == b).count();
            long_offset = if length >= PARSED { Some(at - from) } else { long_offset };
            // A match that outruns the parse is charged only for the part within it.
            let within = length.min(end - at);
            match_cost += (MATCH_BITS + u64::from((at - from).ilog2())) * BIT * within as u64 / length as u64;
            at += within;
            unmatched = at;
        }
        block[unmatched..at].iter().for_each(|&byte| literals[usize::from(byte)] += 1);
        parsed += at - start;
    }
    Ok(scaled(((match_cost + entropy(&literals)) / (8 * BIT)) as usize, parsed, block.len()))
}
