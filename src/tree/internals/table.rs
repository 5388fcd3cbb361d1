//! All of an archive's members in memory, so that any of them can be opened.

use super::member_file::MemberFile;
use crate::container::{Kind, MAX_HEADER_LEN};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Cost;
use crate::platform::out_of_memory;
use crate::stream::Archive;
use crate::tree::index::{Entries, has_members};
use crate::tree::member::{Entry, Member};
use std::io;
use std::ops::Range;

/// The members of an archive, numbered in order.
pub struct MemberTable {
    archive: Archive,
    /// Each with the number of its stream.
    entries: Vec<(usize, Entry)>,
}

impl MemberTable {
    /// Reads the member index. If the archive is remote, `fetch` is asked once for the bytes at all the positions that
    /// takes, so that it can get them side by side.
    pub fn read(archive: &Archive, fetch: impl FnOnce(&[Range<u64>]) -> io::Result<Vec<Vec<u8>>>) -> Result<Self> {
        if !has_members(archive) {
            return Err(Error::new(ErrorKind::Unsupported, "it holds a single file, and has no members"));
        }
        if archive.source().is_remote() {
            let positions = index_positions(archive);
            let stretches = fetch(&positions).map_err(Error::read)?;
            archive.source().hold(positions.iter().map(|range| range.start).zip(stretches).collect());
        }
        let entries = read_entries(archive);
        archive.source().hold(Vec::new());
        Ok(Self { archive: archive.clone(), entries: entries? })
    }

    /// Each member, with the offset of its first header among the archive's original bytes.
    pub fn members(&self) -> impl ExactSizeIterator<Item = (&Member, u64)> {
        let streams = &self.archive.catalog().streams;
        self.entries.iter().map(|(stream, entry)| (&entry.member, streams[*stream].bytes.start + entry.start))
    }

    /// The member with this number.
    pub fn get(&self, number: usize) -> Result<&Member> {
        self.entry(number).map(|(_, entry)| &entry.member)
    }

    /// Reads the tar headers of the member with this number, and fails unless they agree with the index.
    pub fn open(&self, number: usize) -> Result<MemberFile> {
        self.entry(number).and_then(|(stream, entry)| MemberFile::open(&self.archive, *stream, entry))
    }

    fn entry(&self, number: usize) -> Result<&(usize, Entry)> {
        self.entries.get(number).ok_or_else(|| Error::invalid(format!("there is no member number {number}")))
    }
}

/// Where the records of the member indexes lie. A header is read as if it were the longest, so no range is shorter.
fn index_positions(archive: &Archive) -> Vec<Range<u64>> {
    let mut positions: Vec<Range<u64>> = Vec::new();
    let records = archive.catalog().streams.iter().flat_map(|stream| &stream.skippable);
    for record in records.filter(|record| [Kind::MEMBERS, Kind::TAR_MEMBERS].contains(&record.entry.kind)) {
        let end = record.positions().end.max(record.position + MAX_HEADER_LEN as u64).min(archive.compressed_size());
        match positions.last_mut() {
            Some(last) if last.end >= record.position => last.end = end,
            _ => positions.push(record.position..end),
        }
    }
    positions
}

/// A small index can list a great many members, so they count against the memory limit.
fn read_entries(archive: &Archive) -> Result<Vec<(usize, Entry)>> {
    let mut all = Vec::new();
    let mut held = 0;
    for stream in 0..archive.catalog().streams.len() {
        let mut entries = Entries::new(archive, stream);
        while let Some(entry) = entries.next()? {
            let Member { path, user, group, target, .. } = &entry.member;
            held += size_of::<(usize, Entry)>() + path.len() + user.len() + group.len() + target.len();
            archive.options().resources.admit(Cost { scratch: 0, buffers: held })?;
            archive.options().cancel.check()?;
            all.try_reserve(1).map_err(|_| out_of_memory(held))?;
            all.push((stream, entry.clone()));
        }
    }
    Ok(all)
}
