//! Random access to one member's data.

use super::XattrPairs;
use crate::error::Result;
use crate::stream::Archive;
use crate::stream::internals::read_in_parallel;
use crate::tree::format::SECTOR;
use crate::tree::index::{dialect_of, disagreement, read_closing};
use crate::tree::member::{Entry, Headers};
use crate::tree::tar::{TarEvent, TarParser};
use std::ops::Range;

/// An opened member.
pub struct MemberFile {
    archive: Archive,
    size: u64,
    /// The parts of the file that are stored, in order, each with its offset in the archive's original bytes.
    extents: Vec<(Range<u64>, u64)>,
    xattrs: XattrPairs,
}

impl MemberFile {
    /// Parses the headers of `entry`, and the map of a sparse file.
    pub(super) fn open(archive: &Archive, stream: usize, entry: &Entry) -> Result<Self> {
        let bytes = &archive.catalog().streams[stream].bytes;
        if entry.end() > bytes.end - bytes.start {
            return Err(disagreement(entry));
        }
        let mut parser = TarParser::at(dialect_of(archive, stream), entry.start);
        parser.assume_globals(read_closing(archive, stream)?.map(|it| it.global_keys).unwrap_or_default(), entry);
        let mut headers = None::<Headers>;
        // A sector at a time, so that the parser stops before the data.
        while parser.extents().is_none() {
            let offset = parser.offset();
            let mut sector = [0; SECTOR];
            if offset >= entry.end() || archive.read_at(&mut sector, bytes.start + offset)? < SECTOR {
                return Err(disagreement(entry));
            }
            match parser.next(&sector, offset)? {
                Some(TarEvent::Begin(found)) if found.entry != *entry => return Err(disagreement(entry)),
                Some(TarEvent::Begin(found)) => headers = Some(found),
                Some(TarEvent::End) => break,
                _ => {}
            }
        }
        let mut headers = headers.ok_or_else(|| disagreement(entry))?;
        headers.resolve_acls();
        let mut next = bytes.start + parser.offset();
        let locate = |extent: &Range<u64>| {
            let offset = next;
            next += extent.end - extent.start;
            (extent.clone(), offset)
        };
        Ok(Self {
            archive: archive.clone(),
            size: entry.member.size,
            extents: parser.extents().into_iter().flatten().map(locate).collect(),
            xattrs: headers.xattrs.into_iter().map(|xattr| (xattr.name, xattr.value)).collect(),
        })
    }

    /// The parts of the file that are stored. The rest are holes.
    pub fn extents(&self) -> impl Iterator<Item = &Range<u64>> {
        self.extents.iter().map(|(extent, _)| extent)
    }

    /// Its extended attributes.
    pub fn xattrs(&self) -> &XattrPairs {
        &self.xattrs
    }

    /// Fills `out` with the file's bytes from `offset`, and returns the count, which is short only at the end.
    pub fn read_at(&self, out: &mut [u8], offset: u64) -> Result<usize> {
        let len = self.size.saturating_sub(offset).min(out.len() as u64);
        let index = |file_offset: u64| file_offset.saturating_sub(offset).min(len) as usize;
        let later = &self.extents[self.extents.partition_point(|(extent, _)| extent.end <= offset)..];
        let mut filled = 0;
        for (extent, stored_at) in later.iter().take_while(|(extent, _)| extent.start < offset + len) {
            let part = index(extent.start)..index(extent.end);
            out[filled..part.start].fill(0);
            filled = part.end;
            read_in_parallel(&self.archive, &mut out[part], stored_at + offset.saturating_sub(extent.start))?;
        }
        out[filled..len as usize].fill(0);
        Ok(len as usize)
    }
}
