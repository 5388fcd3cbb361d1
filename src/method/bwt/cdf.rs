//! An adaptive distribution over sixteen symbols, updated with one vector operation.

use super::streams::Coder;
use super::vector::{LANES, Row, Simd};

const TOP: i16 = 32_752;
const FIRST_RATE: i16 = 10_000;
static GOALS: [Row; LANES] = Row::steps(0, 0, TOP);
pub(super) const BUT_FIRST: Row = Row::steps(0, 0, -1)[0];

/// Lane `k` is where symbol `k` starts, except that lane 0 holds the learning rate, in 32768ths.
///
/// The update that moves the other lanes moves the rate towards a floor, and so makes it fall like `1 / count`.
#[derive(Clone, Copy)]
pub(super) struct Cdf(Row);

impl Cdf {
    pub(super) const NEW: Self = {
        let mut row = Row::ramp(TOP / LANES as i16);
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

/// Codes a symbol by the mean of two distributions, each given with its least rate, and teaches it to both.
#[inline(always)]
pub(super) fn code(
    simd: impl Simd,
    coder: &mut impl Coder,
    a: (&mut Cdf, i16),
    b: (&mut Cdf, i16),
    symbol: usize,
) -> usize {
    let symbol = coder.code(simd, simd.and(simd.mean(a.0.0, b.0.0), BUT_FIRST), symbol);
    a.0.learn(simd, symbol, a.1);
    b.0.learn(simd, symbol, b.1);
    symbol
}
