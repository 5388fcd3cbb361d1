//! The paper's two models of bytes. Both give the first symbol the top interval, and [`EOF`] the bottom one.

use super::region::Precision;
use crate::coding::Model;
use crate::{Error, Result};
use std::array;
use std::ops::Range;

/// The symbol that ends a stream. The symbols below it are the bytes.
pub const EOF: usize = 256;

const SYMBOLS: usize = EOF + 1;

/// Counts, each with the sum of itself and all after it. So `sums[0]` is the total.
#[derive(Clone, Debug)]
struct CumulativeCounts {
    sums: [u32; SYMBOLS + 1],
}

impl CumulativeCounts {
    fn new(count: impl Fn(usize) -> u32) -> Self {
        let mut sums = [0; SYMBOLS + 1];
        for index in (0..SYMBOLS).rev() {
            sums[index] = sums[index + 1] + count(index);
        }
        Self { sums }
    }

    #[inline]
    fn count(&self, index: usize) -> u32 {
        self.sums[index] - self.sums[index + 1]
    }

    #[inline]
    fn interval(&self, index: usize) -> Range<u32> {
        self.sums[index + 1]..self.sums[index]
    }

    /// A linear search, which is short when the common symbols come first.
    #[inline]
    fn index_at(&self, point: u32) -> usize {
        self.sums[1..].iter().take_while(|&&start| start > point).count()
    }
}

/// The paper's fixed model: the frequencies of bytes in a sample of the Brown Corpus, out of 8,000.
#[derive(Clone, Debug)]
pub struct EnglishModel(CumulativeCounts);

#[rustfmt::skip]
const FROM_SPACE_TO_DELETE: [u32; 96] = [
    1236,   1,  21,   9,   3,   1,  25,  15,   2,   2,   2,   1,  79,  19,  60,   1,
      15,  15,   8,   5,   4,   7,   5,   4,   4,   6,   3,   2,   1,   1,   1,   1,
       1,  24,  15,  22,  12,  15,  10,   9,  16,  16,   8,   6,  12,  23,  13,  11,
      14,   1,  14,  28,  29,   6,   3,  11,   1,   3,   1,   1,   1,   1,   1,   3,
       1, 491,  85, 173, 232, 744, 127, 110, 293, 418,   6,  39, 250, 139, 429, 446,
     111,   5, 388, 375, 531, 152,  57,  97,  12, 101,   5,   2,   1,   2,   3,   1,
];

impl Default for EnglishModel {
    fn default() -> Self {
        Self(CumulativeCounts::new(|symbol| match symbol {
            10 => 124,
            32..128 => FROM_SPACE_TO_DELETE[symbol - 32],
            _ => 1,
        }))
    }
}

impl Model for EnglishModel {
    fn total(&self) -> u32 {
        self.0.sums[0]
    }

    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        (symbol <= EOF).then(|| self.0.interval(symbol))
    }

    fn symbol_at(&self, point: u32) -> usize {
        self.0.index_at(point)
    }
}

/// The paper's adaptive model. It counts the bytes, keeps them ranked by count, and halves the counts when their total
/// is as large as the coder allows. The default is for [`Precision::PAPER`].
#[derive(Clone, Debug)]
pub struct RankedModel {
    /// The counts in order of rank, largest first.
    counts: CumulativeCounts,
    symbol_of_rank: [u16; SYMBOLS],
    rank_of_symbol: [u16; SYMBOLS],
    max_total: u32,
}

impl RankedModel {
    /// A model whose total stays within `precision`.
    ///
    /// # Errors
    /// If the counts have fewer than 9 bits, which is too few to give 257 symbols one each.
    pub fn new(precision: Precision) -> Result<Self> {
        match precision.max_total() {
            max_total if max_total as usize > SYMBOLS => Ok(Self { max_total, ..Self::default() }),
            _ => Err(Error::invalid("a model of 257 symbols needs counts of at least 9 bits")),
        }
    }

    #[inline]
    pub(super) fn interval_of(&self, symbol: usize) -> Range<u32> {
        self.counts.interval(self.rank_of_symbol[symbol].into())
    }
}

impl Default for RankedModel {
    fn default() -> Self {
        let in_order = array::from_fn(|index| index as u16);
        let max_total = Precision::PAPER.max_total();
        Self { counts: CumulativeCounts::new(|_| 1), symbol_of_rank: in_order, rank_of_symbol: in_order, max_total }
    }
}

impl Model for RankedModel {
    #[inline]
    fn total(&self) -> u32 {
        self.counts.sums[0]
    }

    #[inline]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        (symbol <= EOF).then(|| self.interval_of(symbol))
    }

    #[inline]
    fn symbol_at(&self, point: u32) -> usize {
        self.symbol_of_rank[self.counts.index_at(point)].into()
    }

    #[inline]
    fn update(&mut self, symbol: usize) {
        if symbol >= EOF {
            return;
        }
        if self.total() == self.max_total {
            self.counts = CumulativeCounts::new(|rank| self.counts.count(rank).div_ceil(2));
        }
        // Trading places with the first symbol of equal count keeps the ranks sorted when this count grows.
        let old_rank = usize::from(self.rank_of_symbol[symbol]);
        let count = self.counts.count(old_rank);
        let rank = (0..old_rank).rfind(|&rank| self.counts.count(rank) != count).map_or(0, |larger| larger + 1);
        self.rank_of_symbol.swap(symbol, self.symbol_of_rank[rank].into());
        self.symbol_of_rank.swap(old_rank, rank);
        self.counts.sums[..=rank].iter_mut().for_each(|sum| *sum += 1);
    }
}
