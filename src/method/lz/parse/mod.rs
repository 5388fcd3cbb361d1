//! The parsers, which find a block's matches. All give the same kind of sequences.
#![allow(unsafe_code)]

mod hashes;
mod rows;
mod text;

use super::encode::knob;
use super::format::{MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH, Sequence};
use crate::backend::Backend;
use crate::error::Result;
use crate::platform::Buffer;
use text::{HEAD, Run, TAIL};

/// The parsers run this many positions between checks on the size of the piece.
const STRETCH: usize = 16 << 10;

/// One piece's sequences, and all its literals. Those that the sequences do not take come last.
#[derive(Default)]
pub(super) struct Found {
    pub(super) sequences: Vec<Sequence>,
    pub(super) literals: Vec<u8>,
}

/// A parser's tables.
#[derive(Default)]
pub(super) struct Parser {
    table: Buffer<u32>,
}

/// A parse of one block, under way.
pub(super) struct Parse<'a> {
    level: u8,
    block: &'a [u8],
    table: &'a mut [u32],
    state: State,
    k: [usize; 6],
}

#[derive(Clone, Copy)]
struct State {
    /// The next position to try.
    position: usize,
    /// The first byte that is in no sequence yet.
    anchor: usize,
    /// The last two offsets, each at most `position - HEAD`.
    recent: [usize; 2],
    /// For the rows: the first position not yet entered.
    entered: usize,
}

impl Parser {
    pub(super) fn begin<'a>(&'a mut self, level: u8, block: &'a [u8]) -> Result<Parse<'a>> {
        self.table.reset(1 << knob("TB", 17))?;
        self.table.fill(0);
        let state = State { position: HEAD + 1, anchor: 0, recent: [1, 1], entered: HEAD };
        Ok(Parse {
            level,
            block,
            table: &mut self.table,
            state,
            k: [knob("PS", 24000), knob("PL", 64000), knob("A", 5), knob("B", 8), knob("C", 8), knob("D", 0)],
        })
    }
}

impl Parse<'_> {
    /// Replaces `found` with the next piece. Returns false at the end of the block.
    pub(super) fn next_piece(&mut self, backend: Backend, found: &mut Found) -> bool {
        found.sequences.clear();
        found.literals.clear();
        let (block, start) = (self.block, self.state.anchor);
        let last = block.len().saturating_sub(TAIL);
        while self.state.position < last
            && found.sequences.len() < self.k[0]
            && found.literals.len() + (self.state.position - self.state.anchor) < self.k[1]
        {
            let limit = last.min(self.state.position + STRETCH);
            let mut run = Run::new(block, self.state, limit, found);
            let k = self.k;
            let table = &mut *self.table;
            self.state = match self.level {
                1 => backend.run(
                    #[inline(always)]
                    || {
                        hashes::single(&mut run, table, k);
                        run.finish()
                    },
                ),
                2 => backend.run(
                    #[inline(always)]
                    || {
                        hashes::batched(&mut run, table, k);
                        run.finish()
                    },
                ),
                3 => backend.run(
                    #[inline(always)]
                    || {
                        hashes::double(&mut run, table, k);
                        run.finish()
                    },
                ),
                _ => backend.run(
                    #[inline(always)]
                    || {
                        rows::lazy(&mut run, table, k);
                        run.finish()
                    },
                ),
            };
        }
        let end = if self.state.position < last { self.state.position } else { block.len() };
        found.literals.extend_from_slice(&block[self.state.anchor..end]);
        self.state.anchor = end;
        debug_assert!(found.sequences.len() <= MAX_SEQUENCES && found.literals.len() <= MAX_LITERALS);
        let _ = MIN_MATCH;
        end > start
    }
}
