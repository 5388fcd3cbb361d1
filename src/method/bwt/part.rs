//! A part: as much of a block as is sorted at once.

use super::streams::StreamsWriter;
use super::unsort::{self, Links, MOST_CURSORS};
use super::vector::with_simd;
use super::{fast, mixed, runs};
use crate::backend::Backend;
use crate::bits::{Fields, put_sized, put_varint};
use crate::error::{Error, ErrorKind, Result};
use crate::platform::Buffer;
use libsais::{BwtConstruction, bwt::AuxIndicesSamplingRate};

/// The format's limit on a part's length. It lets an index into the part share a 32-bit word with a byte.
pub(super) const LONGEST: usize = 1 << 24;
/// Spare room after the suffix array, with which the sorter seldom has to allocate. It also covers what `runs::find`
/// writes beyond the last run.
const SPARE_WORDS: usize = 6 * 1024;

/// How a part is coded. The discriminant is the format's `model` byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PartModel {
    Stored,
    Fast,
    Mixed,
}

/// The working memory for a part of `len` bytes, the models' tables included.
pub(super) fn memory(len: usize) -> usize {
    4 * (len + SPARE_WORDS) + (1 << 20)
}

/// The most that libsais allocates for itself. It comes near that on noise in which high and low bytes alternate.
pub(super) fn sorter_memory(len: usize) -> usize {
    2 * len
}

/// Appends the coded part, or the stored part if coding does not shrink it. `text` is overwritten.
pub(super) fn encode(
    backend: Backend,
    model: PartModel,
    text: &mut [u8],
    words: &mut Buffer<u32>,
    out: &mut Vec<u8>,
) -> Result<()> {
    let begin = out.len();
    if !looks_random(text) {
        words.reset(text.len() + SPARE_WORDS)?;
        let rows = &mut [0; MOST_CURSORS][..text.len().div_ceil(unsort::stride(text.len()))];
        sort(text, words, rows)?;
        out.push(model as u8);
        rows.iter().for_each(|&row| put_varint(out, row.into()));
        let mut bits = Vec::new();
        with_simd!(backend, |simd| {
            let ends = runs::find(simd, text, words);
            let mut writer = StreamsWriter::new(&mut bits);
            if model == PartModel::Fast {
                fast::encode(simd, text, ends, &mut writer, out);
            } else {
                mixed::encode(simd, text, ends, &mut writer);
            }
            writer.finish(out);
        });
        put_sized(out, &bits);
        if out.len() - begin <= text.len() {
            return Ok(());
        }
        // Coding did not shrink the part, and sorting has overwritten it. That is too rare to keep a copy for, so the
        // transform is undone instead.
        let mut counts = [0; 256];
        let mut links = Links::new(&mut words[..text.len() + unsort::SLACK], &mut counts);
        text.iter().for_each(|&byte| links.push(byte, 1));
        links.walk(rows, text)?;
        out.truncate(begin);
    }
    out.push(PartModel::Stored as u8);
    out.extend_from_slice(text);
    Ok(())
}

/// Fills `out`, which is not empty.
pub(super) fn decode(backend: Backend, fields: &mut Fields, words: &mut Buffer<u32>, out: &mut [u8]) -> Result<()> {
    let model = fields.byte()?;
    match [PartModel::Stored, PartModel::Fast, PartModel::Mixed].get(usize::from(model)) {
        None => Err(Error::corrupt(format!("there is no sorted-block model {model}"))),
        Some(PartModel::Stored) => fields.bytes(out.len()).map(|bytes| out.copy_from_slice(bytes)),
        Some(&model) => {
            let rows = &mut [0; MOST_CURSORS][..out.len().div_ceil(unsort::stride(out.len()))];
            for row in &mut *rows {
                *row = fields.count(out.len())? as u32;
            }
            if rows.contains(&0) {
                return Err(Error::corrupt("a sorted block starts at row 0"));
            }
            words.reset(out.len() + unsort::SLACK)?;
            let mut counts = [0; 256];
            with_simd!(backend, |simd| {
                let mut links = Links::new(words, &mut counts);
                if model == PartModel::Fast {
                    fast::decode(simd, fields, &mut links)?;
                } else {
                    mixed::decode(simd, fields, &mut links)?;
                }
                links.walk(rows, out)
            })
        }
    }
}

/// Replaces `text` with its transform, and notes the row at which each cursor's stretch starts.
fn sort(text: &mut [u8], words: &mut [u32], rows: &mut [u32]) -> Result<()> {
    let stride = AuxIndicesSamplingRate::new(unsort::stride(text.len()) as i32);
    let sorter = BwtConstruction::replace_text(text)
        .with_borrowed_temporary_array_buffer::<i32>(bytemuck::cast_slice_mut(words))
        .single_threaded()
        .with_aux_indices_in_buffer(stride, bytemuck::cast_slice_mut(rows));
    sorter.run().map(drop).map_err(|error| Error::new(ErrorKind::Limit, format!("cannot sort a block: {error}")))
}

/// Whether pairs of bytes, sampled all over `text`, are as evenly spread as chance would have them.
fn looks_random(text: &[u8]) -> bool {
    // The sample's size is tuning: 512 windows of 256 pairs are two for each possible pair.
    const WINDOW: usize = 257;
    const WINDOWS: usize = 512;
    if text.len() < WINDOW * WINDOWS {
        return false;
    }
    let mut counts = vec![0u32; 1 << 16];
    let mut collisions = 0;
    for stretch in text.chunks_exact(text.len() / WINDOWS).take(WINDOWS) {
        for pair in stretch[..WINDOW].windows(2) {
            let count = &mut counts[usize::from(pair[0]) << 8 | usize::from(pair[1])];
            collisions += u64::from(*count);
            *count += 1;
        }
        // In random data the whole sample has about `WINDOW * WINDOWS` collisions. A tenth more would save about 1%,
        // which the models would lose again.
        if collisions > (WINDOW * WINDOWS) as u64 * 11 / 10 {
            return false;
        }
    }
    true
}
