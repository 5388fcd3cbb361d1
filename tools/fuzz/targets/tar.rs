//! Other programs' tars. The input is a mode, two bytes of length, that many of a forged member index, and the tar.
//!
//! Only readers that touch no file are used. The `tree` target tries the guards of extraction, which both kinds share.
#![no_main]

use arcz::tree::{Extractor, compress_indexed, has_members, verify, verify_any};
use arcz::{Archive, Options};
use arcz_fuzz::{Bounded, orderly, reader};
use testkit::forge;

const SECTOR: usize = 512;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [mode, low, high, rest @ ..] = input else { return };
    let (index, tar) = rest.split_at(rest.len().min(u16::from_le_bytes([*low, *high]).into()));
    let mut tar = if mode & 2 == 0 { [&forge::padded(tar)[..], &forge::END].concat() } else { tar.to_vec() };
    // A header's sum ends in a NUL and a space, which tells most headers from data even if they have no magic.
    for sector in tar.as_chunks_mut::<SECTOR>().0.iter_mut().filter(|sector| sector[154..156] == *b"\0 ") {
        sector[148..156].fill(b' ');
        let sum: u32 = sector.iter().map(|&byte| u32::from(byte)).sum();
        sector[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let options = Options::new().level(0).block_size(16 << 10).threads(1).memory_limit(32 << 20);
    if mode & 1 == 0 {
        indexed(&tar, (mode & 4 != 0).then_some(mode >> 3), &options);
    } else if !tar.is_empty() {
        forged(&tar, index, mode >> 3, &options);
    }
});

/// The files' contents, unless there is any trouble or they are too long.
fn contents(extractor: &Extractor, archive: &[u8]) -> Option<Vec<u8>> {
    let mut output = Bounded::default();
    let report = orderly(extractor.concatenate(reader(archive), &mut output, |notice| drop(notice.to_string())))?;
    (report.failures == 0).then_some(output.0)
}

fn listed(archive: &[u8], options: &Options) -> Option<u64> {
    let archive = Archive::from_bytes(archive.to_vec(), options).unwrap();
    orderly(Extractor::new(options).list(&archive, |_| Ok(()), drop)).map(|report| report.members)
}

fn indexed(tar: &[u8], damaged_block: Option<u8>, options: &Options) {
    let mut archive = Vec::new();
    compress_indexed(reader(tar), &mut archive, options).unwrap();
    assert!(arcz::decompress(&archive, options).unwrap() == tar);
    assert_eq!(verify_any(reader(&archive), options).unwrap().totals.original, tar.len() as u64);
    let members = orderly(verify(reader(&archive), options)).map(|report| report.members).filter(|&count| count > 0);
    let opened = Archive::from_bytes(archive.clone(), options).unwrap();
    assert_eq!((listed(&archive, options), has_members(&opened)), (members, members.is_some()));
    if members.is_none() {
        assert!(archive == arcz::compress(tar, options).unwrap());
    }
    let all = Extractor::new(options);
    let readers = [all.clone().only("*"), all.clone().recover(true)];
    if let Some(number) = damaged_block
        && let Some(block) = opened.blocks().nth(usize::from(number) % 3)
    {
        archive[block.compressed.end as usize - 1] ^= 1;
        assert!(contents(&readers[1], &archive).is_none());
        contents(&readers[0], &archive);
    } else {
        let (expected, found) = (contents(&all, &archive), readers.map(|reader| contents(&reader, &archive)));
        assert!(members.is_none() || found.iter().all(|found| *found == expected));
    }
}

fn forged(tar: &[u8], index: &[u8], global_keys: u8, options: &Options) {
    let used = tar.iter().rposition(|&byte| byte != 0).map_or(0, |last| last / SECTOR + 1);
    let archive = forge::indexed_tar(tar, &[index.to_vec(), forge::closing(used as u64, global_keys)]);
    let listed = listed(&archive, options);
    if let Some(verified) = orderly(verify_any(reader(&archive), options)) {
        assert_eq!(listed, Some(verified.members));
    }
    let all = Extractor::new(options);
    for extractor in [all.clone().only("*a*").strip_components(1), all.recover(true)] {
        contents(&extractor, &archive);
    }
}
