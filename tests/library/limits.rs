//! Huge sizes and counts under valid checksums, and the memory limit.

use crate::support::{Store, read_every_way, reader, recovered};
use arcz::{Encoder, ErrorKind, Method, Options};
use std::io::Write;
use testkit::boasts::{LIMIT, boasts};
use testkit::container::{Record, record, stored, stream, stream_header};
use testkit::samples;

const MIB: usize = 1 << 20;

#[test]
fn huge_sizes_and_counts_are_refused() {
    for (name, archive, kind) in boasts() {
        let kinds = read_every_way(&archive, &Options::new()).map(|(output, outcome)| {
            assert!(output.is_empty(), "{name}");
            format!("{:?}", outcome.expect_err(name).kind())
        });
        assert_eq!(kinds[..3], [kind; 3], "{name}");
        let options = Options::new().memory_limit(MIB as u64);
        let recovery = arcz::recover(reader(&archive), std::io::sink(), &options);
        assert!(!recovery.is_ok_and(|recovery| recovery.is_intact()), "{name}");
    }
}

#[test]
fn a_huge_offset_is_not_made_up_with_zeros() {
    let archive = [stream_header(0), stored(b"data").header(1 << 50, 10), b"data".to_vec()].concat();
    let (output, recovery) = recovered(&archive).unwrap();
    assert_eq!((&output[..], &recovery.breaks[..]), (&b"data"[..], &[0, 4][..]));
}

#[test]
fn a_result_too_large_for_memory_is_refused_before_decoding() {
    // The hashes are wrong, so any decoding would end in another error.
    let bomb = |blocks| stream(0, &vec![Record { method: 1, size: LIMIT, ..stored(b"x") }; blocks]);
    assert_eq!(arcz::decompress(&bomb(1 << 16), &Options::new()).unwrap_err().kind(), ErrorKind::Limit);
    let limited = Options::new().memory_limit(100 << 20);
    assert_eq!(arcz::decompress(&bomb(2), &limited).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(arcz::decompress_into(&bomb(1), &mut [0; 9], &limited).unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn a_block_that_cannot_fit_says_what_it_needs() {
    let (data, tight) = (samples::text(50_000, 1).repeat(40), Options::new().memory_limit(MIB as u64));
    let mut encoder = Encoder::new(Vec::new(), &tight).unwrap();
    encoder.write_all(&data).unwrap();
    let archive = arcz::compress(&data, &Options::new()).unwrap();
    let mut errors = vec![
        encoder.finish().unwrap_err(),
        arcz::compress(&data, &tight).unwrap_err(),
        arcz::compress_stream(reader(&data), Vec::new(), &tight).unwrap_err(),
        // Zeros must not replace a block that is sound.
        arcz::recover(reader(&archive), Vec::new(), &tight).unwrap_err(),
    ];
    errors.extend(read_every_way(&archive, &tight).into_iter().skip(1).map(|(_, outcome)| outcome.unwrap_err()));
    for error in errors {
        assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("one block needs"), "{error}");
    }
}

#[test]
fn the_memory_limit_bounds_the_blocks_in_flight_and_changes_no_byte() {
    let (size, limit) = (64 << 10, MIB);
    let (data, free) =
        (samples::random(3 * MIB, 2), Options::new().method(Method::Static).block_size(size).threads(24));
    let run = |options: &Options| {
        let (mut encoder, mut most_held) = (Encoder::new(Vec::new(), options).unwrap(), 0);
        for (count, block) in (1..).zip(data.chunks(size)) {
            encoder.write_all(block).unwrap();
            most_held = most_held.max((count * size).saturating_sub(encoder.get_ref().len()));
        }
        (most_held, encoder.finish().unwrap())
    };
    let (unlimited, limited) = (run(&free), run(&free.clone().memory_limit(limit as u64)));
    assert!(limited.0 < limit / 2 && limit < unlimited.0, "{} and {} bytes held", limited.0, unlimited.0);
    assert!(limited.1 == unlimited.1);
}

#[test]
fn recovery_gives_up_on_headers_that_all_overlap() {
    let overlapping: Vec<_> = (0..5000).map(|_| Record { len: MIB as u32, ..record(0x99, b"x") }).collect();
    let forged = [stream(0, &overlapping), samples::random(MIB, 1)].concat();
    let error = arcz::recover(reader(&forged), std::io::sink(), &Options::new()).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("overlap"), "{error}");
}

#[test]
fn recovery_keeps_its_tables_within_the_memory_limit() {
    let (one, tight) = (stream(0, &[stored(b"x")]), Options::new().memory_limit(MIB as u64));
    let recover = |archive: &[u8]| arcz::recover(reader(archive), std::io::sink(), &tight);
    let skippable = stream(0, &vec![record(0x99, b""); 100_000]);
    for archive in [one.repeat(50_000), [&one[..], b"\n"].concat().repeat(50_000), skippable] {
        let error = recover(&archive).unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("memory"), "{error}");
    }
    // Neither bare headers nor a long row of damaged blocks need a table.
    assert_eq!(recover(&[stream_header(0).repeat(200_000), one].concat()).unwrap().breaks, [0]);
    let ruined = stream(0, &vec![Record { hash: 0, ..stored(b"x") }; 20_000]);
    assert_eq!(recover(&ruined).unwrap().lost.last().unwrap().bytes.end, 20_000);
}

#[test]
fn recovery_reads_the_file_only_a_few_times_over() {
    let one = stream(0, &[stored(b"x")]);
    let count = 40_000;
    let units = [&[&one[..], b"\n"].concat(), &one[..52], &one[10..52], &one[10..51], &one[1..], &one[52..], b"\xa7Z"];
    for unit in units {
        let store = Store::new([unit.repeat(count), one.clone()].concat());
        let mut output = Vec::new();
        arcz::recover(store.input(), &mut output, &Options::new().threads(1)).unwrap();
        assert!(output.ends_with(b"x"));
        let read: usize = store.take_reads().iter().sum();
        assert!(read <= 10 * store.bytes.len(), "{read} bytes read of {}", store.bytes.len());
    }
}
