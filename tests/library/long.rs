//! Copies between blocks: what they save, every way to write and read them, and what damage to them costs.

use crate::support::{BLOCK, Store, flipped, open, read_every_way, reader, recovered, settings, small_blocks};
use arcz::{Archive, Encoder, ErrorKind, Input, Options};
use std::io::{Read, Write};
use testkit::container::{stored, stream};
use testkit::{long, samples};

fn long_options() -> Options {
    small_blocks().long(true)
}

/// Three versions of `first`, each with a few bytes changed, inserted and removed since the last.
fn versions(first: Vec<u8>, seed: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let edit = |last: &Vec<u8>| {
        let mut next = last.clone();
        for _ in 0..6 {
            let at = rng.usize(..next.len() - 50);
            next.splice(at..at + rng.usize(..50), samples::random(rng.usize(..50), rng.u64(..)));
        }
        Some(next)
    };
    std::iter::successors(Some(first), edit).take(3).flatten().collect()
}

#[test]
fn later_versions_cost_little_at_every_setting() {
    let first =
        [samples::text(2 * BLOCK, 1), samples::table(2 * BLOCK, 2), samples::random(2 * BLOCK + 77, 3)].concat();
    let data = versions(first.clone(), 1);
    for options in settings().map(|options| options.block_size(BLOCK)) {
        let once = arcz::compress(&first, &options).unwrap().len();
        let archive = arcz::compress(&data, &options.clone().long(true)).unwrap();
        assert!(archive.len() < once + once / 6, "{options:?}: {} against {once}", archive.len());
        for (output, outcome) in read_every_way(&archive, &options) {
            assert!(outcome.is_ok() && output == data, "{options:?}: {outcome:?}");
        }
    }
}

#[test]
fn every_route_and_thread_count_writes_the_same_bytes() {
    let data = versions(samples::mixed(12 * BLOCK, 4), 2);
    let expected = arcz::compress(&data, &long_options().threads(1)).unwrap();
    assert!(open(&expected).unwrap().blocks().any(|block| block.coding.ends_with("+long")));
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data"), &data).unwrap();
    // A share from `split` has a small cache, so its sources are read back.
    let share = long_options().memory_limit(9 << 20).threads(8).split().remove(0);
    for options in [long_options().threads(2), long_options().threads(7), share] {
        for input in [reader(&data), Input::open(folder.path().join("data")).unwrap()] {
            let mut archive = Vec::new();
            arcz::compress_stream(input, &mut archive, &options).unwrap();
            assert!(archive == expected, "{options:?}");
        }
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(b"before").unwrap();
        let output = std::io::BufWriter::new(file.try_clone().unwrap());
        let mut encoder = Encoder::new(output, &options.read_back(file.try_clone().unwrap())).unwrap();
        encoder.write_all(&data).and_then(|()| Ok(encoder.finish()?)).unwrap();
        let mut written = Vec::new();
        std::io::Seek::rewind(&mut file).and_then(|()| file.read_to_end(&mut written)).unwrap();
        assert!(written[6..] == expected);
    }
}

#[test]
fn reading_back_the_wrong_file_is_an_error() {
    let data = samples::random(40 * BLOCK, 1).repeat(2);
    let options = long_options().threads(2).read_back(tempfile::tempfile().unwrap());
    let error = arcz::compress_stream(reader(&data), Vec::new(), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Write, "{error}");
}

#[test]
fn data_without_far_repeats_is_no_larger() {
    for (name, data) in samples::all(9 * BLOCK + 5) {
        let [plain, long] = [small_blocks(), long_options()].map(|options| arcz::compress(&data, &options).unwrap());
        assert!(long.len() <= plain.len(), "{name}: {} against {}", long.len(), plain.len());
    }
}

#[test]
fn any_patchwork_comes_back_whole_and_in_parts() {
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut data = samples::random(rng.usize(1..8 * BLOCK), seed);
        while data.len() < 14 * BLOCK {
            let from = rng.usize(..data.len());
            let longest = 1 << rng.u32(4..16);
            data.extend_from_within(from..data.len().min(from + rng.usize(1..longest)));
            data.extend(samples::random(rng.usize(..3), rng.u64(..)));
        }
        let one = arcz::compress(&data, &long_options().block_size(BLOCK + rng.usize(..999))).unwrap();
        let joined = [&one[..], &[0; 9], &one].concat();
        let data = data.repeat(2);
        for (output, outcome) in read_every_way(&joined, &Options::new()) {
            assert!(outcome.is_ok() && output == data, "seed {seed}: {outcome:?}");
        }
        let archive = open(&joined).unwrap();
        for _ in 0..20 {
            let start = rng.usize(..data.len());
            let wanted = &data[start..data.len().min(start + rng.usize(..2 * BLOCK))];
            let mut read = vec![0; wanted.len()];
            let mut copied = Vec::new();
            archive.read_at(&mut read, start as u64).unwrap();
            archive.copy_range(start as u64..(start + wanted.len()) as u64, &mut copied).unwrap();
            assert!(read == wanted && copied == wanted, "seed {seed} at {start}");
        }
    }
}

