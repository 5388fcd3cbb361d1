//! Tree archives. The first byte chooses between two kinds of input.
//!
//! Any bytes as the tar stream and the member index go to the readers that touch no file. Extraction gets members
//! whose names are put together so that even a broken guard could not lead out of the scratch folder.
#![no_main]

use arcz::tree::{Extractor, verify};
use arcz::{Archive, Options};
use testkit::container;
use testkit::forge::{self, Item};
use arcz_fuzz::{Bounded, orderly, reader};
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

const SECTOR: usize = 512;
/// How deep the destination lies in the scratch folder, and so how many `..` an archive may have.
const DEPTH: usize = 5;
const KEYS: [&str; 7] = ["mtime", "uid", "gid", "uname", "gname", "SCHILY.xattr.user.a", "GNU.sparse.realsize"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [mode, bytes @ ..] = input else { return };
    let options = Options::new().threads(1).memory_limit(32 << 20);
    let mut extractor = Extractor::new(&options).overwrite(mode & 2 != 0).recover(mode & 4 != 0);
    match mode >> 3 & 3 {
        1 => extractor = extractor.only("*a*"),
        2 => extractor = extractor.only("*").exclude("b"),
        _ => {}
    }
    if mode & 1 == 0 { read(bytes, mode >> 5, &extractor, &options) } else { extract(bytes, &extractor) }
});

/// `bytes` are two bytes of length, that many of member index, and the tar stream.
fn read(bytes: &[u8], damage: u8, extractor: &Extractor, options: &Options) {
    let [low, high, rest @ ..] = bytes else { return };
    let (index, tar) = rest.split_at(rest.len().min(u16::from_le_bytes([*low, *high]).into()));
    let mut tar = forge::padded(tar);
    for sector in tar.as_chunks_mut::<SECTOR>().0.iter_mut().filter(|sector| sector[257..].starts_with(b"ustar")) {
        sector[148..156].fill(b' ');
        let sum: u32 = sector.iter().map(|&byte| u32::from(byte)).sum();
        sector[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let mut records: Vec<_> = tar.chunks(1500).map(container::stored).collect();
    records.extend((!index.is_empty()).then(|| container::record(0x80, index)));
    if let Some(block) = usize::from(damage).checked_sub(3).and_then(|number| records.get_mut(number)) {
        block.hash ^= 1;
    }
    let archive = container::stream(1, &records);

    let verified = orderly(verify(reader(&archive), options));
    let listed = orderly(Archive::from_bytes(archive.clone(), options))
        .and_then(|archive| orderly(Extractor::new(options).list(&archive, |_| Ok(()), drop)));
    if let Some(verified) = verified {
        assert_eq!(listed.map(|listed| listed.members), Some(verified.members));
    }
    orderly(extractor.concatenate(reader(&archive), Bounded::default(), |notice| drop(notice.to_string())));
}

fn extract(bytes: &[u8], extractor: &Extractor) {
    let scratch = tempfile::tempdir().unwrap();
    let destination = scratch.path().join("a/".repeat(DEPTH));
    fs::create_dir_all(&destination).unwrap();
    for folder in destination.ancestors().take(DEPTH + 1) {
        fs::write(folder.join("b"), "keep").unwrap();
    }
    std::os::unix::fs::symlink("..", destination.join("up")).unwrap();
    let before = surroundings(&destination);
    let archive = members(bytes, scratch.path().to_str().unwrap());
    orderly(extractor.extract(reader(&archive), &destination, |notice| drop(notice.to_string())));
    assert_eq!(surroundings(&destination), before);
    unlock(&destination);
}

/// All that can be told of what lies beside and above `destination`.
fn surroundings(destination: &Path) -> Vec<(PathBuf, [i64; 8])> {
    let folders = || destination.ancestors().skip(1).take(DEPTH);
    let entries = folders().flat_map(|folder| fs::read_dir(folder).unwrap()).map(|entry| entry.unwrap().path());
    let described = entries.chain(folders().map(PathBuf::from)).filter(|path| path != destination).map(|path| {
        let m = path.symlink_metadata().unwrap();
        let [inode, links, len] = [m.ino(), m.nlink(), m.len()].map(|number| number as i64);
        (path, [inode, links, len, m.mode().into(), m.uid().into(), m.mtime(), m.mtime_nsec(), m.ctime_nsec()])
    });
    described.collect()
}

/// Lets the scratch folder be removed, whatever modes the members had.
fn unlock(folder: &Path) {
    fs::set_permissions(folder, fs::Permissions::from_mode(0o700)).unwrap();
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.filter(|entry| entry.file_type().unwrap().is_dir()).for_each(|entry| unlock(&entry.path()));
}

/// A member for each line: a type, two bytes each for its path, its target and its mode, and perhaps a pax record.
fn members(bytes: &[u8], scratch: &str) -> Vec<u8> {
    // The link `up` climbs one folder too.
    let mut climbs = 1..DEPTH;
    let mut name = |code: [u8; 2]| {
        let code = usize::from(u16::from_le_bytes(code));
        if code >> 13 == 7 {
            return format!("{scratch}/{}", ["a", "b", "c", "a/b"][code & 3]);
        }
        let parts = (0..=code & 3).map(|place| match code >> (2 + 3 * place) & 7 {
            6.. if climbs.next().is_some() => "..",
            part => ["a", "b", "c", ".", "up", "a/", "c", "b"][part],
        });
        parts.collect::<Vec<_>>().join("/")
    };
    let (mut items, mut tar) = (Vec::new(), Vec::new());
    for line in bytes.split(|&byte| byte == b'\n').take(24) {
        let Some((&[kind, a, b, c, d, e, f], value)) = line.split_first_chunk() else { continue };
        let (flag, value) = (b"0123456"[usize::from(kind % 7)], String::from_utf8_lossy(value));
        let (key, value) = (KEYS[usize::from(kind / 7 % 7)], value.split_once('=').unwrap_or((&value, "")));
        let text = match flag {
            b'0' => format!("{:\0<1$}", value.1.replace(',', "\n"), usize::from(c) * 4),
            b'1' | b'2' => name([c, d]),
            _ => String::new(),
        };
        if key.starts_with("GNU") {
            tar.extend(forge::extended(&["GNU.sparse.major=1", "GNU.sparse.minor=0", &format!("{key}={}", value.0)]));
        } else if !value.0.is_empty() {
            tar.extend(forge::extended(&[&format!("{key}={}", value.0)]));
        }
        items.push(Item { flag, path: name([a, b]), text, mode: u64::from(u16::from_le_bytes([e, f]) & 0o7777) });
        tar.extend(forge::tar(&items[items.len() - 1..]).strip_suffix(&forge::END).unwrap());
    }
    tar.extend(forge::END);
    // An index that disagrees is noticed only after the members have been written.
    forge::archive(&tar, &[forge::index(&items)])
}
