//! Finds arrays of 2, 4 or 8-byte values that are noise but for their high bytes, as most floats are. Neighbours need
//! not be alike: it is enough that a byte's distribution depends on its phase, which is its index within a value.

use super::records::RecordWidth;
use crate::model::counts::{BIT, entropy};

// Every constant in this file is tuning.

const PHASES: usize = 8;
/// Bytes are counted by their top five bits. Those hold a float's sign and exponent, and so few bins need only a small
/// sample.
const BINS: usize = 32;
const WINDOWS: usize = 8;
const WINDOW: usize = 1024;
/// A window holds values if knowing the phase saves at least one bit in this many bytes. By chance alone it saves one
/// in about six.
const BYTES_PER_SAVED_BIT: u64 = 3;

/// The width of the values that fill at least half of `block`, if there are such. Each window is judged alone, so
/// the values may lie at any alignment, and it may change within the block.
pub(super) fn value_width(block: &[u8]) -> Option<RecordWidth> {
    let part = Some(block.len() / WINDOWS).filter(|&part| part >= WINDOW)?;
    let mut savings = [0; 3];
    let mut with_values = 0;
    for part in block.chunks_exact(part) {
        let window = savings_by_width(&part[(part.len() - WINDOW) / 2..][..WINDOW]);
        if window[2] * BYTES_PER_SAVED_BIT > WINDOW as u64 * BIT {
            with_values += 1;
            savings.iter_mut().zip(window).for_each(|(sum, saving)| *sum += saving);
        }
    }
    // Any multiple of the true width saves as much, and a little more by chance. So the narrowest width that gives two
    // thirds of the widest's saving is taken.
    let narrowest = savings.iter().position(|&saving| 3 * saving >= 2 * savings[2])?;
    RecordWidth::new(2 << narrowest).filter(|_| 2 * with_values >= WINDOWS)
}

/// What knowing each byte's index modulo 2, 4 and 8 saves on the window's order-0 cost.
fn savings_by_width(window: &[u8]) -> [u64; 3] {
    let mut counts = [[0; BINS]; PHASES];
    for value in window.as_chunks::<PHASES>().0 {
        counts.iter_mut().zip(value).for_each(|(counts, &byte)| counts[usize::from(byte) * BINS / 256] += 1);
    }
    let [one, two, four, eight] = [1, 2, 4, 8].map(|width| {
        let mut merged = [[0; BINS]; PHASES];
        for (phase, counts) in counts.iter().enumerate() {
            merged[phase % width].iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        merged[..width].iter().map(|counts| entropy(counts)).sum::<u64>()
    });
    [two, four, eight].map(|cost| one.saturating_sub(cost))
}
