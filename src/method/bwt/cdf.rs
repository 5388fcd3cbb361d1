//! An adaptive distribution over sixteen symbols, updated with one vector operation.

use super::streams::SymbolCoder;
use super::vector::{ALL_BUT_FIRST, LANES, PROBABILITY_TOTAL, Row, Simd};

/// The learning rate of a new distribution, in 32768ths. It is part of the format.
const FIRST_RATE: i16 = 10_000;
/// For each symbol, the distribution in which that symbol is certain. Learning moves part of the way towards it.
static GOALS: [Row; LANES] = Row::steps(0, 0, PROBABILITY_TOTAL);

/// Lane `k` is where symbol `k` starts, except that lane 0 holds the learning rate, in 32768ths.
///
/// The update that moves the other lanes moves the rate towards a floor, and so makes it fall like `1 / count`.
#[derive(Clone, Copy)]
pub(super) struct Cdf(Row);

impl Cdf {
    pub(super) const NEW: Self = {
        let mut row = Row::ramp(PROBABILITY_TOTAL / LANES as i16);
        row.0[0] = FIRST_RATE;
        Self(row)
    };

    #[inline(always)]
    fn learn(&mut self, simd: impl Simd, symbol: usize, least_rate: i16) {
        let mut floor = Row::ZERO;
        floor.0[0] = least_rate;
        let step = simd.scale(simd.sub(simd.add(GOALS[symbol], floor), self.0), simd.splat(self.0.0[0]));
        self.0 = simd.add(self.0, step);
    }
}

/// Codes a symbol under the mean of two distributions, updates both, and returns the symbol. Each distribution comes
/// with the floor of its learning rate.
#[inline(always)]
pub(super) fn code(
    simd: impl Simd,
    coder: &mut impl SymbolCoder,
    a: (&mut Cdf, i16),
    b: (&mut Cdf, i16),
    symbol: usize,
) -> usize {
    let symbol = coder.code(simd, simd.and(simd.mean(a.0.0, b.0.0), ALL_BUT_FIRST), symbol);
    a.0.learn(simd, symbol, a.1);
    b.0.learn(simd, symbol, b.1);
    symbol
}
