//! Any bytes as an archive, through every reader. The first byte says which checksums to repair.
#![no_main]

use arcz::{Archive, Decoder, ErrorKind, Options};
use testkit::container::{Record, check, hash, record, stream};
use arcz_fuzz::{Bounded, orderly, reader};
use std::io;

const BLOCK_HEADER: usize = 41;
const PLAIN_HEADER: usize = 15;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [mode, bytes @ ..] = input else { return };
    let archive = match mode % 4 {
        0 => bytes.to_vec(),
        1 => resealed(bytes.to_vec()),
        _ => rebuilt(bytes),
    };
    read_every_way(&archive, mode >> 2);
});

fn read_every_way(bytes: &[u8], skip: u8) {
    let options = Options::new().threads(1).memory_limit(Bounded::ROOM as u64);
    let whole = orderly(arcz::decompress(bytes, &options));

    let (mut pulled, mut pushed, mut indexed, mut recovered): (Bounded, Bounded, Bounded, Bounded) = Default::default();
    let pull = orderly(io::copy(&mut Decoder::new(bytes, &options), &mut pulled));
    let push = orderly(arcz::decompress_stream(reader(bytes), &mut pushed, &options));
    assert!(pull.is_some() == push.is_some() && pulled.0 == pushed.0);

    let archive = orderly(Archive::from_bytes(bytes.to_vec(), &options));
    if let Some(archive) = &archive {
        orderly(archive.copy_range(0..u64::MAX, &mut indexed));
        assert!(archive.blocks().all(|block| block.compressed.end <= bytes.len() as u64));
        let (mut part, from) = ([0; 300], indexed.0.len() * usize::from(skip) / 64);
        let count = orderly(archive.read_at(&mut part, from as u64)).unwrap_or(0);
        assert!(part[..count].iter().zip(&indexed.0[from..]).all(|(a, b)| a == b));
    }
    let recovery = arcz::recover(reader(bytes), &mut recovered, &options);
    let refused = recovery.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit);
    let recovery = orderly(recovery);
    let intact = recovery.as_ref().is_some_and(|recovery| recovery.is_intact());
    if let Some(recovery) = &recovery {
        assert!(recovery.passed_over.is_sorted_by(|a, b| a.end <= b.start));
        assert!(recovery.passed_over.iter().all(|part| part.start < part.end && part.end <= bytes.len() as u64));
        assert!(recovery.breaks.iter().all(|&offset| offset <= recovered.0.len() as u64));
    }

    if pull.is_some() {
        assert!(intact && archive.is_some() && recovered.0 == pulled.0 && indexed.0 == pulled.0);
    }
    if let Some(whole) = whole {
        // The readers that hold buffers of their own need more memory.
        assert!(if pull.is_some() { whole == pulled.0 } else { refused });
    }
}

fn number(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..)?.first_chunk().map(|word| u32::from_le_bytes(*word))
}

/// The kind and the lengths of the header and payload, if a record starts here.
fn record_at(bytes: &[u8]) -> Option<(u8, usize, usize)> {
    let [0xa7, 0x5a, kind, ..] = *bytes else { return None };
    let header = if kind == 1 { BLOCK_HEADER } else { PLAIN_HEADER };
    Some((kind, header, (number(bytes, 3)? as usize).min(bytes.len().checked_sub(header)?)))
}

/// Gives all that looks like a header or footer its check, and leaves the lengths, places and index as they are.
fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let seal = |bytes: &mut [u8], len: usize| {
        let check = check(&bytes[..len - 4]);
        bytes[len - 4..len].copy_from_slice(&check);
    };
    // Backward, so that a stored archive is done before the block that holds it.
    for at in (0..bytes.len()).rev() {
        let rest = &mut bytes[at..];
        if let Some((_, header, len)) = record_at(rest) {
            let check = check(&rest[header..][..len]);
            rest[7..11].copy_from_slice(&check);
            seal(rest, header);
        } else if rest.starts_with(b"\x89ARZ") && rest.len() >= 10 {
            seal(rest, 10);
        } else if rest.get(16..19) == Some(b"ZRA") {
            seal(rest, 16);
        }
    }
    bytes
}

/// Frames the records afresh, with a true index for each stream.
fn rebuilt(mut bytes: &[u8]) -> Vec<u8> {
    let (mut archive, mut records) = (Vec::new(), Vec::new());
    while !bytes.is_empty() {
        let Some((kind, header, len)) = record_at(bytes) else {
            bytes = &bytes[1..];
            continue;
        };
        let plain = record(kind, &bytes[header..][..len]);
        match (kind, bytes[11]) {
            (1, 1..) => {
                let (size, hash) = (number(bytes, 13).unwrap(), u64::from_le_bytes(bytes[25..33].try_into().unwrap()));
                records.push(Record { method: bytes[11], filter: bytes[12], size, hash, ..plain });
            }
            (2, _) => {
                archive.extend(stream(0, &std::mem::take(&mut records)));
                archive.resize(archive.len() + hash(plain.payload) as usize % 24, 0);
            }
            _ => records.push(plain),
        }
        bytes = &bytes[header + len..];
    }
    [archive, stream(0, &records)].concat()
}
