//! Runs a parser over a block, and writes its sequences a piece at a time.

use super::effort::Effort;
use super::format::FIRST_HISTORY;
use super::pack::Packed;
use super::parse::Parser;
use super::primers;
use crate::bits::{put_sized, put_varint};
use crate::error::Result;
use crate::method::Recipe;
use crate::method::bundle::{BundleEncoder, Stream};

#[derive(Default)]
pub(crate) struct LzEncoder {
    parser: Parser,
    packed: Packed,
}

impl LzEncoder {
    /// Appends the payload.
    pub(crate) fn encode(
        &mut self,
        bundles: &mut BundleEncoder,
        recipe: Recipe,
        block: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let Recipe { backend, level, block_size, .. } = recipe;
        let effort = Effort::new(level, block, block_size);
        let (mut history, packed) = (FIRST_HISTORY, &mut self.packed);
        self.parser.parse(backend, effort, block, &mut |found| {
            backend.run(
                #[inline(always)]
                || packed.fill(found, &mut history),
            );
            let try_previous = effort.all_contexts;
            let streams = [
                Stream { try_previous, ..Stream::plain(&packed.offsets, primers::OFFSETS) },
                Stream { try_previous, try_beside: true, ..Stream::plain(&packed.tokens, primers::TOKENS) },
                Stream::plain(&packed.long_runs, primers::LONG_RUNS),
                Stream::plain(&packed.long_matches, primers::LONG_MATCHES),
                Stream { try_previous: true, ..Stream::plain(found.literals(), primers::LITERALS) },
            ];
            streams[1..].iter().for_each(|stream| put_varint(out, stream.symbols.len() as u64));
            let covers = found.literals().len() + found.lengths().iter().sum::<u32>() as usize;
            bundles.encode(backend, &streams, covers, out)?;
            put_sized(out, &packed.length_bits);
            put_sized(out, &packed.offset_bits);
            Ok(())
        })
    }
}
