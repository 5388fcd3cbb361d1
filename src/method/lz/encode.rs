//! Runs a parser over a block, and writes its sequences a piece at a time.

use super::effort::Effort;
use super::format::FIRST_HISTORY;
use super::pack::Packed;
use super::parse::Parser;
use super::primers;
use crate::backend::Backend;
use crate::bits::{put_sized, put_varint};
use crate::error::Result;
use crate::method::Recipe;
use crate::method::bundle::{BundleEncoder, Stream};
use crate::method::filter::Filter;
use crate::model::counts::sampled_size;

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
        filter: Filter,
        block: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let Recipe { backend, level, block_size, .. } = recipe;
        let mut effort = Effort::new(level, block, block_size, filter);
        if let Some((sample, unmatched)) = uniform_sample(block) {
            // The sample is coded where the block will be, and taken back.
            let start = out.len();
            self.encode_with(bundles, backend, Effort::new(level.min(3), sample, 0, filter), sample, out)?;
            effort = if out.drain(start..).len() > unmatched { effort.sparse() } else { effort.with_few_letters() };
        }
        self.encode_with(bundles, backend, effort, block, out)
    }

    fn encode_with(
        &mut self,
        bundles: &mut BundleEncoder,
        backend: Backend,
        effort: Effort,
        block: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (mut history, packed) = (FIRST_HISTORY, &mut self.packed);
        self.parser.parse(backend, effort, block, &mut |found| {
            backend.run(
                #[inline(always)]
                || packed.fill(found, &mut history),
            );
            let streams = [
                Stream::plain(&packed.offsets, primers::OFFSETS),
                Stream { try_beside: true, ..Stream::plain(&packed.tokens, primers::TOKENS) },
                Stream::plain(&packed.long_runs, primers::LONG_RUNS),
                Stream::plain(&packed.long_matches, primers::LONG_MATCHES),
                Stream { try_previous: effort.literal_contexts, ..Stream::plain(found.literals(), primers::LITERALS) },
            ];
            streams[1..].iter().for_each(|stream| put_varint(out, stream.symbols.len() as u64));
            let covers = found.literals().len() + found.lengths().iter().sum::<u32>() as usize;
            bundles.encode(backend, &streams, effort.budget(&streams, covers), out)?;
            put_sized(out, &packed.length_bits);
            put_sized(out, &packed.offset_bits);
            Ok(())
        })
    }
}

/// If the block uses few bytes, and as few throughout, as DNA or hex digits do: a sample, and its size without matches.
/// Should matches make the sample larger, they are chance, and looking for them is most of the time spent.
fn uniform_sample(block: &[u8]) -> Option<(&[u8], usize)> {
    const SAMPLE: usize = 64 << 10;
    const SAMPLES: usize = 8;
    let stretch = Some(block.len() / SAMPLES).filter(|&stretch| stretch >= SAMPLE)?;
    let sample = |number: usize| &block[number * stretch..][..SAMPLE];
    let size = Some(sampled_size(sample(SAMPLES / 2))).filter(|&size| size < SAMPLE * 53 / 100)?;
    let is_alike = |number| sampled_size(sample(number)).abs_diff(size) <= size / 10;
    (0..SAMPLES).all(is_alike).then_some((sample(SAMPLES / 2), size))
}
