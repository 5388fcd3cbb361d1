//! Picks the places by which a block's repeats are recognised. All of it is tuning.
//!
//! Each stretch of `SPACING` bytes has one anchor, where the hash of eight bytes is highest. A repeat lies differently
//! across the stretches, but most of its anchors are still the same. Unlike a rolling hash, this runs in vectors, and
//! gives every kind of data the same number of anchors.

use crate::backend::Backend;
use crate::mix::mix;

pub(super) const SPACING: usize = 256;
/// How many bytes from an anchor make up its key.
pub(super) const KEY_LEN: usize = 32;
/// Odd numbers with well-mixed bits.
const FACTORS: [u32; 2] = [0x9e37_79b1, 0x85eb_ca77];
/// The size of the set of keys seen, in bits for each anchor. About one key in twice this many is wrongly found in it.
const SEEN_BITS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Anchor {
    /// Its index in the block.
    pub(super) at: u32,
    /// A hash of the bytes from there. It is never zero.
    pub(super) key: u32,
    /// Whether no earlier anchor of the block has its key. The block's method codes the others cheaply anyway.
    pub(super) is_new: bool,
}

/// The block's anchors, in order.
pub(super) fn anchors(backend: Backend, block: &[u8]) -> Vec<Anchor> {
    let mut anchors = Vec::with_capacity(block.len() / SPACING);
    let mut seen = vec![0u64; (anchors.capacity() * SEEN_BITS / 64).next_power_of_two()];
    backend.run(
        #[inline(always)]
        || {
            let mut start = 0;
            while let Some(window) = block[start..].first_chunk::<{ SPACING + KEY_LEN }>() {
                if let Some(index) = peak(window) {
                    let words = window[index..][..KEY_LEN].as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
                    let hash = words.fold(0, mix);
                    let key = ((mix(hash, hash >> 32) >> 32) as u32).max(1);
                    let slot = (key / 64) as usize & (seen.len() - 1);
                    let bit = 1 << (key % 64);
                    anchors.push(Anchor { at: (start + index) as u32, key, is_new: seen[slot] & bit == 0 });
                    seen[slot] |= bit;
                }
                start += SPACING;
            }
        },
    );
    anchors
}

/// The first index below `SPACING` at which the hash is highest. A stretch of zeros has none.
#[inline(always)]
fn peak(window: &[u8; SPACING + KEY_LEN]) -> Option<usize> {
    const LAST: u32 = SPACING as u32 - 1;
    let mut highest = 0;
    // Indexes four apart have their words side by side, so each phase is a plain loop over two arrays.
    for phase in 0..4 {
        let first = window[phase..][..SPACING].as_chunks::<4>().0;
        let second = window[phase + 4..][..SPACING].as_chunks::<4>().0;
        for number in 0..SPACING / 4 {
            let hash = u32::from_le_bytes(first[number]).wrapping_mul(FACTORS[0]) ^ u32::from_le_bytes(second[number]);
            let index = (4 * number + phase) as u32;
            highest = highest.max(hash.wrapping_mul(FACTORS[1]) & !LAST | (LAST - index));
        }
    }
    (highest > LAST).then_some((LAST - (highest & LAST)) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn a_shifted_repeat_keeps_most_of_its_anchors() {
        let noise = testkit::samples::random(200_000, 1);
        let two_letters = noise.iter().map(|byte| b'a' + byte % 2).collect();
        for data in [noise, two_letters, testkit::samples::text(200_000, 1)] {
            let keys = |shift| anchors(Backend::default(), &data[shift..]).into_iter().map(|anchor| anchor.key);
            let unshifted: HashSet<_> = keys(0).collect();
            for shift in [1, 77, SPACING / 2] {
                let kept = keys(shift).filter(|key| unshifted.contains(key)).count();
                assert!(2 * kept > data.len() / SPACING, "{kept} at {shift}");
            }
        }
    }
}
