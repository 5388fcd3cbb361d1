//! Parity where there are several streams: joined, padded, mixed with those that have none, or stored in one another.

use crate::parity_support::{Harm, assert_reads, assert_repairs, checked, guarded, packet_positions, repaired};
use crate::support::{flipped, open, recovered};
use arcz::{ErrorKind, Options};
use testkit::container::{check, stored, stream};
use testkit::samples::random;

fn plain(data: &[u8]) -> Vec<u8> {
    arcz::compress(data, &Options::new()).unwrap()
}

#[test]
fn joined_archives_are_repaired_at_and_across_their_joins() {
    let parts = [random(60_000, 1), random(60_000, 1), random(90_000, 2)];
    let streams = parts.each_ref().map(|part| guarded(part));
    let (archive, data) = (streams.concat(), parts.concat());
    let burst = streams[0].len() * 3 / 100;
    for join in [streams[0].len(), 2 * streams[0].len()] {
        for start in [join - 30_000, join - burst, join - burst / 2, join - 7, join, join + 3, join + 30, join + 9000] {
            for harm in Harm::ALL {
                let case = format!("{harm:?} at {start}, with a join at {join}");
                let damaged = harm.done(&archive, start, burst);
                assert_repairs(&damaged, &archive, &case);
                assert_reads(&damaged, &data, &case);
            }
        }
    }
    assert_repairs(&archive[..archive.len() - burst], &archive, "cut");
}

#[test]
fn padding_and_streams_without_parity_are_kept() {
    let parts = [random(3000, 3), random(40_000, 4), random(5000, 5), random(40_000, 6)];
    let pieces = [
        plain(&parts[0]),
        vec![0; 70],
        guarded(&parts[1]),
        plain(&parts[2]),
        vec![0; 9],
        guarded(&parts[3]),
        vec![0; 500],
    ];
    let (archive, data) = (pieces.concat(), parts.concat());
    assert!(!open(&archive).unwrap().parity().unwrap().unwrap().covers_all);
    let start_of = |piece: usize| pieces[..piece].iter().map(Vec::len).sum::<usize>();
    for piece in [2, 5] {
        for start in [start_of(piece) + 1, start_of(piece) + 20_000, start_of(piece + 1) - 1020] {
            for harm in Harm::ALL {
                let case = format!("{harm:?} at {start}");
                let damaged = harm.done(&archive, start, 999);
                assert_repairs(&damaged, &archive, &case);
                assert_reads(&damaged, &data, &case);
            }
        }
        assert_repairs(&Harm::Zeroed.done(&archive, start_of(piece) - 5, 999), &archive, "a start among zeros");
    }
    assert_repairs(&flipped(&archive, start_of(1) + 30), &archive, "in the padding");
    assert_repairs(&flipped(&archive, archive.len() - 1), &archive, "at the end of the padding");

    // Damage to a stream without parity stays, and does not keep the others from being mended.
    for position in [start_of(3) + 2, start_of(3) + 12, start_of(3) + 999] {
        let damaged = flipped(&flipped(&archive, position), start_of(5) + 5000);
        assert!(repaired(&damaged).map(drop).unwrap_err().to_string().contains("no parity covers it"), "at {position}");
        assert!(recovered(&damaged).unwrap().0.ends_with(&parts[3]), "at {position}");
    }
}

#[test]
fn what_may_be_a_lost_stream_is_never_dropped() {
    let [first, last] = [7, 8].map(|seed| guarded(&random(40_000, seed)));
    for small in [plain(b"a small stream"), guarded(b"a small stream")] {
        let archive = [&first[..], &small, &last].concat();
        let wiped = Harm::Overwritten.done(&archive, first.len() - 10, small.len() + 20);
        assert!(repaired(&wiped).is_err() && arcz::decompress(&wiped, &Options::new()).is_err());
        for kept in [3, 12, 60] {
            let cut = [&first[..], &small[..kept]].concat();
            assert!(repaired(&cut).is_err() && repaired(&[&cut[..], &last].concat()).is_err(), "{kept} bytes");
        }
    }
}

#[test]
fn a_stream_that_has_lost_its_packets_is_not_taken_for_the_start_of_the_next() {
    let [first, second] = [random(1500, 13), random(60_000, 14)].map(|data| guarded(&data));
    let archive = [&first[..], &second].concat();
    let packets = packet_positions(&first)[0];
    for (harm, reach) in [(Harm::Zeroed, 6), (Harm::Overwritten, 200), (Harm::Removed, 6), (Harm::Removed, 2000)] {
        let damaged = harm.done(&archive, packets, first.len() - packets + reach);
        assert!(arcz::decompress(&damaged, &Options::new()).is_err(), "{harm:?}, {reach} bytes into the next");
    }
    // With its packets, each is repaired although neither starts where they imply.
    let moved = Harm::Inserted.done(&Harm::Removed.done(&archive, first.len() + 900, 8), 330, 4);
    assert_repairs(&moved, &archive, "an insertion and a removal");
}

