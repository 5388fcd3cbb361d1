//! Archives over a caller's own source: few reads, none of them twice, and failures that are not taken for damage.

use crate::support::{BLOCK, Store, small_blocks};
use arcz::tree::{Archiver, Extractor};
use arcz::{ErrorKind, Input, Options, ReadAt};
use std::io;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use testkit::{Sandbox, samples};

fn stored(data: &[u8], options: &Options) -> Store {
    Store::new(arcz::compress(data, options).unwrap())
}

#[test]
fn opening_takes_two_reads_and_a_range_takes_one() {
    let data = samples::text(3 << 20, 1);
    let store = stored(&data, &small_blocks());
    let archive = store.open();
    assert_eq!(store.take_reads().len(), 2);
    let mut part = vec![0; 10 * BLOCK];
    archive.read_at(&mut part, 40 * BLOCK as u64).unwrap();
    assert!(part == data[40 * BLOCK..][..part.len()]);
    let records = archive.blocks().skip(40).take(10).map(|block| block.compressed.count());
    assert_eq!(store.take_reads(), [records.sum::<usize>()]);

    let mut all = Vec::new();
    archive.copy_range(0..u64::MAX, &mut all).unwrap();
    assert!(all == data);
    assert_eq!(store.take_reads().len(), store.bytes.len().div_ceil(1 << 20));
}

#[test]
fn joined_streams_take_about_a_read_each_to_open() {
    let one = arcz::compress(&samples::random(100_000, 1), &small_blocks()).unwrap();
    let store = Store::new(one.repeat(20));
    assert_eq!(store.open().original_size(), 20 * 100_000);
    assert_eq!(store.take_reads().len(), 21);
}

#[test]
fn threads_that_miss_together_decode_a_block_once() {
    let data = samples::text(2 << 20, 2);
    let store = stored(&data, &Options::new().level(7));
    let (archive, start) = (store.open(), Barrier::new(8));
    store.take_reads();
    std::thread::scope(|scope| {
        for offset in 0..8 {
            let (archive, start, data) = (&archive, &start, &data);
            scope.spawn(move || {
                let mut word = [0; 100];
                start.wait();
                archive.read_at(&mut word, offset as u64).unwrap();
                assert_eq!(word, data[offset..][..100]);
            });
        }
    });
    assert_eq!(store.take_reads().len(), 1);
}

#[test]
fn a_failed_read_is_not_damage_and_costs_no_other_block() {
    let data = samples::text(20 * BLOCK, 3);
    let store = stored(&data, &small_blocks());
    let archive = store.open();
    *store.unreachable.lock().unwrap() = archive.blocks().nth(9).unwrap().compressed;
    let mut output = Vec::new();
    assert_eq!(archive.copy_range(0..u64::MAX, &mut output).unwrap_err().kind(), ErrorKind::Read);
    assert!(output == data[..9 * BLOCK]);
    assert_eq!(archive.read_at(&mut [0], 9 * BLOCK as u64).unwrap_err().kind(), ErrorKind::Read);
    assert_eq!(arcz::recover(store.input(), io::sink(), &Options::new()).unwrap_err().kind(), ErrorKind::Read);
    assert_eq!(
        arcz::decompress_stream(store.input(), io::sink(), &Options::new()).unwrap_err().kind(),
        ErrorKind::Read
    );

    *store.unreachable.lock().unwrap() = 0..0;
    let mut byte = [0];
    archive.read_at(&mut byte, 9 * BLOCK as u64).unwrap();
    assert_eq!(byte[0], data[9 * BLOCK]);
}

#[test]
fn one_member_of_a_tree_takes_few_reads() {
    let (sandbox, options) = (Sandbox::new(), small_blocks());
    (0..40).for_each(|number| sandbox.write(number.to_string(), samples::random(100_000, number)));
    let mut archive = Vec::new();
    _ = Archiver::new(&options)
        .relative_to(sandbox.path(""))
        .create(["."], &mut archive, |it| panic!("{it:?}"))
        .unwrap();
    let (store, mut output) = (Store::new(archive), Vec::new());
    _ = Extractor::new(&options).only("23").concatenate(store.input(), &mut output, |it| panic!("{it:?}")).unwrap();
    assert!(output == sandbox.read("23"));
    let reads = store.take_reads();
    assert!(reads.len() == 3 && reads.iter().sum::<usize>() < 250_000, "{reads:?}");

    output.clear();
    _ = Extractor::new(&options).concatenate(store.input(), &mut output, |it| panic!("{it:?}")).unwrap();
    assert_eq!(output.len(), 40 * 100_000);
}

/// A store whose reads all fail with the system's error `code`, once `good_reads` have been made.
struct FailingStore {
    store: Store,
    reads: AtomicUsize,
    good_reads: usize,
    code: i32,
}

impl ReadAt for FailingStore {
    fn size(&self) -> io::Result<u64> {
        self.store.size()
    }

    fn read_exact_at(&self, out: &mut [u8], position: u64) -> io::Result<()> {
        if self.reads.fetch_add(1, Relaxed) >= self.good_reads {
            return Err(io::Error::from_raw_os_error(self.code));
        }
        self.store.read_exact_at(out, position)
    }
}

#[test]
fn a_source_that_fails_midway_loses_no_member_in_silence() {
    let (sandbox, options) = (Sandbox::new(), small_blocks());
    // These names make the member index too long to be cached, so each pass over it fetches it again.
    let mut rng = fastrand::Rng::with_seed(1);
    (0..600).for_each(|_| sandbox.write((0..200).map(|_| rng.alphanumeric()).collect::<String>(), ""));
    sandbox.write("wanted", "data");
    let mut archive = Vec::new();
    _ = Archiver::new(&options).relative_to(sandbox.path("")).create(["."], &mut archive, drop).unwrap();
    let store = Store::new(archive);
    let extractor = Extractor::new(&options).only("wanted");
    _ = extractor.concatenate(store.input(), io::sink(), drop).unwrap();
    for good_reads in 0..store.take_reads().len() {
        // Only the second is taken for damage.
        for code in [libc::ECONNRESET, libc::EIO] {
            let failing = FailingStore { store: store.clone(), reads: AtomicUsize::new(0), good_reads, code };
            let outcome = extractor.concatenate(Input::from_read_at(failing).unwrap(), io::sink(), drop);
            assert!(!outcome.is_ok_and(|report| report.failures == 0), "error {code} after {good_reads} reads");
        }
    }
}
