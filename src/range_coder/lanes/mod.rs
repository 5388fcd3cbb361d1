//! The lane coder: up to 128 range coders side by side, sharing one stream of 16-bit words.
//!
//! Each lane has a 32-bit range and a total of 2^12. A row is one symbol in each lane. Carries, which keep most range
//! coders out of vector code, vanish because the encoder works in two passes. The forward pass tracks only the ranges,
//! and notes each term `unit * start` and which lanes renormalise. The backward pass runs the decoder in reverse,
//! adding the terms to a code that is always below its range, and so fits in 32 bits.
//!
//! A range is never below 2^16, so the backward pass may start from any 16-bit codes, and the decoder ends with those
//! same codes. They carry two bytes a lane at no cost, which the format calls the riders.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod indexes;
mod lookup;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_arch = "x86_64")]
mod overlapped;
#[cfg(target_arch = "x86_64")]
mod permute;
mod portable;
mod state;
#[cfg(test)]
mod tests;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;

pub(crate) use lookup::{Context, LaneModel, Slots};
pub(crate) use state::MAX_LANES;

use crate::backend::{Backend, Isa};
use crate::bits::ends_early;
use crate::error::{Error, Result};
use crate::platform::Buffer;
use lookup::Intervals;
use state::{DecoderLanes, ForwardNotes, LaneValues, RANGE_FLOOR};

/// The fewest lanes that have vector kernels. Streams with fewer run on the portable ones.
pub(crate) const VECTOR_LANES: usize = 32;

