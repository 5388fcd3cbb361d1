//! Recovery from what failing disks and killed writers do: stretches wiped or dropped, and streams left unfinished.

use crate::support::{Sample, recovered};
use arcz::{Method, Options};
use testkit::{container, samples};

fn lz(blocks: usize, seed: u64) -> Sample {
    Sample::tiny(Method::Lz, blocks, seed)
}

#[test]
fn damage_where_two_streams_meet_costs_no_other_block() {
    for (first, second) in [(lz(3, 1), lz(4, 2)), (lz(1, 1), lz(3, 2)), (lz(3, 1), lz(3, 1))] {
        let sample = Sample::joined(&first, 0, &second);
        for fill in [0, 0xee] {
            let damage = first.blocks.last().unwrap().record.end..first.archive.len() + 60;
            let mut damaged = sample.archive.clone();
            damaged[damage.clone()].fill(fill);
            let (output, recovery) = recovered(&damaged).unwrap();
            assert!(output == sample.data_without(damage), "{recovery:?}");
            assert_eq!((recovery.breaks, recovery.lost.len()), (vec![first.data.len() as u64], 1));
        }
    }
}

#[test]
fn the_end_of_one_stream_and_the_start_of_the_next_may_be_gone() {
    let (first, second) = (lz(3, 1), lz(4, 2));
    let (head, tail) = (&first.archive[..first.blocks[2].record.end], &second.archive[second.blocks[1].record.start..]);
    let (output, recovery) = recovered(&[head, tail].concat()).unwrap();
    assert!(output == [first.data.clone(), second.data_without(0..11)].concat(), "{recovery:?}");
    assert_eq!(recovery.breaks, [first.data.len() as u64]);
}

#[test]
fn a_stream_that_is_wholly_destroyed_is_a_break() {
    let (sound, ruin) = (lz(2, 1), samples::random(300, 1));
    for (after, copies) in [(&sound.archive[..], 2), (&[], 1)] {
        let (output, recovery) = recovered(&[&sound.archive[..], &ruin, after].concat()).unwrap();
        assert!(output == sound.data.repeat(copies));
        assert_eq!(recovery.breaks, [sound.data.len() as u64]);
    }
}

#[test]
fn several_dropped_stretches_cost_no_other_block() {
    let sample = lz(8, 3);
    let record = |number: usize| sample.blocks[number].record.clone();
    // Within a payload, across a header, and within the last block but one.
    let drops = [
        record(1).start + 50..record(1).end - 9,
        record(3).end - 9..record(4).start + 20,
        record(6).start + 41..record(6).end,
    ];
    for len in [sample.archive.len(), record(7).end] {
        let (mut damaged, mut expected) = (sample.archive[..len].to_vec(), sample.data.clone());
        for dropped in drops.iter().rev() {
            damaged.drain(dropped.clone());
            expected.iter_mut().zip(sample.data_without(dropped.clone())).for_each(|(byte, left)| *byte &= left);
        }
        let (output, recovery) = recovered(&damaged).unwrap();
        assert!(output == expected, "{recovery:?}");
    }
}

#[test]
fn bytes_dropped_or_inserted_anywhere_cost_no_other_block() {
    let inner = arcz::compress(b"inner", &Options::new()).unwrap();
    for (number, sample) in [lz(3, 4), Sample::storing(&inner.repeat(2))].iter().enumerate() {
        for block in &sample.blocks {
            for at in (block.record.start + 41..block.record.end - 20).step_by(3) {
                let (before, after) = sample.archive.split_at(at);
                for damaged in [[before, &after[20..]].concat(), [before, &[0xee; 500], after].concat()] {
                    let (output, recovery) = recovered(&damaged).unwrap();
                    assert!(output == sample.data_without(at..at + 1), "sample {number}, at {at}: {recovery:?}");
                }
            }
        }
    }
}

#[test]
fn a_stream_appended_to_a_killed_writers_is_recovered() {
    let killed = lz(2, 5);
    let short = Sample::new(arcz::compress(b"next", &Options::new()).unwrap());
    for next in [short, lz(3, 6)] {
        for len in 1..killed.archive.len() {
            let (output, recovery) = recovered(&[&killed.archive[..len], &next.archive].concat()).unwrap();
            // Zeros may stand for the block that was being written.
            let torn = output.strip_prefix(killed.data_before(len)).and_then(|rest| rest.strip_suffix(&next.data[..]));
            assert!(torn.is_some_and(|torn| torn.iter().all(|&byte| byte == 0)), "cut to {len}: {recovery:?}");
        }
    }
}

#[test]
fn two_killed_writers_lose_only_their_last_blocks() {
    let (first, second) = (lz(2, 7), lz(4, 8));
    let second_cut = &second.archive[..second.blocks[3].record.end - 1];
    for len in first.blocks[0].record.end..first.blocks[1].record.end - 1 {
        let (output, recovery) = recovered(&[&first.archive[..len], second_cut].concat()).unwrap();
        let expected = (first.data_before(len), second.data_before(second_cut.len()));
        assert!(output.starts_with(expected.0) && output.ends_with(expected.1), "cut to {len}: {recovery:?}");
        assert_eq!(recovery.breaks.len(), 2);
    }
}

