//! The Fenwick tree's sums in nodes of 16: two levels, each updated and searched by one AVX2 operation.
#![allow(unsafe_code)]

use super::window::Sums;
use crate::backend::{Backend, Isa};
use std::arch::x86_64::*;

/// A node with 16 children. Entry `i` is the total weight of the children before child `i`.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct SumNode([u16; 16]);

/// For each child, a mask of the entries whose sums include it.
static AFTER: [SumNode; 16] = {
    let mut nodes = [SumNode([0; 16]); 16];
    let mut cell = 0;
    while cell < 256 {
        nodes[cell / 16].0[cell % 16] = if cell % 16 > cell / 16 { u16::MAX } else { 0 };
        cell += 1;
    }
    nodes
};

/// The running sums of 256 weights. A value of this type proves that the CPU has AVX2.
#[derive(Clone)]
pub(crate) struct Wide {
    root: SumNode,
    leaves: [SumNode; 16],
    weights: [u16; 256],
}

impl Wide {
    /// Returns `None` on the portable back end. The weights must add up to 2^16, and none may be zero.
    pub(crate) fn new(backend: Backend, weights: [u16; 256]) -> Option<Self> {
        let mut wide = Self { root: SumNode([0; 16]), leaves: [SumNode([0; 16]); 16], weights };
        let mut sum = 0u16;
        for (symbol, weight) in weights.into_iter().enumerate() {
            if symbol % 16 == 0 {
                wide.root.0[symbol / 16] = sum;
            }
            wide.leaves[symbol / 16].0[symbol % 16] = sum - wide.root.0[symbol / 16];
            sum = sum.wrapping_add(weight);
        }
        (backend.isa() != Isa::Portable).then_some(wide)
    }
}

impl SumNode {
    #[inline(always)]
    fn vector(&self) -> __m256i {
        bytemuck::cast(self.0)
    }

    /// The last child that starts at or before `target`.
    #[inline(always)]
    fn child_at(&self, target: u32) -> usize {
        // SAFETY: nodes are searched only through a `Wide`, which proves AVX2.
        let reached = unsafe {
            let target = _mm256_set1_epi16(target as i16);
            _mm256_movemask_epi8(_mm256_cmpeq_epi16(_mm256_max_epu16(self.vector(), target), target))
        };
        ((reached as u32 >> 2).count_ones() as usize / 2) & 15
    }

    #[inline(always)]
    fn add(&mut self, child: u8, change: u16) {
        // SAFETY: nodes are updated only through a `Wide`, which proves AVX2.
        self.0 = bytemuck::cast(unsafe {
            let change = _mm256_and_si256(AFTER[usize::from(child)].vector(), _mm256_set1_epi16(change as i16));
            _mm256_add_epi16(self.vector(), change)
        });
    }
}

impl Sums for Wide {
    #[inline(always)]
    fn interval(&self, symbol: u8) -> (u32, u32) {
        let symbol = usize::from(symbol);
        let start = u32::from(self.root.0[symbol / 16]) + u32::from(self.leaves[symbol / 16].0[symbol % 16]);
        (start, self.weights[symbol].into())
    }

    #[inline(always)]
    fn search<const N: usize>(models: &[Self; N], targets: [u32; N]) -> [u8; N] {
        let (mut highs, mut symbols) = ([0; N], [0; N]);
        for part in 0..N {
            highs[part] = models[part].root.child_at(targets[part]);
        }
        for part in 0..N {
            let (model, high) = (&models[part], highs[part]);
            symbols[part] =
                (high * 16 + model.leaves[high].child_at(targets[part] - u32::from(model.root.0[high]))) as u8;
        }
        symbols
    }

    #[inline(always)]
    fn transfer(&mut self, from: u8, to: u8, weight: u16) {
        for (symbol, change) in [(from, weight.wrapping_neg()), (to, weight)] {
            self.root.add(symbol / 16, change);
            self.leaves[usize::from(symbol / 16)].add(symbol % 16, change);
            self.weights[usize::from(symbol)] = self.weights[usize::from(symbol)].wrapping_add(change);
        }
    }
}