#[test]
fn a_stored_archive_is_not_taken_for_the_one_that_holds_it() {
    let inner = guarded(&random(2000, 9));
    for inner in [inner.clone(), inner.repeat(2)] {
        let data = [&inner[..], &random(30_000, 10), &inner, &random(9000, 11), &inner].concat();
        let outer = arcz::compress(&data, &Options::new().level(0).method(arcz::Method::Static).parity(20)).unwrap();
        assert!(outer.windows(inner.len()).any(|window| window == inner), "the inner archive is not stored");
        for start in [0, 15, 30, 20_000] {
            for harm in Harm::ALL {
                assert_repairs(&harm.done(&outer, start, 35), &outer, &format!("{harm:?} at {start}"));
            }
        }

        let bare = stream(0, &[stored(&inner)]);
        for (start, len) in [(0, 51), (0, 5), (12, 30), (bare.len() - 30, 30)] {
            for harm in [Harm::Zeroed, Harm::Overwritten, Harm::Removed] {
                let damaged = harm.done(&bare, start, len);
                assert!(repaired(&damaged).is_err(), "{harm:?} at {start}");
                assert!(arcz::decompress(&damaged, &Options::new()).is_err(), "{harm:?} at {start}");
            }
        }
        assert!(!checked(&bare).has_parity);
    }
}

#[test]
fn an_archive_whose_packets_are_shifted_by_coding_is_not_taken_for_the_one_that_holds_it() {
    let inner = arcz::compress(&random(400_000, 20), &Options::new().parity(5)).unwrap();
    let data = [&testkit::samples::text(30_000, 21)[..], &inner].concat();
    for data in [&inner, &data] {
        let archive = arcz::compress(data, &Options::new().method(arcz::Method::Lz).parity(5)).unwrap();
        for start in [0, 40, 100_000, 405_000] {
            for (harm, len) in Harm::ALL.into_iter().flat_map(|harm| [(harm, 1), (harm, 5000)]) {
                assert_repairs(&harm.done(&archive, start, len), &archive, &format!("{harm:?} {len} at {start}"));
            }
        }
    }
}

#[test]
fn zeros_left_of_a_header_are_not_taken_for_padding() {
    let (first, second) = (guarded(&random(9000, 22)), guarded(&random(9000, 23)));
    for lost in 1..60 {
        assert_repairs(&[&first, &second[lost..]].concat(), &[&first[..], &second].concat(), &format!("{lost} lost"));
    }
}

#[test]
fn stray_bytes_are_counted_and_not_taken_for_a_footer_by_their_last() {
    let archive = guarded(&random(200_000, 24));
    let stray = [&[7; 2999][..], &archive[archive.len() - 1..]].concat();
    assert_eq!(checked(&[&archive[..], &stray].concat()).stray_bytes, 3000);
    assert!(repaired(&[&archive[..archive.len() - 100], &[7; 100], &stray, &archive].concat()).is_err());
}

#[test]
fn a_foreign_file_that_holds_an_archive_is_not_one() {
    let zip = [b"PK\x03\x04", &[1; 40][..], &guarded(b"inside")].concat();
    assert_eq!(repaired(&zip).map(drop).unwrap_err().kind(), ErrorKind::NotAnArchive);
}

#[test]
fn heavy_damage_and_forged_places_never_give_wrong_bytes() {
    const ROUNDS: usize = 300;
    let data = random(1500, 12);
    let one = guarded(&data);
    let packets = packet_positions(&one);
    let packet_len = packets[1] - packets[0];
    let archive = [&one[..], &one, &[0; 30], &plain(&data), &one].concat();
    let mut rng = fastrand::Rng::with_seed(12);
    let mut cured = 0;
    for round in 0..ROUNDS {
        let mut damaged = archive.clone();
        let is_forged = round % 2 == 0;
        for position in packet_positions(&archive).into_iter().filter(|_| is_forged) {
            // The place, the length, the distance or the length of the trailer.
            let at = [8, 9, 16, 17, 23, 24, 27][rng.usize(..7)];
            let (sealed, seal) = damaged[position..][..packet_len].split_at_mut(packet_len - 4);
            sealed[at] = if rng.bool() { sealed[at] } else { rng.u8(..) * rng.u8(..2) };
            seal.copy_from_slice(&check(sealed));
        }
        for _ in 0..rng.usize(1..4) {
            let len = 1 << rng.usize(..11);
            damaged = Harm::ALL[rng.usize(..4)].done(&damaged, rng.usize(..damaged.len() - len), len);
        }
        match arcz::decompress(&damaged, &Options::new()) {
            // Each stream has the same data, and forged packets can make one of them pass for part of another.
            Ok(found) => {
                assert!(found == data.repeat(found.len() / data.len()), "round {round}");
                assert!(is_forged || found.len() == 4 * data.len(), "round {round}");
                cured += 1;
            }
            Err(error) => assert_ne!(error.kind(), ErrorKind::Internal, "round {round}: {error}"),
        }
        assert!(recovered(&damaged).is_ok(), "round {round}");
    }
    assert!(cured > ROUNDS / 10, "{cured}");
}
