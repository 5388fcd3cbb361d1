//! Parity within one stream: writing it, repairing with it, and refusing what is forged.

use crate::parity_support::{
    Harm, PACKET_FIELDS, assert_reads, assert_repairs, checked, counting, file, guarded, packet_positions, repaired,
};
use crate::support::{BLOCK, Store, flipped, flushed, open, read_every_way, reader, recovered, small_blocks};
use arcz::tree::{Archiver, Extractor};
use arcz::{Archive, Content, Encoder, ErrorKind, Input, Options, ReadAt};
use std::io::{self, Write};
use std::ops::Range;
use testkit::container::check;
use testkit::samples::{mixed, random, text};

#[test]
fn every_route_and_thread_count_writes_the_same_bytes() {
    for len in [0, 1, 700, 40 * BLOCK + 5] {
        let data = random(len, 1);
        let archive = guarded(&data);
        for threads in [1, 3] {
            let options = small_blocks().level(0).parity(5).threads(threads);
            let mut streamed = Vec::new();
            let totals = arcz::compress_stream(reader(&data), &mut streamed, &options).unwrap();
            let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
            encoder.write_all(&data).unwrap();
            assert!(streamed == archive && encoder.finish().unwrap() == archive, "{len} on {threads}");
            assert_eq!(totals.compressed, archive.len() as u64);
        }
        let (options, repairs) = counting();
        assert!(read_every_way(&archive, &options).into_iter().all(|(found, end)| end.is_ok() && found == data));
        assert_eq!(repairs(), 0);
        assert_repairs(&archive, &archive, "sound");
    }
}

#[test]
fn the_percentage_is_checked_kept_to_and_listed() {
    for percent in [0, 51] {
        assert_eq!(
            arcz::compress(b"", &Options::new().parity(percent)).unwrap_err().kind(),
            ErrorKind::InvalidArgument
        );
    }
    let data = random(3 << 20, 2);
    let plain = arcz::compress(&data, &Options::new().level(0)).unwrap();
    assert_eq!(open(&plain).unwrap().parity().unwrap(), None);
    assert!(!checked(&plain).has_parity);
    for percent in [1, 5, 50] {
        let archive = arcz::compress(&data, &Options::new().level(0).parity(percent)).unwrap();
        let asked = plain.len() * usize::from(percent) / 100;
        let growth = archive.len() - plain.len();
        assert!((asked..=asked + plain.len() / 200 + (16 << 10)).contains(&growth), "{percent}%: {growth}");
        let parity = open(&archive).unwrap().parity().unwrap().unwrap();
        assert!(parity.percent == percent && parity.covers_all && growth - (parity.size as usize) < 50, "{parity:?}");
        let check = checked(&archive);
        assert!(check.has_parity && check.damage.is_none() && check.margin as usize > asked * 3 / 4, "{check:?}");
        assert_repairs(&Harm::Zeroed.done(&archive, 1000, asked * 9 / 10), &archive, "nearly all of the margin");
    }
}

#[test]
fn a_tiny_archive_survives_any_bad_byte_and_any_few() {
    let data = text(150, 3);
    let archive = guarded(&data);
    assert!(archive.len() < 1100, "{}", archive.len());
    for position in 0..archive.len() {
        assert_repairs(&flipped(&archive, position), &archive, &format!("byte {position}"));
    }
    let mut rng = fastrand::Rng::with_seed(3);
    for round in 0..60 {
        let damaged = (0..4).fold(archive.clone(), |bytes, _| flipped(&bytes, rng.usize(..archive.len())));
        assert_repairs(&damaged, &archive, &format!("round {round}"));
        assert_reads(&damaged, &data, &format!("round {round}"));
    }
}

#[test]
fn a_burst_of_three_percent_is_repaired_anywhere() {
    for len in [3000, 100_000, 600_000] {
        let data = random(len, 4);
        let archive = guarded(&data);
        let burst = archive.len() * 3 / 100;
        let last = archive.len() - burst;
        let packets = packet_positions(&archive)[0];
        for start in [0, 5, 20, last / 3, packets - burst / 2, packets - 100, packets, last - 30, last] {
            for harm in Harm::ALL {
                let case = format!("{harm:?} at {start} of {}", archive.len());
                let damaged = harm.done(&archive, start, burst);
                assert_repairs(&damaged, &archive, &case);
                assert_reads(&damaged, &data, &case);
            }
        }
        for back in 0..60 {
            let damaged = Harm::Inserted.done(&archive, archive.len() - back, burst);
            assert_repairs(&damaged, &archive, &format!("inserted {back} from the end of {}", archive.len()));
        }
    }
}

#[test]
fn many_insertions_and_removals_are_repaired_even_among_repeated_blocks() {
    let mut rng = fastrand::Rng::with_seed(5);
    for data in [random(60 * BLOCK, 5), random(BLOCK, 5).repeat(60)] {
        let archive = guarded(&data);
        for round in 0..10 {
            let damaged = (0..6).fold(archive.clone(), |bytes, _| {
                Harm::ALL[rng.usize(2..4)].done(&bytes, rng.usize(..bytes.len() - 500), rng.usize(1..500))
            });
            assert_repairs(&damaged, &archive, &format!("round {round}"));
        }
    }
}

