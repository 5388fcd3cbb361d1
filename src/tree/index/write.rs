//! Writes members into index records.

use super::format::{COLUMNS, SPARSE, VERSION};
use crate::backend::Backend;
use crate::bits::{put_sized, put_varint, zigzag};
use crate::error::Result;
use crate::method::BlockEncoder;
use crate::tree::format::{MAX_MEMBERS, SECTOR, at_most};
use crate::tree::member::{Entry, MemberKind};
use crate::tree::name;
use std::mem::take;

/// Tuning: a record ends at this many members, or once a column has this many bytes. Larger records would compress a
/// little better, but a killed writer loses the one that it was filling.
const FULL_AT_MEMBERS: u64 = 1 << 13;
const FULL_AT_BYTES: usize = 1 << 20;

pub(in crate::tree) struct MemberIndexWriter {
    backend: Backend,
    encoder: BlockEncoder,
    record: OpenRecord,
    /// How many members the earlier records hold.
    before: u64,
}

/// The record that is being filled.
#[derive(Default)]
struct OpenRecord {
    columns: [Vec<u8>; COLUMNS],
    count: u64,
    /// The offset of its first member.
    start: u64,
    /// The previous member's path and time, from which the next one's are coded.
    path: Vec<u8>,
    seconds: i64,
}

impl MemberIndexWriter {
    pub(in crate::tree) fn new(backend: Backend) -> Self {
        Self { backend, encoder: BlockEncoder::default(), record: OpenRecord::default(), before: 0 }
    }

    /// Adds the next member, and returns a record's payload if that fills one.
    pub(in crate::tree) fn push(&mut self, entry: &Entry) -> Result<Option<Vec<u8>>> {
        let record = &mut self.record;
        let member = &entry.member;
        if record.count == 0 {
            record.start = entry.start;
        }
        record.count += 1;
        at_most(self.before + record.count, "members", MAX_MEMBERS)?;
        let [paths, attributes, times, sizes] = &mut record.columns;

        let shared = name::shared_len(&record.path, &member.path);
        put_varint(paths, (record.path.len() - shared) as u64);
        paths.extend(&member.path[shared..]);
        paths.push(0);
        record.path.clone_from(&member.path);

        attributes.push(if entry.sparse { SPARSE } else { member.kind.flag() });
        for number in
            [(entry.data_start - entry.start) / SECTOR as u64, member.mode.into(), member.uid.into(), member.gid.into()]
        {
            put_varint(attributes, number);
        }
        put_sized(attributes, &member.user);
        put_sized(attributes, &member.group);
        if member.kind.is_link() {
            put_sized(attributes, &member.target);
        } else if member.kind.is_device() {
            put_varint(attributes, member.device.0.into());
            put_varint(attributes, member.device.1.into());
        }

        put_varint(times, zigzag(member.modified.0.wrapping_sub(record.seconds)));
        put_varint(times, member.modified.1.into());
        record.seconds = member.modified.0;

        if member.kind == MemberKind::File {
            put_varint(sizes, member.size);
        }
        if entry.sparse {
            put_varint(sizes, entry.stored);
        }
        let full = record.count == FULL_AT_MEMBERS || record.columns.iter().any(|column| column.len() >= FULL_AT_BYTES);
        if full { self.seal() } else { Ok(None) }
    }

    /// Ends the current record and returns its payload, or `None` if it has no members.
    pub(in crate::tree) fn seal(&mut self) -> Result<Option<Vec<u8>>> {
        let record = take(&mut self.record);
        if record.count == 0 {
            return Ok(None);
        }
        self.before += record.count;
        let mut payload = vec![VERSION];
        put_varint(&mut payload, record.count);
        put_varint(&mut payload, record.start / SECTOR as u64);
        for column in &record.columns {
            self.encoder.put_column(self.backend, column, &mut payload)?;
        }
        Ok(Some(payload))
    }
}
