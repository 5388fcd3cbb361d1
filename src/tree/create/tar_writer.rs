//! Lays members out in blocks. The headers go in at once, and the workers read the files in around them.

use super::open_file::{NoticeSender, OpenFile};
use crate::container::{Content, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Bytes;
use crate::platform::{Status, Xattr, data_extents, descriptor_limit};
use crate::stream::{BlockWriter, Options, Totals};
use crate::tree::format::{END_LEN, LARGE_SIZE, SECTOR};
use crate::tree::index::MemberIndexWriter;
use crate::tree::member::{Entry, Member};
use crate::tree::notice::{Notice, Notifier};
use crate::tree::tar::{self, MAX_EXTENTS};
use crossbeam_channel::{Receiver, unbounded};
use std::fs::File;
use std::io::Write;
use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

/// Tuning: a read of this many bytes is left to a worker. A smaller one costs less than keeping its file open.
pub(super) const HAND_OVER_FROM: usize = 16 << 10;
/// Tuning: the most files that are kept open for workers, however many descriptors there are.
const MOST_OPEN_FILES: usize = 480;
/// Descriptors left for the traversal and for the rest of the process.
const RESERVED_DESCRIPTORS: usize = 32;

/// Half of the descriptors that can be spared. Files that wait for a worker get one half, and the helpers the other.
pub(super) fn descriptor_share() -> usize {
    descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / 2
}

/// A regular file's contents.
pub(super) enum FileData {
    Open { file: File, status: Status, disk_path: Vec<u8> },
    Read(Vec<u8>),
}

/// Whether a file with holes is to be stored as a sparse member.
///
/// Python's tarfile silently cuts a sparse member that stores `LARGE_SIZE` or more, so such a file is stored whole. The
/// exception is a file that is mostly holes: its zeros would take far longer than its data, and might fill the disk of
/// another tar's user.
fn stays_sparse(member: &Member, extents: &[Range<u64>], notifier: &mut Notifier) -> bool {
    /// Tuning: the most that storing its holes as zeros may multiply the length of a file's data.
    const MOST_GROWTH: u64 = 4;
    let stored = stored_len(&tar::sparse_map(extents, member.size), extents);
    if stored >= LARGE_SIZE && member.size / MOST_GROWTH > stored {
        let message =
            "it is sparse and has over 8 GiB of data; arcz and GNU tar restore it, but Python's tarfile cuts it";
        notifier.remark(&member.path, Error::new(ErrorKind::Unsupported, message));
        return true;
    }
    stored < LARGE_SIZE
}

fn stored_len(map: &[u8], extents: &[Range<u64>]) -> u64 {
    map.len() as u64 + extents.iter().map(|extent| extent.end - extent.start).sum::<u64>()
}

/// A read from `file_offset` in a file into `range` of the block, which the worker that codes the block will do.
struct DeferredRead {
    file: Arc<OpenFile>,
    file_offset: u64,
    range: Range<usize>,
}

pub(super) struct TarWriter<W> {
    writer: BlockWriter<W>,
    block: Bytes,
    /// How many bytes of `block` are written or reserved.
    filled: usize,
    deferred: Vec<DeferredRead>,
    /// The offset of the next byte of the tar stream.
    offset: u64,
    /// A buffer for one member's headers, kept to save allocations.
    headers: Vec<u8>,
    index: MemberIndexWriter,
    /// Full index records. The format has each follow the block that holds its last member's headers, so they wait for
    /// it.
    index_records: Vec<Vec<u8>>,
    most_open: usize,
    notice_sender: NoticeSender,
    notices: Receiver<Notice>,
}

impl<W: Write> TarWriter<W> {
    pub(super) fn new(output: W, options: &Options) -> Result<Self> {
        let writer = BlockWriter::new(output, options, Content::Tree)?;
        let (notice_sender, notices) = unbounded();
        Ok(Self {
            block: writer.buffer(),
            writer,
            filled: 0,
            deferred: Vec::new(),
            offset: 0,
            headers: Vec::new(),
            index: MemberIndexWriter::new(options.backend),
            index_records: Vec::new(),
            most_open: descriptor_share().min(MOST_OPEN_FILES),
            notice_sender: Arc::new(notice_sender),
            notices,
        })
    }

    /// Adds a member, with its data if it has any. Returns false if the format cannot hold it.
    pub(super) fn add(
        &mut self,
        member: Member,
        xattrs: &[Xattr],
        data: Option<FileData>,
        notifier: &mut Notifier,
    ) -> Result<bool> {
        let whole = 0..member.size;
        let extents = match &data {
            Some(FileData::Open { file, status, .. }) if status.allocated < member.size => {
                // One extent is kept in reserve for the empty one that may end the map.
                data_extents(file, member.size, MAX_EXTENTS - 1)
            }
            _ => None,
        };
        let extents = extents.filter(|extents| extents.first() != Some(&whole));
        let extents = extents.filter(|extents| stays_sparse(&member, extents, notifier));
        let map = extents.as_ref().map(|extents| tar::sparse_map(extents, member.size)).unwrap_or_default();
        let sparse = extents.is_some();
        let extents = extents.as_deref().unwrap_or(std::slice::from_ref(&whole));
        let stored = stored_len(&map, extents);

        let mut entry = Entry { member, start: self.offset, data_start: 0, stored, sparse };
        let mut headers = take(&mut self.headers);
        if let Err(error) = tar::put_headers(&mut headers, &entry, xattrs) {
            notifier.fail(&entry.member.path, error);
            return Ok(false);
        }
        self.put(&headers)?;
        entry.data_start = self.offset;
        self.headers = headers;
        self.index_records.extend(self.index.push(&entry)?);
        self.put(&map)?;
        match data {
            Some(FileData::Open { file, status, disk_path }) => {
                let file = Arc::new(OpenFile::new(file, status, disk_path, Arc::clone(&self.notice_sender)));
                extents.iter().try_for_each(|extent| self.put_contents(&file, extent.clone()))?;
            }
            Some(FileData::Read(bytes)) => self.put(&bytes)?,
            None => {}
        }
        self.put(&[0; SECTOR][..(entry.end() - self.offset) as usize])?;
        notifier.report.members += 1;
        self.notices.try_iter().for_each(|notice| notifier.tell(notice));
        Ok(true)
    }

    /// Reserves up to `len` more bytes, in this block or a new one, and returns their range in the block.
    fn reserve(&mut self, len: u64) -> Result<Range<usize>> {
        let size = self.writer.block_size();
        if self.filled == size {
            self.push_block()?;
        }
        if self.filled == 0 {
            self.block.reset(size)?;
        }
        let range = self.filled..self.filled + len.min((size - self.filled) as u64) as usize;
        self.filled = range.end;
        self.offset += range.len() as u64;
        Ok(range)
    }

    fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let range = self.reserve(bytes.len() as u64)?;
            let (now, later) = bytes.split_at(range.len());
            self.block[range].copy_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    fn put_contents(&mut self, file: &Arc<OpenFile>, mut extent: Range<u64>) -> Result<()> {
        while !extent.is_empty() {
            let range = self.reserve(extent.end - extent.start)?;
            let file_offset = extent.start;
            extent.start += range.len() as u64;
            if range.len() >= HAND_OVER_FROM && Arc::strong_count(&self.notice_sender) <= self.most_open {
                self.deferred.push(DeferredRead { file: Arc::clone(file), file_offset, range });
            } else {
                file.read(&mut self.block[range], file_offset);
            }
        }
        Ok(())
    }

    fn push_block(&mut self) -> Result<()> {
        let mut block = std::mem::replace(&mut self.block, self.writer.buffer());
        let deferred = take(&mut self.deferred);
        block.truncate(take(&mut self.filled));
        self.writer.push_with(block, move |block| {
            deferred.into_iter().for_each(|read| read.file.read(&mut block[read.range], read.file_offset));
        })?;
        self.index_records.drain(..).try_for_each(|record| self.writer.push_skippable(Kind::MEMBERS, record))
    }

    pub(super) fn finish(mut self, notifier: &mut Notifier) -> Result<Totals> {
        self.put(&[0; END_LEN as usize])?;
        self.index_records.extend(self.index.seal()?);
        self.push_block()?;
        let (_, totals) = self.writer.finish()?;
        self.notices.try_iter().for_each(|notice| notifier.tell(notice));
        Ok(totals)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_too_large_for_python_stays_sparse_only_if_it_is_mostly_holes() {
        const GIB: u64 = 1 << 30;
        for (data, size, sparse, remarks) in
            [(7 * GIB, 99 * GIB, true, 0), (8 * GIB - 1, 20 * GIB, false, 0), (9 * GIB, 99 * GIB, true, 1)]
        {
            let mut told = 0;
            let mut count = |_| told += 1;
            let stays =
                stays_sparse(&Member { size, ..Member::BLANK }, &[0..1, 2..data + 1], &mut Notifier::new(&mut count));
            assert_eq!((stays, told), (sparse, remarks), "{data} of {size}");
        }
    }
}