fn with_sectors_zeroed(archive: &[u8], seed: u64) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    let mut sectors: Vec<_> = damaged.chunks_mut(4096).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut sectors);
    let count = sectors.len().div_ceil(100);
    sectors[..count].iter_mut().for_each(|sector| sector.fill(0));
    damaged
}

#[test]
fn one_sector_in_a_hundred_is_repaired() {
    for len in [30_000, 450_000, 5_000_000] {
        let archive = guarded(&random(len, 6));
        for seed in 0..5 {
            assert_repairs(&with_sectors_zeroed(&archive, seed), &archive, &format!("{len} with seed {seed}"));
        }
    }
}

#[test]
fn groups_are_repaired_across_their_borders_and_one_by_one() {
    const GROUP: usize = 48 << 20;
    const BURST: usize = 2 << 20;
    let data = random(106 << 20, 7);
    let options = Options::new().level(0).block_size(1 << 20).parity(5);
    let archive = arcz::compress(&data, &options).unwrap();
    assert!(archive.len() < data.len() + data.len() * 55 / 1000 + (32 << 10));
    let mut damaged = Harm::Zeroed.done(&archive, GROUP - 5000, BURST);
    assert_repairs(&damaged, &archive, "across the border");
    assert_repairs(&Harm::Removed.done(&archive, GROUP - BURST + 5000, BURST), &archive, "removed at the border");
    assert_repairs(&Harm::Inserted.done(&archive, GROUP + 9, BURST), &archive, "inserted");
    assert_repairs(&archive[..archive.len() - BURST], &archive, "cut");

    // The first group is now beyond repair, but the second is still mended.
    damaged[..3 * BURST].fill(0);
    assert!(repaired(&damaged).map(drop).unwrap_err().to_string().contains("more than its parity can repair"));
    let mut found = Vec::new();
    let recovery = arcz::recover(Store::new(damaged).input(), &mut found, &options).unwrap();
    assert!(!recovery.is_intact() && found.len() == data.len() && found[GROUP..] == data[GROUP..]);
}

#[test]
fn flushing_adds_no_parity_until_the_end_and_loses_none() {
    let parts = [text(5000, 8), text(9, 9), text(70_000, 10)];
    let archive = flushed(&parts, &Options::new().parity(10));
    assert!(packet_positions(&archive)[0] as u64 > open(&archive).unwrap().blocks().last().unwrap().compressed.end);
    assert_reads(&Harm::Overwritten.done(&archive, 40, 900), &parts.concat(), "flushed");
}

#[test]
fn copies_reach_blocks_before_and_within_the_damage() {
    let data = random(12 * BLOCK + 77, 17).repeat(3);
    let archive = arcz::compress(&data, &small_blocks().long(true).parity(5)).unwrap();
    assert!(archive.len() < data.len() / 2);
    for start in [0, 30_000, 11 * BLOCK, packet_positions(&archive)[0] - 700] {
        for harm in Harm::ALL {
            let case = format!("{harm:?} at {start}");
            assert_repairs(&harm.done(&archive, start, 600), &archive, &case);
            assert_reads(&harm.done(&archive, start, 600), &data, &case);
        }
    }
}

#[test]
fn the_check_counts_the_damage_and_the_margin() {
    let data = random(500_000, 11);
    let archive = guarded(&data);
    let sound = checked(&archive);
    let mended = checked(&flipped(&flipped(&archive, 100), 300_000));
    assert!(mended.damage.is_some() && mended.obstacle.is_none(), "{mended:?}");
    assert_eq!((sound.damaged_bytes, mended.damaged_bytes), (0, 2 * 2048));
    let worse = checked(&Harm::Zeroed.done(&archive, 0, 30_000));
    assert!(worse.obstacle.is_none() && worse.margin < 20_000 && worse.margin < sound.margin, "{worse:?}");

    let damaged = Harm::Zeroed.done(&archive, 100_000, 60_000);
    let lost = checked(&damaged);
    assert!(lost.has_parity && lost.obstacle.is_some() && lost.margin == 0, "{lost:?}");
    assert_eq!(repaired(&damaged).map(drop).unwrap_err().kind(), ErrorKind::Corrupt);
    let (options, repairs) = counting();
    assert!(read_every_way(&damaged, &options).iter().all(|(found, end)| end.is_err() && data.starts_with(found)));
    assert_eq!(repairs(), 0);
    assert!(recovered(&damaged).unwrap().0[200_000..] == data[200_000..]);
}

#[test]
fn a_pipe_is_told_to_save_the_archive_only_if_it_has_parity() {
    let data = text(50_000, 12);
    for (archive, has_parity) in [(guarded(&data), true), (arcz::compress(&data, &Options::new()).unwrap(), false)] {
        let error = arcz::decompress_stream(reader(&flipped(&archive, 500)), io::sink(), &Options::new()).unwrap_err();
        assert_eq!(error.to_string().contains("saved to a file"), has_parity, "{error}");
    }
}

