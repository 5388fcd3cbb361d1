//! What the tests of parity share: kinds of damage, and the demand that an archive comes back whole.

use crate::support::{Store, reader, small_blocks};
use arcz::{Archive, Input, Options, ParityCheck};
use std::io::{Seek, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use testkit::samples::random;

/// The length of a packet's tag and fields.
pub const PACKET_FIELDS: usize = 41;

pub fn guarded(data: &[u8]) -> Vec<u8> {
    arcz::compress(data, &small_blocks().level(0).parity(5)).unwrap()
}

/// Where each packet of `archive` starts.
pub fn packet_positions(archive: &[u8]) -> Vec<usize> {
    (0..archive.len()).filter(|&at| archive[at..].starts_with(b"\xa7\x5a\0\x01")).collect()
}

pub fn file(bytes: &[u8]) -> Input {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).and_then(|()| file.rewind()).unwrap();
    Input::from_file(file).unwrap()
}

/// Options that count the repairs that they are told of.
pub fn counting() -> (Options, impl Fn() -> usize) {
    let count = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&count);
    let options = Options::new().on_repair(move |_| _ = counted.fetch_add(1, Ordering::Relaxed));
    (options, move || count.swap(0, Ordering::Relaxed))
}

#[derive(Clone, Copy, Debug)]
pub enum Harm {
    Zeroed,
    Overwritten,
    Removed,
    Inserted,
}

impl Harm {
    pub const ALL: [Self; 4] = [Self::Zeroed, Self::Overwritten, Self::Removed, Self::Inserted];

    /// `archive` with this done to `len` bytes from `start`.
    pub fn done(self, archive: &[u8], start: usize, len: usize) -> Vec<u8> {
        let (before, rest) = archive.split_at(start);
        let noise = || random(len, start as u64 + 77);
        match self {
            Self::Zeroed => [before, &vec![0; len], &rest[len..]].concat(),
            Self::Overwritten => [before, &noise(), &rest[len..]].concat(),
            Self::Removed => [before, &rest[len..]].concat(),
            Self::Inserted => [before, &noise(), rest].concat(),
        }
    }
}

pub fn checked(archive: &[u8]) -> ParityCheck {
    arcz::check_parity(reader(archive), &Options::new()).unwrap()
}

pub fn repaired(damaged: &[u8]) -> arcz::Result<Vec<u8>> {
    let mut output = Vec::new();
    arcz::repair(Store::new(damaged.to_vec()).input(), &mut output, &Options::new()).map(|_| output)
}

#[track_caller]
pub fn assert_repairs(damaged: &[u8], archive: &[u8], case: &str) {
    let outcome = repaired(damaged).map(|repaired| repaired == archive);
    assert!(matches!(outcome, Ok(true)), "{case}: {outcome:?}");
}

/// Every reader with random access gives `data` from `damaged`, and says that it made a repair.
#[track_caller]
pub fn assert_reads(damaged: &[u8], data: &[u8], case: &str) {
    let (options, repairs) = counting();
    let outcome = arcz::decompress(damaged, &options).map(|found| found == data);
    assert!(matches!(outcome, Ok(true)) && repairs() == 1, "{case}, decompress: {outcome:?}");

    let mut found = Vec::new();
    let outcome = arcz::decompress_stream(file(damaged), &mut found, &options);
    assert!(outcome.is_ok() && found == data && repairs() == 1, "{case}, decompress_stream: {outcome:?}");

    found.clear();
    let outcome = arcz::recover(file(damaged), &mut found, &options);
    let is_intact = outcome.as_ref().is_ok_and(|recovery| recovery.is_intact());
    assert!(is_intact && found == data && repairs() == 1, "{case}, recover: {outcome:?}");

    // Random access never reads the packets, so it may not meet the damage at all.
    found.clear();
    let outcome =
        Archive::from_input(file(damaged), &options).and_then(|opened| opened.copy_range(0..u64::MAX, &mut found));
    assert!(outcome.is_ok() && found == data && repairs() <= 1, "{case}, Archive: {outcome:?}");
}
