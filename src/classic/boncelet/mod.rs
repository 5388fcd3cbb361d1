//! Boncelet's block arithmetic code (IEEE Transactions on Information Theory, 1993).
//!
//! It turns a varying number of symbols into each codeword of a fixed width. Every symbol splits the codewords still
//! open among the alphabet and keeps its own part; when one is left, that is written and the coder starts afresh. So a
//! damaged codeword spoils only its own symbols. There is no checksum.
//!
//! ```
//! use arcz::classic::boncelet::{BlockCode, Split};
//!
//! let code = BlockCode::new(&[95, 5], 16, Split::Good)?;
//! let symbols: Vec<usize> = (0..1000).map(|i| usize::from(i % 20 == 0)).collect();
//! let words = code.encode(symbols.iter().copied())?;
//! assert!(words.len() < 25);
//! assert_eq!(code.decode(&words)?.collect::<arcz::Result<Vec<_>>>()?, symbols);
//! # Ok::<(), arcz::Error>(())
//! ```

mod split;

pub use split::Split;

use crate::coding::{Model, StaticModel};
use crate::{Error, ErrorKind, Result};
use split::Splitter;
use std::collections::BTreeMap;

/// A code for independent symbols with fixed probabilities. The codebook is never stored.
#[derive(Clone, Debug)]
pub struct BlockCode {
    /// The code works with ranks, from the least likely symbol up.
    symbol_of_rank: Vec<usize>,
    rank_of_symbol: Vec<usize>,
    probability_of_rank: Vec<f64>,
    splitter: Splitter,
    /// The inner nodes of the whole parsing tree, whose leaves are the codewords.
    nodes: u32,
}

impl BlockCode {
    /// A code of `bits`-bit codewords for the symbols from 0 up, which occur in proportion to `counts`.
    ///
    /// # Errors
    /// If the counts make no [`StaticModel`], if `bits` is above 32, or unless there are from 2 to `2^bits` symbols.
    pub fn new(counts: &[u32], bits: u32, split: Split) -> Result<Self> {
        let total = StaticModel::new(counts)?.total();
        let symbols = counts.len();
        if bits > 32 || !(2..=1 << bits).contains(&(symbols as u64)) {
            return Err(Error::invalid(format!(
                "a block code has codewords of at most 32 bits and 2 to 2^bits symbols, not {bits} bits and {symbols}"
            )));
        }
        let mut symbol_of_rank: Vec<usize> = (0..symbols).collect();
        symbol_of_rank.sort_by_key(|&symbol| counts[symbol]);
        let mut rank_of_symbol = vec![0; symbols];
        symbol_of_rank.iter().enumerate().for_each(|(rank, &symbol)| rank_of_symbol[symbol] = rank);
        let sorted: Vec<u32> = symbol_of_rank.iter().map(|&symbol| counts[symbol]).collect();
        let probability_of_rank = sorted.iter().map(|&count| f64::from(count) / f64::from(total)).collect();
        let nodes = (((1 << bits) - 1) / (symbols as u64 - 1)) as u32;
        let splitter = Splitter::new(&sorted, nodes, split);
        Ok(Self { symbol_of_rank, rank_of_symbol, probability_of_rank, splitter, nodes })
    }

    /// The codewords for `symbols`, each below `2^bits`.
    ///
    /// The input seldom ends just as a codeword does. So the last codeword is filled up with the least likely symbol,
    /// and one more word follows, which says how many of its symbols are real.
    ///
    /// # Errors
    /// If a symbol is not in the alphabet.
    pub fn encode(&self, symbols: impl IntoIterator<Item = usize>) -> Result<Vec<u32>> {
        let mut words = Vec::new();
        let (mut word, mut nodes, mut held) = (0, self.nodes, 0);
        for symbol in symbols {
            let rank = self.rank_of_symbol.get(symbol);
            let rank = rank.ok_or_else(|| Error::invalid(format!("the code has no symbol {symbol}")))?;
            let branch = self.splitter.branch(nodes, *rank);
            (word, nodes, held) = (word + branch.first_word, branch.nodes, held + 1);
            if nodes == 0 {
                words.push(word);
                (word, nodes, held) = (0, self.nodes, 0);
            }
        }
        words.extend([word, held]);
        Ok(words)
    }

    /// The symbols of `words`, which must be all that [`encode`](Self::encode) returned: a cut is seldom noticed.
    ///
    /// A word that is no codeword yields one error, and decoding goes on with the next.
    ///
    /// # Errors
    /// If there are fewer than the two words that end every stream.
    pub fn decode<'a>(&'a self, words: &'a [u32]) -> Result<impl Iterator<Item = Result<usize>> + 'a> {
        let [whole @ .., last, held] = words else {
            return Err(Error::new(ErrorKind::Truncated, "the block code's last two words are missing"));
        };
        let whole = whole.iter().flat_map(|&word| self.symbols_of(word));
        Ok(whole.chain(self.symbols_of(*last).take(*held as usize)))
    }

    /// The symbols of one codeword, or one error.
    #[inline]
    fn symbols_of(&self, mut word: u32) -> impl Iterator<Item = Result<usize>> {
        let mut nodes = self.nodes;
        let mut unused = u64::from(word) > u64::from(nodes) * (self.symbol_of_rank.len() as u64 - 1);
        std::iter::from_fn(move || {
            if std::mem::take(&mut unused) {
                nodes = 0;
                return Some(Err(Error::corrupt(format!("{word} is not a codeword"))));
            }
            let branch = (nodes > 0).then(|| self.splitter.branch_holding(nodes, word))?;
            (word, nodes) = (word - branch.first_word, branch.nodes);
            Some(Ok(self.symbol_of_rank[branch.rank]))
        })
    }

    /// How many symbols a codeword holds on average: the paper's `N(K)`.
    ///
    /// # Errors
    /// [`ErrorKind::Limit`] if the sum has over 2^25 terms, which takes codewords of more than 24 bits.
    pub fn expected_symbols(&self) -> Result<f64> {
        // Each inner node that the coder passes takes one symbol, and subtrees of equal size are alike.
        let mut chance_of_size = BTreeMap::from([(self.nodes, 1.0)]);
        let (mut expected, mut terms) = (0.0, 0);
        while let Some((nodes @ 1.., chance)) = chance_of_size.pop_last() {
            expected += chance;
            terms += self.probability_of_rank.len();
            if terms > 1 << 25 {
                return Err(Error::new(ErrorKind::Limit, "this code has too many states to sum over"));
            }
            for branch in self.splitter.branches(nodes) {
                *chance_of_size.entry(branch.nodes).or_default() += chance * self.probability_of_rank[branch.rank];
            }
        }
        Ok(expected)
    }
}
