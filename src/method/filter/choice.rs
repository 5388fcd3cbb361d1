//! Picks a block's filter from a small sample. Text is dismissed at a glance; only tables reach a trial.

use super::records::Width;
use super::trial::{self, LONG_PLANE, Trial};
use super::{Filter, Purpose, arm64, phases, x86};

const WINDOW: usize = x86::BATCH;
const MOST_WINDOWS: usize = 48;
/// The bytes of a window that tell text from binary data, and that show a record's width.
const GLANCE: usize = 128;
const WIDEST: usize = 32;

/// A sample shows neither distant repeats nor long contexts, and both favour the unfiltered bytes. So a filter has
/// clearly won only below these shares of the sample's cost, in thousandths.
const CLEAR_FOR_LZ: u64 = 850;
const CLEAR_FOR_BWT: u64 = 800;
/// Nor does it show how well tables follow a block whose parts differ.
const CLEAR_FOR_ORDER0: u64 = 900;
/// Where there are no repeats to hide, it need only be worth its time.
const WORTHWHILE: u64 = 970;

/// What to do with a block.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct Choice {
    pub(crate) filter: Filter,
    /// The sample cannot tell whether the filter helps, so the block is to be coded without it too.
    pub(crate) in_doubt: bool,
    /// It holds numbers that are worth a filter, or that recur.
    pub(crate) is_table: bool,
}

impl Choice {
    const NONE: Self = Self::sure(Filter::None);

    const fn sure(filter: Filter) -> Self {
        Self { filter, in_doubt: false, is_table: false }
    }
}

/// The filter that is likely to make `block` smallest.
pub(crate) fn choose(block: &[u8], purpose: Purpose) -> Choice {
    let count = (block.len() / WINDOW).min(4 + block.len() / (16 * WINDOW)).min(MOST_WINDOWS);
    let binary = || window_starts(block.len(), count).filter(|&start| !is_text(&block[start..][..GLANCE]));
    if binary().count() * 16 <= count {
        return Choice::NONE;
    }
    let windows = || binary().map(|start| (&block[start..][..WINDOW], start));
    if purpose != Purpose::Order0 {
        let (mut on_x86, mut on_arm64) = (Repeats::new(), Repeats::new());
        for (window, start) in windows() {
            x86::references(window, start, |displacement, target| on_x86.note(displacement, target));
            arm64::references(window, start, |displacement, target| on_arm64.note(displacement, target));
        }
        if on_x86.gain.max(on_arm64.gain) > 1 + count as i32 / 4 {
            return Choice::sure(if on_x86.gain >= on_arm64.gain { Filter::X86 } else { Filter::Arm64 });
        }
    }
    let mut votes = [0; WIDEST + 1];
    for width in windows().filter_map(|(window, _)| record_width(window)) {
        votes[width.bytes()] += 1;
    }
    let voted = Width::ALL.iter().copied().rev().max_by_key(|width| votes[width.bytes()]);
    let of_records = voted.filter(|width| votes[width.bytes()] * 4 > count);
    let wants_planes = purpose != Purpose::Bwt && block.len() >= 2 * LONG_PLANE;
    let of_values = wants_planes.then(|| phases::value_width(block)).flatten();
    let widths = of_records.into_iter().chain(of_values.filter(|&width| Some(width) != of_records));
    let best = widths.map(|width| trial::best(block, width, purpose)).min_by_key(|trial| trial.permille);
    best.map_or(Choice::NONE, |trial| judge(&trial, of_values, purpose))
}

/// `of_values` is the width of the block's values, if their bytes differ by phase.
fn judge(trial: &Trial, of_values: Option<Width>, purpose: Purpose) -> Choice {
    let &Trial { filter, permille, recurs, values_recur } = trial;
    let (filter, in_doubt) = match (purpose, of_values) {
        (Purpose::Bwt, _) => (if permille < CLEAR_FOR_BWT { filter } else { Filter::None }, false),
        (Purpose::Order0, None) if permille < CLEAR_FOR_ORDER0 => (filter, false),
        (Purpose::Order0, Some(_)) if permille < WORTHWHILE => (filter, false),
        (Purpose::Lz, _) if permille < CLEAR_FOR_LZ => (filter, false),
        // Without a pattern of phases it may be a mixture, of which a sample says less.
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
    Choice { filter, in_doubt, is_table: filter != Filter::None || of_values.is_some() && values_recur }
}

/// One window in each of `count` equal parts, at uneven offsets so that they do not keep step with pages.
fn window_starts(len: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |index| {
        let part = len / count;
        (index * part + (index + 1) * 40_503 % (part - WINDOW + 1)) & !3
    })
}

/// Whether there are no control codes, as in ASCII and UTF-8, or nothing but padding.
fn is_text(bytes: &[u8]) -> bool {
    let controls: u8 = bytes.iter().map(|&byte| u8::from(byte < b'\t' || (14..27).contains(&byte))).sum();
    controls == 0 || bytes.iter().fold(0, |any, byte| any | byte) == 0
}

/// Counts how much more often branch targets repeat than their displacements do.
struct Repeats {
    recent: [[u32; 256]; 2],
    gain: i32,
}

impl Repeats {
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

/// The shortest distance at which bytes are clearly more alike than at others.
fn record_width(window: &[u8]) -> Option<Width> {
    let unlikeness = |distance: usize| -> u32 {
        let pairs = window[..GLANCE].iter().zip(&window[distance..][..GLANCE]);
        // Capped, so that a noisy low byte does not drown the steady high ones.
        pairs.map(|(a, b)| u32::from(a.abs_diff(*b).min(16))).sum()
    };
    let mut best = (None, unlikeness(WIDEST - 1));
    for &width in Width::ALL {
        let score = unlikeness(width.bytes());
        if score * 8 < best.1 * 7 {
            best = (Some(width), score);
        }
    }
    best.0
}
