//! Estimates from a sample what residuals will cost. Every constant here is tuning.

use crate::method::text_table::predictor::Residual;
use crate::mix::slot_of;
use crate::model::counts::{BIT, log2};

/// The logarithm of the number of slots in which equal residuals are counted.
const SLOT_BITS: u32 = 14;
/// The median is that of this many residuals.
const MEDIAN_OF: usize = 15;
/// One class for each sign and number of bits.
const CLASSES: usize = 128;

/// A cost that only ranks predictors with one kind of residual: the misses, or the bits of the spread.
#[inline(always)]
pub(super) fn rough_cost(residuals: &[i64], residual: Residual) -> u64 {
    match residual {
        Residual::Choice => residuals.iter().filter(|&&residual| residual != 0).count() as u64,
        // Neighbours are compared, because a constant error costs nothing.
        Residual::Difference => {
            residuals.windows(2).map(|pair| u64::from(bits_of(pair[0].wrapping_sub(pair[1])))).sum()
        }
    }
}

#[inline(always)]
fn bits_of(distance: i64) -> u32 {
    u64::BITS - distance.unsigned_abs().leading_zeros()
}

pub(super) struct Estimator {
    /// All zero between calls.
    counts: Vec<u16>,
}

impl Default for Estimator {
    fn default() -> Self {
        Self { counts: vec![0; 1 << SLOT_BITS] }
    }
}

impl Estimator {
    /// The cost of all of `residuals`, which it may reorder. One that recurs is priced by how often the others equal
    /// it, and any other by how many are about as far from the median.
    #[inline(always)]
    pub(super) fn cost(&mut self, residuals: &mut [i64]) -> u64 {
        if residuals.is_empty() {
            return 0;
        }
        let few = residuals.len().min(MEDIAN_OF);
        let median = *residuals[..few].select_nth_unstable(few / 2).1;
        let slot = |residual: i64| slot_of(residual as u64, SLOT_BITS);
        let class = |residual: i64| {
            let distance = residual.wrapping_sub(median);
            (2 * bits_of(distance) as usize + usize::from(distance < 0)).min(CLASSES - 1)
        };
        let counts = &mut self.counts[..1 << SLOT_BITS];
        residuals.iter().for_each(|&residual| counts[slot(residual)] += 1);
        let log_total = u64::from(log2(residuals.len() as u32));
        let mut classes = [0; CLASSES];
        let mut cost = 0;
        for &residual in residuals.iter() {
            // The first of equal residuals pays for them all.
            match std::mem::take(&mut counts[slot(residual)]) {
                0 => {}
                count @ 1..=2 => classes[class(residual)] += u32::from(count),
                count => cost += u64::from(count) * (log_total - u64::from(log2(u32::from(count) - 1)).min(log_total)),
            }
        }
        for (class, count) in (0u64..).zip(classes).filter(|&(_, count)| count > 0) {
            cost += u64::from(count)
                * (log_total - u64::from(log2(count)).min(log_total) + (class / 2).saturating_sub(1) * BIT);
        }
        cost
    }
}
