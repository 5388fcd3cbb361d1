//! `-m adaptive`: the serial coder over the sliding window. Short streams of other methods use it too.

use crate::backend::Backend;
use crate::bits::{Fields, ends_early, put_sized};
use crate::error::Result;
use crate::model::fenwick::Fenwick;
use crate::model::window::{Primer, Sums, WINDOW_BITS};
use crate::range_coder::serial::{RangeDecoder, RangeEncoder};
use std::array::from_fn;

/// A single decoder is held up by the latency of its division and search, so long blocks are cut into this many parts,
/// which decode side by side. It is part of the format.
const PARTS: usize = 4;
/// The shortest block that is cut into parts. It is part of the format.
const PARTS_FROM: usize = 256 << 10;

/// Evaluates `$work` with `$sums` bound to the fastest tree that the back end has. It may return from the enclosing
/// function, so it must be that function's last expression.
macro_rules! with_sums {
    ($backend:expr, $primer:expr, |$sums:ident| $work:expr) => {{
        let weights = $primer.weights();
        #[cfg(target_arch = "x86_64")]
        if let Some($sums) = crate::model::wide::Wide::new($backend, weights) {
            return $backend.run(
                #[inline(always)]
                || $work,
            );
        }
        let $sums = Fenwick::new(weights.map(u32::from).to_vec());
        $backend.run(|| $work)
    }};
}

/// The length of each of the `PARTS` equal parts, or 0 for a short block. Any bytes left over are one more part.
fn part_len(block_len: usize) -> usize {
    if block_len < PARTS_FROM { 0 } else { block_len / PARTS }
}

pub(super) fn encode(backend: Backend, block: &[u8], out: &mut Vec<u8>) {
    let len = part_len(block.len());
    let (parts, rest) = block.split_at(len * PARTS);
    let mut coded = Vec::with_capacity(len);
    for part in parts.chunks(len.max(1)).chain([rest]).filter(|part| !part.is_empty()) {
        coded = encode_stream(backend, Primer::FLAT, part, coded);
        put_sized(out, &coded);
    }
}

pub(super) fn decode(backend: Backend, payload: &[u8], out: &mut [u8]) -> Result<()> {
    let mut fields = Fields(payload);
    let len = part_len(out.len());
    let (mut parts, rest) = out.split_at_mut(len * PARTS);
    if len > 0 {
        let mut coded = [&[][..]; PARTS];
        for part in &mut coded {
            *part = fields.sized()?;
        }
        decode_streams(backend, Primer::FLAT, coded, from_fn(|_| parts.split_off_mut(..len).unwrap_or_default()))?;
    }
    if !rest.is_empty() {
        decode_streams(backend, Primer::FLAT, [fields.sized()?], [rest])?;
    }
    fields.finish()
}

/// Returns the coded stream of `symbols`. It is built in the allocation of `reuse`, whose contents are dropped.
pub(super) fn encode_stream(backend: Backend, primer: Primer, symbols: &[u8], mut reuse: Vec<u8>) -> Vec<u8> {
    reuse.clear();
    with_sums!(backend, primer, |sums| encode_with(sums, primer, symbols, reuse))
}

/// Decodes `N` streams side by side. All of `outs` have the same length.
pub(super) fn decode_streams<const N: usize>(
    backend: Backend,
    primer: Primer,
    coded: [&[u8]; N],
    outs: [&mut [u8]; N],
) -> Result<()> {
    with_sums!(backend, primer, |sums| decode_with(&sums, primer, coded, outs))
}

#[inline(always)]
fn encode_with(mut sums: impl Sums, primer: Primer, symbols: &[u8], out: Vec<u8>) -> Vec<u8> {
    let mut coder = RangeEncoder::new(out);
    for stage in primer.stages(symbols.len()) {
        for index in stage.indexes.clone() {
            let symbol = symbols[index];
            let (start, size) = sums.interval(symbol);
            sums.transfer(stage.donor(index, symbols), symbol, stage.weight);
            coder.encode(start, size, WINDOW_BITS);
        }
    }
    coder.finish()
}

#[inline(always)]
fn decode_with<S: Sums, const N: usize>(
    sums: &S,
    primer: Primer,
    coded: [&[u8]; N],
    outs: [&mut [u8]; N],
) -> Result<()> {
    let mut models: [S; N] = from_fn(|_| sums.clone());
    let mut coders = coded.map(RangeDecoder::new);
    let len = outs[0].len();
    let outs = outs.map(|out| &mut out[..len]);
    for stage in primer.stages(len) {
        for index in stage.indexes.clone() {
            let mut targets = [0; N];
            for part in 0..N {
                targets[part] = coders[part].target(WINDOW_BITS);
            }
            let symbols = S::search(&models, targets);
            for part in 0..N {
                let (start, size) = models[part].interval(symbols[part]);
                coders[part].consume(start, size, WINDOW_BITS);
            }
            for part in 0..N {
                outs[part][index] = symbols[part];
                models[part].transfer(stage.donor(index, outs[part]), symbols[part], stage.weight);
            }
        }
    }
    if coders.iter().any(RangeDecoder::overran) { Err(ends_early()) } else { Ok(()) }
}
