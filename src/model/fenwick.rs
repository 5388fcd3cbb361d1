//! The binary Fenwick tree: update, cumulative weight and search, each O(log n) in the worst case.

/// The weights of symbols `0..len`, with their running sums. The total must fit in a `u32`.
#[derive(Clone, Debug)]
pub(crate) struct Fenwick {
    /// Node `i` sums the `i & -i` weights that end with symbol `i - 1`. Node 0 is unused.
    nodes: Vec<u32>,
    weights: Vec<u32>,
}

impl Fenwick {
    pub(crate) fn new(weights: Vec<u32>) -> Self {
        let mut nodes = [&[0], &weights[..]].concat();
        for node in 1..nodes.len() {
            let parent = node + lowest_bit(node);
            if parent < nodes.len() {
                nodes[parent] += nodes[node];
            }
        }
        Self { nodes, weights }
    }

    #[inline(always)]
    pub(crate) fn weight(&self, symbol: usize) -> u32 {
        self.weights[symbol]
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, symbol: usize, change: i32) {
        self.weights[symbol] = self.weights[symbol].wrapping_add_signed(change);
        let mut node = symbol + 1;
        while let Some(sum) = self.nodes.get_mut(node) {
            *sum = sum.wrapping_add_signed(change);
            node += lowest_bit(node);
        }
    }

    /// The total weight of the symbols before `symbol`.
    #[inline(always)]
    pub(crate) fn below(&self, symbol: usize) -> u32 {
        let (mut node, mut sum) = (symbol, 0);
        while node > 0 {
            sum += self.nodes[node];
            node &= node - 1;
        }
        sum
    }

    /// The symbol whose interval holds `target`, which must be below the total, and where that interval starts.
    #[inline(always)]
    pub(crate) fn find(&self, target: u32) -> (usize, u32) {
        let (mut symbol, mut start) = (0, 0);
        // Each step skips the next `stride` symbols if their intervals all end at or before the target.
        let mut stride = self.weights.len().next_power_of_two() / 2;
        while stride > 0 {
            let reach = self.nodes.get(symbol + stride).map_or(u32::MAX, |sum| start + sum);
            (symbol, start) =
                std::hint::select_unpredictable(reach <= target, (symbol + stride, reach), (symbol, start));
            stride /= 2;
        }
        (symbol, start)
    }
}

#[inline(always)]
fn lowest_bit(node: usize) -> usize {
    node & node.wrapping_neg()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_search_match_a_plain_array() {
        let mut rng = fastrand::Rng::with_seed(2);
        for len in [1, 2, 3, 17, 256, 257] {
            let mut plain: Vec<u32> = (0..len).map(|_| rng.u32(1..50)).collect();
            let mut tree = Fenwick::new(plain.clone());
            for _ in 0..500 {
                let symbol = rng.usize(..len);
                let change = rng.i32(1 - plain[symbol] as i32..40);
                plain[symbol] = plain[symbol].wrapping_add_signed(change);
                tree.add(symbol, change);
                let probe = rng.usize(..len);
                let start: u32 = plain[..probe].iter().sum();
                assert_eq!((tree.below(probe), tree.weight(probe)), (start, plain[probe]));
                assert_eq!(tree.find(start), (probe, start));
                assert_eq!(tree.find(start + plain[probe] - 1), (probe, start));
            }
        }
    }
}
