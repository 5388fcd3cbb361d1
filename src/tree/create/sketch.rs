//! A few numbers that similar files mostly share. All of it is tuning.
//!
//! Each number is the highest value of one hash over all the strings of eight bytes at one end of the file. The chance
//! that two files agree on it is the share of those strings that they have in common.

use crate::backend::Backend;
use crate::platform::read_exact_at;
use std::fs::File;

/// How many bytes are read at each end of a file.
const END_LEN: usize = 4 << 10;
/// A shorter file costs less than its name.
pub(super) const SHORTEST_FILE: u64 = 64;
/// Odd numbers with well-mixed bits. The first joins the halves of a string, and each other one makes a hash.
const JOIN_FACTOR: u32 = 0x9e37_79b1;
const FACTORS: [[u32; 3]; 2] = [[0x85eb_ca77, 0xc2b2_ae3d, 0x27d4_eb2f], [0x1656_67b1, 0xcc9e_2d51, 0x1b87_3593]];
pub(super) const KEYS: usize = 6;
/// Files are similar if they share this many keys, or half of them and their sizes differ by no more than one part in
/// `SIZES_WITHIN`, or if they start alike and one is at most twice as long, as when a log has grown. A licence at the top
/// of unrelated files seldom passes any of these tests.
const SURE_KEYS: usize = 5;
const SIZES_WITHIN: u32 = 8;

#[derive(Clone, Copy)]
pub(super) struct Sketch {
    pub(super) keys: [u32; KEYS],
    size: u32,
}

impl Sketch {
    /// The sketch of the first `size` bytes of `file`, which are at least `SHORTEST_FILE`, if they can be read.
    pub(super) fn read(backend: Backend, file: &File, size: u32) -> Option<Self> {
        let mut buffer = [0; END_LEN];
        let end = &mut buffer[..END_LEN.min(size as usize)];
        read_exact_at(file, end, 0).ok()?;
        let head = highest_hashes(backend, end, FACTORS[0]);
        if size as usize > END_LEN {
            read_exact_at(file, end, u64::from(size) - END_LEN as u64).ok()?;
        }
        Some(Self { keys: bytemuck::cast([head, highest_hashes(backend, end, FACTORS[1])]), size })
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        let shared = self.keys.iter().zip(other.keys).filter(|&(&ours, theirs)| ours == theirs && ours != 0).count();
        let has_grown = self.size.min(other.size) as usize > END_LEN
            && self.size.abs_diff(other.size) <= self.size.min(other.size)
            && self.keys[..KEYS / 2] == other.keys[..KEYS / 2];
        shared >= SURE_KEYS
            || shared >= KEYS / 2 && (has_grown || self.size.abs_diff(other.size) <= self.size / SIZES_WITHIN)
    }
}

/// Zeros give zeros.
fn highest_hashes(backend: Backend, bytes: &[u8], factors: [u32; 3]) -> [u32; 3] {
    backend.run(
        #[inline(always)]
        || {
            let mut highest = [0; 3];
            for phase in 0..4 {
                let words = |from: usize| bytes[from..].as_chunks::<4>().0.iter().map(|word| u32::from_le_bytes(*word));
                for (first, second) in words(phase).zip(words(phase + 4)) {
                    let string = first.wrapping_mul(JOIN_FACTOR) ^ second;
                    highest = std::array::from_fn(|key| highest[key].max(string.wrapping_mul(factors[key])));
                }
            }
            highest
        },
    )
}
