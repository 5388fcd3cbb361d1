//! Runs a parser over a block, and writes its sequences a piece at a time.

use super::format::FIRST_REPEATS;
use super::pack::Packed;
use super::parse::{Found, Parser};
use super::primers;
use crate::backend::Backend;
use crate::bits::{put_sized, put_varint};
use crate::error::Result;
use crate::method::bundle::{BundleEncoder, Stream};

pub(crate) fn knob(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

#[derive(Default)]
pub(crate) struct LzEncoder {
    parser: Parser,
    found: Found,
    packed: Packed,
}

impl LzEncoder {
    pub(crate) fn encode(
        &mut self,
        bundles: &mut BundleEncoder,
        backend: Backend,
        level: u8,
        block: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut recent = FIRST_REPEATS;
        let mut parse = self.parser.begin(level, block)?;
        let (ctx, per) = (knob("CTX", 7), knob("PER", 64));
        while parse.next_piece(backend, &mut self.found) {
            let (packed, found) = (&mut self.packed, &self.found);
            backend.run(
                #[inline(always)]
                || packed.fill(&found.sequences, &mut recent),
            );
            for count in [packed.tokens.len(), packed.lengths.len(), found.literals.len()] {
                put_varint(out, count as u64);
            }
            let stream = |symbols, primer| Stream { symbols_per_saved_byte: per, ..Stream::plain(symbols, primer) };
            let streams = [
                Stream { try_previous: ctx & 1 != 0, ..stream(&packed.offsets, primers::OFFSETS) },
                Stream {
                    try_beside: ctx & 2 != 0,
                    try_previous: ctx & 8 != 0,
                    ..stream(&packed.tokens, primers::TOKENS)
                },
                stream(&packed.lengths, primers::LENGTHS),
                Stream { try_previous: ctx & 4 != 0, ..stream(&found.literals, primers::LITERALS) },
            ];
            bundles.encode(backend, &streams, out)?;
            put_sized(out, &packed.length_bits);
            put_sized(out, &packed.offset_bits);
        }
        Ok(())
    }
}
