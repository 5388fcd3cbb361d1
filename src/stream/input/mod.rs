//! A file or reader, ready to be read in the quickest way that it allows.

mod cancellable;
mod feed;
mod origin;
mod padding;
mod positional;
mod read_at;
mod sequential;

pub(crate) use feed::{Chunk, Feed};
pub(super) use origin::Origin;
pub(super) use padding::{after_padding, before_padding, leading_zeros};
pub(crate) use positional::{Computed, Source};
pub use read_at::ReadAt;
pub(super) use sequential::Sequential;

use crate::container::{Content, STREAM_HEADER_LEN, is_foreign, parse_stream_header};
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::Cancel;
use crate::platform::{Blocking, FileType, Status, has_changed, widen_pipe};
use cancellable::Cancellable;
use feed::Cursor;
use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

/// Tuning: a file smaller than this is read front to back until it ends, whatever size it claims. That suits the files
/// in `/proc` and `/sys`, which claim 0 or a page.
const POSITIONAL_FROM: u64 = 256 << 10;
/// The shortest read of a small file. Some files in `/proc` and `/sys` give only part of their text to a shorter one.
const LEAST_READ: usize = 8 << 10;
/// Tuning: the size of the writes that copy a pipe to a temporary file.
const SPOOL_BUFFER: usize = 1 << 20;

/// The input of [`compress_stream`](crate::compress_stream) and [`decompress_stream`](crate::decompress_stream).
///
/// The workers read a regular file in parallel. Anything else gets a reading thread of its own.
pub struct Input {
    access: Access,
    size: Option<u64>,
    watch: Option<Watch>,
    /// It is `None` if the input cannot seek.
    origin: Option<Origin>,
}

enum Access {
    Positional(Cursor),
    Sequential(Sequential<Box<dyn Read + Send>>),
}

/// A file and its status when it was opened, to tell afterwards whether it changed while it was being read.
pub(crate) struct Watch {
    file: Arc<File>,
    before: Status,
}

impl Watch {
    pub(crate) fn changed(&self) -> bool {
        has_changed(&self.file, &self.before)
    }
}

