//! Every cut and every flipped byte: no reader misses it or gives a wrong byte, and it costs no other block.

use crate::support::{METHODS, Sample, flipped, open, read_every_way, recovered};
use arcz::{ErrorKind, Method, Options};
use testkit::{container, samples};

/// The number of the sample that is made of joined streams.
const JOINED: usize = 4;

/// A sample for each method, joined streams, and archives that store others.
fn samples() -> Vec<Sample> {
    let [first, second] = [1, 2].map(|seed| Sample::tiny(Method::Lz, 2, seed));
    let inner = arcz::compress(b"inner", &Options::new()).unwrap();
    let mut samples = Vec::from(METHODS.map(|method| Sample::tiny(method, 2, 3)));
    samples.extend([Sample::joined(&first, 4, &second), Sample::storing(&inner), Sample::storing(&inner.repeat(2))]);
    samples
}

/// Each reader must fail, having given at most the start of the data.
#[track_caller]
fn assert_refused(damaged: &[u8], sample: &Sample, what: std::fmt::Arguments) -> [ErrorKind; 4] {
    read_every_way(damaged, &Options::new().threads(1)).map(|(output, outcome)| {
        assert!(sample.data.starts_with(&output), "{what}: wrong bytes");
        outcome.err().unwrap_or_else(|| panic!("{what}: accepted")).kind()
    })
}

#[test]
fn every_flipped_byte_is_noticed_and_costs_only_its_block() {
    for (number, sample) in samples().iter().enumerate() {
        for position in 0..sample.archive.len() {
            let (damaged, what) =
                (flipped(&sample.archive, position), format_args!("sample {number}, byte {position}"));
            for kind in assert_refused(&damaged, sample, what) {
                assert!(matches!(kind, ErrorKind::Corrupt | ErrorKind::Truncated), "{what}: {kind:?}");
            }
            let (output, recovery) = recovered(&damaged).unwrap();
            assert!(!recovery.is_intact() && output == sample.data_without(position..position + 1), "{what}");
            let hit = sample.blocks.iter().filter(|block| block.record.contains(&position));
            let lost = recovery.lost.iter().map(|loss| loss.bytes.start as usize..loss.bytes.end as usize);
            assert!(lost.eq(hit.map(|block| block.original.clone())), "{what}: {recovery:?}");
        }
    }
}

#[test]
fn every_cut_is_noticed_and_leaves_the_whole_blocks() {
    for (number, sample) in samples().iter().enumerate() {
        // A cut between joined streams leaves a sound archive.
        let last_stream = sample.archive.windows(4).rposition(|magic| magic == b"\x89ARZ").filter(|_| number == JOINED);
        let is_sound =
            |len| last_stream.is_some_and(|at| (at - 4..=at).contains(&len) || len + 3 >= sample.archive.len());
        for len in (1..sample.archive.len()).filter(|&len| !is_sound(len)) {
            let (cut, what) = (&sample.archive[..len], format_args!("sample {number}, cut to {len}"));
            assert_eq!(assert_refused(cut, sample, what)[..3], [ErrorKind::Truncated; 3], "{what}");
            let expected = sample.data_before(len);
            match recovered(cut) {
                Ok((output, recovery)) => {
                    assert!(output == expected && !recovery.is_intact() && recovery.lost.is_empty(), "{what}");
                    assert!(
                        output == sample.data || recovery.breaks == [output.len() as u64] || number == JOINED,
                        "{what}"
                    );
                }
                Err(error) => assert!(expected.is_empty(), "{what}: {error}"),
            }
        }
    }
}

#[test]
fn a_flipped_byte_costs_only_its_block_without_the_index_too() {
    // In the last sample, nothing would tell the stored streams from joined ones.
    for (number, sample) in samples().iter().enumerate().take(JOINED + 2).skip(JOINED - 1) {
        let last = sample.blocks.last().unwrap();
        let is_in_last_header = |position| (last.record.start..last.record.start + 41).contains(&position);
        for position in 0..last.record.end {
            let mut expected = sample.data_without(position..position + 1);
            expected.truncate(if is_in_last_header(position) { last.original.start } else { expected.len() });
            let (output, recovery) = recovered(&flipped(&sample.archive[..last.record.end], position)).unwrap();
            assert!(output == expected, "sample {number}, byte {position}: {recovery:?}");
            assert_eq!(recovery.breaks.last(), Some(&(output.len() as u64)));
        }
    }
}

#[test]
fn missing_repeated_and_swapped_blocks_are_noticed() {
    let noise = samples::random(400, 4);
    let of_one_length = container::stream(0, &noise.chunks(100).map(container::stored).collect::<Vec<_>>());
    for sample in [Sample::tiny(Method::Lz, 4, 4), Sample::new(of_one_length)] {
        let record = |number: usize| &sample.archive[sample.blocks[number].record.clone()];
        let (head, trailer) = (&sample.archive[..10], &sample.archive[sample.blocks[3].record.end..]);
        let arranged = |order: &[usize]| {
            [head, &order.iter().flat_map(|&n| record(n)).copied().collect::<Vec<_>>(), trailer].concat()
        };
        let check = |order: &[usize], expected: Vec<u8>| {
            assert_refused(&arranged(order), &sample, format_args!("{order:?}"));
            let (output, recovery) = recovered(&arranged(order)).unwrap();
            assert!(!recovery.is_intact() && output == expected, "{order:?}: {recovery:?}");
        };
        assert!(open(&arranged(&[0, 1, 2, 3])).is_ok());
        for (number, block) in sample.blocks.iter().enumerate() {
            check(&Vec::from_iter((0..number).chain(number + 1..4)), sample.data_without(block.record.clone()));
            check(&Vec::from_iter((0..=number).chain(number..4)), sample.data.clone());
            if let Some(next) = sample.blocks.get(number + 1) {
                let mut order = [0, 1, 2, 3];
                order.swap(number, number + 1);
                check(&order, sample.data_without(block.record.start..next.record.end));
            }
        }
    }
}
