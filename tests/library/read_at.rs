//! Archives over a caller's own source: few reads, none of them twice, and failures that are not taken for damage.

use crate::support::{BLOCK, Store, small_blocks};
use arcz::tree::{Archiver, Extractor};
use arcz::{ErrorKind, Options};
use std::io;
use std::sync::Barrier;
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
