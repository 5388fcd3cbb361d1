//! Picks a block's filter from a small sample. The cheapest tests come first: text gets no filter, machine code is
//! known by its branch targets, and only blocks that look like tables are given a trial.

use super::records::RecordWidth;
use super::transform::Filter;
use super::trial::{self, LONG_PLANE, Purpose, Trial};
use super::{arm64, phases, x86};

// Every constant in this file is tuning.

/// The sample is a number of windows of this length.
const WINDOW: usize = x86::BATCH;
/// A block gets this many windows if they fit, and one more for each `BYTES_PER_WINDOW`, up to `MOST_WINDOWS`.
const BASE_WINDOWS: usize = 4;
const BYTES_PER_WINDOW: usize = 16 * WINDOW;
const MOST_WINDOWS: usize = 48;
/// How many bytes at the start of a window are tested to tell text from binary data, and to find a record's width.
const PROBE_LEN: usize = 128;
/// The widest record that a filter takes.
const WIDEST: usize = 32;
/// A block counts as text unless more than one window in this many is binary.
const TEXT_ONE_IN: usize = 16;
/// A block counts as machine code if, in every this many windows, about one more target repeats than displacements do.
const WINDOWS_PER_REPEAT: i32 = 4;
/// A record width gets a trial if more than one window in this many votes for it.
const VOTES_ONE_IN: usize = 4;

/// A sample shows neither distant repeats nor long contexts, and both favour the unfiltered bytes. So a filter has
/// clearly won only below these shares of the sample's cost, in thousandths.
const CLEAR_FOR_LZ: u64 = 850;
const CLEAR_FOR_BWT: u64 = 800;
/// The same threshold for an order-0 coder. A sample does not show how well its tables adapt to the unfiltered block
/// where that block's parts differ.
const CLEAR_FOR_ORDER0: u64 = 900;
/// The threshold where a filter can hide no repeats, and so need only save enough to be worth its time.
const WORTHWHILE: u64 = 970;

/// What to do with a block.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct FilterChoice {
    pub(crate) filter: Filter,
    /// The sample cannot tell whether the filter helps, so the block is to be coded without it too.
    pub(crate) in_doubt: bool,
    /// Whether the block is a table of numbers: one that a filter helps, or whose values recur.
    pub(crate) holds_numbers: bool,
}

impl FilterChoice {
    const NONE: Self = Self::sure(Filter::None);

    const fn sure(filter: Filter) -> Self {
        Self { filter, in_doubt: false, holds_numbers: false }
    }
}

/// The filter that is likely to make `block` smallest.
pub(crate) fn choose(block: &[u8], purpose: Purpose) -> FilterChoice {
    let count = (block.len() / WINDOW).min(BASE_WINDOWS + block.len() / BYTES_PER_WINDOW).min(MOST_WINDOWS);
    let binary = || window_starts(block.len(), count).filter(|&start| !is_text(&block[start..][..PROBE_LEN]));
    if binary().count() * TEXT_ONE_IN <= count {
        return FilterChoice::NONE;
    }
    let windows = || binary().map(|start| (&block[start..][..WINDOW], start));
    if purpose != Purpose::Order0 {
        let (mut on_x86, mut on_arm64) = (TargetRepeats::new(), TargetRepeats::new());
        for (window, start) in windows() {
            x86::references(window, start, |displacement, target| on_x86.note(displacement, target));
            arm64::references(window, start, |displacement, target| on_arm64.note(displacement, target));
        }
        if on_x86.gain.max(on_arm64.gain) > 1 + count as i32 / WINDOWS_PER_REPEAT {
            return FilterChoice::sure(if on_x86.gain >= on_arm64.gain { Filter::X86 } else { Filter::Arm64 });
        }
    }
    let mut votes = [0; WIDEST + 1];
    for width in windows().filter_map(|(window, _)| record_width(window)) {
        votes[width.bytes()] += 1;
    }
    let voted = RecordWidth::ALL.iter().copied().rev().max_by_key(|width| votes[width.bytes()]);
    let voted_width = voted.filter(|width| votes[width.bytes()] * VOTES_ONE_IN > count);
    let wants_planes = purpose != Purpose::Bwt && block.len() >= 2 * LONG_PLANE;
    let value_width = wants_planes.then(|| phases::value_width(block)).flatten();
    let widths = voted_width.into_iter().chain(value_width.filter(|&width| Some(width) != voted_width));
    let best = widths.map(|width| trial::best(block, width, purpose)).min_by_key(|trial| trial.permille);
    best.map_or(FilterChoice::NONE, |trial| judge(&trial, value_width, purpose))
}

