//! The Burrows-Wheeler method. `formats/bwt.md` defines its payload.
//!
//! Long repeats are taken out of the block, which leaves its text. The text is cut into parts, and each part is sorted
//! and coded as runs of equal bytes.

mod cdf;
mod classes;
mod fast;
mod finder;
mod mixed;
mod part;
mod repeats;
mod runs;
mod streams;
mod unsort;
mod vector;

use crate::backend::Backend;
use crate::bits::{Fields, put_varint};
use crate::error::{Error, Result};
use crate::platform::Buffer;
use finder::Finder;
use part::PartModel;
use repeats::Repeats;

/// The format allows only a block's last part to be shorter than this, so that setting up the models is never most of a
/// decoder's work.
const SHORTEST_PART: usize = 1 << 16;

// The part lengths below are tuning. Shorter parts sort faster, because they stay in cache, but compress less.

/// The length of a part at level 7.
const FAST_PART: usize = 3 << 19;
/// At level 8 a part is three eighths of the block, but no shorter than this.
const LEAST_MIXED_PART: usize = 4 << 20;

/// Returns the model that `level` uses, and the length of its parts.
fn settings(level: u8, block_len: usize) -> (PartModel, usize) {
    match level {
        ..=7 => (PartModel::Fast, FAST_PART),
        8 => (PartModel::Mixed, (block_len / 8 * 3).clamp(LEAST_MIXED_PART, part::LONGEST)),
        _ => (PartModel::Mixed, part::LONGEST),
    }
}

/// The default block size.
pub(crate) fn block_size(level: u8) -> usize {
    if level <= 7 { 8 << 20 } else { 16 << 20 }
}

/// The encoder's working memory at `level`, for a block of `block_len` bytes.
pub(crate) fn encoder_memory(level: u8, block_len: usize) -> usize {
    let part_len = block_len.min(longest_last_part(settings(level, block_len).1));
    block_len + part::memory(part_len) + part::sorter_memory(part_len)
}

/// The decoder's working memory for any block of `block_len` bytes.
pub(crate) fn decoder_memory(block_len: usize) -> usize {
    part::memory(block_len.min(part::LONGEST))
}

/// The longest that the last part may be. A remainder of up to a third of a part would compress badly on its own, so it
/// joins the part before it.
fn longest_last_part(part_len: usize) -> usize {
    (part_len + part_len / 3).min(part::LONGEST)
}

/// One thread's scratch for encoding.
#[derive(Default)]
pub(crate) struct BwtEncoder {
    /// The level of the previous block.
    level: u8,
    /// The block without its long repeats.
    text: Buffer,
    /// Holds in turn the repeat finder's hash table, each part's suffix array, and the ends of its runs.
    words: Buffer<u32>,
}

impl BwtEncoder {
    /// Appends the payload.
    pub(crate) fn encode(&mut self, backend: Backend, level: u8, block: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let (model, part_len) = settings(level, block.len());
        if std::mem::replace(&mut self.level, level) > level {
            // A lower level is also a request to hold less memory.
            self.words = Buffer::default();
        }
        let finder = Finder::new(block.len(), part_len, &mut self.words)?;
        repeats::remove(backend, block, finder, &mut self.text, out)?;
        let mut rest = &mut self.text[..];
        while !rest.is_empty() {
            let len = if rest.len() <= longest_last_part(part_len) { rest.len() } else { part_len };
            let (text, after) = rest.split_at_mut(len);
            put_varint(out, len as u64);
            part::encode(backend, model, text, &mut self.words, out)?;
            rest = after;
        }
        Ok(())
    }
}

/// One thread's scratch for decoding.
#[derive(Default)]
pub(crate) struct BwtDecoder {
    words: Buffer<u32>,
}

impl BwtDecoder {
    /// Fills exactly `out`. Safe on any payload.
    pub(crate) fn decode(&mut self, backend: Backend, payload: &[u8], out: &mut [u8]) -> Result<()> {
        let mut fields = Fields(payload);
        let removed = out.len() - fields.count(out.len())?;
        let repeats = (removed > 0).then(|| Repeats::read(&mut fields)).transpose()?;
        // The text is decoded into the end of `out`, so that the repeats can be expanded in place from the front.
        let mut rest = &mut out[removed..];
        while !rest.is_empty() {
            let len = fields.count(rest.len().min(part::LONGEST))?;
            if len < rest.len().min(SHORTEST_PART) {
                return Err(Error::corrupt("a sorted part is too short"));
            }
            let (text, after) = rest.split_at_mut(len);
            part::decode(backend, &mut fields, &mut self.words, text)?;
            rest = after;
        }
        fields.finish()?;
        repeats.map_or(Ok(()), |repeats| repeats.restore(out, removed))
    }
}

#[cfg(test)]
mod tests;
