//! Picks a block's filter from a small sample. Text is dismissed at a glance; only tables reach a trial.

use super::records::Width;
use super::{Filter, Purpose, arm64, trial, x86};

const WINDOW: usize = x86::BATCH;
const MOST_WINDOWS: usize = 48;
/// The bytes of a window that tell text from binary data, and that show a record's width.
const GLANCE: usize = 128;
const WIDEST: usize = 32;

/// The filter that is likely to make `block` smallest.
pub(crate) fn choose(block: &[u8], purpose: Purpose) -> Filter {
    let count = (block.len() / WINDOW).min(4 + block.len() / (16 * WINDOW)).min(MOST_WINDOWS);
    let binary = || window_starts(block.len(), count).filter(|&start| !is_text(&block[start..][..GLANCE]));
    if binary().count() * 16 <= count {
        return Filter::None;
    }
    let windows = || binary().map(|start| (&block[start..][..WINDOW], start));
    if purpose != Purpose::Order0 {
        let (mut on_x86, mut on_arm64) = (Repeats::new(), Repeats::new());
        for (window, start) in windows() {
            x86::references(window, start, |displacement, target| on_x86.note(displacement, target));
            arm64::references(window, start, |displacement, target| on_arm64.note(displacement, target));
        }
        if on_x86.gain.max(on_arm64.gain) > 1 + count as i32 / 4 {
            return if on_x86.gain >= on_arm64.gain { Filter::X86 } else { Filter::Arm64 };
        }
    }
    let mut votes = [0; WIDEST + 1];
    for width in windows().filter_map(|(window, _)| record_width(window)) {
        votes[width.bytes()] += 1;
    }
    match Width::ALL.iter().rev().max_by_key(|width| votes[width.bytes()]) {
        Some(&width) if votes[width.bytes()] * 4 > count => trial::best(block, width, purpose),
        _ => Filter::None,
    }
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
