//! Splits a piece's sequences into byte streams and extra bits. Each loop is simple enough for the compiler to
//! vectorise.

use super::format::*;
use super::parse::Piece;
use crate::bits::BitWriter;
use crate::model::counts::exponent_and_mantissa;

/// Tuning: how many offsets are packed at a time.
const BATCH: usize = 256;

/// One piece's streams, but for its literals.
#[derive(Default)]
pub(super) struct PieceStreams {
    pub(super) offsets: Vec<u8>,
    pub(super) tokens: Vec<u8>,
    pub(super) long_runs: Vec<u8>,
    pub(super) long_matches: Vec<u8>,
    pub(super) offset_bits: Vec<u8>,
    pub(super) length_bits: Vec<u8>,
}

impl PieceStreams {
    /// Replaces the streams with those of `piece`. `history` holds the latest offsets, and runs on to the next piece.
    #[inline(always)]
    pub(super) fn fill(&mut self, piece: &Piece, history: &mut [u32; HISTORY]) {
        self.pack_offsets(piece.offsets(), history);
        self.pack_lengths(piece.runs(), piece.lengths());
    }

    #[inline(always)]
    fn pack_offsets(&mut self, offsets: &[u32], history: &mut [u32; HISTORY]) {
        self.offsets.clear();
        // Room for the widest fields, and for the last word to be stored whole.
        self.offset_bits.resize(3 * offsets.len() + 8, 0);
        let bytes = &mut self.offset_bits[..];
        let mut written = 0;
        // The low `filled` bits of `pending` have yet to be counted in `written`.
        let mut pending = 0u64;
        let mut filled = 0;
        let mut recent = [0; HISTORY + BATCH];
        for batch in offsets.chunks(BATCH) {
            recent[..HISTORY].copy_from_slice(history);
            recent[HISTORY..][..batch.len()].copy_from_slice(batch);
            history.copy_from_slice(&recent[batch.len()..][..HISTORY]);
            let (mut symbols, mut widths, mut fields) = ([0; BATCH], [0u32; BATCH], [0u32; BATCH]);
            for at in 0..BATCH {
                let offset = recent[HISTORY + at];
                let high = (offset + 7) >> 3;
                // This is `high.ilog2()`, read from a float's exponent so that it vectorises.
                let width = (exponent_and_mantissa(high) >> 23) & 31;
                let mut symbol = HISTORY as u32 + (width << 3 | (offset + 7) & 7);
                for back in (0..HISTORY).rev() {
                    symbol = if recent[HISTORY - 1 + at - back] == offset { back as u32 } else { symbol };
                }
                symbols[at] = symbol;
                widths[at] = if symbol >= HISTORY as u32 && at < batch.len() { width } else { 0 };
                fields[at] = high & ((1 << widths[at]) - 1);
            }
            self.offsets.extend(symbols[..batch.len()].iter().map(|&symbol| symbol as u8));
            for (widths, fields) in widths.as_chunks::<2>().0.iter().zip(fields.as_chunks::<2>().0) {
                pending |= (u64::from(fields[0]) | u64::from(fields[1]) << widths[0]) << filled;
                filled += widths[0] + widths[1];
                bytes[written..written + 8].copy_from_slice(&pending.to_le_bytes());
                written += filled as usize / 8;
                pending >>= filled & !7;
                filled &= 7;
            }
        }
        self.offset_bits.truncate(written + usize::from(filled > 0));
    }

    #[inline(always)]
    fn pack_lengths(&mut self, runs: &[u32], lengths: &[u32]) {
        self.tokens.resize(runs.len(), 0);
        for ((token, run), length) in self.tokens.iter_mut().zip(runs).zip(lengths) {
            *token = RUNS.pack(*run) | MATCHES.pack(*length);
        }
        self.length_bits.clear();
        let mut bits = BitWriter::new(&mut self.length_bits);
        let streams = [(&mut self.long_runs, runs, RUNS), (&mut self.long_matches, lengths, MATCHES)];
        for (stream, values, field) in streams {
            stream.clear();
            field.for_each_full(&self.tokens, |at| stream.push(length_byte(values[at] - field.limit(), &mut bits)));
        }
        bits.finish();
    }
}

/// Returns the byte that stands for `value` in a length stream, and writes any extra bits.
#[inline(always)]
fn length_byte(value: u32, bits: &mut BitWriter) -> u8 {
    let (symbol, width) = length_symbol(value);
    if width > 0 {
        bits.put(u64::from((value - (LONG_LENGTH - 8)) ^ 1 << width), width);
    }
    symbol
}