#[test]
fn a_tree_is_listed_and_extracted_through_damage() {
    let folder = tempfile::tempdir().unwrap();
    let data = mixed(200_000, 13);
    std::fs::write(folder.path().join("a"), &data).unwrap();
    let mut archive = Vec::new();
    let archiver = Archiver::new(&small_blocks().parity(5)).relative_to(folder.path());
    assert_eq!(archiver.create(["a"], &mut archive, drop).unwrap().failures, 0);
    let (options, repairs) = counting();
    for start in [0, archive.len() / 2, packet_positions(&archive)[0] - 60] {
        let damaged = Harm::Zeroed.done(&archive, start, 50);
        let extractor = Extractor::new(&options);
        for extractor in [extractor.clone(), extractor.clone().only("a"), extractor.clone().recover(true)] {
            let mut found = Vec::new();
            let report = extractor.concatenate(file(&damaged), &mut found, drop).unwrap();
            assert!(report.failures == 0 && found == data && repairs() == 1, "at {start} by {extractor:?}");
        }
        assert_eq!(extractor.list(&open(&damaged).unwrap(), |_| Ok(()), drop).unwrap().members, 1);
    }
    let mut input = file(&Harm::Zeroed.done(&archive, 0, 50));
    assert!(input.content().is_err() && input.use_parity(&options).unwrap());
    assert_eq!((input.content().unwrap(), repairs()), (Content::Tree, 1));
    assert!(!file(&archive).use_parity(&options).unwrap());
}

struct BadDisk(Vec<u8>, Range<u64>);

impl ReadAt for BadDisk {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_exact_at(&self, out: &mut [u8], position: u64) -> io::Result<()> {
        if position < self.1.end && self.1.start < position + out.len() as u64 {
            return Err(io::Error::from_raw_os_error(libc::EIO));
        }
        out.copy_from_slice(&self.0[position as usize..][..out.len()]);
        Ok(())
    }
}

#[test]
fn bad_sectors_are_repaired_but_a_lost_connection_is_an_error() {
    let data = random(300_000, 14);
    let archive = guarded(&data);
    let options = Options::new();
    for start in [0, 40_960, archive.len() as u64 / 4096 * 4096] {
        let input = || Input::from_read_at(BadDisk(archive.clone(), start..start + 4096)).unwrap();
        let [mut whole, mut streamed, mut ranged] = [const { Vec::new() }; 3];
        arcz::repair(input(), &mut whole, &options).unwrap();
        arcz::decompress_stream(input(), &mut streamed, &options).unwrap();
        Archive::from_input(input(), &options).unwrap().copy_range(0..u64::MAX, &mut ranged).unwrap();
        assert!(whole == archive && streamed == data && ranged == data, "at {start}");
    }
    let store = Store::new(archive);
    *store.unreachable.lock().unwrap() = 5000..5001;
    assert_eq!(arcz::repair(store.input(), io::sink(), &options).unwrap_err().kind(), ErrorKind::Read);
}

#[test]
fn forged_packets_never_give_wrong_bytes() {
    let data = random(5000, 15);
    let archive = guarded(&data);
    let positions = packet_positions(&archive);
    let len = positions[1] - positions[0];
    let mut refused = 0;
    // Each byte of the fields, the first of the table's slice and the last of the shard, in every packet at once.
    for at in (4..=PACKET_FIELDS).chain([len - 5]) {
        for change in [1, 0x80, 0xff] {
            let mut forged = flipped(&archive, 1000);
            for &position in &positions {
                let (sealed, seal) = forged[position..][..len].split_at_mut(len - 4);
                sealed[at] ^= change;
                seal.copy_from_slice(&check(sealed));
            }
            match arcz::decompress(&forged, &Options::new().memory_limit(1 << 20)) {
                Ok(found) => assert!(found == data, "byte {at}"),
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Corrupt, "byte {at}: {error}");
                    refused += 1;
                }
            }
        }
    }
    assert!(refused > 90, "{refused}");
}

#[test]
fn too_little_memory_is_an_error_that_names_parity() {
    let options = small_blocks().level(0).parity(5).memory_limit(6 << 20);
    let error = arcz::compress(&random(10 << 20, 16), &options).map(drop).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("parity needs"), "{error}");
}

#[test]
fn the_damaged_golden_files_are_repaired() {
    let golden = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("formats/golden");
    let damaged: Vec<_> = std::fs::read_dir(golden.join("repair")).unwrap().map(Result::unwrap).collect();
    assert!(!damaged.is_empty());
    for file in damaged {
        let name = file.file_name().into_string().unwrap();
        let original = golden.join(format!("accept/{}.arcz", name.split('.').next().unwrap()));
        assert_repairs(&std::fs::read(file.path()).unwrap(), &std::fs::read(original).unwrap(), &name);
    }
}
