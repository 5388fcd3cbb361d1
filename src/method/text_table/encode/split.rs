//! Cuts a column further where its cells have parts, as `HWI:1:4:1003` and `DP=14;AF=0.5` do.
//!
//! Every constant here is tuning.

use super::cells::{Cells, commonest};
use super::numbers::Style;
use crate::bits::padded;
use crate::mask::mask_of;

const MOST_CUTS: usize = 24;
/// A cut must suit all the sample's cells but one in this many.
const STRAYS: usize = 10;

#[derive(Clone, Copy)]
pub(super) enum Cut {
    /// After this many bytes, which most cells have in common.
    Width(usize),
    /// After the first such byte.
    After(u8),
}

impl Cut {
    /// Sets where each cell's first part ends.
    #[inline(always)]
    pub(super) fn apply(self, cells: Cells, ends: &mut Vec<u32>) {
        ends.clear();
        match self {
            Self::Width(width) => ends.extend(cells.spans().map(|(start, len)| (start + len.min(width)) as u32)),
            Self::After(byte) => {
                ends.resize(cells.len(), 0);
                for (end, (start, len)) in ends.iter_mut().zip(cells.spans()) {
                    // A part that is longer than this gains nothing from being exact.
                    let chunk = padded::<64>(cells.block, start);
                    *end =
                        (start + len.min(mask_of(|index| chunk[index] == byte).trailing_zeros() as usize + 1)) as u32;
                }
            }
        }
    }

    fn split(self, cell: &[u8]) -> (&[u8], &[u8]) {
        let len = match self {
            Self::Width(width) => width,
            Self::After(byte) => cell.iter().position(|&other| other == byte).map_or(cell.len(), |at| at + 1),
        };
        cell.split_at(len.min(cell.len()))
    }
}

/// The cuts for a column of which `sample` are typical cells. They go as far as the last part that is worth having.
///
/// In what looks like a sequence, punctuation may be a letter, so a cut must give most parts one length.
pub(super) fn plan_cuts(sample: &[&[u8]], is_sequence: bool) -> Vec<Cut> {
    let (mut cuts, mut worthwhile) = (Vec::new(), 0);
    let mut rests = sample.to_vec();
    while cuts.len() < MOST_CUTS && !rests.is_empty() {
        if is_regular(&rests) {
            return cuts;
        }
        let Some(cut) = common_start(&rests).or_else(|| common_punctuation(&rests)) else { break };
        let parts: Vec<_>;
        (parts, rests) = rests.iter().map(|cell| cut.split(cell)).unzip();
        if is_sequence
            && commonest(parts.iter().map(|part| part.len())).is_none_or(|(_, count)| 2 * count <= parts.len())
        {
            break;
        }
        cuts.push(cut);
        if matches!(cut, Cut::After(_)) && (Style::of(&parts).is_some() || distinct(&parts) <= parts.len() / 4) {
            worthwhile = cuts.len();
        }
    }
    cuts.truncate(worthwhile);
    cuts
}

/// Whether the cells code well as they are: as numbers, or as a handful of words.
fn is_regular(cells: &[&[u8]]) -> bool {
    distinct(cells) <= cells.len() / 8 || Style::of(cells).is_some()
}

fn distinct(cells: &[&[u8]]) -> usize {
    let mut cells = cells.to_vec();
    cells.sort_unstable();
    cells.dedup();
    cells.len()
}

fn suits(count: usize, cells: &[&[u8]]) -> bool {
    cells.len() - count <= cells.len() / STRAYS
}

/// A cut after the last punctuation of a start that the cells share.
fn common_start(cells: &[&[u8]]) -> Option<Cut> {
    let model = cells[cells.len() / 2];
    let mut shared: Vec<_> =
        cells.iter().map(|cell| cell.iter().zip(model).take_while(|(a, b)| a == b).count()).collect();
    shared.sort_unstable();
    let start = &model[..shared[cells.len() / STRAYS].min(model.len().saturating_sub(1))];
    (0..start.len()).rfind(|&at| is_punctuation(model, at)).map(|at| Cut::Width(at + 1))
}

/// A cut after the first punctuation of each cell, if that is the same in all and not their end.
fn common_punctuation(cells: &[&[u8]]) -> Option<Cut> {
    let first =
        |cell: &&[u8]| (0..cell.len().saturating_sub(1)).find(|&at| is_punctuation(cell, at)).map(|at| cell[at]);
    commonest(cells.iter().filter_map(first))
        .filter(|&(_, count)| suits(count, cells))
        .map(|(byte, _)| Cut::After(byte))
}

/// Whether the byte at `at` parts words, and is neither a number's sign nor its decimal point.
fn is_punctuation(cell: &[u8], at: usize) -> bool {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
    let (before, after) = (&cell[..at], &cell[at + 1..]);
    let digits_after = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match cell[at] {
        b'-' => digits_after == 0 || before.last().is_some_and(is_in_word),
        b'.' => {
            let digits_before = before.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
            let neighbours = [before.iter().rev().nth(digits_before), after.get(digits_after)];
            digits_before.min(digits_after) == 0
                || neighbours.into_iter().flatten().any(|byte| is_in_word(byte) || *byte == b'.')
        }
        byte => !is_in_word(&byte),
    }
}
