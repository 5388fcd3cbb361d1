//! The lane coder in plain Rust: the definition that the vector kernels match. It also codes every partial row.

use super::lookup::{ContextBytes, Intervals, LazySlots};
use super::state::{DecoderLanes, ForwardNotes, LaneValues, RANGE_FLOOR};
use crate::model::table::{TABLE_BITS, TABLE_TOTAL};
use std::hint::select_unpredictable;
use std::ops::Range;

/// The encoder's forward pass: narrows each lane's range by its symbols, and records the terms and flags in `notes`.
pub(super) fn forward(
    lanes: usize,
    ranges: &mut LaneValues,
    intervals: &Intervals,
    symbols: &[u8],
    contexts: Option<&[u8]>,
    notes: ForwardNotes,
) {
    // The lanes that a partial row leaves idle add nothing.
    notes.terms[symbols.len()..].fill(0);
    notes.flags.fill(0);
    let width = lanes.min(8);
    let groups = symbols.chunks(width).zip(notes.terms.chunks_mut(width)).zip(notes.flags);
    for (group, ((symbols, terms), flags)) in groups.enumerate() {
        let ranges = &mut ranges.0[(group * width) & (lanes - 1)..];
        for (lane, ((&symbol, term), range)) in symbols.iter().zip(terms).zip(ranges).enumerate() {
            let nibble = contexts.map_or(0, |contexts| contexts[group * width + lane] >> 4);
            let entry = intervals.0[usize::from(nibble) << 8 | usize::from(symbol)];
            let unit = *range >> TABLE_BITS;
            *term = unit * (entry >> 16);
            let next = unit * (entry & 0xffff);
            *range = select_unpredictable(next < RANGE_FLOOR, next << 16, next);
            *flags |= u8::from(next < RANGE_FLOOR) << lane;
        }
    }
}

/// The encoder's backward pass. It writes the coded words over the terms that it has already used, from the end
/// backward, and returns the index of their first byte within the terms.
pub(super) fn backward(lanes: usize, codes: &mut LaneValues, notes: ForwardNotes) -> usize {
    let width = lanes.min(8);
    let mut start = 2 * notes.terms.len();
    for (group, flags) in notes.flags.iter().enumerate().rev() {
        let codes = &mut codes.0[(group * width) & (lanes - 1)..][..width];
        for (lane, code) in codes.iter_mut().enumerate().rev() {
            let term = notes.terms[group * width + lane];
            let renormalised = flags >> lane & 1 != 0;
            // The word is always stored, to avoid a branch, but is kept only if the lane renormalised.
            bytemuck::cast_slice_mut(notes.terms)[start - 1] = (*code as u16).to_le();
            start -= usize::from(renormalised);
            *code = select_unpredictable(renormalised, *code >> 16, *code) + term;
        }
    }
    2 * start
}

/// Decodes the symbols `out[part]`. It stops early if the words run out, which the caller detects from `bytes_read`.
pub(super) fn decode(
    lanes: usize,
    decoder: &mut DecoderLanes,
    slots: &mut LazySlots,
    out: &mut [u8],
    part: Range<usize>,
    contexts: Option<ContextBytes>,
) {
    let choices = slots.model.choices;
    let words = decoder.words.as_chunks::<2>().0;
    let entries = slots.entries();
    let mut next_word = decoder.bytes_read / 2;
    for row in part.clone().step_by(lanes) {
        if 2 * next_word > decoder.len {
            break;
        }
        let (before, symbols) = out[..part.end.min(row + lanes)].split_at_mut(row);
        let contexts = contexts.map(|contexts| &contexts.resolve(before)[row - part.start..]);
        for (lane, ((symbol, code), range)) in
            symbols.iter_mut().zip(&mut decoder.codes.0).zip(&mut decoder.ranges.0).enumerate()
        {
            let table = contexts.map_or(0, |contexts| choices[usize::from(contexts[lane] >> 4)]);
            let unit = (*range >> TABLE_BITS).max(1);
            let entry = entries[usize::from(table) * TABLE_TOTAL + (*code / unit) as usize % TABLE_TOTAL];
            *symbol = entry as u8;
            let rest = code.wrapping_sub(unit * (entry >> 8 & 0xfff));
            let next = unit * ((entry >> 20) + 1);
            let word = u32::from(u16::from_le_bytes(words[next_word]));
            next_word += usize::from(next < RANGE_FLOOR);
            *code = select_unpredictable(next < RANGE_FLOOR, rest << 16 | word, rest);
            *range = select_unpredictable(next < RANGE_FLOOR, next << 16, next);
        }
    }
    decoder.bytes_read = 2 * next_word;
}
