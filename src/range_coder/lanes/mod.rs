//! The lane coder: up to 128 range coders side by side, sharing one stream of 16-bit words.
//!
//! Each lane has a 32-bit range and a total of 2^12. A row is one symbol in each lane. Carries, which keep most range
//! coders out of vector code, vanish because the encoder works in two passes. The forward pass tracks only the ranges,
//! and notes each term `unit * start` and which lanes renormalise. The backward pass runs the decoder in reverse,
//! adding the terms to a code that is always below its range, and so fits in 32 bits.
//!
//! A range is never below 2^16, so the backward pass may start from any 16-bit codes. Two bytes a lane ride there free.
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
#[cfg(test)]
mod tests;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;

pub(crate) use lookup::{Context, Model, Slots};

use crate::backend::{Backend, Isa};
use crate::bits::ends_early;
use crate::error::{Error, Result};
use crate::platform::Buffer;
use lookup::Intervals;
use std::borrow::Cow;

pub(crate) const MAX_LANES: usize = 128;
/// Fewer lanes than this run on the portable kernels.
pub(crate) const VECTOR_LANES: usize = 32;
const RANGE_FLOOR: u32 = 1 << 16;

/// One value for each lane.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row([u32; MAX_LANES]);

/// What the forward pass notes for some whole rows.
struct Notes<'a> {
    terms: &'a mut [u32],
    /// A bit for each lane that renormalised. Each row starts a new byte.
    flags: &'a mut [u8],
}

/// The decoder's lanes.
struct Cursor<'a> {
    codes: Row,
    ranges: Row,
    /// The coded words, then at least `2 * MAX_LANES` other bytes: the most that a row can read.
    words: Cow<'a, [u8]>,
    /// In bytes. Kernels stop once it passes `len`.
    position: usize,
    len: usize,
}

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
    /// Returns the stream's head and its words. `lanes` is a power of two up to `MAX_LANES`, `riders` are at most two bytes a
    /// lane, and every symbol must have a frequency in its table.
    pub(crate) fn encode<'a>(
        &mut self,
        backend: Backend,
        lanes: usize,
        runs: impl Iterator<Item = (&'a [u8], Model<'a>)> + Clone,
        riders: &[u8],
    ) -> Result<(Vec<u8>, &[u8])> {
        let rows: usize = runs.clone().map(|(symbols, _)| symbols.len().div_ceil(lanes)).sum();
        let flag_bytes = lanes.div_ceil(8);
        self.terms.reset(rows * lanes)?;
        self.flags.resize(rows * flag_bytes, 0);
        let (mut terms, mut flags) = (&mut self.terms[..], &mut self.flags[..]);
        let mut notes = |rows: usize| Notes {
            terms: terms.split_off_mut(..rows * lanes).unwrap_or_default(),
            flags: flags.split_off_mut(..rows * flag_bytes).unwrap_or_default(),
        };
        let mut ranges = Row([u32::MAX; MAX_LANES]);
        for (symbols, model) in runs {
            let intervals = self.intervals.build(&model);
            for (part, contexts) in model.context.parts(symbols.len(), lanes) {
                let contexts = contexts.map(|contexts| contexts.resolve(symbols));
                let (symbols, notes) = (&symbols[part.clone()], notes(part.len().div_ceil(lanes)));
                let backend = if part.len() < lanes { Backend::PORTABLE } else { backend };
                dispatch!(backend, lanes, forward(&mut ranges, intervals, symbols, contexts, notes));
            }
        }
        let mut codes = Row([0; MAX_LANES]);
        for (code, pair) in codes.0.iter_mut().zip(riders.chunks(2)) {
            *code = u16::from_le_bytes(crate::bits::padded(pair, 0)).into();
        }
        let notes = Notes { terms: &mut self.terms, flags: &mut self.flags };
        let start = dispatch!(backend, lanes, backward(&mut codes, notes));
        let head = codes.0[..lanes].iter().flat_map(|code| code.to_le_bytes()).collect();
        Ok((head, &bytemuck::cast_slice(&self.terms)[start..]))
    }
}

/// Reads what a [`LaneEncoder`] wrote. Any bytes at all give symbols or an error.
pub(crate) struct LaneDecoder<'a> {
    lanes: usize,
    cursor: Cursor<'a>,
}

impl<'a> LaneDecoder<'a> {
    /// The stream is the first `len` of `bytes`. Any that follow spare it a padded copy, and never affect a sound
    /// result. `lanes` is a power of two up to `MAX_LANES`.
    pub(crate) fn new(lanes: usize, bytes: &'a [u8], len: usize) -> Result<Self> {
        let (head, words) =
            bytes.get(..len).and_then(|stream| stream.split_at_checked(4 * lanes)).ok_or_else(ends_early)?;
        let mut codes = Row([0; MAX_LANES]);
        codes.0.iter_mut().zip(head.as_chunks().0).for_each(|(code, bytes)| *code = u32::from_le_bytes(*bytes));
        let padded = match bytes.get(head.len()..len + 2 * MAX_LANES) {
            Some(padded) => padded.into(),
            None => [words, &[0; 2 * MAX_LANES]].concat().into(),
        };
        let ranges = Row([u32::MAX; MAX_LANES]);
        Ok(Self { lanes, cursor: Cursor { codes, ranges, words: padded, position: 0, len: words.len() } })
    }

    pub(crate) fn lanes(&self) -> usize {
        self.lanes
    }

    /// Decodes the next run.
    pub(crate) fn decode(&mut self, backend: Backend, model: &Model, slots: &mut Slots, out: &mut [u8]) -> Result<()> {
        let (lanes, cursor) = (self.lanes, &mut self.cursor);
        let slots = &mut slots.of(model);
        for (part, contexts) in model.context.parts(out.len(), lanes) {
            let backend = if part.len() < lanes { Backend::PORTABLE } else { backend };
            dispatch!(backend, lanes, decode(cursor, slots, out, part, contexts));
        }
        if cursor.position > cursor.len { Err(ends_early()) } else { Ok(()) }
    }

    /// Checks that the stream has ended soundly, and gives back the bytes that rode in it.
    pub(crate) fn finish(&self, riders: &mut [u8]) -> Result<()> {
        let codes = &self.cursor.codes.0[..self.lanes];
        let mut bytes = codes.iter().flat_map(|&code| (code as u16).to_le_bytes());
        riders.iter_mut().zip(&mut bytes).for_each(|(rider, byte)| *rider = byte);
        let clean = bytes.all(|byte| byte == 0) && codes.iter().all(|&code| code < RANGE_FLOOR);
        if clean && self.cursor.position == self.cursor.len {
            return Ok(());
        }
        Err(Error::corrupt("the lane coder did not end cleanly"))
    }
}
