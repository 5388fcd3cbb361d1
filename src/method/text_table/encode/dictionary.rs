//! Numbers a column's distinct cells in the order in which they first occur. Every constant here is tuning.

use super::cells::{Cells, short_word};
use crate::mix::{mix, slot_of};

const FIRST_SLOTS: usize = 256;
/// Cells that collide more than this were made to, and the column goes another way.
const MOST_PROBES: usize = 48;
/// From this many words on, a dictionary is given up if more than three cells in four have been new.
const JUDGED_FROM: usize = 2048;

#[derive(Clone, Copy, Default)]
struct Slot {
    key: u64,
    /// The word's number plus one, or zero in an empty slot.
    word: u32,
}

/// A hash table of cells.
#[derive(Default)]
pub(super) struct Dictionary {
    slots: Vec<Slot>,
    /// The row in which each word first occurs, and its key.
    first_rows: Vec<u32>,
    keys: Vec<u64>,
}

impl Dictionary {
    /// Fills `numbers` and returns the row in which each word first occurs, unless there are more than `most_words` or
    /// too few of them recur.
    #[inline(always)]
    pub(super) fn build(&mut self, cells: Cells, most_words: usize, numbers: &mut [i64]) -> Option<&[u32]> {
        self.first_rows.clear();
        self.keys.clear();
        self.rebuild(FIRST_SLOTS);
        for (row, ((start, len), number)) in cells.spans().zip(numbers).enumerate() {
            let key = key_of(cells.block, start, len);
            let slot = self.slots[self.home(key)];
            let word = if slot.key == key && slot.word != 0 && self.is_word(slot, cells, row, len) {
                slot.word
            } else {
                self.find_or_add(key, cells, row, most_words)?
            };
            *number = i64::from(word) - 1;
        }
        Some(&self.first_rows)
    }

    #[inline(always)]
    fn home(&self, key: u64) -> usize {
        slot_of(key, 24) & (self.slots.len() - 1)
    }

    /// Whether the cell in `row` is the word in `slot`, given that their keys are equal.
    #[inline(always)]
    fn is_word(&self, slot: Slot, cells: Cells, row: usize, len: usize) -> bool {
        len <= 8 || cells.get(row) == cells.get(self.first_rows[slot.word as usize - 1] as usize)
    }

    #[inline(never)]
    fn find_or_add(&mut self, key: u64, cells: Cells, row: usize, most_words: usize) -> Option<u32> {
        let (home, last) = (self.home(key), self.slots.len() - 1);
        let is_found =
            |slot: Slot| slot.word == 0 || slot.key == key && self.is_word(slot, cells, row, cells.get(row).len());
        let at = (home..home + MOST_PROBES).map(|at| at & last).find(|&at| is_found(self.slots[at]))?;
        if self.slots[at].word != 0 {
            return Some(self.slots[at].word);
        }
        let words = self.keys.len() + 1;
        if words > most_words || words >= JUDGED_FROM && 4 * words > 3 * row {
            return None;
        }
        self.first_rows.push(row as u32);
        self.keys.push(key);
        self.slots[at] = Slot { key, word: words as u32 };
        // A sparse table keeps most words in their first slot, where finding them takes no mispredicted branch.
        if 4 * words > self.slots.len() {
            self.rebuild(self.slots.len() * if words < JUDGED_FROM { 4 } else { 2 });
        }
        Some(words as u32)
    }

    fn rebuild(&mut self, len: usize) {
        self.slots.clear();
        self.slots.resize(len, Slot::default());
        for (&key, word) in self.keys.iter().zip(1..) {
            let mut at = self.home(key);
            while self.slots[at].word != 0 {
                at = (at + 1) % len;
            }
            self.slots[at] = Slot { key, word };
        }
    }
}

/// A short cell is its own key, since no cell holds a zero. A longer one has a hash that no short cell can equal.
#[inline(always)]
fn key_of(block: &[u8], start: usize, len: usize) -> u64 {
    if len <= 8 {
        return short_word(block, start, len);
    }
    let cell = &block[start..start + len];
    let hash =
        cell.as_chunks().0.iter().chain(cell.last_chunk()).map(|word| u64::from_le_bytes(*word)).fold(len as u64, mix);
    (hash ^ hash >> 32) << 9 | 0x100
}
