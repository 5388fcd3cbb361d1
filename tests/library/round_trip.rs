//! Everything comes back, and an archive's bytes depend only on the data, the level, the method and the block size.

use crate::support::{BLOCK, open, read_every_way, reader, settings};
use arcz::{Backend, Encoder, Input, Method, Options};
use std::io::{Seek, SeekFrom, Write};
use testkit::samples;

#[track_caller]
fn round_trip(data: &[u8], options: &Options) -> Vec<u8> {
    let archive = arcz::compress(data, options).unwrap();
    assert!(arcz::decompress(&archive, options).unwrap() == data, "{} bytes, {options:?}", data.len());
    archive
}

fn around(len: usize) -> [usize; 3] {
    [len - 1, len, len + 1]
}

#[test]
fn every_short_length_comes_back() {
    for options in settings() {
        for (_, data) in samples::all(300).iter().filter(|(name, _)| ["text", "zeros", "periodic"].contains(name)) {
            (0..=300).for_each(|len| drop(round_trip(&data[..len], &options)));
        }
    }
}

#[test]
fn lengths_around_a_row_of_lanes_come_back() {
    let text = samples::text(70_000, 1);
    // These get 1, 4, 64 and 128 lanes.
    for (len, lanes) in [(1024, 1), (4096, 4), (20_480, 64), (65_536, 128)] {
        for len in [len, len + lanes].into_iter().flat_map(around) {
            for backend in Backend::available() {
                round_trip(&text[..len], &Options::new().method(Method::Static).backend(backend));
            }
        }
    }
}

#[test]
fn lengths_around_parts_and_segments_come_back() {
    let data = [samples::mixed(9000, 2).repeat(29), samples::text(6000, 2)].concat();
    for options in settings() {
        for len in [64 << 10, 128 << 10, 256 << 10].into_iter().flat_map(around) {
            round_trip(&data[data.len() - len..], &options);
        }
    }
}

#[test]
fn lengths_around_a_stride_of_the_sort_come_back() {
    // Text has no long repeats to take out, so all of it is sorted.
    let text = samples::text((64 << 10) + 1, 2);
    for len in around(64 << 10) {
        round_trip(&text[..len], &Options::new().level(7));
    }
}

#[test]
fn lengths_around_an_lz_piece_come_back() {
    // A piece closes at a whole stretch of 16 KiB, once it has 64,000 literals or 24,000 sequences, and the parser
    // leaves the last 48 bytes alone. One input is nearly all literals, and the other nearly all short matches.
    let literals = [vec![0; 9000], samples::random(80_000, 3)].concat();
    let (mut rng, words) = (fastrand::Rng::with_seed(3), samples::random(7 * 300, 3));
    let matches: Vec<u8> = (0..30_000).flat_map(|_| words.as_chunks::<7>().0[rng.usize(..300)]).collect();
    for options in (1..=6).map(|level| Options::new().level(level)) {
        for data in [&literals, &matches] {
            let ends = (data.len() - 2 * BLOCK..data.len() - 60).filter(|len| len % BLOCK == 0);
            for len in ends.flat_map(|len| around(len + 57)) {
                round_trip(&data[..len], &options.clone().block_size(len));
            }
        }
    }
}

#[test]
fn lengths_around_blocks_come_back() {
    let data = samples::mixed(2 * 20_001 + 1, 4);
    for options in settings() {
        for size in [BLOCK, 20_001] {
            for len in [size, 2 * size].into_iter().flat_map(around) {
                let archive = round_trip(&data[..len], &options.clone().block_size(size));
                assert_eq!(open(&archive).unwrap().blocks().len(), len.div_ceil(size));
            }
        }
    }
}

#[test]
fn lengths_around_the_default_and_the_largest_block_come_back() {
    let (mut data, ends) = (vec![0; (64 << 20) + 1], samples::text(5000, 5));
    data[..5000].copy_from_slice(&ends);
    data[(64 << 20) - 5000..64 << 20].copy_from_slice(&ends);
    for (options, size) in [(Options::new().method(Method::Static), 1 << 20), (Options::new(), 4 << 20)] {
        for len in around(size) {
            assert_eq!(open(&round_trip(&data[..len], &options)).unwrap().blocks().len(), len.div_ceil(size));
        }
    }
    assert!(round_trip(&data, &Options::new().block_size(64 << 20)).len() < 10_000);
}

#[test]
fn every_back_end_writes_the_same_bytes_and_reads_those_of_every_other() {
    let backends = Backend::available();
    // A whole block for the greedy parsers and the vector kernels, and a short one for the others.
    let data = [samples::text(50_000, 6), samples::mixed(20_000, 6), samples::numbers(12_000, 6)].concat();
    for options in settings().map(|options| options.block_size(70_000)) {
        let archive = arcz::compress(&data, &options).unwrap();
        // With the archives all equal, each decoder has read every encoder's.
        for options in backends.iter().map(|&backend| options.clone().backend(backend)) {
            assert!(round_trip(&data, &options) == archive, "{options:?}");
        }
    }
    // The test harness would hide `eprintln!`.
    let names: Vec<_> = backends.iter().map(Backend::to_string).collect();
    writeln!(std::io::stderr(), "back ends crossed: {}", names.join(", ")).unwrap();
}

