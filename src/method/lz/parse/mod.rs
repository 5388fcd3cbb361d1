//! The parsers, which find a block's matches. All give the same kind of sequences.
#![allow(unsafe_code)]

mod chains;
mod compare;
mod entry;
mod gain;
mod greedy;
mod haystack;
mod optimal;
mod piece;
mod rows;
mod sparse;

pub(super) use piece::Piece;

use super::effort::{Effort, Strategy};
use crate::backend::Backend;
use crate::error::Result;
use crate::platform::Buffer;
use chains::Chains;
use compare::Compare;
use greedy::Greedy;
use haystack::Haystack;
use optimal::OptimalParser;
use piece::{MatchFinder, Pass};
use rows::Rows;
use sparse::Sparse;

/// A parser's memory.
#[derive(Default)]
pub(super) struct Parser {
    slots: Buffer<u32>,
    links: Buffer<u32>,
    piece: Piece,
}

impl Parser {
    /// Calls `write` with each piece.
    pub(super) fn parse(
        &mut self,
        backend: Backend,
        effort: Effort,
        block: &[u8],
        write: &mut dyn FnMut(&Piece) -> Result<()>,
    ) -> Result<()> {
        self.slots.reset(effort.slots())?;
        self.slots.fill(0);
        let slots = &mut self.slots[..];
        let piece = &mut self.piece;
        match effort.strategy {
            Strategy::Quick => drive(Greedy::<false>::new(slots, effort.bytes), backend, block, piece, write),
            Strategy::Careful => drive(Greedy::<true>::new(slots, effort.bytes), backend, block, piece, write),
            Strategy::Chains => {
                self.links.reset(Chains::links_len(block.len()))?;
                let links = &mut self.links[..];
                let chains = backend.run(
                    #[inline(always)]
                    || Chains::new(block, slots, links, effort.bytes),
                );
                drive(chains, backend, block, piece, write)
            }
            Strategy::Optimal(effort) if effort.is_deep => {
                drive(OptimalParser::<8>::new(block, slots, effort), backend, block, piece, write)
            }
            Strategy::Optimal(effort) => {
                drive(OptimalParser::<4>::new(block, slots, effort), backend, block, piece, write)
            }
            Strategy::Sparse { stride } => drive(Sparse::new(slots, stride), backend, block, piece, write),
            Strategy::Rows(depth) => drive(Rows::new(slots, effort.bytes, depth), backend, block, piece, write),
        }
    }
}

/// Runs `finder` over the block a stretch at a time, and calls `write` with each piece as it fills.
fn drive<F: MatchFinder>(
    mut finder: F,
    backend: Backend,
    block: &[u8],
    piece: &mut Piece,
    write: &mut dyn FnMut(&Piece) -> Result<()>,
) -> Result<()> {
    piece.restart();
    loop {
        if piece.close_if_due(block, F::PIECE_SIZE) {
            write(piece)?;
            piece.clear();
        }
        if piece.is_done(block) {
            return Ok(());
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(compare) = compare::Avx2::new(backend) {
            backend.run(
                #[inline(always)]
                || parse_stretch(&mut finder, Haystack { block, compare }, piece),
            );
            continue;
        }
        backend.run(|| parse_stretch(&mut finder, Haystack { block, compare: compare::Baseline }, piece));
    }
}

#[inline(always)]
fn parse_stretch(finder: &mut impl MatchFinder, haystack: Haystack<impl Compare>, piece: &mut Piece) {
    let mut pass = Pass::new(haystack, piece);
    finder.parse(&mut pass);
    pass.finish();
}
