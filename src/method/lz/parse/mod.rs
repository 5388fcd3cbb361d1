//! The parsers, which find a block's matches. All give the same kind of sequences.
#![allow(unsafe_code)]

mod chains;
mod compare;
mod entry;
mod found;
mod gain;
mod greedy;
mod rows;
mod sparse;
mod text;

pub(super) use found::Found;

use super::effort::{Effort, Strategy};
use crate::backend::Backend;
use crate::error::Result;
use crate::platform::Buffer;
use chains::Chains;
use compare::Compare;
use found::Run;
use greedy::Greedy;
use rows::Rows;
use sparse::Sparse;
use text::Text;

/// A parser's memory.
#[derive(Default)]
pub(super) struct Parser {
    slots: Buffer<u32>,
    links: Buffer<u32>,
    found: Found,
}

/// A way to parse.
trait Search {
    /// Goes on until the run is no longer open.
    fn parse(&mut self, run: &mut Run<impl Compare>);
}

impl Parser {
    /// Calls `write` with each piece.
    pub(super) fn parse(
        &mut self,
        backend: Backend,
        effort: Effort,
        block: &[u8],
        write: &mut dyn FnMut(&Found) -> Result<()>,
    ) -> Result<()> {
        self.slots.reset(1 << effort.table_bits)?;
        self.slots.fill(0);
        let (slots, found) = (&mut self.slots[..], &mut self.found);
        match effort.strategy {
            Strategy::Quick => drive(Greedy::<false>::new(slots, effort.bytes), backend, block, found, write),
            Strategy::Careful => drive(Greedy::<true>::new(slots, effort.bytes), backend, block, found, write),
            Strategy::Chains => {
                self.links.reset(Chains::links_len(block.len()))?;
                let links = &mut self.links[..];
                let chains = backend.run(
                    #[inline(always)]
                    || Chains::new(block, slots, links, effort.bytes),
                );
                drive(chains, backend, block, found, write)
            }
            Strategy::Sparse { stride } => drive(Sparse::new(slots, stride), backend, block, found, write),
            Strategy::Rows(depth) => drive(Rows::new(slots, effort.bytes, depth), backend, block, found, write),
        }
    }
}

fn drive(
    mut search: impl Search,
    backend: Backend,
    block: &[u8],
    found: &mut Found,
    write: &mut dyn FnMut(&Found) -> Result<()>,
) -> Result<()> {
    found.restart();
    loop {
        if found.close_if_due(block) {
            write(found)?;
            found.clear();
        }
        if found.is_done(block) {
            return Ok(());
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(compare) = compare::Avx2::new(backend) {
            backend.run(
                #[inline(always)]
                || parse_stretch(&mut search, Text(block, compare), found),
            );
            continue;
        }
        backend.run(|| parse_stretch(&mut search, Text(block, compare::Baseline), found));
    }
}

#[inline(always)]
fn parse_stretch(search: &mut impl Search, text: Text<impl Compare>, found: &mut Found) {
    let mut run = Run::new(text, found);
    search.parse(&mut run);
    run.finish();
}