/// Four blocks of noise, and a fifth that has a fifth of each and then new bytes.
fn four_sources() -> (Vec<u8>, Vec<u8>) {
    let mut data = samples::random(4 * BLOCK, 1);
    (0..4).for_each(|source| data.extend_from_within(source * BLOCK + 100..source * BLOCK + 100 + BLOCK / 5));
    data.extend(samples::random(5 * BLOCK - data.len(), 2));
    (arcz::compress(&data, &long_options()).unwrap(), data)
}

#[test]
fn damage_costs_a_block_and_what_is_copied_from_it() {
    let (archive, mut data) = four_sources();
    let damaged = flipped(&archive, open(&archive).unwrap().blocks().nth(1).unwrap().compressed.end as usize - 9);
    let lost = [BLOCK..2 * BLOCK, 4 * BLOCK + BLOCK / 5..4 * BLOCK + 2 * (BLOCK / 5)];
    let opened = open(&damaged).unwrap();
    let mut rest = vec![0; BLOCK / 2];
    opened.read_at(&mut rest, lost[1].end as u64).unwrap();
    assert!(rest == data[lost[1].end..][..BLOCK / 2]);
    let mut written = Vec::new();
    let error = opened.copy_range(4 * BLOCK as u64..u64::MAX, &mut written).unwrap_err();
    assert!(error.to_string().starts_with("block 4 copies from an earlier one: block 1 "), "{error}");
    assert!(written == data[4 * BLOCK..lost[1].start]);

    lost.iter().for_each(|range| data[range.clone()].fill(0));
    // Without its index too, so that the blocks must be searched for.
    for damaged in [&damaged[..], &damaged[..damaged.len() - 30]] {
        let (output, recovery) = recovered(damaged).unwrap();
        let named: Vec<_> =
            recovery.lost.iter().map(|loss| loss.bytes.start as usize..loss.bytes.end as usize).collect();
        assert_eq!(named, lost);
        assert!(output == data);
    }
}

#[test]
fn a_range_fetches_only_the_sources_that_it_needs() {
    let (archive, data) = four_sources();
    // Reads near the ends are served from what opening fetched, so those lie in padding here.
    let store = Store::new([&archive[..], &vec![0; 8 * BLOCK]].concat());
    let opened = store.open();
    store.take_reads();
    let mut part = [0; 100];
    opened.read_at(&mut part, (4 * BLOCK + BLOCK / 2) as u64).unwrap();
    assert_eq!(part, data[4 * BLOCK + BLOCK / 2..][..100]);
    assert_eq!(store.take_reads().len(), 2);
}

#[test]
fn a_forged_copy_is_refused_by_every_reader() {
    let first = samples::random(300, 1);
    let second = [&first[..200], &samples::random(100, 2)].concat();
    let own = &second[200..];
    let sound = long::payload(own, &[(300, &first)], &[(0, 200, 0, 0)]);
    let third = |sources: &[(u64, &[u8])], copies: &[long::Copy]| {
        let payload = long::payload(&[], sources, copies);
        stream(long::FLAG, &[stored(&first), long::record(&sound, &second), long::record(&payload, &first)])
    };
    assert!(arcz::decompress(&third(&[(600, &first)], &[(0, 300, 0, 0)]), &Options::new()).is_ok());
    for (what, archive, kind) in [
        ("itself", third(&[(0, &first)], &[(0, 300, 0, 0)]), ErrorKind::Corrupt),
        ("forward", third(&[(300u64.wrapping_neg(), &first)], &[(0, 300, 0, 0)]), ErrorKind::Corrupt),
        (
            "another stream",
            [stream(0, &[stored(&first)]), third(&[(900, &first)], &[(0, 300, 0, 0)])].concat(),
            ErrorKind::Corrupt,
        ),
        ("within a block", third(&[(599, &first)], &[(0, 300, 0, 0)]), ErrorKind::Corrupt),
        ("another copy", third(&[(300, own)], &[(0, 300, 0, 0)]), ErrorKind::Corrupt),
        ("another block", third(&[(600, own)], &[(0, 300, 0, 0)]), ErrorKind::Corrupt),
        ("past the source", third(&[(600, &first)], &[(0, 300, 0, 1)]), ErrorKind::Corrupt),
        ("before the source", third(&[(600, &first)], &[(0, 300, 0, -1)]), ErrorKind::Corrupt),
        ("past the block", third(&[(600, &first)], &[(1, 300, 0, -1)]), ErrorKind::Corrupt),
        ("no such source", third(&[(600, &first)], &[(0, 300, 1, 0)]), ErrorKind::Corrupt),
        ("nine sources", third(&[(600, &first[..]); 9], &[(0, 300, 0, 0)]), ErrorKind::Limit),
        ("no flag", stream(0, &[stored(&first), long::record(&sound, &second)]), ErrorKind::Corrupt),
    ] {
        for (_, outcome) in read_every_way(&archive, &Options::new()) {
            assert_eq!(outcome.map_err(|error| error.kind()), Err(kind), "{what}");
        }
        let read = Archive::from_bytes(archive, &Options::new()).and_then(|archive| archive.read_at(&mut [0; 2000], 0));
        assert_eq!(read.map_err(|error| error.kind()), Err(kind), "{what}");
    }
}