#[test]
fn a_stored_header_that_claims_too_much_hides_nothing() {
    let inner = container::stream(0, &[container::stored(&[1; 5000])]);
    let sample =
        Sample::new(container::stream(0, &inner[..1000].chunks(200).map(container::stored).collect::<Vec<_>>()));
    let mut damaged = sample.archive[..sample.blocks[4].record.end].to_vec();
    damaged[10] ^= 1;
    assert!(recovered(&damaged).unwrap().0 == sample.data_without(10..11));
}

#[test]
fn an_archive_stored_at_the_wiped_start_of_a_stream_is_not_taken_for_it() {
    let (first, inner) = (lz(1, 9), lz(3, 10));
    let second = Sample::new(container::stream(0, &[&inner.archive[..], b"more"].map(container::stored)));
    let sample = Sample::joined(&first, 0, &second);
    for wiped in [30, 70] {
        let (mut damaged, damage) = (sample.archive.clone(), first.archive.len()..first.archive.len() + wiped);
        damaged[damage.clone()].fill(0);
        let (output, recovery) = recovered(&damaged).unwrap();
        assert!(output == sample.data_without(damage), "{recovery:?}");
    }
}

#[test]
fn blocks_between_an_insertion_and_a_cut_of_one_length_are_recovered() {
    let sample = lz(6, 11);
    let (inserted, cut) = (sample.blocks[1].record.start + 50, sample.blocks[4].record.start + 50);
    let parts = [&sample.archive[..inserted], &[0xee; 9], &sample.archive[inserted..cut], &sample.archive[cut + 9..]];
    let mut expected = sample.data_without(inserted..inserted + 1);
    expected[sample.blocks[4].original.clone()].fill(0);
    assert!(recovered(&parts.concat()).unwrap().0 == expected);
}

#[test]
fn a_stored_archive_that_is_left_out_is_named() {
    let inner = lz(2, 12);
    let outer = container::stream(0, &[container::stored(&[&inner.archive[..], &[7; 99]].concat())]);
    let (output, recovery) = recovered(&outer[..51 + inner.archive.len() + 9]).unwrap();
    let blocks = 51 + inner.blocks[0].record.start as u64..51 + inner.blocks[1].record.end as u64;
    assert!(output.is_empty() && recovery.passed_over == [blocks], "{recovery:?}");
}

#[test]
fn a_newer_stream_is_not_read_as_one_of_ours() {
    let (ours, newer) = (lz(1, 13), container::stream(0x02, &[container::stored(b"unknown meaning")]));
    let (output, recovery) = recovered(&[&ours.archive[..], b"?", &newer, &ours.archive].concat()).unwrap();
    assert!(output == ours.data.repeat(2) && recovery.passed_over.len() == 1, "{recovery:?}");
}

/// Fails the test if it is read in small pieces.
struct Metered<'a>(&'a [u8], usize);

impl std::io::Read for Metered<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.1 += 1;
        assert!(self.1 < 1000, "too many reads");
        self.0.read(out)
    }
}

#[test]
fn padding_of_any_length_is_skipped_in_large_reads() {
    let (first, second) = (lz(1, 14), lz(2, 15));
    for padding in (0..80).chain([255, 256, 257, 266, 768, (128 << 10) + 5, (128 << 10) + 10, 4 << 20]) {
        let sample = Sample::joined(&first, padding, &second);
        let archive = [sample.archive, vec![0; padding]].concat();
        for (output, outcome) in crate::support::read_every_way(&archive, &Options::new()) {
            assert!(outcome.is_ok() && output == sample.data, "{padding}");
        }
        std::io::copy(&mut arcz::Decoder::new(Metered(&archive, 0), &Options::new()), &mut std::io::sink()).unwrap();
        assert!(recovered(&[&archive[..], b"?"].concat()).unwrap().0 == sample.data, "{padding}");
    }
}

#[test]
fn blocks_of_another_archive_laid_over_ours_are_named_and_not_taken_for_ours() {
    let [ours, theirs] = [1, 2].map(|seed| {
        let data = samples::random(600, seed);
        Sample::new(container::stream(0, &data.chunks(100).map(container::stored).collect::<Vec<_>>()))
    });
    let seam = ours.blocks[3].record.start;
    let (output, recovery) = recovered(&[&theirs.archive[..seam], &ours.archive[seam..]].concat()).unwrap();
    assert!(output == ours.data_without(0..seam));
    let records = theirs.blocks[..3].iter().map(|block| block.record.start as u64..block.record.end as u64);
    assert_eq!(recovery.passed_over, records.collect::<Vec<_>>());
}
