//! Writes tree archives from `formats/` alone, with valid checksums around whatever a test wants to say.

use crate::container;
pub use crate::container::varint;

pub const END: [u8; 1024] = [0; 1024];

#[derive(Clone)]
pub struct Item {
    pub flag: u8,
    pub path: String,
    /// A file's contents, or a link's target.
    pub text: String,
    pub mode: u64,
}

pub fn item(flag: u8, path: &str, text: &str) -> Item {
    Item { flag, path: path.into(), text: text.into(), mode: 0o755 }
}

pub fn padded(bytes: impl Into<Vec<u8>>) -> Vec<u8> {
    let mut bytes = bytes.into();
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

pub fn header(item: &Item, size: u64) -> Vec<u8> {
    let mut header = tar::Header::new_ustar();
    header.set_size(size);
    header.set_mode(item.mode as u32);
    let fields = header.as_ustar_mut().unwrap();
    fields.typeflag = [item.flag];
    fields.name[..item.path.len()].copy_from_slice(item.path.as_bytes());
    if item.flag != b'0' {
        fields.linkname[..item.text.len()].copy_from_slice(item.text.as_bytes());
    }
    header.set_cksum();
    header.as_bytes().to_vec()
}

/// An extended header with these `KEY=VALUE` records.
pub fn extended(records: &[&str]) -> Vec<u8> {
    let records: String = records.iter().map(|record| format!("{:08} {record}\n", record.len() + 10)).collect();
    [header(&item(b'x', "x", ""), records.len() as u64), padded(records)].concat()
}

pub fn tar(items: &[Item]) -> Vec<u8> {
    let member = |item: &Item| {
        let data = if item.flag == b'0' { item.text.as_str() } else { "" };
        [header(item, data.len() as u64), padded(data)].concat()
    };
    items.iter().flat_map(member).chain(END).collect()
}

/// One index record, with its columns stored.
pub fn index(items: &[Item]) -> Vec<u8> {
    let (mut columns, mut previous) = ([const { Vec::new() }; 4], 0);
    for Item { flag, path, text, mode } in items {
        columns[0].extend([&varint(previous)[..], path.as_bytes(), &[0]].concat());
        previous = path.len() as u64;
        columns[1].extend([&[*flag, 1][..], &varint(*mode), &[0; 4]].concat());
        columns[2].extend([0, 0]);
        match flag {
            b'0' => columns[3].extend(varint(text.len() as u64)),
            b'1' | b'2' => columns[1].extend([&varint(text.len() as u64)[..], text.as_bytes()].concat()),
            _ => {}
        }
    }
    let mut payload = [&[1][..], &varint(items.len() as u64), &[0]].concat();
    for column in columns {
        let len = varint(column.len() as u64);
        payload.extend([&len[..], &[0, 0], &len, &column].concat());
    }
    payload
}

/// A stream of one stored block and these member index records.
pub fn archive(tar: &[u8], records: &[Vec<u8>]) -> Vec<u8> {
    let skippable = records.iter().map(|payload| container::record(0x80, payload));
    container::stream(1, &std::iter::once(container::stored(tar)).chain(skippable).collect::<Vec<_>>())
}

/// An archive of `items` whose index is true.
pub fn honest(items: &[Item]) -> Vec<u8> {
    archive(&tar(items), &[index(items)])
}

/// The record that closes the index of a tar whose last member ends after this many `sectors`.
pub fn closing(sectors: u64, global_keys: u8) -> Vec<u8> {
    [&[1, 0][..], &varint(sectors), &[global_keys]].concat()
}

/// A single file's stream of one stored block, and these records of a tar's index.
pub fn indexed_tar(tar: &[u8], records: &[Vec<u8>]) -> Vec<u8> {
    let skippable = records.iter().map(|payload| container::record(0x82, payload));
    container::stream(0, &std::iter::once(container::stored(tar)).chain(skippable).collect::<Vec<_>>())
}
