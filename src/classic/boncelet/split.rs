//! How the open codewords are shared among the symbols.
//!
//! A parsing tree for `m` symbols with `L` inner nodes has `1 + L (m - 1)` leaves, or codewords. To waste none, it is
//! the `L - 1` nodes below the root that are shared out. All of it is in integers, so every machine splits alike.

/// The rule that shares the codewords among the symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// The good quantiser: from the least likely symbol up, each takes its share of what is left. O(m) a symbol.
    Good,
    /// The fast quantiser: it rounds cumulative shares. O(1) a symbol to encode, and O(log m) to decode.
    Fast,
    /// The best split there is, from a table, once at most 2^16 codewords are open; until then, the good quantiser.
    Optimal,
}

const MOST_TABULATED_WORDS: u32 = 1 << 16;

/// Probabilities are fractions of this.
const ONE: i64 = 1 << 31;

/// One symbol's subtree.
pub(super) struct Branch {
    pub(super) rank: usize,
    /// Counted from the first codeword of the tree that was split.
    pub(super) first_word: u32,
    pub(super) nodes: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Splitter {
    symbols: usize,
    split: Split,
    /// For the good quantiser: rank `r` takes `slope * left + offset` of the nodes left.
    slopes_and_offsets: Vec<(i64, i64)>,
    /// For the fast one: the probability of the ranks before `r`.
    cumulative: Vec<i64>,
    /// For the optimal split: row `L - 1` has the nodes of the ranks before `r` in a tree of `L`.
    table: Vec<u32>,
}

impl Splitter {
    /// `counts` ascend, and `nodes` is the size of the largest tree.
    pub(super) fn new(counts: &[u32], nodes: u32, split: Split) -> Self {
        let symbols = counts.len() as i64;
        let total: i64 = counts.iter().copied().map(i64::from).sum();
        let mut slopes_and_offsets = Vec::new();
        let mut cumulative = vec![0];
        let mut before = 0;
        for (rank, count) in (0..).zip(counts.iter().copied().map(i64::from)) {
            // The codewords left are `symbols - rank + left * (symbols - 1)`. Take this rank's share, in whole nodes.
            // A tie rounds down, in favour of the likelier symbols, which is what gives the paper's Table I.
            let slope = count * ONE / (total - before);
            slopes_and_offsets.push((slope, (slope * (symbols - rank) - ONE).div_euclid(symbols - 1) + ONE / 2 - 1));
            before += count;
            cumulative.push(before * ONE / total);
        }
        let rows =
            if split == Split::Optimal { nodes.min((MOST_TABULATED_WORDS - 1) / (symbols as u32 - 1)) } else { 0 };
        Self { symbols: counts.len(), split, slopes_and_offsets, cumulative, table: optimal_table(counts, rows) }
    }

    /// Every branch of a tree of `nodes`, by rank.
    #[inline]
    pub(super) fn branches(&self, nodes: u32) -> impl Iterator<Item = Branch> {
        let direct = self.is_direct(nodes);
        let mut before = 0;
        self.slopes_and_offsets.iter().enumerate().map(move |(rank, &(slope, offset))| {
            if direct {
                return self.direct_branch(nodes, rank);
            }
            let left = i64::from(nodes - 1 - before);
            let own = ((slope * left + offset) >> ONE.ilog2()).max(0).min(left) as u32;
            before += own;
            Branch { rank, first_word: self.first_word(rank, before - own), nodes: own }
        })
    }

    #[inline]
    pub(super) fn branch(&self, nodes: u32, rank: usize) -> Branch {
        if self.is_direct(nodes) {
            return self.direct_branch(nodes, rank);
        }
        self.branches(nodes).find(|branch| branch.rank == rank).expect("every rank has a branch")
    }

    /// The branch that holds `word`, which is one of the tree's codewords.
    #[inline]
    pub(super) fn branch_holding(&self, nodes: u32, word: u32) -> Branch {
        if !self.is_direct(nodes) {
            let holds = |branch: &Branch| word <= branch.first_word + self.first_word(0, branch.nodes);
            return self.branches(nodes).find(holds).expect("the branches hold every codeword");
        }
        let (mut low, mut high) = (0, self.symbols);
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.first_word(middle, self.nodes_before(nodes, middle)) <= word { low = middle } else { high = middle }
        }
        self.direct_branch(nodes, low)
    }

    /// Whether a branch can be computed directly, without working out the branches before it.
    #[inline]
    fn is_direct(&self, nodes: u32) -> bool {
        self.split == Split::Fast || u64::from(nodes) * (self.symbols as u64 + 1) <= self.table.len() as u64
    }

    #[inline]
    fn direct_branch(&self, nodes: u32, rank: usize) -> Branch {
        let before = self.nodes_before(nodes, rank);
        Branch { rank, first_word: self.first_word(rank, before), nodes: self.nodes_before(nodes, rank + 1) - before }
    }

    #[inline]
    fn nodes_before(&self, nodes: u32, rank: usize) -> u32 {
        match self.split {
            Split::Fast => ((i64::from(nodes - 1) * self.cumulative[rank] + ONE / 2) >> ONE.ilog2()) as u32,
            _ => self.table[(nodes as usize - 1) * (self.symbols + 1) + rank],
        }
    }

    #[inline]
    fn first_word(&self, rank: usize, nodes_before: u32) -> u32 {
        rank as u32 + nodes_before * (self.symbols as u32 - 1)
    }
}

/// Solves the paper's dynamic programme without its search. A node adds its probability to the expected number of
/// symbols, so the best tree of `L` nodes holds the `L` likeliest, as Tunstall saw. It is the best tree of `L - 1`
/// with one more node, and each of its subtrees is a best tree too.
fn optimal_table(counts: &[u32], rows: u32) -> Vec<u32> {
    let total: u128 = counts.iter().copied().map(u128::from).sum();
    let mut table = Vec::new();
    let mut shares = vec![0; counts.len()];
    // The probabilities of the nodes, likeliest first. The root is certain.
    let mut likeliest = vec![1u128 << 64];
    for _ in 0..rows {
        table.push(0);
        table.extend(shares.iter().scan(0, |sum, &share| {
            *sum += share as u32;
            Some(*sum)
        }));
        let offers = (0..counts.len()).map(|rank| (u128::from(counts[rank]) * likeliest[shares[rank]], rank));
        let (weight, rank) = offers.fold((0, 0), Ord::max);
        shares[rank] += 1;
        likeliest.push(weight / total);
    }
    table
}
