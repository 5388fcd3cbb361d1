//! An archive with parity, damaged as the input says, or any bytes as one. The first byte chooses.
#![no_main]

use arcz::{Archive, Options};
use arcz_fuzz::{Bounded, orderly, reader};
use testkit::container::check;

const TAG: &[u8] = b"\xa7\x5a\0\x01";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [mode, size, rest @ ..] = input else { return };
    if mode & 1 != 0 {
        read_every_way(&if mode & 2 != 0 { resealed(rest.to_vec()) } else { rest.to_vec() });
        return;
    }
    let data = testkit::samples::random(usize::from(*size) * 40, 1);
    let archive = arcz::compress(&data, &options().level(0).parity(1 + (mode >> 3))).unwrap();
    let is_joined = mode & 4 != 0;
    let mut damaged = archive.repeat(1 + usize::from(is_joined));
    let edits = rest.as_chunks().0;
    for &edit in edits.iter().take(16) {
        apply(edit, &mut damaged);
    }
    if mode & 2 != 0 {
        read_every_way(&resealed(damaged));
    } else if let Some(original) = read_every_way(&damaged) {
        // A whole stream can vanish without a trace, and copied bytes can add one, but none may come out wrong.
        assert!(original == data.repeat(original.len() / data.len().max(1)));
    } else {
        let is_one_flip = matches!(edits, [[kind, ..]] if kind % 5 == 0);
        assert!(!is_one_flip, "one bad byte was not repaired");
    }
});

fn options() -> Options {
    Options::new().threads(1).memory_limit(Bounded::ROOM as u64)
}

/// Changes a byte, or zeroes, removes, inserts or repeats some.
fn apply([kind, low, high, value]: [u8; 4], bytes: &mut Vec<u8>) {
    let start = usize::from(u16::from_le_bytes([low, high])) % bytes.len().max(1);
    let range = start..bytes.len().min(start + usize::from(value) * (1 + usize::from(kind >> 5)));
    match kind % 5 {
        0 => bytes.iter_mut().skip(start).take(1).for_each(|byte| *byte ^= value),
        1 => bytes[range].fill(0),
        2 => drop(bytes.drain(range)),
        3 => drop(bytes.splice(start..start, vec![value; range.len()])),
        _ => drop(bytes.splice(start..start, bytes[range].to_vec())),
    }
}

/// Gives all that looks like a packet its check, whatever its fields claim.
fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    for at in (0..bytes.len()).rev() {
        if let Some(packet) = packet_len(&bytes[at..]).and_then(|len| bytes[at..].get_mut(..len)) {
            let (sealed, seal) = packet.split_at_mut(packet.len() - 4);
            seal.copy_from_slice(&check(sealed));
        }
    }
    bytes
}

fn packet_len(bytes: &[u8]) -> Option<usize> {
    let [.., a, b, c, d, shard_bits, low, high] = *bytes.strip_prefix(TAG)?.first_chunk::<19>()?;
    let shard_len = 1 << shard_bits.min(20);
    let shards = (u32::from_le_bytes([a, b, c, d]) as usize).div_ceil(shard_len);
    let slices = usize::from(u16::from_le_bytes([low, high])).div_ceil(5).max(1);
    Some(45 + 4 * shards.div_ceil(slices) + shard_len)
}

/// Returns the original bytes, if they can be had.
fn read_every_way(bytes: &[u8]) -> Option<Vec<u8>> {
    let options = options();
    let original = orderly(arcz::decompress(bytes, &options));
    if let Some(archive) = orderly(Archive::from_bytes(bytes.to_vec(), &options)) {
        orderly(archive.parity());
        orderly(archive.copy_range(0..u64::MAX, Bounded::default()));
    }
    orderly(arcz::recover(reader(bytes), Bounded::default(), &options));
    let check = orderly(arcz::check_parity(reader(bytes), &options));
    let mut repaired = Vec::new();
    let is_repaired = orderly(arcz::repair(reader(bytes), &mut repaired, &options)).is_some();
    assert_eq!(is_repaired, check.is_some_and(|check| check.obstacle.is_none()));
    if is_repaired {
        assert!(orderly(arcz::check_parity(reader(&repaired), &options)).is_none_or(|check| check.damage.is_none()));
        assert!(original.is_none() || original == orderly(arcz::decompress(&repaired, &options)));
    }
    original
}
