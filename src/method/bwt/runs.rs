//! Runs of equal bytes in the sorted block: finding them, and modelling the classes of their lengths and ranks.

use super::cdf::{self, Cdf};
use super::streams::SymbolCoder;
use super::vector::Simd;
use crate::bits::padded;

/// How many entries `find` may write beyond the last run's.
const SLACK: usize = 32;
/// The highest situation of a [`LengthModel`]. This and the learning rates below are part of the format.
pub(super) const LAST_SITUATION: u8 = 7;
/// The least learning rate, in 32768ths, of a length distribution that is chosen by the run's byte.
const LENGTH_RATE: i16 = 256;
/// The least learning rate of a distribution that is chosen by the running means.
const BY_MEANS_RATE: i16 = 64;

/// Returns the index of the last byte of each run, written to the front of `ends`. `ends` must be at least `SLACK`
/// longer than `sorted`.
#[inline(always)]
pub(super) fn find<'a>(simd: impl Simd, sorted: &[u8], ends: &'a mut [u32]) -> &'a mut [u32] {
    let mut count = 0;
    for at in (0..sorted.len()).step_by(32) {
        let mut mask = match sorted[at..].first_chunk() {
            Some(bytes) => simd.changes(bytes),
            None => {
                let last = 1 << (sorted.len() - at - 1);
                simd.changes(&padded(sorted, at)) & (last - 1) | last
            }
        };
        let found = mask.count_ones() as usize;
        // Whole groups are written, needed or not, so that there are few branches to predict.
        for group in ends[count..count + SLACK].as_chunks_mut::<8>().0 {
            for end in group {
                *end = at as u32 + mask.trailing_zeros();
                mask &= mask.wrapping_sub(1);
            }
            if mask == 0 {
                break;
            }
        }
        count += found;
    }
    &mut ends[..count]
}

/// A running mean of classes, in sixteenths. Each new class has a quarter of the weight.
#[derive(Clone, Copy)]
pub(super) struct RunningMean(u8);

impl RunningMean {
    pub(super) const ZERO: Self = Self(0);

    #[inline(always)]
    pub(super) fn add(&mut self, class: usize) {
        self.0 = self.0 - (self.0 >> 2) + 4 * class as u8;
    }

    /// The whole parts of two means, as one number below 256.
    #[inline(always)]
    pub(super) fn with(self, other: Self) -> usize {
        usize::from(self.0 & 0xf0 | other.0 >> 4)
    }

    /// The mean in halves.
    #[inline(always)]
    pub(super) fn halves(self) -> usize {
        usize::from(self.0 >> 3)
    }
}

/// Predicts a class from two distributions. The run's byte chooses one, whose least learning rate is `BY_BYTE_RATE`.
/// The other is chosen by a situation that the caller gives, and by two running means of recent classes: those of this
/// byte's runs, and those of all runs.
pub(super) struct ClassModel<const SITUATIONS: usize, const BY_BYTE_RATE: i16> {
    by_byte: [Cdf; 256],
    by_means: [[Cdf; SITUATIONS]; 256],
    of_byte: [RunningMean; 256],
    of_all: RunningMean,
}

/// The model of run lengths. Its situation is a class of how far back the run's byte was last seen.
pub(super) type LengthModel = ClassModel<{ LAST_SITUATION as usize + 1 }, LENGTH_RATE>;

impl<const SITUATIONS: usize, const BY_BYTE_RATE: i16> ClassModel<SITUATIONS, BY_BYTE_RATE> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self {
            by_byte: [Cdf::NEW; _],
            by_means: [[Cdf::NEW; _]; _],
            of_byte: [RunningMean::ZERO; _],
            of_all: RunningMean::ZERO,
        }
    }

    /// Codes a class and returns it. Only an encoder looks at `class`.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        simd: impl Simd,
        coder: &mut impl SymbolCoder,
        byte: u8,
        situation: u8,
        class: usize,
    ) -> usize {
        let by_byte = &mut self.by_byte[usize::from(byte)];
        let of_byte = &mut self.of_byte[usize::from(byte)];
        let by_means = &mut self.by_means[of_byte.with(self.of_all)][usize::from(situation) % SITUATIONS];
        let class = cdf::code(simd, coder, (by_byte, BY_BYTE_RATE), (by_means, BY_MEANS_RATE), class);
        of_byte.add(class);
        self.of_all.add(class);
        class
    }
}
