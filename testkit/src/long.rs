//! Writes the payloads of blocks with copies from `formats/long.md` alone, whatever a test wants them to say.

use crate::container::{Record, check, hash, stored, varint};

/// The flag of a stream whose blocks may have copies.
pub const FLAG: u8 = 0x04;

/// A copy's gap, its length, the number of its source, and the change in that source's displacement.
pub type Copy = (u64, u64, u64, i64);

/// A payload with its columns and its `own` bytes stored. Each source is its distance and its own bytes.
pub fn payload(own: &[u8], sources: &[(u64, &[u8])], copies: &[Copy]) -> Vec<u8> {
    let mut payload = [&hash(own).to_le_bytes()[..], &[sources.len() as u8]].concat();
    for (distance, bytes) in sources {
        payload.extend(varint(*distance).into_iter().chain(check(bytes)));
    }
    payload.extend(varint(copies.len() as u64));
    let numbers = |&(gap, len, source, change): &Copy| {
        [gap, len.wrapping_sub(32), ((change << 1 ^ change >> 63) as u64).wrapping_mul(8) | source]
    };
    for number in 0..3 {
        let column: Vec<_> = copies.iter().flat_map(|copy| varint(numbers(copy)[number])).collect();
        let len = varint(column.len() as u64);
        payload.extend([&len[..], &[0, 0], &len, &column].concat());
    }
    [&payload, own].concat()
}

/// The record of a `payload` that stands for `block`.
pub fn record<'a>(payload: &'a [u8], block: &[u8]) -> Record<'a> {
    Record { method: 16, size: block.len() as u32, hash: hash(block), ..stored(payload) }
}
