//! Writes streams from `formats/container.md` alone, with valid checksums around whatever a test wants to say.

use twox_hash::XxHash3_64;

#[derive(Clone)]
pub struct Record<'a> {
    pub kind: u8,
    pub payload: &'a [u8],
    /// What the header and the index give as the payload's length.
    pub len: u32,
    /// These four are written only for blocks.
    pub method: u8,
    pub filter: u8,
    pub size: u32,
    pub hash: u64,
}

pub fn record(kind: u8, payload: &[u8]) -> Record<'_> {
    let len = payload.len() as u32;
    Record { kind, payload, len, method: 0, filter: 0, size: len, hash: hash(payload) }
}

pub fn stored(bytes: &[u8]) -> Record<'_> {
    record(1, bytes)
}

pub fn hash(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

pub fn check(bytes: &[u8]) -> [u8; 4] {
    (hash(bytes) as u32).to_le_bytes()
}

/// The parts joined, with their check after them.
pub fn sealed(parts: &[&[u8]]) -> Vec<u8> {
    let bytes = parts.concat();
    [&bytes[..], &check(&bytes)].concat()
}

pub fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value > 0x7f {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

impl Record<'_> {
    pub fn header(&self, offset: u64, place: usize) -> Vec<u8> {
        let mut fields = [&[0xa7, 0x5a, self.kind][..], &self.len.to_le_bytes(), &check(self.payload)].concat();
        if self.kind == 1 {
            fields.extend([self.method, self.filter]);
            fields.extend(self.size.to_le_bytes());
            fields.extend([offset, self.hash].map(u64::to_le_bytes).as_flattened());
            fields.extend((place as u32).to_le_bytes());
        }
        sealed(&[&fields])
    }
}

pub fn stream_header(flags: u8) -> Vec<u8> {
    sealed(&[b"\x89ARZ\x01", &[flags]])
}

pub fn footer(stream_len: u64, index_len: u32) -> Vec<u8> {
    [&sealed(&[&stream_len.to_le_bytes(), &index_len.to_le_bytes()])[..], b"ZRA"].concat()
}

/// Ends `stream` with an index of these `entries`, and its footer.
pub fn closed(mut stream: Vec<u8>, entries: &[u8]) -> Vec<u8> {
    stream.extend([&record(2, entries).header(0, 0), entries].concat());
    stream.extend(footer(stream.len() as u64 + 19, entries.len() as u32));
    stream
}

pub fn stream(flags: u8, records: &[Record]) -> Vec<u8> {
    let (mut stream, mut entries, mut offset) = (stream_header(flags), Vec::new(), 0);
    for record in records {
        let header = record.header(offset, stream.len());
        entries.push(record.kind);
        entries.extend(varint(record.len.into()));
        if record.kind == 1 {
            entries.extend(varint(record.size.wrapping_sub(record.len).into()));
            entries.extend([record.method, record.filter]);
            offset += u64::from(record.size);
        }
        entries.extend(&header[header.len() - 4..]);
        stream.extend([&header, record.payload].concat());
    }
    closed(stream, &entries)
}
