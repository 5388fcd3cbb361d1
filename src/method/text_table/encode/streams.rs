//! Codes a table's byte streams, each by the method that suits its kind. Every constant here is tuning.

use crate::bits::{put_sized, put_varint};
use crate::error::Result;
use crate::method::bytewise::ByteEncoder;
use crate::method::lz;
use crate::method::recipe::{ByteMethod, Coding, Recipe};
use crate::method::static_tables::Subject;
use crate::method::text_table::format::Allowance;
use crate::model::counts::{BIT, count, count_in_context, entropy};

/// The lanes take their context from the high four bits of the byte before. Multiplying a small alphabet by one of
/// these odd numbers spreads it over those bits. Each comes with its inverse, which the decoder multiplies by.
const FACTORS: [(u8, u8); 5] = [(1, 1), (3, 171), (5, 205), (9, 57), (17, 241)];
/// How much of a text is tried under each factor, and by LZ.
const TRIAL: usize = 16 << 10;
/// Text is taken for sequence data, whose repeats lie too far apart for a trial, below this many bits a byte.
const SEQUENCE_BITS: u64 = 3;
/// Sorting is much slower to decode, so it must save a byte in this many of the other payload, and one in this many of
/// the stream.
const SORTING_SAVES_ONE_IN: [usize; 2] = [50, 400];
/// Symbols go to LZ if their runs are this long on average.
const LONG_RUN: usize = 200;
/// At the fast levels, only a stream up to this long gets the careful parse of a short input.
const CAREFUL_UP_TO: usize = 8 << 10;
/// Shorter streams are not worth sorting.
const SORTED_FROM: usize = 2048;

/// What a stream holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// The numbers of bins or forms.
    Symbols,
    /// Cells or words with marks between them, or bytes that are in no table.
    Text,
    /// Long cells with nothing between them, such as bases or qualities.
    Sequence,
}

pub(super) struct StreamWriter<'a> {
    pub(super) bytes: &'a mut ByteEncoder,
    /// The block's own recipe, whose level says how hard to try.
    pub(super) recipe: Recipe,
    pub(super) allowance: Allowance,
    /// Cleared if the block's tables come to more than its allowance.
    pub(super) is_allowed: bool,
    pub(super) has_sorted: bool,
    /// The coded length of the delimited columns.
    pub(super) text_len: usize,
    pub(super) payload: &'a mut Vec<u8>,
}

impl StreamWriter<'_> {
    pub(super) fn take_weight(&mut self, weight: usize) {
        self.is_allowed &= self.allowance.take_weight(weight).is_ok();
    }

    /// Appends the stream's length, and then the stream. Its bytes may be changed.
    pub(super) fn write_sized(&mut self, content: Content, stream: &mut [u8], out: &mut Vec<u8>) -> Result<()> {
        put_varint(out, stream.len() as u64);
        self.write(content, stream, out)
    }

    /// Appends the stream. Its bytes may be changed.
    pub(super) fn write(&mut self, content: Content, stream: &mut [u8], out: &mut Vec<u8>) -> Result<()> {
        if stream.is_empty() {
            return Ok(());
        }
        self.take_weight(stream.len());
        self.is_allowed &= self.allowance.fits_stream(stream.len());
        let level = self.recipe.level.min(if content == Content::Symbols { 1 } else { lz::BEST_LAZY_LEVEL });
        // With no block size, a short stream is not taken for a short input, which is parsed far more slowly.
        let block_size = if stream.len() > CAREFUL_UP_TO && level <= lz::LAST_GREEDY_LEVEL { 0 } else { usize::MAX };
        let by_lz = Recipe { method: ByteMethod::Lz, level, block_size, ..self.recipe };
        let factors = match content {
            Content::Sequence => self.best_factor(by_lz, stream)?,
            Content::Symbols => (!is_long_runs(stream)).then_some(FACTORS[0]),
            Content::Text => None,
        };
        let coding = if let Some((factor, _)) = factors {
            stream.iter_mut().for_each(|byte| *byte = byte.wrapping_mul(factor));
            let subject = if content == Content::Sequence { Subject::ChainedColumn } else { Subject::Column };
            self.bytes.encode_in_lanes(self.recipe.backend, subject, stream, self.payload)?
        } else {
            self.bytes.encode(by_lz, stream, self.payload)?
        };
        let inverse = factors.map_or(1, |(_, inverse)| inverse);
        let start = out.len();
        put_stream(coding, inverse, stream, self.payload, out);
        let least_saving = ((out.len() - start) / SORTING_SAVES_ONE_IN[0]).max(stream.len() / SORTING_SAVES_ONE_IN[1]);
        if self.recipe.method == ByteMethod::Bwt && stream.len() >= SORTED_FROM && out.len() - start > least_saving {
            let coding = self.bytes.encode(self.recipe, stream, self.payload)?;
            if coding != Coding::STORED && self.payload.len() + least_saving < out.len() - start {
                out.truncate(start);
                put_stream(coding, inverse, stream, self.payload, out);
                self.has_sorted = true;
            }
        }
        Ok(())
    }

    /// The factor under which the lanes code `text` best, unless LZ is likely to do better.
    fn best_factor(&mut self, by_lz: Recipe, text: &[u8]) -> Result<Option<(u8, u8)>> {
        let trial = &text[text.len().saturating_sub(TRIAL) / 2..][..text.len().min(TRIAL)];
        let letters = count(trial);
        if entropy(&letters) < SEQUENCE_BITS * BIT * trial.len() as u64
            && b"ACGT".iter().all(|&base| letters[usize::from(base)] > 0)
        {
            return Ok(None);
        }
        let costs = FACTORS.map(|(factor, inverse)| {
            let symbols: Vec<_> = trial.iter().map(|byte| byte.wrapping_mul(factor)).collect();
            let mut counts = [[0; 256]; 16];
            count_in_context(&symbols[1..], &symbols, &mut counts);
            (counts.iter().map(|counts| entropy(counts)).sum::<u64>(), (factor, inverse))
        });
        let (cost, factors) = costs.into_iter().min().unwrap_or_default();
        let coding = self.bytes.encode(Recipe { level: 1, ..by_lz }, trial, self.payload)?;
        // LZ does better on the whole than on a trial, and the lanes do not.
        let lz_wins = coding != Coding::STORED && (self.payload.len() as u64) < cost / (8 * BIT);
        Ok((!lz_wins).then_some(factors))
    }
}

/// Whether the symbols seldom change. LZ then codes them both smaller and faster than the lanes.
fn is_long_runs(symbols: &[u8]) -> bool {
    let changes =
        |(ours, next): (&[u8], &[u8])| usize::from(ours.iter().zip(next).map(|(a, b)| u8::from(a != b)).sum::<u8>());
    symbols.chunks(128).zip(symbols[1..].chunks(128)).map(changes).sum::<usize>() * LONG_RUN < symbols.len()
}

fn put_stream(coding: Coding, factor: u8, stream: &[u8], payload: &[u8], out: &mut Vec<u8>) {
    out.extend([coding.method, coding.filter, factor]);
    put_sized(out, if coding == Coding::STORED { stream } else { payload });
}
