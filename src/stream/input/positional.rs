//! Bytes that any thread can read at any position.

use super::read_at::{ReadAt, Windowed, copy_if_held};
use crate::error::{Error, ErrorKind, Result};
use crate::platform::{Buffer, copy_mapped, read_exact_at};
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Tuning: a read shorter than this is quicker by system call than through a mapping.
const MAP_FROM: usize = 2 << 20;

/// Bytes that are worked out as they are read.
pub(crate) trait Computed: Send + Sync {
    /// Fills `out` from `position`. The range lies within the source.
    fn read_exact(&self, position: u64, out: &mut [u8]) -> Result<()>;
}

/// A file, a block of memory or a remote object, of a length that is fixed when it is opened.
pub(crate) struct Source {
    store: Store,
    len: u64,
}

enum Store {
    File {
        file: File,
        /// The byte of the file that is position 0 of the source.
        start: u64,
        /// Whether long reads go through a memory mapping.
        map: bool,
    },
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
    Computed(Arc<dyn Computed>),
    Remote(Arc<Windowed>),
    /// A remote source whose first read fetches all of `range`, for later reads to share. `bytes` holds `None` if that
    /// fetch failed.
    Coalesced {
        remote: Arc<Windowed>,
        range: Range<u64>,
        bytes: OnceLock<Option<Buffer>>,
    },
}

impl Source {
    /// The file from its current position to its present end.
    pub(crate) fn file(mut file: File, map: bool) -> Result<Self> {
        let start = file.stream_position().map_err(|cause| Error::io(ErrorKind::Read, "cannot seek", cause))?;
        let end = file.seek(SeekFrom::End(0)).map_err(Error::read)?;
        Ok(Self { store: Store::File { file, start, map }, len: end.saturating_sub(start) })
    }

    pub(crate) fn memory(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self { len: bytes.as_ref().len() as u64, store: Store::Memory(Box::new(bytes)) }
    }

    pub(crate) fn computed(bytes: Arc<dyn Computed>, len: u64) -> Self {
        Self { store: Store::Computed(bytes), len }
    }

    pub(crate) fn is_computed(&self) -> bool {
        matches!(self.store, Store::Computed(_))
    }

    pub(super) fn remote(reader: Box<dyn ReadAt>) -> Result<Self> {
        let len = reader.size().map_err(Error::read)?;
        Ok(Self { store: Store::Remote(Arc::new(Windowed::new(reader, len))), len })
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// Whether each read may cost a round trip.
    pub(crate) fn is_remote(&self) -> bool {
        matches!(self.store, Store::Remote(_))
    }

    /// Has a remote source serve reads from these stretches, which are in order of position, in place of any before.
    #[cfg(feature = "internals")]
    pub(crate) fn hold(&self, stretches: Vec<(u64, Vec<u8>)>) {
        if let Store::Remote(remote) = &self.store {
            *crate::pipeline::lock(&remote.fetched) = stretches;
        }
    }

    /// A view of this source for a caller who is about to read all of `range` in parts. If the source is remote, the
    /// view fetches the range in one read.
    pub(crate) fn coalescing(self: &Arc<Self>, range: Range<u64>) -> Arc<Self> {
        let Store::Remote(remote) = &self.store else { return Arc::clone(self) };
        let range = range.start.min(self.len)..range.end.min(self.len);
        let store = Store::Coalesced { remote: Arc::clone(remote), range, bytes: OnceLock::new() };
        Arc::new(Self { store, len: self.len })
    }

    /// Fills `out` from `position`.
    pub(crate) fn read_exact(&self, position: u64, out: &mut [u8]) -> Result<()> {
        if position.saturating_add(out.len() as u64) > self.len {
            return Err(Error::new(ErrorKind::Truncated, format!("the archive is truncated after {} bytes", self.len)));
        }
        let shrank = || Error::new(ErrorKind::InputChanged, "the file shrank while it was being read");
        match &self.store {
            Store::Memory(bytes) => copy_if_held(0, (**bytes).as_ref(), position, out).then_some(()).ok_or_else(shrank),
            Store::File { file, start, map } => {
                // If the mapping fails, the plain read below either works or says why it cannot.
                if *map && out.len() >= MAP_FROM && copy_mapped(file, start + position, out) {
                    return Ok(());
                }
                read_exact_at(file, out, start + position).map_err(|cause| {
                    if cause.kind() == io::ErrorKind::UnexpectedEof { shrank() } else { Error::read(cause) }
                })
            }
            Store::Computed(bytes) => bytes.read_exact(position, out),
            Store::Remote(remote) => remote.read_exact(position, out),
            Store::Coalesced { remote, range, bytes } => match bytes.get_or_init(|| fetch(remote, range).ok()) {
                Some(bytes) if copy_if_held(range.start, bytes, position, out) => Ok(()),
                // One unreadable part must not cost the others, so each part now gets its own read and its own error.
                _ => remote.read_only(position, out),
            },
        }
    }

    /// Fills as much of `out` as there are bytes from `position`, and returns that part.
    pub(crate) fn read<'a>(&self, position: u64, out: &'a mut [u8]) -> Result<&'a [u8]> {
        let len = self.len.saturating_sub(position).min(out.len() as u64) as usize;
        if len > 0 {
            self.read_exact(position, &mut out[..len])?;
        }
        Ok(&out[..len])
    }
}

fn fetch(remote: &Windowed, range: &Range<u64>) -> Result<Buffer> {
    let mut bytes = Buffer::default();
    bytes.reset((range.end - range.start) as usize)?;
    remote.read_only(range.start, &mut bytes).map(|()| bytes)
}