/// Calls the kernel `$name` for this back end and lane count.
macro_rules! dispatch {
    ($backend:expr, $lanes:expr, $name:ident($($argument:expr),*)) => {
        match ($backend.isa(), $lanes) {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the back end proves AVX-512, which is all that the kernel asks.
            (Isa::Avx512, 128) => unsafe { avx512::$name::<128>($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the back end proves AVX-512, which is all that the kernel asks.
            (Isa::Avx512, 64) => unsafe { avx512::$name::<64>($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the back end proves AVX2, which is all that the kernel asks.
            (Isa::Avx2, 128) => unsafe { avx2::$name::<128>($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the back end proves AVX2, which is all that the kernel asks.
            (Isa::Avx2, 64) => unsafe { avx2::$name::<64>($($argument),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: both back ends prove AVX2, which is all that the kernel asks.
            (Isa::Avx2 | Isa::Avx512, 32) => unsafe { avx2::$name::<32>($($argument),*) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: the back end proves NEON, which is all that the kernel asks.
            (Isa::Neon, 128) => unsafe { neon::$name::<128>($($argument),*) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: the back end proves NEON, which is all that the kernel asks.
            (Isa::Neon, 64) => unsafe { neon::$name::<64>($($argument),*) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: the back end proves NEON, which is all that the kernel asks.
            (Isa::Neon, 32) => unsafe { neon::$name::<32>($($argument),*) },
            (_, lanes) => portable::$name(lanes, $($argument),*),
        }
    };
}

/// Codes several runs of symbols, each with its own model, into one stream. Each run starts in lane 0.
#[derive(Default)]
pub(crate) struct LaneEncoder {
    terms: Buffer<u32>,
    flags: Vec<u8>,
    intervals: Intervals,
}

impl LaneEncoder {
    /// Returns the stream in two pieces: its head, which is each lane's first code, and its words. `lanes` is a power
    /// of two up to `MAX_LANES`, `riders` are at most two bytes a lane, and every symbol must have a frequency in its
    /// table.
    pub(crate) fn encode<'a>(
        &mut self,
        backend: Backend,
        lanes: usize,
        runs: impl Iterator<Item = (&'a [u8], LaneModel<'a>)> + Clone,
        riders: &[u8],
    ) -> Result<(Vec<u8>, &[u8])> {
        let rows: usize = runs.clone().map(|(symbols, _)| symbols.len().div_ceil(lanes)).sum();
        let flag_bytes = lanes.div_ceil(8);
        self.terms.reset(rows * lanes)?;
        self.flags.resize(rows * flag_bytes, 0);
        let (mut terms, mut flags) = (&mut self.terms[..], &mut self.flags[..]);
        let mut take_notes = |rows: usize| ForwardNotes {
            terms: terms.split_off_mut(..rows * lanes).unwrap_or_default(),
            flags: flags.split_off_mut(..rows * flag_bytes).unwrap_or_default(),
        };
        let mut ranges = LaneValues([u32::MAX; MAX_LANES]);
        for (symbols, model) in runs {
            let intervals = self.intervals.build(&model);
            for (part, contexts) in model.context.parts(symbols.len(), lanes) {
                let contexts = contexts.map(|contexts| contexts.resolve(symbols));
                let symbols = &symbols[part.clone()];
                let notes = take_notes(part.len().div_ceil(lanes));
                let backend = if part.len() < lanes { Backend::PORTABLE } else { backend };
                dispatch!(backend, lanes, forward(&mut ranges, intervals, symbols, contexts, notes));
            }
        }
        let mut codes = LaneValues([0; MAX_LANES]);
        for (code, pair) in codes.0.iter_mut().zip(riders.chunks(2)) {
            *code = u16::from_le_bytes(crate::bits::padded(pair, 0)).into();
        }
        let notes = ForwardNotes { terms: &mut self.terms, flags: &mut self.flags };
        let start = dispatch!(backend, lanes, backward(&mut codes, notes));
        let head = codes.0[..lanes].iter().flat_map(|code| code.to_le_bytes()).collect();
        Ok((head, &bytemuck::cast_slice(&self.terms)[start..]))
    }
}

/// Reads what a [`LaneEncoder`] wrote. Any bytes at all give symbols or an error.
pub(crate) struct LaneDecoder<'a> {
    lanes: usize,
    state: DecoderLanes<'a>,
}

impl<'a> LaneDecoder<'a> {
    /// Starts on the stream in the first `len` of `bytes`. The kernels read a little past its end, so the stream is
    /// copied and padded unless enough bytes follow it. Those bytes never affect what an undamaged stream decodes to.
    /// `lanes` is a power of two up to `MAX_LANES`.
    pub(crate) fn new(lanes: usize, bytes: &'a [u8], len: usize) -> Result<Self> {
        let (head, words) =
            bytes.get(..len).and_then(|stream| stream.split_at_checked(4 * lanes)).ok_or_else(ends_early)?;
        let mut codes = LaneValues([0; MAX_LANES]);
        codes.0.iter_mut().zip(head.as_chunks().0).for_each(|(code, bytes)| *code = u32::from_le_bytes(*bytes));
        let padded = match bytes.get(head.len()..len + 2 * MAX_LANES) {
            Some(padded) => padded.into(),
            None => [words, &[0; 2 * MAX_LANES]].concat().into(),
        };
        let ranges = LaneValues([u32::MAX; MAX_LANES]);
        Ok(Self { lanes, state: DecoderLanes { codes, ranges, words: padded, bytes_read: 0, len: words.len() } })
    }

    pub(crate) fn lanes(&self) -> usize {
        self.lanes
    }

    /// Decodes the next run, which has `out.len()` symbols.
    pub(crate) fn decode(
        &mut self,
        backend: Backend,
        model: &LaneModel,
        slots: &mut Slots,
        out: &mut [u8],
    ) -> Result<()> {
        let lanes = self.lanes;
        let decoder = &mut self.state;
        let slots = &mut slots.of(model);
        for (part, contexts) in model.context.parts(out.len(), lanes) {
            let backend = if part.len() < lanes { Backend::PORTABLE } else { backend };
            dispatch!(backend, lanes, decode(decoder, slots, out, part, contexts));
        }
        if decoder.bytes_read > decoder.len { Err(ends_early()) } else { Ok(()) }
    }

    /// Checks that the stream ends here as an encoder would have ended it, and fills `riders` from the final codes.
    pub(crate) fn finish(&self, riders: &mut [u8]) -> Result<()> {
        let codes = &self.state.codes.0[..self.lanes];
        let mut bytes = codes.iter().flat_map(|&code| (code as u16).to_le_bytes());
        riders.iter_mut().zip(&mut bytes).for_each(|(rider, byte)| *rider = byte);
        let clean = bytes.all(|byte| byte == 0) && codes.iter().all(|&code| code < RANGE_FLOOR);
        if clean && self.state.bytes_read == self.state.len {
            return Ok(());
        }
        Err(Error::corrupt("the lane coder did not end cleanly"))
    }
}