/// The archives of `data` by every way in.
fn compress_every_way(data: &[u8], options: &Options) -> Vec<Vec<u8>> {
    let file = || {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&[b"skip", data].concat()).and_then(|()| file.seek(SeekFrom::Start(4))).unwrap();
        file
    };
    let streamed = [Input::from_file(file()).unwrap(), Input::mapped(file()).unwrap(), reader(data)].map(|input| {
        let mut archive = Vec::new();
        let totals = arcz::compress_stream(input, &mut archive, options).unwrap();
        assert_eq!((totals.original, totals.compressed), (data.len() as u64, archive.len() as u64));
        archive
    });
    let (mut encoder, mut rest) = (Encoder::new(Vec::new(), options).unwrap(), data);
    for len in [1, 0, 7, 4093, 70_001].into_iter().cycle().take(5 + data.len() / 10_000) {
        encoder.write_all(rest.split_off(..len.min(rest.len())).unwrap()).unwrap();
    }
    streamed.into_iter().chain([encoder.finish().unwrap(), arcz::compress(data, options).unwrap()]).collect()
}

#[test]
fn every_route_and_thread_count_gives_the_same_bytes() {
    // Files are read in parallel from 256 KiB, and mapped in windows from 2 MiB.
    let (short, long) = (samples::mixed(5000, 7).repeat(54), samples::mixed(100_000, 7).repeat(43));
    let mut cases: Vec<_> = settings().map(|options| (options.block_size(3 * BLOCK), &short[..])).collect();
    cases.extend([&long[..], &short[..1000], &[]].map(|data| (Options::new().level(1), data)));
    for (number, (options, data)) in cases.into_iter().enumerate() {
        let expected = arcz::compress(data, &options.clone().threads(1)).unwrap();
        let options = options.threads([2, 5, 1][number % 3]);
        for (route, archive) in compress_every_way(data, &options).into_iter().enumerate() {
            assert!(archive == expected, "route {route}: {options:?}");
        }
        for (output, outcome) in read_every_way(&expected, &options) {
            assert!(outcome.is_ok() && output == data, "{outcome:?}: {options:?}");
        }
    }
}

#[test]
fn random_data_hardly_grows() {
    let data = samples::random((2 << 20) + 1, 8);
    let check = |len: usize, options: &Options| {
        let growth = round_trip(&data[..len], options).len() - len;
        assert!(growth <= len / 10_000 + 96, "{len} bytes grew by {growth}: {options:?}");
    };
    for options in settings() {
        [0, 1, 2, 127, 128, 3000, 16_384, 140_000].into_iter().for_each(|len| check(len, &options));
    }
    // The worst lengths are those that just begin a block.
    for options in [Method::Static, Method::Adaptive, Method::Lz].map(|method| Options::new().method(method)) {
        [(1 << 20) + 1, (2 << 20) + 1].into_iter().for_each(|len| check(len, &options));
    }
}

#[test]
fn floats_are_split_into_planes_at_any_alignment_and_level() {
    for (width, shift, most_percent) in [(2, 1, 87), (4, 3, 85), (8, 0, 89), (8, 5, 89)] {
        let data = &samples::floats(1 << 20, width, 1)[shift..];
        for options in [0, 3, 6, 7].map(|level| Options::new().level(level)).into_iter().chain([static_method()]) {
            let percent = 100 * round_trip(data, &options).len() / data.len();
            assert!(percent < most_percent, "{width} bytes, shifted by {shift}: {percent}% with {options:?}");
        }
    }
}

fn static_method() -> Options {
    Options::new().method(Method::Static)
}

#[test]
fn planes_do_not_hide_doubles_that_recur() {
    let (mut rng, values) = (fastrand::Rng::with_seed(1), samples::floats(8 * 5000, 8, 2));
    let data: Vec<u8> = (0..100_000).flat_map(|_| values.as_chunks::<8>().0[rng.usize(..5000)]).collect();
    let sizes = [0, 3, 6, 7].map(|level| round_trip(&data, &Options::new().level(level)).len());
    assert!(sizes[0] < data.len() / 2 && sizes.is_sorted_by(|a, b| a >= b), "{sizes:?}");
}

#[test]
fn a_share_gives_the_same_bytes_job_after_job() {
    for options in settings() {
        let shares = options.clone().threads(3).split();
        assert_eq!(shares.len(), 3);
        for (name, data) in [40_000, 700].into_iter().flat_map(samples::all) {
            assert!(round_trip(&data, &shares[0]) == arcz::compress(&data, &options).unwrap(), "{name}, {options:?}");
        }
    }
    assert_eq!(Options::new().threads(8).memory_limit(20 << 20).split().len(), 1);
}
