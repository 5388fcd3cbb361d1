//! Runs of equal bytes in the sorted block: finding them, and modelling the classes of their lengths and ranks.

use super::cdf::{self, Cdf};
use super::streams::Coder;
use super::vector::Simd;
use crate::bits::padded;

/// Writes the last position of each run to the front of `ends`, which is `SLACK` longer than `sorted`.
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

pub(super) const SLACK: usize = 32;

/// A running mean of classes, in sixteenths.
#[derive(Clone, Copy)]
pub(super) struct Mean(u8);

impl Mean {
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

/// Predicts a class from a byte, and from the mean of late classes: both that byte's and everyone's.
pub(super) struct ClassModel<const SITUATIONS: usize, const QUICK_RATE: i16> {
    by_byte: [Cdf; 256],
    by_means: [[Cdf; SITUATIONS]; 256],
    of_byte: [Mean; 256],
    of_all: Mean,
}

/// A run's length is coded in one of eight situations, which say how far back its byte was.
pub(super) type LengthModel = ClassModel<8, 256>;

impl<const SITUATIONS: usize, const QUICK_RATE: i16> ClassModel<SITUATIONS, QUICK_RATE> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { by_byte: [Cdf::NEW; _], by_means: [[Cdf::NEW; _]; _], of_byte: [Mean::ZERO; _], of_all: Mean::ZERO }
    }

    #[inline(always)]
    pub(super) fn code(
        &mut self,
        simd: impl Simd,
        coder: &mut impl Coder,
        byte: u8,
        situation: u8,
        class: usize,
    ) -> usize {
        let (by_byte, of_byte) = (&mut self.by_byte[usize::from(byte)], &mut self.of_byte[usize::from(byte)]);
        let by_means = &mut self.by_means[of_byte.with(self.of_all)][usize::from(situation) % SITUATIONS];
        let class = cdf::code(simd, coder, (by_byte, QUICK_RATE), (by_means, 64), class);
        of_byte.add(class);
        self.of_all.add(class);
        class
    }
}
