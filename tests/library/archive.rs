//! Random access, and joined streams.

use crate::support::{BLOCK, Sample, open, read_every_way, small_blocks};
use arcz::{Archive, ErrorKind, Method, Options};
use std::io::{Read, Seek, SeekFrom, Write};
use testkit::samples;

/// Streams of several methods, an empty one among them, with and without padding.
fn joined() -> (Vec<u8>, Vec<u8>) {
    let data = samples::mixed(7 * BLOCK + 5, 1);
    let parts = [(0..40_000, Method::Lz, 0), (0..0, Method::Lz, 1), (40_000..40_001, Method::Adaptive, 9)];
    let parts =
        parts.into_iter().chain([(40_001..70_000, Method::Bwt, 10), (70_000..data.len(), Method::Static, 5000)]);
    let stream = |(range, method, padding): (std::ops::Range<usize>, _, _)| {
        [arcz::compress(&data[range], &small_blocks().method(method)).unwrap(), vec![0; padding]].concat()
    };
    (parts.flat_map(stream).collect(), data)
}

#[test]
fn joined_and_padded_streams_read_as_one() {
    let (archive, data) = joined();
    for (output, outcome) in read_every_way(&archive, &Options::new()) {
        assert!(outcome.is_ok() && output == data, "{outcome:?}");
    }
    let (output, recovery) = crate::support::recovered(&archive).unwrap();
    assert!(recovery.is_intact() && output == data);
    let opened = open(&archive).unwrap();
    assert_eq!((opened.original_size(), opened.compressed_size()), (data.len() as u64, archive.len() as u64));
}

#[test]
fn nothing_but_zeros_may_follow_a_stream_and_nothing_may_come_before_the_first() {
    let stream = arcz::compress(b"data", &Options::new()).unwrap();
    let layouts: [&[&[u8]]; 5] = [
        &[&stream, b"x"],
        &[&stream, &[0; 5000], b"x", &[0; 9]],
        &[&stream, b"x", &stream],
        &[&stream, &stream[..3]],
        &[&[0], &stream],
    ];
    for layout in layouts {
        assert!(read_every_way(&layout.concat(), &Options::new()).iter().all(|(_, outcome)| outcome.is_err()));
    }
}

#[test]
fn seeking_and_reading_behave_as_in_a_cursor() {
    let (archive, data) = joined();
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&[b"skip", &archive[..]].concat()).and_then(|()| file.seek(SeekFrom::Start(4))).unwrap();
    let (mut archive, mut cursor) = (Archive::from_file(file, &Options::new()).unwrap(), std::io::Cursor::new(&data));
    let (mut rng, reach) = (fastrand::Rng::with_seed(2), data.len() as i64 + 9000);
    let random = (0..150).map(|number| match number % 3 {
        0 => SeekFrom::Start(rng.u64(..reach as u64)),
        1 => SeekFrom::End(rng.i64(-reach..9000)),
        _ => SeekFrom::Current(rng.i64(-reach..reach)),
    });
    let extremes = [SeekFrom::Start(u64::MAX), SeekFrom::Current(1), SeekFrom::End(0), SeekFrom::End(i64::MIN)];
    for (number, target) in random.chain(extremes).enumerate() {
        assert_eq!(archive.seek(target).ok(), cursor.seek(target).ok(), "{target:?}");
        let (mut ours, mut theirs, len) = (Vec::new(), Vec::new(), number as u64 * 211);
        (&mut archive).take(len).read_to_end(&mut ours).unwrap();
        (&mut cursor).take(len).read_to_end(&mut theirs).unwrap();
        assert!(ours == theirs, "{target:?}");
    }
}

#[test]
fn many_threads_read_at_once() {
    let (archive, data) = joined();
    let (archive, data) = (&open(&archive).unwrap(), &data);
    std::thread::scope(|scope| {
        for mut rng in (0..8).map(fastrand::Rng::with_seed) {
            scope.spawn(move || {
                for _ in 0..25 {
                    let (from, mut part) = (rng.usize(..data.len() + 999), vec![0; rng.usize(..2 * BLOCK)]);
                    let expected = &data[from.min(data.len())..data.len().min(from + part.len())];
                    let count = archive.read_at(&mut part, from as u64).unwrap();
                    let mut copied = Vec::new();
                    archive.copy_range(from as u64..(from + part.len()) as u64, &mut copied).unwrap();
                    assert!(part[..count] == *expected && copied == expected);
                }
            });
        }
    });
    assert_eq!(archive.read_at(&mut [0; 9], u64::MAX).unwrap(), 0);
}

#[test]
fn only_the_blocks_asked_for_are_decoded() {
    let sample = Sample::new(joined().0);
    for kept in &sample.blocks {
        let mut ruined = sample.archive.clone();
        let others = sample.blocks.iter().filter(|block| block.record != kept.record);
        others.for_each(|block| ruined[block.record.clone()].fill(0xee));
        let (mut archive, expected) = (open(&ruined).unwrap(), &sample.data[kept.original.clone()]);
        let range = kept.original.start as u64..kept.original.end as u64;

        let (mut part, mut copied, mut read) = (vec![0; expected.len()], Vec::new(), Vec::new());
        archive.read_at(&mut part, range.start).unwrap();
        archive.copy_range(range.clone(), &mut copied).unwrap();
        let to_the_end = archive.seek(SeekFrom::Start(range.start)).and_then(|_| archive.read_to_end(&mut read));
        assert!(part == expected && copied == expected && read == expected);
        assert_eq!(to_the_end.is_ok(), kept.original.end == sample.data.len());
        if let Some(before) = range.start.checked_sub(1) {
            assert_eq!(archive.read_at(&mut [0; 2], before).unwrap_err().kind(), ErrorKind::Corrupt);
        }
    }
}
