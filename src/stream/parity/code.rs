//! The Reed-Solomon code. The format fixes its high-rate form, whatever the counts.

use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Cost, Pool, Resources, Width};
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{DecoderWork, EncoderWork, HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder};
use std::ops::Range;

/// Tuning: shards are coded in stripes this wide, which are independent jobs and fit in cache. It is a multiple of 64,
/// so it has no effect on the result.
const STRIPE_LEN: usize = 256;
/// Tuning: a group shorter than this is coded in less time than a thread takes to start.
const THREADS_FROM: usize = 256 << 10;

/// The stripes of a shard of this length.
pub(super) fn stripes(shard_len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..shard_len).step_by(STRIPE_LEN).map(move |start| start..shard_len.min(start + STRIPE_LEN))
}

/// How many stripes of a group may be coded at once while `held` bytes are in memory. Fails if not even one fits.
pub(super) fn stripe_width(resources: Resources, held: usize, shards: usize, packets: usize) -> Result<Width> {
    let scratch = (packets.next_power_of_two() + shards).next_power_of_two() * STRIPE_LEN;
    admit(resources, held + scratch)?;
    if held < THREADS_FROM {
        return Ok(Width::INLINE);
    }
    let rest = Resources { memory: resources.memory.map(|limit| limit - held as u64), ..resources };
    rest.width(Cost { scratch, buffers: 0 })
}

/// Fails if parity may not have `bytes` of memory.
pub(super) fn admit(resources: Resources, bytes: usize) -> Result<()> {
    resources.admit(Cost { scratch: 0, buffers: bytes }).map_err(|_| {
        let need = bytes.div_ceil(1 << 20);
        Error::new(
            ErrorKind::Limit,
            format!("parity needs at least {need} MiB of memory for itself, more than the limit leaves it"),
        )
    })
}

/// Has the crate build its tables now, which takes some 10 ms the first time in a process.
pub(super) fn prepare_tables() {
    DefaultEngine::new();
}

/// The coders' working memory, which is reused from one stripe to the next. Clones share it.
#[derive(Clone, Default)]
pub(super) struct Coder {
    encoders: Pool<EncoderWork>,
    decoders: Pool<DecoderWork>,
}

impl Coder {
    /// The `count` parity shards of `originals`, end to end. Every shard is `len` bytes long.
    pub(super) fn encode<'a>(
        &self,
        originals: impl ExactSizeIterator<Item = &'a [u8]>,
        len: usize,
        count: usize,
    ) -> Result<Vec<u8>> {
        let mut work = self.encoders.take();
        let reused = Some(std::mem::take(&mut *work));
        let mut encoder =
            HighRateEncoder::new(originals.len(), count, len, DefaultEngine::new(), reused).map_err(failed)?;
        for shard in originals {
            encoder.add_original_shard(shard).map_err(failed)?;
        }
        let mut parity = Vec::with_capacity(count * len);
        encoder.encode().map_err(failed)?.recovery_iter().for_each(|shard| parity.extend_from_slice(shard));
        *work = encoder.into_parts().1;
        Ok(parity)
    }

    /// The originals that are missing, end to end and in order. `known` has one shard for each original: the original
    /// itself, or a stand-in from among the `count` parity shards.
    pub(super) fn decode<'a>(
        &self,
        known: impl ExactSizeIterator<Item = Known<'a>>,
        len: usize,
        count: usize,
    ) -> Result<Vec<u8>> {
        let mut work = self.decoders.take();
        let reused = Some(std::mem::take(&mut *work));
        let mut decoder =
            HighRateDecoder::new(known.len(), count, len, DefaultEngine::new(), reused).map_err(failed)?;
        let mut missing = 0;
        for (number, Known { parity_number, bytes }) in known.enumerate() {
            missing += usize::from(parity_number.is_some());
            match parity_number {
                None => decoder.add_original_shard(number, bytes),
                Some(number) => decoder.add_recovery_shard(number, bytes),
            }
            .map_err(failed)?;
        }
        let mut restored = Vec::with_capacity(missing * len);
        let result = decoder.decode().map_err(failed)?;
        result.restored_original_iter().for_each(|(_, shard)| restored.extend_from_slice(shard));
        drop(result);
        *work = decoder.into_parts().1;
        Ok(restored)
    }
}

/// A shard that is given to the decoder.
pub(super) struct Known<'a> {
    /// Which parity shard it is, or `None` for an original.
    pub(super) parity_number: Option<usize>,
    pub(super) bytes: &'a [u8],
}

/// The format's limits keep every count within what the coder takes, so a refusal is a fault of ours.
fn failed(cause: reed_solomon_simd::Error) -> Error {
    Error::new(ErrorKind::Internal, format!("the Reed-Solomon coder failed: {cause}"))
}
