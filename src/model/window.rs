//! The adaptive model: byte frequencies over a sliding window, with a total that is always 2^16.
//!
//! Each new symbol takes its weight from an old one, so an update is two walks of the tree, and nothing is ever
//! rescaled. To learn quickly, the window starts short. While it grows, a new symbol takes half of an old one's weight,
//! and each time that every entry has been halved the window is twice as long.

use super::fenwick::Fenwick;

/// The weights always add up to `2^WINDOW_BITS`. This and the next two constants are part of the format.
pub(crate) const WINDOW_BITS: u32 = 16;
/// The weight that each byte of the primer starts with.
const PRIMER_WEIGHT: u16 = 256;
/// How many times the window doubles in length before it starts to slide.
const DOUBLINGS: u32 = 4;

/// The running sums of 256 weights. All implementations give the same numbers.
pub(crate) trait Sums: Clone {
    /// The start and size of the symbol's interval.
    fn interval(&self, symbol: u8) -> (u32, u32);
    /// For each model, the symbol whose interval holds its target. Searching side by side overlaps the latencies.
    fn search<const N: usize>(models: &[Self; N], targets: [u32; N]) -> [u8; N];
    /// Moves `weight` from one symbol to another, which keeps the total fixed.
    fn transfer(&mut self, from: u8, to: u8, weight: u16);
}

impl Sums for Fenwick {
    #[inline(always)]
    fn interval(&self, symbol: u8) -> (u32, u32) {
        (self.below(symbol.into()), self.weight(symbol.into()))
    }

    #[inline(always)]
    fn search<const N: usize>(models: &[Self; N], targets: [u32; N]) -> [u8; N] {
        std::array::from_fn(|part| models[part].find(targets[part]).0 as u8)
    }

    #[inline(always)]
    fn transfer(&mut self, from: u8, to: u8, weight: u16) {
        self.add(from.into(), -i32::from(weight));
        self.add(to.into(), weight.into());
    }
}

/// The bytes that the window holds before the first symbol: at most 255. The part of the total that they leave over is
/// shared equally among all symbols, so that none has a weight of zero.
#[derive(Clone, Copy)]
pub(crate) struct Primer(pub(crate) &'static [u8]);

impl Primer {
    /// A primer that makes all bytes about equally likely.
    pub(crate) const FLAT: Self = Self(&{
        let mut bytes = [0; 255];
        let mut byte = 0;
        while byte < bytes.len() {
            bytes[byte] = byte as u8;
            byte += 1;
        }
        bytes
    });

    pub(crate) fn weights(self) -> [u16; 256] {
        let mut weights = [256 - self.0.len() as u16; 256];
        self.0.iter().for_each(|&byte| weights[usize::from(byte)] += PRIMER_WEIGHT);
        weights
    }

    /// Cuts the indexes `0..len` into stages. Each doubling of the window has two: one in which the primer's bytes give
    /// up weight, and one in which the coded symbols do.
    pub(crate) fn stages(self, len: usize) -> impl Iterator<Item = Stage> {
        let primed = self.0.len();
        (0..=DOUBLINGS).flat_map(move |doublings| {
            let reach = primed << doublings;
            let weight = PRIMER_WEIGHT >> (doublings + 1).min(DOUBLINGS);
            let (start, end) = (reach - primed, if doublings == DOUBLINGS { len } else { 2 * reach - primed });
            [(start, reach, true), (reach, end, false)].map(|(from, to, in_primer)| Stage {
                indexes: from.min(len)..to.min(len),
                donors: in_primer.then_some(self.0),
                weight,
            })
        })
    }
}

/// A stretch of symbols, each of which takes `weight` from an older symbol, its donor. The donors are the bytes of
/// `donors` in turn or, if that is `None`, the coded symbols from the first on.
pub(crate) struct Stage {
    pub(crate) indexes: std::ops::Range<usize>,
    donors: Option<&'static [u8]>,
    pub(crate) weight: u16,
}

impl Stage {
    /// The symbol that gives up weight to the one at `index`. `symbols` are those coded so far.
    #[inline(always)]
    pub(crate) fn donor(&self, index: usize, symbols: &[u8]) -> u8 {
        self.donors.unwrap_or(symbols)[index - self.indexes.start]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn once_grown_the_weights_are_the_counts_of_the_last_4080_symbols() {
        let symbols = testkit::samples::text(20_000, 4);
        let mut weights = Primer::FLAT.weights();
        let mut next = 0;
        for stage in Primer::FLAT.stages(symbols.len()) {
            for index in stage.indexes.clone() {
                assert_eq!(index, next);
                next += 1;
                weights[usize::from(stage.donor(index, &symbols))] -= stage.weight;
                weights[usize::from(symbols[index])] += stage.weight;
                assert!(!weights.contains(&0));
            }
        }
        let counts = crate::model::counts::count(&symbols[20_000 - 4080..]);
        assert_eq!(weights, counts.map(|count| 1 + 16 * count as u16));
    }
}
