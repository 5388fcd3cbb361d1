//! An adaptive model under an ideal coder, which spends exactly `log2(1 / p)` bits on a symbol.

/// Odds above this are turned into bits, well before an `f64` could overflow.
const LARGEST_ODDS: f64 = 1e200;

/// How the weights are halved, and at what total.
#[derive(Clone, Copy)]
pub(super) enum Halving {
    Never,
    Exact(f64),
    RoundedUp(f64),
}

pub(super) struct CountingModel {
    weights: Vec<f64>,
    total: f64,
    halving: Halving,
    /// The code length is `bits + log2(odds)`. Multiplying the odds up saves taking a logarithm for each symbol.
    bits: f64,
    odds: f64,
    /// The weighted-entropy estimate of the finished blocks, less the information at the start of this one.
    estimate: f64,
}

impl CountingModel {
    pub(super) fn new(symbols: usize, halving: Halving) -> Self {
        let mut model =
            Self { weights: vec![1.0; symbols], total: symbols as f64, halving, bits: 0.0, odds: 1.0, estimate: 0.0 };
        model.estimate -= model.information();
        model
    }

    #[inline]
    pub(super) fn code(&mut self, symbol: usize) {
        self.odds *= self.total / self.weights[symbol];
        if self.odds > LARGEST_ODDS {
            (self.bits, self.odds) = (self.bits(), 1.0);
        }
        match self.halving {
            Halving::Exact(limit) if self.total >= limit => self.rescale(|weight| (weight / 2.0).max(1.0)),
            Halving::RoundedUp(limit) if self.total >= limit => self.rescale(|weight| (weight / 2.0).ceil()),
            _ => {}
        }
        self.weights[symbol] += 1.0;
        self.total += 1.0;
    }

    pub(super) fn cost_of(&self, symbol: usize) -> f64 {
        (self.total / self.weights[symbol]).log2()
    }

    pub(super) fn bits(&self) -> f64 {
        self.bits + self.odds.log2()
    }

    /// Howard and Vitter's estimate of the code length. A block of `B` symbols takes the total weight from `B` to `2B`
    /// and the weighted entropy from `H` to `H'`, and costs about `2B H' - B H` bits: the growth in information. Put
    /// that way, it also covers the first and last blocks, whose lengths differ.
    pub(super) fn weighted_entropy(&self) -> f64 {
        self.estimate + self.information()
    }

    fn information(&self) -> f64 {
        information(self.weights.iter().copied())
    }

    #[cold]
    fn rescale(&mut self, halve: impl Fn(f64) -> f64) {
        self.estimate += self.information();
        self.weights.iter_mut().for_each(|weight| *weight = halve(*weight));
        self.total = self.weights.iter().sum();
        self.estimate -= self.information();
    }
}

/// The entropy of a distribution times its total weight.
pub(super) fn information(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let total: f64 = weights.clone().sum();
    weights.filter(|&weight| weight > 0.0).fold(0.0, |bits, weight| bits + weight * (total / weight).log2())
}
