//! Blocks with copies. An odd first byte makes the rest a forged payload, and an even one a recipe for data to compress.
#![no_main]

use arcz::{Archive, Decoder, Options};
use arcz_fuzz::{Bounded, orderly, reader};
use testkit::container::{Record, stored, stream};
use testkit::{long, samples};

const BLOCK: usize = 16 << 10;
const SOURCE_LEN: usize = 700;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [mode, a, b, rest @ ..] = input else { return };
    if mode % 2 == 1 { forged(mode / 2, u16::from_le_bytes([*a, *b]), rest) } else { patchwork(mode / 2, *a, rest) }
});

/// The payload follows a plain block and one with copies. Its sources are given their true checks half of the time, and
/// its stored own bytes their true hash, so that it gets as far as the copying.
fn forged(mode: u8, size: u16, bytes: &[u8]) {
    let first = samples::random(SOURCE_LEN, 1);
    let own = samples::random(SOURCE_LEN / 2, 2);
    let second = long::payload(&own, &[(SOURCE_LEN as u64, &first)], &[(0, SOURCE_LEN as u64 / 2, 0, 5)]);
    let second_block = [&first[5..][..SOURCE_LEN / 2], &own].concat();
    let (payload, size, method) = if mode % 2 == 0 {
        (bytes.to_vec(), u32::from(size), 16 + mode / 2 % 9)
    } else {
        let copies = bytes.as_chunks().0.iter().map(|&[gap, len, source, change]| {
            (u64::from(gap), 32 + u64::from(len), u64::from(source % 2), i64::from(change as i8) * 3)
        });
        let copies: Vec<_> = copies.collect();
        let gaps = vec![b'.'; copies.iter().map(|copy| copy.0 as usize).sum()];
        let size = gaps.len() + copies.iter().map(|copy| copy.1 as usize).sum::<usize>();
        let sources = [(2 * SOURCE_LEN as u64, &first[..]), (SOURCE_LEN as u64, &own)];
        (long::payload(&gaps, &sources, &copies), size as u32, 16)
    };
    let third = Record { method, size, ..stored(&payload) };
    let archive = stream(long::FLAG, &[stored(&first), long::record(&second, &second_block), third]);
    let options = Options::new().threads(1);
    // The block's hash is wrong, so no reader of all of it may succeed.
    assert!(orderly(arcz::decompress(&archive, &options)).is_none());
    assert!(orderly(std::io::copy(&mut Decoder::new(&archive[..], &options), &mut Bounded::default())).is_none());
    orderly(arcz::recover(reader(&archive), Bounded::default(), &options));
    if let Some(archive) = orderly(Archive::from_bytes(archive, &options)) {
        orderly(archive.read_at(&mut [0; 500], 2 * SOURCE_LEN as u64 + u64::from(size) / 3));
    }
}

/// Each four bytes add a piece: new bytes of some kind, or a repeat. The data comes back, and after a flipped bit every
/// byte that recovery does not name is right.
fn patchwork(mode: u8, damage: u8, pieces: &[u8]) {
    let mut data = samples::random(BLOCK, 3);
    for &[kind, a, b, len] in pieces.as_chunks().0.iter().take(60) {
        let len = usize::from(len) * usize::from(len) / 8 + 1;
        let from = data.len() * usize::from(u16::from_le_bytes([a, b])) >> 16;
        match kind % 8 {
            0 => data.extend(samples::random(len, a.into())),
            1 => data.extend(samples::periodic(len, usize::from(a) + 1)),
            2 => data.resize(data.len() + len, 0),
            _ => data.extend_from_within(from..data.len().min(from + len)),
        }
    }
    let options = Options::new().long(true).level(mode % 4).block_size(BLOCK + usize::from(mode)).threads(1);
    let mut archive = arcz::compress(&data, &options).unwrap();
    assert!(arcz::decompress(&archive, &options).unwrap() == data);
    let at = archive.len() * usize::from(damage) >> 8;
    archive[at] ^= 1;
    let mut output = Vec::new();
    let recovery = arcz::recover(reader(&archive), &mut output, &options).unwrap();
    recovery.lost.iter().for_each(|loss| data[loss.bytes.start as usize..loss.bytes.end as usize].fill(0));
    assert!(!recovery.is_intact() && output == data);
}
