//! The index of a stream's records, and the footer that leads to it.

use super::checksum::{seal, unseal};
use super::record::{Kind, RecordHeader, block_size, within_limit};
use super::stream_header::STREAM_HEADER_LEN;
use crate::bits::{Fields, padded, put_varint};
use crate::error::{Error, ErrorKind, Result};
use crate::method::Coding;

/// The most records in one stream. It keeps the index below the limit on a record's size.
const MAX_RECORDS: usize = 1 << 22;
pub(crate) const FOOTER_LEN: usize = 19;
/// The footer's last bytes. The very last is not zero, so a reader can strip the padding after it.
pub(crate) const END_MARK: [u8; 3] = *b"ZRA";

/// What the index says of one record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IndexEntry {
    pub(crate) kind: Kind,
    pub(crate) payload_len: u32,
    /// This and `size` are zero except for blocks.
    pub(crate) coding: Coding,
    pub(crate) size: u32,
    /// Ties the entry to every field of the record's header, and through them to its contents.
    pub(crate) header_check: u32,
}

impl IndexEntry {
    pub(crate) fn of(header: &RecordHeader) -> Self {
        let (coding, size) = header.block.map_or((Coding::STORED, 0), |block| (block.coding, block.size));
        let header_check = u32::from_le_bytes(padded(&header.to_bytes(), header.kind.header_len() - 4));
        Self { kind: header.kind, payload_len: header.payload_len, coding, size, header_check }
    }

    pub(crate) fn record_len(&self) -> u64 {
        self.kind.record_len(self.payload_len)
    }

    fn parse(fields: &mut Fields) -> Result<Self> {
        let kind = Kind(fields.byte()?);
        kind.ensure_readable()?;
        let payload_len = within_limit(fields.varint()?, "record")?;
        let mut coding = Coding::STORED;
        let mut size = 0;
        if kind == Kind::BLOCK {
            size = block_size(fields.varint()?.saturating_add(payload_len.into()), payload_len)?;
            coding = Coding { method: fields.byte()?, filter: fields.byte()? };
        } else if kind == Kind::INDEX {
            return Err(Error::corrupt("the index lists another index"));
        }
        Ok(Self { kind, payload_len, coding, size, header_check: fields.u32()? })
    }
}

/// The entries of an index's payload, parsed as they are asked for. Stop at the first error.
pub(crate) fn parse_index(payload: &[u8]) -> impl Iterator<Item = Result<IndexEntry>> {
    let mut fields = Fields(payload);
    let entries = std::iter::from_fn(move || (!fields.0.is_empty()).then(|| IndexEntry::parse(&mut fields)));
    entries.enumerate().map(|(count, entry)| if count < MAX_RECORDS { entry } else { Err(too_many_records()) })
}

/// The length of the index's entry for a record that is not a block.
pub(crate) fn plain_entry_len(kind: Kind, payload_len: usize) -> usize {
    let mut entry = vec![kind.0];
    put_varint(&mut entry, payload_len as u64);
    entry.len() + size_of::<u32>()
}

fn too_many_records() -> Error {
    Error::new(ErrorKind::Limit, format!("a stream holds at most {MAX_RECORDS} blocks; it needs a larger block size"))
}

/// Follows a stream record by record, and so knows the index and footer that must end it.
#[derive(Default)]
pub(crate) struct IndexBuilder {
    payload: Vec<u8>,
    records: usize,
    records_len: u64,
    original_len: u64,
}

impl IndexBuilder {
    /// The length of the stream so far.
    pub(crate) fn stream_len(&self) -> u64 {
        STREAM_HEADER_LEN as u64 + self.records_len
    }

    /// The next record's place, as a block's header holds it.
    pub(crate) fn place(&self) -> u32 {
        self.stream_len() as u32
    }

    /// The next block's offset among the original bytes.
    pub(crate) fn offset(&self) -> u64 {
        self.original_len
    }

    pub(crate) fn push(&mut self, header: &RecordHeader) -> Result<()> {
        if self.records == MAX_RECORDS {
            return Err(too_many_records());
        }
        let entry = IndexEntry::of(header);
        self.payload.push(entry.kind.0);
        put_varint(&mut self.payload, entry.payload_len.into());
        if entry.kind == Kind::BLOCK {
            put_varint(&mut self.payload, (entry.size - entry.payload_len).into());
            self.payload.extend([entry.coding.method, entry.coding.filter]);
        }
        self.payload.extend(entry.header_check.to_le_bytes());
        self.records += 1;
        self.records_len += entry.record_len();
        self.original_len += u64::from(entry.size);
        Ok(())
    }

    /// The bytes that end the stream: the index record, then the footer.
    pub(crate) fn trailer(&self) -> Vec<u8> {
        let header = RecordHeader::plain(Kind::INDEX, &self.payload);
        let stream_len = self.stream_len() + header.record_len() + FOOTER_LEN as u64;
        let footer = seal([&stream_len.to_le_bytes()[..], &header.payload_len.to_le_bytes()].concat());
        [&header.to_bytes()[..], &self.payload, &footer, &END_MARK].concat()
    }
}

pub(crate) struct Footer {
    /// The length of the whole stream, this footer included.
    pub(crate) stream_len: u64,
    /// The length of the whole index record, which lies just before the footer.
    pub(crate) index_len: u64,
}

impl Footer {
    pub(crate) fn parse(bytes: &[u8; FOOTER_LEN]) -> Result<Self> {
        let sealed = bytes.strip_suffix(&END_MARK).ok_or_else(|| {
            Error::new(ErrorKind::Truncated, "no footer: the archive is truncated or damaged, or other data follows it")
        })?;
        let mut fields = unseal(sealed, "the footer")?;
        let stream_len = fields.u64()?;
        let index_len = Kind::INDEX.record_len(within_limit(fields.u32()?.into(), "block index")?);
        if stream_len < (STREAM_HEADER_LEN + FOOTER_LEN) as u64 + index_len {
            return Err(Error::corrupt("the footer's index does not fit in its stream"));
        }
        Ok(Self { stream_len, index_len })
    }
}
