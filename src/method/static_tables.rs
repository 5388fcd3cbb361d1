//! `-m static`: the lane coder, with a table for each segment.

use super::bundle::{BundleDecoder, BundleEncoder, ByteStream, Thresholds};
use super::observer::Observer;
use crate::backend::Backend;
use crate::bits::Fields;
use crate::error::Result;
use crate::model::counts::sampled_size;
use crate::model::window::Primer;

/// Format: how many bytes share a table. At this size the lane encoder's working memory, four bytes a symbol, stays
/// within the second-level cache.
pub(super) const SEGMENT: usize = 128 << 10;

/// Tuning: in a table's column, contexts need save only this fraction of what they usually must.
const CONTEXT_LENIENCY: usize = 8;

/// What is being coded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    Block,
    /// One of a table's many streams.
    Column,
    /// Such a stream in which each byte says much about the next.
    ChainedColumn,
}

pub(super) fn encode(
    bundles: &mut BundleEncoder,
    backend: Backend,
    subject: Subject,
    block: &[u8],
    out: &mut Vec<u8>,
) -> Result<()> {
    block.chunks(SEGMENT).try_for_each(|segment| {
        let try_previous = subject == Subject::ChainedColumn;
        let streams = [ByteStream { try_previous, ..ByteStream::plain(segment, Primer::FLAT) }];
        let thresholds = match subject {
            Subject::Block => Thresholds::new(&streams, segment.len()),
            _ => Thresholds::new(&streams, CONTEXT_LENIENCY * segment.len()).one_of_many(),
        };
        bundles.encode(backend, &streams, thresholds, out)
    })
}

/// Whether this method might code `block` in fewer than `size` bytes, judged by samples of up to eight segments.
pub(super) fn may_beat(block: &[u8], size: usize) -> bool {
    let samples = || block.chunks(SEGMENT).step_by(block.len().div_ceil(8 * SEGMENT));
    let sampled: usize = samples().map(<[u8]>::len).sum();
    let estimate = (samples().map(sampled_size).sum::<usize>() as u64 * block.len() as u64 / sampled as u64) as usize;
    // An estimate from samples can be up to a hundredth too low.
    estimate + estimate / 100 < size.min(block.len())
}

pub(super) fn decode(
    bundles: &mut BundleDecoder,
    backend: Backend,
    payload: &[u8],
    out: &mut [u8],
    observe: Observer,
) -> Result<()> {
    let mut fields = Fields(payload);
    for segment in out.chunks_mut(SEGMENT) {
        bundles.decode(backend, &mut fields, [(&mut *segment, Primer::FLAT)])?;
        observe(segment);
    }
    fields.finish()
}