impl Input {
    /// Opens the file at `path`, as [`from_file`](Self::from_file) reads it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        File::open(&path).map_err(Error::read).and_then(Self::from_file).map_err(|error| error.in_file(path.as_ref()))
    }

    /// Reads `file`, which may be a pipe or a device, from its current position. It is waited for even in
    /// non-blocking mode.
    pub fn from_file(file: File) -> Result<Self> {
        Self::with_file(file, false)
    }

    /// Like [`from_file`](Self::from_file), but through a memory mapping where the file allows one.
    ///
    /// The first mapping installs a SIGBUS handler for the process, so that a file cut short meanwhile is an error and
    /// not a crash. Other bus errors go to the handler that was there before.
    pub fn mapped(file: File) -> Result<Self> {
        Self::with_file(file, true)
    }

    /// Reads `reader` to its end. After a failure elsewhere, its thread lives on until a read in progress returns.
    pub fn from_reader(reader: impl Read + Send + 'static) -> Self {
        Self { access: Access::Sequential(Sequential::new(Box::new(reader))), size: None, watch: None, origin: None }
    }

    /// Reads `source` at any position and on many threads, so that [`Archive::from_input`](crate::Archive::from_input)
    /// and [`tree::Extractor`](crate::tree::Extractor) fetch only what they need.
    ///
    /// Reads are few, as suits a remote store: a small one takes in its surroundings, and random access fetches
    /// neighbouring blocks together. A read that fails is tried once more in its parts, and then is an
    /// [`ErrorKind::Read`](crate::ErrorKind::Read).
    pub fn from_read_at(source: impl ReadAt + 'static) -> Result<Self> {
        Ok(Self::from_source(Arc::new(Source::remote(Box::new(source))?)))
    }

    fn with_file(mut file: File, map: bool) -> Result<Self> {
        let before = Status::of(&file).map_err(Error::read)?;
        let Some(position) = file.stream_position().ok().filter(|_| before.kind == FileType::RegularFile) else {
            widen_pipe(&file);
            return Ok(Self::from_reader(Blocking(file)));
        };
        let size = before.size.saturating_sub(position);
        let handle = Arc::new(file.try_clone().map_err(Error::read)?);
        let watch = Some(Watch { file: Arc::clone(&handle), before });
        let access = if size < POSITIONAL_FROM {
            // One read takes the whole file, and the spare byte lets that same read show where the file ends.
            let room = (size as usize + 1).max(LEAST_READ);
            Access::Sequential(Sequential::expecting(Box::new(io::BufReader::with_capacity(room, file)), room))
        } else {
            Access::Positional(Cursor { source: Arc::new(Source::file(file, map)?), position: 0 })
        };
        let origin = match &access {
            Access::Positional(cursor) => Origin::Source(Arc::clone(&cursor.source)),
            Access::Sequential(_) => Origin::File { file: handle, start: position },
        };
        Ok(Self { access, size: Some(size), watch, origin: Some(origin) })
    }

    /// How many bytes a regular file had left when it was opened, or a [`ReadAt`] has.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// What the archive ahead holds. Nothing is consumed, even when the error says that it is not an archive.
    pub fn content(&mut self) -> Result<Content> {
        let mut header = [0; STREAM_HEADER_LEN];
        let len = self.fill(&mut header)?;
        match &mut self.access {
            Access::Positional(feed) => feed.position -= len as u64,
            Access::Sequential(feed) => feed.put_back(header[..len].to_vec()),
        }
        parse_stream_header(&header[..len]).map_err(|error| self.advise_on_header(error, &header[..len]))
    }

    /// Adds to the `error` in an archive's first bytes what someone with a pipe can do. It may be endless foreign data,
    /// so it is not searched for parity.
    fn advise_on_header(&self, error: Error, header: &[u8]) -> Error {
        let may_be_ours = matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::NotAnArchive)
            && header.len() == STREAM_HEADER_LEN
            && !is_foreign(header);
        if self.may_stall() && may_be_ours {
            return error.with_advice("if it is a damaged archive with parity, it must be saved to a file first");
        }
        error
    }

    /// Whether a read may wait on another program.
    pub(crate) fn may_stall(&self) -> bool {
        self.size.is_none()
    }

    /// Makes a read that waits on another program fail once the job is cancelled.
    pub(crate) fn obey(&mut self, cancel: &Cancel) -> Result<()> {
        if let Access::Sequential(feed) = &mut self.access
            && self.size.is_none()
            && cancel.is_possible()
        {
            let reader = std::mem::replace(&mut feed.reader, Box::new(io::empty()));
            feed.reader = Box::new(Cancellable::new(reader, cancel)?);
        }
        Ok(())
    }

    pub(crate) fn take_watch(&mut self) -> Option<Watch> {
        self.watch.take()
    }

    /// Like `into_source`, but a bad sector in a small file fails only the reads that touch it.
    pub(crate) fn into_damaged_source(self) -> Result<Arc<Source>> {
        if let (Access::Sequential(_), Some(Watch { file, before }), Some(size @ 1..)) =
            (&self.access, &self.watch, self.size)
        {
            // Reading the file whole is tried first, because files in `/sys` are shorter than they claim.
            let mut file = file.try_clone().map_err(Error::read)?;
            let start = before.size - size;
            return self.into_source().or_else(|_| {
                file.seek(io::SeekFrom::Start(start)).map_err(Error::read)?;
                Source::file(file, false).map(Arc::new)
            });
        }
        self.into_source()
    }

    /// Two inputs of the same, perhaps damaged, bytes. Both have random access.
    pub(crate) fn into_damaged_pair(self) -> Result<[Self; 2]> {
        let source = self.into_damaged_source()?;
        Ok([Arc::clone(&source), source].map(Self::from_source))
    }

    pub(super) fn from_source(source: Arc<Source>) -> Self {
        let size = Some(source.len());
        let origin = Some(Origin::Source(Arc::clone(&source)));
        Self { size, access: Access::Positional(Cursor { source, position: 0 }), watch: None, origin }
    }

    /// Reads `source` from now on, and goes on watching the same file.
    pub(super) fn read_from(&mut self, source: Arc<Source>) {
        *self = Self { watch: self.watch.take(), ..Self::from_source(source) };
    }

    /// The way back to the input's bytes, unless it cannot seek or some of them have been taken already.
    pub(super) fn origin(&self) -> Option<Origin> {
        self.origin.clone()
    }

    /// Reads up to `out.len()` bytes at `position` without consuming any. Returns `None` if they cannot be read, or if
    /// this input has no random access.
    pub(crate) fn peek_at<'a>(&self, position: u64, out: &'a mut [u8]) -> Option<&'a [u8]> {
        let Access::Positional(cursor) = &self.access else { return None };
        cursor.source.read(position, out).ok()
    }

    /// The rest of the input with random access, by way of a temporary file if need be.
    pub(crate) fn into_source(mut self) -> Result<Arc<Source>> {
        match self.access {
            Access::Positional(Cursor { source, position: 0 }) => Ok(source),
            // A small file is kept in memory, because recovery may well be wanted when there is no room on the disk.
            _ if self.size.is_some_and(|size| (1..POSITIONAL_FROM).contains(&size)) => {
                let mut bytes = Vec::new();
                self.take(POSITIONAL_FROM).read_to_end(&mut bytes).map_err(Error::read)?;
                Ok(Arc::new(Source::memory(bytes)))
            }
            _ => {
                let spool = tempfile::tempfile().and_then(|spool| {
                    let mut writer = io::BufWriter::with_capacity(SPOOL_BUFFER, spool);
                    io::copy(&mut self, &mut writer)?;
                    let mut spool = writer.into_inner()?;
                    spool.rewind().map(|()| spool)
                });
                let spool = spool
                    .map_err(|cause| Error::io(ErrorKind::Read, "cannot copy to a temporary file in $TMPDIR", cause))?;
                Source::file(spool, false).map(Arc::new)
            }
        }
    }
}

impl Feed for Input {
    type Chunk = Chunk;

    fn fill(&mut self, out: &mut [u8]) -> Result<usize> {
        match &mut self.access {
            Access::Positional(feed) => feed.fill(out),
            Access::Sequential(feed) => feed.fill(out),
        }
    }

    fn chunk(&mut self, len: usize) -> Result<(Chunk, usize)> {
        match &mut self.access {
            Access::Positional(feed) => feed.chunk(len),
            Access::Sequential(feed) => feed.chunk(len),
        }
    }

    fn skip_zeros(&mut self) -> Result<u64> {
        match &mut self.access {
            Access::Positional(feed) => feed.skip_zeros(),
            Access::Sequential(feed) => feed.skip_zeros(),
        }
    }
}

impl Read for Input {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // An archive that is read after this starts somewhere else.
        self.origin = None;
        match &mut self.access {
            Access::Positional(feed) => Ok(feed.fill(out)?),
            Access::Sequential(feed) => feed.reader.read(out),
        }
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").field("size", &self.size).finish_non_exhaustive()
    }
}
