//! Lays members out in blocks. The headers go in at once, and the workers read the files in around them.

use super::contents::{Contents, Reporter};
use crate::container::{Content, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Bytes;
use crate::platform::{Status, Xattr, data_extents, descriptor_limit};
use crate::stream::{BlockWriter, Options, Totals};
use crate::tree::index::PageWriter;
use crate::tree::member::{Entry, Member};
use crate::tree::notice::{Log, Notice};
use crate::tree::tar::{self, END_LEN, MAX_EXTENTS};
use crossbeam_channel::{Receiver, unbounded};
use std::fs::File;
use std::io::Write;
use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

/// Smaller files cost less to read at once than to keep open for a worker.
pub(super) const HAND_OVER_FROM: usize = 16 << 10;
const MOST_OPEN_FILES: usize = 480;
/// Descriptors left for the walk and for the rest of the process.
const RESERVED_DESCRIPTORS: usize = 32;

/// Half of the descriptors that may be spared: one half is for files that wait for a worker, and one for the helpers.
pub(super) fn descriptor_share() -> usize {
    descriptor_limit().saturating_sub(RESERVED_DESCRIPTORS) / 2
}

/// A regular file's contents.
pub(super) enum Data {
    Open { file: File, status: Status, source: Vec<u8> },
    Read(Vec<u8>),
}

/// Python's tarfile silently cuts a sparse member that stores `LARGE_SIZE` or more. Such a file is stored whole, unless
/// it is so empty that its zeros would take far longer than its data, and might fill the disk of another tar's user.
fn stays_sparse(member: &Member, extents: &[Range<u64>], log: &mut Log) -> bool {
    const MOST_GROWTH: u64 = 4;
    let stored = stored_len(&tar::sparse_map(extents, member.size), extents);
    if stored >= tar::LARGE_SIZE && member.size / MOST_GROWTH > stored {
        let message =
            "it is sparse and has over 8 GiB of data; arcz and GNU tar restore it, but Python's tarfile cuts it";
        log.remark(&member.path, Error::new(ErrorKind::Unsupported, message));
        return true;
    }
    stored < tar::LARGE_SIZE
}

fn stored_len(map: &[u8], extents: &[Range<u64>]) -> u64 {
    map.len() as u64 + extents.iter().map(|extent| extent.end - extent.start).sum::<u64>()
}

/// A read that is left to a worker.
struct Pending {
    contents: Arc<Contents>,
    offset: u64,
    place: Range<usize>,
}

pub(super) struct TarWriter<W> {
    writer: BlockWriter<W>,
    block: Bytes,
    filled: usize,
    pending: Vec<Pending>,
    /// In the tar stream.
    position: u64,
    headers: Vec<u8>,
    index: PageWriter,
    /// Index records that wait for the block with their last header.
    pages: Vec<Vec<u8>>,
    most_open: usize,
    reporter: Reporter,
    notices: Receiver<Notice>,
}

impl<W: Write> TarWriter<W> {
    pub(super) fn new(output: W, options: &Options) -> Result<Self> {
        let writer = BlockWriter::new(output, options, Content::Tree)?;
        let (reporter, notices) = unbounded();
        Ok(Self {
            block: writer.buffer(),
            writer,
            filled: 0,
            pending: Vec::new(),
            position: 0,
            headers: Vec::new(),
            index: PageWriter::new(options.backend),
            pages: Vec::new(),
            most_open: descriptor_share().min(MOST_OPEN_FILES),
            reporter: Arc::new(reporter),
            notices,
        })
    }

    /// Adds a member, with its data if it has any. Returns false if the format cannot hold it.
    pub(super) fn add(&mut self, member: Member, xattrs: &[Xattr], data: Option<Data>, log: &mut Log) -> Result<bool> {
        let whole = 0..member.size;
        let extents = match &data {
            Some(Data::Open { file, status, .. }) if status.allocated < member.size => {
                data_extents(file, member.size, MAX_EXTENTS - 1)
            }
            _ => None,
        };
        let extents = extents.filter(|extents| extents.first() != Some(&whole));
        let extents = extents.filter(|extents| stays_sparse(&member, extents, log));
        let map = extents.as_ref().map(|extents| tar::sparse_map(extents, member.size)).unwrap_or_default();
        let (sparse, extents) = (extents.is_some(), extents.as_deref().unwrap_or(std::slice::from_ref(&whole)));
        let stored = stored_len(&map, extents);

        let mut entry = Entry { member, start: self.position, body: 0, stored, sparse };
        let mut headers = take(&mut self.headers);
        if let Err(error) = tar::put_headers(&mut headers, &entry, xattrs) {
            log.fail(&entry.member.path, error);
            return Ok(false);
        }
        self.put(&headers)?;
        (entry.body, self.headers) = (self.position, headers);
        self.pages.extend(self.index.push(&entry)?);
        self.put(&map)?;
        match data {
            Some(Data::Open { file, status, source }) => {
                let contents = Arc::new(Contents::new(file, status, source, Arc::clone(&self.reporter)));
                extents.iter().try_for_each(|extent| self.put_contents(&contents, extent.clone()))?;
            }
            Some(Data::Read(bytes)) => self.put(&bytes)?,
            None => {}
        }
        self.put(&[0; tar::SECTOR][..(entry.end() - self.position) as usize])?;
        log.report.members += 1;
        self.notices.try_iter().for_each(|notice| log.tell(notice));
        Ok(true)
    }

    /// The place for up to `len` more bytes, in this block or a new one.
    fn reserve(&mut self, len: u64) -> Result<Range<usize>> {
        let size = self.writer.block_size();
        if self.filled == size {
            self.push_block()?;
        }
        if self.filled == 0 {
            self.block.reset(size)?;
        }
        let place = self.filled..self.filled + len.min((size - self.filled) as u64) as usize;
        self.filled = place.end;
        self.position += place.len() as u64;
        Ok(place)
    }

    fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let place = self.reserve(bytes.len() as u64)?;
            let (now, later) = bytes.split_at(place.len());
            self.block[place].copy_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    fn put_contents(&mut self, contents: &Arc<Contents>, mut extent: Range<u64>) -> Result<()> {
        while !extent.is_empty() {
            let place = self.reserve(extent.end - extent.start)?;
            let offset = extent.start;
            extent.start += place.len() as u64;
            if place.len() >= HAND_OVER_FROM && Arc::strong_count(&self.reporter) <= self.most_open {
                self.pending.push(Pending { contents: Arc::clone(contents), offset, place });
            } else {
                contents.read(&mut self.block[place], offset);
            }
        }
        Ok(())
    }

    fn push_block(&mut self) -> Result<()> {
        let (mut block, pending) = (std::mem::replace(&mut self.block, self.writer.buffer()), take(&mut self.pending));
        block.truncate(take(&mut self.filled));
        self.writer.push_with(block, move |block| {
            pending.into_iter().for_each(|read| read.contents.read(&mut block[read.place], read.offset));
        })?;
        self.pages.drain(..).try_for_each(|page| self.writer.push_skippable(Kind::MEMBERS, page))
    }

    pub(super) fn finish(mut self, log: &mut Log) -> Result<Totals> {
        self.put(&[0; END_LEN as usize])?;
        self.pages.extend(self.index.seal()?);
        self.push_block()?;
        let (_, totals) = self.writer.finish()?;
        self.notices.try_iter().for_each(|notice| log.tell(notice));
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
                stays_sparse(&Member { size, ..Member::BLANK }, &[0..1, 2..data + 1], &mut Log::new(&mut count));
            assert_eq!((stays, told), (sparse, remarks), "{data} of {size}");
        }
    }
}
