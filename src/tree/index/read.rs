//! Reads the members out of index records, one at a time. It is safe on any bytes.

use super::format::{COLUMNS, MAX_COLUMN, MAX_RECORD_MEMBERS, SPARSE, VERSION};
use crate::backend::Backend;
use crate::bits::{Fields, unzigzag};
use crate::error::{Error, Result};
use crate::method::BlockDecoder;
use crate::tree::escape::escape;
use crate::tree::format::{MAX_SIZE, SECTOR, at_most, within};
use crate::tree::member::{Entry, Member, MemberKind};

pub(in crate::tree) fn disagreement(entry: &Entry) -> Error {
    let path = escape(&entry.member.path);
    Error::corrupt(format!("the member index disagrees with the tar headers about {path}"))
}

pub(in crate::tree) fn incomplete() -> Error {
    Error::corrupt("the member index disagrees with the tar stream: it does not list exactly its members")
}

/// One decoded record of the member index. After an error it yields no more members.
#[derive(Default)]
pub(in crate::tree) struct MemberRecord {
    columns: [Vec<u8>; COLUMNS],
    /// How many bytes of each column have been read.
    used: [usize; COLUMNS],
    /// How many members are still to be read.
    left: u64,
    /// The member read last. The next is coded as a change from it, and reuses its buffers.
    entry: Entry,
}

pub(super) fn in_index(error: Error) -> Error {
    error.at("the member index")
}

fn small(fields: &mut Fields) -> Result<u32> {
    Ok(fields.count(u32::MAX as usize)? as u32)
}

fn sectors(fields: &mut Fields) -> Result<u64> {
    within("a tar stream", fields.varint()?.saturating_mul(SECTOR as u64), MAX_SIZE)
}

fn refill(bytes: &mut Vec<u8>, new: &[u8]) {
    bytes.clear();
    bytes.extend(new);
}

impl MemberRecord {
    pub(in crate::tree) fn parse(payload: &[u8], decoder: &mut BlockDecoder, backend: Backend) -> Result<Self> {
        Self::decode(Fields(payload), decoder, backend).map_err(in_index)
    }

    fn decode(mut fields: Fields, decoder: &mut BlockDecoder, backend: Backend) -> Result<Self> {
        match fields.byte()? {
            VERSION => {}
            version => return Err(Error::newer(format_args!("member index version {version}"))),
        }
        let left = at_most(fields.varint()?, "members in one record", MAX_RECORD_MEMBERS)?;
        if left == 0 {
            return Err(Error::corrupt("a record lists no members"));
        }
        let mut member_record = Self { left, ..Self::default() };
        // The first member starts where this empty stand-in for its predecessor ends.
        member_record.entry.data_start = sectors(&mut fields)?;
        for column in &mut member_record.columns {
            let len = within("a column", fields.varint()?, MAX_COLUMN)? as usize;
            decoder.take_column(backend, &mut fields, len, column)?;
        }
        fields.finish().map(|()| member_record)
    }

    /// Moves to the next member. Returns false if the record has no more.
    pub(in crate::tree) fn advance(&mut self) -> Result<bool> {
        if self.left == 0 {
            return Ok(false);
        }
        self.left -= 1;
        self.read().map(|()| true).map_err(|error| {
            self.left = 0;
            in_index(error)
        })
    }

    pub(in crate::tree) fn entry(&self) -> &Entry {
        &self.entry
    }

    fn read(&mut self) -> Result<()> {
        let mut columns: [Fields; COLUMNS] = std::array::from_fn(|i| Fields(&self.columns[i][self.used[i]..]));
        let [paths, attributes, times, sizes] = &mut columns;
        let entry = &mut self.entry;
        entry.start = entry.end();
        let Member { path, kind, size, mode, uid, gid, user, group, modified, target, device } = &mut entry.member;

        path.truncate(path.len() - paths.count(path.len())?);
        path.extend(paths.bytes(memchr::memchr(0, paths.0).unwrap_or(usize::MAX))?);
        paths.byte()?;

        let flag = attributes.byte()?;
        entry.sparse = flag == SPARSE;
        *kind = if entry.sparse { MemberKind::File } else { MemberKind::from_flag(flag)? };
        entry.data_start = entry.start + sectors(attributes)?;
        (*mode, *uid, *gid) = (small(attributes)?, small(attributes)?, small(attributes)?);
        refill(user, attributes.sized()?);
        refill(group, attributes.sized()?);
        refill(target, if kind.is_link() { attributes.sized()? } else { &[] });
        *device = if kind.is_device() { (small(attributes)?, small(attributes)?) } else { (0, 0) };

        *modified = (modified.0.wrapping_add(unzigzag(times.varint()?)), small(times)?);
        *size = if *kind == MemberKind::File { sizes.varint()? } else { 0 };
        entry.stored = within("a file", if entry.sparse { sizes.varint()? } else { *size }, MAX_SIZE)?;

        entry.member.check()?;
        within("a tar stream", entry.end(), MAX_SIZE)?;
        if entry.data_start - entry.start < entry.member.path.len().max(entry.member.target.len()) as u64 {
            return Err(Error::corrupt("a member's headers are too short for its name"));
        }
        self.used = std::array::from_fn(|i| self.columns[i].len() - columns[i].0.len());
        if self.left == 0 { columns.into_iter().try_for_each(Fields::finish) } else { Ok(()) }
    }
}
