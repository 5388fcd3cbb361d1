//! Runs a parser over a block, and writes its sequences a piece at a time.

use super::effort::{Effort, LAST_GREEDY_LEVEL};
use super::format::FIRST_HISTORY;
use super::pack::PieceStreams;
use super::parse::Parser;
use super::primers;
use crate::backend::Backend;
use crate::bits::{put_sized, put_varint};
use crate::error::Result;
use crate::method::bundle::{BundleEncoder, ByteStream};
use crate::method::filter::Filter;
use crate::model::counts::sampled_size;

/// Tuning: how long the samples are that show whether a block has a small alphabet, and how many are taken.
const SAMPLE: usize = 64 << 10;
const SAMPLES: usize = 8;
/// Tuning: an alphabet is small if byte frequencies alone shrink a sample below this percentage. Hex digits give 50.
const FEW_LETTERS_PERCENT: usize = 53;
/// Tuning: two samples are alike if their coded sizes differ by no more than one part in this many.
const ALIKE_WITHIN: usize = 10;

/// Everything but a block's own bytes that decides how it is coded.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) backend: Backend,
    pub(crate) level: u8,
    /// The size of a full block. A shorter block is the last of its input.
    pub(crate) block_size: usize,
    /// The filter that the block has been through.
    pub(crate) filter: Filter,
}

#[derive(Default)]
pub(crate) struct LzEncoder {
    parser: Parser,
    packed: PieceStreams,
}

impl LzEncoder {
    /// Appends the payload.
    pub(crate) fn encode(
        &mut self,
        bundles: &mut BundleEncoder,
        settings: Settings,
        block: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let Settings { backend, level, block_size, filter } = settings;
        let mut effort = Effort::new(level, block, block_size, filter);
        if let Some((sample, unmatched)) = uniform_sample(block) {
            // The sample is coded at the end of `out`, measured and removed. If matches make it larger they are mere
            // chance, and looking for them would be most of the time spent, so only long ones are sought.
            let start = out.len();
            self.encode_with(
                bundles,
                backend,
                Effort::new(level.min(LAST_GREEDY_LEVEL), sample, 0, filter),
                sample,
                out,
            )?;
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
        let mut history = FIRST_HISTORY;
        let packed = &mut self.packed;
        self.parser.parse(backend, effort, block, &mut |piece| {
            backend.run(
                #[inline(always)]
                || packed.fill(piece, &mut history),
            );
            let streams = [
                ByteStream::plain(&packed.offsets, primers::OFFSETS),
                ByteStream { try_beside: true, ..ByteStream::plain(&packed.tokens, primers::TOKENS) },
                ByteStream::plain(&packed.long_runs, primers::LONG_RUNS),
                ByteStream::plain(&packed.long_matches, primers::LONG_MATCHES),
                ByteStream {
                    try_previous: effort.literal_contexts,
                    ..ByteStream::plain(piece.literals(), primers::LITERALS)
                },
            ];
            // The first length is left out, because there are as many offsets as tokens.
            streams[1..].iter().for_each(|stream| put_varint(out, stream.symbols.len() as u64));
            let covers = piece.literals().len() + piece.lengths().iter().sum::<u32>() as usize;
            bundles.encode(backend, &streams, effort.thresholds(&streams, covers), out)?;
            put_sized(out, &packed.length_bits);
            put_sized(out, &packed.offset_bits);
            Ok(())
        })
    }
}

/// Tests whether the block has a small alphabet throughout, as DNA or hex digits do. If so, returns a sample of it and
/// that sample's coded size without matches.
fn uniform_sample(block: &[u8]) -> Option<(&[u8], usize)> {
    let stretch = Some(block.len() / SAMPLES).filter(|&stretch| stretch >= SAMPLE)?;
    let sample = |number: usize| &block[number * stretch..][..SAMPLE];
    let size = Some(sampled_size(sample(SAMPLES / 2))).filter(|&size| size < SAMPLE * FEW_LETTERS_PERCENT / 100)?;
    let is_alike = |number| sampled_size(sample(number)).abs_diff(size) <= size / ALIKE_WITHIN;
    (0..SAMPLES).all(is_alike).then_some((sample(SAMPLES / 2), size))
}
