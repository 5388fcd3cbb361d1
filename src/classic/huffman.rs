//! How long Huffman codes are: the yardstick in all three papers. Only the lengths are worked out, not the bits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The bits that the best prefix code spends on symbols with these counts, its table aside.
pub(super) fn huffman_bits(counts: &[u64]) -> u64 {
    let mut trees: BinaryHeap<_> = counts.iter().copied().filter(|&count| count > 0).map(Reverse).collect();
    let mut bits = 0;
    // Joining two trees adds a bit to every symbol in them.
    while let (Some(Reverse(a)), Some(Reverse(b))) = (trees.pop(), trees.pop()) {
        bits += a + b;
        trees.push(Reverse(a + b));
    }
    // Even a lone symbol takes a bit.
    bits.max(counts.iter().sum())
}

/// The length in bits of `bytes` under adaptive Huffman coding, by the method of Faller, Gallager and Knuth. A new
/// byte costs an escape code and 8 bits. The 1987 paper's Table IV compares with UNIX `compact`, a coder of this kind.
pub fn adaptive_huffman_bits(bytes: &[u8]) -> u64 {
    let mut tree =
        HuffmanTree { nodes: vec![HuffmanNode { weight: 0, parent: ROOT, holds: Holds::Escape }], leaves: [None; 256] };
    bytes.iter().map(|&byte| tree.code(byte)).sum()
}

const ROOT: usize = 0;

/// The nodes run from heaviest to lightest with siblings side by side, which is what makes it a Huffman tree.
struct HuffmanTree {
    nodes: Vec<HuffmanNode>,
    leaves: [Option<usize>; 256],
}

struct HuffmanNode {
    weight: u64,
    parent: usize,
    holds: Holds,
}

#[derive(Clone, Copy)]
enum Holds {
    /// The last node, which stands for all bytes not yet seen.
    Escape,
    Byte(u8),
    /// The children are the node at this index and the one after it.
    Children(usize),
}

impl HuffmanTree {
    /// Returns the length of the current code for `byte`, and then counts the byte.
    fn code(&mut self, byte: u8) -> u64 {
        let escape = self.nodes.len() - 1;
        let (bits, leaf) = match self.leaves[usize::from(byte)] {
            Some(leaf) => (self.depth(leaf), leaf),
            None => {
                self.nodes.extend([(); 2].map(|()| HuffmanNode { weight: 0, parent: escape, holds: Holds::Escape }));
                self.fill(escape, Holds::Children(escape + 1));
                self.fill(escape + 1, Holds::Byte(byte));
                (self.depth(escape) + 8, escape + 1)
            }
        };
        self.count(leaf);
        bits
    }

    fn depth(&self, node: usize) -> u64 {
        std::iter::successors(Some(node), |&node| (node != ROOT).then(|| self.nodes[node].parent)).count() as u64 - 1
    }

    /// Adds 1 to a leaf and its ancestors. Each first moves ahead of its equals, so that the order holds.
    fn count(&mut self, mut node: usize) {
        while node != ROOT {
            let HuffmanNode { weight, parent, holds } = self.nodes[node];
            let equals = (1..node).rev().take_while(|&other| self.nodes[other].weight == weight);
            // The escape's sibling weighs as much as its parent, and cannot take that one's place.
            if let Some(first) = equals.filter(|&other| other != parent).last() {
                self.fill(node, self.nodes[first].holds);
                self.fill(first, holds);
                node = first;
            }
            self.nodes[node].weight += 1;
            node = self.nodes[node].parent;
        }
        self.nodes[ROOT].weight += 1;
    }

    fn fill(&mut self, node: usize, holds: Holds) {
        self.nodes[node].holds = holds;
        match holds {
            Holds::Escape => {}
            Holds::Byte(byte) => self.leaves[usize::from(byte)] = Some(node),
            Holds::Children(first) => self.nodes[first..first + 2].iter_mut().for_each(|child| child.parent = node),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_adaptive_tree_is_always_a_huffman_tree() {
        for (name, bytes) in testkit::samples::all(1500) {
            let root = HuffmanNode { weight: 0, parent: ROOT, holds: Holds::Escape };
            let (mut tree, mut counts) = (HuffmanTree { nodes: vec![root], leaves: [None; 256] }, [0; 256]);
            for byte in bytes {
                tree.code(byte);
                counts[usize::from(byte)] += 1;
                let leaves = || tree.leaves.iter().zip(counts).filter_map(|(leaf, count)| Some(((*leaf)?, count)));
                let bits: u64 = leaves().map(|(leaf, count)| tree.depth(leaf) * count).sum();
                // The escape lengthens the rarest byte's code by a bit, unless that byte is alone.
                let rarest = leaves().map(|(_, count)| count).min().filter(|_| leaves().count() > 1);
                assert_eq!(bits, huffman_bits(&counts) + rarest.unwrap_or(0), "{name}");
            }
        }
    }
}
