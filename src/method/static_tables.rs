//! `-m static`: the lane coder, with a table for each segment.

use super::Observer;
use super::bundle::{Budget, BundleDecoder, BundleEncoder, Stream};
use crate::backend::Backend;
use crate::bits::Fields;
use crate::error::Result;
use crate::model::counts::sampled_size;
use crate::model::window::Primer;

/// The encoder's notes, at four bytes a symbol, stay within the second-level cache.
pub(super) const SEGMENT: usize = 128 << 10;

pub(super) fn encode(bundles: &mut BundleEncoder, backend: Backend, block: &[u8], out: &mut Vec<u8>) -> Result<()> {
    block.chunks(SEGMENT).try_for_each(|segment| {
        let streams = [Stream::plain(segment, Primer::FLAT)];
        bundles.encode(backend, &streams, Budget::new(&streams, segment.len()), out)
    })
}

/// Whether `block` might come out below `size`, by samples of a few segments.
pub(super) fn may_beat(block: &[u8], size: usize) -> bool {
    let samples = || block.chunks(SEGMENT).step_by(block.len().div_ceil(8 * SEGMENT));
    let sampled: usize = samples().map(<[u8]>::len).sum();
    let estimate = (samples().map(sampled_size).sum::<usize>() as u64 * block.len() as u64 / sampled as u64) as usize;
    // A sample flatters by up to a hundredth.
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