/// Decides from a trial whether to use its filter. `value_width` is the width that `phases` found, if the block is an
/// array of values.
fn judge(trial: &Trial, value_width: Option<RecordWidth>, purpose: Purpose) -> FilterChoice {
    let &Trial { filter, permille, recurs, values_recur } = trial;
    let (filter, in_doubt) = match (purpose, value_width) {
        (Purpose::Bwt, _) => (if permille < CLEAR_FOR_BWT { filter } else { Filter::None }, false),
        (Purpose::Order0, None) if permille < CLEAR_FOR_ORDER0 => (filter, false),
        (Purpose::Order0, Some(_)) if permille < WORTHWHILE => (filter, false),
        (Purpose::Lz, _) if permille < CLEAR_FOR_LZ => (filter, false),
        // A block that is not an array of values may be a mixture of kinds, about which a sample says less.
        (Purpose::Lz, None) if permille < WORTHWHILE => (filter, recurs),
        (Purpose::Lz, Some(_)) if permille < WORTHWHILE => (filter, values_recur),
        // A thorough search finds values that recur far apart, which can beat even a clear win on the sample.
        (Purpose::ThoroughLz, _) if permille < WORTHWHILE => {
            (filter, values_recur || recurs && permille >= CLEAR_FOR_LZ)
        }
        // Values whose alignment changes within the block blur the sample's planes, but not the block's.
        (_, Some(width)) if !recurs => (Filter::Planes(width), true),
        _ => (Filter::None, false),
    };
    FilterChoice { filter, in_doubt, holds_numbers: filter != Filter::None || value_width.is_some() && values_recur }
}

/// The start of one window in each of `count` equal parts. The starts are scattered within the parts so that they do
/// not keep step with pages, and are multiples of four, as AArch64 instructions are.
fn window_starts(len: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |index| {
        let part = len / count;
        (index * part + (index + 1) * 40_503 % (part - WINDOW + 1)) & !3
    })
}

/// Whether `bytes` have no unusual control codes, as in ASCII and UTF-8 text, or are all zero padding.
fn is_text(bytes: &[u8]) -> bool {
    let controls: u8 = bytes.iter().map(|&byte| u8::from(byte < b'\t' || (14..27).contains(&byte))).sum();
    controls == 0 || bytes.iter().fold(0, |any, byte| any | byte) == 0
}

/// Counts how much more often branch targets repeat than their displacements do.
struct TargetRepeats {
    /// Two small hash tables, of recent targets and of recent displacements.
    recent: [[u32; 256]; 2],
    gain: i32,
}

impl TargetRepeats {
    fn new() -> Self {
        Self { recent: [[0; 256]; 2], gain: 0 }
    }

    fn note(&mut self, displacement: u32, target: u32) {
        let mut repeats = |table: usize, value: u32| {
            let slot = &mut self.recent[table][(value.wrapping_mul(0x9e37_79b1) >> 24) as usize];
            i32::from(std::mem::replace(slot, value) == value)
        };
        self.gain += repeats(0, target) - repeats(1, displacement);
    }
}

/// Guesses the width of the records in `window`: the shortest distance at which bytes are clearly more alike than at
/// others.
fn record_width(window: &[u8]) -> Option<RecordWidth> {
    let unlikeness = |distance: usize| -> u32 {
        let pairs = window[..PROBE_LEN].iter().zip(&window[distance..][..PROBE_LEN]);
        // Each difference is capped, so that a noisy low byte does not drown the steady high ones.
        pairs.map(|(a, b)| u32::from(a.abs_diff(*b).min(16))).sum()
    };
    // The baseline is a distance that no record has. A width must beat the best so far by an eighth.
    let mut best = (None, unlikeness(WIDEST - 1));
    for &width in RecordWidth::ALL {
        let score = unlikeness(width.bytes());
        if score * 8 < best.1 * 7 {
            best = (Some(width), score);
        }
    }
    best.0
}
